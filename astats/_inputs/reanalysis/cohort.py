"""The cohort of a reanalysis: its rows, its sample, and the copies to evaluate a formula on."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from astats._base.arrays import standardised
from astats._base.errors import InputError, warn
from astats._base.names import setting
from astats._base.types import Bools, Floats
from astats._base.wording import count, listing, show
from astats._engine.designs.weighted.ledger import Plates
from astats._inputs.formula.matrix import Matrix
from astats._inputs.reanalysis import matching
from astats._inputs.reanalysis.measured import Measured, first_costly, further_costly
from astats._inputs.sample import Sample
from astats._inputs.values.columns import as_feature, column, is_factor
from astats._twophase.copies import Copies, copies_of
from astats._twophase.prediction import indicators
from astats._twophase.sample import TwoPhaseSample

FEWEST_LABELS = 10
_RANKED_ROWS = 20_000  # The rows are in random order.


class Subset(NamedTuple):
    mask: Bools  # by row of the table
    text: str | None  # Only a mask that the user computed has none.


class Request(NamedTuple):
    """What either language makes of a call."""

    frame: pd.DataFrame
    ids: pd.Index
    text: str  # the formula, or the variables to describe
    variables: Sequence[str]  # that it uses, cheap or costly
    costly: Sequence[str]  # besides the first
    auxiliary: Matrix | None
    subset: Subset | None
    in_model: bool  # and not in a table
    other_rows: bool = False  # The first call took a subset of this table.


@dataclass(frozen=True)
class Account:
    """What a reanalysis must disclose. Plain values only, as a refit stores them."""

    costly: list[str]  # the variables that it uses
    auxiliary: list[str]
    subset: str | None
    n_rows: int
    n_labelled: int
    n_failed: int  # labelled rows that lack a further costly variable
    n_incomplete: int = 0


class Part(NamedTuple):
    """Some rows of the cohort, as an estimand needs them."""

    sample: TwoPhaseSample
    chances: Floats  # by copy and row
    with_own_label: Floats
    discrete: bool


class Cohort:
    """Its rows are numbered from 0, in the pool's order."""

    def __init__(self, source: Sample, plates: Plates, request: Request) -> None:
        """``source`` is the whole pool, with its ids. ``self.sample`` is the rows bought."""
        self._source, self._plates, self._request = source, plates, request
        raked = plates.coefficients().estimate.raked
        if len(raked.weights) <= len(source.pool.pilots):
            raise InputError("No plate has come back with a label yet, so there is no sample.")
        present = np.ones(raked.sample.n_rows, bool)
        present[list(raked.sample.withdrawn)] = False
        self.rows, self.sample = np.flatnonzero(present), raked.sample.among(present)
        self._weights = raked.weights[present[raked.sample.rows]]
        self.positions = matching.positions_in(
            request.ids, source, self.rows, others=request.other_rows
        )
        known = [name for name in matching.first_variables(source) if name in request.frame.columns]
        if not (known or source.codebook.id_column) and matching.first_variables(source):
            warn(
                "`data` has no `id` and none of the first model's variables, so nothing shows "
                "whether its rows are the right ones. If it was sorted or merged, keep those "
                "variables in it."
            )
        matching.check_first_variables(
            request.frame[known].iloc[self.positions], self.ids, source, self.rows
        )
        first = source.codebook.answer_column
        self._further = [name for name in request.costly if name != first]
        for name in self._further:
            column(request.frame, name, "in `costly`")
        self._cheap = [v for v in request.variables if v != first and v not in self._further]
        self._check_known_for_everyone()
        if request.subset:
            self._take_subset(request.subset)
        n_before = len(self.sample.rows)
        self._measured = self._read_costly()
        self.account = Account(
            costly=[own.name for own in self._measured],
            auxiliary=list(dict.fromkeys(request.auxiliary.terms if request.auxiliary else [])),
            subset=request.subset and (request.subset.text or "given as a mask"),
            n_rows=len(self.rows),
            n_labelled=len(self.sample.rows),
            n_failed=n_before - len(self.sample.rows),
        )
        self._copies = self._make_copies()

    @property
    def ids(self) -> pd.Index:
        return self._request.ids.take(self.positions)

    def costly_columns(self) -> list[dict[str, Any]]:
        """Of the completed cohort, and then of each copy."""
        if self._copies is None:
            return [{}]
        return [
            {own.name: own.at(places) for own, places in zip(self._measured, copy, strict=True)}
            for copy in (self._copies.completed, *self._copies.copies)
        ]

    def known(self, values: Floats, name: str) -> Bools:
        """Which rows have a value. ``values`` are by the frames of ``costly_columns`` and row."""
        if (infinite := np.isinf(values).any(axis=0)).any():
            raise InputError(
                f"{show(name)} is infinite in {count(int(infinite.sum()), 'row')} of the cohort, "
                "as the log of 0 is. Use another function, such as log1p."
            )
        gaps = np.isnan(values)
        if (gaps != gaps[0]).any():
            raise InputError(
                f"{show(name)} is missing at some values of {listing(self.account.costly)}. To "
                "leave those rows out would select by a costly variable. If it is cut, let the "
                f"breaks cover every value, and set {setting('include_lowest', True)}."
            )
        return np.asarray(~gaps[0])

    def part(self, kept: Bools, *, costly: bool) -> Part:
        """With nothing ``costly``, everyone in it is known."""
        if self._copies is None or not costly:
            certain = np.ones((1, int(kept.sum())))
            return Part(TwoPhaseSample.everyone(int(kept.sum())), certain, certain, False)
        _, _, chances, with_own_label, discrete = self._copies
        labelled = kept[self.sample.rows]
        return Part(
            self.sample.among(kept), chances[:, kept], with_own_label[:, labelled], discrete
        )

    def account_of(self, kept: Bools) -> Account:
        n_rows, n_labelled = int(kept.sum()), int(kept[self.sample.rows].sum())
        n_incomplete = len(kept) - n_rows
        return replace(
            self.account, n_rows=n_rows, n_labelled=n_labelled, n_incomplete=n_incomplete
        )

    def _column(self, name: str) -> pd.Series:
        return column(self._request.frame, name, "in the formula").iloc[self.positions]

    def _mostly_bought(self, marked: Bools) -> bool:
        """Whether far fewer of the other rows are marked than the labelled ones stand for."""
        sample = self.sample
        expected = (1 / sample.probabilities - 1) @ marked[sample.rows]
        others = sample.n_rows - len(sample.rows)
        return bool(
            expected > min(5, others / 2) and marked[sample.unlabelled].sum() < expected / 20
        )

    def _check_known_for_everyone(self) -> None:
        auxiliary = self._request.auxiliary
        for name in [*self._cheap, *(auxiliary.variables if auxiliary else [])]:
            values = self._column(name)
            if values.dtype.kind in "OUT":
                values = as_feature(values, dates=False)
            if self._mostly_bought(values.notna().to_numpy()):
                raise InputError(
                    f"{show(name)} is known for hardly any rows but the bought ones. If it was "
                    f"measured on those, say so with {setting('costly', name)}. Leaving out its "
                    "gaps would pass the sample off as the cohort."
                )

    def _take_subset(self, subset: Subset) -> None:
        kept = subset.mask[self.positions]
        labelled = kept[self.sample.rows]
        if self._mostly_bought(kept) or (subset.text is None and self._splits_a_label(labelled)):
            raise subset_by_costly()
        if labelled.sum() < FEWEST_LABELS:
            raise InputError(
                f"`subset` keeps {count(int(kept.sum()), 'row')} of the cohort, and only "
                f"{labelled.sum()} of the bought rows. It needs at least {FEWEST_LABELS} of those."
            )
        self.rows, self.positions = self.rows[kept], self.positions[kept]
        self.sample, self._weights = self.sample.among(kept), self._weights[labelled]

    def _splits_a_label(self, marked: Bools) -> bool:
        """As a mask does that was computed from a replay's costly column."""
        by_row = self._plates.labels(self._plates.counted, len(self._source.pool.features))
        labels = np.array([by_row[row] for row in self.rows[self.sample.rows].tolist()])
        if min(marked.sum(), (~marked).sum()) < FEWEST_LABELS:
            return False
        inside, outside = labels[marked], labels[~marked]
        return bool(inside.max() < outside.min() or outside.max() < inside.min())

    def _read_costly(self) -> list[Measured]:
        request, rows = self._request, self.sample.rows
        found = {
            name: further_costly(self._column(name).iloc[rows], self.ids[rows])
            for name in self._further
            if name in request.variables
        }
        has_all = pd.DataFrame(found, pd.RangeIndex(len(rows))).notna().all(axis=1).to_numpy()
        if not has_all.all():
            self._count_as_failed(has_all, [name for name in found if found[name].hasnans])
        measured = [Measured(name, _array(values[has_all])) for name, values in found.items()]
        if (name := self._source.codebook.answer_column) in request.variables:
            rows = self.rows[self.sample.rows]
            values = first_costly(
                self._source, self._plates, rows, request.text, in_model=request.in_model
            )
            measured.insert(0, Measured(name, values))
        return measured

    def _count_as_failed(self, has_all: Bools, names: list[str]) -> None:
        """As in the ledger, failures are at random within each value of a known outcome."""
        sample, pool = self.sample, self._source.pool
        gaps = (
            f"{listing(names)} is missing in {(~has_all).sum()} of the {len(has_all)} bought rows"
        )
        rows = self.rows[sample.rows]
        events = self._plates.model.known_events(pool.features[rows])
        bought = ~np.isin(rows, list(pool.pilots))  # A label known beforehand stands for no other.
        shares = np.ones(len(rows))
        for own in filter(np.any, (bought & events, bought & ~events)):
            if has_all[own].sum() < min(own.sum(), FEWEST_LABELS):
                raise InputError(
                    f"{gaps}. Too few are left to stand for the cohort: it must be known for at "
                    f"least {FEWEST_LABELS} bought rows, in each class of the first model's "
                    "outcome. If it was measured on one class only, use `subset`."
                )
            shares[own] = has_all[own].mean()
        warn(f"{gaps}. These count as failed measurements, and are taken to be missing at random.")
        shares = shares[has_all]
        self._weights = self._weights[has_all] / shares
        probabilities = sample.probabilities[has_all] * shares
        self.sample = TwoPhaseSample(sample.rows[has_all], probabilities, sample.n_rows)

    def _make_copies(self) -> Copies | None:
        if not self._measured:
            return None
        first = matching.first_variables(self._source)
        new = [as_feature(self._column(name)) for name in self._cheap if name not in first]
        if auxiliary := self._request.auxiliary:
            new += [pd.Series(values) for values in auxiliary.matrix[self.positions].T]
        z = np.hstack([self._plates.phase_one[self.rows], *map(_predictors, new)])
        places = [own.places for own in self._measured]
        return copies_of(z, self.sample.rows, places, self._weights)


