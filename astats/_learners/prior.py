"""Which models the mixture averages, and what it believes of them before any label.

docs/method.md has this as a table. Sizes are in logits, for one standard deviation.
"""

from typing import NamedTuple

import numpy as np

from astats._learners.basis import Basis
from astats._types import Floats, Ints

INTERCEPT_VARIANCE = 1.5

# One column alone: the family's weight, and the slope's prior mean and sd. Half of the
# weight goes to each sign of the mean, as an effect near zero is not worth betting on.
ALONE = {
    "linear": (0.30, 0.65, 0.30),
    "square": (0.11, 0.40, 0.20),
    "product": (0.05, 0.50, 0.25),
    "radius": (0.015, 0.0, 0.60),
    "bump": (0.035, 0.0, 2.0),
}
# Many columns together: the weight, and the prior sd of the logit over the pool.
TOGETHER = {
    "modest": (0.20, 0.55),
    "strong": (0.20, 1.0),
    "whitened": (0.075, 0.8),
    "smooth": (0.015, 0.9),
}


class Singles(NamedTuple):
    """Models of an intercept and one column, as parallel arrays."""

    columns: Ints
    weights: Floats
    means: Floats
    sds: Floats


class Joint(NamedTuple):
    """A model of an intercept and several columns, with prior mean zero."""

    columns: Ints
    weight: float
    covariance: Floats


def singles(basis: Basis) -> Singles:
    """The last model is that of no effect: its slope is surely zero."""
    parts = []
    for family, (weight, mean, sd) in ALONE.items():
        columns = basis.columns[family]
        signs = (1, -1) if mean else (0,)
        share = weight / max(len(columns) * len(signs), 1)
        parts += [(columns, *np.outer([share, s * mean, sd], np.ones(len(columns)))) for s in signs]
    parts.append((np.zeros(1, np.intp), *np.zeros((3, 1))))
    return Singles(*map(np.concatenate, zip(*parts, strict=True)))


def joints(basis: Basis) -> list[Joint]:
    """Linear models live on the principal components; the smooth one is a Nystrom process."""
    variances = basis.variances
    components = np.diag(variances / (variances + 1))
    # Equal priors on the features favour what they share; whitening, their contrasts.
    ridge = (basis.columns["component"], components, np.diag(variances + 1))
    shapes = {
        "modest": ridge,
        "strong": ridge,
        "whitened": (*ridge[:2], np.diag((variances + 1) / (variances + 0.05))),
        "smooth": (
            basis.columns["bump"],
            basis.bump_covariance,
            np.linalg.inv(basis.kernel + 0.01 * np.eye(len(basis.kernel))),
        ),
    }
    models = []
    for name, (weight, sd) in TOGETHER.items():
        columns, spread, shape = shapes[name]
        models.append(Joint(columns, weight, shape * sd**2 / max((spread * shape).sum(), 0.1)))
    return models
