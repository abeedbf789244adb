"""A test's odds ratios and their intervals."""

import numpy as np
import pandas as pd

from astats._base.errors import NotAvailable
from astats._base.names import setting
from astats._base.types import Floats
from astats._storage.record import Record


class Effects:
    """The ledger works per SD, or per step between two values; ``glm`` works per unit."""

    def __init__(self, record: Record) -> None:
        if record.sample.pool.units is None:
            raise NotAvailable(
                f"This test has no odds ratios: it was run with {setting('effect', 'any')}. They "
                f"need {setting('effect', 'odds_ratio')}, which cannot be chosen afterwards."
            )
        self._units, self._codebook = record.sample.pool.units, record.sample.codebook
        # Format 2 took any factor's column for a level against the reference.
        self._per = [
            "contrast" if per == "level vs reference" and values.min() < 0 else per
            for per, values in zip(self._codebook.per, record.sample.pool.features.T, strict=True)
        ]
        self._verdict, self._alpha = record.verdict, record.options.alpha
        self._estimate, self._ends = self._verdict.estimate(), self._intervals(self._alpha)

    @property
    def params(self) -> pd.Series:
        return pd.Series(self._estimate / self._units, self._codebook.tested)

    def conf_int(self, alpha: float | None) -> pd.DataFrame:
        ends = self._ends if alpha in (None, self._alpha) else self._intervals(alpha or 0)
        return pd.DataFrame(ends / self._units[:, None], self._codebook.tested)

    @property
    def table(self) -> pd.DataFrame:
        with np.errstate(over="ignore"):
            ratio, (low, high) = np.exp(self._estimate), np.exp(self._ends).T
        names = {"term": self._codebook.tested, "per": self._per}
        return pd.DataFrame(names | {"odds_ratio": ratio, "low": low, "high": high})

    def _intervals(self, alpha: float) -> Floats:
        return np.array([self._verdict.interval(j, alpha) for j in range(len(self._units))])


def level(alpha: float) -> str:
    return f"{100 * (1 - alpha):.6g}%"
