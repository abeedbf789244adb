"""Bayesian logistic models with Gaussian posteriors, averaged by their evidence.

Let a model's coefficients be N(m, S), and x a row. The row's logit is then N(a, v), with
a = x'm and v = x'Sx. Write a label as a sign, y = +1 or -1. By the probit approximation
(MacKay, 1992),

    (1)  E y = tanh(c a),  with c = sqrt(2/pi) / sqrt(1 + v),

in units of sqrt(pi/8) logits. Seeing y multiplies the model's weight by Z = (1 + y E y) / 2,
and matching the posterior's first two moments gives

    (2)  m += g Sx,         with g =  d log Z / da    = y c (1 - y E y),
    (3)  S -= h Sx (Sx)',   with h = -d2 log Z / da2  = y c g (1 + y E y).

The arrays are so small that the number of NumPy calls is the cost. So all models of a kind
move together and in place, constants are arrays, and a posterior is stored as [S | m]: one
product then gives Sx and a, and one outer product makes both updates.
"""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf

from astats._base.types import Floats
from astats._engine import tuning
from astats._engine.learners import prior

_UNIT = math.sqrt(math.pi / 8)
_PROBIT = np.array(2 / math.pi)
_SIGNED_ROOTS = np.array(-math.sqrt(_PROBIT)), np.array(math.sqrt(_PROBIT))  # y sqrt(2/pi)
_ONE, _ABOVE_ONE = np.array(1.0), np.array(1 + 1e-12)
SURE = 1e-3  # no prediction is nearer to 0 or 1, so one surprise cannot ruin the evidence


class Bet(NamedTuple):
    bet: float  # that a pair's first row is the event, given that exactly one is
    first: float  # each row's chance of the event
    second: float


def _expit(logit: float) -> float:
    return (1 + math.tanh(logit / 2)) / 2


class _Singles:
    """Models of an intercept and one column. [S | m] is (2, 3, models): models run fastest."""

    def __init__(self, priors: prior.Singles, intercept_variance: float) -> None:
        self.columns = priors.columns
        self.state = np.zeros((2, 3, len(self.columns)))
        self.state[0, 0] = intercept_variance * _UNIT**2
        self.state[1, 1], self.state[1, 2] = (priors.sds * _UNIT) ** 2, priors.means * _UNIT

    def logits(self, rows: Floats) -> tuple[Floats, Floats]:
        """a and v, by row and model."""
        s, x = self.state, rows.take(self.columns, axis=1)
        return x * s[1, 2] + s[0, 2], (x * s[1, 1] + (s[0, 1] + s[0, 1])) * x + s[0, 0]

    def project(self, row: Floats) -> tuple[Floats, Floats, Floats]:
        """[Sx | a], a and v. The row's constant is taken to be 1, as in ``logits``."""
        x = row.take(self.columns)
        product = self.state[1] * x + self.state[0]
        return product, product[2], product[1] * x + product[0]

    def move(self, product: Floats, g: Floats, h: Floats) -> None:
        step = product * h
        np.negative(g, out=step[2])
        self.state -= product[:2, None] * step

    def draw(self, j: int, coefficients: Floats, rng: np.random.Generator) -> None:
        (first, cross, intercept), (_, second, slope) = self.state[:, :, j].tolist()
        # of the intercept on the slope
        if second:
            regression = cross / second
        else:
            regression = 0.0
        step = math.sqrt(second) * rng.standard_normal()
        rest = math.sqrt(max(first - regression * cross, 0)) * rng.standard_normal()
        coefficients[self.columns[j]] = (slope + step) / _UNIT
        coefficients[0] = (intercept + regression * step + rest) / _UNIT


class _Joints:
    """Models of the constant and several columns. [S | m] is (models, k, k + 1)."""

    def __init__(self, priors: prior.Joints, intercept_variance: float) -> None:
        self.columns, variances = np.append(0, priors.columns), priors.variances
        k = len(self.columns)
        self.state = np.zeros((len(variances), k, k + 1))
        diagonal = np.insert(variances, 0, intercept_variance, axis=1)
        self.state[:, range(k), range(k)] = diagonal * _UNIT**2
        self._jitter = 1e-10 * np.eye(k)

    def logits(self, rows: Floats) -> tuple[Floats, Floats]:
        x = rows.take(self.columns, axis=1)
        product = x @ self.state
        return product[:, :, -1].T, np.vecdot(product[:, :, :-1], x).T

    def project(self, row: Floats) -> tuple[Floats, Floats, Floats]:
        x = row.take(self.columns)
        product = x.dot(self.state)
        return product, product[:, -1], product[:, :-1].dot(x)

    def move(self, product: Floats, g: Floats, h: Floats) -> None:
        step = product * h[:, None]
        np.negative(g, out=step[:, -1])
        self.state -= product[:, :-1, None] * step[:, None]

    def draw(self, j: int, coefficients: Floats, rng: np.random.Generator) -> None:
        root = dpotrf(self.state[j, :, :-1] + self._jitter, lower=True)[0]
        drawn = self.state[j, :, -1] + root.dot(rng.standard_normal(len(root)))
        coefficients[self.columns] = drawn / _UNIT