def check_cheap(
    costly: Collection[str], subset: Collection[str], auxiliary: Collection[str]
) -> None:
    """By their variables' names, before either is evaluated."""
    if any(name in costly for name in subset):
        raise subset_by_costly()
    if among := [name for name in auxiliary if name in costly]:
        raise InputError(
            f"The costly variable {show(among[0])} is among the auxiliaries, which must be known "
            "for everyone. Take it out of `auxiliary`."
        )


def subset_by_costly() -> InputError:
    return InputError(
        "`subset` depends on a costly variable, or on which rows were bought. It must be known for "
        "everyone. For an effect within a costly group, put an interaction in the formula, as in "
        "`age * marker`. A table can have costly groups too."
    )


def _array(values: pd.Series) -> Any:
    if is_factor(values):
        return values.cat.remove_unused_categories().array
    return values.to_numpy()


def _predictors(values: pd.Series) -> Floats:
    """A factor's indicators, or a number's normal scores. A gap is a typical value."""
    if is_factor(values):
        return standardised(indicators(np.asarray(values.cat.codes, float))).clip(-4, 4)
    numbers = values.to_numpy(float)
    ranked = np.sort(values.dropna().to_numpy(float)[:_RANKED_ROWS])
    ranks = (ranked.searchsorted(numbers) + ranked.searchsorted(numbers, "right") + 1) / 2
    scores = np.where(np.isnan(numbers), 0, ndtri(ranks / (len(ranked) + 1)))
    return standardised(scores[:, None]).clip(-4, 4)
