"""The ask/tell state machine that every interface drives."""

from collections.abc import Callable, Mapping, Sequence

from astats._core.blocks import Answer, Block
from astats._core.ledgers import Ledger, Stop
from astats._core.pool import UnitPool
from astats._core.streams import BlockStreams
from astats._engine.designs import design_of
from astats._engine.options import Options


class Engine:
    """Asks for a design's blocks, and takes their labels.

    Its next block depends on the pool, the options, the seed and the ledger, and on
    nothing else, so an engine made from a stored ledger goes on as the first one would.
    """

    def __init__(
        self, pool: UnitPool, options: Options, seed: int, ledger: Ledger | None = None
    ) -> None:
        self.pool, self.options, self._design = pool, options, design_of(options)
        self.ledger = ledger or self._design.ledger(pool, (), ())
        self._chooser = self._design.chooser(pool, self.ledger, seed)
        self._streams = BlockStreams(seed)
        self.spent = self.ledger.bought() + len(self.ledger.waiting)

    @property
    def stop(self) -> Stop:
        if self.ledger.decision:
            return self.ledger.decision
        if self.ledger.counted < len(self.ledger.blocks) or self._next_size():
            return Stop.RUNNING
        left = self.options.budget - self.spent
        over = left >= self._design.smallest_block or self.options.budget > self.pool.size
        if over and not self.ledger.spent_as_planned:
            return Stop.POOL
        return Stop.BUDGET

    def ask(self) -> Block | None:
        """A new block, whether or not earlier ones are complete; None if none can be had."""
        size = self._next_size()
        if not size:
            return None
        block = self._chooser.block(size, self.spent, self._streams.at(len(self.ledger.blocks)))
        self.spent += len(block.rows)
        self.ledger.blocks.append(block)
        return block

    def tell(self, answers: Mapping[int, Answer]) -> None:
        """Take the labels, or failures, of rows that are waiting for one."""
        places = [
            (block, place, answers[row])
            for block in self.ledger.blocks[self.ledger.counted :]
            for place, row in enumerate(block.rows)
            if row in answers and block.answers[place].waiting
        ]
        if len(places) != len(answers):
            raise ValueError("The engine takes no label that it is not waiting for.")
        for block, place, answer in places:
            block.answers[place] = answer
        for block in self.ledger.blocks[self.ledger.counted :]:
            if block.waiting:
                break
            if block.lacks_bets:
                self._chooser.catch_up()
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
        size = min(options.batch_size, options.budget - self.spent, self._chooser.largest)
        if self.ledger.decision or size < self._design.smallest_block:
            return 0
        return size
