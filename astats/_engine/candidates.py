"""The rows that can still be asked for."""

from collections.abc import Collection, Sequence

import numpy as np

from astats._core.pool import Pool
from astats._types import Ints


class Candidates:
    """Rankings are searched in the pool's ``order`` of priority, so that ties fall at random."""

    def __init__(self, pool: Pool, taken: Collection[int]) -> None:
        # Infinite for a row that is gone, so that adding it to a score rules the row out.
        self.barred = np.zeros(len(pool.features), np.float32)
        self.barred[[*pool.pilots, *taken]] = np.inf
        self.count = pool.size - len(taken)
        self.rows: Ints = np.argsort(pool.priority, kind="stable")
        # A pool that has not grown is in that order already, and a slice saves copying it.
        self.order: Ints | slice = self.rows if (np.diff(self.rows) < 0).any() else slice(None)
        self.strata = pool.strata
        if self.strata is not None:
            self.left = np.bincount(self.strata, self.barred == 0).astype(np.intp)
            self.labels = np.zeros((len(self.left), 2))

    @property
    def largest(self) -> int:
        """The largest block that could be had."""
        return self.count if self.strata is None else int(self.left.max())

    def take(self, rows: list[int]) -> list[int]:
        for row in rows:
            self.barred[row] = np.inf
            if self.strata is not None:
                self.left[self.strata[row]] -= 1
        self.count -= len(rows)
        return rows

    def observe(self, rows: Sequence[int], labels: Sequence[int]) -> None:
        if self.strata is not None:
            self.labels[self.strata[rows[0]]] += np.bincount(labels, minlength=2)

    def at_random(self, size: int) -> list[int]:
        rows = self.rows[self.barred[self.order] == 0]
        if self.strata is not None:
            strata = self.strata[rows]
            rows = rows[strata == strata[np.argmax(self.left[strata] >= 2)]]
        return self.take(rows[:size].tolist())
