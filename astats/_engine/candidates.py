"""The rows that can still be asked for."""

from collections.abc import Collection

import numpy as np

from astats._base.types import Ints
from astats._core.pool import UnitPool


class Candidates:
    """Rankings are searched in the pool's ``order`` of priority, so that ties fall at random."""

    def __init__(self, pool: UnitPool, taken: Collection[int]) -> None:
        # Infinite for a row that is gone, so that adding it to a score rules the row out.
        self.barred = np.zeros(len(pool.features), np.float32)
        self.barred[[*pool.pilots, *taken]] = np.inf
        self.count = pool.size - len(taken)
        self.rows: Ints = np.argsort(pool.priority, kind="stable")
        # A pool that has not grown is in that order already, and a slice saves copying it.
        self.order: Ints | slice = slice(None)
        if (np.diff(self.rows) < 0).any():
            self.order = self.rows
        self.strata = pool.strata
        if self.strata is not None:
            self.left = np.bincount(self.strata, self.barred == 0).astype(np.intp)

    @property
    def largest(self) -> int:
        """The largest block that could be had. With strata, a row needs a partner."""
        if self.strata is None:
            return self.count
        return 2 * int((self.left // 2).sum())

    def take(self, rows: list[int]) -> list[int]:
        for row in rows:
            self.barred[row] = np.inf
            if self.strata is not None:
                self.left[self.strata[row]] -= 1
        self.count -= len(rows)
        return rows

    def at_random(self, size: int) -> list[int]:
        """With strata, two by two from one; an odd row has no partner anyway, if that can be."""
        rows = self.rows[self.barred[self.order] == 0]
        if self.strata is None:
            return self.take(rows[:size].tolist())
        order = np.argsort(self.strata[rows], kind="stable")
        strata = self.strata[rows[order]]
        rank = np.arange(len(rows)) - np.searchsorted(strata, strata)
        lone = (rank == self.left[strata] - 1) & (rank % 2 == 0)
        pairs = order[~lone].reshape(-1, 2)
        paired = pairs[np.argsort(pairs[:, 0])].ravel()
        even = size - size % 2
        chosen = np.concatenate([paired[:even], np.sort(order[lone]), paired[even:]])
        return self.take(rows[chosen[:size]].tolist())
