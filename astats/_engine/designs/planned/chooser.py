"""Which rows the test with planned looks buys."""

from collections.abc import Sequence

import numpy as np

from astats._base.arrays import standardised
from astats._base.types import Floats, Ints
from astats._core.blocks import WAITING, Block, Rule
from astats._core.pool import UnitPool
from astats._engine import tuning
from astats._engine.candidates import Candidates
from astats._engine.designs.planned.options import PlannedOptions
from astats._engine.learners.baseline import Baseline
from astats._engine.matching.sets import has_few_kinds
from astats._engine.pairing import Pairing, shuffled_block


class Ends:
    """In each pair, the highest and the lowest row of a matched set. Labels only tell it where
    the rate is near one half."""

    shortlist = 1

    def __init__(
        self, pool: UnitPool, options: PlannedOptions, blocks: list[Block], taken: set[int]
    ) -> None:
        self._pool, self._options, self._blocks, self._learned = pool, options, blocks, 0
        self._candidates = Candidates(pool.within, {*taken, *pool.unpairable})
        self._baseline = Baseline(pool)
        # Residuals would make a gap between rows that tie.
        tied = has_few_kinds(pool.features) and not pool.derived
        if tied:
            self._scores = standardised(pool.features)
        else:
            self._scores = pool.within.features
        self._scores = self._scores[:, 0].astype(np.float32)
        asked = [pair for block in blocks for pair in block.paired_rows]
        self._pairing = Pairing(
            pool,
            self,
            self._baseline,
            self._candidates,
            self.shortlist,
            asked,
            tuning.PLANNED_SET_COST,
        )

    @property
    def largest(self) -> int:
        closed = self._blocks and self._blocks[-1].facts.get("last")
        if closed or not self._pairing.has_gap(self._scores):
            return 0
        return self._candidates.largest

    def block(self, size: int, spent: int, rng: np.random.Generator) -> Block:
        self.catch_up()
        size = min(size, self._options.block_after(spent))
        pairs: list[list[int]] = []
        while len(pairs) < size // 2 and self._pairing.has_gap(self._scores):
            pairs.append([row for row, _ in self._pairing.take(rng)])
        if size == 2 * len(pairs) + 1:
            odd = self._candidates.at_random(1)
        else:
            odd = []
        block = shuffled_block(Rule.PLANNED, pairs, odd, rng)
        left = self._options.budget - spent - len(block.rows)
        if left < 2 or not self._pairing.has_gap(self._scores):
            block.facts["last"] = True
        return block

    def catch_up(self) -> None:
        """Only from blocks in their turn, so that a reopened study chooses alike."""
        if not self._options.odds_ratios:
            return
        for block in self._blocks[self._learned :]:
            if WAITING in block.answers:
                return
            self._baseline.learn(block.labelled(block.rows), block.labels)
            self._learned += 1

    def scores(self, rng: np.random.Generator) -> Floats:
        return self._scores

    def best_pair(
        self, high: Ints, low: Ints, ahead: Sequence[Sequence[int]]
    ) -> list[tuple[int, float]]:
        return [(high.item(0), 1.0), (low.item(0), 0.0)]
