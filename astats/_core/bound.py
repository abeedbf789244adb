"""Theorem 5.10: an approximate lower bound on the power of a test with a frozen learner."""

import math
from bisect import bisect_left
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import ndtr, ndtri

from astats._base.types import Floats
from astats._core.measures import measure

_GROUPS = 400  # from each end of a ranking


class Evidence(NamedTuple):
    """What a label adds to the log e-value, at the least, and how much that varies at the most."""

    growth: Any
    spread: Any

    @classmethod
    def passive(cls, mi: Any, variance: Any, eps1: Any = 0) -> Self:
        return cls(mi - np.sqrt(eps1), np.sqrt(variance) + np.sqrt(eps1))

    @classmethod
    def active(cls, mi: Any, variance: Any, mi_gain: Any, eps1: Any = 0, eps2: Any = 0) -> Self:
        growth, spread = cls.passive(mi, variance, eps1)
        return cls(growth + mi_gain - np.sqrt(eps1) - np.sqrt(eps2), spread)

    def power(self, n: Any, alpha: float) -> tuple[Floats, Any]:
        """Phi((log(alpha)/sqrt(N) + sqrt(N) g) / spread), and whether it is a bound."""
        numerator = (np.log(alpha) + n * self.growth) / np.sqrt(n)
        with np.errstate(divide="ignore", invalid="ignore"):
            z = numerator / self.spread
        certain = (self.spread == 0) | np.isinf(numerator)
        return np.where(certain, numerator >= 0, ndtr(z)), numerator >= 0

    def budget(self, power: Any, alpha: float) -> Floats:
        """From the positive root of g x^2 - z spread x + log(alpha), which is sqrt(N)."""
        reachable = self.growth > 0
        growth, spread = np.where(reachable, self.growth, 1), np.where(reachable, self.spread, 0)
        b, safe = ndtri(power) * spread, Evidence(growth, spread)
        with np.errstate(over="ignore"):
            n = np.ceil(((b + np.sqrt(b**2 - 4 * growth * np.log(alpha))) / (2 * growth)) ** 2)
        reachable = reachable & np.isfinite(n)
        n = np.where(reachable, np.maximum(n, 1), 1)
        # Rounding can leave the root one label off on either side.
        n = np.where((n > 1) & (safe.power(np.maximum(n - 1, 1), alpha)[0] >= power), n - 1, n)
        n = np.where(safe.power(n, alpha)[0] < power, n + 1, n)
        return np.where(reachable, n, np.inf)


class Ranking(NamedTuple):
    """A pool's rows, from the lowest to the highest of a learner's probabilities ``q``."""

    p: Floats  # the truth, by posterior draw and row; a known truth is one draw
    q: Floats
    weights: Floats  # how many rows each stands for

    @classmethod
    def of(cls, p: Floats, q: Floats, weights: Floats) -> Self:
        """A large pool is thinned to one row from each group. Groups are smallest at the ends."""
        order = np.argsort(q, kind="stable")
        p, q, weights = np.atleast_2d(p)[:, order], q[order], weights[order]
        if len(q) > 10 * _GROUPS:
            ends = np.unique(np.geomspace(1, len(q) // 2, _GROUPS).astype(int))
            edges = np.unique([0, *ends, *(len(q) - ends), len(q)])
            middles = (edges[:-1] + edges[1:]) // 2
            p, q, weights = p[:, middles], q[middles], np.add.reduceat(weights, edges[:-1])
        return cls(p, q, weights)

    @property
    def size(self) -> int:
        return round(float(self.weights.sum()))

    def without_error(self, draw: int) -> "Ranking":
        """Of a learner that knows one draw of the truth."""
        return Ranking.of(self.p[draw], self.p[draw], self.weights)

    def at_ends(self, budget: float) -> Evidence:
        """Of one cell: the budget's worth of rows, half from each end."""
        above = np.cumsum(self.weights[::-1])[::-1] - self.weights
        below = np.cumsum(self.weights) - self.weights
        taken = (budget / 2 - below).clip(0, self.weights) + (budget / 2 - above).clip(0)
        taken = np.minimum(taken, self.weights)
        rows = np.flatnonzero(taken)
        cell = measure(self.p[:, rows], self.q[rows], np.zeros(len(rows), np.intp), taken[rows])[0]
        return Evidence.passive(*(np.median(cell[name]) for name in ("mi", "variance", "eps1")))

    def budget(self, power: float, alpha: float) -> float:
        """The smallest even one at which the ends have this power; infinite if the pool has not."""
        budgets = range(2, self.size + 1, 2)
        place = bisect_left(
            budgets, True, key=lambda n: bool(self.at_ends(n).power(n, alpha)[0] >= power)
        )
        if place == len(budgets):
            return math.inf
        return budgets[place]
