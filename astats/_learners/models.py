"""Bayesian logistic models with Gaussian posteriors, averaged by their evidence.

A label updates every model by one rank-one moment match, at a cost that does not depend
on how many came before. All models move in a few array operations.
"""

import copy
import math

import numpy as np

from astats._learners import prior
from astats._learners.basis import Basis
from astats._types import Floats

_PROBIT = math.pi / 8  # E sigmoid(N(a, v)) is close to sigmoid(a / sqrt(1 + v pi/8)).


class Models:
    """Each posterior is its covariance with its mean as one more column.

    ``_single`` is (2, 3, models), so that the many small models lie along the fast axis.
    ``_joint`` is (models, k, k + 1), padded with columns that have no prior variance.
    """

    def __init__(self, basis: Basis, *, intercept: bool, null: bool) -> None:
        singles, joints = prior.singles(basis), prior.joints(basis)
        variance = prior.INTERCEPT_VARIANCE if intercept else 0.0
        self._size, self._columns = basis.size, singles.columns
        self._single = np.zeros((2, 3, len(singles.columns)))
        self._single[0, 0], self._single[1, 1] = variance, singles.sds**2
        self._single[1, 2] = singles.means
        k = 1 + max(len(model.columns) for model in joints)
        self._joint = np.zeros((len(joints), k, k + 1))
        self._joint[:, 0, 0] = variance
        self._blocks = np.zeros((len(joints), k), np.intp)
        for j, (columns, _, covariance) in enumerate(joints):
            own = slice(1, len(columns) + 1)
            self._blocks[j, own], self._joint[j, own, own] = columns, covariance
        self._all = np.concatenate([self._columns, self._blocks.ravel()])
        self._jitter = 1e-10 * np.eye(k)
        self.weights = np.concatenate([singles.weights, [model.weight for model in joints]])
        self._split = len(self._columns)
        self.weights[self._split - 1] = self.weights.sum() if null else 0.0
        self.weights /= self.weights.sum()

    @property
    def null_weight(self) -> float:
        return float(self.weights[self._split - 1])

    def without_null(self) -> "Models":
        models = copy.deepcopy(self)
        models.weights[self._split - 1] = 0
        models.weights /= models.weights.sum()
        return models

    def predictive(self, rows: Floats, offset: float = 0.0) -> tuple[Floats, Floats]:
        """By row and model: the probability of label 1, and the variance of its logit, shrunk."""
        single, split = self._single, self._split
        mean, variance = np.empty((2, len(rows), len(self.weights)))
        x = rows.take(self._columns, axis=1)
        mean[:, :split] = single[0, 2] + single[1, 2] * x
        variance[:, :split] = single[0, 0] + x * (2 * single[0, 1] + x * single[1, 1])
        x = rows.take(self._blocks, axis=1).transpose(1, 0, 2)
        moved = x @ self._joint
        mean[:, split:] = moved[:, :, -1].T
        variance[:, split:] = np.vecdot(moved[:, :, :-1], x).T
        shrink = 1 / (1 + _PROBIT * variance)
        return _sigmoid(mean * np.sqrt(shrink), offset), variance * shrink

    def update(self, row: Floats, label: int, offset: float = 0.0, power: float = 1.0) -> None:
        """Take in one label, whose likelihood is raised to ``power``."""
        split = self._split
        x, block = row.take(self._columns), row.take(self._blocks)
        # Covariance times the row, with the logit's mean as the last element.
        single = self._single[0] * row[0] + self._single[1] * x
        joint = (block[:, None] @ self._joint)[:, 0]
        mean = np.concatenate((single[2], joint[:, -1]))
        variance = np.concatenate(
            (single[0] * row[0] + single[1] * x, np.vecdot(joint[:, :-1], block))
        )
        scale = (1 + _PROBIT * variance) ** -0.5
        p = _sigmoid(mean * scale, offset)
        q = 1 - p
        # The first two derivatives of the log evidence in the logit's mean.
        slope = (power * scale) * (q if label else -p)
        curvature = slope * scale * (-p if label else q)
        likelihood = p if label else q
        self.weights *= likelihood if power == 1 else likelihood**power
        self.weights /= self.weights.sum()
        step = single * curvature[:split]
        step[2] = slope[:split]
        self._single += single[:2, None] * step
        step = joint * curvature[split:, None]
        step[:, -1] = slope[split:]
        self._joint += joint[:, :-1, None] * step[:, None]

    def mean(self) -> Floats:
        """The posterior mean of each column's slope. The constant's entry means nothing."""
        weights, split = self.weights, self._split
        joint = weights[split:, None] * self._joint[:, :, -1]
        slopes = np.concatenate((weights[:split] * self._single[1, 2], joint.ravel()))
        return np.bincount(self._all, slopes, self._size)

    def draw(self, rng: np.random.Generator) -> Floats:
        """One model by its weight, and its coefficients from its posterior."""
        cumulative = self.weights.cumsum()
        j = int(cumulative.searchsorted(rng.random() * cumulative[-1]))
        if j >= self._split:
            posterior = self._joint[j - self._split]
            root = np.linalg.cholesky(posterior[:, :-1] + self._jitter)
            drawn = posterior[:, -1] + root @ rng.standard_normal(len(root))
            return np.bincount(self._blocks[j - self._split], drawn, self._size)
        (first, cross, intercept), (_, second, slope) = self._single[:, :, j].tolist()
        lean = cross / second if second else 0.0
        step = math.sqrt(second) * rng.standard_normal()
        rest = math.sqrt(max(first - lean * cross, 0)) * rng.standard_normal()
        coefficients = np.zeros(self._size)
        coefficients[self._columns[j]] = slope + step
        coefficients[0] = intercept + lean * step + rest
        return coefficients

    def single_weights(self) -> Floats:
        """By column, the weight of the models that have it alone."""
        return np.bincount(self._columns, self.weights[: self._split], self._size)

    def joint_means(self) -> list[tuple[float, Floats]]:
        """Each joint model's weight, and its mean for every column."""
        means = zip(self._blocks, self._joint[:, :, -1], strict=True)
        slopes = [np.bincount(columns, mean, self._size) for columns, mean in means]
        return list(zip(self.weights[self._split :].tolist(), slopes, strict=True))


def _sigmoid(logits: Floats, offset: float) -> Floats:
    """By tanh, which is several times faster than expit; never quite 0 or 1."""
    if offset:
        logits += offset
    return np.asarray(0.5 + 0.4999999 * np.tanh(0.5 * logits))
