"""Raking (Deville and Särndal, 1992): weights tilted so that known totals come out right."""

import numpy as np

from astats._base.types import Floats
from astats._twophase.regression import whitening_of

_MOST_TILT = 8  # A weight moved further says that the sample cannot reach the totals.


def rake(weights: Floats, columns: Floats, totals: Floats) -> tuple[Floats, int]:
    """The raked weights, and how many columns they meet. The last are given up first."""
    for count in range(len(totals), 0, -1):
        if (raked := _tilted(weights, columns[:, :count], totals[:count])) is not None:
            return raked, count
    return weights, 0


def _tilted(weights: Floats, columns: Floats, totals: Floats) -> Floats | None:
    """weights * exp(columns' lambda), by Newton's method."""
    if len(weights) < 5 * len(totals):
        return None
    whitening = whitening_of(columns, weights)
    z, totals, tilt = columns @ whitening, totals @ whitening, np.zeros(len(weights))
    for _ in range(30):
        raked = weights * np.exp(tilt)
        if np.abs(missing := totals - raked @ z).max() < 1e-11 * weights.sum():
            if tilt.max() < np.log(_MOST_TILT):
                return raked
            return None
        change = z @ np.linalg.lstsq((z.T * raked) @ z, missing)[0]
        tilt += change / max(1, np.abs(change).max() / 2)
    return None
