"""Bayesian logistic models with Gaussian posteriors, averaged by their evidence.

A label updates every model by one rank-one moment match, at a cost that does not depend
on how many came before. The arrays are so small that the number of NumPy calls is the
cost, so all models move together, and in place. For the same reason constants are arrays,
and products use ``dot``: each saves a third of a call.
A probability p is handled as 2p - 1, since tanh is several times faster than expit.
"""

import copy
import math

import numpy as np
from scipy.linalg.lapack import dpotrf

from astats._learners import prior
from astats._learners.basis import Basis
from astats._types import Floats

# E sigmoid(N(a, v)) is close to sigmoid(a / sqrt(1 + v pi/8)). Coefficients are stored in
# units of sqrt(pi/8) logits, in which 2p - 1 is tanh(a sqrt(2/pi) / sqrt(1 + v)).
_UNIT = math.sqrt(math.pi / 8)
_PROBIT = np.array(2 / math.pi)
_SLOPES = np.array(-math.sqrt(_PROBIT)), np.array(math.sqrt(_PROBIT))  # by label
_ONE, _ABOVE_ONE = np.array(1.0), np.array(1 + 1e-12)


class Models:
    """Each posterior is its covariance, with its mean as one more column.

    ``_single`` is (2, 3, models), so that the many small models lie along the fast axis.
    ``_joint`` is (models, k, k + 1), on the constant and the principal components.
    """

    def __init__(self, basis: Basis, *, intercept: bool, prior_effect: float) -> None:
        singles, (weights, variances) = prior.singles(basis), prior.joints(basis)
        first = prior.INTERCEPT_VARIANCE if intercept else 0.0
        self._size, self._columns, self._split = basis.size, singles.columns, len(singles.columns)
        self._single = np.zeros((2, 3, self._split))
        self._single[0, 0], self._single[1, 1] = first * _UNIT**2, (singles.sds * _UNIT) ** 2
        self._single[1, 2] = singles.means * _UNIT
        self._shared = np.append(0, basis.columns["component"])
        k = len(self._shared)
        self._joint = np.zeros((len(weights), k, k + 1))
        self._joint[:, range(k), range(k)] = np.insert(variances, 0, first, axis=1) * _UNIT**2
        self._jitter = 1e-10 * np.eye(k)
        self.weights = np.concatenate([singles.weights, weights])
        self.weights *= prior_effect / self.weights.sum()
        self.weights[self._split - 1] = 1 - prior_effect

    @property
    def null_weight(self) -> float:
        return float(self.weights[self._split - 1])

    def without_null(self) -> "Models":
        models = copy.deepcopy(self)
        models.weights[self._split - 1] = 0
        models.normalise()
        return models

    def predictive(self, rows: Floats, offset: float = 0.0) -> tuple[Floats, Floats]:
        """By row and model, the predictive mean of 2p - 1, and its second moment."""
        single = self._single
        first, cross, intercept = single[0, 0], single[0, 1], single[0, 2]
        second, slope = single[1, 1], single[1, 2]
        x, z = rows.take(self._columns, axis=1), rows.take(self._shared, axis=1)
        moved = z @ self._joint
        mean = np.concatenate((x * slope + intercept, moved[:, :, -1].T), axis=1)
        variance = (x * second + (cross + cross)) * x + first
        variance = np.concatenate((variance, np.vecdot(moved[:, :, :-1], z).T), axis=1)
        shrink = _PROBIT / (variance + _ONE)
        mean *= np.sqrt(shrink)
        lean = np.tanh(mean + offset / 2 if offset else mean)
        squared = lean * lean
        # The delta method gives the variance within each model.
        variance *= shrink
        variance *= np.square(_ONE - squared)
        return lean, squared + variance

    def update(self, row: Floats, label: int, offset: float = 0.0, power: float = 1.0) -> None:
        """Take in one label, whose likelihood is raised to ``power``.

        The row's constant is taken to be 1, which is harmless where there is no intercept.
        """
        split, singles, joints = self._split, self._single, self._joint
        x, z = row.take(self._columns), row.take(self._shared)
        # Covariance times the row, with the logit's mean as the last element.
        single, joint = singles[1] * x + singles[0], z.dot(joints)
        mean = np.concatenate((single[2], joint[:, -1]))
        variance = np.concatenate((single[1] * x + single[0], joint[:, :-1].dot(z)))
        scale = _SLOPES[label] / np.sqrt(variance + _ONE)
        mean *= scale
        agreement = np.tanh(mean + (label - 0.5) * offset if offset else mean)
        likelihood = agreement + _ABOVE_ONE  # doubled, and never quite 0
        self.weights *= likelihood if power == 1 else likelihood**power
        # The log evidence's derivative in the logit's mean, and minus its second.
        slope = (_ONE - agreement) * scale
        if power != 1:
            slope *= power
        curvature = slope * scale * likelihood
        step = single * curvature[:split]
        np.negative(slope[:split], out=step[2])
        singles -= single[:2, None] * step
        step = joint * curvature[split:, None]
        np.negative(slope[split:], out=step[:, -1])
        joints -= joint[:, :-1, None] * step[:, None]

    def normalise(self) -> None:
        """Needed after a few dozen updates at the latest, and before the weights are used."""
        self.weights /= np.add.reduce(self.weights)

    def mean(self) -> Floats:
        """The posterior mean of each column's slope, in logits."""
        split = self._split
        slopes = np.bincount(self._columns, self.weights[:split] * self._single[1, 2], self._size)
        slopes[self._shared] = self.weights[split:].dot(self._joint[:, :, -1])
        return slopes / _UNIT

    def draw(self, rng: np.random.Generator) -> Floats:
        """One model by its weight, and its coefficients from its posterior, in logits."""
        cumulative = np.add.accumulate(self.weights)
        j = int(cumulative.searchsorted(rng.random() * cumulative.item(-1)))
        coefficients = np.zeros(self._size)
        if j >= self._split:
            posterior = self._joint[j - self._split]
            root = dpotrf(posterior[:, :-1] + self._jitter, lower=True)[0]
            drawn = posterior[:, -1] + root.dot(rng.standard_normal(len(root)))
            coefficients[self._shared] = drawn / _UNIT
            return coefficients
        (first, cross, intercept), (_, second, slope) = self._single[:, :, j].tolist()
        lean = cross / second if second else 0.0
        step = math.sqrt(second) * rng.standard_normal()
        rest = math.sqrt(max(first - lean * cross, 0)) * rng.standard_normal()
        coefficients[self._columns[j]] = (slope + step) / _UNIT
        coefficients[0] = (intercept + lean * step + rest) / _UNIT
        return coefficients

    def single_weights(self) -> Floats:
        """By column, the weight of the models that have it alone."""
        return np.bincount(self._columns, self.weights[: self._split], self._size).astype(float)

    def joint_means(self) -> list[tuple[float, Floats]]:
        """Each linear model's weight, and its mean slopes on the principal components."""
        weights = self.weights[self._split :].tolist()
        return list(zip(weights, self._joint[:, 1:, -1] / _UNIT, strict=True))
