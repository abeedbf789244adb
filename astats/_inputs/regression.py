"""An estimate's model: what its effects are per, its focus, and whether it can be estimated."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from astats._base.errors import InputError
from astats._base.types import Floats
from astats._base.wording import show, suggest
from astats._engine.designs.weighted.options import WeightedOptions
from astats._inputs.costly import Costly, in_model, mentions
from astats._inputs.estimable import aliased_in, check_separation
from astats._inputs.features import ModelInputs
from astats._inputs.formula.matrix import Matrix, find_columns, parts_of, per_sd
from astats._inputs.values.label_types import Binary, Ordinal
from astats._twophase.estimands.groups import factors_of
from astats._twophase.families import Family
from astats._twophase.model import RULE, Model
from astats._twophase.scales import is_ratio

Unit = tuple[float, str]  # with its words
ESTIMATED: Unit = math.nan, "SD"
_SOME_CELLS, _CHUNK_CELLS = 1_000_000, 2_000_000


def model_of(
    inputs: ModelInputs, features: Floats, options: WeightedOptions
) -> tuple[Model, list[str]]:
    """For these rows' features; with what each effect is per."""
    layout, costlies, size = inputs.layout, in_model(inputs.costlies), len(inputs.columns.columns)
    model = bare_model(inputs.family, inputs.columns, inputs.intercept)._replace(
        outcome_known=inputs.family.is_regression and max(layout.costly, default=0) < size,
        two_valued=all(isinstance(own.kind, Binary) for own in costlies),
    )
    n_some = min(max(_SOME_CELLS // len(layout.probes) // layout.width, 100), 2000)
    some = np.array(list(layout.at_probes(features[:n_some])))[..., :size]
    bought = [j for j in layout.costly if j < size]
    units = [cheap_unit(values) for values in features[:, :size].T]
    for j in bought:
        own = [costly for costly in costlies if mentions(costly.name, model.terms[j])]
        units[j] = _costly_unit(some[..., j], own)
    model, per = with_units(
        model, inputs.columns, units, some.reshape(-1, some.shape[-1]), features.T.__getitem__
    )

    def chunks() -> Iterable[Floats]:
        for start in range(0, len(features), step := _CHUNK_CELLS // layout.width):
            yield from layout.at_probes(features[start : start + step])

    model = model._replace(aliased=aliased_in(model, chunks))
    focus, *others = _focus(options.focus, model, bought, costlies)
    partners = {
        j
        for own in (focus, *others)
        for j in _partners(model, own, some.reshape(-1, some.shape[-1]))
    }
    partners = {*partners, *others} - {focus, *model.aliased}
    model = model._replace(focus=focus, partners=sorted(partners))
    if model.outcome_known and not model.family.is_linear:
        y = features[:, np.array([layout.place(column) for column in range(size, layout.width)])]
        check_separation(model, features[:, :size], y, bought, inputs.columns)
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
        outcome_known=True,
        two_valued=False,
        focus=0,
        units=[],
        rule_version=RULE,
        terms=columns.terms,
        extras=family.extras,
    )


def with_units(
    model: Model, columns: Matrix, units: list[Unit], some: Floats, column: Callable[[int], Floats]
) -> tuple[Model, list[str]]:
    """``units`` are each column's own. A factor's levels and an interaction have better ones.

    ``some`` are rows of the design matrix, and ``column`` gives a cheap column for all rows.
    """
    baselines = _baselines(model, some)
    parents = [_parents(name, model.names) for name in model.names]
    nests = _nests(model, units, parents, some)
    for nest in nests:
        unit = ESTIMATED
        if ESTIMATED not in [units[j] for j in nest]:
            unit = cheap_unit(np.sum([column(j) for j in nest], axis=0))
        for j in nest:
            units[j] = unit
    for j, name in enumerate(model.names):
        if j in baselines:
            units[j] = 1.0, "group"
        elif name in columns.compares:
            units[j] = 1.0, columns.compares[name]
    numbers, words = zip(*units, strict=True)
    model = model._replace(units=list(numbers), parents=parents, baselines=baselines, nests=nests)
    return model, list(words)


def cheap_unit(values: Floats) -> Unit:
    low, high = values.min(), values.max()
    if low == high:
        return 1.0, ""
    if not ((values > low) & (values < high)).any():
        return float(high - low), f"{high:g} vs {low:g}"
    spread = float(values.std(ddof=1))
    return spread, per_sd(spread)


def _costly_unit(values: Floats, costlies: Sequence[Costly]) -> Unit:
    """``values`` are by probe and row."""
    kinds = [own.kind for own in costlies]
    alone = len(kinds) == 1 and not np.ptp(values, axis=1).any()
    if alone and isinstance(kinds[0], Binary):
        step = next(float(own - values[0, 0]) for own in values[:, 0] if own != values[0, 0])
        return step, f"{kinds[0].shown(1)} vs {kinds[0].shown(0)}"
    if alone and isinstance(kinds[0], Ordinal):
        return 1.0, "level"
    if all(own.kind.has_classes for own in kinds) and np.isin(values, (0, 1)).all():
        return 1.0, "1 vs 0"
    return ESTIMATED


def _baselines(model: Model, x: Floats) -> list[int]:
    if not model.family.is_regression:
        return list(range(model.size))
    found: list[int] = []
    for factor in (
        factors_of(model, x) if model.family.has_intercept and not model.intercept else []
    ):
        own = x[:, factor.columns]
        if np.isin(own, (0, 1)).all() and own.sum(axis=1).min() == 1:
            found += factor.columns
    return found


def _parents(name: str, names: list[str]) -> list[int]:
    parts = parts_of(name)
    if len(parts) < 2 or not set(parts) <= set(names):
        return []
    return [names.index(part) for part in parts]


def _nests(model: Model, units: list[Unit], parents: list[list[int]], x: Floats) -> list[list[int]]:
    """As in sex / age, whose columns are each the number in one level, and 0 in the others."""
    nests = []
    for term in dict.fromkeys(model.terms):
        columns = [j for j, own in enumerate(model.terms) if own == term]
        slopes = [j for j, (_, words) in enumerate(units) if words.startswith("SD")]
        alone = [model.names[j] for j in slopes if model.names[j] in parts_of(term)]
        is_nested = len(parts_of(term)) > 1 and not alone and not any(parents[j] for j in columns)
        has_slopes = len(columns) > 1 and not set(columns).isdisjoint(slopes)
        if is_nested and has_slopes and np.count_nonzero(x[:, columns], axis=1).max() == 1:
            nests.append(columns)
    return nests


def _focus(
    asked: str | tuple[str, ...] | None, model: Model, bought: list[int], costlies: Sequence[Costly]
) -> list[int]:
    """The coefficients to make precise. ``bought`` are those that hold a costly variable."""
    bought = [j for j in bought if j not in model.aliased]
    if asked is None and not model.family.is_regression:
        return list(range(model.size))
    if asked is None:
        return (bought or model.effects)[:1]
    places = []
    for name in np.atleast_1d(asked).tolist():
        found = find_columns(name, model.names, model.terms)
        if not found and name in [own.name for own in costlies]:
            found = [j for j in bought if mentions(name, model.terms[j])][:1]
        if not (found := [j for j in found if j not in model.aliased]):
            raise InputError(
                f"`focus` must name terms or coefficients that can be estimated, and {show(name)} "
                f"is none. {suggest(name, model.names)}"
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
