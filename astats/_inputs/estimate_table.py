"""An estimate's formula and data, in Python, as what a pool is made from."""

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
from astats._inputs.coded_data import check_absent_label, check_roles
from astats._inputs.costly import (
    Costly,
    Use,
    check_not_auxiliary,
    in_model,
    probes_of,
    read_costlies,
    stored_costlies,
)
from astats._inputs.estimate_data import EstimateData, roles_of
from astats._inputs.estimate_pool import check_cheap_strata
from astats._inputs.features import first_features, stored_features
from astats._inputs.files.frames import as_frame
from astats._inputs.files.wanted import Wanted
from astats._inputs.formula import syntax
from astats._inputs.formula.coded import Coded
from astats._inputs.formula.coder import Coder
from astats._inputs.formula.computed import Expressions
from astats._inputs.formula.functions import with_functions
from astats._inputs.formula.matrix import Matrix
from astats._inputs.formula.model_coder import ModelCoder
from astats._inputs.formula.response import (
    cluster_in,
    evaluated,
    is_survival,
    outcome_parts,
    response_names,
)
from astats._inputs.new_rows import percentiles
from astats._inputs.sample import Sample
from astats._inputs.values.cleaning import cleaned
from astats._inputs.values.columns import as_feature, column, expanded
from astats._inputs.values.ids import subjects_of
from astats._inputs.values.meanings import meanings_of
from astats._twophase.layout import Probe


