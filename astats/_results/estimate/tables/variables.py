"""A table's variables, in the completed cohort and in each of its copies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.names import named
from astats._base.types import Bools, Floats, Ints
from astats._base.wording import and_list, count, show
from astats._display.report import level
from astats._inputs.costly import mentions
from astats._inputs.reanalysis.account import Account
from astats._inputs.reanalysis.cohort import Cohort
from astats._inputs.reanalysis.frames import Frames
from astats._inputs.values import text
from astats._inputs.values.columns import as_feature, is_factor, name_of
from astats._inputs.values.meanings import Meanings, in_words
from astats._results.estimate import reuse
from astats._results.estimate.words import EstimateWords
from astats._twophase.completion import Completion
from astats._twophase.estimands.estimand import Estimate, estimate
from astats._twophase.estimands.plug_in import FEWEST_ROWS, PlugIn, Statistic
from astats._twophase.intervals import effective_sizes, share_ends
from astats._twophase.raking import RakedSample

EVERYONE = "all"
_MOST_GROUPS = 12


@dataclass(frozen=True)
class Variable:
    name: str
    values: Floats  # by frame and row; one frame, if it is cheap. A level is its place.
    levels: list[str] | None
    known: Bools
    counts_rows: bool = False  # even if it is constant within subjects

    @property
    def costly(self) -> bool:
        return len(self.values) > 1

    def as_levels(self) -> "Variable":
        if self.levels is not None:
            return self
        distinct = np.unique(self.values[:, self.known])
        values = np.where(np.isnan(self.values), np.nan, distinct.searchsorted(self.values))
        return replace(self, values=values, levels=list(map(name_of, distinct)))

    @property
    def by(self) -> str:
        """For the title of a table with these groups."""
        if not self.name:
            return ""
        return f" by {self.name}"

    def require_values(self) -> None:
        if not self.known.any():
            raise InputError(f"{show(self.name)} is missing in every row.")

    @property
    def n_values(self) -> int:
        return len(pd.unique(self.values[0, self.known]))


def variable_of(cohort: Cohort, frames: Sequence[pd.Series]) -> Variable:
    """``frames`` has its values in each."""
    if not _names_costly(cohort, str(frames[0].name)) and all(map(frames[0].equals, frames)):
        frames = frames[:1]
    name, features, levels = str(frames[0].name), list(map(as_feature, frames)), None
    if is_factor(features[0]):
        categories = features[0].cat.categories
        levels = list(map(name_of, categories))
        if not is_factor(frames[0]):
            text.check_levels(name, levels, len(frames[0]) + 100, factor=False, asked=False)
        values = np.array([_places(own, categories) for own in features])
    else:
        values = np.array(features, float)
        if pd.api.types.infer_dtype(frames[0]) == "boolean":
            levels = [named("False"), named("True")]
    return _with_meanings(from_values(cohort, name, values, levels), cohort.meanings.get(name, {}))


def _with_meanings(variable: Variable, meanings: Meanings) -> Variable:
    """Codes that all have a value label are levels."""
    if not meanings or variable.n_values > len(meanings):
        return variable
    coded = variable.as_levels()
    if not coded.levels or not all(code in meanings for code in coded.levels):
        return variable
    return replace(coded, levels=in_words(coded.levels, meanings))


def from_values(
    cohort: Cohort, name: str, values: Floats, levels: list[str] | None = None
) -> Variable:
    known = cohort.known(values, name)
    if not _names_costly(cohort, name) and (values[:, known] == values[0, known]).all():
        values = values[:1]
    return Variable(name, values, levels, known)


def groups_of(cohort: Cohort, variables: Sequence[Variable]) -> Variable:
    """Their combinations. With no variable, everyone is in one group."""
    n_rows = len(cohort.positions)
    if not variables:
        return Variable("", np.zeros((1, n_rows)), [EVERYONE], np.ones(n_rows, bool))
    codes: Floats = np.zeros((1, n_rows))
    names = [""]
    for variable in variables:
        variable.require_values()
        if variable.n_values > _MOST_GROUPS:
            raise InputError(
                f"{show(variable.name)} has {variable.n_values:,} values, which are too many to be "
                f"groups. Cut it into {_MOST_GROUPS} or fewer."
            )
        own = variable.as_levels()
        assert own.levels is not None
        codes = codes * len(own.levels) + own.values
        names = [f"{so_far}, {new}" for so_far in names for new in own.levels]
    known = ~np.isnan(codes[0])
    present = np.unique(codes[0, known])
    values = np.where(known, present.searchsorted(codes), np.nan)
    levels = [names[int(code)].removeprefix(", ") for code in present]
    return Variable(", ".join(own.name for own in variables), values, levels, known)


class Joined(NamedTuple):
    """Some variables as columns. If all are cheap, they come from everyone."""

    completion: Completion
    by_subject: bool  # All are constant within subjects, which then count once.

    @property
    def rows(self) -> Floats:
        """The labelled ones."""
        return self.completion.labelled

    @property
    def is_sample(self) -> bool:
        return bool(self.completion.sample.drawn.any())

    def estimate(
        self, statistic: Statistic, first: int = 0, raked: RakedSample | None = None
    ) -> Estimate:
        return estimate(self.completion, PlugIn(statistic), first, raked)

    def weights(self, found: Estimate) -> Floats:
        return np.asarray(self.completion.labelled_rows.by_row(found.raked.weights))

    def n_units(self, marked: Bools) -> Ints:
        """How many labelled units have a marked row, for each column."""
        by_unit = self.completion.labelled_rows.summed(marked.astype(float))
        return np.asarray(np.count_nonzero(by_unit, axis=0))

    def effective_sizes(self, members: Floats, found: Estimate) -> Floats:
        return effective_sizes(
            self.completion.labelled_rows.summed(members.astype(float)), found.raked.weights
        )

    def share_ends(self, found: Estimate, hits: Bools, members: Floats, alpha: float) -> Floats:
        """``hits`` and ``members`` are by labelled row and share."""
        rarer = np.minimum(self.n_units((members > 0) & hits), self.n_units((members > 0) & ~hits))
        return share_ends(found, self.effective_sizes(members, found), rarer.astype(float), alpha)


def together(cohort: Cohort, variables: Sequence[Variable], kept: Bools) -> Joined:
    if not kept.any():
        raise InputError("Every row has a missing value in some variable of this table.")
    frames = Frames.of([own.values for own in variables])
    by_subject = cohort.once_for_each(frames, kept) and not any(
        own.counts_rows for own in variables
    )
    return Joined(cohort.completion(frames, kept, by_subject=by_subject), by_subject)


def too_few(what: str, n: int, unit: str) -> str:
    return f"{what} has {count(n, f'bought {unit}')}, and needs {FEWEST_ROWS}."


def unsound_notes(found: Estimate) -> list[str]:
    return [
        f"A figure is missing, as {reason}." for reason in dict.fromkeys(found.unsound.values())
    ]


def notes_of(
    first: EstimateWords, account: Account, costly: Sequence[str], counting: str | None = None
) -> list[str]:
    """Under a table, with these ``costly`` variables. It may have its own words for
    ``counting``."""
    notes = _left_out_at_first(first)
    if account.subject or account.cluster:
        notes.append(f"The cohort has {reuse.sizes(account)}.")
    if account.subject:
        notes[-1] += f" The figures count {counting or reuse.counting(account.by_subject)}."
    if account.subset:
        notes.append(f"Subset: {account.subset}.")
    if account.n_incomplete:
        notes.append(f"Left out: {count(account.n_incomplete, 'row')} with missing values.")
    if not costly:
        return [*notes, "Nothing here is costly, so the figures come from everyone."]
    notes.append(
        f"Figures that involve {and_list(costly)} are estimates for the whole cohort, from "
        f"{count(account.n_labelled, f'bought {account.unit}')} with weights. Their "
        f"{level(first.options.alpha)} intervals rest on large samples. "
        f"{first.of_sample.chosen_for()}"
    )
    return notes + reuse.notes(account) + first.sample_notes()


def sentences_of(first: EstimateWords, account: Account, what: str, intervals: str) -> list[str]:
    """For a methods section. ``what`` was estimated."""
    how = [f"{what} [were] computed from everyone."]
    if account.costly:
        how = [
            f"{what} [were] estimated, wherever they involve {and_list(account.costly)}, from the "
            f"{account.n_labelled:,} subjects measured, {reuse.WEIGHTS}.",
            *reuse.chosen_for(first.record),
        ]
    return [
        *how,
        intervals,
        *reuse.dependence(account.subject, account.cluster),
        *_left_out_at_first(first),
        *reuse.sentences(first.record, account),
    ]


def _left_out_at_first(first: EstimateWords) -> list[str]:
    """They had no chance of a label, and so are in no table, even one of cheap variables."""
    n = len(first.record.sample.ids) - len(first.pool.features) + len(first.ledger.withdrawn)
    if not n:
        return []
    return [f"The cohort lacks {count(n, first.codebook.unit)} that the first model left out."]


def _names_costly(cohort: Cohort, term: str) -> bool:
    """Such a term is an estimate even if every bought row has the same value of it."""
    return any(mentions(name, term) for name in cohort.account.costly)


def _places(values: pd.Series, categories: pd.Index) -> Floats:
    """By name. But the quantile groups of a ratio have other names in each copy."""
    places = categories.get_indexer(values.cat.categories)
    if (places < 0).any():
        places = np.arange(len(places)).clip(max=len(categories) - 1)
    return np.asarray(np.append(places, np.nan)[values.cat.codes.to_numpy()])


def cell_text(value: float, low: float, high: float) -> str:
    if np.isnan(value):
        return "none"
    return f"{value:.3f} ({low:.3f}, {high:.3f})"
