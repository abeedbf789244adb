"""The regression that an estimate is of, and how a label completes one of its rows."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from astats._base.types import Floats
from astats._core.regression import FAMILIES

FORMS: dict[str, Callable[[Any], Any]] = {
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "sqrt": np.sqrt,
}


def in_form(labels: Any, form: str | None) -> Floats:
    return np.asarray(FORMS[form](labels) if form else labels, dtype=float)


class Model(NamedTuple):
    """Plain values only, as they are stored as JSON.

    With a costly outcome, the pool's features are the design matrix. With a costly exposure, that
    matrix is affine in the exposure's value v: X0 + v (X1 - X0). The features are then X0, X1 and
    the outcome, side by side.
    """

    family: str
    names: list[str]  # of the coefficients
    intercept: bool  # It comes first.
    exposure: bool
    two_valued: bool  # The label is 0 or 1.
    focus: int
    units: list[float]  # what each effect is per; NaN for an SD that must itself be estimated
    partners: Sequence[int] = ()  # the focus's interactions, which steer the sample with it

    def rows(self, features: Floats, values: Floats) -> tuple[Floats, Floats]:
        """x and y. ``values`` has the rows on its last axis."""
        return self.times(features, values, np.eye(len(self.names))), self.outcome(features, values)

    def times(self, features: Floats, values: Floats, matrix: Floats) -> Floats:
        """x times a matrix."""
        low = features[:, : (p := len(self.names))] @ matrix
        return (
            low + values[..., None] * (features[:, p : 2 * p] @ matrix - low)
            if self.exposure
            else low
        )

    def outcome(self, features: Floats, values: Floats) -> Floats:
        return features[:, 2 * len(self.names) :] if self.exposure else values[..., None]

    def known_events(self, features: Floats) -> Floats:
        """The yes/no outcome or the status, if that is known for everyone; else zeros."""
        return features[:, -1] * (self.exposure and self.family != "gaussian")

    @property
    def measure(self) -> str:
        """What an effect is called."""
        ratio = FAMILIES[self.family].ratio
        if self.intercept and len(self.names) == 1:
            return "prevalence" if ratio else "mean"
        return ratio or "difference"


def as_measure(values: Floats, measure: str) -> Floats:
    """Coefficients, times their units, on the scale that people read."""
    if measure.endswith("ratio"):
        return np.exp(np.where(values > 700, np.inf, values))
    return expit(values) if measure == "prevalence" else values


def width_of(low: float, high: float, measure: str) -> float:
    """From the ends of a coefficient: high over low for a ratio, else high less low."""
    if measure.endswith("ratio"):
        return float(as_measure(np.array(abs(high - low)), measure))
    return float(np.ptp(as_measure(np.array([low, high]), measure)))
