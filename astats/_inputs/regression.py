"""An estimate's model: its columns as the pool keeps them, their units, and the focus."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.names import named
from astats._base.types import Floats
from astats._base.wording import show, suggest
from astats._engine.designs.weighted.options import WeightedOptions
from astats._inputs.costly import Costly
from astats._inputs.formula.matrix import Matrix, find_columns, per_sd
from astats._inputs.outcome import family_of, levels_of, outcome_matrix
from astats._inputs.values.label_types import Binary, LabelType, Ordinal
from astats._twophase.estimands.groups import factors_of, level_name
from astats._twophase.estimands.regression import least_determined, too_few
from astats._twophase.estimate_rules import NEWEST
from astats._twophase.families import Family
from astats._twophase.model import Model
from astats._twophase.regression import regress, whitening_of
from astats._twophase.scales import is_ratio

_MOST_CHECKED = 200_000  # rows


class ModelInputs(NamedTuple):
    """What a table for an estimate has besides its columns."""

    costly: Costly
    family: Family
    columns: Matrix  # of the model, with no rows
    intercept: bool
    outcome: str
    outcome_levels: list[Any]  # of a known yes/no outcome or status

    @property
    def n_term_columns(self) -> int:
        """Of the pool's features. Those after them are the outcome's."""
        if self.costly.exposure:
            return 2 * len(self.columns.columns)
        return len(self.columns.columns)


class Coded(NamedTuple):
    """What either language makes of the data."""

    low: Matrix  # with the costly term at 0; with a costly outcome, simply the design matrix
    high: Floats | None  # with it at 1
    outcome: list[pd.Series]  # none if it is costly; for Cox, the time and the status
    intercept: bool  # The formula has one. A Cox model still has none.
    extras: Mapping[str, pd.DataFrame]  # by their name in a family, the columns that make each

    @property
    def has_constant(self) -> bool:
        return self.intercept and len(self.outcome) < 2

    def features(self, levels: Sequence[Any], ids: pd.Index) -> Floats:
        """As ``Model`` lays them out."""
        ones = np.ones((len(ids), int(self.has_constant)))
        parts = [ones, self.low.matrix]
        if self.high is not None:
            parts += [ones, self.high]
        return np.hstack([*parts, outcome_matrix(self.outcome, self.extras, levels, ids)])

    def named_columns(self) -> Matrix:
        """With no rows."""
        names, terms = self.low.columns, self.low.terms
        if self.has_constant:
            names, terms = [named("Intercept"), *names], ["", *terms]
        if not names:
            raise InputError("The formula has no terms. For a prevalence or a mean, write `y ~ 1`.")
        return Matrix(
            np.zeros((0, len(names))), names, terms, self.low.variables, self.low.compares
        )


def regression_of(
    coded: Coded,
    costly: Costly,
    outcome: str,
    asked_family: str | None,
    ids: pd.Index,
    levels: Sequence[Any] = (),
) -> tuple[Matrix, ModelInputs]:
    family = family_of(coded.outcome, coded.extras, costly.kind, outcome, asked_family)
    levels, columns = list(levels or levels_of(coded.outcome, family)), coded.named_columns()
    # Recruits are coded by these terms, in which the costly variable is a constant.
    names, own = list(columns.columns), costly.term.replace("`", "")
    terms = [":".join(part for part in parts_of(term) if part != own) for term in columns.terms]
    known = [" + ".join(map(str, parts.columns)) for parts in coded.extras.values()]
    known += [str(values.name) for values in coded.outcome]
    if costly.exposure:
        names, terms = 2 * names, 2 * terms
    names, terms = [*names, *known], [*terms, *known]
    if "stratum" in coded.extras:
        place = len(terms) - len(known) + list(coded.extras).index("stratum")
        terms[place] = f"C({terms[place]})"
    if levels and terms[-1]:
        terms[-1] = f"C({terms[-1]})"
    features = Matrix(coded.features(levels, ids), names, terms)
    return features, ModelInputs(costly, family, columns, coded.has_constant, outcome, levels)


def model_of(
    inputs: ModelInputs, features: Floats, options: WeightedOptions
) -> tuple[Model, list[str]]:
    """For the pool's rows; with what each effect is per."""
    costly, columns = inputs.costly, inputs.columns
    model = bare_model(inputs.family, columns, inputs.intercept)._replace(
        exposure=costly.exposure, two_valued=isinstance(costly.kind, Binary)
    )
    low, high = model.at_both_values(features)
    bought = np.flatnonzero((low != high).any(axis=0)).tolist()
    units = [cheap_unit(values) for values in low.T]
    for j in bought:
        units[j] = _costly_unit(low[:, j], high[:, j], costly.kind)
    model, per = with_units(model, columns, units, np.vstack([low[:1000], high[:1000]]))
    focus, *others = _focus(options.focus, model, bought, costly.name)
    partners = {j for own in (focus, *others) for j in _partners(model, own, low)}
    model = model._replace(focus=focus, partners=sorted({*partners, *others} - {focus}))
    _check_estimable(model, features, bought, columns)
    if options.width is not None and is_ratio(model.measure) and options.width <= 1:
        raise InputError(
            f"For a ratio, `width` is the interval's upper end over its lower, so it must be above "
            f"1, not {options.width:g}."
        )
    return model, per


def bare_model(family: Family, columns: Matrix, intercept: bool) -> Model:
    """With no focus or units yet."""
    return Model(
        family.key,
        columns.columns,
        intercept,
        exposure=True,
        two_valued=False,
        focus=0,
        units=[],
        rule_version=NEWEST,
        terms=columns.terms,
        extras=family.extras,
    )


