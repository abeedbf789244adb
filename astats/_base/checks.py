"""Checks of single arguments. Each returns the value in the form that the core trusts."""

import math
import numbers
import secrets
from collections.abc import Collection
from typing import Any

import numpy as np

from astats._base.errors import InputError
from astats._base.names import code
from astats._base.types import Floats
from astats._base.wording import listing, show, suggest


def number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{code(name)} must be one finite number, not {show(value)}.")
    return float(value)


def whole(name: str, value: Any, least: int = 1) -> int:
    """Arithmetic such as 100 * 1.1 misses a whole number by a rounding error."""
    if abs(number(name, value) - round(value)) > 1e-9 or round(value) < least:
        raise InputError(
            f"{code(name)} must be a whole number of at least {least}, not {show(value)}."
        )
    if isinstance(value, numbers.Integral):
        return int(value)
    return round(float(value))


def fraction(name: str, value: Any) -> float:
    if not 0 < number(name, value) < 1:
        raise InputError(f"`{name}` must lie strictly between 0 and 1, not {show(value)}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise InputError(f"`{name}` must be positive, not {show(value)}.")
    return float(value)


def text(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"`{name}` must be one name, in quotes, not {show(value)}.")
    return value


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"`{name}` must be {show(True)} or {show(False)}, not {show(value)}.")
    return bool(value)


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        message = f"{code(name)} must be one of {listing(allowed)}, not {show(value)}."
        if (hint := suggest(value, allowed)).endswith("?"):
            message += f" {hint}"
        raise InputError(message)
    return value


def within(name: str, values: Any, low: float = -math.inf, high: float = math.inf) -> Floats:
    """One number or many, all finite and between the limits."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"`{name}` must be numeric, not {show(values)}.") from None
    if array.size == 0:
        raise InputError(f"`{name}` is empty. Give at least one number.")
    wrong = ~(np.isfinite(array) & (array >= low) & (array <= high))
    if wrong.any():
        span = "be finite"
        if low > -math.inf:
            if high < math.inf:
                span = f"lie in [{low:g}, {high:g}]"
            else:
                span = f"be at least {low:g}"
        raise InputError(f"`{name}` must {span}, but holds {listing(array[wrong][:3])}.")
    return array


def seed_from(rng: Any) -> int:
    """The integer that reproduces a run. Drawn seeds fit a double, so that R can hold them."""
    if rng is None:
        return secrets.randbits(52)
    if isinstance(rng, np.random.Generator | np.random.SeedSequence | np.random.BitGenerator):
        return int(np.random.default_rng(rng).integers(2**52))
    if isinstance(rng, np.random.RandomState):
        return int(rng.randint(2**52, dtype=np.int64))
    return whole("rng", rng, least=0)
