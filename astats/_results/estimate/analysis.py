"""One regression on a study's sample, with the names that its report needs."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from astats._base.names import named
from astats._base.types import Floats
from astats._engine.designs.weighted.ledger import Plates
from astats._inputs.costly import stored_costlies
from astats._inputs.reanalysis.account import Account
from astats._inputs.sample import Codebook
from astats._inputs.values.label_types import Binary
from astats._storage.record import Record
from astats._twophase.completion import Completion
from astats._twophase.estimands.coefficients import Coefficients
from astats._twophase.estimands.hazards import Hazards, hazards_of
from astats._twophase.estimands.regression import Regression
from astats._twophase.model import Model
from astats._twophase.raking import RakedSample


class Details(Protocol):
    """What only some callers need of a model that has an estimate."""

    @property
    def sigma(self) -> float: ...

    @property
    def skew(self) -> float:
        """Of a linear model's residuals."""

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
    details: Details
    account: Account | None = None  # only of a refit


class ComputedDetails:
    """Each is computed when it is first needed."""

    def __init__(
        self, model: Model, completion: Callable[[], Completion], raked: RakedSample
    ) -> None:
        self._model, self._make, self._raked = model, completion, raked

    @cached_property
    def _completion(self) -> Completion:
        return self._make()

    @property
    def _weights(self) -> Floats:
        return np.asarray(self._completion.labelled_rows.by_row(self._raked.weights))

    @cached_property
    def sigma(self) -> float:
        if not self._model.family.is_regression:
            return math.nan
        return Regression(self._model, self._completion).sigma(
            self._completion.labelled, self._weights
        )

    @cached_property
    def skew(self) -> float:
        if not (self._model.family.is_linear and self._raked.sample.drawn.any()):
            return math.nan
        return Regression(self._model, self._completion).skew(
            self._completion.labelled, self._weights
        )

    @property
    def centre(self) -> Floats:
        x = self._completion.labelled[:, : self._model.size]
        return np.asarray(np.average(x, axis=0, weights=self._weights))

    @cached_property
    def hazards(self) -> Hazards | None:
        if not self._model.family.has_time:
            return None
        return hazards_of(self._model, self._completion)


def first_analysis(record: Record, plates: Plates) -> Analysis:
    """Of the model that chose the rows."""
    codebook, model, event = record.sample.codebook, plates.model, None
    if codebook.outcome_levels:
        event = event_words(_status_name(codebook, plates), codebook.outcome_levels[1])
    for own in stored_costlies(record.sample):
        if own.role in ("outcome", "status") and isinstance(own.kind, Binary):
            event = event_words(codebook.by_variable[own.name].label, own.kind.levels[1])
    found = plates.coefficients()
    details = ComputedDetails(model, plates.completion, found.estimate.raked)
    return Analysis(
        model, found, codebook.formula, str(codebook.outcome), event, codebook.per, details
    )


def event_words(name: Any, level: Any) -> str | None:
    """A comparison says itself what the event is."""
    if not name:
        return None
    if level is True and re.search("[=<>%]", name):
        return re.sub(r"^I\((.*)\)$", r"\1", name)
    return f"{name} = {named(str(level))}"


def _status_name(codebook: Codebook, plates: Plates) -> str:
    if (place := plates.layout.place(plates.layout.width - 1)) is None:
        return str(codebook.outcome)
    return codebook.tested[place]
