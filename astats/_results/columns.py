"""The cheap columns of a pool, as a summary's tables describe them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base.types import Floats, Ints


class CheapColumns(NamedTuple):
    names: list[str]
    values: list[Floats]

    def mean_and_sd(self, rows: Ints) -> Floats:
        chosen = (pd.Series(values[rows]) for values in self.values)
        return np.array([(values.mean(), values.std()) for values in chosen]).reshape(-1, 2).T


def balance(columns: CheapColumns, pool: Ints, bought: Ints) -> pd.DataFrame:
    """Each column's mean and SD, in the pool and among the rows bought."""
    table: dict[str, Any] = {"term": columns.names}
    for head, rows in (("pool", pool), ("bought", bought)):
        table[f"{head}_mean"], table[f"{head}_sd"] = columns.mean_and_sd(rows)
    return pd.DataFrame(table)
