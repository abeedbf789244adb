"""Which models the mixture averages, and what it believes of them before any label.

docs/method.md has this as a table. Sizes are in logits.
"""

from typing import NamedTuple

import numpy as np

from astats._learners.basis import Basis
from astats._types import Floats, Ints

INTERCEPT_VARIANCE = 1.5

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


class Singles(NamedTuple):
    """Models of an intercept and one column, as parallel arrays."""

    columns: Ints
    weights: Floats
    means: Floats
    sds: Floats


def singles(basis: Basis) -> Singles:
    """The last model is that of no effect: its slope is surely zero, and it has no weight yet."""
    models = []
    for family, (weight, mean, sd) in ALONE.items():
        columns, signs = basis.columns[family].tolist(), (1, -1) if mean else (0,)
        for sign in signs:
            models += [(j, weight / len(columns) / len(signs), sign * mean, sd) for j in columns]
    return Singles(*map(np.array, zip(*models, (0, 0, 0, 0), strict=True)))


def joints(basis: Basis) -> tuple[Floats, Floats]:
    """The linear models' weights, and their slopes' variances on the principal components."""
    variances = []
    for _, sd, whitened in TOGETHER:
        shape = 1 / (basis.variances + 0.05) if whitened else np.ones(len(basis.variances))
        variances.append(sd**2 * shape * (basis.variances + 1) / max(shape @ basis.variances, 0.1))
    return np.array([model[0] for model in TOGETHER]), np.array(variances)
