"""From a design matrix and its labels to a pool, with an account of what was left out."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from astats import _checks as check
from astats._core.matching import matched, units_of
from astats._core.pool import Pool, priorities, shuffled
from astats._data.cells import read_cells, read_rates
from astats._data.separability import check_separable, estimable
from astats._data.table import Table
from astats._engine.engine import check_pool
from astats._engine.options import Options, PoolOptions
from astats._errors import InputError, count, listing, show, warn
from astats._formula.design import Design, check_not_empty
from astats._names import setting
from astats._types import Bools, Floats, Ints
from astats._values.columns import as_factor
from astats._values.ids import Finder
from astats._values.labels import Reader, warn_if_reversed
from astats._values.meanings import named_groups, warn_if_codes
from astats._values.threshold import Threshold


@dataclass(frozen=True)
class Codebook:
    """The pool in the user's terms. Plain values only, as they are stored as JSON."""

    label: str
    levels: list[Any]
    formula: str
    id_column: str | None
    replay: bool
    coded: list[str]  # every column of the design matrix: the tested terms', then the adjusters'
    kept: list[int]  # those that are features
    terms: list[str]  # of each feature
    fill: list[float] | None  # of each feature and adjuster, if missing values are imputed
    strata: list[str]
    cells: list[str]
    n_unlabelled: int
    n_incomplete: int
    n_imputed: int
    stratum_values: list[list[str]] | None = None  # by variable, its value in each stratum
    adjusting: list[int] = field(default_factory=list)  # the coded columns that are adjusters
    adjuster_terms: list[str] = field(default_factory=list)  # of each of those
    per: list[str] = field(default_factory=list)  # what each odds ratio is per
    threshold: list[Any] | None = None  # the column, comparison and cut-off that make the label
    cell_column: str | None = None
    codes: list[Any] = field(default_factory=list)  # behind levels that are value labels
    by_all_rows: list[str] = field(default_factory=list)  # terms that recruits cannot be coded by

    @property
    def reader(self) -> Reader:
        return Reader(
            self.levels, Threshold(*self.threshold) if self.threshold else None, self.codes
        )

    @property
    def answer_column(self) -> str:
        """The column that a laboratory fills in."""
        return str(self.threshold[0]) if self.threshold else self.label

    @property
    def adjust(self) -> list[str]:
        return list(dict.fromkeys(self.adjuster_terms))

    @property
    def formulas(self) -> str:
        """For a message."""
        adjust = f" and {show(' + '.join(self.adjust))} as `adjust`" * bool(self.adjust)
        return f"{show(self.formula)} as `formula`{adjust}"

    @property
    def tested(self) -> list[str]:
        return [self.coded[j] for j in self.kept]

    @property
    def adjusters(self) -> list[str]:
        return [self.coded[j] for j in self.adjusting]


@dataclass(frozen=True, eq=False)
class Sample:
    pool: Pool
    ids: pd.Index  # of every row of the data
    codebook: Codebook

    def ids_of(self, rows: Any) -> pd.Index:
        return self.ids.take(self.pool.source[np.asarray(rows, dtype=np.intp)])

    def find(self, ids: list[Any], **options: Any) -> list[int]:
        """The rows with these ids, among those that can be asked for."""
        return self._finder.find(ids, **options)

    @cached_property
    def _finder(self) -> Finder:
        return Finder(self.ids_of(self.pool.askable), self.pool.askable)

    def strata_of(self, rows: Any) -> list[str]:
        """The first format stored no names, so its strata are numbered."""
        assert self.pool.strata is not None
        strata, values = self.pool.strata[np.asarray(rows, np.intp)], self.codebook.stratum_values
        return [":".join(v[s] for v in values) if values else f"no. {s + 1}" for s in strata]

    def features_of(self, matrix: Floats) -> Floats:
        """New rows of the design matrix, treated as the pool's were; adjusters come last."""
        features = matrix[:, self.codebook.kept + self.codebook.adjusting]
        if self.codebook.fill is not None:
            features = np.where(np.isnan(features), self.codebook.fill, features)
        return features


