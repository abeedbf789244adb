"""The ask/tell state machine that every interface drives."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from astats._core.ledger import PENDING, WITHDRAWN, Block, Ledger
from astats._core.options import Options
from astats._core.pool import Pool
from astats._core.streams import BlockStreams
from astats._engine.queries import Free, Query, make_query
from astats._learners import Learner, make_learner, pilot_lessons


def new_ledger(pool: Pool, options: Options) -> Ledger:
    if options.method == "adaptive":
        rule = "block" if pool.strata is None else "conditional"
    else:
        rule = "maximised" if pool.rates is None else "known"
    return Ledger(rule, options.alpha, options.stop_on_reject)


class Engine:
    """Picks blocks of rows, writes down its predictions, and only then takes their labels.

    Its next block depends on the pool, the options, the seed and the ledger, and on
    nothing else, so an engine made from a stored ledger goes on as the first one would.
    """

    def __init__(
        self, pool: Pool, options: Options, seed: int, ledger: Ledger | None = None
    ) -> None:
        self.pool, self.options, self.seed = pool, options, seed
        self.ledger = new_ledger(pool, options) if ledger is None else ledger
        asked = [row for block in self.ledger.blocks for row in block.rows]
        self._free = Free(pool, {*asked, *self.ledger.withdrawn})
        self._unlearned = list(self.ledger.blocks)
        self.spent = sum(
            z != WITHDRAWN or row in self.ledger.late
            for block in self.ledger.blocks
            for row, z in zip(block.rows, block.outcomes, strict=True)
        )

    @property
    def stop_reason(self) -> str:
        if self.ledger.stopped:
            return "rejected"
        if self.ledger.waiting or self._next_size():
            return "still running"
        left = self.options.budget - self.spent
        over = left >= self.options.smallest_block or self.options.budget > self.pool.size
        return "pool exhausted" if over else "budget"

    def ask(self) -> Block | None:
        """A new block, whether or not earlier ones are complete; None if none can be had."""
        size = self._next_size()
        if not size:
            return None
        self._catch_up()
        rng = self._streams.at(len(self.ledger.blocks))
        startup = self._starting_up()
        if startup:
            left = self.options.n_init - self.spent
            rows = self._free.at_random(min(size, left) if left > 0 else size)
        else:
            rows = self._query.choose(size, rng)
        rng.shuffle(rows)
        probs = None if startup else self._learner.probabilities(rows)
        # The conditional factor is exact under any plate effect, if every block is shuffled.
        if probs and len(self.ledger.blocks) % 2 and self.ledger.rule != "conditional":
            rows, probs = _mirrored(rows, probs, self.ledger.blocks[-1])
        block = Block(rows, probs, [PENDING] * len(rows))
        if probs and self.pool.rates is not None and self.pool.cells is not None:
            block.rates = self.pool.rates[self.pool.cells[rows]].tolist()
        self.spent += len(rows)
        self.ledger.blocks.append(block)
        self._unlearned.append(block)
        return block

    def tell(self, outcomes: Mapping[int, int]) -> None:
        """Take the labels, or failures, of rows that are waiting for one."""
        places = [
            (block, place, outcomes[row])
            for block in self.ledger.blocks[len(self.ledger.log_evalues) :]
            for place, row in enumerate(block.rows)
            if row in outcomes and block.outcomes[place] == PENDING
        ]
        if len(places) != len(outcomes):
            raise ValueError("The engine takes no label that it is not waiting for.")
        for block, place, outcome in places:
            block.outcomes[place] = outcome
        self.ledger.settle()

    def run(self, answer: Callable[[list[int]], Sequence[int]]) -> None:
        """Ask and tell until the test stops, beginning with any block left incomplete."""
        while not self.ledger.stopped:
            rows = self.ledger.waiting[: self.options.batch_size]
            if not rows:
                block = self.ask()
                if block is None:
                    return
                rows = list(block.rows)
            self.tell(dict(zip(rows, answer(rows), strict=True)))

    def _next_size(self) -> int:
        size = min(self.options.batch_size, self.options.budget - self.spent, self._free.largest)
        return 0 if self.ledger.stopped or size < self.options.smallest_block else size

    def _starting_up(self) -> bool:
        """The paper's methods go on past ``n_init`` until both classes have been seen."""
        blocks = self.ledger.blocks
        if blocks and blocks[-1].probs is not None:
            return False
        if self.spent < self.options.n_init:
            return True
        if self.options.method == "adaptive" or self.options.n_init == 0:
            return False
        seen = {z for block in blocks for z in block.outcomes}
        return not {0, 1} <= seen.union(np.unique(self.pool.pilot_labels).tolist())

    def _catch_up(self) -> None:
        for block in self._unlearned:
            rows, labels = block.labelled(block.rows), block.labelled(block.outcomes)
            if rows and PENDING not in block.outcomes and teaches(block, self.options):
                self._learner.learn(rows, labels)
                self._free.observe(rows, labels)
        self._unlearned = [block for block in self._unlearned if PENDING in block.outcomes]

    @cached_property
    def _learner(self) -> Learner:
        learner = make_learner(self.options.learner, self.pool, self.seed)
        for rows, labels in pilot_lessons(self.pool):
            learner.learn(rows, labels)
        return learner

    @cached_property
    def _query(self) -> Query:
        return make_query(self.options.method, self.pool, self._learner, self._free)

    @cached_property
    def _streams(self) -> BlockStreams:
        return BlockStreams(self.seed)


def _mirrored(rows: list[int], probs: list[float], last: Block) -> tuple[list[int], list[float]]:
    """Put high rows where the last block had its low ones, and the other way round.

    Shuffling keeps a plate effect from favouring the high rows on average, but lucky orders
    would still add up to evidence. A block that mirrors the one before takes that luck back.
    """
    if last.probs is None or len(last.probs) != len(rows):
        return rows, probs
    places = sorted(range(len(rows)), key=last.probs.__getitem__)
    highest_first = sorted(range(len(rows)), key=probs.__getitem__, reverse=True)
    order = [i for _, i in sorted(zip(places, highest_first, strict=True))]
    return [rows[i] for i in order], [probs[i] for i in order]


def teaches(block: Block, options: Options) -> bool:
    """The partition test freezes its learner after the start-up."""
    return block.probs is None or options.method != "partition"
