"""The ledger: what was asked, what was predicted beforehand, and what came back."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from enum import Enum
from itertools import accumulate
from typing import Any

from astats._base.types import Floats
from astats._core.blocks import Block


class Stop(Enum):
    """Why a test has stopped: its public name, and what a summary says."""

    REJECTED = "rejected", "the evidence sufficed"
    MARGIN = "within margin", "effects as large as the margin are ruled out"
    NARROW = "narrow enough", "the interval is as narrow as was asked"
    FUTILE = "futile", "a rejection had become unlikely"
    BUDGET = "budget", "the budget is spent"
    POOL = "pool exhausted", "the pool was exhausted before the budget"
    RUNNING = "still running", "not yet: the test is still running"

    def __init__(self, reason: str, words: str) -> None:
        self.reason, self.words = reason, words


class Ledger(ABC):
    """The blocks of any design. Each design's own subclass analyses them, and decides the stop.

    Blocks are counted in the order asked, each once it and all before it are complete,
    since early results may differ from late ones.
    """

    first_log_evalue = math.nan  # before any label

    def __init__(
        self,
        blocks: Iterable[Block],
        withdrawn: Iterable[int],
        figures: dict[str, Any] | None = None,
    ) -> None:
        self.blocks = list(blocks)
        self.withdrawn = set(withdrawn)  # asked for or not
        self.counted = 0
        self.known_figures = dict(figures or {})  # those of ``figures`` that are worked out
        self.decision: Stop | None = None  # set once the labels themselves end the study
        self.settle()

    @abstractmethod
    def _count(self, block: Block) -> None:
        """Take in the block that ``counted`` has just passed."""

    @property
    def pvalue(self) -> float:
        if self.counted:
            return self.path()[-1][1]
        return 1.0

    @property
    def focus(self) -> float | None:
        """The coefficient that the study is about, if its result is an estimate."""
        return None

    @property
    def log_evalue(self) -> float:
        """NaN where the design has none."""
        return math.nan

    @property
    def spent_as_planned(self) -> bool:
        """Whether the design has asked for all that it meant to, though labels may be left."""
        return False

    def path(self) -> list[tuple[float, float]]:
        """After each counted block, the log e-value and the p-value; NaN where there is none."""
        return [(math.nan, math.nan)] * self.counted

    def figures(self) -> dict[str, Any]:
        """Results to store beside the blocks, each by a digest of what it was computed from."""
        return {}

    def problems(self) -> list[str]:
        """Where stored results do not follow from the labels."""
        return []

    def settle(self) -> None:
        """Count every block whose turn has come."""
        while self.counted < len(self.blocks) and not self.decision:
            block = self.blocks[self.counted]
            if block.waiting or block.lacks_bets:
                return
            self.counted += 1
            self._count(block)

    def copies(self) -> list[Block]:
        """Blocks whose answers can change without changing this ledger."""
        return [
            replace(block, answers=list(block.answers), facts=dict(block.facts))
            for block in self.blocks
        ]

    @property
    def waiting(self) -> list[int]:
        """Rows that were asked for and have no answer yet."""
        return [row for block in self.blocks[self.counted :] for row in block.waiting]

    @property
    def taken(self) -> set[int]:
        """Rows that cannot be asked for again."""
        return {row for block in self.blocks for row in block.rows} | self.withdrawn

    def first_pairs(self) -> list[int]:
        """The number of each block's first pair. Pairs count from 1, over the whole test."""
        return list(accumulate((len(block.pairs or []) for block in self.blocks), initial=1))[:-1]

    def bought(self, blocks: int | None = None) -> int:
        """Labels paid for, failed ones too, in the first so many blocks."""
        return sum(answer.paid for block in self.blocks[:blocks] for answer in block.answers)


class TestLedger(Ledger):
    """The ledger of a test. Effects are per SD, or per step between two values."""

    rejected_at: int | None = None  # the block

    @property
    def stopping_time(self) -> int | None:
        if self.rejected_at is None:
            return None
        return self.bought(self.rejected_at + 1)

    def estimate(self) -> Floats:
        """Only a test with effects has these two."""
        raise NotImplementedError

    def interval(
        self, j: int, alpha: float, blocks: int | None = None, tolerance: float = 1e-10
    ) -> tuple[float, float]:
        """Of one effect, after so many counted blocks; by default, all."""
        raise NotImplementedError
