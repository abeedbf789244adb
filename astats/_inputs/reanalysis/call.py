"""A reanalysis as it is called from Python: its cohort, and its formula on each copy of that."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.wording import show
from astats._engine.designs.weighted.ledger import Plates
from astats._inputs.estimate_table import check_not_leaked
from astats._inputs.files.frames import as_frame
from astats._inputs.files.wanted import Wanted
from astats._inputs.formula import syntax
from astats._inputs.formula.coder import Coder
from astats._inputs.formula.computed import Expressions
from astats._inputs.formula.functions import with_functions
from astats._inputs.formula.matrix import Matrix
from astats._inputs.formula.response import (
    evaluated,
    extras_of,
    is_survival,
    outcome_of,
    response_names,
)
from astats._inputs.new_rows import NewRows, percentiles
from astats._inputs.reanalysis.cohort import Cohort, Request, Subset, check_cheap
from astats._inputs.reanalysis.matching import first_variables
from astats._inputs.reanalysis.measured import mentions
from astats._inputs.regression import Coded
from astats._inputs.sample import Sample
from astats._inputs.values import text
from astats._inputs.values.columns import expanded, per_row
from astats._inputs.values.ids import row_ids


@dataclass(frozen=True)
class Call:
    """The arguments that every reanalysis has. ``names`` are the caller's."""

    sample: Sample
    plates: Plates
    data: Any
    costly: Any
    auxiliary: Any
    subset: Any
    names: Mapping[str, Any]

    def model(self, parts: syntax.Parts) -> tuple[Cohort, list[Coded], NewRows]:
        """With the model's rows in the completed cohort, and then in each copy."""
        names, outcome = with_functions(self.names), response_names(parts)
        frame = self._frame([*outcome, *parts.feature_names, *syntax.dots([parts])], parts)

        def new_coder() -> Coder:
            reserved = [self.sample.codebook.id_column, *outcome]
            coder = Coder(replace(parts, label=None), frame, names, reserved)
            if is_survival(parts.label):
                coder.code_with_intercept()
            return coder

        self._check_columns(frame, [parts])
        coder = new_coder()
        check_not_leaked(parts, coder.variables)
        cohort, frames = self._cohort(
            frame, parts.text, [*outcome, *coder.variables], in_model=True
        )
        columns = Matrix(np.zeros((len(frames[0]), 0)), [], [])
        if coder.variables:
            columns = coder.fit(frames[0], impute=False, adjusters=True)
        coded: list[Coded] = []
        for own in frames:
            if coded and set(coder.variables) & set(cohort.account.costly):
                try:
                    columns = replace(columns, matrix=coder.apply(own))
                except InputError:  # The quantile groups of a ratio have other names in a copy.
                    matrix = new_coder().fit(own, impute=False, adjusters=True).matrix
                    columns = replace(columns, matrix=matrix)
            coded.append(_coded(columns, coder.intercept, parts, own, names))
        return cohort, coded, NewRows(parts, coder, names, percentiles(frames[0][coder.variables]))

    def table(
        self, terms: Sequence[str], outcome: syntax.Parts | None = None
    ) -> tuple[Cohort, list[list[pd.Series]], list[Coded]]:
        """By term, its values in each frame of the cohort; and any ``outcome`` in each frame."""
        names, parts = with_functions(self.names), list(map(syntax.expression, terms))
        used = [name for own in filter(None, [outcome, *parts]) for name in response_names(own)]
        written = " + ".join([*terms, str(outcome and outcome.label)])
        frame = self._frame(used, outcome)
        self._check_columns(frame, [*parts, *filter(None, [outcome])])
        cohort, frames = self._cohort(frame, written, used, in_model=False)
        values = []
        for term, own in zip(terms, parts, strict=True):
            found = [evaluated(own, frame, names, "a variable of the table") for frame in frames]
            if term.startswith("C("):
                found = [column.astype("category") for column in found]
            elif not term.startswith("`"):
                found = [column.rename(term) for column in found]
            values.append(found)
        if outcome is None:
            return cohort, values, []
        none = Matrix(np.zeros((len(cohort.rows), 0)), [], [])
        return cohort, values, [_coded(none, False, outcome, own, names) for own in frames]

    @property
    def _costly(self) -> list[str]:
        """The first, and any further ones."""
        further = [] if self.costly is None else np.atleast_1d(self.costly).tolist()
        return [self.sample.codebook.answer_column, *further]

    def _frame(self, used: list[str], parts: syntax.Parts | None) -> pd.DataFrame:
        """The first costly variable is blank in it, whatever the data hold."""
        ids = list(filter(None, [self.sample.codebook.id_column]))
        names = [*used, *ids, *self._costly, *first_variables(self.sample), "."]
        wanted = Wanted(names, ids, measured=self._costly[1:])
        if parts is not None:
            factors, outcomes = syntax.factor_names([parts]), parts.names_in(parts.label)
            wanted = replace(wanted, factors=factors, outcomes=outcomes)
        frame = expanded(as_frame(self.data, wanted)).copy(deep=False)
        frame[self._costly[0]] = np.nan
        if parts is not None:
            syntax.check_quoted(parts.text, frame.columns)
        return frame

    def _check_columns(self, frame: pd.DataFrame, sides: list[syntax.Parts]) -> None:
        """While the data still have all their columns, to suggest one."""
        for parts in sides:
            if not is_survival(parts.label) and parts.label not in parts.computed:
                Expressions(parts, frame, self.names).get(str(parts.label), "in the formula")

    def _cohort(
        self, frame: pd.DataFrame, written: str, used: list[Any], *, in_model: bool
    ) -> tuple[Cohort, list[pd.DataFrame]]:
        spelled = {text.tidy(str(name)): name for name in frame.columns}
        found = (text.tidy(str(name)) for name in used)
        heads = [name if name in spelled else name.partition(".")[0] for name in found]
        for name in heads:
            # The formula is evaluated on the cohort's rows, which are in another order.
            outside: Any = self.names.get(name)
            is_table = isinstance(outside, np.ndarray | pd.Series | pd.DataFrame)
            if name not in spelled and is_table and np.shape(outside)[:1] == (len(frame),):
                raise InputError(f"{show(name)} is not a column of `data`. Make it one.")
        variables = list(dict.fromkeys(spelled[name] for name in heads if name in spelled))
        ids = row_ids(frame, self.sample.codebook.id_column)
        auxiliary, subset = self._auxiliary(frame), self._subset(frame)
        request = Request(
            frame, ids, written, variables, self._costly[1:], auxiliary, subset, in_model
        )
        cohort = Cohort(self.sample, self.plates, request)
        cheap = frame[variables].iloc[cohort.positions].reset_index(drop=True)
        return cohort, [cheap.assign(**columns) for columns in cohort.costly_columns()]

    def _auxiliary(self, frame: pd.DataFrame) -> Matrix | None:
        parts = syntax.split_both("y ~ 1", self.auxiliary, role="auxiliary")[1]
        if parts is None:
            return None
        reserved = [self.sample.codebook.id_column, *self._costly]
        coder = Coder(parts, frame, with_functions(self.names), reserved)
        check_cheap(self._costly, [], coder.variables)
        return coder.fit(frame, impute=True, adjusters=True)

    def _subset(self, frame: pd.DataFrame) -> Subset | None:
        if self.subset is None:
            return None
        if isinstance(self.subset, str):
            written = self.subset
            check_cheap(
                self._costly, [name for name in self._costly if mentions(name, written)], []
            )
            try:
                mask = pd.Series(frame.eval(written, engine="python", local_dict=dict(self.names)))
            except Exception as error:  # It may be any expression.
                raise InputError(f"Cannot evaluate `subset`: {error}.") from error
        else:
            mask, written = per_row("subset", self.subset, frame.index), None
            check_cheap(self._costly, [str(mask.name)], [])
            if mask.name in frame.columns:
                written = f"by {mask.name}"
        if pd.api.types.infer_dtype(mask) != "boolean":
            raise InputError(
                f"`subset` must be {show(True)} or {show(False)} for each row, as "
                "`data.age > 60` is."
            )
        with warnings.catch_warnings(action="ignore"):
            return Subset(mask.fillna(False).to_numpy(bool), written)


def _coded(
    columns: Matrix,
    intercept: bool,
    parts: syntax.Parts,
    frame: pd.DataFrame,
    names: Mapping[str, Any],
) -> Coded:
    outcome, extras = outcome_of(parts, frame, names), extras_of(parts, frame, names)
    return Coded(columns, None, outcome, intercept, extras)
