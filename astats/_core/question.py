"""What a test asks of its pool."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from astats._base.types import Floats
from astats._core.pool import UnitPool

SIDES = {"two-sided": 0, "greater": 1, "less": -1}


@dataclass(frozen=True)
class Question:
    pool: UnitPool
    side: int  # of the alternative
    bounds: Sequence[float]  # the log odds ratios to rule out, with all that lie beyond them
    alpha: float
    stop_on_reject: bool
    by_order: bool = False  # The label is a number or a grade.

    def differences(self, pairs: Sequence[tuple[int, int]]) -> Floats:
        """Each pair's first row less its second: tested columns in their units, then adjusters."""
        pool, (first, second) = self.pool, np.array(pairs, np.intp).reshape(-1, 2).T
        parts = [values[first] - values[second] for values in pool.nuisance]
        if pool.units is not None:
            parts.insert(0, (pool.features[first] - pool.features[second]) / pool.units)
        return np.concatenate(parts, axis=1)
