"""The chance that a test with planned looks will yet reject.

At a share t of the budget, z times the root of t is a Brownian motion, whose drift is the effect.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from astats._base.types import Floats
from astats._core.boundaries import Step, legendre

POWER = 0.8
_REACH = 7  # SDs, beyond which no mass is kept


@lru_cache(200)
def design_drift(steps: tuple[Step, ...], sides: int) -> float:
    """The effect for which these looks have a power of 80%."""

    def shortfall(drift: float) -> float:
        return crossing_chance(steps, sides, drift, 0, 0) - POWER

    if shortfall(0) >= 0:
        return 0.0
    return float(brentq(shortfall, 0, 50, xtol=1e-7))


def crossing_chance(steps: Sequence[Step], sides: int, drift: float, t: float, z: float) -> float:
    """That one of these later looks rejects, given ``z`` at the share ``t``."""
    nodes: Floats = np.array([z * math.sqrt(t)])
    masses: Floats = np.ones(1)
    steps, start, centre, chance = [step for step in steps if step.t > t], t, nodes.item(), 0.0
    for k, step in enumerate(steps):
        spread, means = math.sqrt(step.t - t), nodes + drift * (step.t - t)
        top = step.boundary * math.sqrt(step.t)
        chance += float(masses @ ndtr((means - top) / spread))
        centre, reach = centre + drift * (step.t - t), _REACH * math.sqrt(step.t - start)
        low, high = centre - reach, min(top, centre + reach)
        if sides == 2:
            chance += float(masses @ ndtr((-top - means) / spread))
            low = max(low, -top)
        if k + 1 == len(steps) or low >= high:
            break
        finest = min(spread, math.sqrt(steps[k + 1].t - step.t))
        points, weights = legendre(min(16 * math.ceil(1 + (high - low) / finest / 8), 1024))
        nodes = low + (high - low) * (points + 1) / 2
        gaps = (nodes[:, None] - means) / spread
        density = np.exp(-gaps * gaps / 2) @ masses / (spread * math.sqrt(2 * math.pi))
        masses, t = density * weights * (high - low) / 2, step.t
    return float(min(chance, 1))
