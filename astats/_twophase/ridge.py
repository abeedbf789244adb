"""Small regressions under normal priors, fitted once without each fold."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from astats._base.types import Floats, Ints

FOLDS = 10


class Prior(NamedTuple):
    mean: Floats
    variance: Floats


class CrossFit(NamedTuple):
    coefficients: Floats  # by the fold that is left out
    covariance: Floats  # the folds' mean


def folds_of(units: Ints) -> Ints:
    """They are permanent, and random, since the pool is in random order."""
    return units % FOLDS


def linear(x: Floats, y: Floats, folds: Ints, prior: Prior) -> CrossFit:
    """With a noise variance of 1."""
    kept = _kept(folds)
    covariances = np.linalg.inv((x.T * kept[:, None]) @ x + np.diag(1 / prior.variance))
    totals = (kept * y) @ x + prior.mean / prior.variance
    return CrossFit(np.vecdot(covariances, totals[:, None]), covariances.mean(axis=0))


def logistic(x: Floats, y: Floats, folds: Ints, prior: Prior) -> CrossFit:
    start = np.tile(logistic_mode(x, y, prior), (FOLDS, 1))
    modes, precisions = _newton(x, y, _kept(folds), prior, start)
    return CrossFit(modes, np.linalg.inv(precisions.mean(axis=0)))


def logistic_mode(x: Floats, y: Floats, prior: Prior) -> Floats:
    return np.asarray(_newton(x, y, np.ones((1, len(x))), prior, prior.mean[None])[0][0])


def _kept(folds: Ints) -> Floats:
    return np.asarray(folds != np.arange(FOLDS)[:, None], float)


def _newton(
    x: Floats, y: Floats, weights: Floats, prior: Prior, modes: Floats
) -> tuple[Floats, Floats]:
    """For each row of ``weights``: the mode, and the precision there."""
    for _ in range(50):
        p = expit(modes @ x.T)
        precisions = (x.T * (weights * p * (1 - p))[:, None]) @ x + np.diag(1 / prior.variance)
        scores = (weights * (y - p)) @ x - (modes - prior.mean) / prior.variance
        steps = np.linalg.solve(precisions, scores[..., None])[..., 0]
        longest = np.abs(steps).max()
        modes = modes + steps / max(1, longest)
        if longest < 0.02:  # What is left is about the square of that.
            break
    return modes, precisions
