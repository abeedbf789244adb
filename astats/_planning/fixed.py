"""The usual designs, to compare with: a sample of fixed size, and one test at its end."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from scipy.special import fdtrc, ndtr, ndtri

from astats._base.arrays import standardised
from astats._base.types import Bools, Floats, Ints
from astats._core.pool import UnitPool
from astats._core.score import Score
from astats._engine.matching.curves import centred
from astats._engine.matching.sets import has_few_kinds
from astats._engine.options import TestOptions
from astats._twophase.families.glm import Binomial, Gaussian, Glm
from astats._twophase.regression import whitening_of

_MATCHED = 10  # Strata no larger are matched sets: they are sampled and analysed in pairs.
_SETTLED = 1e-6  # A p-value so small is taken to reject in every larger sample too.
_AT_ONCE = 12  # sizes


class FixedRandom:
    """Rows at random, and a regression. An instance serves one pool.

    One column gets the score test of planned looks, with the same small-sample correction, and
    two one-sided tests for a margin. Several get the F test. For a yes/no label that is
    discriminant analysis, which holds its level where a likelihood-ratio test is far above it.
    """

    name: ClassVar[str] = "fixed_random"
    words: ClassVar[str] = "A random sample with one regression"
    step: ClassVar[float] = 1.15  # from each size that is tried to the next
    smallest: ClassVar[int] = 20

    def __init__(self, pool: UnitPool, labels: Floats, options: TestOptions, most: int) -> None:
        self._pool, self._options, self._side = pool, options, options.side
        x, strata = self._tested(), pool.groups
        self._differences: Floats | None
        self._columns = x.shape[1]
        self._family: Glm = Gaussian() if options.by_order else Binomial()
        x = np.hstack([x, standardised(pool.covariates)])
        if pool.strata is not None and np.median(np.bincount(strata)[strata]) <= _MATCHED:
            first, second = self._pair_order(*_pairs(strata))[:, : most // 2]
            x, y, costs = x[first] - x[second], labels[first] - labels[second], 2
            self._differences = y[~np.isnan(y) & (options.by_order | (y != 0))]
            if not (options.by_order):
                y = np.where(y == 0, np.nan, (y + 1) / 2)
        else:
            rows, costs, self._differences = self._row_order()[:most], 1, None
            x, y = np.hstack([x[rows], strata[rows, None] == np.unique(strata[rows])]), labels[rows]
        known = ~np.isnan(y)
        self._x, self._y = x[known], y[known]
        self._spent = costs * (np.flatnonzero(known) + 1)  # the labels bought up to each row
        self._score = Score(self._family, self._x[:, 0], self._x[:, 1:], self._y)

    @classmethod
    def sizes(cls, budgets: Sequence[int], pool_size: int) -> Ints:
        """Far past the budgets, since these designs need more labels."""
        return size_grid(
            budgets, cls.smallest, min(pool_size, max(20 * budgets[-1], 2000)), cls.step
        )

    def outcomes(self, sizes: Ints, budgets: Sequence[int]) -> tuple[Bools, Floats | None]:
        """By size, whether it rejects and is within the margin; and by budget, the interval."""
        alpha, counts = self._options.alpha, self._spent.searchsorted(sizes, "right")
        decisions = np.tile([True, False], (len(sizes), 1))
        bounds = np.log(self._options.margins)[:, None]
        for start in range(0, len(sizes), _AT_ONCE):
            some = slice(start, start + _AT_ONCE)
            pvalues = self._pvalues(counts[some])
            decisions[some, 0], clearance = pvalues <= alpha, np.full(1, -np.inf)
            if len(bounds):
                z = np.array([self._score.at(counts[some], bound).z for bound in bounds])
                decisions[some, 1] = (clearance := (-np.sign(bounds) * z).min(axis=0)) >= -ndtri(
                    alpha
                )
            if pvalues[-1] < _SETTLED and clearance[-1] < -2:
                break
        if self._pool.estimated != 1:
            return decisions, None
        counts = self._spent.searchsorted(budgets, "right").tolist()
        return decisions, np.array([self._score.interval(n, -ndtri(alpha / 2), 1) for n in counts])

    def _tested(self) -> Floats:
        x, units = self._pool.features, self._pool.units
        if units is None:
            return standardised(x)
        return np.asarray((x - x.mean(axis=0)) / units)

    def _row_order(self) -> Ints:
        return self._pool.askable

    def _pair_order(self, first: Ints, second: Ints) -> Ints:
        return np.array([first, second])

    def _pvalues(self, counts: Ints) -> Floats:
        if self._columns > 1:
            return np.array([self._jointly(n) for n in counts])
        z = self._score.at(counts).z
        if self._side:
            return np.nan_to_num(ndtr(-self._side * z), nan=1)
        return np.asarray(np.nan_to_num(2 * ndtr(-np.abs(z)), nan=1))

    def _jointly(self, n: int) -> float:
        x, y, k = self._x[:n], self._y[:n], self._columns
        if self._differences is not None:  # Pairs have no intercept, so their sign counts.
            y = self._differences[:n]
        if n <= x.shape[1]:
            return 1.0
        null, null_rank = _residual_squares(x[:, k:], y)
        full, rank = _residual_squares(x, y)
        if rank == null_rank or null < 1e-12 * (y @ y) or null == 0:
            return 1.0
        statistic = (null - full) / (rank - null_rank) / (max(full, 1e-300) / (n - rank))
        return float(fdtrc(rank - null_rank, n - rank, max(statistic, 0)))


class FixedTails(FixedRandom):
    """The highest and the lowest rows of the first column, given any adjusters and strata."""

    smallest = 4
    name = "fixed_tails"
    words = "The two tails with one regression"
    step = 1.06

    def __init__(self, pool: UnitPool, labels: Floats, options: TestOptions, most: int) -> None:
        # Residuals would tell tied rows apart by their adjusters, and confound the two.
        if pool.residuals is None or has_few_kinds(pool.features):
            x = pool.features
        else:
            x = pool.residuals
        self._heights = centred(x[:, :1], pool.strata)[:, 0]
        super().__init__(pool, labels, options, most)

    def _tested(self) -> Floats:
        return super()._tested()[:, :1]

    def _row_order(self) -> Ints:
        order, half = np.argsort(self._heights, kind="stable"), len(self._heights) // 2
        return np.column_stack([order[::-1][:half], order[:half]]).ravel()

    def _pair_order(self, first: Ints, second: Ints) -> Ints:
        gaps = np.abs(self._heights[first] - self._heights[second])
        return np.array([first, second])[:, np.argsort(-gaps, kind="stable")]


class FixedExtremes(FixedRandom):
    """The rows furthest from their stratum's centre, by Mahalanobis's distance over all columns."""

    smallest = 8
    name = "fixed_extremes"
    words = "The most extreme rows with one F test"

    def __init__(self, pool: UnitPool, labels: Floats, options: TestOptions, most: int) -> None:
        x = centred(standardised(pool.features), pool.strata)
        self._whitened = x @ whitening_of(x, np.ones(len(x)))
        super().__init__(pool, labels, options, most)

    def _row_order(self) -> Ints:
        return np.argsort(-np.square(self._whitened).sum(axis=1).round(9), kind="stable")

    def _pair_order(self, first: Ints, second: Ints) -> Ints:
        gaps = np.square(self._whitened[first] - self._whitened[second]).sum(axis=1).round(9)
        return np.array([first, second])[:, np.argsort(-gaps, kind="stable")]


def _residual_squares(x: Floats, y: Floats) -> tuple[float, int]:
    """With the rank of x."""
    coefficients, _, rank, _ = np.linalg.lstsq(x, y)
    return float(np.square(y - x @ coefficients).sum()), int(rank)


def size_grid(budgets: Sequence[int], least: int, most: int, step: float) -> Ints:
    """Even sizes that grow by a factor, with the budgets among them."""
    grid = 2 * np.rint(2 * step ** np.arange(math.log(most, step)))
    return np.union1d(grid[(grid >= least) & (grid < most)], [*budgets, most]).astype(np.intp)


def _pairs(strata: Ints) -> tuple[Ints, Ints]:
    """Rows two by two within their strata, in the pool's random order."""
    order = np.argsort(strata, kind="stable")
    rank = np.arange(len(order)) - np.searchsorted(strata[order], strata[order])
    odd = np.flatnonzero(rank % 2)
    odd = odd[np.argsort(order[odd - 1])]
    return order[odd - 1], order[odd]


FIXED = {design.name: design for design in (FixedRandom, FixedTails, FixedExtremes)}
