"""The anytime-valid test's ledger: the one source of its p-value."""

import math
from collections.abc import Hashable, Iterable
from itertools import accumulate

import numpy as np

from astats._base.types import Floats
from astats._core.blocks import Block
from astats._core.evidence import bounded_exp
from astats._core.ledgers import Stop, TestLedger
from astats._core.question import Question
from astats._core.ratio import Ratio
from astats._core.rules import RULES, Tally


class Evalues(TestLedger):
    first_log_evalue = 0.0

    def __init__(
        self, question: Question, blocks: Iterable[Block], withdrawn: Iterable[int]
    ) -> None:
        self._question, self._tally = question, Tally()
        self._tallies = [(0.0, 0)]  # by blocks counted: the log product, and the discordant pairs
        self._exact: dict[int, float] = {}
        self._starts: dict[Hashable, Floats] = {}
        if question.pool.modelled:
            self._differences = question.differences([])
        super().__init__(blocks, withdrawn)

    @property
    def log_evalue(self) -> float:
        return self._log_evalue(self.counted)

    def path(self) -> list[tuple[float, float]]:
        """By Ville's (1939) inequality, the p-value is one over the largest e-value so far."""
        logs = [self._log_evalue(blocks) for blocks in range(1, self.counted + 1)]
        best = accumulate(logs, max)
        return [(log, bounded_exp(-max(top, 0))) for log, top in zip(logs, best, strict=True)]

    def estimate(self) -> Floats:
        return self.ratio().estimate()

    def interval(
        self, j: int, alpha: float, blocks: int | None = None, tolerance: float = 1e-10
    ) -> tuple[float, float]:
        return self.ratio(blocks).interval(j, alpha, tolerance)

    def ratio(self, blocks: int | None = None) -> Ratio:
        if blocks is None:
            blocks = self.counted
        log_m, pairs = self._tallies[blocks]
        return Ratio(self._differences[:pairs], self._question.pool.estimated, log_m, self._starts)

    def _count(self, block: Block) -> None:
        question = self._question
        RULES[block.rule](block, self._tally)
        new = self._tally.discordant[self._tallies[-1][1] :]
        self._tallies.append((self._tally.log_evalue, len(self._tally.discordant)))
        if not question.pool.modelled:
            self._decide()
        elif new:
            self._differences = np.vstack([self._differences, question.differences(new)])
            ratio = self.ratio()
            if ratio.ceiling() >= -math.log(question.alpha) - 1e-9:
                self._decide()
            if self._within_margin(ratio):
                self.decision = Stop.MARGIN

    def _decide(self) -> None:
        if self.rejected_at is None and bounded_exp(-self.log_evalue) <= self._question.alpha:
            self.rejected_at = self.counted - 1
            if self._question.stop_on_reject:
                self.decision = Stop.REJECTED

    def _within_margin(self, ratio: Ratio) -> bool:
        bounds, enough = self._question.bounds, -math.log(self._question.alpha)
        return (
            bool(bounds)
            and all(ratio.ceiling(bound) >= enough for bound in bounds)
            and all(ratio.log_evalue(bound, -int(np.sign(bound))) >= enough for bound in bounds)
        )

    def _log_evalue(self, blocks: int) -> float:
        """A maximum is found only when it is asked for, and once for the same pairs."""
        log_product, pairs = self._tallies[blocks]
        if not self._question.pool.modelled:
            return log_product
        if pairs not in self._exact:
            self._exact[pairs] = self.ratio(blocks).log_evalue(side=self._question.side)
        return self._exact[pairs]
