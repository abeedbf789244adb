"""What the staged test asks of its pool, and which changes it can take."""

from collections.abc import Iterable

import numpy as np

from astats._base.errors import InputError
from astats._core.blocks import Block
from astats._core.ledgers import Ledger
from astats._core.pool import UnitPool
from astats._engine.designs import pools
from astats._engine.designs.design import Chooser, Design
from astats._engine.designs.staged.chooser import Staging
from astats._engine.designs.staged.ledger import Stages
from astats._engine.designs.staged.options import StagedOptions


class Staged(Design[StagedOptions]):
    options_type = StagedOptions

    def check(self, pool: UnitPool) -> None:
        pools.check_some_stratum_has_a_pair(pool)
        pools.check_enough_rows(pool, 2)
        if pool.strata is None:
            return
        _, first, strata = np.unique(pool.strata, return_index=True, return_inverse=True)
        if not any((values != values[first][strata]).any() for values in pool.features.T):
            raise InputError(
                "The tested columns never differ within a stratum, so permuting the labels there "
                "would change nothing. Use coarser strata."
            )

    def ledger(self, pool: UnitPool, blocks: Iterable[Block], withdrawn: Iterable[int]) -> Stages:
        return Stages(pool, self.options, blocks, withdrawn)

    def chooser(self, pool: UnitPool, ledger: Ledger, seed: int) -> Chooser:
        assert isinstance(ledger, Stages)
        return Staging(pool, self.options, ledger)

    def check_extension(self, ledger: Ledger) -> None:
        assert isinstance(ledger, Stages)
        if ledger.closed:
            raise InputError(
                "The last stage's rows are chosen, and no alpha is left for another, so the budget "
                "cannot change. Only the stages not yet asked for can be enlarged."
            )

    def check_recruits(self, ledger: Ledger, recruits: int) -> None:
        assert isinstance(ledger, Stages)
        ledger.check_open_to_recruits()

    def check_resumed(self, earlier: StagedOptions) -> None:
        if self.options.budget < earlier.budget:
            raise InputError(
                f"The stages were planned for a budget of {earlier.budget}. It can grow, but not "
                "shrink."
            )

    def retyped(self, blocks: list[Block]) -> list[Block]:
        if any(any(block.facts.get("pvalues", {}).values()) for block in blocks):
            raise InputError(
                "`label_type` cannot change after the first look. Pass the same again."
            )
        return blocks
