"""The boundaries of planned looks, by the alpha spending of Lan and DeMets (1983).

Under the null, the z of successive looks are standard normal and Markov. The chance of a first
crossing is integrated from look to look (Armitage, McPherson and Rowe, 1969).
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from astats._base.types import Floats

_FAR = 38.0  # A z further out has no chance that a double can hold.


def _obrien_fleming(level: float, t: float) -> float:
    return float(2 * ndtr(ndtri(level / 2) / math.sqrt(t)))


def _pocock(level: float, t: float) -> float:
    return level * math.log(1 + (math.e - 1) * t)


# What one side, at its own level, has spent at a share t of the budget.
SPENDING = {"obrien-fleming": _obrien_fleming, "pocock": _pocock}
SPENDING_NAMES = {"obrien-fleming": "O'Brien-Fleming", "pocock": "Pocock"}


class Step(NamedTuple):
    t: float
    correlation: float  # with the look before; 0 for the first
    boundary: float


@dataclass(frozen=True)
class Spending:
    name: str
    alpha: float
    sides: int

    def spent(self, t: float) -> float:
        """On one side."""
        return SPENDING[self.name](self.alpha / self.sides, t)

    def boundaries(self, steps: Iterable[Step]) -> tuple[Step, ...]:
        """The same looks, with this spending's boundaries."""
        found: tuple[Step, ...] = ()
        for step in steps:
            found += (next_step(self, found, step.t, step.correlation),)
        return found


@lru_cache(20_000)
def next_step(spending: Spending, earlier: tuple[Step, ...], t: float, correlation: float) -> Step:
    if earlier:
        before = spending.spent(earlier[-1].t)
    else:
        before = 0.0
    if (chance := spending.spent(t) - before) < 1e-300:
        return Step(t, correlation, _FAR)
    highest = -float(ndtri(chance))
    if before < 1e-10 * chance:
        return Step(t, correlation, highest)
    nodes, masses = _going_on(earlier, correlation, spending.sides)
    means, spread = correlation * nodes, math.sqrt(1 - correlation**2)

    def excess(boundary: float) -> float:
        return math.log(max(masses.dot(ndtr((means - boundary) / spread)), 1e-305) / chance)

    lowest = -float(ndtri(min(chance + spending.sides * before, 1 - 1e-9))) - 0.01
    if excess(lowest) <= 0:  # Rounding has left less than there is to spend.
        return Step(t, correlation, lowest)
    return Step(t, correlation, float(brentq(excess, lowest, highest + 0.01, xtol=1e-9)))


@lru_cache(2000)
def _going_on(steps: tuple[Step, ...], onward: float, sides: int) -> tuple[Floats, Floats]:
    """Where z lies at the last of these looks if none has rejected, as nodes with masses. They are
    close enough for the step to that look, and for the step ``onward``."""
    _, correlation, top = steps[-1]
    bottom, spread = -top, math.sqrt(1 - correlation**2)
    if sides == 1:
        bottom = min(-7.0, top - 1)
    finest = min(spread, math.sqrt(1 - onward**2))
    points, weights = legendre(min(16 * math.ceil(1 + (top - bottom) / finest / 8), 1024))
    nodes = bottom + (top - bottom) * (points + 1) / 2
    if steps[1:]:
        before = _going_on(steps[:-1], correlation, sides)
    else:
        before = (np.zeros(1), np.ones(1))
    gaps = (nodes[:, None] - correlation * before[0]) / spread
    density = np.exp(-gaps * gaps / 2) @ before[1] / (spread * math.sqrt(2 * math.pi))
    return nodes, density * weights * (top - bottom) / 2


@cache
def legendre(count: int) -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(count)


def smallest_alpha(spending: Spending, steps: Sequence[Step], z: float, most: float) -> float:
    """At which the last of these looks would have rejected with this z, if that is below
    ``most``."""

    def excess(log_alpha: float) -> float:
        return z - replace(spending, alpha=math.exp(log_alpha)).boundaries(steps)[-1].boundary

    low, high = -70.0, math.log(min(most, 0.999))
    if not excess(high) > 0:
        return most
    if high <= low or excess(low) >= 0:
        return math.exp(low)
    return math.exp(brentq(excess, low, high, xtol=1e-6))
