"""An estimand, and how a sample makes an estimate of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import fdtrc, stdtr, stdtrit

from astats._base.types import Floats
from astats._twophase.sample import Predicted, RakedSample, TwoPhaseSample


class NoEstimate(Exception):
    """The labelled rows give no value at all. The message completes "There is no estimate:"."""


class Fitted(NamedTuple):
    values: Floats
    influences: Floats  # by labelled row and value: the change in the value for a unit of weight
    df: float  # the most degrees that an interval may have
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
    covariance: Floats  # or, of contrasts, only its diagonal
    df: Floats
    worth: Floats  # the size of a random sample that is as precise
    unsound: Mapping[int, str] = field(default_factory=dict)
    problem: str | None = None

    @property
    def errors(self) -> Floats:
        if self.covariance.ndim == 1:
            return np.sqrt(self.covariance)
        return np.sqrt(self.covariance.diagonal())

    @property
    def pvalues(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(2 * stdtr(self.df, -np.abs(self.values / self.errors)))

    def ends(self, alpha: float) -> Floats:
        half = stdtrit(self.df, 1 - alpha / 2) * self.errors
        return np.column_stack([self.values - half, self.values + half])

    def contrasts(self, matrix: Floats) -> "Estimate":
        """Each row of ``matrix`` weights the values. It has the fewest degrees among those."""
        values = np.where(matrix == 0, 0, matrix * self.values).sum(axis=1)
        variances = np.vecdot(matrix @ np.nan_to_num(self.covariance), matrix)
        df = np.where(matrix == 0, np.inf, self.df).min(axis=1)
        return Estimate(self.raked, values, variances, df, np.full(len(values), np.nan))

    def joint_test(self, which: list[int]) -> tuple[float, float, float]:
        """That these values are all 0: F, the degrees of its denominator, and its p-value.

        It is Hotelling's test, with the harmonic mean of the values' degrees of freedom.
        """
        z, size = (self.values / self.errors)[which], len(which)
        df = size / (1 / self.df[which]).sum()
        if np.isnan(z).any() or df <= size - 1:
            return np.nan, np.nan, np.nan
        errors = self.errors[which]
        correlations = self.covariance[np.ix_(which, which)] / np.outer(errors, errors)
        left = df - size + 1
        statistic = z @ np.linalg.lstsq(correlations, z)[0] / size * left / df
        return float(statistic), float(left), float(fdtrc(size, left, statistic))


def estimate(sample: TwoPhaseSample, estimand: Estimand, first: int = 0) -> Estimate:
    """Rake to the predicted influences, fit, and take the variance from the fit's influences.

    Where raking cannot serve every value, it serves the value ``first``.
    """
    try:
        raked = sample.raked(estimand.predicted(), first)
        fitted = estimand.fit(raked.weights)
    except NoEstimate as problem:
        return no_estimate(sample, estimand.size, str(problem))
    return with_variance(raked, fitted)


def with_variance(raked: RakedSample, fitted: Fitted) -> Estimate:
    covariance, df, worth = raked.variance(fitted.influences)
    df, missing = np.minimum(df, fitted.df), np.isnan(fitted.values)
    covariance[missing] = covariance[:, missing] = df[missing] = worth[missing] = np.nan
    return Estimate(raked, fitted.values, covariance, df, worth, fitted.unsound)


def no_estimate(sample: TwoPhaseSample, size: int, problem: str) -> Estimate:
    blank = np.full(size, np.nan)
    return Estimate(sample.unraked(), blank, np.outer(blank, blank), blank, blank, problem=problem)
