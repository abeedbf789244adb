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
from astats._core.streams import Purpose, stream
from astats._display.phrases import what_per
from astats._inputs.costly import mentions, stored_costlies
from astats._inputs.formula.matrix import find_columns
from astats._inputs.sample import Sample
from astats._planning.assumed import Assumed, Distribution, Drawing, drawn
from astats._twophase.estimands.regression import units_of
from astats._twophase.forms import in_form, out_of_form
from astats._twophase.members import Rows
from astats._twophase.regression import Fit, regress
from astats._twophase.scales import is_ratio

_UNITS = 20_000  # The pool is in random order, so these are a random sample.
_MOST_SHARE = 0.95


class Effect(NamedTuple):
    drawings: list[Drawing]
    words: str  # such as "a hazard ratio of 1.4 per SD of age"
    cohort_power: float  # with everyone measured


class _Expected(NamedTuple):
    """The model, fitted to the possible rows of the first units."""

    fit: Fit
    values: Floats  # by possibility, row and column
    chances: Floats  # by possibility and unit
    rows: Rows


def with_effect(
    sample: Sample, assumed: Assumed, distributions: list[Distribution], alpha: float, seed: int
) -> Effect:
    model = sample.pool.phase_one.model
    assert assumed.effect_size is not None
    wanted, focus = _coefficient(sample, assumed.effect_size), model.focus
    (unit, per), j = _unit(sample, assumed), _tilted(sample)
    drawings = [own.drawing(sample) for own in distributions]
    others = drawn(drawings, stream(seed, Purpose.SIMULATION))  # Of these, one draw will do.
    null = _expected(sample, drawings[j], j, others)
    direction = _direction(sample, distributions[j], j, others, null.fit)

    def unit_in(expected: _Expected) -> float:
        if unit is not None:
            return unit
        weights = expected.rows.by_row(expected.chances, axis=1).ravel()
        return float(units_of(model, expected.values.reshape(len(weights), -1), weights)[focus])

    @cache
    def shortfall(share: float) -> float:
        expected = _expected(sample, distributions[j].drawing(sample, direction, share), j, others)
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
    drawings[j] = distributions[j].drawing(sample, direction, brentq(shortfall, 0, end, xtol=1e-4))
    return Effect(
        drawings, words, _cohort_power(sample, _expected(sample, drawings[j], j, others), alpha)
    )


def _tilted(sample: Sample) -> int:
    """The costly variable that is in the focus's term, or else in the outcome."""
    model, costlies = sample.pool.phase_one.model, stored_costlies(sample)
    places = [j for j, own in enumerate(costlies) if mentions(own.name, model.terms[model.focus])]
    return [*places, *(j for j, own in enumerate(costlies) if own.role != "exposure"), 0][0]


def _coefficient(sample: Sample, effect_size: float) -> float:
    model, layout = sample.pool.phase_one.model, sample.pool.phase_one.layout
    name = show(model.names[model.focus])
    if model.measure != model.family.effect or model.has_no_terms:
        raise InputError(f"This model estimates a {model.measure}, and so has no `effect_size`.")
    if model.outcome_known and model.focus not in layout.costly:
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


def _rows_at(sample: Sample, values: Floats, j: int, others: Floats) -> tuple[Floats, Rows]:
    """With variable j at these ``values``, which are by possibility and for the first units."""
    phase_one, (n_possible, n_units) = sample.pool.phase_one, values.shape
    labels = np.tile(others[:n_units], (n_possible, 1, 1))
    rows = phase_one.counted.of(np.arange(n_units))
    labels[..., j] = values
    return phase_one.rows_at(rows, rows.by_row(labels, axis=1)), rows


def _expected(sample: Sample, drawing: Drawing, j: int, others: Floats) -> _Expected:
    model = sample.pool.phase_one.model
    labels, chances = drawing.possible(np.arange(min(len(others), _UNITS)))
    values, rows = _rows_at(sample, labels, j, others)
    x, y = np.hsplit(values.reshape(-1, values.shape[-1]), [model.size])
    fit = regress(model.family, x, y, rows.by_row(chances, axis=1).ravel(), tolerance=1e-3)
    return _Expected(fit, values, chances, rows)


def _on_focus(sample: Sample, fit: Fit, values: Floats, rows: Rows) -> Floats:
    """The influences, by possibility and unit."""
    model = sample.pool.phase_one.model
    x, y = np.split(values, [model.size], axis=-1)
    return rows.summed(fit.influences(x, y, [model.focus])[..., 0], axis=1)


def _direction(sample: Sample, own: Distribution, j: int, others: Floats, null: Fit) -> Floats:
    """How a unit's influence on the focus rises with its label, less what the auxiliaries tell."""
    kind = sample.pool.phase_one.layout.kinds[j]
    values = in_form(
        own.drawing(sample).possible(np.arange(min(len(others), _UNITS)))[0], kind.form
    )
    ends = out_of_form(values.mean() + values.std() * np.array([-1.0, 1.0]), kind.form)
    if kind.type == "nominal":
        ends = np.array([0.0, kind.n_levels - 1])
    low, high = _on_focus(
        sample, null, *_rows_at(sample, np.outer(ends, np.ones(len(others))), j, others)
    )
    direction, proxy = standardised(high - low), own.signal(sample)
    if own.r_squared and abs(overlap := (direction * proxy).mean()) < 0.99:
        return standardised(direction - overlap * proxy)
    return direction


def _cohort_power(sample: Sample, expected: _Expected, alpha: float) -> float:
    fit, values, chances, rows = expected
    variance = (chances * np.square(_on_focus(sample, fit, values, rows))).sum()
    z = fit.coefficients[sample.pool.phase_one.model.focus] / math.sqrt(
        variance * chances.sum() / sample.pool.size
    )
    return float(ndtr(z + ndtri(alpha / 2)) + ndtr(-z + ndtri(alpha / 2)))
