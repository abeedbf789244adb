"""The methods. Each owns its defaults, its start-up, its choice of rows and its evidence."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from astats._base.errors import InputError
from astats._base.names import setting
from astats._base.types import Floats, Ints
from astats._core.blocks import WAITING, Block, Rule
from astats._core.measures import entropy
from astats._core.pool import UnitPool
from astats._engine import tuning
from astats._engine.bettor import Bettor
from astats._engine.candidates import Candidates
from astats._engine.designs.pools import check_some_stratum_has_a_pair
from astats._engine.learners.mixture import Mixture
from astats._engine.pairing import Pairing, shuffled_block


class Method:
    """What the paper's methods share. An instance serves one run."""

    name: ClassVar[str]
    learner, batch_size, n_init = "logistic", 1, 10  # the defaults of these options
    smallest_block = 1
    needs_both_labels = True  # The start-up goes on past `n_init` until it has seen them.
    needs_cells = False
    sampling = "active"  # which form of Theorem 5.10 speaks of it

    def __init__(
        self,
        pool: UnitPool,
        bettor: Bettor,
        candidates: Candidates,
        batch_size: int,
        earlier: list[Block],
    ) -> None:
        self._pool, self._bettor, self._candidates = pool, bettor, candidates
        if pool.rates is None:
            self.rule = Rule.MAXIMISED
        else:
            self.rule = Rule.KNOWN

    @classmethod
    def check(cls, pool: UnitPool) -> None:
        """Refuse a pool on which the method could not gather valid evidence."""
        if pool.strata is not None:
            raise InputError(
                f"{setting('method', cls.name)} assumes one rate for all rows, and cannot adjust "
                f"for strata. Use {setting('method', Adaptive.name)}, or drop the strata."
            )

    @staticmethod
    def in_pairs(pool: UnitPool, batch_size: int, ranked: bool) -> bool:
        """Whether blocks are lists of pairs, scored in turn."""
        return False

    @staticmethod
    def learns_from(block: Block) -> bool:
        return True

    def block(
        self, size: int, startup: int, earlier: list[Block], rng: np.random.Generator
    ) -> Block:
        """The next block. In pairs, it also has room for the ``startup`` rows still owed."""
        pool, probs = self._pool, self.choose(size, rng)
        rows = list(probs)
        rng.shuffle(rows)
        if len(earlier) % 2:
            rows = _mirrored(rows, probs, earlier[-1])
        block = Block(self.rule, rows, [WAITING] * len(rows), [probs[row] for row in rows])
        if pool.rates is not None and pool.cells is not None:
            block.rates = pool.rates[pool.cells[rows]].tolist()
        return block

    def choose(self, size: int, rng: np.random.Generator) -> dict[int, float]:
        """Take at most ``size`` candidates, each with its predicted chance of the event."""
        raise NotImplementedError

    def _predicted(self, rows: list[int]) -> dict[int, float]:
        return dict(zip(rows, self._bettor.predictor.probabilities(rows), strict=True))


class Passive(Method):
    """The paper's baseline: rows at random."""

    name = sampling = "passive"

    def choose(self, size: int, rng: np.random.Generator) -> dict[int, float]:
        return self._predicted(self._candidates.at_random(size))


class Bimodal(Method):
    """Algorithm 1: a fair coin picks the highest or the lowest scored row."""

    name = "bimodal"

    def choose(self, size: int, rng: np.random.Generator) -> dict[int, float]:
        scores, free, rows = self._bettor.predictor.scores(rng), self._candidates, []
        for sign in np.where(rng.random(size) < 0.5, 1, -1).tolist():
            rows += free.take([free.rows.item((sign * scores + free.barred)[free.order].argmin())])
        return self._predicted(rows)


class Partition(Method):
    """Section 5.4.3: rows at random from the most informative cell, then from the next."""

    name = "partition"
    needs_cells = True

    @staticmethod
    def learns_from(block: Block) -> bool:
        return block.rule is Rule.STARTUP

    def choose(self, size: int, rng: np.random.Generator) -> dict[int, float]:
        rows = self._order[self._candidates.barred[self._order] == 0][:size]
        return self._predicted(self._candidates.take(rows.tolist()))

    @cached_property
    def _order(self) -> Ints:
        pool = self._pool
        assert pool.cells is not None
        present, first, cells, sizes = np.unique_all(pool.cells[pool.askable])
        q = np.array(self._bettor.predictor.probabilities(pool.askable.tolist()))
        rates: Floats = np.bincount(cells, q) / sizes
        if pool.rates is not None:
            rates = pool.rates[present]
        estimate = entropy(rates) - np.bincount(cells, entropy(q)) / sizes
        return pool.askable[np.lexsort((first[cells], -estimate.round(12)[cells]))]


class Adaptive(Method):
    """High and low rows together, pair by pair.

    Each pair has a ranking of its own. With a learner that explores, a large block then
    tries several directions, and does not stake everything on one.
    """

    name = "adaptive"
    learner, batch_size, n_init = "mixture", 2, 0
    smallest_block = 2  # A lone row carries no evidence, and is never bought.
    needs_both_labels = False

    def __init__(
        self,
        pool: UnitPool,
        bettor: Bettor,
        candidates: Candidates,
        batch_size: int,
        earlier: list[Block],
    ) -> None:
        super().__init__(pool, bettor, candidates, batch_size, earlier)
        self.rule = Rule.BLOCK_MEAN
        if self.in_pairs(pool, batch_size, bettor.rule is Rule.RANKS):
            self.rule = bettor.rule
        shortlist = bettor.learner.shortlist
        if batch_size > 2 and isinstance(bettor.learner, Mixture):
            shortlist = tuning.PLATE_SHORTLIST
        asked = [pair for block in earlier for pair in block.paired_rows]
        self._pairing = Pairing(pool, bettor.learner, bettor.baseline, candidates, shortlist, asked)

    @classmethod
    def check(cls, pool: UnitPool) -> None:
        check_some_stratum_has_a_pair(pool)

    @staticmethod
    def in_pairs(pool: UnitPool, batch_size: int, ranked: bool) -> bool:
        return ranked or batch_size > 2 or pool.within.strata is not None

    def choose(self, size: int, rng: np.random.Generator) -> dict[int, float]:
        return dict(self._pairing.take(rng))

    def block(
        self, size: int, startup: int, earlier: list[Block], rng: np.random.Generator
    ) -> Block:
        if self.rule is Rule.BLOCK_MEAN:
            return super().block(size, startup, earlier, rng)
        pairs: list[list[int]] = []
        for _ in range((size - startup) // 2):
            pairs.append([row for row, _ in self._pairing.take(rng, pairs)])
        others = []
        if size > 2 * len(pairs):
            others = self._candidates.at_random(size - 2 * len(pairs))
        block = shuffled_block(self.rule, pairs, others, rng)
        if self._bettor.bets_at_ask:
            self._bettor.bet_now(block)
        return block


METHODS = {method.name: method for method in (Adaptive, Bimodal, Passive, Partition)}


def _mirrored(rows: list[int], probs: dict[int, float], last: Block) -> list[int]:
    """Put high rows where the last block had its low ones, and the other way round.

    Shuffling keeps a plate effect from favouring the high rows on average, but lucky orders
    would still add up to evidence. A block that mirrors the one before takes that luck back.
    """
    if last.probs is None or len(last.probs) != len(rows):
        return rows
    places = sorted(range(len(rows)), key=last.probs.__getitem__)
    highest_first = sorted(rows, key=probs.__getitem__, reverse=True)
    return [row for _, row in sorted(zip(places, highest_first, strict=True))]
