"""What a test with adjusters or odds ratios asks of its pairs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from astats._core.pool import Pool
from astats._core.ratio import Ratio
from astats._types import Floats

SIDES = {"two-sided": 0, "greater": 1, "less": -1}


@dataclass(frozen=True)
class Question:
    pool: Pool
    side: int  # of the alternative
    margins: Sequence[float]  # the odds ratios to rule out, with all that lie beyond them

    @property
    def tested(self) -> int:
        """The number of odds ratios."""
        return 0 if self.pool.units is None else len(self.pool.units)

    def differences(self, pairs: Sequence[tuple[int, int]]) -> Floats:
        """Each pair's first row less its second: tested columns in their units, then adjusters."""
        pool, (first, second) = self.pool, np.array(pairs, np.intp).reshape(-1, 2).T
        parts = [values[first] - values[second] for values in pool.nuisance]
        if pool.units is not None:
            parts.insert(0, (pool.features[first] - pool.features[second]) / pool.units)
        return np.concatenate(parts, axis=1)

    def within_margin(self, ratio: Ratio, alpha: float) -> bool:
        bounds, enough = list(map(math.log, self.margins)), -math.log(alpha)
        return (
            bool(bounds)
            and all(ratio.ceiling(bound) >= enough for bound in bounds)
            and all(ratio.log_evalue(bound, -1 if bound > 0 else 1) >= enough for bound in bounds)
        )
