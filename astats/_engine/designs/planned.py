"""The test with planned looks: pairs from the two ends, and the usual score test at each look."""

from collections.abc import Iterable, Sequence
from typing import ClassVar

import numpy as np

from astats._base.errors import InputError
from astats._base.types import Floats, Ints
from astats._core.blocks import WAITING, Block, Rule
from astats._core.ledgers import Ledger
from astats._core.pool import Pool, standardised
from astats._engine import tuning
from astats._engine.candidates import Candidates
from astats._engine.designs.anytime import Anytime
from astats._engine.designs.design import Chooser
from astats._engine.designs.looks import Looks
from astats._engine.learners.baseline import Baseline
from astats._engine.matching.sets import has_few_kinds
from astats._engine.options import Options
from astats._engine.pairing import Pairing, shuffled_block


class Planned:
    name: ClassVar[str] = "planned"
    smallest_block = 2

    def __init__(self, options: Options) -> None:
        self._options = options

    def check(self, pool: Pool) -> None:
        Anytime(self._options).check(pool)
        coefficients = 2 + pool.covariates.shape[1]
        if self._options.budget < coefficients + 2:
            raise InputError(
                f"`budget` is {self._options.budget}, which leaves no look with more labels than "
                f"the {coefficients} coefficients. Raise it well above that."
            )

    def prepared(self, pool: Pool, earlier: Pool | None = None) -> Pool:
        return Anytime(self._options).prepared(pool, earlier)

    def ledger(self, pool: Pool, blocks: Iterable[Block], withdrawn: Iterable[int]) -> Ledger:
        return Looks(pool, self._options, blocks, withdrawn)

    def chooser(self, pool: Pool, ledger: Ledger, seed: int) -> Chooser:
        return Ends(pool, self._options, ledger.blocks, ledger.taken)

    def check_extension(self) -> None:
        raise InputError(
            "With `spending` the budget cannot change: the boundaries spend all of alpha on the "
            "budget that was planned. Only the anytime-valid test can be extended."
        )

    def check_recruits(self, ledger: Ledger, recruits: int) -> None:
        assert isinstance(ledger, Looks)
        if ledger.closed or ledger.decision:
            raise InputError(
                "The rows of the last look are chosen, and no alpha is left for another, so "
                "recruits could not be used. Nothing was added."
            )


class Ends:
    """In each pair, the highest and the lowest row of a matched set. Labels only tell it where
    the rate is near one half."""

    shortlist = 1

    def __init__(self, pool: Pool, options: Options, blocks: list[Block], taken: set[int]) -> None:
        self._pool, self._options, self._blocks, self._learned = pool, options, blocks, 0
        self._candidates = Candidates(pool.within, {*taken, *pool.unpairable})
        self._baseline = Baseline(pool)
        # Residuals would make a gap between rows that tie.
        tied = has_few_kinds(pool.features) and not pool.derived
        self._scores = standardised(pool.features) if tied else pool.within.features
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
        return 0 if closed or not self._pairing.has_gap(self._scores) else self._candidates.largest

    def block(self, size: int, spent: int, rng: np.random.Generator) -> Block:
        self.catch_up()
        pairs: list[list[int]] = []
        while len(pairs) < size // 2 and self._pairing.has_gap(self._scores):
            pairs.append([row for row, _ in self._pairing.take(rng)])
        odd = self._candidates.at_random(1) if size == 2 * len(pairs) + 1 else []
        block = shuffled_block(Rule.PLANNED, pairs, odd, rng)
        if self._options.budget - spent - len(block.rows) < 2 or not self._pairing.has_gap(
            self._scores
        ):
            block.facts["last"] = True
        return block

    def catch_up(self) -> None:
        """Only from blocks in their turn, so that a reopened study chooses alike."""
        for block in self._blocks[self._learned :] if self._options.odds_ratios else []:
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
