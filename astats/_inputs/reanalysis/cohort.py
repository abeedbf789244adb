"""The cohort of a reanalysis: its rows, its sample, and the copies to evaluate a formula on."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base.errors import InputError, warn
from astats._base.names import setting
from astats._base.types import Bools, Floats, Ints
from astats._base.wording import count, listing, show
from astats._engine.designs.weighted.ledger import Plates
from astats._inputs.costly import (
    Costly,
    as_compared,
    check_not_auxiliary,
    mentions,
    stored_costlies,
)
from astats._inputs.estimable import check_clusters
from astats._inputs.estimate_data import clusters_of, label_differs, of_each
from astats._inputs.formula.comparisons import check_no_meanings
from astats._inputs.formula.matrix import Matrix
from astats._inputs.formula.rowwise import depends_on_order
from astats._inputs.reanalysis import matching, measured
from astats._inputs.reanalysis.account import Account
from astats._inputs.reanalysis.frames import Frames
from astats._inputs.reanalysis.measured import CostlyColumn
from astats._inputs.sample import Sample
from astats._inputs.values.columns import as_feature, column, is_factor
from astats._inputs.values.ids import Subjects
from astats._inputs.values.label_types import Binary
from astats._inputs.values.meanings import meanings_of
from astats._twophase.completion import Completion
from astats._twophase.copies import Copies, copies_of
from astats._twophase.links import Measured
from astats._twophase.members import Members, Rows
from astats._twophase.predictors import indicators, normal_scores, other_labels
from astats._twophase.working import WorkingModel

FEWEST_LABELS = 10


class Subset(NamedTuple):
    mask: Bools  # by row of the table
    text: str | None  # Only a mask that the user computed has none.


class Request(NamedTuple):
    """What either language makes of a call."""

    frame: pd.DataFrame  # with the rows' names as its index
    labels: pd.DataFrame  # the study's costly variables, if the table has them; ``frame`` has not
    text: str  # the formula, or the variables to describe
    variables: Sequence[str]  # that it uses, cheap or costly
    costly: Sequence[str]  # besides those that the study has
    auxiliary: Matrix | None
    subset: Subset | None
    subject: str | None  # These two are the first model's, unless they are given.
    cluster: str | None
    in_model: bool  # and not in a table
    other_rows: bool = False  # The first call took a subset of this table.

    @property
    def known(self) -> list[str]:
        """The columns that it uses."""
        return [
            *self.variables,
            *self.costly,
            *(self.auxiliary.variables if self.auxiliary else []),
        ]


class Cohort:
    """Its rows are numbered from 0, in the table's order. Its units keep the pool's numbers."""

    def __init__(self, source: Sample, plates: Plates, request: Request) -> None:
        """``source`` is the whole pool, with its ids. ``self.sample`` is the units bought."""
        self._source, self._plates, self._request = source, plates, request
        self.variables = request.variables
        self.meanings, codebook = meanings_of(request.frame), source.codebook
        self._tried = plates.tried(plates.counted)
        if problem := plates.no_sample(self._tried):
            raise InputError(f"{problem.capitalize()}, so there is no sample yet.")
        subject, cluster = request.subject or codebook.subject, request.cluster or codebook.cluster
        owners, subjects = matching.units_of_rows(
            request.frame, source, self._tried.sample.cohort, subject, others=request.other_rows
        )
        self._ids = subjects.ids[subjects.owners]
        self._further = [name for name in request.costly if name not in codebook.by_variable]
        for name in self._further:
            column(request.frame, name, "in `costly`")
        costly = [*codebook.by_variable, *self._further]
        self._cheap = [name for name in request.variables if name not in costly]
        check_no_meanings(self._cheap, request.text, self.meanings)
        self._keep(owners, "`data`", self._tried.sample.cohort)
        cohort, first = self._tried.sample.cohort, plates.phase_one.members
        self._is_first_table = np.array_equal(self.members.counts[cohort], first.counts[cohort])
        self._check_known_for_everyone()
        held = request.labels.iloc[self.positions]
        matching.warn_of_other_labels(held, source, self._tried, self.members)
        self._before_subset = self.positions, self.members
        if request.subset:
            self._take_subset(owners, request.subset)
        if request.cluster:
            clusters = self._by_unit(
                clusters_of(request.frame, request.cluster, subjects)[subjects.owners]
            )
            self._tried = self._tried._replace(
                sample=replace(self._tried.sample, clusters=clusters)
            )
        self._columns = self._read_costly()
        self.account = Account(
            costly=[own.name for own in self._columns],
            auxiliary=list(dict.fromkeys(request.auxiliary.terms if request.auxiliary else [])),
            subset=request.subset and (request.subset.text or "given as a mask"),
            n_rows=len(self.positions),
            n_labelled=len(self.sample.labelled),
            n_failed=self._n_failed,
            subject=subject,
            cluster=cluster,
            limits={own.name: list(own.limits) for own in self._columns if own.limits},
        )
        self._copies = self._make_copies()

    @property
    def ids(self) -> pd.Index:
        return self._ids.take(self.positions)

    @property
    def graded(self) -> dict[str, list[Any]]:
        """The levels of each ordinal label that the formula sees as 1, 2, 3."""
        books = self._source.codebook.by_variable
        return {
            own.name: measured.as_numbers(books[own.name].levels)
            for own in self._columns
            if own.kind.type == "ordinal" and own.shown is None
        }

    def yes_or_no(self, values: pd.Series) -> Costly | None:
        """The yes/no label that these values are, if any. Its event was settled when it was
        bought, and `levels` may have made that the smaller value."""
        for costly in stored_costlies(self._source):
            is_plain = isinstance(costly.kind, Binary) and not costly.threshold
            if is_plain and costly.name == str(values.name).strip("`"):
                return costly
        return None

    def costly_columns(self) -> Iterator[dict[str, Any]]:
        """Of the completed cohort, and then of each copy."""
        if self._copies is None:
            yield {}
            return
        places = self.sample.cohort.searchsorted(self.members.owners)
        for labels in (self._copies.completed, *self._copies.values):
            yield {own.name: own.at(labels[places, j]) for j, own in enumerate(self._columns)}

    def numbers_behind(self) -> dict[str, Floats]:
        """For a curve or a mean of a variable that the formula has only under its threshold."""
        found = {}
        for j, own in enumerate(self._columns):
            if self._copies is not None and own.behind is not None:
                places = self.sample.cohort.searchsorted(self.members.owners)
                labels = self._copies.completed[places, j]
                found[own.name] = own.numbers_for(labels, 1 / self.sample.probabilities)
        return found

    def first_labels(self, rows: Ints) -> list[Floats]:
        """In each of those frames, by these rows and by the first model's costly variables. One
        that this call does not use is 1."""
        n_first = len(self._plates.layout.kinds)
        names = list(self._source.codebook.by_variable)[:n_first]
        if self._copies is None:
            return [np.ones((len(rows), n_first))]
        places, found = self.sample.cohort.searchsorted(self.members.owners[rows]), list[Floats]()
        for labels in (self._copies.completed, *self._copies.values):
            found.append(np.ones((len(rows), n_first)))
            for j, own in enumerate(self._columns):
                if own.name in names:
                    found[-1][:, names.index(own.name)] = labels[places, j]
        return found

    def values_of(self, name: str) -> list[pd.Series]:
        """Of one variable: in each frame if it is costly, and else once."""
        if name in self.account.costly:
            return [pd.Series(own[name], name=name) for own in self.costly_columns()]
        return [self._column(name).reset_index(drop=True)]

    def in_whole_table(self, name: str) -> pd.Series | None:
        """A cheap variable, before any subset."""
        if name in self.account.costly:
            return None
        return column(self._request.frame, name, "in the formula")

    def check_order(self, terms: Sequence[str]) -> None:
        """These ``terms`` depend on the order of the rows."""
        for term in terms:
            is_costly = any(mentions(name, term) for name in self.account.costly)
            if is_costly or len(self.positions) < len(self._request.frame):
                raise depends_on_order(term)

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

    def once_for_each(self, frames: Frames, kept: Bools) -> bool:
        """Whether there are subjects, and these columns are constant within each."""
        if self.members.one_each:
            return bool(self.account.subject)
        members = self._members_in(kept)
        columns = (frames.in_every_frame(j, own) for j, own in enumerate(frames.columns()))
        return all(map(members.are_constant, columns))

    def completion(
        self, frames: Frames, kept: Bools, *, by_subject: bool, events: Bools | None = None
    ) -> Completion:
        """Of the rows ``kept``. If the frames have no copies, everyone is known."""
        members, copies = self._members_in(kept), self._copies
        sample = self.sample.among(members.counts > 0)
        known_events = np.zeros(len(members.counts), bool)
        if events is not None:
            known_events[members.owners[kept & events]] = True
        if by_subject:
            members = members.with_one_row_each()
        if not frames.copies or copies is None:
            sample, copies = sample.with_everyone(), None
        if sample.clusters is not None:
            check_clusters(sample.clusters[sample.cohort], str(self.account.cluster))

        def at_possible_labels(units: Ints, rows: Rows) -> tuple[Floats, Floats]:
            chances: Floats = np.ones((1, len(units)))
            if copies is not None:
                chances = copies.chances[:, self.sample.cohort.searchsorted(units)]
            return frames.take_in_copies(rows.numbers), chances

        labelled = frames.take(members.of(sample.labelled).numbers)
        size = max(len(frames.copies), 1)
        return Completion(sample, members, labelled, at_possible_labels, size, known_events)

    def bought(self, marked: Bools) -> int:
        """How many of the labelled units have one of these rows."""
        return int(np.isin(self.sample.labelled, self.members.owners[marked]).sum())

    def account_of(self, kept: Bools, *, by_subject: bool) -> Account:
        present, n_rows = self._members_in(kept).counts > 0, int(kept.sum())
        sample = self.sample.among(present)
        return replace(
            self.account,
            n_rows=n_rows,
            n_labelled=len(sample.labelled),
            n_incomplete=len(kept) - n_rows,
            n_subjects=len(sample.cohort) if self.account.subject else None,
            by_subject=by_subject,
            n_clusters=sample.n_clusters,
        )

    def _members_in(self, kept: Bools) -> Members:
        if kept.all():
            return self.members
        return Members(np.where(kept, self.members.owners, -1), len(self.members.counts))

    def _keep(self, owners: Ints, chosen_by: str, among: Ints) -> None:
        """The table's rows that have a unit in ``owners``."""
        self.positions = np.flatnonzero(owners >= 0)
        self.members = Members(owners[self.positions], len(self._source.pool.features))
        present = self.members.counts > 0
        if len(among) > present.sum() and self._mostly_bought(present):
            raise subset_by_costly(chosen_by)
        self._tried = self._tried.among(present)

    def _column(self, name: str) -> pd.Series:
        return column(self._request.frame, name, "in the formula").iloc[self.positions]

    def _by_unit(self, values: Floats) -> Floats:
        """From a value for each row of the table."""
        return self.members.means(values[self.positions, None])[:, 0]

    def _mostly_bought(self, marked: Bools) -> bool:
        """Whether far fewer of the other units are marked than the tried ones stand for."""
        sample = self._tried.sample
        expected = (1 / sample.probabilities - 1) @ marked[sample.labelled]
        others = sample.unlabelled
        return bool(expected > min(5, len(others) / 2) and marked[others].sum() < expected / 20)

    def _check_known_for_everyone(self) -> None:
        auxiliary, size = self._request.auxiliary, len(self.members.counts)
        for name in [*self._cheap, *(auxiliary.variables if auxiliary else [])]:
            values = self._column(name)
            if values.dtype.kind in "OUT":
                values = as_feature(values, dates=False)
            gaps = values.isna().to_numpy()
            if gaps.any() and self._mostly_bought(
                np.bincount(self.members.owners, ~gaps, size) > 0
            ):
                raise InputError(
                    f"{show(name)} is known for hardly any rows but the bought ones. If it was "
                    f"measured on those, say so with {setting('costly', name)}. Leaving out its "
                    "gaps would pass the sample off as the cohort."
                )

    def _take_subset(self, owners: Ints, subset: Subset) -> None:
        tried, owners = self._tried, np.where(subset.mask, owners, -1)
        inside = np.isin(tried.sample.labelled, owners)
        if subset.text is None and any(_splits(labels, inside) for labels in tried.labels.T):
            raise subset_by_costly("`subset`")
        self._keep(owners, "`subset`", tried.sample.cohort)
        n_bought = int(np.isfinite(self._tried.labels).any(axis=1).sum())
        if n_bought < FEWEST_LABELS and len(self._cheap) < len(self.variables):
            raise InputError(
                f"`subset` keeps {count(len(self.positions), 'row')} of the cohort, and only "
                f"{n_bought} of the bought rows. It needs at least {FEWEST_LABELS} of those."
            )

    def _read_costly(self) -> list[CostlyColumn]:
        """Those that the call uses, in the units that have them all. It settles the sample."""
        request, tried, phase_one = self._request, self._tried, self._plates.phase_one
        units, answers, columns = tried.sample.labelled, self._plates.answers(), []
        n_first, readings = len(phase_one.layout.kinds), phase_one.predictors.readings
        for j, costly in enumerate(stored_costlies(self._source)):
            own = CostlyColumn(costly.name, costly.kind.kind, tried.labels[:, j])
            if costly.name in request.variables:
                given = [answers[unit].of(j) for unit in units.tolist()]
                seen = as_compared(costly, request.text, request.frame)
                own = measured.stored_column(
                    seen, own.labels, given, request.text, in_model=request.in_model
                )
            if j < n_first and own.kind == costly.kind.kind:
                own = own._replace(reading=readings[j])
            if j < n_first or costly.name in request.variables:
                columns.append(own)
        columns += [
            self._further_column(n) for n in sorted(self._further) if n in request.variables
        ]
        labels = np.column_stack([own.labels for own in columns])
        events = phase_one.known_events[units]
        used = [j for j, own in enumerate(columns) if own.name in request.variables]
        needed = used or list(range(n_first))
        others = other_labels(labels, [own.kind for own in columns], needed)
        self.sample, kept = tried.after_failures(np.isnan(labels[:, needed]), others, events)
        has_first = ~np.isnan(labels[:, :n_first]).any(axis=1)
        self._n_failed = int((has_first & ~kept).sum())
        if self._n_failed:
            lacking = [
                own.name for own in columns[n_first:] if np.isnan(own.labels[has_first]).any()
            ]
            _check_enough_left(
                lacking,
                kept[has_first],
                (events & tried.stand_for_others)[has_first],
                (~events & tried.stand_for_others)[has_first],
            )
        return [columns[j].among(kept) for j in used]

    def _further_column(self, name: str) -> CostlyColumn:
        """A subject's value may be on a row that the subset leaves out."""
        positions, members = self._before_subset
        rows = members.of(units := self._tried.sample.labelled)
        places = positions[rows.numbers]
        ids, given = self._ids.take(places), column(self._request.frame, name, "in `costly`")
        values = measured.read_further(given.iloc[places], ids)
        labels = values.cat.codes.where(values.notna()) if is_factor(values) else values
        firsts = rows.owners.searchsorted(np.arange(len(units)))
        subjects = Subjects(ids[firsts], rows.owners, firsts)
        by_unit = of_each(subjects, np.asarray(labels, float), *label_differs(name))
        found = measured.further_column(name, values, by_unit)
        return found._replace(limits=measured.limits_in(given.iloc[places]))

    def _make_copies(self) -> Copies | None:
        if not self._columns:
            return None
        request, sample = self._request, self.sample
        z = self._plates.phase_one.predictors.joined(self._new_predictors()).z
        variables = [Measured(own.kind, own.labels, own.reading) for own in self._columns]
        cut = [
            not request.in_model or measured.may_be_cut(own.name, request.text)
            for own in self._columns
        ]
        labels = np.column_stack([own.labels for own in self._columns])
        return copies_of(WorkingModel(z, sample.labelled, variables), sample, labels, cut)

    def _new_predictors(self) -> Iterator[Floats]:
        """By unit: a factor's indicators, and a number's normal scores."""
        first = [*self._source.codebook.variables, *matching.first_variables(self._source)]
        if not self._is_first_table:
            first = []
            yield np.log(np.where(self.members.counts, self.members.counts, np.nan))
        new = [as_feature(self._column(name)) for name in self._cheap if name not in first]
        if auxiliary := self._request.auxiliary:
            new += [pd.Series(values) for values in auxiliary.matrix[self.positions].T]
        in_order = self.members.of(self.sample.cohort).numbers
        for values in new:
            if is_factor(values):
                codes = np.asarray(values.cat.codes, float)
                for own in indicators(codes, codes[in_order]):
                    yield self.members.means(own[:, None])[:, 0]
            else:
                yield normal_scores(self.members.means(values.to_numpy(float)[:, None])[:, 0])


