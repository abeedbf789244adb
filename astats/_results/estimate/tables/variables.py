"""A table's variables, in the completed cohort and in each of its copies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.names import named
from astats._base.types import Bools, Floats
from astats._base.wording import and_list, count, show
from astats._display.report import level
from astats._inputs.reanalysis.cohort import Account, Cohort
from astats._inputs.reanalysis.measured import mentions
from astats._inputs.values.columns import as_feature, is_factor, name_of
from astats._results.estimate import reuse
from astats._results.estimate.words import EstimateWords
from astats._twophase.estimands.plug_in import FEWEST_ROWS, Variables

EVERYONE = "all"
_MOST_GROUPS = 12


@dataclass(frozen=True)
class Variable:
    name: str
    values: Floats  # by frame and row; one frame, if it is cheap. A level is its place.
    levels: list[str] | None
    known: Bools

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
        values = np.array([_places(own, categories) for own in features])
    else:
        values = np.array(features, float)
        if pd.api.types.infer_dtype(frames[0]) == "boolean":
            levels = [named("False"), named("True")]
    return from_values(cohort, name, values, levels)


def from_values(
    cohort: Cohort, name: str, values: Floats, levels: list[str] | None = None
) -> Variable:
    known = cohort.known(values, name)
    if not known.any():
        raise InputError(f"{show(name)} is missing in every row.")
    if not _names_costly(cohort, name) and (values[:, known] == values[0, known]).all():
        values = values[:1]
    return Variable(name, values, levels, known)


def groups_of(cohort: Cohort, variables: Sequence[Variable]) -> Variable:
    """Their combinations. With no variable, everyone is in one group."""
    n_rows = len(cohort.rows)
    if not variables:
        return Variable("", np.zeros((1, n_rows)), [EVERYONE], np.ones(n_rows, bool))
    codes: Floats = np.zeros((1, n_rows))
    names = [""]
    for variable in variables:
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


def together(cohort: Cohort, variables: Sequence[Variable], kept: Bools) -> Variables:
    """As columns, in the rows ``kept``. If all are cheap, they come from everyone."""
    part = cohort.part(kept, costly=any(own.costly for own in variables))
    rows = np.stack(np.broadcast_arrays(*(own.values[:, kept] for own in variables)), axis=-1)
    if not part.sample.drawn.any():
        return Variables(part.sample, rows[0, part.sample.rows])
    labelled = rows[0, part.sample.rows]
    return Variables(
        part.sample, labelled, rows[1:], part.chances, part.with_own_label, part.discrete
    )


def too_few(what: str, n: int) -> str:
    return f"{what} has {count(n, 'bought row')}, and needs {FEWEST_ROWS}."


def notes_of(first: EstimateWords, account: Account, costly: Sequence[str]) -> list[str]:
    """Under a table, with these ``costly`` variables."""
    notes = []
    if account.subset:
        notes.append(f"Subset: {account.subset}.")
    if account.n_incomplete:
        notes.append(f"Left out: {count(account.n_incomplete, 'row')} with missing values.")
    if not costly:
        return [*notes, "Nothing here is costly, so the figures come from everyone."]
    notes.append(
        f"Figures that involve {and_list(costly)} are estimates for the whole cohort, from "
        f"{count(account.n_labelled, 'bought row')} with weights. Their "
        f"{level(first.options.alpha)} intervals rest on large samples. The rows were chosen for "
        f"{first.codebook.formula}."
    )
    return notes + reuse.notes(account) + first.sample_notes()


def sentences_of(first: EstimateWords, account: Account, what: str, intervals: str) -> list[str]:
    """For a methods section. ``what`` was estimated."""
    how = [f"{what} [were] computed from everyone."]
    if account.costly:
        how = [
            f"{what} [were] estimated, wherever they involve {and_list(account.costly)}, from the "
            f"{account.n_labelled:,} subjects measured, {reuse.WEIGHTS}.",
            reuse.chosen_for(first.record),
        ]
    return [*how, intervals, *reuse.sentences(first.record, account)]


def _names_costly(cohort: Cohort, term: str) -> bool:
    """Such a term is an estimate even if every bought row has the same value of it."""
    return any(mentions(name, term) for name in cohort.account.costly)


def _places(values: pd.Series, categories: pd.Index) -> Floats:
    """By name. But the quantile groups of a ratio have other names in each copy."""
    places = categories.get_indexer(values.cat.categories)
    if (places < 0).any():
        places = np.arange(len(places)).clip(max=len(categories) - 1)
    return np.asarray(np.append(places, np.nan)[values.cat.codes.to_numpy()])
