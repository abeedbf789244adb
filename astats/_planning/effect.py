"""Gives a plan's costly variable a real effect.

The variable is tilted toward the rows in which a higher value would raise the focus's coefficient.
For a costly outcome, that adds the focus to its linear predictor. For a costly exposure, it is the
first-order form of weighting its distribution by the likelihood of the row's known outcome. The
tilt is scaled until the whole cohort's coefficient is right on average.
"""

import math
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from astats._base import checks as check
from astats._base.arrays import standardised
from astats._base.errors import InputError
from astats._base.types import Floats
from astats._base.wording import show
from astats._display.phrases import what_per
from astats._inputs.formula.matrix import find_columns
from astats._inputs.sample import Sample
from astats._planning.assumed import Assumed, Drawing, proxy_of
from astats._twophase.estimands.regression import Expected
from astats._twophase.forms import in_form
from astats._twophase.regression import Fit, regress
from astats._twophase.scales import is_ratio

_ROWS = slice(20_000)  # The pool is in random order, so these are a random sample.
_MOST_SHARE = 0.95


class Effect(NamedTuple):
    drawing: Drawing
    words: str  # such as "a hazard ratio of 1.4 per SD of age"
    cohort_power: float  # with everyone measured


def with_effect(sample: Sample, assumed: Assumed, alpha: float) -> Effect:
    model = sample.pool.model
    assert model is not None and assumed.effect_size is not None
    wanted, focus = _coefficient(sample, assumed.effect_size), model.focus
    unit, per = _unit(sample, assumed)
    null = _expected(sample, assumed.drawing(sample))
    direction = _direction(sample, assumed, null.fit)

    def unit_in(expected: Expected) -> float:
        if unit is not None:
            return unit
        spreads = np.sqrt(np.atleast_2d(np.cov(expected.x.T, aweights=expected.weights)).diagonal())
        units = np.where(np.isnan(model.units), spreads, model.units)
        parents = model.parents[focus] if model.parents else ()
        return float(units[list(parents) or [focus]].prod())

    @cache
    def shortfall(share: float) -> float:
        expected = _expected(sample, assumed.drawing(sample, direction, share))
        return float(expected.fit.coefficients[focus] * unit_in(expected) - wanted)

    words = f"{model.measure} of {assumed.effect_size:g} {what_per(model.names[focus], per)}"
    words = f"{'an' if words[0] in 'aeiou' else 'a'} {words}"
    toward = -math.copysign(1, shortfall(0) * unit_in(null))
    far = (toward * share for share in (0.2, 0.5, 0.8, _MOST_SHARE))
    if (end := next((s for s in far if shortfall(s) * shortfall(0) <= 0), None)) is None:
        raise InputError(
            f"No costly variable with this mean, SD and `r_squared` gives {words} in this cohort. "
            "Check `effect_size` and `per`."
        )
    drawing = assumed.drawing(sample, direction, brentq(shortfall, 0, end, xtol=1e-4))
    return Effect(drawing, words, _cohort_power(sample, _expected(sample, drawing), alpha))


def _coefficient(sample: Sample, effect_size: float) -> float:
    model = sample.pool.model
    assert model is not None
    low, high = (values[:, model.focus] for values in model.at_both_values(sample.pool.features))
    name = show(model.names[model.focus])
    if model.measure != model.family.effect:
        raise InputError(f"This model estimates a {model.measure}, and so has no `effect_size`.")
    if model.exposure and (low == high).all():
        raise InputError(
            f"`effect_size` is of the focus, and the effect of {name} is already in the data. Let "
            "`focus` name a term with the costly variable."
        )
    if not is_ratio(model.measure):
        return effect_size
    if effect_size <= 0:
        raise InputError(
            f"`effect_size` is the {model.measure} itself, such as 1.4 or 0.7. It must be above 0, "
            f"not {effect_size:g}."
        )
    return math.log(effect_size)


def _unit(sample: Sample, assumed: Assumed) -> tuple[float | None, str]:
    """What the effect is per, unless that is the model's own unit; and that in words."""
    model, per = sample.pool.model, assumed.per
    assert model is not None
    own, name = sample.codebook.per[model.focus], model.names[model.focus]
    if per is None:
        return None, own
    if " vs " in own or own == "group":
        raise InputError(
            f"{show(name)} compares two groups, so its effect has no unit. Leave out `per`."
        )
    if isinstance(per, Mapping | pd.Series):
        named = [find_columns(str(key), model.names, list(model.terms)) for key in dict(per)]
        if named != [[model.focus]]:
            raise InputError(f"`per` must be a number, or name the focus, {show(name)}, alone.")
        (per,) = dict(per).values()
    if check.number("per", per) == 0:
        raise InputError("`per` must not be 0.")
    return float(per), f"{per:g}"


def _expected(sample: Sample, drawing: Drawing) -> Expected:
    model, possible = sample.pool.model, drawing.possible(_ROWS)
    assert model is not None
    parts = model.rows(sample.pool.features[_ROWS], _in_form(possible.values, sample))
    x, y = (
        np.broadcast_to(part, (*possible.chances.shape, part.shape[-1])).reshape(-1, part.shape[-1])
        for part in parts
    )
    weights = possible.chances.ravel()
    return Expected(regress(model.family, x, y, weights, tolerance=1e-3), x, y, weights)


def _direction(sample: Sample, assumed: Assumed, null: Fit) -> Floats:
    """How a row's influence on the focus rises with its label, less what the auxiliaries tell."""
    pool, model = sample.pool, sample.pool.model
    assert model is not None
    values = _in_form(assumed.drawing(sample).possible(_ROWS).values, sample)
    ends = values.mean() + values.std() * np.array([[-1.0], [1.0]]) * np.ones(len(pool.features))
    x, y = model.rows(pool.features, ends)
    influences = null.influences(x.__matmul__, y, [model.focus])[..., 0]
    direction, proxy = standardised(influences[1] - influences[0]), proxy_of(pool)
    if assumed.r_squared and abs(overlap := (direction * proxy).mean()) < 0.99:
        return standardised(direction - overlap * proxy)
    return direction


def _cohort_power(sample: Sample, expected: Expected, alpha: float) -> float:
    model, (fit, x, y, weights) = sample.pool.model, expected
    assert model is not None
    variance = weights @ np.square(fit.influences(x.dot, y, [model.focus])[:, 0])
    z = fit.coefficients[model.focus] / math.sqrt(variance * weights.sum() / sample.pool.size)
    return float(ndtr(z + ndtri(alpha / 2)) + ndtr(-z + ndtri(alpha / 2)))


def _in_form(values: Floats, sample: Sample) -> Floats:
    form = sample.codebook.form
    return in_form(values, form[1] if form else None)
