"""What the tables over time share: a status with its causes, and the times to report."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.names import named
from astats._base.types import Bools, Floats
from astats._base.wording import count, listing, show
from astats._inputs.reanalysis.cohort import Cohort
from astats._inputs.values.columns import distinct, is_factor, name_of
from astats._inputs.values.labels import eventfulness, find_status, is_blank, key_of

_MOST_CAUSES = 12
_PICKS_ONE = re.compile(r"(?:I\()?\(?\s*`?(?P<name>[^`=%()]+?)`?\s*(?:==|%in%|\.isin\()[^&|]*")


class Causes(NamedTuple):
    names: list[str]
    codes: Floats  # by frame and row: 0 for censoring, and a cause from 1


def causes_of(cohort: Cohort, frames: Sequence[pd.Series], whole: pd.Series | None) -> Causes:
    """A status in each frame. Its levels are read from the ``whole`` table, if it is cheap."""
    if label := cohort.yes_or_no(frames[0]):
        levels = list(label.kind.levels)
    elif whole is None:
        levels = _levels(frames[0])
    else:
        levels = _levels(whole.rename(str(frames[0].name)))
    places, codes = {key_of(level): k for k, level in enumerate(levels)}, []
    for values in frames:
        found, cells = distinct(values)
        codes.append(
            np.array([*(places.get(key_of(cell), np.nan) for cell in cells), np.nan])[found]
        )
    return Causes([named(name_of(level)) for level in levels[1:]], np.array(codes))


def picked_from(cohort: Cohort, status: pd.Series) -> str | None:
    """The column, if the status picks among three or more of its values, as `event == 1` does."""
    match = _PICKS_ONE.fullmatch(str(status.name))
    if not match or match["name"] not in cohort.variables:
        return None
    values = cohort.in_whole_table(match["name"])
    if values is None:
        values = cohort.values_of(match["name"])[0]
    if values.nunique() < 3:
        return None
    return match["name"]


def _levels(values: pd.Series) -> list[Any]:
    """Censoring comes first."""
    cells = list(values.cat.categories) if is_factor(values) else distinct(values)[1]
    seen = {key: cell for cell in cells[: 10 * _MOST_CAUSES] if not is_blank(key := key_of(cell))}
    name, numbers = show(values.name), sorted(key for key in seen if isinstance(key, float))
    if len(seen) > _MOST_CAUSES + 1 or any(number % 1 for number in numbers):
        raise InputError(
            f"The status {name} must name up to {_MOST_CAUSES} causes, and has {listing(cells)}."
        )
    if len(seen) <= 2:
        return find_status(values)
    if len(numbers) == len(seen) and numbers[0] == 0:
        return [seen[number] for number in numbers]
    levels = list(seen.values())
    censored = [level for level in levels if eventfulness(level) < 0]
    if is_factor(values) and (not censored or levels[0] in censored):
        return levels
    if len(censored) == 1 and not is_factor(values):
        return [*censored, *sorted((own for own in levels if own not in censored), key=str)]
    raise InputError(
        f"Which value of {name} means censoring is not clear: it has {listing(levels)}. Make it a "
        "factor whose first level is censoring, or whole numbers with 0 for censoring."
    )


def check_ends_at_event(cohort: Cohort, y: Floats, kept: Bools) -> None:
    """``y`` has each row's entry, time and status. Curves over repeated events are no risks."""
    rows = np.flatnonzero(kept)
    owners, (entry, time, status) = cohort.members.owners[rows], y[rows].T
    first_events = np.full(len(cohort.members.counts), np.inf)
    np.minimum.at(first_events, owners[status > 0], time[status > 0])
    if len(ids := cohort.ids[rows[entry >= first_events[owners]]].unique()):
        raise InputError(
            f"Follow-up goes on after an event in {count(len(ids), 'subject')} ({listing(ids)}), "
            "so these figures would not be risks. For the risk of a first event, use `subset` to "
            "keep each subject's rows up to that event."
        )


def times_of(asked: Any, last: float) -> Floats:
    """By default a few round ones."""
    if asked is None:
        power = 10 ** np.floor(np.log10(max(last, 1e-9) / 6))
        step = next(power * k for k in (1, 2, 5, 10) if last <= 6 * power * k)
        return np.asarray(step * np.arange(1, max(last // step, 1) + 1)).clip(max=last)
    times = check.within("times", asked).ravel()
    if times.max() > last:
        raise InputError(
            f"`times` holds {times.max():g}, which is past the last follow-up, at {last:g}. Give "
            "times in the unit of the data."
        )
    return times
