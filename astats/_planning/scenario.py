"""What a simulation needs of a scenario, and a user's function as one."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._errors import InputError, show
from astats._formula.design import array_frame, numeric_matrix
from astats._planning.information import Information
from astats._types import Floats, Ints
from astats._values.columns import groups, per_row
from astats._values.labels import find_levels, read_labels


class Draw(NamedTuple):
    features: Floats
    labels: Floats  # NaN where the measurement would fail
    strata: Ints | None = None


class Scenario:
    _measure = "power"

    def _draw(self, rng: np.random.Generator) -> Draw:
        raise NotImplementedError

    def _truth(self) -> Information | None:
        """The pool's information, where Theorem 5.10 applies to it."""
        return None


class Function(Scenario):
    """Checks each pool that a user's function draws. A missing label is a failed measurement."""

    def __init__(self, function: Callable[[np.random.Generator], Any]) -> None:
        self._function = function

    def _draw(self, rng: np.random.Generator) -> Draw:
        drawn = self._function(rng)
        if not isinstance(drawn, tuple | list) or len(drawn) not in (2, 3):
            raise InputError(
                "`scenario` must return the features and the labels, and optionally the strata, "
                f"not {show(drawn)}."
            )
        frame = drawn[0] if isinstance(drawn[0], pd.DataFrame) else array_frame(drawn[0])
        features = numeric_matrix(frame, list(frame.columns))
        if not np.isfinite(features).all():
            raise InputError("`scenario` drew features that are missing or infinite.")
        values = per_row("labels", drawn[1], frame.index)
        labels = read_labels(values, find_levels(values, None), frame.index)
        strata = None
        if len(drawn) == 3 and drawn[2] is not None:
            strata = groups([per_row("strata", drawn[2], frame.index)])[0]
            if (strata < 0).any():
                raise InputError("`scenario` drew strata that are missing.")
        return Draw(features, labels, strata)

    def __repr__(self) -> str:
        return "pools drawn by a function"


def as_scenario(scenario: Any) -> Scenario:
    if isinstance(scenario, Scenario):
        return scenario
    if callable(scenario) and not isinstance(scenario, type):
        return Function(scenario)
    raise InputError(
        "`scenario` must be one such as `scenarios.GaussianShift(auc=0.65)`, or a function that "
        f"draws features and labels, not {show(scenario)}."
    )
