"""An estimate's formula and data, in Python, as the table that a pool is made from."""

import re
from collections import ChainMap
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.types import Floats, Ints
from astats._base.wording import show
from astats._engine.designs.weighted.options import WeightedOptions
from astats._engine.options import PoolOptions
from astats._inputs.costly import Costly, find_term, read_costly
from astats._inputs.files.frames import as_frame
from astats._inputs.files.wanted import Wanted
from astats._inputs.formula import syntax
from astats._inputs.formula.coder import Coder, label_as_feature
from astats._inputs.formula.computed import Columns
from astats._inputs.formula.matrix import Matrix
from astats._inputs.formula.rowwise import terms_by_all_rows
from astats._inputs.regression import Coded, ModelInputs, regression_of
from astats._inputs.table import Table, check_absent_label, check_roles
from astats._inputs.values.columns import as_feature, column, expanded
from astats._inputs.values.ids import row_ids
from astats._inputs.values.meanings import meanings_of


class ModelCoder:
    """Codes rows for an estimate. It is to that what ``Sides`` is to a test."""

    def __init__(
        self,
        formula: Any,
        auxiliary: Any,
        frame: pd.DataFrame,
        names: Mapping[str, Any],
        name: str,
        id: Any,
    ) -> None:
        self.parts, extra = split_estimate(formula, auxiliary)
        self._name, self._names = name, ChainMap(dict(names), {"sqrt": np.sqrt, "np": np})
        self._outcome = _outcome_parts(self.parts)
        frame, reserved = self._with(frame, np.nan), [id, *self.parts.names_in(self.parts.label)]
        if extra and extra.has_dot and self.parts.has_dot:
            raise InputError("Only one of `formula` and `auxiliary` can have a dot.")
        if extra:
            named_there = extra.feature_names
        else:
            named_there = []
        # As on the right, since `find_term` has the better words for a variable in both places.
        right = replace(self.parts, label=None)
        self.tested = Coder(right, frame, self._names, [*reserved, *named_there])
        if is_survival(self.parts.label):  # The baseline hazard takes an intercept's place.
            self.tested.code_with_intercept()
        reserved_too = [*reserved, name, *self.tested.variables]
        self.adjusters = None
        if extra:
            self.adjusters = Coder(extra, frame, self._names, reserved_too)
        left = None
        if name in self.parts.names_in(self.parts.label):
            left = self.parts.label
        self.term = find_term(name, left, self.tested.factors_with(name), named_there)
        if left:
            self._outcome = []
        elif leaked := [v for v in self.tested.variables if v in reserved[1:]]:
            raise label_as_feature(leaked[0])
        self._levels: list[Any] = []

    @property
    def variables(self) -> list[Any]:
        coders = filter(None, [self.tested, self.adjusters])
        found = [name for coder in coders for name in coder.variables if name != self._name]
        return list(dict.fromkeys(found))

    def read_costly(
        self, frame: pd.DataFrame, options: WeightedOptions, levels: Any, usual: str | None
    ) -> Costly:
        parts = syntax.split(
            f"`{self.term}` ~ 1" if self.term == self._name else f"{self.term} ~ 1"
        )
        values = None
        if self._name in frame.columns:
            values = column(frame, self._name, "`costly`")
        threshold = Columns(parts, frame, self._names).threshold()
        meanings = meanings_of(frame).get(self._name, {})
        return read_costly(
            self.term, bool(self._outcome), threshold, values, meanings, options, levels, usual
        )

    def fit(
        self,
        frame: pd.DataFrame,
        costly: Costly,
        family: str | None,
        ids: pd.Index,
        *,
        impute: bool,
        levels: Sequence[Any] = (),
    ) -> tuple[Matrix, ModelInputs, Matrix | None]:
        """``levels`` are those of a known outcome, where a study has settled them."""
        self._costly, flat = costly, expanded(frame)
        both = self._with(flat, self._at(np.arange(len(flat)) % 2))
        self._columns = Matrix(np.zeros((len(flat), 0)), [], [])
        if self.tested.variables:
            self._columns = self.tested.fit(both, impute=impute, adjusters=True)
        coded = self._coded(flat, self._columns.matrix)
        self._columns = replace(self._columns, matrix=self._columns.matrix[:0])
        features, regression = regression_of(
            coded, costly, str(self.parts.label), family, ids, levels
        )
        self._levels = regression.outcome_levels
        extra = None
        if self.adjusters:
            extra = self.adjusters.fit(flat, impute=True, adjusters=True)
        return features, regression, extra

    def apply(self, frame: pd.DataFrame) -> Floats:
        flat = expanded(frame)
        features = self._coded(flat).features(self._levels, flat.index)
        if self.adjusters:
            return np.hstack([features, self.adjusters.apply(flat)])
        return features

    def values(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The cheap variables, as they are read."""
        flat = self._with(expanded(frame), np.nan)
        known = [
            n for parts in self._outcome for n in parts.names_in(parts.label) if n in frame.columns
        ]
        values = {str(name): as_feature(flat[name]) for name in known}
        for coder in filter(None, [self.tested, self.adjusters]):
            values |= coder.values(flat)
        values.pop(self._name, None)
        return pd.DataFrame(values, pd.RangeIndex(len(frame)))

    def _coded(self, frame: pd.DataFrame, fitted: Floats | None = None) -> Coded:
        def at(value: int) -> Floats:
            if not self.tested.variables:
                return np.zeros((len(frame), 0))
            return self.tested.apply(self._with(frame, self._at(np.full(len(frame), value))))

        if self._outcome or fitted is None:
            low = at(0)
        else:
            low = fitted
        outcome = [self._known(parts, frame) for parts in self._outcome]
        if is_survival(self.parts.label) and len(outcome) == 1:
            outcome.append(pd.Series(1, outcome[0].index, name=""))
        high = None
        if self._outcome:
            high = at(1)
        return Coded(replace(self._columns, matrix=low), high, outcome, self.tested.intercept)

    def _known(self, parts: syntax.Parts, frame: pd.DataFrame) -> pd.Series:
        columns = Columns(parts, frame, self._names)
        values = columns.get(str(parts.label), "the outcome")
        return values.rename(parts.label).reset_index(drop=True)

    def _at(self, places: Ints) -> Any:
        values = self._costly.two_values
        if self._costly.as_factor:
            return pd.Categorical.from_codes(places, pd.Index(values))
        return np.array(values)[places]

    def _with(self, frame: pd.DataFrame, values: Any) -> pd.DataFrame:
        frame = frame.copy(deep=False)
        frame[self._name] = values
        return frame


def split_estimate(formula: Any, auxiliary: Any) -> tuple[syntax.Parts, syntax.Parts | None]:
    parts, extra = syntax.split_both(formula, auxiliary, survival=True, role="auxiliary")
    if parts.strata:
        raise no_strata()
    return parts, extra


def no_strata() -> InputError:
    return InputError("An estimate has no strata. Put that variable among the terms, as a factor.")


def is_survival(label: str | None) -> bool:
    return str(label).startswith("Surv(")


def _outcome_parts(parts: syntax.Parts) -> list[syntax.Parts]:
    """The outcome as a formula's label; for ``Surv``, the time and then any status."""
    label = str(parts.label)
    if not is_survival(label):
        return [parts]
    names, values = [], []
    for argument in syntax.arguments(label):
        match = re.fullmatch(r"(?:(\w+)\s*=(?!=)\s*)?(.*)", argument, re.DOTALL)
        assert match is not None
        names.append(match[1] or "")
        values.append(match[2])
    found = []
    for place in survival_arguments(label, names, values):
        if not re.fullmatch(r"`[^`]*`|[\w.]+", values[place]):
            values[place] = f"I({values[place]})"
        found.append(syntax.split(f"{values[place]} ~ 1"))
    return found


def survival_arguments(label: str, names: Sequence[str], values: Sequence[str]) -> list[int]:
    """The places of the time and of any status, among the arguments of ``Surv()``."""
    places = {name: place for place, name in enumerate(names) if name}
    kind = "right"
    if "type" in places:
        kind = values[places.pop("type")].strip("\"'")
    free = [name for name in ("time", "time2", "event") if name not in places]
    unnamed = [place for place, name in enumerate(names) if not name and values[place]]
    places |= zip(free, unnamed, strict=False)
    found = [places.pop(name) for name in ("time", "time2", "event") if name in places]
    if places or len(unnamed) > len(free) or kind != "right" or len(found) not in (1, 2):
        raise only_right_censored(label)
    return found


def only_right_censored(label: str) -> InputError:
    return InputError(
        f"{show(label)} must be `Surv(time, status)`: only right censoring is handled."
    )


def estimate_table(
    formula: Any,
    data: Any,
    names: Mapping[str, Any],
    options: WeightedOptions,
    given: PoolOptions,
    *,
    carried: Collection[str] = (),
    for_recruits: bool = False,
    usual_type: str | None = None,
) -> tuple[Table, pd.DataFrame, ModelCoder]:
    name, (parts, extra) = str(options.costly), split_estimate(formula, given.auxiliary)
    sides = [parts, *filter(None, [extra])]
    used = [*parts.names_in(parts.label), *(n for side in sides for n in side.feature_names)]
    codes = [n for n in (given.id, *carried) if isinstance(n, str) and n not in used]
    wanted, outcomes = [*used, *codes, *syntax.dots(sides)], parts.names_in(parts.label)
    frame = as_frame(
        data, Wanted(wanted, codes, syntax.factor_names(sides), [name], outcomes=outcomes)
    )
    for side in sides:
        syntax.check_quoted(side.text, frame.columns)
    ids = row_ids(frame, given.id)
    if name not in frame.columns:
        check_absent_label(name, frame.columns)
        if name not in used:
            find_term(name, None, [], [])
    coder = ModelCoder(formula, given.auxiliary, expanded(frame), names, name, given.id)
    check_roles(name, coder.variables, [], given.id, None)
    costly = coder.read_costly(frame, options, given.levels, usual_type)
    features, regression, extras = coder.fit(
        frame, costly, options.family, ids, impute=given.missing == "impute"
    )
    labels = None
    if name in frame.columns:
        labels = frame[name].reset_index(drop=True)
    table = Table(
        features, ids, name, parts.text, labels, [], given.id, extras, meanings=meanings_of(frame)
    )
    if for_recruits:
        table = replace(table, by_all_rows=terms_by_all_rows(coder.apply, frame, table.terms))
    return table.of(regression), frame, coder
