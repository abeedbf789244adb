"""From a design matrix and its labels to a pool, with an account of what was left out."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from astats import _checks as check
from astats._core.pool import Pool, kmeans_cells, priorities, shuffled
from astats._data.table import Table
from astats._engine.engine import check_pool
from astats._engine.options import Options, PoolOptions
from astats._errors import InputError, count, listing, show, warn
from astats._formula.design import warn_empty
from astats._names import setting
from astats._types import Bools, Floats, Ints
from astats._values.columns import groups, name_of
from astats._values.labels import find_levels, read_labels


@dataclass(frozen=True)
class Codebook:
    """The pool in the user's terms. Plain values only, as they are stored as JSON."""

    label: str
    levels: list[Any]
    formula: str
    id_column: str | None
    replay: bool
    coded: list[str]  # every column of the design matrix
    kept: list[int]  # those that are features
    terms: list[str]  # of each feature
    fill: list[float] | None  # of each feature, if missing values are imputed
    strata: list[str]
    cells: list[str]
    n_unlabelled: int
    n_incomplete: int
    n_imputed: int


@dataclass(frozen=True, eq=False)
class Sample:
    pool: Pool
    ids: pd.Index  # of every row of the data
    codebook: Codebook

    def ids_of(self, rows: Any) -> pd.Index:
        return self.ids.take(self.pool.source[np.asarray(rows, dtype=np.intp)])

    def features_of(self, matrix: Floats) -> Floats:
        """New rows of the design matrix, treated as the pool's were."""
        features = matrix[:, self.codebook.kept]
        if self.codebook.fill is not None:
            features = np.where(np.isnan(features), self.codebook.fill, features)
        return features


def build_sample(
    table: Table, options: Options, given: PoolOptions, seed: int, *, replay: bool
) -> tuple[Sample, Floats]:
    """The sample, and apart from it the labels of its pool, which only a replay has."""
    missing, rates = given.missing, given.rates
    check.choice("missing", missing, ("drop", "impute", "raise"))
    matrix, n = table.design.matrix, len(table.ids)
    if replay and table.labels is None:
        raise InputError("With no `oracle` the test replays known labels, and none were given.")
    levels = find_levels(table.labels, given.levels)
    labels = np.full(n, np.nan)
    if table.labels is not None:
        labels[:] = read_labels(table.labels, levels, table.ids)

    present, gaps = _check_values(table, missing)
    strata = groups(table.strata)[0] if table.strata else None
    unplaced = np.zeros(n, bool) if strata is None else strata < 0
    if missing == "raise" and unplaced.any():
        raise _missing_error("The stratum", table.ids[unplaced])
    usable = ~unplaced if missing == "impute" else ~(unplaced | gaps)
    labelled = ~np.isnan(labels)
    rows = np.flatnonzero(usable & (labelled if replay else ~labelled))
    pilots = np.flatnonzero(usable & labelled & (not replay))
    if len(rows) == 0:
        raise _empty_pool(table, usable, replay)
    order = shuffled(rows, pilots, seed)

    features, fill = np.empty((len(order), len(present))), []
    for place, j in enumerate(present):
        values = matrix[order, j]
        if missing == "impute":
            fill.append(_typical(matrix[:, j]))
            values[np.isnan(values)] = fill[-1]
        features[:, place] = values
    informative = informative_columns(features)
    if len(informative) < len(present):
        features = np.ascontiguousarray(features[:, informative])
    kept = [present[place] for place in informative]

    cell_codes, cell_names = _cells(given.cells, rates, options, features, order, table.ids, seed)
    pool = Pool(
        features,
        source=order,
        priority=priorities(len(rows), len(pilots), seed),
        pilots={row: int(labels[order[row]]) for row in range(len(rows), len(order))},
        strata=None if strata is None else strata[order],
        cells=cell_codes,
        rates=None if rates is None else _rates(rates, cell_names),
    )
    check_pool(pool, options)
    codebook = Codebook(
        label=table.label,
        levels=levels,
        formula=table.formula,
        id_column=table.id_column,
        replay=replay,
        coded=table.design.columns,
        kept=kept,
        terms=[table.design.terms[j] for j in kept],
        fill=[fill[place] for place in informative] if fill else None,
        strata=[str(values.name) for values in table.strata],
        cells=cell_names,
        n_unlabelled=int((usable & ~labelled).sum()) if replay else 0,
        n_incomplete=int((~usable).sum()),
        n_imputed=int((usable & gaps).sum()),
    )
    if codebook.n_unlabelled:
        warn(
            f"The replay leaves out {count(codebook.n_unlabelled, 'row')} with no label. "
            + selection_rule(known_rates=rates is not None)
        )
    return Sample(pool, table.ids, codebook), labels[order[: len(rows)]]


