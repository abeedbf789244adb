"""The cells of the partition method, and their known rates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from astats import _checks as check
from astats._core.pool import kmeans_cells
from astats._engine.options import Options
from astats._errors import InputError, listing
from astats._names import setting
from astats._types import Floats, Ints
from astats._values.columns import groups, name_of


def read_cells(
    cells: Any,
    rates: Any,
    options: Options,
    features: Floats,
    order: Ints,
    ids: pd.Index,
    seed: int,
) -> tuple[Ints | None, list[str]]:
    if not options.method.needs_cells:
        if cells is not None or rates is not None:
            raise InputError(f"`cells` and `rates` apply only to {setting('method', 'partition')}.")
        return None, []
    if cells is None:
        raise InputError(
            f"{setting('method', options.method.name)} needs `cells`: the name of a column, a "
            "cell for each row, or a number of k-means cells."
        )
    if rates is not None and not isinstance(cells, pd.Series) and np.ndim(rates) > 0:
        raise InputError(
            "The rates of k-means cells cannot be known before the cells are. Give `cells` as a "
            "column, or one rate for all as `rates`."
        )
    return cells_of(cells, "cells", features, order, ids, seed)


def cells_of(
    cells: Any, name: str, features: Floats, order: Ints, ids: pd.Index, seed: int
) -> tuple[Ints, list[str]]:
    """A cell for each pool row, from one for each row of the data, or from their number."""
    if not isinstance(cells, pd.Series):
        k = check.whole(name, cells)
        return kmeans_cells(features, k, seed), [str(i + 1) for i in range(k)]
    codes, (names,) = groups([cells.iloc[order]])
    if (codes < 0).any():
        rows = listing(ids[np.sort(order[codes < 0])])
        raise InputError(f"`{name}` is missing for the rows {rows}. Give every row a cell.")
    return codes, names


def read_rates(rates: Any, cells: list[str]) -> Floats:
    if isinstance(rates, Mapping | pd.Series):
        by_name = {name_of(cell): rate for cell, rate in rates.items()}
        if absent := [cell for cell in cells if cell not in by_name]:
            raise InputError(f"`rates` has no rate for the cell {listing(absent)}.")
        rates = [by_name[cell] for cell in cells]
    elif np.ndim(rates) == 0:
        rates = [rates] * len(cells)
    if len(rates) != len(cells):
        raise InputError(
            f"`rates` must have one rate for each of the cells {listing(cells)}, not {len(rates)}."
        )
    return np.array([check.fraction("rates", rate) for rate in rates])