class EstimateCoder:
    """The first model at its probes, and the auxiliaries."""

    def __init__(
        self,
        sides: tuple[syntax.Parts, syntax.Parts | None],
        frame: pd.DataFrame,
        names: Mapping[str, Any],
        costly: Sequence[str],
        reserved: Collection[Any],
    ) -> None:
        (parts, extra), self._costly, self._names = sides, costly, with_functions(names)
        if extra and extra.has_dot and parts.has_dot:
            raise InputError("Only one of `formula` and `auxiliary` can have a dot.")
        named_there = extra.feature_names if extra else []
        check_not_auxiliary(costly, named_there)
        self._used = [*response_names(parts), *parts.feature_names, *named_there]
        frame = self._flat(frame)
        self.model = ModelCoder(parts, frame, names, [*reserved, *named_there])
        self.model.check_not_leaked(costly)
        self._auxiliaries, self.auxiliary_terms = None, list[str]()
        if extra:
            reserved = [*reserved, *response_names(parts), *costly, *self.model.variables]
            self._auxiliaries = Coder(extra, frame, self._names, reserved)
        outcome = [name for own in outcome_parts(parts) for name in own.names_in(own.label)]
        for name in costly:
            if response_names(parts).count(name) > outcome.count(name):
                raise costly_among_extras(name)
        known = [name for name in response_names(parts) if name in frame.columns]
        found = [*self.model.variables, *(self._auxiliaries.variables if self._auxiliaries else [])]
        self.term_variables = [name for name in dict.fromkeys(found) if name not in costly]
        self.variables = [n for n in dict.fromkeys([*known, *found]) if n not in costly]

    def uses(self, frame: pd.DataFrame) -> list[Use]:
        parts, found = self.model.parts, []
        names = ["time", "status"] if is_survival(parts.label) else ["outcome"]
        for name in self._costly:
            left = {
                part: str(own.label)
                for part, own in zip(names, outcome_parts(parts), strict=False)
                if name in own.names_in(own.label)
            }
            right, threshold, values = self.model.terms.factors_with(name), None, None
            if terms := [term for term in (*left.values(), *right) if term != name]:
                threshold = Expressions(syntax.expression(terms[0]), frame, self._names).threshold()
            if name in frame.columns:
                values = column(frame, name, "`costly`")
            part, meanings = next(iter(left), "outcome"), meanings_of(frame).get(name, {})
            found.append(Use(name, list(left.values()), part, right, threshold, values, meanings))
        return found

    def probes(self, costlies: Sequence[Costly]) -> list[Probe]:
        outcome = [str(own.label) for own in outcome_parts(self.model.parts)]
        return probes_of(costlies, [*self.model.terms.term_texts, *outcome])

    def fit(
        self,
        frame: pd.DataFrame,
        costlies: Sequence[Costly],
        probes: Sequence[Probe],
        *,
        impute: bool,
    ) -> tuple[Coded, Matrix | None]:
        self.costlies = in_model(costlies)
        self._probes = probes
        flat = self._flat(frame, warns=True)
        # Every class must be there for the coding to know it.
        turns = [np.arange(len(flat)) % own.kind.kind.n_probes for own in self.costlies]
        mixed = self._at(flat, turns)
        x, auxiliaries = self.model.fit(mixed, impute=impute), None
        self.typical = percentiles(mixed[self.model.variables])
        places, values = self.model.changed(x, self._at(flat, probes[0]), self._costly)
        x[:, places] = values
        if self._auxiliaries:
            auxiliaries = self._auxiliaries.fit(flat, impute=True, adjusters=True)
            self.auxiliary_terms = auxiliaries.terms
        return self._coded(x, flat), auxiliaries

    def apply(self, frame: pd.DataFrame, sample: Sample) -> Floats:
        """Any rows' columns, as the ``sample`` has them."""
        flat = self._flat(frame)
        coded = self._coded(self.model.x(self._at(flat, self._probes[0])), flat)
        features = stored_features(coded, sample, flat.index)
        if self._auxiliaries:
            return np.hstack([features, self._auxiliaries.apply(flat)])
        return features

    def values(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The cheap variables, as they are read."""
        flat = self._flat(frame)
        values = {str(name): as_feature(flat[name]) for name in self.variables}
        for coder in filter(None, [self.model.terms, self._auxiliaries]):
            values |= coder.values(flat)
        cheap = {name: own for name, own in values.items() if name not in self._costly}
        return pd.DataFrame(cheap, pd.RangeIndex(len(frame)))

    def _coded(self, x: Floats, flat: pd.DataFrame) -> Coded:
        first, *others = (self._at(flat, probe) for probe in self._probes)
        return self.model.coded(x, first, others, self._costly)

    def _at(self, flat: pd.DataFrame, levels: Sequence[Any]) -> pd.DataFrame:
        frame = flat.copy(deep=False)
        for costly, level in zip(self.costlies, levels, strict=True):
            frame[costly.name] = costly.at(np.broadcast_to(level, len(flat)))
        return frame

    def _flat(self, frame: pd.DataFrame, *, warns: bool = False) -> pd.DataFrame:
        """Cleaned, and with the costly variables blank."""
        blank = expanded(frame).copy(deep=False)
        for name in self._costly:
            blank[name] = np.nan
        quiet = self._used
        if warns:  # The terms warn of their own text, and a plain outcome is read as a label.
            parts = self.model.parts
            quiet = [*(str(own.label) for own in outcome_parts(parts)), *self.term_variables]
        return cleaned(blank, self._used, quiet)


def split_estimate(formula: Any, auxiliary: Any) -> tuple[syntax.Parts, syntax.Parts | None]:
    parts, extra = syntax.split_both(formula, auxiliary, survival=True, role="auxiliary")
    if parts.strata:
        raise no_strata()
    return parts, extra


def no_strata() -> InputError:
    return InputError(
        "An estimate has no strata after a bar. Put that variable among the terms, as a factor; "
        "in a Cox model, in `strata()`; or if its groups are many, name it as `cluster`."
    )


def costly_among_extras(name: str) -> InputError:
    return InputError(
        f"The costly variable {show(name)} is in `strata()`, `offset()` or the time of entry, "
        "which must be known for everyone. Buy it as a plain term, and then use "
        f"{code('fit.refit()')}."
    )


def estimate_data(
    formula: Any,
    data: Any,
    names: Mapping[str, Any],
    options: WeightedOptions,
    given: PoolOptions,
    *,
    carried: Collection[str] = (),
    for_study: bool = False,
    usual_types: Mapping[str, str] | None = None,
    earlier: Sample | None = None,
) -> tuple[EstimateData, EstimateCoder]:
    costly, (parts, extra) = options.variables, split_estimate(formula, given.auxiliary)
    roles, strata = roles_of(options, given, cluster_in(parts)), _strata_terms(given, costly)
    sides = [parts, *filter(None, [extra])]
    used = [*response_names(parts), *(n for side in sides for n in side.feature_names)]
    used += [name for own in strata or [] for name in own.names_in(own.label)]
    codes = [
        name for name in (*roles.codes, *carried) if isinstance(name, str) and name not in used
    ]
    wanted = [*used, *costly, *codes, *roles.columns, *syntax.dots(sides)]
    outcomes = parts.names_in(parts.label)
    frame = as_frame(
        data, Wanted(wanted, codes, syntax.factor_names(sides), costly, outcomes=outcomes)
    )
    for side in sides:
        syntax.check_quoted(side.text, frame.columns)
    subjects = subjects_of(frame, roles.subject, roles.id)
    for name in costly:
        if name not in frame.columns:
            check_absent_label(name, frame.columns)
    coder = EstimateCoder((parts, extra), frame, names, costly, roles.columns)
    check_roles(costly[0], coder.term_variables, [], roles.id, None)
    uses = coder.uses(frame)
    costlies = read_costlies(uses, frame, options, given.levels, usual_types, may_record=for_study)
    probes, ids = coder.probes(costlies), subjects.ids[subjects.owners]
    coded, auxiliaries = coder.fit(frame, costlies, probes, impute=given.missing == "impute")
    cheap = list(map(str, coder.variables))
    features, inputs = first_features(
        coded, costlies, probes, str(parts.label), options.family, ids, cheap, earlier
    )
    groups = None
    if strata is not None:
        flat, functions = cleaned(frame, used, used), with_functions(names)
        groups = [evaluated(own, flat, functions, "in `sampling_strata`") for own in strata]
    found = EstimateData(
        inputs, features, auxiliaries, frame, roles, subjects, groups, parts.text, cheap
    )
    return found, coder


def coder_for(
    sample: Sample,
    frame: pd.DataFrame,
    formula: Any,
    auxiliary: Any,
    names: Mapping[str, Any],
    impute: bool,
) -> EstimateCoder:
    """A study's coding again, from its stored variables."""
    costlies, reserved = stored_costlies(sample), sample.codebook.reserved
    sides, costly = split_estimate(formula, auxiliary), [own.name for own in costlies]
    coder = EstimateCoder(sides, frame, names, costly, reserved)
    coder.fit(frame, costlies, sample.pool.phase_one.layout.probes, impute=impute)
    return coder


def _strata_terms(given: PoolOptions, costly: list[str]) -> list[syntax.Parts] | None:
    written = given.sampling_strata
    if written is None:
        return None
    if isinstance(written, list | tuple) and all(isinstance(name, str) for name in written):
        written = " + ".join(f"`{name}`" for name in written) or "1"
    if not isinstance(written, str):
        raise InputError(
            '`sampling_strata` must be terms, such as `"rel + instit"`, or `"1"` for a simple '
            f"random sample; not {show(written)}."
        )
    check_cheap_strata(costly, written)
    crossed = syntax.split(written, need_label=False)
    plus = [own._replace(text="+") if own.text in ("*", ":") else own for own in crossed.features]
    return list(map(syntax.expression, syntax.added_terms(replace(crossed, features=plus))))
