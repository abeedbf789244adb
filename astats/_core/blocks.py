"""A block of rows, and the answers to it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple, TypeVar

_Value = TypeVar("_Value")


class Status(StrEnum):
    WAITING = "waiting"
    LABELLED = "labelled"
    FAILED = "failed"
    WITHDRAWN = "withdrawn"


class Rule(StrEnum):
    """How a block counts, by its stored name."""

    STARTUP = "start-up"
    BLOCK_MEAN = "block"
    PAIRS = "pairs"
    CONDITIONAL = "conditional"
    MAXIMISED = "maximised"
    KNOWN = "known"
    RANKS = "ranks"
    PLANNED = "planned"
    STAGED = "staged"
    WEIGHTED = "weighted"


BETTING = (Rule.PAIRS, Rule.RANKS)


class Answer(NamedTuple):
    """A label beside a failure or a withdrawal came late: it is kept, and is no evidence."""

    status: Status
    label: float | None = None
    measured: str | None = None  # a limit, as in "<0.5"; under a threshold, any number
    parts: "tuple[Answer, ...]" = ()  # With several costly variables, these have the labels.

    @property
    def value(self) -> float:
        assert self.label is not None
        return self.label

    @property
    def waiting(self) -> bool:
        return self.status is Status.WAITING

    @property
    def paid(self) -> bool:
        if self.parts:
            return not self.waiting and any(part.paid for part in self.parts)
        return self.label is not None or self.status is Status.FAILED

    def of(self, variable: int) -> "Answer":
        """An answer with no parts speaks for every variable."""
        if self.parts:
            return self.parts[variable]
        return self


WAITING, FAILED = Answer(Status.WAITING), Answer(Status.FAILED)


def answer_of(label: float | None) -> Answer:
    """A missing label is a failed measurement. A whole number is kept as one, as SQLite would."""
    if label is None or label != label:
        return FAILED
    if label % 1 == 0 and abs(label) < 2**63:
        label = int(label)
    return Answer(Status.LABELLED, label)


def joined(parts: Sequence[Answer], n_needed: int) -> Answer:
    """The answers for a unit's variables as one. Only the first so many can keep it waiting."""
    if len(parts) == 1 or set(parts) == {WAITING}:
        return parts[0]
    seen = {part.status for part in parts[:n_needed]}
    ranked = Status.WITHDRAWN, Status.WAITING, Status.FAILED, Status.LABELLED
    return Answer(next(filter(seen.__contains__, ranked)), parts=tuple(parts))


@dataclass
class Block:
    rule: Rule
    rows: list[int]  # in the order in which they are to be labelled
    answers: list[Answer]
    probs: list[float] | None = None  # each row's predicted chance of the event
    rates: list[float] | None = None  # each row's rate under the null, where that is known
    pairs: list[list[int]] | None = None  # two places in ``rows`` each, in the order of scoring
    bets: list[float] | None = None  # by pair, that its first row is the event if just one is
    facts: dict[str, Any] = field(default_factory=dict)  # its design's own, as plain values

    @property
    def lacks_bets(self) -> bool:
        return self.bets is None and self.rule in BETTING and bool(self.pairs)

    @property
    def paired_rows(self) -> list[list[int]]:
        return [[self.rows[i], self.rows[j]] for i, j in self.pairs or []]

    @property
    def broken_pairs(self) -> list[tuple[int, int]]:
        """The places of each label whose partner failed or was withdrawn, and of that partner."""
        pairs = self.pairs or []
        if self.rule is Rule.BLOCK_MEAN and len(self.rows) == 2:
            pairs = [[0, 1]]
        return [
            (i, j)
            for pair in pairs
            for i, j in (pair, pair[::-1])
            if self.answers[i].status is Status.LABELLED
            and self.answers[j].status in (Status.FAILED, Status.WITHDRAWN)
        ]

    def by_row(self, first_pair: int) -> list[tuple[int | None, float | None]]:
        """Each row's pair, counted from ``first_pair``, and the bet that it is the pair's event."""
        table: list[tuple[int | None, float | None]] = [(None, None)] * len(self.rows)
        for k, (i, j) in enumerate(self.pairs or []):
            table[i] = table[j] = first_pair + k, None
            if self.bets:
                table[i] = (first_pair + k, self.bets[k])
                table[j] = (first_pair + k, 1 - self.bets[k])
        return table

    @property
    def waiting(self) -> list[int]:
        return [row for row, a in zip(self.rows, self.answers, strict=True) if a.waiting]

    @property
    def labels(self) -> list[float]:
        return [a.value for a in self.answers if a.status is Status.LABELLED]

    def labelled(self, values: list[_Value] | None) -> list[_Value]:
        """Those of the block's values that go with ``labels``."""
        assert values is not None
        pairs = zip(values, self.answers, strict=True)
        return [value for value, answer in pairs if answer.status is Status.LABELLED]
