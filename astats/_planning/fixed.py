"""The usual designs, to compare with: a sample of fixed size, and one test at its end."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from scipy.special import chdtrc, expit, gammaln, ndtr, ndtri

from astats._base.types import Bools, Floats, Ints
from astats._core.pool import Pool, standardised
from astats._core.question import SIDES
from astats._core.ratio import maximum
from astats._engine.matching.curves import centred
from astats._engine.options import Options

_ROWS_PER_COEFFICIENT = 5  # With fewer, the likelihood-ratio test is far above its level.
_MATCHED = 10  # Strata no larger are matched sets: they are sampled and analysed in pairs.
_SETTLED = 1e-6  # A p-value so small is taken to reject in every larger sample too.


class FixedRandom:
    """Rows at random, and logistic regression: a likelihood-ratio test and Wald's interval.

    A margin is ruled out by two one-sided Wald tests. An instance serves one pool.
    """

    name: ClassVar[str] = "fixed_random"
    words: ClassVar[str] = "A random sample with one logistic regression"
    step: ClassVar[float] = 1.15  # from each size that is tried to the next
    smallest: ClassVar[int] = 20  # Below it, the likelihood-ratio test rejects far too often.

    def __init__(self, pool: Pool, labels: Floats, options: Options, most: int) -> None:
        self._pool, self._options, self._side = pool, options, SIDES[options.alternative]
        x = self._tested()
        self._columns = x.shape[1]
        x = np.hstack([x, standardised(pool.covariates)])
        strata = pool.groups
        self._paired = (
            pool.strata is not None and np.median(np.bincount(strata)[strata]) <= _MATCHED
        )
        # A row of `d` is signed by its label, and is zero where it says nothing.
        if self._paired:
            first, second = self._pair_order(*_pairs(strata))[:, : most // 2]
            self._signs = np.nan_to_num(labels[first] - labels[second])
            x = x[first] - x[second]
        else:
            rows = self._row_order()[:most]
            self._signs = np.nan_to_num(2 * labels[rows] - 1)
            x = np.hstack([x[rows], strata[rows, None] == np.unique(strata[rows])])
        self._d = x * self._signs[:, None]
        self._least = _ROWS_PER_COEFFICIENT * (self._columns + 1)
        self._null: Floats | None = None
        self._full: Floats | None = None

    @classmethod
    def sizes(cls, budgets: Sequence[int], pool_size: int) -> Ints:
        """Far past the budgets, since these designs need more labels."""
        most = min(pool_size, max(20 * budgets[-1], 2000))
        grid = 2 * np.rint(2 * cls.step ** np.arange(math.log(most, cls.step)))
        return np.union1d(grid[(grid >= cls.smallest) & (grid < most)], [*budgets, most]).astype(
            np.intp
        )

    def outcomes(self, sizes: Ints, budgets: Sequence[int]) -> tuple[Bools, Floats]:
        """By size, whether it rejects and is within the margin; and by budget, the interval."""
        options, decisions, intervals = self._options, np.zeros((len(sizes), 2), bool), []
        z, bounds, settled = -ndtri(options.alpha), np.log(options.margins), False
        for i, n in enumerate(sizes.tolist()):
            if settled and n not in budgets:
                decisions[i, 0] = True
                continue
            d = self._d[: n // 2 if self._paired else n]
            pvalue = self._pvalue(d) if n >= self._least else 1.0
            decisions[i, 0], settled = pvalue <= options.alpha, pvalue < _SETTLED
            beta, error = 0.0, math.inf
            if options.odds_ratios and (len(bounds) or n in budgets) and n >= self._least:
                beta, error = self._wald(d)
            if len(bounds):
                clearance = (np.abs(bounds) - np.sign(bounds) * beta).min() / error
                decisions[i, 1], settled = clearance >= z, settled and clearance < -2
            if n in budgets:
                intervals.append(beta + np.array([1, -1]) * ndtri(options.alpha / 2) * error)
        return decisions, np.array(intervals)

    def _tested(self) -> Floats:
        x, units = self._pool.features, self._pool.units
        return standardised(x) if units is None else (x - x.mean(axis=0)) / units

    def _row_order(self) -> Ints:
        return self._pool.askable

    def _pair_order(self, first: Ints, second: Ints) -> Ints:
        return np.array([first, second])

    def _fit(self, d: Floats) -> tuple[float, Floats]:
        value, self._full = maximum(d, np.zeros(len(d)), self._full)
        return value, self._full

    def _pvalue(self, d: Floats) -> float:
        null, self._null = maximum(d[:, self._columns :], np.zeros(len(d)), self._null)
        full, theta = self._fit(d)
        deviance = max(2 * (full - null), 0)
        if self._side:
            return float(ndtr(-self._side * math.copysign(math.sqrt(deviance), theta[0])))
        return float(chdtrc(self._columns, deviance))

    def _wald(self, d: Floats) -> tuple[float, float]:
        p = expit(d @ (theta := self._fit(d)[1]))
        information = (d.T * (p * (1 - p))) @ d + 1e-9 * np.eye(len(theta))
        return float(theta[0]), math.sqrt(np.linalg.inv(information)[0, 0])


class FixedTails(FixedRandom):
    """The highest and the lowest rows of the first column, given any adjusters and strata.

    Without those, the test is Fisher's.
    """

    smallest = 4
    name = "fixed_tails"
    words = "The two tails with one test"
    step = 1.04

    def __init__(self, pool: Pool, labels: Floats, options: Options, most: int) -> None:
        x = pool.features if pool.residuals is None else pool.residuals
        self._heights = centred(x[:, :1], pool.strata)[:, 0]
        super().__init__(pool, labels, options, most)
        self._exact = pool.strata is None and not pool.adjusted
        self._least = 4 if self._exact else self._least

    def _tested(self) -> Floats:
        return super()._tested()[:, :1]

    def _row_order(self) -> Ints:
        order, half = np.argsort(self._heights, kind="stable"), len(self._heights) // 2
        return np.column_stack([order[::-1][:half], order[:half]]).ravel()

    def _pair_order(self, first: Ints, second: Ints) -> Ints:
        gaps = np.abs(self._heights[first] - self._heights[second])
        return np.array([first, second])[:, np.argsort(-gaps, kind="stable")]

    def _pvalue(self, d: Floats) -> float:
        if not self._exact:
            return super()._pvalue(d)
        high, low = self._signs[: len(d) : 2], self._signs[1 : len(d) : 2]
        k, n, other_k, other_n = (int(np.count_nonzero(v)) for v in (high > 0, high, low > 0, low))
        return fisher(k, n, other_k, other_n, self._side)


def fisher(k: int, n: int, other_k: int, other_n: int, side: int) -> float:
    """Fisher's p-value for k events of n against the other group; SciPy's is ten times slower."""
    events = k + other_k
    ks = np.arange(first := max(0, events - other_n), min(n, events) + 1)
    logs = -gammaln(np.array([ks, n - ks, events - ks, other_n - events + ks]) + 1).sum(axis=0)
    weights = np.exp(logs - logs.max())
    extreme = side * ks >= side * k if side else logs <= logs[k - first] + 1e-7
    return float(weights[extreme].sum() / weights.sum())


def _pairs(strata: Ints) -> tuple[Ints, Ints]:
    """Rows two by two within their strata, in the pool's random order."""
    order = np.argsort(strata, kind="stable")
    rank = np.arange(len(order)) - np.searchsorted(strata[order], strata[order])
    odd = np.flatnonzero(rank % 2)
    odd = odd[np.argsort(order[odd - 1])]
    return order[odd - 1], order[odd]


FIXED = {design.name: design for design in (FixedRandom, FixedTails)}
