"""The anytime-valid test: rows by a learner's ranking, and evidence by betting."""

from collections.abc import Iterable
from functools import cached_property
from typing import ClassVar

import numpy as np

from astats._base.errors import InputError
from astats._base.names import setting
from astats._base.wording import count
from astats._core.blocks import WAITING, Block, Rule
from astats._core.evalues import Evalues
from astats._core.ledgers import Ledger
from astats._core.pool import Pool
from astats._engine.bettor import Bettor
from astats._engine.candidates import Candidates
from astats._engine.designs.design import Chooser
from astats._engine.matching.sets import matched, matched_as
from astats._engine.methods import Method
from astats._engine.options import Options

_MOST_ODDS_RATIOS = 10


class Anytime:
    name: ClassVar[str] = "anytime"

    def __init__(self, options: Options) -> None:
        self._options, self.smallest_block = options, options.method.smallest_block

    def check(self, pool: Pool) -> None:
        options = self._options
        options.method.check(pool)
        columns = pool.features.shape[1]
        if options.one_column and columns > 1:
            raise InputError(
                f"{options.one_column} needs exactly one tested column, and there are {columns}. "
                "Test one numeric or two-valued term, and move the others to `adjust`."
            )
        if options.estimates and columns > _MOST_ODDS_RATIOS:
            raise InputError(
                f"Odds ratios are given for at most {_MOST_ODDS_RATIOS} tested columns, and there "
                f"are {columns}. Test fewer, or use {setting('effect', 'any')}."
            )
        if (size := pool.size - len(pool.unpairable)) < options.least:
            filled = " with no filled value" * (size < pool.size)
            raise InputError(
                f"The pool has {count(size, 'row')}{filled}, and the test needs at least "
                f"{options.least}, with a start-up of {options.n_init} (`n_init`)."
            )

    def prepared(self, pool: Pool, earlier: Pool | None = None) -> Pool:
        return matched(pool) if earlier is None else matched_as(pool, earlier)

    def ledger(self, pool: Pool, blocks: Iterable[Block], withdrawn: Iterable[int]) -> Ledger:
        return Evalues(self._options.question(pool), blocks, withdrawn)

    def chooser(self, pool: Pool, ledger: Ledger, seed: int) -> Chooser:
        return _Learning(pool, self._options, ledger, seed)

    def check_extension(self) -> None:
        """A budget may grow at any time."""

    def check_recruits(self, ledger: Ledger, recruits: int) -> None:
        """So may the pool."""


class _Learning:
    """A random start-up, and then the method's blocks. No prediction sees its own label."""

    def __init__(self, pool: Pool, options: Options, ledger: Ledger, seed: int) -> None:
        self._pool, self._options, self._blocks, self._seed = pool, options, ledger.blocks, seed
        self._candidates = Candidates(pool.within, {*ledger.taken, *pool.unpairable})
        self._unlearned = list(ledger.blocks)
        self._in_pairs = options.method.in_pairs(pool, options.batch_size, options.ranked)

    @property
    def largest(self) -> int:
        return self._candidates.largest

    def block(self, size: int, spent: int, rng: np.random.Generator) -> Block:
        self.catch_up()
        owed = self._startup_owed(size, spent)
        if owed and not (owed < size - 1 and self._in_pairs):
            rows = self._candidates.at_random(size if self._in_pairs else owed)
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
            elif self._options.method.learns_from(block):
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
        return size if options.method.needs_both_labels and len(seen) < 2 else 0

    @cached_property
    def _bettor(self) -> Bettor:
        return Bettor(self._options.question(self._pool), self._options.learner, self._seed)

    @cached_property
    def _method(self) -> Method:
        method, size = self._options.method, self._options.batch_size
        return method(self._pool, self._bettor, self._candidates, size, self._blocks)
