"""What the test with planned looks asks of its pool, and which changes it can take."""

from collections.abc import Iterable

from astats._base.errors import InputError
from astats._core.blocks import Block
from astats._core.ledgers import Ledger
from astats._core.pool import UnitPool
from astats._engine.designs import pools
from astats._engine.designs.design import Chooser, Design
from astats._engine.designs.planned.chooser import Ends
from astats._engine.designs.planned.ledger import Looks
from astats._engine.designs.planned.options import PlannedOptions
from astats._engine.matching.sets import matched


class Planned(Design[PlannedOptions]):
    options_type = PlannedOptions
    smallest_block = 2

    def check(self, pool: UnitPool) -> None:
        pools.check_some_stratum_has_a_pair(pool)
        if pool.adjusted and (columns := pool.features.shape[1]) > 1:
            raise InputError(
                f"With `adjust`, `spending` needs exactly one tested column, and there are "
                f"{columns}. Move the others to `adjust`. To test them together, use the staged "
                "test, which takes no `adjust`, but takes strata, as in `label ~ x1 + x2 | site`."
            )
        pools.check_tested_columns(pool, self.options)
        pools.check_enough_rows(pool, self.smallest_block)
        coefficients = 2 + pool.covariates.shape[1]
        if self.options.budget < coefficients + 2:
            raise InputError(
                f"`budget` is {self.options.budget}, which leaves no look with more labels than "
                f"the {coefficients} coefficients. Raise it well above that."
            )

    def prepared(self, pool: UnitPool, earlier: UnitPool | None = None) -> UnitPool:
        return matched(pool, earlier)

    def ledger(self, pool: UnitPool, blocks: Iterable[Block], withdrawn: Iterable[int]) -> Looks:
        return Looks(pool, self.options, blocks, withdrawn)

    def chooser(self, pool: UnitPool, ledger: Ledger, seed: int) -> Chooser:
        return Ends(pool, self.options, ledger.blocks, ledger.taken)

    def check_extension(self, ledger: Ledger) -> None:
        raise InputError(
            "With `spending` and one tested column, the budget cannot change: the boundaries spend "
            "all of alpha on the budget that was planned."
        )

    def check_recruits(self, ledger: Ledger, recruits: int) -> None:
        assert isinstance(ledger, Looks)
        ledger.check_open_to_recruits()

    def check_resumed(self, earlier: PlannedOptions) -> None:
        if self.options.batch_size != earlier.batch_size:
            raise InputError("With `spending`, `batch_size` sets the looks. Pass the same again.")

    def retyped(self, blocks: list[Block]) -> list[Block]:
        if any(block.facts.get("look") for block in blocks):
            raise InputError(
                "`label_type` cannot change after the first look. Pass the same again."
            )
        return blocks
