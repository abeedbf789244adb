"""The ask/tell state machine that every interface drives."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

from astats._core.blocks import STARTUP, WAITING, Answer, Block
from astats._core.ledger import Ledger, Stop
from astats._core.pool import Pool
from astats._core.streams import BlockStreams
from astats._engine.bettor import Bettor
from astats._engine.candidates import Candidates
from astats._engine.methods import Method
from astats._engine.options import Options
from astats._errors import InputError, count
from astats._names import setting

_MOST_ODDS_RATIOS = 10


def check_pool(pool: Pool, options: Options) -> None:
    options.method.check(pool)
    columns = pool.features.shape[1]
    if options.one_column and columns > 1:
        raise InputError(
            f"{options.one_column} needs exactly one tested column, and there are {columns}. Test "
            "one numeric or two-valued term, and move the others to `adjust`."
        )
    if options.odds_ratios and columns > _MOST_ODDS_RATIOS:
        raise InputError(
            f"Odds ratios are given for at most {_MOST_ODDS_RATIOS} tested columns, and there are "
            f"{columns}. Test fewer, or use {setting('effect', 'any')}."
        )
    if (size := pool.size - len(pool.unpairable)) < options.least:
        filled = " with no filled value" * (size < pool.size)
        raise InputError(
            f"The pool has {count(size, 'row')}{filled}, and the test needs at least "
            f"{options.least}, with a start-up of {options.n_init} (`n_init`)."
        )


class Engine:
    """Picks blocks of rows and takes their labels. No prediction sees a label that it is about.

    Its next block depends on the pool, the options, the seed and the ledger, and on
    nothing else, so an engine made from a stored ledger goes on as the first one would.
    """

    def __init__(
        self, pool: Pool, options: Options, seed: int, ledger: Ledger | None = None
    ) -> None:
        self.pool, self.options, self.seed = pool, options, seed
        self.ledger = ledger or options.ledger(pool)
        asked = [row for block in self.ledger.blocks for row in block.rows]
        self._candidates = Candidates(
            pool.within, {*asked, *self.ledger.withdrawn, *pool.unpairable}
        )
        self._unlearned = list(self.ledger.blocks)
        self.spent = self.ledger.bought() + len(self.ledger.waiting)

    @property
    def stop(self) -> Stop:
        if self.ledger.decision:
            return self.ledger.decision
        if self.ledger.counted < len(self.ledger.blocks) or self._next_size():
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
        owed = self._startup_owed(size)
        if owed and not (owed < size - 1 and self._in_pairs):
            rows = self._candidates.at_random(size if self._in_pairs else owed)
            rng.shuffle(rows)
            block = Block(STARTUP, rows, [WAITING] * len(rows))
        else:
            block = self._method.block(size, owed, self.ledger.blocks, rng)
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
        for block in self.ledger.blocks[self.ledger.counted :]:
            if WAITING in block.answers:
                break
            if block.lacks_bets:
                self._catch_up()
        self.ledger.settle()

    def run(self, buy: Callable[[list[int]], Sequence[Answer]]) -> None:
        """Ask and tell until the test stops, beginning with any block left incomplete."""
        self.tell({})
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

    @cached_property
    def _in_pairs(self) -> bool:
        return self.options.method.in_pairs(self.pool, self.options.batch_size)

    def _startup_owed(self, size: int) -> int:
        """How many of the next block's rows the start-up still needs."""
        blocks, left = self.ledger.blocks, self.options.n_init - self.spent
        if not self.options.n_init or (blocks and blocks[-1].rule is not STARTUP):
            return 0
        if left > 0:
            return min(size, left)
        seen = {*self.pool.pilots.values(), *(z for block in blocks for z in block.labels)}
        return size if self.options.method.needs_both_labels and len(seen) < 2 else 0

    def _catch_up(self) -> None:
        """Learn from the complete blocks; from pairs only in turn, since bets rest on that."""
        held: list[Block] = []
        for block in self._unlearned:
            if WAITING in block.answers or (held and block.pairs):
                held.append(block)
            elif self.options.method.learns_from(block):
                self._bettor.learn(block)
        self._unlearned = held

    @cached_property
    def _bettor(self) -> Bettor:
        return Bettor(self.pool, self.options.learner, self.ledger.question, self.seed)

    @cached_property
    def _method(self) -> Method:
        options = self.options
        return options.method(
            self.pool, self._bettor, self._candidates, options.batch_size, self.ledger.blocks
        )

    @cached_property
    def _streams(self) -> BlockStreams:
        return BlockStreams(self.seed)
