"""The rules that turn a block into evidence. docs/method.md proves each one valid."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from astats._core import evidence
from astats._core.blocks import Block, Rule, Status
from astats._core.ranks import History


@dataclass
class Tally:
    """The evidence so far: a product of factors, over the null's best fit to some labels."""

    log_product: float = 0.0
    events: int = 0
    labels: int = 0
    discordant: list[tuple[int, int]] = field(default_factory=list)  # pairs' rows, the event first

    history: History = field(default_factory=History)  # of numeric or ordinal labels

    @property
    def log_evalue(self) -> float:
        return self.log_product - evidence.log_null_maximum(self.events, self.labels)


def _nothing(block: Block, tally: Tally) -> None:
    """Labels that only train the learner."""


def _block_mean(block: Block, tally: Tally) -> None:
    tally.log_product += evidence.log_block_factor(block.labelled(block.probs), block.labels)


def _pairs(block: Block, tally: Tally) -> None:
    for (i, j), bet in zip(block.pairs or [], block.bets or [], strict=True):
        first, second = block.answers[i], block.answers[j]
        if first.status is second.status is Status.LABELLED and first.label != second.label:
            if first.value > second.value:
                tally.log_product += math.log(2 * bet)
                tally.discordant.append((block.rows[i], block.rows[j]))
            else:
                tally.log_product += math.log(2 * (1 - bet))
                tally.discordant.append((block.rows[j], block.rows[i]))


def _ranks(block: Block, tally: Tally) -> None:
    for (i, j), bet in zip(block.pairs or [], block.bets or [], strict=True):
        first, second = block.answers[i], block.answers[j]
        if first.status is second.status is Status.LABELLED:
            tally.log_product += tally.history.gap(first, second).log_factor(bet)


def _conditional(block: Block, tally: Tally) -> None:
    """Only stored tests have such blocks, each from one stratum."""
    tally.log_product += evidence.log_conditional_factor(block.labelled(block.probs), block.labels)


def _maximised(block: Block, tally: Tally) -> None:
    labels = block.labels
    tally.log_product += evidence.log_likelihood(block.labelled(block.probs), labels)
    tally.events += labels.count(1)
    tally.labels += len(labels)


def _known(block: Block, tally: Tally) -> None:
    tally.log_product += evidence.log_likelihood(block.labelled(block.probs), block.labels)
    tally.log_product -= evidence.log_likelihood(block.labelled(block.rates), block.labels)


RULES: dict[Rule, Callable[[Block, Tally], None]] = {
    Rule.STARTUP: _nothing,
    Rule.BLOCK_MEAN: _block_mean,
    Rule.PAIRS: _pairs,
    Rule.RANKS: _ranks,
    Rule.CONDITIONAL: _conditional,
    Rule.MAXIMISED: _maximised,
    Rule.KNOWN: _known,
}
