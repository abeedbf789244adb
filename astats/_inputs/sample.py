"""A pool, with its ids and what its columns are in the user's terms."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.types import Bools, Floats, Ints
from astats._base.wording import listing, show
from astats._core.pool import UnitPool
from astats._inputs.values.ids import Finder
from astats._inputs.values.label_types import Binary, LabelType, Nominal, Numeric, Ordinal
from astats._inputs.values.panel import Panel
from astats._inputs.values.threshold import Threshold


@dataclass(frozen=True)
class Codebook:
    """The pool in the user's terms. Plain values only, as they are stored as JSON."""

    label: str
    levels: list[Any]
    formula: str
    id_column: str | None
    replay: bool
    coded: list[str]  # every column of the design matrix: the tested terms', then the adjusters'
    kept: list[int]  # those that are features
    terms: list[str]  # of each feature
    fill: list[float] | None  # of each feature and adjuster, if missing values are imputed
    strata: list[str]
    cells: list[str]
    n_unlabelled: int
    n_incomplete: int
    n_imputed: int
    stratum_values: list[list[str]] | None = None  # by variable, its value in each stratum
    adjusting: list[int] = field(default_factory=list)  # the coded columns that are adjusters
    adjuster_terms: list[str] = field(default_factory=list)  # of each of those
    per: list[str] = field(default_factory=list)  # what each odds ratio is per
    threshold: list[Any] | None = None  # the column, comparison and cut-off that make the label
    cell_column: str | None = None
    codes: list[Any] = field(default_factory=list)  # behind levels that are value labels
    by_all_rows: list[str] = field(default_factory=list)  # terms that recruits cannot be coded by
    label_type: str = "binary"
    form: list[str] | None = None  # the column, and the function of it that the formula has
    # The rest are only for an estimate.
    outcome: str | None = None
    outcome_levels: list[Any] = field(default_factory=list)
    costly_term: str | None = None
    model_terms: list[str] = field(default_factory=list)  # of each coefficient
    variables: list[str] = field(default_factory=list)  # the cheap ones
    proxy: list[str] = field(default_factory=list)  # its columns
    role: str | None = None  # as in Costly
    as_factor: bool | None = None
    # With several costly variables: for each, the fields above that describe a label.
    panel: list[dict[str, Any]] = field(default_factory=list)
    n_recorded_only: int = 0  # the last of those, which are in no model yet
    subject: str | None = None
    cluster: str | None = None
    probability: str | None = None
    sampling_strata: list[str] | None = None  # none, for a simple random sample
    rescaled: str | None = None  # how the probabilities were fitted to the number of labels

    @cached_property
    def by_variable(self) -> "dict[str, Codebook]":
        """By the name of each costly variable, a codebook that has that one alone."""
        books = [replace(self, **own, panel=[]) for own in self.panel] or [self]
        return {book.answer_column: book for book in books}

    @property
    def proxies(self) -> list[str]:
        """The columns of all."""
        return [name for book in self.by_variable.values() for name in book.proxy]

    @property
    def reserved(self) -> list[str]:
        """The columns that a dot leaves out."""
        names = [self.id_column, self.cluster, self.probability, *self.proxies, *self.by_variable]
        return list(filter(None, names))

    @property
    def unit(self) -> str:
        """What is bought."""
        if self.subject:
            return "subject"
        return "row"

    @property
    def reader(self) -> LabelType:
        if self.panel:
            readers = {name: book.reader for name, book in self.by_variable.items()}
            return Panel(readers, len(readers) - self.n_recorded_only)
        if self.label_type == Numeric.name:
            if self.form:
                return Numeric(self.form[1])
            return Numeric(is_time=self.role == "time")
        if self.label_type == Ordinal.name:
            return Ordinal(self.levels, self.codes)
        if self.label_type == Nominal.name:
            return Nominal(self.levels, self.codes)
        return Binary(
            self.levels, self.codes, Threshold(*self.threshold) if self.threshold else None
        )

    @property
    def answer_column(self) -> str:
        """The column that a laboratory fills in."""
        return str((self.threshold or self.form or [self.label])[0])

    @property
    def adjust(self) -> list[str]:
        return list(dict.fromkeys(self.adjuster_terms))

    @property
    def formulas(self) -> str:
        """For a message."""
        if self.outcome:
            role = "auxiliary"
        else:
            role = "adjust"
        words = f"{show(self.formula)} as `formula`"
        if self.adjust:
            words += f" and {show(' + '.join(self.adjust))} as `{role}`"
        return words

    @property
    def tested(self) -> list[str]:
        return [self.coded[j] for j in self.kept]

    @property
    def adjusters(self) -> list[str]:
        return [self.coded[j] for j in self.adjusting]


@dataclass(frozen=True, eq=False)
class Sample:
    pool: UnitPool
    ids: pd.Index  # of every row of the data, or of every subject
    codebook: Codebook

    def ids_of(self, rows: Any) -> pd.Index:
        return self.ids.take(self.pool.source[np.asarray(rows, dtype=np.intp)])

    def find(self, ids: list[Any], **options: Any) -> list[int]:
        """The rows with these ids, among those that can be asked for."""
        if others := [id for id in ids if self.pool.pilots and not self._finder.knows(id)]:
            pilots = np.array(list(self.pool.pilots))
            if earlier := list(filter(Finder(self.ids_of(pilots), pilots).knows, others)):
                raise InputError(
                    f"The label of {listing(earlier)} was known before the study began, and the "
                    "study cannot record or change it. If it was measured again on a plate, put "
                    "its id in `ignore`. Nothing was recorded."
                )
        return self._finder.find(ids, **options)

    @cached_property
    def _finder(self) -> Finder:
        return Finder(self.ids_of(self.pool.askable), self.pool.askable)

    def strata_of(self, rows: Any) -> list[str]:
        """The first format stored no names, so its strata are numbered."""
        assert self.pool.strata is not None
        strata, values = self.pool.strata[np.asarray(rows, np.intp)], self.codebook.stratum_values
        return [":".join(v[s] for v in values) if values else f"no. {s + 1}" for s in strata]

    def first_rows(self) -> tuple[Ints, Floats]:
        """The rows of the first data that are in the pool: their positions, and their columns."""
        pool = self.pool
        if pool.visits is None or pool.visit_source is None:
            return pool.source[: pool.n_initial_rows], pool.columns[: pool.n_initial_rows]
        first = pool.visit_source >= 0
        return pool.visit_source[first], pool.visits[first]

    def features_of(self, matrix: Floats) -> Floats:
        """New rows of the design matrix, treated as the pool's were; adjusters come last."""
        features = matrix[:, self.codebook.kept + self.codebook.adjusting]
        if self.codebook.fill is not None:
            features = np.where(np.isnan(features), self.codebook.fill, features)
        return features


def as_if_filled(pool: UnitPool, codebook: Codebook) -> Bools | None:
    """Format 2 did not store which rows were filled: any that has a filling value may be."""
    if not codebook.n_imputed or codebook.fill is None or not pool.modelled:
        return None
    same = pool.columns == codebook.fill
    return np.asarray(same[:, modelled_columns(pool)].any(axis=1))


def modelled_columns(pool: UnitPool) -> slice:
    """Of its features and adjusters, those that the null's regression has."""
    if pool.estimated:
        return slice(None)
    return slice(pool.features.shape[1], None)
