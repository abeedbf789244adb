"""A two-phase sample. It rakes its weights, and turns any estimand's influences into a variance.

docs/estimates.md has the formulas. Stored studies depend on these values.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from astats._base.types import Bools, Floats, Ints
from astats._twophase.raking import rake
from astats._twophase.regression import whitening_of

_OWN_SHARE = 0.15  # of a raking column, that may come from leaving out each row's own label


class Predicted(NamedTuple):
    """An estimand's influences as the cheap variables predict them; a column for each value."""

    means: Floats  # for every row of the cohort, each as if its own label had not been seen
    with_own_label: Floats  # the same for the labelled rows, with that label seen
    variances: Floats | None = None  # for the labelled rows, if they are to bound the variance


class Variance(NamedTuple):
    covariance: Floats
    df: Floats  # Satterthwaite's degrees, for each value
    worth: Floats  # for each value, the size of a random sample that is as precise


@dataclass(frozen=True)
class TwoPhaseSample:
    """The labelled rows, among a cohort's rows that are numbered from 0."""

    rows: Ints
    probabilities: Floats  # of having a label
    n_rows: int
    withdrawn: Sequence[int] = ()  # They keep their numbers, and are no longer in the cohort.

    @property
    def cohort_size(self) -> int:
        return self.n_rows - len(self.withdrawn)

    @property
    def drawn(self) -> Bools:
        """The rows that were left to chance. The others stand for themselves alone."""
        return self.probabilities < 1

    @property
    def unlabelled(self) -> Ints:
        rest = np.ones(self.n_rows, bool)
        rest[self.rows] = rest[list(self.withdrawn)] = False
        return np.flatnonzero(rest)

    @classmethod
    def everyone(cls, n_rows: int) -> "TwoPhaseSample":
        return cls(np.arange(n_rows), np.ones(n_rows), n_rows)

    def among(self, kept: Bools) -> "TwoPhaseSample":
        """The other rows leave the cohort and the sample alike. These are numbered anew."""
        numbers, labelled = np.cumsum(kept) - 1, kept[self.rows]
        withdrawn = [int(numbers[row]) for row in self.withdrawn if kept[row]]
        rows, probabilities = numbers[self.rows[labelled]], self.probabilities[labelled]
        return TwoPhaseSample(rows, probabilities, int(kept.sum()), withdrawn)

    def unraked(self) -> "RakedSample":
        return RakedSample(self, 1 / self.probabilities, np.zeros((len(self.rows), 0)))

    def raked(self, predicted: Predicted, first: int = 0) -> "RakedSample":
        """To the cohort's size, and its totals of the predicted influences, ``first`` first."""
        drawn, weights = self.drawn, 1 / self.probabilities
        if not drawn.any():
            return self.unraked()
        wanted = self._worth_raking(predicted, first)
        means = predicted.means[:, wanted]
        columns = np.column_stack([np.ones(len(self.rows)), means[self.rows]])
        in_cohort = means.sum(axis=0) - means[list(self.withdrawn)].sum(axis=0)
        totals = np.append(self.cohort_size, in_cohort) - columns[~drawn].sum(axis=0)
        weights[drawn], met = rake(weights[drawn], columns[drawn], totals)
        return RakedSample(
            self,
            weights,
            columns[:, :met],
            raked_on=wanted[: max(met - 1, 0)],
            given_up=len(totals) - met,
            expected_variances=predicted.variances,
        )

    def _worth_raking(self, predicted: Predicted, first: int) -> list[int]:
        """The predicted influences that say something new.

        Leaving out a row's label moves its prediction against that label. A column that held
        little else would seem to predict every label, and make the variance far too small.
        """
        root = 1 / np.sqrt(self.probabilities[self.drawn])
        seen, unseen = predicted.with_own_label[self.drawn], predicted.means[self.rows[self.drawn]]
        basis, wanted = [np.array([root, root]) / np.linalg.norm(root)], []
        for j in sorted(range(seen.shape[1]), key=lambda j: j != first):
            both = root * np.array([seen[:, j], unseen[:, j]])
            whole = both[0] @ both[0]
            for earlier in basis:
                both -= (both[0] @ earlier[0]) * earlier
            new, own = both[0] @ both[0], np.square(both[1] - both[0]).sum()
            if new > 1e-9 * whole and own < _OWN_SHARE * new:
                wanted.append(j)
                basis.append(both / np.sqrt(new))
        return wanted


@dataclass(frozen=True)
class RakedSample:
    sample: TwoPhaseSample
    weights: Floats
    columns: Floats  # that the weights meet the totals of, in the labelled rows
    raked_on: Sequence[int] = ()  # which of the predicted influences are among those
    given_up: int = 0  # constraints that raking could not meet
    expected_variances: Floats | None = None  # as in Predicted

    def variance(self, influences: Floats) -> Variance:
        """For the population: what measuring everyone would leave, and what sampling adds."""
        sample, weights = self.sample, self.weights
        cohort = np.sqrt(weights)[:, None] * influences
        sampling = (np.sqrt(1 - sample.probabilities) * weights)[:, None] * self._left(influences)
        covariance, shares = cohort.T @ cohort + sampling.T @ sampling, cohort**2 + sampling**2
        variances = np.maximum(shares.sum(axis=0), 1e-300)
        df = 2 / np.maximum(np.square(shares / variances).sum(axis=0), 1e-300)
        of_cohort = np.square(cohort).sum(axis=0)
        if self.expected_variances is not None:
            # A sample may hold none of a good proxy's rare misses, and so show too little variance.
            factors = (1 - sample.probabilities) / sample.probabilities**2
            expected = np.maximum(of_cohort + factors @ self.expected_variances, variances)
            stretch = np.sqrt(expected / variances)
            covariance, variances = covariance * stretch * stretch[:, None], expected
        return Variance(covariance, df, sample.cohort_size * of_cohort / variances)

    def _left(self, influences: Floats) -> Floats:
        """Less their regression on what was raked, each row as if it were left out of that."""
        drawn, left = self.sample.drawn, influences.copy()
        if self.columns.size and drawn.any():
            columns, weights = self.columns[drawn], 1 / self.sample.probabilities[drawn]
            z = columns @ whitening_of(columns, weights) / np.sqrt(weights.sum())
            leverages = np.minimum(weights * np.vecdot(z, z), 0.9)
            residuals = influences[drawn] - z @ ((z.T * weights) @ influences[drawn])
            left[drawn] = residuals / (1 - leverages)[:, None]
        return left
