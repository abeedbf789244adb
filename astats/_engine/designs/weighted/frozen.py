"""The ledger of an estimate from format 3 or 4. It keeps the rule that it began with."""

from functools import cached_property
from typing import Any

from astats._base.types import Floats
from astats._engine.designs.weighted.ledger import Plates
from astats._twophase.estimands.coefficients import Coefficients
from astats._twophase.forms import in_form
from astats._twophase.legacy.estimate import FrozenEstimate, FrozenPool, frozen_pool
from astats._twophase.legacy.rules import RULES
from astats._twophase.raking import RakedSample
from astats._twophase.sample import Tried, TwoPhaseSample


class FrozenPlates(Plates):
    @property
    def guards_rare_groups(self) -> bool:  # type: ignore[override]
        return RULES[self.model.rule_version].guards_rare_groups

    @property
    def evenly(self) -> bool:
        return RULES[self.model.rule_version].even_plates and super().evenly

    def influence_variances(self, which: list[int]) -> Floats:
        n_units = len(self.pool.features)
        sample, labels = self.phase_one.after_failures(self.tried(self.counted, n_units))
        return self._frozen(sample, labels, n_units).variances(which)

    def raked(self) -> RakedSample:
        return self.coefficients().estimate.raked

    def figures(self) -> dict[str, Any]:
        return {}

    def problems(self) -> list[str]:
        return []

    def _of_sample(
        self, tried: Tried, sample: TwoPhaseSample, labels: Floats, n_units: int
    ) -> Coefficients:
        return self._frozen(sample, labels, n_units).coefficients()

    def _frozen(self, sample: TwoPhaseSample, labels: Floats, n_units: int) -> FrozenEstimate:
        values = in_form(labels[:, 0], self.layout.kinds[0].form)
        return FrozenEstimate(self._frozen_pool, sample, values, n_units)

    @cached_property
    def _frozen_pool(self) -> FrozenPool:
        pool, events = self.pool, self.phase_one.known_events
        return frozen_pool(
            self.model, self.layout, pool.features, pool.covariates, pool.n_initial_rows, events
        )