def selection_rule(*, known_rates: bool) -> str:
    allowed = "not on its label" if known_rates else "or on its label, but not on both"
    return (
        f"Whether a label fails or is absent may depend on the row's features, {allowed}: that "
        "would look like evidence."
    )


def informative_columns(features: Floats) -> list[int]:
    """The columns that vary, and are no copy of an earlier one."""
    varies = features.min(axis=0) < features.max(axis=0)
    kept: list[int] = []
    alike: dict[bytes, list[int]] = {}
    for j in np.flatnonzero(varies).tolist():
        earlier = alike.setdefault(features[:5000, j].tobytes(), [])
        if not any(np.array_equal(features[:, j], features[:, i]) for i in earlier):
            earlier.append(j)
            kept.append(j)
    if not kept:
        raise InputError(
            "There are no features to test: every one is constant over the pool. Name a feature "
            "that varies."
        )
    return kept


def _check_values(table: Table, missing: str) -> tuple[list[int], Bools]:
    """The columns that hold any value, and the rows with a gap in one of those."""
    present, empty = [], []
    gaps = np.zeros(len(table.ids), bool)
    for j, (values, term) in enumerate(zip(table.design.matrix.T, table.design.terms, strict=True)):
        if np.isinf(values).any():
            rows = table.ids[np.isinf(values)]
            raise InputError(
                f"The feature {show(term)} is infinite in {count(len(rows), 'row')} "
                f"({listing(rows)}). Replace these values, or make them missing."
            )
        absent = np.isnan(values)
        if absent.all():
            empty.append(term)
            continue
        if missing == "raise" and absent.any():
            raise _missing_error(f"The feature {show(term)}", table.ids[absent])
        present.append(j)
        gaps |= absent
    warn_empty(list(dict.fromkeys(empty)))
    return present, gaps


def _typical(values: Floats) -> float:
    """The median; for an indicator the mean, since its median would pick a level."""
    values = values[~np.isnan(values)]
    two_valued = ((values == values.min()) | (values == values.max())).all()
    return float(values.mean() if two_valued else np.median(values))


def _missing_error(what: str, rows: pd.Index) -> InputError:
    return InputError(
        f"{what} is missing in {count(len(rows), 'row')} ({listing(rows)}). Fill these in, or "
        f"use {setting('missing', 'drop')} or {setting('missing', 'impute')}."
    )


def _empty_pool(table: Table, usable: Bools, replay: bool) -> InputError:
    if not usable.any():
        reason = f"every row has a missing feature or stratum. Try {setting('missing', 'impute')}"
    elif replay:
        reason = f"no usable row has a label in {show(table.label)} to replay. Give an `oracle`"
    else:
        reason = (
            f"every row already has a label in {show(table.label)}, and known labels only train "
            "the learner. Remove that column, or replay it with `ast_test()` and no `oracle`"
        )
    return InputError(f"The pool is empty: {reason}.")


def _cells(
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
    codes, names = groups([cells.iloc[order]])
    if (codes < 0).any():
        rows = listing(ids[np.sort(order[codes < 0])])
        raise InputError(f"`{name}` is missing for the rows {rows}. Give every row a cell.")
    return codes, names


def _rates(rates: Any, cells: list[str]) -> Floats:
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