def with_units(
    model: Model, columns: Matrix, units: list[tuple[float, str]], x: Floats
) -> tuple[Model, list[str]]:
    """``units`` are each column's own. A factor's levels and an interaction have better ones."""
    baselines: list[int] = []
    if model.family.has_intercept and not model.intercept:
        for factor in factors_of(model, x):
            if (
                np.isin(x[:, factor.columns], (0, 1)).all()
                and x[:, factor.columns].sum(1).min() == 1
            ):
                baselines += factor.columns
    for j, name in enumerate(model.names):
        if j in baselines:
            units[j] = 1.0, "group"
        elif name in columns.compares:
            units[j] = 1.0, columns.compares[name]
    parents = [_parents(name, model.names) for name in model.names]
    model = model._replace(units=[unit for unit, _ in units], parents=parents, baselines=baselines)
    return model, [words for _, words in units]


def parts_of(term: str) -> list[str]:
    """Of an interaction. A colon in brackets, or in `splines::ns`, is none of its own."""
    return re.split(r"(?<!:):(?!:)(?![^(\[]*[)\]])", term)


def cheap_unit(values: Floats) -> tuple[float, str]:
    low, high = values.min(), values.max()
    if low == high:
        return 1.0, ""
    if not ((values > low) & (values < high)).any():
        return float(high - low), f"{high:g} vs {low:g}"
    spread = float(values.std(ddof=1))
    return spread, per_sd(spread)


def _costly_unit(low: Floats, high: Floats, kind: LabelType) -> tuple[float, str]:
    alone = np.ptp(low) == np.ptp(high) == 0
    if isinstance(kind, Binary) and alone:
        return float(high[0] - low[0]), f"{kind.shown(1)} vs {kind.shown(0)}"
    if isinstance(kind, Ordinal) and alone:
        return 1.0, "level"
    if isinstance(kind, Binary) and set(np.unique([low, high])) <= {0, 1}:
        return 1.0, "1 vs 0"
    return math.nan, "SD"


def _parents(name: str, names: list[str]) -> list[int]:
    parts = parts_of(name)
    if len(parts) < 2 or not set(parts) <= set(names):
        return []
    return [names.index(part) for part in parts]


def _focus(
    asked: str | tuple[str, ...] | None, model: Model, bought: list[int], costly: str
) -> list[int]:
    """The coefficients to make precise. ``bought`` are those that hold the costly variable."""
    if asked is None:
        return (bought or model.effects)[:1]
    places = []
    for name in np.atleast_1d(asked).tolist():
        found = find_columns(name, model.names, model.terms)
        if not found and name == costly:
            found = bought[:1]
        if not found:
            raise InputError(
                f"`focus` must name terms or coefficients, and {show(name)} is none. "
                f"{suggest(name, model.names)}"
            )
        places += found
    return places


def _partners(model: Model, focus: int, x: Floats) -> list[int]:
    """Alone, a focus would starve its factor's other levels, and the groups of its interactions."""
    own = set(parts_of(model.terms[focus]))
    partners = [j for j, term in enumerate(model.terms) if own < set(parts_of(term))]
    for factor in factors_of(model, x):
        if focus in factor.columns:
            partners += [j for j in factor.columns if j != focus]
    return sorted(partners)


def _check_estimable(model: Model, features: Floats, bought: list[int], columns: Matrix) -> None:
    """What not even measuring everyone could estimate."""
    low, high = model.at_both_values(features)
    y = model.outcome(features, low[:, 0])
    check_full_rank(model, np.vstack([low, high]), np.vstack([y, y]))
    if not model.exposure or model.family.is_linear:
        return
    if problem := too_few(model, y):
        raise InputError(f"Not even every label would give an estimate: {problem}.")
    cheap = np.setdiff1d(np.arange(len(model.names)), bought)
    if len(y) > _MOST_CHECKED or not len(cheap):
        return
    fit = regress(model.family, low[:, cheap], y, np.ones(len(y)))
    if fit.finite:
        return
    name = model.names[cheap[least_determined(fit, low[:, cheap])]]
    cause = _group_with_one_outcome(model, low, y, columns) or (
        f"The term {show(name)} cannot be estimated: in the whole cohort, it separates the events "
        "from the other rows."
    )
    raise InputError(f"{cause} Merge its rare levels, or take it out of the formula.")


def check_full_rank(model: Model, x: Floats, y: Floats) -> None:
    constant = "constant"
    if "stratum" in model.extras:
        _, first, strata, _ = np.unique_all(model.family.extra("stratum", y, 0.0))
        x, constant = x - x[first][strata], "constant within strata"
    elif not model.family.has_intercept:
        x = x - x.mean(axis=0)
    root = np.asarray(np.linalg.qr(x, "r"))
    for j, name in enumerate(model.names):
        if whitening_of(root[:, : j + 1], np.ones(len(root))).shape[1] <= j:
            raise InputError(
                f"The term {show(name)} cannot be estimated: it is {constant}, or follows from the "
                "terms before it. Take it out of the formula."
            )


def _group_with_one_outcome(model: Model, x: Floats, y: Floats, columns: Matrix) -> str | None:
    for factor in factors_of(model, x):
        for level in range(len(factor.keys)):
            rows = factor.levels == level
            events = y[rows, -1] > 0
            if events.any() and not (events.all() and model.family.separates_by_events):
                continue
            name = level_name(model, factor, x, rows)
            compared = columns.compares.get(model.names[factor.columns[0]], "")
            if " vs " in compared and not x[rows][:, factor.columns].any():
                name += f", {show(compared.rpartition(' vs ')[2])},"
            if events.any():
                has = "only events"
            else:
                has = "no events"
            return (
                f"The term {show(factor.term)} cannot be estimated: in the whole cohort, {name} "
                f"has {has}, which separates it from the other rows."
            )
    return None
