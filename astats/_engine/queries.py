"""Which rows to ask for next. Ties fall to the pool's order, which is random."""

from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from astats._core.information import entropy
from astats._core.pool import Pool
from astats._learners import Learner
from astats._types import Floats, Ints


class Free:
    """The rows not yet asked for, and with strata, how each stratum stands."""

    def __init__(self, pool: Pool, taken: Collection[int]) -> None:
        # Infinite for a row that is gone, so that adding it to a score rules the row out.
        self.barred = np.zeros(len(pool.features), np.float32)
        self.barred[pool.size :] = np.inf
        self.barred[list(taken)] = np.inf
        self.count = pool.size - len(taken)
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
        rows = np.flatnonzero(self.barred == 0)
        if self.strata is not None:
            strata = self.strata[rows]
            rows = rows[strata == strata[np.argmax(self.left[strata] >= 2)]]
        return self.take(rows[:size].tolist())


class Query(Protocol):
    def choose(self, size: int, rng: np.random.Generator) -> list[int]:
        """Take at most ``size`` free rows."""


class Passive:
    """The paper's baseline: rows at random."""

    def __init__(self, pool: Pool, learner: Learner, free: Free) -> None:
        self._free = free

    def choose(self, size: int, rng: np.random.Generator) -> list[int]:
        return self._free.at_random(size)


class Bimodal:
    """Algorithm 1: a fair coin picks the highest or the lowest scored row."""

    def __init__(self, pool: Pool, learner: Learner, free: Free) -> None:
        self._learner, self._free = learner, free

    def choose(self, size: int, rng: np.random.Generator) -> list[int]:
        scores, rows = self._learner.scores(rng), []
        for sign in np.where(rng.random(size) < 0.5, 1, -1).tolist():
            rows += self._free.take([int((sign * scores + self._free.barred).argmin())])
        return rows


class Partition:
    """Section 5.4.3: rows at random from the most informative cell, then from the next."""

    def __init__(self, pool: Pool, learner: Learner, free: Free) -> None:
        self._pool, self._learner, self._free = pool, learner, free

    def choose(self, size: int, rng: np.random.Generator) -> list[int]:
        return self._free.take(self._order[self._free.barred[self._order] == 0][:size].tolist())

    @cached_property
    def _order(self) -> Ints:
        pool = self._pool
        assert pool.cells is not None
        present, first, cells, sizes = np.unique_all(pool.cells[: pool.size])
        q = self._learner.predict(pool.features[: pool.size])
        rates = np.bincount(cells, q) / sizes if pool.rates is None else pool.rates[present]
        estimate = entropy(rates) - np.bincount(cells, entropy(q)) / sizes
        return np.lexsort((first[cells], -estimate.round(12)[cells]))


class Adaptive:
    """High and low rows together, pair by pair, and all from one stratum.

    Each pair has a ranking of its own. With a learner that explores, a large block then
    tries several directions, and does not stake everything on one.
    """

    def __init__(self, pool: Pool, learner: Learner, free: Free) -> None:
        self._learner, self._free = learner, free
        if pool.strata is not None:
            self._order = np.argsort(pool.strata, kind="stable")
            self._present, self._starts = np.unique(pool.strata[self._order], return_index=True)

    def choose(self, size: int, rng: np.random.Generator) -> list[int]:
        scores = self._learner.scores(rng)
        among, left = None, self._free.count
        if self._free.strata is not None:
            among = self._best_stratum(scores, rng)
            left = int((self._free.barred[among] == 0).sum())
        size = min(size, left)
        rows: list[int] = []
        while len(rows) < size:
            if rows:
                scores = self._learner.scores(rng)
            pair = self._pair(scores, among, left - len(rows))
            # An odd block's last row comes from either end, by a fair coin.
            rows += self._free.take(pair if size - len(rows) > 1 else [pair[rng.integers(2)]])
        return rows

    def _pair(self, scores: Floats, among: Ints | None, left: int) -> list[int]:
        barred = self._free.barred
        if among is not None:
            scores, barred = scores[among], barred[among]
        k = max(1, min(self._learner.shortlist, left // 2))
        high: Ints = (barred - scores).argpartition(k - 1)[:k]
        rest = barred + scores
        rest[high] = np.inf
        low = rest.argpartition(k - 1)[:k] if left > 1 else high
        if among is not None:
            high, low = among[high], among[low]
        return list(self._learner.best_pair(high, low))

    def _best_stratum(self, scores: Floats, rng: np.random.Generator) -> Ints:
        """Where the scores differ most, and the labels have not all been alike."""
        scores, barred = scores[self._order], self._free.barred[self._order]
        spans = np.maximum.reduceat(scores - barred, self._starts)
        spans -= np.minimum.reduceat(scores + barred, self._starts)
        zeros, ones = self._free.labels[self._present].T
        variance = (ones + 2) * (zeros + 2) / (ones + zeros + 4) ** 2
        gains = np.where(self._free.left[self._present] >= 2, spans * np.sqrt(variance), -1)
        best = int(rng.choice(np.flatnonzero(gains == gains.max())))
        end = self._starts[best + 1] if best + 1 < len(self._starts) else None
        return self._order[self._starts[best] : end]


def make_query(method: str, pool: Pool, learner: Learner, free: Free) -> Query:
    queries: dict[str, Callable[[Pool, Learner, Free], Query]] = {
        "adaptive": Adaptive,
        "bimodal": Bimodal,
        "passive": Passive,
        "partition": Partition,
    }
    return queries[method](pool, learner, free)
