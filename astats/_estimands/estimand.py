"""An estimand, and how a sample makes an estimate of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import stdtr, stdtrit

from astats._base.types import Floats
from astats._core.sampling import Predicted, RakedSample, TwoPhaseSample


class NoEstimate(Exception):
    """The labelled rows give no value at all. The message completes "There is no estimate:"."""


class Fitted(NamedTuple):
    values: Floats
    influences: Floats  # by labelled row and value: the change in the value for a unit of weight
    freedom: float  # the most degrees that an interval may have
    unsound: Mapping[int, str] = {}  # by value, why too few rows stand behind it


class Estimand(Protocol):
    @property
    def size(self) -> int:
        """How many values it has."""

    def predicted(self) -> Predicted:
        """Its influences as the cheap variables predict them. It may raise ``NoEstimate``."""

    def fit(self, weights: Floats) -> Fitted:
        """From the labelled rows with these weights. It may raise ``NoEstimate``."""


@dataclass(frozen=True)
class Estimate:
    """A missing value is NaN. If all are, ``problem`` says why; else ``unsound`` does."""

    raked: RakedSample
    values: Floats
    covariance: Floats
    freedom: Floats
    worth: Floats  # the size of a random sample that is as precise
    unsound: Mapping[int, str] = field(default_factory=dict)
    problem: str | None = None

    @property
    def errors(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())

    @property
    def pvalues(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(2 * stdtr(self.freedom, -np.abs(self.values / self.errors)))

    def ends(self, alpha: float) -> Floats:
        half = stdtrit(self.freedom, 1 - alpha / 2) * self.errors
        return np.column_stack([self.values - half, self.values + half])


def estimate(sample: TwoPhaseSample, estimand: Estimand, first: int = 0) -> Estimate:
    """Rake to the predicted influences, fit, and take the variance from the fit's influences.

    Where raking cannot serve every value, it serves the value ``first``.
    """
    try:
        raked = sample.raked(estimand.predicted(), first)
        fitted = estimand.fit(raked.weights)
    except NoEstimate as problem:
        return no_estimate(sample, estimand.size, str(problem))
    covariance, freedom, worth = raked.variance(fitted.influences)
    freedom, missing = np.minimum(freedom, fitted.freedom), np.isnan(fitted.values)
    covariance[missing] = covariance[:, missing] = freedom[missing] = worth[missing] = np.nan
    return Estimate(raked, fitted.values, covariance, freedom, worth, fitted.unsound)


def no_estimate(sample: TwoPhaseSample, size: int, problem: str) -> Estimate:
    blank = np.full(size, np.nan)
    return Estimate(sample.unraked(), blank, np.outer(blank, blank), blank, blank, problem=problem)
