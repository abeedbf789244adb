"""Which models the mixture averages, and what it believes of them before any label.

Sizes are in logits. The weights are scaled to sum to 1 over the models that apply.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from astats._base.types import Floats, Ints
from astats._engine.learners.basis import Basis

INTERCEPT_VARIANCE = 1.5
STRATUM_VARIANCE = 0.5  # of a stratum's logit around the pool's

# One column alone: the family's weight, and the slope's prior mean and sd. Half of the
# weight goes to each sign of the mean, as an effect near zero is not worth betting on.
ALONE = {
    "linear": (0.30, 0.55, 0.25),
    "square": (0.11, 0.40, 0.20),
    "product": (0.05, 0.50, 0.25),
    "radius": (0.015, 0.0, 0.60),
    "bump": (0.065, 0.0, 2.0),
}
# All features, linear: the weight, the prior sd of the logit over the pool, and whether they
# are whitened. Equal priors on the features favour what they share; whitening, their contrasts.
TOGETHER = ((0.20, 0.55, False), (0.20, 1.0, False), (0.075, 0.8, True))
MOST_STEERING_COLUMNS = 96  # of the models of one column, that steer a stage

# For odds ratios, per SD. One column alone: weight, mean and sd. All columns: weight and sd.
SLOPE_ALONE = ((0.7, 0.5, 0.25), (0.2, 1.1, 0.5))
SLOPES_TOGETHER = ((0.1, 1.2), (0.9, 0.4))


def adjuster_variance(adjusters: int) -> float:
    """Per SD. Beyond four, they share a variance of 2 in the logit."""
    return 2 / max(adjusters, 4)


class Singles(NamedTuple):
    """Models of an intercept and one column, as parallel arrays."""

    columns: Ints
    weights: Floats
    means: Floats
    sds: Floats


class Joints(NamedTuple):
    """Models of an intercept and the same several columns, whose slopes have mean zero."""

    columns: Ints
    weights: Floats
    variances: Floats  # by model and column


class Prior(NamedTuple):
    size: int  # of a row, with its constant
    singles: Singles
    joints: Joints


def any_effect(basis: Basis) -> Prior:
    models = []
    for family, (weight, mean, sd) in ALONE.items():
        columns, signs = basis.columns[family].tolist(), [1, -1]
        if not mean:
            signs = [0]
        for sign in signs:
            models += [(j, weight / len(columns) / len(signs), sign * mean, sd) for j in columns]
    variances = []
    for _, sd, whitened in TOGETHER:
        if whitened:
            shape = 1 / (basis.variances + 0.05)
        else:
            shape = np.ones(len(basis.variances))
        variances.append(
            sd**2 * shape * (basis.variances + 1) / max(float(shape @ basis.variances), 0.1)
        )
    weights = np.array([model[0] for model in TOGETHER])
    joints = Joints(basis.columns["component"], weights, np.array(variances))
    return Prior(basis.size, _singles(models), joints)


def odds_ratios(columns: int, side: int) -> Prior:
    """A one-sided test keeps a little weight on the other side, for the sake of its interval."""
    places, signs = range(1, columns + 1), [1, -1]
    if side:
        signs = [side]
    models = [
        (j, weight / columns / len(signs), sign * mean, sd)
        for weight, mean, sd in SLOPE_ALONE
        for sign in signs
        for j in places
    ]
    weights, sds = np.array(SLOPES_TOGETHER).T
    if columns == 1:
        weights, sds = weights[:1], sds[:1]
    variances = np.repeat(sds[:, None] ** 2, columns, axis=1)
    return Prior(columns + 1, _singles(models), Joints(np.array(places), weights, variances))


def _singles(models: Sequence[tuple[int, float, float, float]]) -> Singles:
    """The last model is that of no effect: its slope is surely zero, and it has no weight yet."""
    return Singles(*map(np.array, zip(*models, (0, 0, 0, 0), strict=True)))
