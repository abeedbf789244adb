"""The ask/tell state machine that every interface drives."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from astats._core.blocks import STARTUP, WAITING, Answer, Block
from astats._core.ledger import Ledger, Stop
from astats._core.pool import Pool
from astats._core.streams import BlockStreams
from astats._engine.candidates import Candidates
from astats._engine.methods import Method
from astats._engine.options import Options
from astats._errors import InputError, count
from astats._learners import Learner, make_learner, pilot_sets


def check_pool(pool: Pool, options: Options) -> None:
    options.method.check(pool)
    if pool.size < options.least:
        raise InputError(
            f"The pool has {count(pool.size, 'row')}, and the test needs at least "
            f"{options.least}, with a start-up of {options.n_init} (`n_init`)."
        )


class Engine:
    """Picks blocks of rows, writes down its predictions, and only then takes their labels.

    Its next block depends on the pool, the options, the seed and the ledger, and on
    nothing else, so an engine made from a stored ledger goes on as the first one would.
    """

    def __init__(
        self, pool: Pool, options: Options, seed: int, ledger: Ledger | None = None
    ) -> None:
        self.pool, self.options, self.seed = pool, options, seed
        self.ledger = ledger or Ledger(options.alpha, options.stop_on_reject)
        asked = [row for block in self.ledger.blocks for row in block.rows]
        self._candidates = Candidates(pool, {*asked, *self.ledger.withdrawn})
        self._unlearned = list(self.ledger.blocks)
        self.spent = self.ledger.bought() + len(self.ledger.waiting)

    @property
    def stop(self) -> Stop:
        if self.ledger.decision:
            return self.ledger.decision
        if self.ledger.waiting or self._next_size():
            return Stop.RUNNING
        left = self.options.budget - self.spent
        over = left >= self.options.method.smallest_block or self.options.budget > self.pool.size
        return Stop.POOL if over else Stop.BUDGET

    def ask(self) -> Block | None:
        """A new block, whether or not earlier ones are complete; None if none can be had."""
        size = self._next_size()
        if not size:
            return None
        self._catch_up()
        rng = self._streams.at(len(self.ledger.blocks))
        block = self._startup_block(size, rng) if self._starting_up() else self._block(size, rng)
        self.spent += len(block.rows)
        self.ledger.blocks.append(block)
        self._unlearned.append(block)
        return block

    def tell(self, answers: Mapping[int, Answer]) -> None:
        """Take the labels, or failures, of rows that are waiting for one."""
        places = [
            (block, place, answers[row])
            for block in self.ledger.blocks[self.ledger.counted :]
            for place, row in enumerate(block.rows)
            if row in answers and block.answers[place] == WAITING
        ]
        if len(places) != len(answers):
            raise ValueError("The engine takes no label that it is not waiting for.")
        for block, place, answer in places:
            block.answers[place] = answer
        self.ledger.settle()

    def run(self, buy: Callable[[list[int]], Sequence[Answer]]) -> None:
        """Ask and tell until the test stops, beginning with any block left incomplete."""
        while not self.ledger.decision:
            rows = self.ledger.waiting[: self.options.batch_size]
            if not rows:
                block = self.ask()
                if block is None:
                    return
                rows = list(block.rows)
            self.tell(dict(zip(rows, buy(rows), strict=True)))

    def _next_size(self) -> int:
        options = self.options
        size = min(options.batch_size, options.budget - self.spent, self._candidates.largest)
        return 0 if self.ledger.decision or size < options.method.smallest_block else size

    def _starting_up(self) -> bool:
        blocks = self.ledger.blocks
        if not self.options.n_init or (blocks and blocks[-1].rule is not STARTUP):
            return False
        seen = {*self.pool.pilots.values(), *(z for block in blocks for z in block.labels)}
        short = self.options.method.needs_both_labels and len(seen) < 2
        return short or self.spent < self.options.n_init

    def _startup_block(self, size: int, rng: np.random.Generator) -> Block:
        left = self.options.n_init - self.spent
        rows = self._candidates.at_random(min(size, left) if left > 0 else size)
        rng.shuffle(rows)
        return Block(STARTUP, rows, [WAITING] * len(rows))

    def _block(self, size: int, rng: np.random.Generator) -> Block:
        pool, earlier, rule = self.pool, self.ledger.blocks, self._method.rule(self.pool)
        probs = self._method.choose(size, rng)
        rows = list(probs)
        rng.shuffle(rows)
        if rule.mirrored and len(earlier) % 2:
            rows = _mirrored(rows, probs, earlier[-1])
        block = Block(rule, rows, [WAITING] * len(rows), [probs[row] for row in rows])
        if pool.rates is not None and pool.cells is not None:
            block.rates = pool.rates[pool.cells[rows]].tolist()
        return block

    def _catch_up(self) -> None:
        for block in self._unlearned:
            rows, labels = block.labelled(block.rows), block.labels
            if rows and WAITING not in block.answers and self.options.method.learns_from(block):
                self._learner.learn(rows, labels)
                self._candidates.observe(rows, labels)
        self._unlearned = [block for block in self._unlearned if WAITING in block.answers]

    @cached_property
    def _learner(self) -> Learner:
        learner = make_learner(self.options.learner, self.pool, self.seed)
        for rows, labels in pilot_sets(self.pool):
            learner.learn(rows, labels)
        return learner

    @cached_property
    def _method(self) -> Method:
        return self.options.method(self.pool, self._learner, self._candidates)

    @cached_property
    def _streams(self) -> BlockStreams:
        return BlockStreams(self.seed)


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
