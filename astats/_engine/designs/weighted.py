"""The design of an estimate: rows at random, each as likely as its label is expected to matter."""

import math
from collections.abc import Iterable
from typing import ClassVar

import numpy as np

from astats._base.errors import InputError, warn
from astats._base.names import code
from astats._base.wording import count
from astats._core.blocks import WAITING, Block, Rule
from astats._core.ledgers import Ledger
from astats._core.pool import Pool
from astats._engine import tuning
from astats._engine.designs.design import Chooser
from astats._engine.designs.plates import Plates
from astats._engine.options import Options

_LABELS_PER_COEFFICIENT = 5


class Weighted:
    name: ClassVar[str] = "weighted"
    smallest_block = 1

    def __init__(self, options: Options) -> None:
        self._options = options

    def check(self, pool: Pool) -> None:
        assert pool.model is not None
        coefficients, budget = len(pool.model.names), self._options.budget
        least = max(_LABELS_PER_COEFFICIENT * coefficients - len(pool.pilots), 10)
        if budget < min(least, pool.size):
            raise InputError(
                f"`budget` is {budget}, which is too small for "
                f"{count(coefficients, 'coefficient')}. Raise it to at least {least}, or use fewer "
                "terms."
            )

    def prepared(self, pool: Pool, earlier: Pool | None = None) -> Pool:
        return pool

    def ledger(self, pool: Pool, blocks: Iterable[Block], withdrawn: Iterable[int]) -> Ledger:
        return Plates(pool, self._options, blocks, withdrawn)

    def chooser(self, pool: Pool, ledger: Ledger, seed: int) -> Chooser:
        assert isinstance(ledger, Plates)
        return _Sampling(pool, ledger)

    def check_extension(self) -> None:
        """A budget may grow at any time."""

    def check_recruits(self, ledger: Ledger, recruits: int) -> None:
        assert isinstance(ledger, Plates)
        needed = math.ceil(min(ledger.threshold, 1) * recruits)
        if needed > (left := self._options.budget - ledger.bought() - len(ledger.waiting)):
            warn(
                f"The recruits need about {count(needed, 'label')} to catch up with the other "
                f"rows, and the budget has {left} left. Until they have, the estimate is for the "
                f"cohort without them. {code('study.extend()')} raises the budget."
            )


class _Sampling:
    """Each row's priority is a permanent uniform number u. A plate takes the lowest u / score, so
    a row is in the sample exactly if its u was ever below the threshold times its score."""

    def __init__(self, pool: Pool, ledger: Plates) -> None:
        self._pool, self._ledger = pool, ledger
        self._barred = np.zeros(len(pool.features))
        self._barred[[*pool.pilots, *ledger.taken]] = np.inf
        self.largest = pool.size - len(ledger.taken)

    def block(self, size: int, spent: int, rng: np.random.Generator) -> Block:
        blocks, everyone = self._ledger.blocks, len(self._barred)
        spreads = self._ledger.steering(self._ledger.counted, everyone).spreads()
        scores = tuning.FLOOR + (1 - tuning.FLOOR) * (spreads + 1e-300) / (spreads.mean() + 1e-300)
        ranks = np.append(self._pool.priority / scores + self._barred, np.inf)
        lowest = ranks.argpartition(size)[: size + 1]
        threshold = min(ranks.item(lowest[-1]), 1 / tuning.FLOOR)
        rows = rng.permutation(np.sort(lowest[:-1])).tolist()
        self._barred[rows], self.largest = np.inf, self.largest - size
        asked = [row for block in blocks for row in block.rows] + rows
        before = (blocks[-1].facts["probabilities"] if blocks else []) + [0] * size
        chances = np.maximum(before, np.minimum(threshold * scores[asked], 1))
        facts = {"probabilities": chances.tolist(), "threshold": threshold, "rows": everyone}
        return Block(Rule.WEIGHTED, rows, [WAITING] * size, facts=facts)

    def catch_up(self) -> None:
        """There are no bets."""
