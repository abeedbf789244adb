"""An estimand, and how a sample makes an estimate of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, stdtr, stdtrit

from astats._base.types import Floats, Ints
from astats._twophase import tuning
from astats._twophase.completion import Completion, PossibleRows
from astats._twophase.raking import Predicted, RakedSample, raked_to, unraked
from astats._twophase.sample import TwoPhaseSample
from astats._twophase.variance import Leverage, variance_of

FEWEST_CLUSTERS_BEHIND = 3  # a value, by their shares of its information


class NoEstimate(Exception):
    """The labelled rows give no value at all. The message completes "There is no estimate:"."""


class Solved(NamedTuple):
    """An estimand on some weighted rows. Its functions take any rows, and answer by row and
    value."""

    values: Floats
    influences: Callable[[Floats], Floats]  # the change in each value, for a unit of a row's weight
    leverage: Callable[[Floats], Leverage]


class Fitted(NamedTuple):
    """The same for the labelled rows."""

    values: Floats
    influences: Floats
    leverage: Leverage
    n_parameters: int = 1
    unsound: Mapping[int, str] = {}  # by value, why too few rows stand behind it
    positive: bool = False  # The values are means of what is never below 0.


class Estimand(ABC):
    """It knows weighted rows, and nothing of how they were drawn."""

    size = 0  # how many values it has, where it may have none to give

    @abstractmethod
    def solve(self, rows: Floats, weights: Floats) -> Solved:
        """It only predicts influences, so it may be rough, and must not fail. Its ``influences``
        must take a leading axis too."""

    def check(self, rows: Floats) -> None:
        """Raise ``NoEstimate`` if these labelled rows are plainly too few."""
        return

    def fit(self, rows: Floats, weights: Floats) -> Fitted:
        """It may raise ``NoEstimate``."""
        solved = self.solve(rows, weights)
        return Fitted(solved.values, solved.influences(rows), solved.leverage(rows))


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
    positive: bool = False  # Its intervals are then on the log scale.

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
        ends = np.column_stack([self.values - half, self.values + half])
        if self.positive:
            return np.asarray(self.values[:, None] * np.exp(ends / self.values[:, None] - 1))
        return ends

    def contrasts(self, matrix: Floats) -> "Estimate":
        """Each row of ``matrix`` weights the values. It has the fewest degrees among those."""
        values = np.where(matrix == 0, 0, matrix * self.values).sum(axis=1)
        variances = np.vecdot(matrix @ np.nan_to_num(self.covariance), matrix)
        df = np.where(matrix == 0, np.inf, self.df).min(axis=1)
        worth, positive = np.full(len(values), np.nan), self.positive and bool((values > 0).all())
        return Estimate(self.raked, values, variances, df, worth, positive=positive)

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


def estimate(
    completion: Completion, estimand: Estimand, first: int = 0, raked: RakedSample | None = None
) -> Estimate:
    """Predict the influences, rake to them, fit, and take the variance from the fit's influences.

    Where raking cannot serve every value, it serves the value ``first``. With ``raked``, those
    weights are kept.
    """
    sample, rows = completion.sample, completion.labelled
    rough = predicted = None
    try:
        estimand.check(rows)
        if sample.drawn.any():
            rough = estimand.solve(*completion.stand_in(tuning.RAKING_ROWS))
            predicted = predicted_by(completion, rough.influences)
            raked = raked or raked_to(sample, predicted, first)
        raked = raked or unraked(sample)
        weights = completion.labelled_rows.by_row(raked.weights)
        fitted = estimand.fit(rows, weights)
    except NoEstimate as problem:
        return no_estimate(sample, estimand.size, str(problem))
    leverage = None
    if sample.clusters is not None:
        leverage = (rough or estimand.solve(rows, weights)).leverage
    covariance, df, worth, behind = variance_of(
        completion, raked, fitted.influences, fitted.leverage, predicted, leverage
    )
    values, unsound = fitted.values.copy(), dict(fitted.unsound)
    if behind is not None:
        for j in np.flatnonzero(behind < FEWEST_CLUSTERS_BEHIND).tolist():
            values[j] = np.nan
            unsound.setdefault(j, f"it rests on fewer than {FEWEST_CLUSTERS_BEHIND} clusters")
    df, missing = np.minimum(df, len(sample.labelled) - fitted.n_parameters), np.isnan(values)
    covariance[missing] = covariance[:, missing] = df[missing] = worth[missing] = np.nan
    return Estimate(raked, values, covariance, df, worth, unsound, positive=fitted.positive)


def predicted_by(completion: Completion, influences: Callable[[Floats], Floats]) -> Predicted:
    def means_of(units: Ints) -> Floats:
        return np.concatenate([own.mean(values) for own, values in by_unit(units)])

    def totals() -> Floats:
        chunks = by_unit(completion.sample.cohort)
        return np.asarray(sum(np.tensordot(own.chances, values) for own, values in chunks))

    def by_unit(units: Ints) -> Iterator[tuple[PossibleRows, Floats]]:
        for possible in completion.in_chunks(units):
            yield possible, possible.rows.summed(influences(possible.values), axis=1)

    means, variances, fourth = moments(completion, influences, completion.sample.labelled, 4)
    return Predicted(means, variances, fourth, means_of, totals)


def moments(
    completion: Completion, influences: Callable[[Floats], Floats], units: Ints, highest: int = 2
) -> list[Floats]:
    """Of these units' influences, over the labels that they may have: the mean, the variance, and
    if it is asked for, the fourth moment."""
    chunks = []
    for possible in completion.in_chunks(units):
        values = possible.rows.summed(influences(possible.values), axis=1)
        means = possible.mean(values)
        squares = np.square(values - means)
        chunks.append([means, possible.mean(squares)])
        if highest == 4:
            chunks[-1].append(possible.mean(np.square(squares)))
    return [np.concatenate(own) for own in zip(*chunks, strict=True)]


def no_estimate(sample: TwoPhaseSample, size: int, problem: str) -> Estimate:
    blank = np.full(size, np.nan)
    return Estimate(unraked(sample), blank, np.outer(blank, blank), blank, blank, problem=problem)
