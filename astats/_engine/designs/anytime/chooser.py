"""Which rows the anytime-valid test buys."""

from functools import cached_property

import numpy as np

from astats._core.blocks import WAITING, Block, Rule
from astats._core.ledgers import Ledger
from astats._core.pool import UnitPool
from astats._engine.bettor import Bettor
from astats._engine.candidates import Candidates
from astats._engine.designs.anytime.methods import Method
from astats._engine.designs.anytime.options import AnytimeOptions


class Learning:
    """A random start-up, and then the method's blocks. No prediction sees its own label."""

    def __init__(self, pool: UnitPool, options: AnytimeOptions, ledger: Ledger, seed: int) -> None:
        self._pool, self._options, self._blocks, self._seed = pool, options, ledger.blocks, seed
        self._candidates = Candidates(pool.within, {*ledger.taken, *pool.unpairable})
        self._unlearned = list(ledger.blocks)
        self._in_pairs = options.method_type.in_pairs(pool, options.batch_size, options.by_order)

    @property
    def largest(self) -> int:
        return self._candidates.largest

    def block(self, size: int, spent: int, rng: np.random.Generator) -> Block:
        self.catch_up()
        owed = self._startup_owed(size, spent)
        if owed and not (owed < size - 1 and self._in_pairs):
            if not self._in_pairs:
                size = owed
            rows = self._candidates.at_random(size)
            rng.shuffle(rows)
            block = Block(Rule.STARTUP, rows, [WAITING] * len(rows))
        else:
            block = self._method.block(size, owed, self._blocks, rng)
        self._unlearned.append(block)
        return block

    def catch_up(self) -> None:
        """From pairs only in turn, since bets rest on that."""
        held: list[Block] = []
        for block in self._unlearned:
            if WAITING in block.answers or (held and block.pairs):
                held.append(block)
            elif self._options.method_type.learns_from(block):
                self._bettor.learn(block)
        self._unlearned = held

    def _startup_owed(self, size: int, spent: int) -> int:
        """How many of the next block's rows the start-up still needs."""
        blocks, options = self._blocks, self._options
        if not options.n_init or (blocks and blocks[-1].rule is not Rule.STARTUP):
            return 0
        if options.n_init > spent:
            return min(size, options.n_init - spent)
        seen = {*self._pool.pilots.values(), *(z for block in blocks for z in block.labels)}
        if options.method_type.needs_both_labels and len(seen) < 2:
            return size
        return 0

    @cached_property
    def _bettor(self) -> Bettor:
        return Bettor(self._options.question(self._pool), self._options.learner, self._seed)

    @cached_property
    def _method(self) -> Method:
        method, size = self._options.method_type, self._options.batch_size
        return method(self._pool, self._bettor, self._candidates, size, self._blocks)
