"""Among rows that tie in the tested columns, the pair that is nearest in the adjusters.

A ranking by residuals tells such rows apart by their adjusters alone, and so would set the
youngest carrier against the oldest non-carrier in every pair. The adjusters' free coefficients
would then absorb the effect.
"""

from collections.abc import Sequence

import numpy as np

from astats._base.arrays import standardised
from astats._base.types import Ints
from astats._core.pool import UnitPool

_MOST_TWINS = 64  # of each row, by priority; it bounds the search in a large set


class Twins:
    """It uses no label. ``asked`` are the pairs so far."""

    def __init__(self, pool: UnitPool, asked: Sequence[Sequence[int]]) -> None:
        self._x = standardised(pool.features, pool.n_initial_rows)
        self._w = standardised(np.hstack(pool.nuisance), pool.n_initial_rows)
        self._imbalance = np.zeros((self._x.shape[1], self._w.shape[1]))  # the sum of dx dw'
        for pair in asked:
            self._count(*pair)

    @staticmethod
    def occur_in(pool: UnitPool) -> bool:
        first = pool.features[: min(pool.n_initial_rows or 500, 500)]
        return pool.adjusted and len(np.unique(first.sum(axis=1))) < len(first)

    def nearest(self, high: int, low: int, free: Ints) -> list[int]:
        """Twins of these two, among the ``free`` rows of their set.

        They make |dw|^2 + |imbalance + dx dw'|^2 / |dx|^2 least: near, and on the side that takes
        back what earlier pairs have leaned to.
        """
        x, dx = self._x[free], self._x[high] - self._x[low]
        highs, lows = (free[(x == self._x[row]).all(axis=1)][:_MOST_TWINS] for row in (high, low))
        if dx.any():
            wanted = -(dx @ self._imbalance) / (2 * dx @ dx)
            misses = np.square(self._w[highs, None] - self._w[lows] - wanted).sum(axis=2)
            i, j = divmod(int(misses.round(9).argmin()), len(lows))
            high, low = highs.item(i), lows.item(j)
        self._count(high, low)
        return [high, low]

    def _count(self, first: int, second: int) -> None:
        self._imbalance += np.outer(*(v[first] - v[second] for v in (self._x, self._w)))