def check_cheap(
    costly: Collection[str], subset: Collection[str], auxiliary: Collection[str]
) -> None:
    """By their variables' names, before either is evaluated."""
    if any(name in costly for name in subset):
        raise subset_by_costly("`subset`")
    check_not_auxiliary(costly, auxiliary)


def subset_by_costly(chosen_by: str) -> InputError:
    return InputError(
        f"{chosen_by} depends on a costly variable, or on which rows were bought. It must be known "
        "for everyone. For an effect within a costly group, put an interaction in the formula, as "
        "in `age * marker`. A table can have costly groups too."
    )


def _splits(labels: Floats, marked: Bools) -> bool:
    """As a mask does that was computed from a replay's costly column."""
    inside, outside = (labels[own & ~np.isnan(labels)] for own in (marked, ~marked))
    if min(len(inside), len(outside)) < FEWEST_LABELS:
        return False
    return bool(inside.max() < outside.min() or outside.max() < inside.min())


def _check_enough_left(names: list[str], kept: Bools, *classes: Bools) -> None:
    gaps = f"{listing(names)} is missing in {(~kept).sum()} of the {len(kept)} bought rows"
    for own in classes:
        if kept[own].sum() < min(own.sum(), FEWEST_LABELS):
            raise InputError(
                f"{gaps}. Too few are left to stand for the cohort: it must be known for at least "
                f"{FEWEST_LABELS} bought rows, in each class of the first model's outcome. If it "
                "was measured on one class only, use `subset`."
            )
    warn(f"{gaps}. These count as failed measurements, and are taken to be missing at random.")
