"""The ledger: what was asked, what was predicted beforehand, and what came back."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from enum import Enum
from itertools import accumulate

import numpy as np

from astats._core.blocks import WAITING, Block, Tally
from astats._core.evidence import bounded_exp
from astats._core.question import Question
from astats._core.ratio import Ratio
from astats._types import Floats


class Stop(Enum):
    """Why a test has stopped: its public name, and what a summary says."""

    REJECTED = "rejected", "the evidence sufficed"
    MARGIN = "within margin", "effects as large as the margin are ruled out"
    BUDGET = "budget", "the budget is spent"
    POOL = "pool exhausted", "the pool was exhausted before the budget"
    RUNNING = "still running", "not yet: the test is still running"

    def __init__(self, reason: str, words: str) -> None:
        self.reason, self.words = reason, words


@dataclass
class Ledger:
    """The one source of the p-value.

    Blocks are counted in the order asked, each once it and all before it are complete,
    since early results may differ from late ones.
    """

    alpha: float
    stop_on_reject: bool
    blocks: list[Block] = field(default_factory=list)
    withdrawn: set[int] = field(default_factory=set)  # asked for or not
    question: Question | None = None  # only with adjusters or odds ratios

    def __post_init__(self) -> None:
        self.counted = 0
        self.rejected_at: int | None = None
        self.decision: Stop | None = None  # set once the evidence itself ends the test
        self._tally = Tally()
        self._tallies = [(0.0, 0)]  # by blocks counted: the log product, and the discordant pairs
        self._exact: dict[int, float] = {}
        self._starts: dict[Hashable, Floats] = {}
        if self.question is not None:
            self._differences = self.question.differences([])
        self.settle()

    def copy(self, stop_on_reject: bool | None = None) -> "Ledger":
        """An independent ledger, with its evidence worked out afresh from the blocks."""
        return replace(
            self,
            stop_on_reject=self.stop_on_reject if stop_on_reject is None else stop_on_reject,
            blocks=[replace(block, answers=list(block.answers)) for block in self.blocks],
            withdrawn=set(self.withdrawn),
        )

    @property
    def log_evalues(self) -> list[float]:
        """After each counted block."""
        return [self._log_evalue(blocks) for blocks in range(1, self.counted + 1)]

    @property
    def log_evalue(self) -> float:
        return self._log_evalue(self.counted)

    def ratio(self, blocks: int | None = None) -> Ratio:
        """After so many counted blocks; by default, all."""
        assert self.question is not None
        log_m, pairs = self._tallies[self.counted if blocks is None else blocks]
        return Ratio(self._differences[:pairs], self.question.tested, log_m, self._starts)

    @property
    def pvalue(self) -> float:
        return bounded_exp(-max([0.0, *self.log_evalues]))

    @property
    def waiting(self) -> list[int]:
        """Rows that were asked for and have no answer yet."""
        return [row for block in self.blocks[self.counted :] for row in block.waiting]

    def first_pairs(self) -> list[int]:
        """The number of each block's first pair. Pairs count from 1, over the whole test."""
        return list(accumulate((len(block.pairs or []) for block in self.blocks), initial=1))[:-1]

    def bought(self, blocks: int | None = None) -> int:
        """Labels paid for, failed ones too, in the first so many blocks."""
        return sum(answer.paid for block in self.blocks[:blocks] for answer in block.answers)

    @property
    def stopping_time(self) -> int | None:
        return None if self.rejected_at is None else self.bought(self.rejected_at + 1)

    def settle(self) -> None:
        """Count every block whose turn has come."""
        while self.counted < len(self.blocks) and not self.decision:
            block = self.blocks[self.counted]
            if WAITING in block.answers or block.lacks_bets:
                return
            block.rule.score(block, self._tally)
            new = self._tally.discordant[self._tallies[-1][1] :]
            self._tallies.append((self._tally.log_evalue, len(self._tally.discordant)))
            self.counted += 1
            if self.question is None:
                self._decide()
            elif new:
                self._differences = np.vstack([self._differences, self.question.differences(new)])
                ratio = self.ratio()
                if ratio.ceiling() >= -math.log(self.alpha) - 1e-9:
                    self._decide()
                if self.question.within_margin(ratio, self.alpha):
                    self.decision = Stop.MARGIN

    def _decide(self) -> None:
        if self.rejected_at is None and bounded_exp(-self.log_evalue) <= self.alpha:
            self.rejected_at = self.counted - 1
            self.decision = Stop.REJECTED if self.stop_on_reject else None

    def _log_evalue(self, blocks: int) -> float:
        """A maximum is found only when it is asked for, and once for the same pairs."""
        log_product, pairs = self._tallies[blocks]
        if self.question is None:
            return log_product
        if pairs not in self._exact:
            self._exact[pairs] = self.ratio(blocks).log_evalue(side=self.question.side)
        return self._exact[pairs]
