"""From a design matrix and its labels to a pool, with an account of what was left out."""

from typing import Any

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError, warn
from astats._base.names import setting
from astats._base.types import Bools, Floats, Ints
from astats._base.wording import count, listing, show
from astats._core.blocks import answer_of
from astats._core.pool import Pool, priorities, shuffled, units_of
from astats._engine.designs import design_of
from astats._engine.options import Options, PoolOptions
from astats._inputs.formula.matrix import Matrix, check_not_empty
from astats._inputs.partition import read_cells, read_rates
from astats._inputs.sample import Codebook, Sample
from astats._inputs.separability import check_separable, estimable
from astats._inputs.table import Table
from astats._inputs.values.columns import as_factor
from astats._inputs.values.labels import warn_if_reversed
from astats._inputs.values.meanings import named_groups, warn_if_codes


def build_sample(
    table: Table, options: Options, given: PoolOptions, seed: int, *, replay: bool
) -> tuple[Sample, Floats]:
    """The sample, and apart from it the labels of its pool, which only a replay has."""
    labels, levels, codes = _labels(table, given.levels, replay)
    columns = _Columns(table, check.choice("missing", given.missing, ("drop", "impute", "raise")))
    strata, stratum_values = named_groups(table.strata, table.meanings)
    usable, gaps = columns.usable(strata, fillable=not (options.odds_ratios or table.adjust))
    labelled = ~np.isnan(labels)
    rows = np.flatnonzero(usable & (labelled if replay else ~labelled))
    pilots = np.flatnonzero(usable & labelled & (not replay))
    if len(rows) == 0:
        raise _empty_pool(table, usable, replay)
    order = shuffled(rows, pilots, seed)

    fields, names = columns.in_use(order, options)
    cells, cell_names = read_cells(
        given.cells, given.rates, options, fields["features"], order, table.ids, seed
    )
    pool = Pool(
        **fields,
        source=order,
        priority=priorities(len(rows), len(pilots), seed),
        pilots={
            row: answer_of(labels.item(order[row])).value for row in range(len(rows), len(order))
        },
        strata=None if strata is None else strata[order],
        cells=cells,
        rates=None if given.rates is None else read_rates(given.rates, cell_names),
    )
    codebook = Codebook(
        **names,
        label=table.label,
        levels=levels,
        codes=codes,
        formula=table.formula,
        id_column=table.id_column,
        replay=replay,
        strata=[str(values.name) for values in table.strata],
        cells=cell_names,
        n_unlabelled=int((usable & ~labelled).sum()) if replay else 0,
        n_incomplete=int((~usable).sum()),
        n_imputed=int((usable & gaps).sum()),
        stratum_values=stratum_values,
        # With words for levels, answers are those words.
        threshold=list(table.threshold) if table.threshold and set(levels) == {0, 1} else None,
        cell_column=table.cell_column,
        by_all_rows=table.by_all_rows,
    )
    return Sample(_prepared(pool, codebook, options), table.ids, codebook), labels[
        order[: len(rows)]
    ]


def _labels(table: Table, given: Any, replay: bool) -> tuple[Floats, list[Any], list[Any]]:
    if replay and table.labels is None:
        raise InputError("With no `oracle` the test replays known labels, and none were given.")
    labels, levels, codes = table.read_labels(given)
    if replay and "(" in table.label and len(set(labels[~np.isnan(labels)])) == 1:
        warn(f"The label {show(table.label)} is the same in every row. Check what it compares.")
    if given is None:
        warn_if_reversed(table.label, levels)
    return labels, levels, codes


def _prepared(pool: Pool, codebook: Codebook, options: Options) -> Pool:
    design = design_of(options)
    design.check(pool)
    pool = design.prepared(pool)
    if pool.residuals is not None:
        check_separable(pool, codebook.tested, codebook.adjusters)
    _warn_of_fine_strata(pool, codebook.strata)
    if codebook.n_unlabelled:
        warn(
            f"The replay leaves out {count(codebook.n_unlabelled, 'row')} with no label. "
            + selection_rule(known_rates=pool.rates is not None)
        )
    return pool


