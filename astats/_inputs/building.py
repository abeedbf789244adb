"""From a design matrix and its labels to a pool, with an account of what was left out."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from astats._base import checks as check
from astats._base.errors import InputError, warn
from astats._base.names import setting
from astats._base.types import Bools
from astats._base.wording import count, listing, show
from astats._core.blocks import answer_of
from astats._core.pool import UnitPool, priorities, shuffled, taken
from astats._engine.designs import design_of, for_columns
from astats._engine.options import Options, PoolOptions
from astats._inputs.coded_data import CodedData
from astats._inputs.columns import PoolColumns, selection_rule
from astats._inputs.partition import read_cells, read_rates
from astats._inputs.sample import Codebook, Sample
from astats._inputs.separability import check_separable
from astats._inputs.values.label_types import Binary, Labels, LabelType, Numeric
from astats._inputs.values.labels import warn_if_reversed
from astats._inputs.values.meanings import named_groups

_Options = TypeVar("_Options", bound=Options)


def build_sample(
    table: CodedData, options: _Options, given: PoolOptions, seed: int, *, replay: bool
) -> tuple[Sample, _Options, Labels]:
    """The sample, the options as the data settle them, and the labels that only a replay has."""
    known, kind = _labels(table, given.levels, options.label_type, replay)
    labels = known.values
    columns = PoolColumns(
        table, check.choice("missing", given.missing, ("drop", "impute", "raise"))
    )
    strata, stratum_values = named_groups(table.strata, table.meanings)
    usable, gaps = columns.usable(strata, fillable=not (options.estimates or table.adjust))
    labelled = ~np.isnan(labels)
    rows, pilots = np.flatnonzero(usable & ~labelled), np.flatnonzero(usable & labelled)
    unlabelled = 0
    if replay:
        rows, pilots, unlabelled = pilots, rows[:0], len(rows)
    if len(rows) == 0:
        raise _empty_pool(table, usable, replay)
    order = shuffled(rows, pilots, seed)

    options = for_columns(options, given, columns.count_tested(order))
    options, form = options.for_label(kind.name, given), None
    if isinstance(kind, Numeric) and table.form:
        form, options = list(table.form), replace(options, form=table.form.function)
    fields, names = columns.in_use(order, options)
    cells, cell_names = read_cells(
        given.cells, given.rates, options, fields["features"], order, table.ids, seed
    )
    pool = UnitPool(
        **fields,
        source=order,
        priority=priorities(len(rows), len(pilots), seed),
        pilots={
            row: answer_of(labels.item(order[row])).value for row in range(len(rows), len(order))
        },
        strata=taken(strata, order),
        cells=cells,
        rates=read_rates(given.rates, cell_names),
    )
    codebook = Codebook(
        **names,
        label=table.label,
        levels=list(kind.levels),
        codes=list(kind.codes),
        label_type=kind.name,
        form=form,
        formula=table.formula,
        id_column=table.id_column,
        replay=replay,
        strata=[str(values.name) for values in table.strata],
        cells=cell_names,
        n_unlabelled=unlabelled,
        n_incomplete=int((~usable).sum()),
        n_imputed=int((usable & gaps).sum()),
        stratum_values=stratum_values,
        cell_column=table.cell_column,
        by_all_rows=table.by_all_rows,
    )
    if table.threshold and set(kind.levels) == {0, 1}:  # With words for levels, answers are those.
        codebook = replace(codebook, threshold=list(table.threshold))
    sample = Sample(_prepared(pool, codebook, options), table.ids, codebook)
    return sample, options, known.take(order[: len(rows)])


def _labels(
    table: CodedData, levels: Any, asked: str | None, replay: bool
) -> tuple[Labels, LabelType]:
    if replay and table.labels is None:
        raise InputError("With no `oracle` the test replays known labels, and none were given.")
    labels, kind = table.read_labels(levels, asked)
    if (
        replay
        and "(" in table.label
        and len(np.unique(labels.values[~np.isnan(labels.values)])) == 1
    ):
        warn(f"The label {show(table.label)} is the same in every row. Check what it compares.")
    if levels is None and isinstance(kind, Binary):
        warn_if_reversed(table.label, kind.levels)
    return labels, kind


def _prepared(pool: UnitPool, codebook: Codebook, options: Options) -> UnitPool:
    design = design_of(options)
    design.check(pool)
    pool = design.prepared(pool)
    if advice := design.advice(pool):
        warn(advice)
    if pool.residuals is not None:
        check_separable(pool, codebook.tested, codebook.adjusters)
    _warn_of_fine_strata(pool, codebook.strata)
    if codebook.n_unlabelled:
        rows = count(codebook.n_unlabelled, "row")
        warn(
            f"The replay leaves out {rows} with no label. "
            f"{selection_rule(known_rates=pool.rates is not None)}"
        )
    return pool


def _warn_of_fine_strata(pool: UnitPool, names: list[str]) -> None:
    if pool.strata is not None:
        sizes = np.bincount(pool.strata[pool.askable])
        if 2 * (lone := int((sizes == 1).sum())) > pool.size:
            warn(
                f"The strata of {listing(names)} are so fine that {lone:,} of {pool.size:,} rows "
                "have no partner, and can never be labelled. Put a numeric variable in `adjust`. "
                "Bands would do as strata, but coarse ones leave confounding within each band."
            )


def _empty_pool(table: CodedData, usable: Bools, replay: bool) -> InputError:
    if not usable.any():
        reason = f"every row has a missing feature or stratum. Try {setting('missing', 'impute')}"
    elif replay:
        reason = f"no usable row has a label in {show(table.label)} to replay. Give an `oracle`"
    else:
        reason = (
            f"every row already has a label in {show(table.label)}, so none is left to buy. "
            "Remove that column, or replay it, with no `oracle` and no study"
        )
    return InputError(f"The pool is empty: {reason}.")
