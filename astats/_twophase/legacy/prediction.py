"""The working model of the earlier rules: a ridge regression, with one label left out by a step."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from astats._base.arrays import standardised
from astats._base.types import Floats, Ints
from astats._twophase.families.glm import Binomial, Gaussian, Glm
from astats._twophase.legacy.rules import EstimateRule

_SCALED_ROWS = 20_000  # The pool is in random order, so its first rows are a random sample.
_LEAST_SHARE = 0.02
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)


def phase_one_variables(
    columns: Floats, time: int | None, n_initial_rows: int | None, rule: EstimateRule
) -> Floats:
    """A constant, and the columns that are known for everyone: standardised, each once.

    The column ``time`` counts by its rank. ``columns`` is changed.
    """
    first = slice(min(n_initial_rows or len(columns), _SCALED_ROWS))
    if time is not None:
        columns[:, time] = np.sort(columns[first, time]).searchsorted(columns[:, time])
    known = standardised(columns[first])
    repeated = np.tril(np.abs(known.T @ known) > (1 - 1e-9) * len(known), -1).any(axis=1)
    z = standardised(columns[:, ~repeated & (np.ptp(known, axis=0) > 0)], first.stop)
    return np.insert(z.clip(-rule.clip, rule.clip), 0, 1, axis=1)


def indicators(codes: Floats, n_initial_rows: int | None = None) -> Floats:
    """Of the commonest values, if each has a fair share of the rows."""
    values, counts = np.unique(codes[:n_initial_rows][:_SCALED_ROWS], return_counts=True)
    return np.asarray(codes[:, None] == values[counts > _LEAST_SHARE * counts.sum()], float)


class Possible(NamedTuple):
    """The values that some rows' labels might have. Both are by value and row."""

    values: Floats
    chances: Floats


class Prediction:
    """From the ``values`` of the labelled ``rows``, for every row of ``z``."""

    def __init__(
        self, z: Floats, rows: Ints, values: Floats, two_valued: bool, rule: EstimateRule
    ) -> None:
        self.two_valued = two_valued
        family: Glm = Binomial()
        self._centre, self._scale, ridge = 0.0, 1.0, rule.binary_ridge
        if not two_valued:
            family, ridge = Gaussian(), rule.numeric_ridge
            if len(values):
                self._centre, self._scale = float(values.mean()), float(values.std()) or 1.0
        targets = (values - self._centre) / self._scale
        beta, covariance = _posterior(family, z[rows], targets, ridge)
        mean, variance = z @ beta, np.vecdot(z @ covariance, z)
        self._with_own_label = mean[rows], variance[rows]
        # One step takes each row's own label out, or a surprising label would lower its own weight.
        variance[rows] /= 1 - family.variance(mean[rows]) * variance[rows]
        mean[rows] -= variance[rows] * (targets - family.mean(mean[rows]))
        self._mean, self._posterior_variance = mean, variance
        self._noise = (np.square(targets - mean[rows]).sum() + 2) / ((1 + variance[rows]).sum() + 2)

    def possible(self, rows: Ints | slice) -> Possible:
        """Each row as if its own label had not been seen."""
        return self._possible(self._mean[rows], self._posterior_variance[rows])

    def possible_with_own_label(self) -> Possible:
        """For the labelled rows."""
        return self._possible(*self._with_own_label)

    def _possible(self, mean: Floats, variance: Floats) -> Possible:
        """Two values, or five Gauss-Hermite nodes."""
        if self.two_valued:
            p = expit(mean / np.sqrt(1 + np.pi / 8 * variance)).clip(1e-6, 1 - 1e-6)
            return Possible(np.array([np.zeros_like(p), np.ones_like(p)]), np.array([1 - p, p]))
        values = mean + _NODES[:, None] * np.sqrt(self._noise * (1 + variance))
        chances = np.broadcast_to((_WEIGHTS / _WEIGHTS.sum())[:, None], values.shape)
        return Possible(self._centre + self._scale * values, chances)


def _posterior(family: Glm, z: Floats, targets: Floats, ridge: float) -> tuple[Floats, Floats]:
    """The mode under normal priors, and the covariance there."""
    likelihood = family.likelihood(targets[:, None], np.ones(len(z)))
    precision, beta = ridge * np.eye(z.shape[1]), np.zeros(z.shape[1])
    precision[0, 0] = 1 / 4
    for _ in range(50):
        here = likelihood.at(z, z @ beta)
        step = np.linalg.solve(here.information + precision, here.score - precision @ beta)
        beta += step / max(1, np.abs(step).max())
        if np.abs(step).max() < 1e-6:
            break
    return beta, np.linalg.inv(here.information + precision)
