"""What a simulation needs of a scenario, and a user's function as one."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.types import Floats, Ints
from astats._base.wording import show, suggest
from astats._inputs.costly import label_type_of
from astats._inputs.formula.matrix import Matrix, array_frame, numeric_matrix
from astats._inputs.values.columns import groups, is_factor, per_row
from astats._planning.information import Information


class Draw(NamedTuple):
    features: Floats
    labels: Floats  # NaN where the measurement would fail
    strata: Ints | None = None
    adjusters: Floats | None = None
    names: Sequence[str] = ()  # of the features; by default x1, x2, ...
    label_type: str = "binary"


class Adjust(NamedTuple):
    """The adjusters that a plan names: their variables, and how to code them in a frame."""

    variables: list[str]
    code: Callable[[pd.DataFrame, str], Matrix]  # The second argument is the `missing` option.


class Scenario:
    _measure = "power"
    _effect: str | None = None  # what the adaptive test looks for, unless it is told
    _first_matters = False  # The first feature is known to be the one with the effect.

    def _draw(self, rng: np.random.Generator) -> Draw:
        raise NotImplementedError

    def _truth(self) -> Information | None:
        """The pool's information, where Theorem 5.10 applies to it."""
        return None

    def _planned(self, adjust: Adjust | None, *, odds_ratios: bool) -> "Scenario":
        """The scenario for a plan with these adjusters."""
        if adjust is None:
            return self
        return _Moved(self, adjust.variables)


class _Moved(Scenario):
    """A scenario of which some features are adjusted for, and no longer tested."""

    def __init__(self, scenario: Scenario, names: list[str]) -> None:
        self._scenario, self._names = scenario, names
        self._first_matters = scenario._first_matters and "x1" not in names

    def _draw(self, rng: np.random.Generator) -> Draw:
        drawn = self._scenario._draw(rng)
        known = list(drawn.names) or [f"x{j + 1}" for j in range(drawn.features.shape[1])]
        for name in self._names:
            if name not in known:
                raise InputError(
                    f"`adjust` must name columns that the scenario draws, and {show(name)} is "
                    f"none. {suggest(name, known)}"
                )
        moved = np.isin(known, self._names)
        return Draw(
            drawn.features[:, ~moved],
            drawn.labels,
            drawn.strata,
            drawn.features[:, moved],
            (),
            drawn.label_type,
        )

    def __repr__(self) -> str:
        return repr(self._scenario)


class Function(Scenario):
    """Checks each pool that a user's function draws. A missing label is a failed measurement."""

    def __init__(
        self, function: Callable[[np.random.Generator], Any], label_type: str | None
    ) -> None:
        self._function, self._label_type = function, label_type

    def _draw(self, rng: np.random.Generator) -> Draw:
        drawn = self._function(rng)
        if not isinstance(drawn, tuple | list) or len(drawn) not in (2, 3):
            raise InputError(
                "`scenario` must return the features and the labels, and optionally the strata, "
                f"not {show(drawn)}."
            )
        if isinstance(drawn[0], pd.DataFrame):
            frame = drawn[0]
        else:
            frame = array_frame(drawn[0])
        features = numeric_matrix(frame, list(frame.columns))
        if not np.isfinite(features).all():
            raise InputError("`scenario` drew features that are missing or infinite.")
        values = per_row("labels", drawn[1], frame.index)
        numbers = self._label_type == "ordinal" and not is_factor(values)  # Their order is plain.
        if numbers:
            kind = label_type_of(values, "numeric", None, {}, None)
        else:
            kind = label_type_of(values, self._label_type, None, {}, None)
        labels = kind.read_column(values, frame.index).values
        strata = None
        if len(drawn) == 3 and drawn[2] is not None:
            strata = groups([per_row("strata", drawn[2], frame.index)])[0]
            if (strata < 0).any():
                raise InputError("`scenario` drew strata that are missing.")
        return Draw(
            features,
            labels,
            strata,
            None,
            list(map(str, frame.columns)),
            self._label_type or kind.name,
        )

    def __repr__(self) -> str:
        return "pools drawn by a function"


def as_scenario(scenario: Any, label_type: str | None) -> Scenario:
    if isinstance(scenario, Scenario):
        return scenario
    if callable(scenario) and not isinstance(scenario, type):
        return Function(scenario, label_type)
    raise InputError(
        "`scenario` must be one such as `scenarios.GaussianShift(auc=0.65)`, or a function that "
        f"draws features and labels, not {show(scenario)}."
    )
