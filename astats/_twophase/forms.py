"""The functions that a costly variable may stand under in a formula."""

from collections.abc import Callable
from typing import Any

import numpy as np

from astats._base.types import Floats

FORMS: dict[str, Callable[[Any], Any]] = {
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "log1p": np.log1p,
    "sqrt": np.sqrt,
}


def in_form(labels: Any, form: str | None) -> Floats:
    if form is None:
        return np.asarray(labels, dtype=float)
    return np.asarray(FORMS[form](labels), dtype=float)


def out_of_form(values: Floats, form: str | None) -> Floats:
    """The labels that have these values."""
    if form is None:
        return values
    if form == "sqrt":
        return np.asarray(np.square(values.clip(min=0)))
    if form == "log1p":
        return np.asarray(np.expm1(values.clip(-30, 300)))
    return np.asarray(np.exp((values / FORMS[form](np.e)).clip(-300, 300)))