def build_sample(
    table: Table, options: Options, given: PoolOptions, seed: int, *, replay: bool
) -> tuple[Sample, Floats]:
    """The sample, and apart from it the labels of its pool, which only a replay has."""
    missing, rates = given.missing, given.rates
    check.choice("missing", missing, ("drop", "impute", "raise"))
    designs = [table.design, *filter(None, [table.adjust])]
    columns = [values for design in designs for values in design.matrix.T]
    coded = [name for design in designs for name in design.columns]
    terms = [term for design in designs for term in design.terms]
    if replay and table.labels is None:
        raise InputError("With no `oracle` the test replays known labels, and none were given.")
    labels, levels, codes = table.read_labels(given.levels)
    if replay and "(" in table.label and len(set(labels[~np.isnan(labels)])) == 1:
        warn(f"The label {show(table.label)} is the same in every row. Check what it compares.")
    if given.levels is None:
        warn_if_reversed(table.label, levels)
    for name, values in zip(coded, columns, strict=True):
        if name in table.meanings:
            warn_if_codes(name, values, table.meanings[name])

    present = [j for j, values in enumerate(columns) if not np.isnan(values).all()]
    first_adjuster = len(table.design.columns)
    for adjusting_part, js in enumerate((range(first_adjuster), range(first_adjuster, len(terms)))):
        empty = list(dict.fromkeys(terms[j] for j in js if j not in present))
        check_not_empty(empty, adjusters=bool(adjusting_part), others=bool({*js} & {*present}))
    strata, stratum_values = named_groups(table.strata, table.meanings)
    usable, gaps = usable_rows(
        [(terms[j], columns[j]) for j in present], strata, table.ids, missing
    )
    labelled = ~np.isnan(labels)
    rows = np.flatnonzero(usable & (labelled if replay else ~labelled))
    pilots = np.flatnonzero(usable & labelled & (not replay))
    if len(rows) == 0:
        raise _empty_pool(table, usable, replay)
    if 20 * (~usable).sum() > len(usable):
        dropping = {terms[j]: columns[j] for j in present if missing == "drop"}
        _warn_of_dropping(usable, dropping, table.strata, not (options.odds_ratios or table.adjust))
    order = shuffled(rows, pilots, seed)

    fill = {j: _typical(columns[j]) for j in present} if missing == "impute" else {}
    features, kept = _gathered(columns, [j for j in present if j < first_adjuster], order, fill)
    require_features(kept)
    adjusters, adjusting = _gathered(
        columns, [j for j in present if j >= first_adjuster], order, fill
    )
    if table.adjust is not None and not adjusting:
        warn("Every adjuster is constant over the pool, so nothing is adjusted for.")
    derived = bool(adjusting and options.odds_ratios and table.derived)
    if derived:
        apart = estimable(features, adjusters)
        features, kept = features[:, apart], [kept[j] for j in apart]
    modelled = [columns[j][order] for j in kept * options.odds_ratios + adjusting]
    filled = np.asarray(np.isnan(modelled).any(axis=0)) if fill and modelled else None
    tested = np.array([columns[j][order] for j in kept]).T if options.odds_ratios else None

    cell_codes, cell_names = read_cells(
        given.cells, rates, options, features, order, table.ids, seed
    )
    pool = Pool(
        features,
        source=order,
        priority=priorities(len(rows), len(pilots), seed),
        pilots={row: int(labels[order[row]]) for row in range(len(rows), len(order))},
        strata=None if strata is None else strata[order],
        cells=cell_codes,
        rates=None if rates is None else read_rates(rates, cell_names),
        adjusters=adjusters if adjusting else None,
        units=None if tested is None else units_of(tested),
        filled=filled,
        derived=derived,
    )
    check_pool(pool, options)
    pool = matched(pool)
    codebook = Codebook(
        label=table.label,
        levels=levels,
        codes=codes,
        formula=table.formula,
        id_column=table.id_column,
        replay=replay,
        coded=coded,
        kept=kept,
        terms=[terms[j] for j in kept],
        fill=[fill[j] for j in kept + adjusting] if fill else None,
        strata=[str(values.name) for values in table.strata],
        cells=cell_names,
        n_unlabelled=int((usable & ~labelled).sum()) if replay else 0,
        n_incomplete=int((~usable).sum()),
        n_imputed=int((usable & gaps).sum()),
        stratum_values=stratum_values,
        adjusting=adjusting,
        adjuster_terms=[terms[j] for j in adjusting],
        # With words for levels, answers are those words.
        threshold=list(table.threshold) if table.threshold and set(levels) == {0, 1} else None,
        cell_column=table.cell_column,
        per=[] if tested is None else [_per(columns[j][order], j, table.design) for j in kept],
        by_all_rows=table.by_all_rows,
    )
    if pool.residuals is not None:
        check_separable(pool, codebook.tested, codebook.adjusters)
    _warn_of_fine_strata(pool, codebook.strata)
    if codebook.n_unlabelled:
        warn(
            f"The replay leaves out {count(codebook.n_unlabelled, 'row')} with no label. "
            + selection_rule(known_rates=rates is not None)
        )
    return Sample(pool, table.ids, codebook), labels[order[: len(rows)]]


def as_if_filled(pool: Pool, codebook: Codebook) -> Bools | None:
    """Format 2 did not store which rows were filled: any that has a filling value may be."""
    if not codebook.n_imputed or codebook.fill is None or pool.residuals is None:
        return None
    first = len(codebook.kept) * (pool.units is None)
    same = np.hstack([pool.features, *pool.nuisance[:1]]) == codebook.fill
    return np.asarray(same[:, first:].any(axis=1))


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


def _per(values: Floats, j: int, design: Design) -> str:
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