class _Columns:
    """The design matrix's columns, numbered with the tested ones first."""

    def __init__(self, table: Table, missing: str) -> None:
        self._table, self._missing = table, missing
        matrices = [table.design, *filter(None, [table.adjust])]
        self._values = [values for part in matrices for values in part.matrix.T]
        self._names = [name for part in matrices for name in part.columns]
        self._terms = [term for part in matrices for term in part.terms]
        for name, values in zip(self._names, self._values, strict=True):
            if name in table.meanings:
                warn_if_codes(name, values, table.meanings[name])
        places, tested = range(len(self._names)), len(table.design.columns)
        self._tested = self._present(places[:tested], adjusters=False)
        self._adjusters = self._present(places[tested:], adjusters=True)

    def usable(self, strata: Ints | None, *, fillable: bool) -> tuple[Bools, Bools]:
        named = [(self._terms[j], self._values[j]) for j in self._tested + self._adjusters]
        usable, gaps = usable_rows(named, strata, self._table.ids, self._missing)
        if usable.any() and 20 * (~usable).sum() > len(usable):
            dropping = dict(named) if self._missing == "drop" else {}
            _warn_of_dropping(usable, dropping, self._table.strata, fillable)
        return usable, gaps

    def in_use(self, order: Ints, options: Options) -> tuple[dict[str, Any], dict[str, Any]]:
        """The fields of the pool, and those of the codebook, that come from the columns."""
        table, values, imputing = self._table, self._values, self._missing == "impute"
        fill = {j: _typical(values[j]) for j in (self._tested + self._adjusters) * imputing}
        features, kept = _gathered(values, self._tested, order, fill)
        require_features(kept)
        adjusters, adjusting = _gathered(values, self._adjusters, order, fill)
        if table.adjust is not None and not adjusting:
            warn("Every adjuster is constant over the pool, so nothing is adjusted for.")
        if derived := bool(adjusting and options.odds_ratios and table.derived):
            apart = estimable(features, adjusters)
            features, kept = features[:, apart], [kept[j] for j in apart]
        tested = {j: values[j][order] for j in kept * options.odds_ratios}
        modelled = [*tested.values(), *(values[j][order] for j in adjusting * imputing)]
        fields = {
            "features": features,
            "adjusters": adjusters if adjusting else None,
            "units": units_of(np.array(list(tested.values())).T) if tested else None,
            "filled": np.isnan(modelled).any(axis=0) if imputing and modelled else None,
            "derived": derived,
        }
        return fields, {
            "coded": self._names,
            "kept": kept,
            "terms": [self._terms[j] for j in kept],
            "fill": [fill[j] for j in kept + adjusting] if fill else None,
            "adjusting": adjusting,
            "adjuster_terms": [self._terms[j] for j in adjusting],
            "per": [_per(column, j, table.design) for j, column in tested.items()],
        }

    def _present(self, places: range, *, adjusters: bool) -> list[int]:
        present = [j for j in places if not np.isnan(self._values[j]).all()]
        empty = list(dict.fromkeys(self._terms[j] for j in places if j not in present))
        check_not_empty(empty, adjusters=adjusters, others=bool(present))
        return present


def selection_rule(*, known_rates: bool) -> str:
    if known_rates:
        return "With `rates`, labels must not fail or be absent more often for one of their values."
    return (
        "Labels may fail or be absent more often in some kinds of row, or more often for one of "
        "their values. If both happen, the p-value can be wrong."
    )


def _gathered(
    columns: list[Floats], chosen: list[int], order: Ints, fill: dict[int, float]
) -> tuple[Floats, list[int]]:
    """Those of the chosen columns that are informative, in the pool's order, and which they are."""
    matrix = np.empty((len(order), len(chosen)))
    for place, j in enumerate(chosen):
        values = columns[j][order]
        if fill:
            values[np.isnan(values)] = fill[j]
        matrix[:, place] = values
    informative = informative_columns(matrix)
    if len(informative) < len(chosen):
        matrix = np.ascontiguousarray(matrix[:, informative])
    return matrix, [chosen[place] for place in informative]


def _per(values: Floats, j: int, design: Matrix) -> str:
    distinct, name = np.unique(values[~np.isnan(values)]), design.columns[j]
    if name in design.compares:
        return design.compares[name]
    if len(distinct) > 2:
        return f"SD = {float(f'{np.nanstd(values, ddof=1):.3g}'):,g}"
    return f"{distinct[-1]:g} vs {distinct[0]:g}"


def _warn_of_dropping(
    usable: Bools, terms: dict[str, Floats], strata: list[pd.Series], fillable: bool
) -> None:
    advice = f" To keep rows with missing features, use {setting('missing', 'impute')}."
    gaps = {term: int(np.isnan(values).sum()) for term, values in terms.items()}
    gaps |= {str(values.name): int(as_factor(values).isna().sum()) for values in strata}
    worst = sorted(filter(gaps.get, gaps), key=lambda name: -gaps[name])[:3]
    warn(
        f"{(~usable).sum():,} of {len(usable):,} rows are left out for missing values: "
        f"{', '.join(f'{show(name)} lacks {gaps[name]:,}' for name in worst)}. Check how these "
        f"were read.{advice * fillable}"
    )


def _warn_of_fine_strata(pool: Pool, names: list[str]) -> None:
    if pool.strata is not None:
        sizes = np.bincount(pool.strata[pool.askable])
        if 2 * (lone := int((sizes == 1).sum())) > pool.size:
            warn(
                f"The strata of {listing(names)} are so fine that {lone:,} of {pool.size:,} rows "
                "have no partner, and can never be labelled. Put a numeric variable in `adjust`. "
                "Bands would do as strata, but coarse ones leave confounding within each band."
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
    return kept


def require_features(kept: list[int]) -> None:
    if not kept:
        raise InputError(
            "There are no features to test: every one is constant over the pool. Name a feature "
            "that varies."
        )


def usable_rows(
    columns: list[tuple[str, Floats]], strata: Ints | None, ids: pd.Index, missing: str
) -> tuple[Bools, Bools]:
    """The rows that may enter the pool, and those with a gap. Each column comes with its term."""
    gaps = np.zeros(len(ids), bool)
    for term, values in columns:
        if np.isinf(values).any():
            rows = ids[np.isinf(values)]
            raise InputError(
                f"The feature {show(term)} is infinite in {count(len(rows), 'row')} "
                f"({listing(rows)}). Replace these values, or make them missing."
            )
        absent = np.isnan(values)
        if missing == "raise" and absent.any():
            raise _missing_error(f"The feature {show(term)}", ids[absent])
        gaps |= absent
    unplaced = np.zeros(len(ids), bool) if strata is None else strata < 0
    if missing == "raise" and unplaced.any():
        raise _missing_error("The stratum", ids[unplaced])
    return ~unplaced if missing == "impute" else ~(unplaced | gaps), gaps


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
