"""What an estimate asks of its pool, and which changes it can take."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from astats._base.errors import InputError, warn
from astats._base.names import code
from astats._base.wording import count
from astats._core.blocks import Block
from astats._core.ledgers import Ledger
from astats._core.pool import UnitPool
from astats._engine.designs.design import Chooser, Design
from astats._engine.designs.weighted.chooser import PlateChooser
from astats._engine.designs.weighted.frozen import FrozenPlates
from astats._engine.designs.weighted.ledger import Plates
from astats._engine.designs.weighted.options import WeightedOptions
from astats._twophase.model import RULE

_LABELS_PER_COEFFICIENT = 5
_UNLIKE = 0.2  # SDs, between the outcomes of an earlier sample and of its top-up
NO_TOP_UP = (
    "A top-up needs every row's `probability`, and only the labelled rows have one. Give it for "
    "all rows, or use `sampling_strata`. To analyse the labels as they are, set `budget` to 0."
)


class Weighted(Design[WeightedOptions]):
    options_type = WeightedOptions

    def check(self, pool: UnitPool) -> None:
        assert pool.model is not None
        coefficients, budget = len(pool.model.names), self.options.budget
        least = _LABELS_PER_COEFFICIENT * coefficients - len(pool.pilots)
        if pool.probabilities is None:
            least = max(least, 10)
        if budget < min(least, pool.size):
            raise InputError(
                f"`budget` is {budget}, which is too small for "
                f"{count(coefficients, 'coefficient')}. Raise it to at least {least}, or use fewer "
                "terms."
            )

    def advice(self, pool: UnitPool) -> str | None:
        """If new labels differ from old ones, and their units do too, that passes for an effect."""
        model, layout = pool.phase_one.model, pool.phase_one.layout
        if pool.probabilities is None or not self.options.budget or not model.outcome_known:
            return None
        outcome = pool.features[:, layout.place(layout.width - 1)]
        if model.family.has_events:
            outcome = np.asarray(outcome > 0, float)
        chances = PlateChooser(pool, self.options, self.ledger(pool, (), ())).expected()
        old = outcome[list(pool.pilots)]
        new = np.average(outcome[pool.askable], weights=chances + 1e-300)
        if abs(new - old.mean()) <= _UNLIKE * old.std():
            return None
        differ = f"a mean outcome of about {new:.3g}, and the old ones have {old.mean():.3g}"
        if model.family.has_events:
            differ = f"about {new:.0%} events, and the old ones have {old.mean():.0%}"
        return (
            f"The new labels will have {differ}. So if the new assay reads higher or lower than "
            "the old one, the difference will pass for an effect, and the summary's test can miss "
            "it. Measure some old specimens again on each plate, and calibrate the new values to "
            "the old before you record them."
        )

    def ledger(self, pool: UnitPool, blocks: Iterable[Block], withdrawn: Iterable[int]) -> Plates:
        return self.restored(pool, blocks, withdrawn, {})

    def restored(
        self,
        pool: UnitPool,
        blocks: Iterable[Block],
        withdrawn: Iterable[int],
        figures: dict[str, Any],
    ) -> Plates:
        if pool.phase_one.model.rule_version < RULE:
            return FrozenPlates(pool, self.options, blocks, withdrawn)
        return Plates(pool, self.options, blocks, withdrawn, figures)

    def check_extension(self, ledger: Ledger) -> None:
        assert isinstance(ledger, Plates)
        if ledger.pool.probabilities is not None and np.isnan(ledger.pool.probabilities).any():
            raise InputError(NO_TOP_UP)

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
        model = anew.model._replace(rule_version=earlier.model.rule_version)
        if earlier.features.shape != anew.features.shape:
            earlier = anew
        return replace(earlier, model=model, layout=anew.layout, proxies=anew.proxies)
