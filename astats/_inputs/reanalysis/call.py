"""A reanalysis as it is called from Python: its cohort, and its formula on each copy of that."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.wording import show
from astats._engine.designs.weighted.ledger import Plates
from astats._inputs.costly import mentions
from astats._inputs.estimate_data import cluster_of
from astats._inputs.files.frames import as_frame
from astats._inputs.files.wanted import Wanted
from astats._inputs.formula import syntax
from astats._inputs.formula.coded import Coded, Variant
from astats._inputs.formula.coder import Coder
from astats._inputs.formula.computed import Expressions
from astats._inputs.formula.functions import with_functions
from astats._inputs.formula.matrix import Matrix
from astats._inputs.formula.model_coder import ModelCoder
from astats._inputs.formula.response import (
    cluster_in,
    evaluated,
    is_survival,
    outcome_of,
    outcome_parts,
    response_names,
)
from astats._inputs.formula.rowwise import by_order
from astats._inputs.new_rows import NewRows, as_grades, percentiles
from astats._inputs.reanalysis.cohort import Cohort, Request, Subset, check_cheap
from astats._inputs.reanalysis.failures import warn_of_failures
from astats._inputs.reanalysis.matching import first_variables
from astats._inputs.reanalysis.setting import Setting, by_all_rows, check_in_terms
from astats._inputs.sample import Sample
from astats._inputs.values import text
from astats._inputs.values.cleaning import cleaned
from astats._inputs.values.columns import expanded, per_row


@dataclass(frozen=True)
class Call:
    """The arguments that every reanalysis has. ``names`` are the caller's."""

    sample: Sample
    plates: Plates
    data: Any
    costly: Any
    auxiliary: Any
    subset: Any
    subject: Any
    cluster: Any
    names: Mapping[str, Any]
    default_cluster: str | None  # if neither `cluster` nor the formula names one

    def model(self, parts: syntax.Parts, at: tuple[Any, Any] | None = None) -> "CodedCohort":
        """With the model's rows in the completed cohort, and then in each copy.

        ``at`` is a variable and its values, for the rows of a ``Setting`` after those.
        """
        outcome, cluster = response_names(parts), self._cluster(cluster_in(parts))
        whole, held = self._frame(
            [*outcome, *parts.feature_names, *syntax.dots([parts])], parts, cluster
        )
        self._check_columns(whole, [parts])
        coder = ModelCoder(parts, whole, self.names, self._roles(cluster))
        coder.check_not_leaked()
        used = [*outcome, *coder.variables]
        cohort, frames = self._cohort(whole, held, parts.text, used, cluster, in_model=True)
        # Gaps that the first model filled may be filled again, so their rows need the other terms.
        x = coder.fit(frames[0], impute=bool(self.sample.codebook.n_imputed))
        coded = coder.coded(x, frames[0], frames[1:], cohort.account.costly)
        setting = None
        if at is not None:
            check_in_terms(at[0], list(map(str, coder.variables)))
            setting = Setting(cohort, self.sample.codebook, parts.text, *at)
            coded = coded._replace(
                others=[*coded.others, *_at_setting(coder, coded, frames[0], setting, cohort)]
            )

        def columns(frame: pd.DataFrame) -> pd.DataFrame:
            terms = pd.DataFrame(coder.x(frame), columns=coded.columns.terms)
            return pd.concat([terms, *coder.outcome(frame), *coder.extras(frame).values()], axis=1)

        if "(" in parts.text:
            cohort.check_order(by_order(columns, frames[0]))
        return CodedCohort(
            cohort, self._with_whole(coded, parts, whole, cohort), coder, frames[0], setting
        )

    def table(
        self, terms: Sequence[str], outcome: syntax.Parts | None = None
    ) -> tuple[Cohort, list[list[pd.Series]], Coded | None]:
        """By term, its values in each frame of the cohort; and any ``outcome`` in each frame."""
        names, parts = with_functions(self.names), list(map(syntax.expression, terms))
        used = [name for own in filter(None, [outcome, *parts]) for name in response_names(own)]
        written = ", ".join([*terms, str(outcome and outcome.label)])
        cluster = self._cluster(cluster_in(outcome) if outcome else [])
        whole, held = self._frame(used, outcome, cluster, [own.label for own in parts])
        self._check_columns(whole, [*parts, *filter(None, [outcome])])
        cohort, frames = self._cohort(whole, held, written, used, cluster, in_model=False)

        def columns(frame: pd.DataFrame) -> list[pd.Series]:
            found = [evaluated(own, frame, names, "a variable of the table") for own in parts]
            for k, term in enumerate(terms):
                if term.startswith("C("):
                    found[k] = found[k].astype("category")
                elif not term.startswith("`"):
                    found[k] = found[k].rename(term)
            return found

        if "(" in "".join(terms):
            cohort.check_order(by_order(lambda own: pd.concat(columns(own), axis=1), frames[0]))
        values = list(map(list, zip(*map(columns, frames), strict=True)))
        if outcome is None:
            return cohort, values, None
        coder = ModelCoder(replace(outcome, features=[]), whole, self.names, [])
        coded = coder.coded(coder.fit(frames[0]), frames[0], frames[1:], cohort.account.costly)
        return cohort, values, self._with_whole(coded, outcome, whole, cohort)

    @property
    def _further(self) -> list[str]:
        if self.costly is None:
            return []
        return [check.text("costly", name) for name in np.atleast_1d(self.costly).tolist()]

    @property
    def _costly(self) -> list[str]:
        return [*self.sample.codebook.by_variable, *self._further]

    @property
    def _extra(self) -> syntax.Parts | None:
        return syntax.split_both("y ~ 1", self.auxiliary, role="auxiliary")[1]

    def _cluster(self, in_formula: Sequence[str]) -> str | None:
        return cluster_of(self.cluster, in_formula) or self.default_cluster

    def _roles(self, cluster: str | None) -> list[str]:
        subject = self.subject and check.text("subject", self.subject)
        return list(filter(None, [self.sample.codebook.id_column, subject, cluster]))

    def _frame(
        self,
        used: list[str],
        parts: syntax.Parts | None,
        cluster: str | None,
        plain: Sequence[Any] = (),
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Cleaned, and with the study's costly variables blank; and what the data had for those."""
        if self._extra:
            used = [*used, *self._extra.feature_names]
        if isinstance(self.subset, str):
            used = [*used, *syntax.names_in_code(self.subset)]
        codes = [name for name in self._roles(cluster) if name not in used]
        names = [*used, *codes, *self._costly, *first_variables(self.sample), "."]
        wanted = Wanted(names, codes, measured=self._further)
        if parts is not None:
            factors, outcomes = syntax.factor_names([parts]), parts.names_in(parts.label)
            wanted = replace(wanted, factors=factors, outcomes=outcomes)
            plain = [*plain, *parts.feature_names, *(own.label for own in outcome_parts(parts))]
        frame = expanded(as_frame(self.data, wanted)).copy(deep=False)
        held = frame.loc[:, frame.columns.isin(list(self.sample.codebook.by_variable))]
        for name in self.sample.codebook.by_variable:
            frame[name] = np.nan
        if parts is not None:
            syntax.check_quoted(parts.text, frame.columns)
        return cleaned(frame, used, plain), held

    def _with_whole(
        self, coded: Coded, parts: syntax.Parts, whole: pd.DataFrame, cohort: Cohort
    ) -> Coded:
        is_cheap = set(self._costly).isdisjoint(parts.names_in(parts.label))
        if not is_cheap or len(cohort.positions) == len(whole):
            return coded
        return coded._replace(whole=outcome_of(parts, whole, with_functions(self.names))[-1])

    def _check_columns(self, frame: pd.DataFrame, sides: list[syntax.Parts]) -> None:
        """While the data still have all their columns, to suggest one."""
        for parts in sides:
            if not is_survival(parts.label) and parts.label not in parts.computed:
                Expressions(parts, frame, self.names).get(str(parts.label), "in the formula")

    def _cohort(
        self,
        frame: pd.DataFrame,
        held: pd.DataFrame,
        written: str,
        used: list[Any],
        cluster: str | None,
        *,
        in_model: bool,
    ) -> tuple[Cohort, list[pd.DataFrame]]:
        spelled = {text.tidy(str(name)): name for name in frame.columns}
        found = (text.tidy(str(name)) for name in used)
        heads = [name if name in spelled else name.partition(".")[0] for name in found]
        for name in heads:
            # The formula is evaluated on the cohort's rows, which may be fewer.
            outside: Any = self.names.get(name)
            is_table = isinstance(outside, np.ndarray | pd.Series | pd.DataFrame)
            if name not in spelled and is_table and np.shape(outside)[:1] == (len(frame),):
                raise InputError(f"{show(name)} is not a column of `data`. Make it one.")
        variables = list(dict.fromkeys(spelled[name] for name in heads if name in spelled))
        auxiliary, subset = self._auxiliary(frame), self._subset(frame)
        request = Request(
            frame,
            held,
            written,
            variables,
            self._further,
            auxiliary,
            subset,
            self.subject,
            cluster,
            in_model,
        )
        cohort = Cohort(self.sample, self.plates, request)
        warn_of_failures(frame, self.sample, self.plates, request.known, self.subject)
        cheap = frame[variables].iloc[cohort.positions].reset_index(drop=True)
        return cohort, [cheap.assign(**columns) for columns in cohort.costly_columns()]

    def _auxiliary(self, frame: pd.DataFrame) -> Matrix | None:
        parts = self._extra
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


class CodedCohort(NamedTuple):
    cohort: Cohort
    coded: Coded
    coder: ModelCoder
    completed: pd.DataFrame
    setting: Setting | None

    @property
    def new_rows(self) -> NewRows:
        graded = {k: v for k, v in self.cohort.graded.items() if k in self.coder.variables}
        completed = self.completed.assign(**self.cohort.numbers_behind())
        typical = percentiles(completed[self.coder.variables])
        for name, levels in graded.items():
            typical[name] = as_grades(typical[name], levels)
        return NewRows(self.coder, typical, graded=graded)


def _at_setting(
    coder: ModelCoder, coded: Coded, completed: pd.DataFrame, setting: Setting, cohort: Cohort
) -> Iterator[Variant]:
    varying = [*cohort.account.costly, setting.variable]
    for columns in setting.columns():
        try:
            changed = coder.changed(coded.columns.matrix, completed.assign(**columns), varying)
        except InputError as error:
            raise by_all_rows(setting.variable) from error
        yield Variant(*changed, coded.outcome, coded.extras)
