"""Coefficients on the scale that people read. A measure is a name, such as "odds ratio"."""

import numpy as np
from scipy.special import expit

from astats._base.types import Floats


def is_ratio(measure: str) -> bool:
    return measure.endswith("ratio")


def as_measure(values: Floats, measure: str) -> Floats:
    """From coefficients times their units."""
    if is_ratio(measure) or measure in ("odds", "rate", "risk"):
        return np.exp(np.where(values > 700, np.inf, values))
    if measure == "prevalence":
        return expit(values)
    return values


def width_of(low: float, high: float, measure: str) -> float:
    """From the ends of a coefficient: high over low for a ratio, else high less low."""
    if is_ratio(measure):
        return float(as_measure(np.array(abs(high - low)), measure))
    return float(np.ptp(as_measure(np.array([low, high]), measure)))
