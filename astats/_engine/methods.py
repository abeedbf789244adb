"""The methods. Each owns its defaults, its start-up, its choice of rows and its evidence."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from astats._core import blocks
from astats._core.blocks import Block, Rule
from astats._core.information import entropy
from astats._core.pool import Pool
from astats._engine.candidates import Candidates
from astats._errors import InputError
from astats._learners import Learner
from astats._names import setting
from astats._types import Floats, Ints


class Method:
    """What the paper's methods share. An instance serves one run."""

    name: ClassVar[str]
    learner, batch_size, n_init = "logistic", 1, 10  # the defaults of these options
    smallest_block = 1
    needs_both_labels = True  # The start-up goes on past `n_init` until it has seen them.
    needs_cells = False
    design = "active"  # which form of Theorem 5.10 speaks of it

    def __init__(self, pool: Pool, learner: Learner, candidates: Candidates) -> None:
        self._pool, self._learner, self._candidates = pool, learner, candidates

    @classmethod
    def check(cls, pool: Pool) -> None:
        """Refuse a pool on which the method could not gather valid evidence."""
        if pool.strata is not None:
            raise InputError(
                f"{setting('method', cls.name)} assumes one rate for all rows, and cannot adjust "
                f"for strata. Use {setting('method', Adaptive.name)}, or drop the strata."
            )

    @staticmethod
    def rule(pool: Pool) -> Rule:
        return blocks.MAXIMISED if pool.rates is None else blocks.KNOWN

    @staticmethod
    def learns_from(block: Block) -> bool:
        return True

    def choose(self, size: int, rng: np.random.Generator) -> dict[int, float]:
        """Take at most ``size`` candidates, each with its predicted chance of the event."""
        raise NotImplementedError

    def _predicted(self, rows: list[int]) -> dict[int, float]:
        return dict(zip(rows, self._learner.probabilities(rows), strict=True))


class Passive(Method):
    """The paper's baseline: rows at random."""

    name = design = "passive"

    def choose(self, size: int, rng: np.random.Generator) -> dict[int, float]:
        return self._predicted(self._candidates.at_random(size))


class Bimodal(Method):
    """Algorithm 1: a fair coin picks the highest or the lowest scored row."""

    name = "bimodal"

    def choose(self, size: int, rng: np.random.Generator) -> dict[int, float]:
        scores, free, rows = self._learner.scores(rng), self._candidates, []
        for sign in np.where(rng.random(size) < 0.5, 1, -1).tolist():
            rows += free.take([free.rows.item((sign * scores + free.barred)[free.order].argmin())])
        return self._predicted(rows)


class Partition(Method):
    """Section 5.4.3: rows at random from the most informative cell, then from the next."""

    name = "partition"
    needs_cells = True

    @staticmethod
    def learns_from(block: Block) -> bool:
        return block.rule is blocks.STARTUP

    def choose(self, size: int, rng: np.random.Generator) -> dict[int, float]:
        rows = self._order[self._candidates.barred[self._order] == 0][:size]
        return self._predicted(self._candidates.take(rows.tolist()))

    @cached_property
    def _order(self) -> Ints:
        pool = self._pool
        assert pool.cells is not None
        present, first, cells, sizes = np.unique_all(pool.cells[pool.askable])
        q = self._learner.predict(pool.features[pool.askable])
        rates = np.bincount(cells, q) / sizes if pool.rates is None else pool.rates[present]
        estimate = entropy(rates) - np.bincount(cells, entropy(q)) / sizes
        return pool.askable[np.lexsort((first[cells], -estimate.round(12)[cells]))]


class Adaptive(Method):
    """High and low rows together, pair by pair, and all from one stratum.

    Each pair has a ranking of its own. With a learner that explores, a large block then
    tries several directions, and does not stake everything on one.
    """

    name = "adaptive"
    learner, batch_size, n_init = "mixture", 2, 0
    smallest_block = 2  # A lone row carries no evidence, and is never bought.
    needs_both_labels = False

    def __init__(self, pool: Pool, learner: Learner, candidates: Candidates) -> None:
        super().__init__(pool, learner, candidates)
        if pool.strata is not None:
            self._order = np.lexsort((pool.priority, pool.strata))
            self._present, self._starts = np.unique(pool.strata[self._order], return_index=True)

    @classmethod
    def check(cls, pool: Pool) -> None:
        if pool.strata is not None and np.bincount(pool.strata[pool.askable]).max() < 2:
            raise InputError(
                "Every stratum has only one row to label, so there is nothing to compare within "
                "strata. Use coarser strata, such as age bands in place of age."
            )

    @staticmethod
    def rule(pool: Pool) -> Rule:
        return blocks.BLOCK_MEAN if pool.strata is None else blocks.CONDITIONAL

    def choose(self, size: int, rng: np.random.Generator) -> dict[int, float]:
        scores, free = self._learner.scores(rng), self._candidates
        among, left = free.order, free.count
        if free.strata is not None:
            among = self._best_stratum(scores, rng)
            left = int((free.barred[among] == 0).sum())
        size = min(size, left)
        chosen: dict[int, float] = {}
        while len(chosen) < size:
            if chosen:
                scores = self._learner.scores(rng)
            pair = self._pair(scores, among, left - len(chosen))
            # An odd block's last row comes from either end, by a fair coin.
            taken = dict(pair if size - len(chosen) > 1 else [pair[rng.integers(2)]])
            free.take(list(taken))
            chosen |= taken
        return chosen if free.strata is None else self._predicted(list(chosen))

    def _pair(self, scores: Floats, among: Ints | slice, left: int) -> list[tuple[int, float]]:
        scores, barred = scores[among], self._candidates.barred[among]
        k = max(1, min(self._learner.shortlist, left // 2))
        high: Ints = (barred - scores).argpartition(k - 1)[:k]
        rest = barred + scores
        rest[high] = np.inf
        low = rest.argpartition(k - 1)[:k] if left > 1 else high
        if not isinstance(among, slice):
            high, low = among[high], among[low]
        return self._learner.best_pair(high, low)

    def _best_stratum(self, scores: Floats, rng: np.random.Generator) -> Ints:
        """Where the scores differ most, and the labels have not all been alike."""
        scores, barred = scores[self._order], self._candidates.barred[self._order]
        spans = np.maximum.reduceat(scores - barred, self._starts)
        spans -= np.minimum.reduceat(scores + barred, self._starts)
        zeros, ones = self._candidates.labels[self._present].T
        variance = (ones + 2) * (zeros + 2) / (ones + zeros + 4) ** 2
        gains = np.where(self._candidates.left[self._present] >= 2, spans * np.sqrt(variance), -1)
        best = int(rng.choice(np.flatnonzero(gains == gains.max())))
        end = self._starts[best + 1] if best + 1 < len(self._starts) else None
        return self._order[self._starts[best] : end]


METHODS = {method.name: method for method in (Adaptive, Bimodal, Passive, Partition)}
