"""What an estimate asks of its pool, and which changes it can take."""

import math
from collections.abc import Iterable
from dataclasses import replace

from astats._base.errors import InputError, warn
from astats._base.names import code
from astats._base.wording import count
from astats._core.blocks import Block
from astats._core.ledgers import Ledger
from astats._core.pool import UnitPool
from astats._engine.designs.design import Chooser, Design
from astats._engine.designs.weighted.chooser import PlateChooser
from astats._engine.designs.weighted.ledger import Plates
from astats._engine.designs.weighted.options import WeightedOptions

_LABELS_PER_COEFFICIENT = 5


class Weighted(Design[WeightedOptions]):
    options_type = WeightedOptions

    def check(self, pool: UnitPool) -> None:
        assert pool.model is not None
        coefficients, budget = len(pool.model.names), self.options.budget
        least = max(_LABELS_PER_COEFFICIENT * coefficients - len(pool.pilots), 10)
        if budget < min(least, pool.size):
            raise InputError(
                f"`budget` is {budget}, which is too small for "
                f"{count(coefficients, 'coefficient')}. Raise it to at least {least}, or use fewer "
                "terms."
            )

    def ledger(self, pool: UnitPool, blocks: Iterable[Block], withdrawn: Iterable[int]) -> Plates:
        return Plates(pool, self.options, blocks, withdrawn)

    def chooser(self, pool: UnitPool, ledger: Ledger, seed: int) -> Chooser:
        assert isinstance(ledger, Plates)
        return PlateChooser(pool, self.options, ledger)

    def check_recruits(self, ledger: Ledger, recruits: int) -> None:
        assert isinstance(ledger, Plates)
        needed = math.ceil(min(ledger.highest("threshold"), 1) * recruits)
        if needed > (left := self.options.budget - ledger.bought() - len(ledger.waiting)):
            warn(
                f"The recruits need about {count(needed, 'label')} to catch up with the other "
                f"rows, and the budget has {left} left. Until they have, the estimate is for the "
                f"cohort without them. {code('study.extend()')} raises the budget."
            )

    def resumed_pool(self, earlier: UnitPool, anew: UnitPool) -> UnitPool:
        """The model follows the label's type, which may have changed. Its rule never does."""
        assert earlier.model is not None and anew.model is not None
        return replace(earlier, model=anew.model._replace(rule_version=earlier.model.rule_version))
