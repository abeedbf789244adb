"""The event rate by stratum and adjusters, learned from every label."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from astats._base.arrays import standardised
from astats._base.types import Floats, Ints
from astats._core.pool import UnitPool
from astats._engine.learners import prior
from astats._engine.matching.curves import means_by


class Baseline:
    """logit = a + a[stratum] + gamma'w, with a Gaussian posterior on (a, gamma).

    It tells bets what the adjusters explain, and tells the choice of pairs where labels vary.
    Each stratum's own part is shrunk toward zero, and has a variance of its own.
    """

    def __init__(self, pool: UnitPool) -> None:
        n, sets = len(pool.features), pool.within.strata
        assert sets is not None
        scaled = (standardised(values, pool.n_initial_rows) for values in pool.nuisance)
        self._rows = np.hstack([np.ones((n, 1)), *scaled])
        m = self._rows.shape[1] - 1
        self._mean = np.zeros(m + 1)
        self.adjusters, self.gamma = self._rows[:, 1:], self._mean[1:]  # views
        self._covariance = np.diag([prior.INTERCEPT_VARIANCE, *[prior.adjuster_variance(m)] * m])
        self._strata = pool.groups
        self._shifts = np.zeros(self._strata.max() + 1)
        self._stratum_variances = np.full(len(self._shifts), prior.STRATUM_VARIANCE)
        if not self._strata[: pool.n_initial_rows].any():  # A lone stratum is the intercept.
            self._stratum_variances[0] = 0
        self._centres = means_by(self._rows, sets)
        self._stratum_of_set = np.zeros(len(self._centres), np.intp)
        self._stratum_of_set[sets] = self._strata

    def logits(self, rows: Sequence[int]) -> list[float]:
        """Of rows from one stratum."""
        shift = self._shifts.item(self._strata.item(rows[0]))
        return [logit + shift for logit in self._rows.take(rows, axis=0).dot(self._mean).tolist()]

    def learn(self, rows: Sequence[int], labels: Sequence[float]) -> None:
        """The moment match of posteriors.py, in logits."""
        for row, label in zip(rows, labels, strict=True):
            x, stratum = self._rows[row], self._strata.item(row)
            moved = self._covariance.dot(x)
            posterior_variance = self._stratum_variances.item(stratum)
            c = 1 / math.sqrt(1 + math.pi / 8 * (moved.dot(x) + posterior_variance))
            p = (1 + math.tanh(c * (self._mean.dot(x) + self._shifts.item(stratum)) / 2)) / 2
            g, h = c * (label - p), c * c * p * (1 - p)
            self._mean += g * moved
            self._covariance -= h * moved[:, None] * moved
            self._shifts[stratum] += g * posterior_variance
            self._stratum_variances[stratum] -= h * posterior_variance * posterior_variance

    def of_pairs(self, first: Ints, second: Ints) -> tuple[Floats, Floats]:
        """For each two rows of one stratum: the information on their difference in logits, and
        its posterior variance."""
        k, rows = len(first), self._rows.take(np.concatenate((first, second)), axis=0)
        odds = np.exp(rows.dot(self._mean) + self._shifts.item(self._strata.item(first[0])))
        p, products = odds / (1 + odds), rows.dot(self._covariance).dot(rows.T)
        information = p[:k, None] * p[k:] / (odds[:k, None] + odds[k:])
        own = products.diagonal()
        return information, own[:k, None] + own[k:] - 2 * products[:k, k:]

    def variances(self) -> Floats:
        """p(1 - p) in each matched set."""
        p = expit((self._centres.dot(self._mean) + self._shifts[self._stratum_of_set]).clip(-9, 9))
        return np.asarray(p * (1 - p))