class Models:
    """The single models, of which the last is that of no effect, and then the joint ones."""

    def __init__(self, priors: prior.Prior, *, intercept: bool, prior_effect: float) -> None:
        self._size, singles, joints = priors
        if intercept:
            first = prior.INTERCEPT_VARIANCE
        else:
            first = 0.0
        self._singles, self._joints = _Singles(singles, first), _Joints(joints, first)
        self._split = len(singles.columns)
        self.weights = np.concatenate([singles.weights, joints.weights])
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
        """By row and model: E y by (1), and the second moment of 2p - 1 by the delta method."""
        (a, v), (joint_a, joint_v) = self._singles.logits(rows), self._joints.logits(rows)
        a, v = np.concatenate((a, joint_a), axis=1), np.concatenate((v, joint_v), axis=1)
        c_squared = _PROBIT / (v + _ONE)
        a *= np.sqrt(c_squared)
        if offset:
            a += offset / 2
        sign = np.tanh(a)
        square = sign * sign
        return sign, square + v * c_squared * np.square(_ONE - square)

    def update(self, row: Floats, label: float, offset: float = 0.0, power: float = 1.0) -> None:
        """Take in one label by (2) and (3), with its likelihood raised to ``power``."""
        single, a, v = self._singles.project(row)
        joint, joint_a, joint_v = self._joints.project(row)
        yc = _SIGNED_ROOTS[label > 0] / np.sqrt(np.concatenate((v, joint_v)) + _ONE)
        yca = np.concatenate((a, joint_a)) * yc
        if offset:
            yca += (label - 0.5) * offset
        agreement = np.tanh(yca)  # y E y
        twice_z = agreement + _ABOVE_ONE  # never quite 0
        g = (_ONE - agreement) * yc
        if power == 1:
            self.weights *= twice_z
        else:
            self.weights *= twice_z**power
            g *= power
        h, split = g * yc * twice_z, self._split
        self._singles.move(single, g[:split], h[:split])
        self._joints.move(joint, g[split:], h[split:])

    def observe(self, row: Floats, value: float) -> None:
        """Take in a normal score. In these units its mean is the row's a, and its noise is 1."""
        single, a, v = self._singles.project(row)
        joint, joint_a, joint_v = self._joints.project(row)
        h = _ONE / (np.concatenate((v, joint_v)) + _ONE)
        miss = value - np.concatenate((a, joint_a))
        g, split = miss * h, self._split
        self.weights *= np.sqrt(h) * np.exp(-g * miss / 2) + 1e-100
        self.normalise()
        self._singles.move(single, g[:split], h[:split])
        self._joints.move(joint, g[split:], h[split:])

    def chance_higher(self, difference: Floats) -> float:
        """That of two rows the first has the higher normal score, given that they are 1 apart."""
        single, joint = self._singles, self._joints
        x = difference.take(single.columns)
        joint_a, joint_v = joint.logits(difference[None])
        a = np.concatenate((x * single.state[1, 2], joint_a[0]))
        v = np.concatenate((x * x * single.state[1, 1], joint_v[0]))
        return (
            float(1 + np.tanh(a / (tuning.RANK_NOISE + v)).dot(self.weights) * (1 - 2 * SURE)) / 2
        )

    def learn(
        self, rows: Floats, labels: Sequence[float], offset: float = 0.0, power: float = 1.0
    ) -> None:
        for i, label in enumerate(labels):
            self.update(rows[i], label, offset, power)
            if i % 16 == 15:
                self.normalise()
        self.normalise()

    def learn_within(self, rows: Floats, labels: Sequence[float], offset: float = 0.0) -> None:
        """Take in the labels of one stratum, given their sum, so that its rate drops out.

        A pair's ``offset`` is what its adjusters add to the first row's logit over the second's.
        """
        n, ones = len(labels), sum(labels)
        if ones in (0, n):
            return
        if n == 2:
            self.learn(rows[:1] - rows[1:], labels[:1], offset)
        else:
            # Contrasts stretched by n/(n-1), at the inverse power, match the conditional
            # likelihood to second order.
            contrasts = (rows - rows.mean(axis=0)) * n / (n - 1)
            self.learn(contrasts, labels, math.log(ones / (n - ones)), 1 - 1 / n)

    def bet_within(self, pair: Floats, logits: Sequence[float]) -> Bet:
        """The bet from a pair's difference. ``logits`` are its rows', by stratum and adjusters."""
        sign = self.predictive(pair[:1] - pair[1:], logits[0] - logits[1])[0].dot(self.weights)
        half = math.atanh(sign.item() * (1 - 2 * SURE))  # of the bet's logit
        level = (logits[0] + logits[1]) / 2
        return Bet(_expit(2 * half), _expit(level + half), _expit(level - half))

    def normalise(self) -> None:
        """Needed after a few dozen updates at the latest, and before the weights are used."""
        self.weights /= np.add.reduce(self.weights)

    def mean(self) -> Floats:
        """The posterior mean of each column's slope, in logits."""
        singles, joints, split = self._singles, self._joints, self._split
        slopes = np.bincount(
            singles.columns, self.weights[:split] * singles.state[1, 2], self._size
        )
        slopes[joints.columns] = self.weights[split:].dot(joints.state[:, :, -1])
        return slopes / _UNIT

    def draw(self, rng: np.random.Generator) -> Floats:
        """One model by its weight, and its coefficients from its posterior, in logits."""
        cumulative = np.add.accumulate(self.weights)
        j = int(cumulative.searchsorted(rng.random() * cumulative.item(-1)))
        coefficients = np.zeros(self._size)
        if j < self._split:
            self._singles.draw(j, coefficients, rng)
        else:
            self._joints.draw(j - self._split, coefficients, rng)
        return coefficients

    def single_weights(self) -> Floats:
        """By column, the weight of the models that have it alone."""
        weights = self.weights[: self._split]
        return np.bincount(self._singles.columns, weights, self._size).astype(float)

    def joint_means(self) -> list[tuple[float, Floats]]:
        """Each linear model's weight, and its mean slopes on the principal components."""
        weights = self.weights[self._split :].tolist()
        return list(zip(weights, self._joints.state[:, 1:, -1] / _UNIT, strict=True))
