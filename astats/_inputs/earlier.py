"""A sample that exists: each unit's probability of having been in it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from astats._base.errors import InputError, warn
from astats._base.types import Bools, Floats, Ints
from astats._base.wording import count, listing, show
from astats._engine.designs.weighted.design import NO_TOP_UP
from astats._inputs.values.label_types import Numeric

_SHORT, _FAR = 2.5, 4  # SDs of the number of labels
_IMPOSSIBLE = 5  # SDs of the number of events
_FEWEST_LEFT = 0.5  # of the labels expected


class Earlier(NamedTuple):
    probabilities: Floats
    strata: Ints | None = None
    rescaled: str | None = None  # in words


def read_probabilities(values: pd.Series, ids: pd.Index) -> Floats:
    numbers = Numeric(role="A probability").read_column(values, ids).values
    if (wrong := (numbers < 0) | (numbers > 1 + 1e-6)).any():
        raise InputError(
            f"`probability` must lie between 0 and 1, and {show(values.name)} does not in "
            f"{count(int(wrong.sum()), 'row')} ({listing(numbers[wrong], 3)}). If these are "
            "weights, give one over each; if percentages, divide them by 100."
        )
    return numbers.clip(max=1)


def within_strata(
    strata: Ints, labelled: Bools, events: Bools, ids: pd.Index, budget: int
) -> Earlier:
    """Each group's share of labels."""
    _check_some_and_not_all(labelled)
    strata = np.unique(strata, return_inverse=True)[1]
    probabilities = (np.bincount(strata, labelled) / np.bincount(strata))[strata]
    _check_every_chance(probabilities, ids, budget, "are in a stratum with no label")
    _check_events(strata, probabilities, labelled, events)
    return Earlier(probabilities, strata)


def _check_events(strata: Ints, probabilities: Floats, labelled: Bools, events: Bools) -> None:
    """A random sample within strata has about its share of the known events."""
    rates = (np.bincount(strata, events) / np.bincount(strata))[strata]
    expected, found = probabilities @ rates, int((labelled & events).sum())
    spread = np.sqrt((probabilities * (1 - probabilities)) @ (rates * (1 - rates)))
    if abs(found - expected) > _IMPOSSIBLE * spread + 2:
        raise InputError(
            f"The labelled rows have {found:,} with the event, where a random sample within these "
            f"`sampling_strata` would have about {expected:,.0f}. If rows were chosen by their "
            "outcome, name it among the strata. For a case-cohort study, give the status, and not "
            "the column that marks the subcohort."
        )


def with_probabilities(
    probabilities: Floats, labelled: Bools, events: Bools, ids: pd.Index, budget: int
) -> Earlier:
    """They are rescaled to the number of labels, among the ``events`` or the rest, if it is
    short."""
    if (probabilities < 1).any() or not labelled.any():
        _check_some_and_not_all(labelled)
    if (impossible := labelled & ~(probabilities > 0)).any():
        raise InputError(
            f"`probability` is 0 or missing in {count(int(impossible.sum()), 'row')} with a label "
            f"({listing(ids[impossible])}). Give the chance that each had of being measured."
        )
    probabilities, notes = probabilities.copy(), []
    if not (probabilities[~labelled] > 0).any():
        probabilities[~labelled] = np.nan
    if np.isnan(probabilities).any() and budget:
        raise InputError(NO_TOP_UP)
    _check_every_chance(probabilities, ids, budget, "have a `probability` of 0")
    classes = {"": ~events}
    if events.any():
        classes = {" with the event": events, " without the event": ~events}
    for words, own in classes.items():
        if own.any() and (share := _share_found(probabilities[own], labelled[own], words)) < 1:
            probabilities[own] *= share
            notes.append(f"by {share:.2f} in the rows{words}")
    if not notes:
        return Earlier(probabilities)
    warn(
        "There are fewer labels than `probability` expects, as when assays fail. It was rescaled, "
        f"{' and '.join(notes)}. That takes the failures to be at random."
    )
    return Earlier(probabilities, None, " and ".join(notes))


def _share_found(probabilities: Floats, labelled: Bools, words: str) -> float:
    """Of the labels expected; 1 if chance explains the difference."""
    n, known = int(labelled.sum()), probabilities[labelled]
    if np.isnan(probabilities).any():  # The weights must then add up to the rows.
        share = (1 / known).sum() / len(labelled)
        spread = np.sqrt(((1 - known) / known**2).sum()) / len(labelled) / np.sqrt(max(share, 1e-9))
    elif (expected := probabilities.sum()) > 0:
        share, spread = n / expected, np.sqrt(probabilities @ (1 - probabilities)) / expected
    else:
        return 1.0
    if (share - 1 > _FAR * spread + 1e-9) or (1 - share > _FAR * spread and share < _FEWEST_LEFT):
        raise InputError(
            f"The rows{words} have {count(n, 'label')}, which is {share:.2g} times what their "
            "`probability` expects. Check that it is each row's chance of having been measured, "
            "and that `data` is the whole cohort, with the costly variable blank where it was not."
        )
    if 0 < share < 1 and (
        1 - share > _SHORT * spread + 1e-9 or (probabilities[~labelled] == 1).any()
    ):
        return float(share)
    return 1.0


def check_gaps(name: str, lacking: Bools, events: Bools) -> None:
    """Of one of several costly variables. ``lacking`` and ``events`` are by labelled unit."""
    if not lacking.any():
        return
    gaps = f"{show(name)} is missing in {lacking.sum():,} of the earlier sample's {len(lacking):,}"
    if any(own.any() and (~lacking[own]).mean() < _FEWEST_LEFT for own in (events, ~events)):
        raise InputError(
            f"{gaps} labels. That is too many to pass for failed measurements: over half, in all "
            "or in one class of the outcome. If it was measured on a smaller sample, keep the "
            "labels of that sample alone, and say how it was drawn. Or take it out of the formula."
        )
    warn(f"{gaps} labels. These count as failed, and are taken to be missing at random.")


def _check_some_and_not_all(labelled: Bools) -> None:
    if not labelled.any():
        raise InputError(
            "`probability` and `sampling_strata` describe the labels that exist, and the data have "
            "none. Put them in the costly variable's column, or leave out that option."
        )
    if labelled.all():
        raise InputError(
            "Every usable row has a label. Give the whole cohort that the sample was drawn from, "
            "with the costly variable blank where it was not measured. If another variable of the "
            "formula was measured only in the sample, name it in `costly` too."
        )


def _check_every_chance(probabilities: Floats, ids: pd.Index, budget: int, why: str) -> None:
    if (none := probabilities == 0).any() and not budget:
        raise InputError(
            f"{count(int(none.sum()), 'row')} {why} ({listing(ids[none], 4)}), so no label stands "
            "for them. Top the sample up with a `budget`, or leave those rows out of the cohort."
        )
