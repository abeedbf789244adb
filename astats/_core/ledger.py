"""The ledger: what was asked, what was predicted beforehand, and what came back."""

from dataclasses import dataclass, field
from typing import TypeVar

from astats._core import evidence

# An outcome is a label, 0 or 1, or one of these.
PENDING, FAILED, WITHDRAWN = -1, -2, -3

_Value = TypeVar("_Value")
_FACTORS = {"block": evidence.log_block_factor, "conditional": evidence.log_conditional_factor}


@dataclass(slots=True)
class Block:
    rows: list[int]
    probs: list[float] | None  # of label 1; None in the start-up, which is not evidence
    outcomes: list[int]
    rates: list[float] | None = None

    @property
    def waiting(self) -> list[int]:
        return [row for row, z in zip(self.rows, self.outcomes, strict=True) if z == PENDING]

    def labelled(self, values: list[_Value]) -> list[_Value]:
        """Those of the block's values that belong to rows with a label."""
        if min(self.outcomes) >= 0:
            return list(values)
        return [value for value, z in zip(values, self.outcomes, strict=True) if z >= 0]


@dataclass
class Ledger:
    """The one source of the p-value.

    ``rule`` is "block" or "conditional" for the adaptive method, and "maximised" or
    "known" for the paper's statistic. Blocks are counted in the order asked, each once
    it and all before it are complete, since early results may differ from late ones.
    """

    rule: str
    alpha: float
    stop_on_reject: bool
    blocks: list[Block] = field(default_factory=list)
    late: dict[int, int] = field(default_factory=dict)  # labels of rows already given up
    withdrawn: set[int] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.log_evalues: list[float] = []  # after each counted block
        self.rejected_at: int | None = None
        self._total, self._ones, self._n = 0.0, 0, 0
        self.settle()

    def copy(self, stop_on_reject: bool | None = None) -> "Ledger":
        """An independent ledger, with its evidence worked out afresh from the blocks."""
        return Ledger(
            self.rule,
            self.alpha,
            self.stop_on_reject if stop_on_reject is None else stop_on_reject,
            [Block(b.rows, b.probs, list(b.outcomes), b.rates) for b in self.blocks],
            dict(self.late),
            set(self.withdrawn),
        )

    @property
    def stopped(self) -> bool:
        return self.stop_on_reject and self.rejected_at is not None

    @property
    def log_evalue(self) -> float:
        return self.log_evalues[-1] if self.log_evalues else 0.0

    @property
    def pvalue(self) -> float:
        return evidence.bounded_exp(-max([0.0, *self.log_evalues]))

    @property
    def waiting(self) -> list[int]:
        """Rows that were asked for and have no answer yet."""
        return [row for block in self.blocks[len(self.log_evalues) :] for row in block.waiting]

    def bought(self, blocks: int | None = None) -> int:
        """Labels paid for, failed ones too, in the first so many blocks."""
        return sum(
            z >= 0 or z == FAILED or row in self.late
            for block in self.blocks[:blocks]
            for row, z in zip(block.rows, block.outcomes, strict=True)
        )

    @property
    def stopping_time(self) -> int | None:
        return None if self.rejected_at is None else self.bought(self.rejected_at + 1)

    def settle(self) -> None:
        """Count every block whose turn has come."""
        while len(self.log_evalues) < len(self.blocks) and not self.stopped:
            block = self.blocks[len(self.log_evalues)]
            if PENDING in block.outcomes:
                return
            log_evalue = self._add(block)
            if self.rejected_at is None and evidence.bounded_exp(-log_evalue) <= self.alpha:
                self.rejected_at = len(self.log_evalues)
            self.log_evalues.append(log_evalue)

    def _add(self, block: Block) -> float:
        if block.probs is None:
            return self.log_evalue
        probs, labels = block.labelled(block.probs), block.labelled(block.outcomes)
        if self.rule in _FACTORS:
            self._total += _FACTORS[self.rule](probs, labels)
            return self._total
        self._total += evidence.log_likelihood(probs, labels)
        if block.rates is not None:
            self._total -= evidence.log_likelihood(block.labelled(block.rates), labels)
            return self._total
        self._ones += sum(labels)
        self._n += len(labels)
        return self._total - evidence.log_null_maximum(self._ones, self._n)
