"""The cells of the partition method, and their known rates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.names import setting
from astats._base.types import Floats, Ints
from astats._base.wording import count, listing
from astats._core.streams import Purpose, stream
from astats._engine.options import Options
from astats._inputs.values.columns import groups, name_of


def read_cells(
    cells: Any,
    rates: Any,
    options: Options,
    features: Floats,
    order: Ints,
    ids: pd.Index,
    seed: int,
) -> tuple[Ints | None, list[str]]:
    if not options.needs_cells:
        if cells is not None or rates is not None:
            raise InputError(f"`cells` and `rates` apply only to {setting('method', 'partition')}.")
        return None, []
    if cells is None:
        raise InputError(
            f"{setting('method', 'partition')} needs `cells`: the name of a column, a "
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


def read_rates(rates: Any, cells: list[str]) -> Floats | None:
    if rates is None:
        return None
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


def kmeans_cells(features: Floats, k: int, seed: int) -> Ints:
    from sklearn.cluster import KMeans

    spread = features.std(axis=0)
    scaled = (features - features.mean(axis=0)) / np.where(spread > 0, spread, 1)
    sample = scaled[:50_000]
    distinct = len(np.unique(sample, axis=0))
    if distinct < k:
        raise InputError(
            f"Cannot make {k} cells from {count(distinct, 'distinct row')}. Ask for fewer."
        )
    state = int(stream(seed, Purpose.CELLS).integers(2**31))
    cells: Ints = KMeans(k, n_init=1, random_state=state).fit(sample).predict(scaled)
    return cells
