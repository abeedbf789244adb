"""The ledger: what was asked, what was predicted beforehand, and what came back."""

from dataclasses import dataclass, field, replace
from enum import Enum

from astats._core.blocks import WAITING, Block, Tally
from astats._core.evidence import bounded_exp


class Stop(Enum):
    """Why a test has stopped: its public name, and what a summary says."""

    REJECTED = "rejected", "the evidence sufficed"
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

    def __post_init__(self) -> None:
        self.counted = 0
        self.log_evalues: list[float] = []  # after each counted block
        self.rejected_at: int | None = None
        self.decision: Stop | None = None  # set once the evidence itself ends the test
        self._tally = Tally()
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
    def log_evalue(self) -> float:
        return self.log_evalues[-1] if self.counted else 0.0

    @property
    def pvalue(self) -> float:
        return bounded_exp(-max([0.0, *self.log_evalues]))

    @property
    def waiting(self) -> list[int]:
        """Rows that were asked for and have no answer yet."""
        return [row for block in self.blocks[self.counted :] for row in block.waiting]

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
            if WAITING in block.answers:
                return
            block.rule.score(block, self._tally)
            self.log_evalues.append(self._tally.log_evalue)
            if self.rejected_at is None and bounded_exp(-self.log_evalues[-1]) <= self.alpha:
                self.rejected_at = self.counted
                self.decision = Stop.REJECTED if self.stop_on_reject else None
            self.counted += 1
