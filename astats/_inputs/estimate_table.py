"""An estimate's formula and data, in Python, as the table that a pool is made from."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.names import code
from astats._base.types import Floats
from astats._base.wording import show
from astats._engine.designs.weighted.options import WeightedOptions
from astats._engine.options import PoolOptions
from astats._inputs.coded_data import CodedData, check_absent_label, check_roles
from astats._inputs.costly import Costly, find_term, read_costly
from astats._inputs.files.frames import as_frame
from astats._inputs.files.wanted import Wanted
from astats._inputs.formula import syntax
from astats._inputs.formula.coder import Coder, label_as_feature
from astats._inputs.formula.computed import Expressions
from astats._inputs.formula.functions import with_functions
from astats._inputs.formula.matrix import Matrix
from astats._inputs.formula.response import extras_of, is_survival, outcome_of, response_names
from astats._inputs.formula.rowwise import terms_by_all_rows
from astats._inputs.new_rows import NewRows, percentiles
from astats._inputs.regression import Coded, ModelInputs, regression_of
from astats._inputs.values.columns import as_feature, column, expanded
from astats._inputs.values.ids import row_ids
from astats._inputs.values.label_types import Binary, Ordinal
from astats._inputs.values.meanings import meanings_of


class ModelCoder:
    """Codes rows for an estimate, as ``Sides`` does for a test, and under the same names:
    ``tested`` codes the model's terms, and ``adjusters`` the auxiliaries."""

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
        self._name, self._names = name, with_functions(names)
        frame, reserved = self._with(frame, np.nan), [id, *response_names(self.parts)]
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
        self._outcome_known = not left
        if not left:
            check_not_leaked(self.parts, self.tested.variables)
        if name in response_names(self.parts) and not left:
            raise costly_among_extras(name)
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
        threshold = Expressions(parts, frame, self._names).threshold()
        meanings = meanings_of(frame).get(self._name, {})
        return read_costly(
            self.term,
            bool(self._outcome_known),
            threshold,
            values,
            meanings,
            options,
            levels,
            usual,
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
        both = self._with(flat, costly.at(np.arange(len(flat)) % 2))
        self._columns = Matrix(np.zeros((len(flat), 0)), [], [])
        if self.tested.variables:
            self._columns = self.tested.fit(both, impute=impute, adjusters=True)
        coded = self._coded(flat, self._columns.matrix)
        self._columns = replace(self._columns, matrix=self._columns.matrix[:0])
        features, regression = regression_of(
            coded, costly, str(self.parts.label), family, ids, levels
        )
        self._levels = regression.outcome_levels
        self._typical = percentiles(both[self.tested.variables])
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

    def for_new_rows(self, labels: Floats) -> NewRows:
        """``labels`` are the costly variable's percentiles."""
        if not self._outcome_known:
            return NewRows(self.parts, self.tested, self._names, self._typical)
        costly = self._costly
        typical = self._with(self._typical, labels)
        if isinstance(costly.kind, Ordinal):
            typical = self._with(
                self._typical, np.take(costly.kind.levels, labels.astype(np.intp) - 1)
            )
        elif isinstance(costly.kind, Binary):
            typical = self._with(self._typical, costly.at(labels.astype(np.intp)))
        return NewRows(self.parts, self.tested, self._names, typical, costly)

    def values(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The cheap variables, as they are read."""
        flat = self._with(expanded(frame), np.nan)
        known = [name for name in response_names(self.parts) if name in frame.columns]
        values = {str(name): as_feature(flat[name]) for name in known}
        for coder in filter(None, [self.tested, self.adjusters]):
            values |= coder.values(flat)
        values.pop(self._name, None)
        return pd.DataFrame(values, pd.RangeIndex(len(frame)))

    def _coded(self, frame: pd.DataFrame, fitted: Floats | None = None) -> Coded:
        def at(value: int) -> Floats:
            if not self.tested.variables:
                return np.zeros((len(frame), 0))
            return self.tested.apply(self._with(frame, self._costly.at(np.full(len(frame), value))))

        if self._outcome_known or fitted is None:
            low = at(0)
        else:
            low = fitted
        outcome = []
        if self._outcome_known:
            outcome = outcome_of(self.parts, frame, self._names)
        high = None
        if self._outcome_known:
            high = at(1)
        extras = extras_of(self.parts, frame, self._names)
        return Coded(
            replace(self._columns, matrix=low), high, outcome, self.tested.intercept, extras
        )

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
    return InputError(
        "An estimate has no strata after a bar. Put that variable among the terms, as a factor; or "
        "in a Cox model, in `strata()`."
    )


def costly_among_extras(name: str) -> InputError:
    return InputError(
        f"The costly variable {show(name)} is in `strata()` or `offset()`, which must be known for "
        f"everyone. Buy it as a plain term, and then use {code('fit.refit()')}."
    )


def check_not_leaked(parts: syntax.Parts, variables: Collection[Any]) -> None:
    """A term may be the time of entry, such as age."""
    outcome = parts.names_in(parts.label)
    if is_survival(parts.label) and len(arguments := syntax.arguments(str(parts.label))) > 2:
        outcome = [name for name in outcome if name != arguments[0]]
    if leaked := [name for name in variables if name in outcome]:
        raise label_as_feature(leaked[0])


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
) -> tuple[CodedData, pd.DataFrame, ModelCoder]:
    name, (parts, extra) = str(options.costly), split_estimate(formula, given.auxiliary)
    sides = [parts, *filter(None, [extra])]
    used = [*response_names(parts), *(n for side in sides for n in side.feature_names)]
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
    features, regression, auxiliaries = coder.fit(
        frame, costly, options.family, ids, impute=given.missing == "impute"
    )
    labels = None
    if name in frame.columns:
        labels = frame[name].reset_index(drop=True)
    table = CodedData(
        features,
        ids,
        name,
        parts.text,
        labels,
        [],
        given.id,
        auxiliaries,
        meanings=meanings_of(frame),
    )
    if for_recruits:
        table = replace(table, by_all_rows=terms_by_all_rows(coder.apply, frame, table.terms))
    return table.of(regression), frame, coder
