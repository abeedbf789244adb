"""What the anytime-valid test asks of its pool. Its budget and its pool may grow at any time."""

from collections.abc import Iterable

from astats._base.names import setting
from astats._base.wording import count
from astats._core.blocks import Block, Rule
from astats._core.ledgers import Ledger
from astats._core.pool import UnitPool
from astats._engine.designs.anytime.chooser import Learning
from astats._engine.designs.anytime.ledger import Evalues
from astats._engine.designs.anytime.options import AnytimeOptions
from astats._engine.designs.design import Chooser, Design
from astats._engine.designs.pools import check_enough_rows, check_tested_columns
from astats._engine.matching.sets import matched
from astats._engine.options import LARGE_PLATE

_FEW_PLATES = 4


class Anytime(Design[AnytimeOptions]):
    options_type = AnytimeOptions

    def __init__(self, options: AnytimeOptions) -> None:
        super().__init__(options)
        self.smallest_block = options.method_type.smallest_block

    def check(self, pool: UnitPool) -> None:
        self.options.method_type.check(pool)
        check_tested_columns(pool, self.options)
        check_enough_rows(pool, self.options.least, self.options.n_init)

    def prepared(self, pool: UnitPool, earlier: UnitPool | None = None) -> UnitPool:
        return matched(pool, earlier)

    def ledger(self, pool: UnitPool, blocks: Iterable[Block], withdrawn: Iterable[int]) -> Evalues:
        return Evalues(self.options.question(pool), blocks, withdrawn)

    def chooser(self, pool: UnitPool, ledger: Ledger, seed: int) -> Chooser:
        return Learning(pool, self.options, ledger, seed)

    def advice(self, pool: UnitPool) -> str | None:
        """It bets on a plate before it has seen that plate, so its first one is nearly wasted."""
        options = self.options
        plates = -(-options.budget // options.batch_size)
        if options.batch_size < LARGE_PLATE or plates > _FEW_PLATES or options.method != "adaptive":
            return None
        call = setting("spending", "obrien-fleming")
        if not pool.modelled:
            call = f"{call} and {setting('effect', 'any')}, for the staged test"
        elif pool.estimated == 1:
            call = f"{call}, for planned looks"
        else:
            return None
        return (
            f"The budget is {count(plates, 'plate')} of {options.batch_size}. On so few, the "
            "anytime-valid test has little power, since it learns only from earlier labels. If the "
            f"budget is fixed, add {call}."
        )

    def learns_from(self, block: Block) -> bool:
        return self.options.method_type.learns_from(block)

    def retyped(self, blocks: list[Block]) -> list[Block]:
        """Bets made for another type of label are no evidence, but their labels still teach."""
        return [Block(Rule.STARTUP, block.rows, block.answers) for block in blocks]
