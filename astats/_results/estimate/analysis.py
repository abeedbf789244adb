"""One regression on a study's sample, with the names that its report needs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from astats._base.types import Floats, Ints
from astats._engine.designs.weighted.ledger import Coefficients, Plates
from astats._inputs.reanalysis.cohort import Account
from astats._storage.record import Record
from astats._twophase.estimands.hazards import Hazards, hazards_of
from astats._twophase.estimands.regression import Regression
from astats._twophase.model import Model
from astats._twophase.sample import RakedSample


class Details(Protocol):
    """What only some callers need of a model that has an estimate."""

    @property
    def sigma(self) -> float: ...

    @property
    def centre(self) -> Floats:
        """The cohort's mean row."""

    @property
    def hazards(self) -> Hazards | None:
        """Only of a Cox model."""


@dataclass(frozen=True)
class Analysis:
    model: Model
    coefficients: Coefficients
    formula: str
    outcome: str
    event: str | None  # such as "death = 1"
    per: Sequence[str]  # what each effect is per; "SD" where that is estimated
    rows: Ints  # the pool's numbers of the labelled rows that it uses
    details: Details
    account: Account | None = None  # only of a refit


class ComputedDetails:
    """Each is computed when it is first needed."""

    def __init__(self, regression: Callable[[], Regression], raked: RakedSample) -> None:
        self._make, self._raked = regression, raked

    @cached_property
    def _regression(self) -> Regression:
        return self._make()

    @cached_property
    def sigma(self) -> float:
        return self._regression.sigma(self._raked.weights)

    @property
    def centre(self) -> Floats:
        return np.asarray(np.average(self._regression.x, axis=0, weights=self._raked.weights))

    @cached_property
    def hazards(self) -> Hazards | None:
        if not self._regression.model.family.has_time:
            return None
        return hazards_of(self._raked.sample, self._regression)


def first_analysis(record: Record, plates: Plates) -> Analysis:
    """Of the model that chose the rows."""
    codebook, model, event = record.sample.codebook, plates.model, None
    if codebook.outcome_levels and codebook.tested[-1]:
        event = f"{codebook.tested[-1]} = {codebook.outcome_levels[1]}"
    elif model.family.has_events and model.two_valued and not model.exposure:
        event = f"{codebook.label} = {codebook.levels[1]}"
    outcome, found = str(codebook.outcome), plates.coefficients()
    raked, rows = found.estimate.raked, found.estimate.raked.sample.rows
    details = ComputedDetails(partial(plates.regression, raked.sample, plates.counted), raked)
    return Analysis(model, found, codebook.formula, outcome, event, codebook.per, rows, details)
