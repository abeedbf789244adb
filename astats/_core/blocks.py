"""A block of rows, the answers to it, and the rules that turn it into evidence."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple, TypeVar

from astats._core import evidence

_Value = TypeVar("_Value")


class Status(StrEnum):
    WAITING = "waiting"
    LABELLED = "labelled"
    FAILED = "failed"
    WITHDRAWN = "withdrawn"


class Answer(NamedTuple):
    """A label beside a failure or a withdrawal came late: it is kept, and is no evidence."""

    status: Status
    label: int | None = None
    measured: str | None = None  # under a threshold, the number behind the label, as in "<0.5"

    @property
    def paid(self) -> bool:
        return self.label is not None or self.status is Status.FAILED


WAITING, FAILED = Answer(Status.WAITING), Answer(Status.FAILED)
_LABELLED: dict[float | None, Answer] = {label: Answer(Status.LABELLED, label) for label in (0, 1)}


def answer_of(label: float | None) -> Answer:
    """A label of 0 or 1; a missing one is a failed measurement."""
    return _LABELLED.get(label, FAILED)


@dataclass
class Block:
    rule: "Rule"
    rows: list[int]  # in the order in which they are to be labelled
    answers: list[Answer]
    probs: list[float] | None = None  # each row's predicted chance of the event
    rates: list[float] | None = None  # each row's rate under the null, where that is known
    pairs: list[list[int]] | None = None  # two places in ``rows`` each, in the order of scoring
    bets: list[float] | None = None  # by pair, that its first row is the event if just one is

    @property
    def lacks_bets(self) -> bool:
        return self.pairs is not None and self.bets is None

    @property
    def paired_rows(self) -> list[list[int]]:
        return [[self.rows[i], self.rows[j]] for i, j in self.pairs or []]

    @property
    def broken_pairs(self) -> list[tuple[int, int]]:
        """The places of each label whose partner failed or was withdrawn, and of that partner."""
        pairs = self.pairs or [[0, 1]] * (self.rule is BLOCK_MEAN and len(self.rows) == 2)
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
            bets = (self.bets[k], 1 - self.bets[k]) if self.bets else (None, None)
            table[i], table[j] = ((first_pair + k, bet) for bet in bets)
        return table

    @property
    def waiting(self) -> list[int]:
        return [row for row, a in zip(self.rows, self.answers, strict=True) if a == WAITING]

    @property
    def labels(self) -> list[int]:
        return [a.label or 0 for a in self.answers if a.status is Status.LABELLED]

    def labelled(self, values: list[_Value] | None) -> list[_Value]:
        """Those of the block's values that go with ``labels``."""
        assert values is not None
        pairs = zip(values, self.answers, strict=True)
        return [value for value, answer in pairs if answer.status is Status.LABELLED]


@dataclass
class Tally:
    """The evidence so far: a product of factors, over the null's best fit to some labels."""

    log_product: float = 0.0
    events: int = 0
    labels: int = 0
    discordant: list[tuple[int, int]] = field(default_factory=list)  # pairs' rows, the event first

    @property
    def log_evalue(self) -> float:
        return self.log_product - evidence.log_null_maximum(self.events, self.labels)


class Rule(NamedTuple):
    """How a block adds to the evidence. docs/method.md proves each rule valid."""

    name: str  # as stored
    score: Callable[[Block, Tally], None]


def _nothing(block: Block, tally: Tally) -> None:
    """Labels that only train the learner."""


def _block_mean(block: Block, tally: Tally) -> None:
    tally.log_product += evidence.log_block_factor(block.labelled(block.probs), block.labels)


def _pairs(block: Block, tally: Tally) -> None:
    for (i, j), bet in zip(block.pairs or [], block.bets or [], strict=True):
        first, second = block.answers[i], block.answers[j]
        if first.status is second.status is Status.LABELLED and first.label != second.label:
            tally.log_product += math.log(2 * (bet if first.label else 1 - bet))
            event, other = (i, j) if first.label else (j, i)
            tally.discordant.append((block.rows[event], block.rows[other]))


def _conditional(block: Block, tally: Tally) -> None:
    """Only stored tests have such blocks, each from one stratum."""
    tally.log_product += evidence.log_conditional_factor(block.labelled(block.probs), block.labels)


def _maximised(block: Block, tally: Tally) -> None:
    labels = block.labels
    tally.log_product += evidence.log_likelihood(block.labelled(block.probs), labels)
    tally.events += sum(labels)
    tally.labels += len(labels)


def _known(block: Block, tally: Tally) -> None:
    tally.log_product += evidence.log_likelihood(block.labelled(block.probs), block.labels)
    tally.log_product -= evidence.log_likelihood(block.labelled(block.rates), block.labels)


STARTUP = Rule("start-up", _nothing)
BLOCK_MEAN = Rule("block", _block_mean)
PAIRS = Rule("pairs", _pairs)
CONDITIONAL = Rule("conditional", _conditional)
MAXIMISED = Rule("maximised", _maximised)
KNOWN = Rule("known", _known)
RULES = {rule.name: rule for rule in (STARTUP, BLOCK_MEAN, PAIRS, CONDITIONAL, MAXIMISED, KNOWN)}
