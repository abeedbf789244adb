"""Which columns and rows of a design matrix are used, and what fills their gaps."""

from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError, warn
from astats._base.names import setting
from astats._base.types import Bools, Floats, Ints
from astats._base.wording import count, listing, show
from astats._core.pool import units_of
from astats._engine.options import Options
from astats._inputs.coded_data import CodedData
from astats._inputs.formula.matrix import Matrix, check_not_empty, per_sd
from astats._inputs.separability import estimable
from astats._inputs.values.columns import as_factor
from astats._inputs.values.meanings import warn_if_codes


class PoolColumns:
    """The design matrix's columns, numbered with the tested ones first."""

    def __init__(self, table: CodedData, missing: str) -> None:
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
            if self._missing == "drop":
                dropping = dict(named)
            else:
                dropping = {}
            warn_of_dropping(usable, dropping, self._table.strata, fillable)
        return usable, gaps

    def in_use(self, order: Ints, options: Options) -> tuple[dict[str, Any], dict[str, Any]]:
        """The fields of the pool, and those of the codebook, that come from the columns."""
        table, values, imputing = self._table, self._values, self._missing == "impute"
        fill = {}
        if imputing:
            fill = {j: typical(values[j]) for j in self._tested + self._adjusters}
        features, kept = gathered(values, self._tested, order, fill)
        require_features(kept)
        adjusters, adjusting = gathered(values, self._adjusters, order, fill)
        if table.adjust is not None and not adjusting:
            warn("Every adjuster is constant over the pool, so nothing is adjusted for.")
        if derived := bool(adjusting and options.estimates and table.derived):
            apart = estimable(features, adjusters)
            features, kept = features[:, apart], [kept[j] for j in apart]
        fields: dict[str, Any] = {"features": features, "derived": derived}
        tested = {}
        if adjusting:
            fields["adjusters"] = adjusters
        if options.estimates:
            tested = {j: values[j][order] for j in kept}
            fields["units"] = units_of(np.array(list(tested.values())).T)
        if imputing and (tested or adjusting):
            modelled = [*tested.values(), *(values[j][order] for j in adjusting)]
            fields["filled"] = np.isnan(modelled).any(axis=0)
        per = [_per(column, j, table.design) for j, column in tested.items()]
        return fields, self._named(kept, adjusting, fill) | {"per": per}

    def count_tested(self, order: Ints) -> int:
        """Those that vary and are no copy, up to two."""
        columns = (self._values[j][order] for j in self._tested)
        varying = (
            values
            for values in columns
            if np.nanmin(values, initial=np.inf) < np.nanmax(values, initial=-np.inf)
        )
        if (first := next(varying, None)) is None:
            return 0
        return 1 + any(not np.array_equal(first, other, equal_nan=True) for other in varying)

    def _named(
        self, kept: list[int], adjusting: list[int], fill: dict[int, float]
    ) -> dict[str, Any]:
        return {
            "coded": self._names,
            "kept": kept,
            "terms": [self._terms[j] for j in kept],
            "fill": [fill[j] for j in kept + adjusting if fill] or None,
            "adjusting": adjusting,
            "adjuster_terms": [self._terms[j] for j in adjusting],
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


def gathered(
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
        return per_sd(float(np.nanstd(values, ddof=1)))
    return f"{distinct[-1]:g} vs {distinct[0]:g}"


def warn_of_dropping(
    usable: Bools, terms: dict[str, Floats], strata: list[pd.Series], fillable: bool
) -> None:
    advice = ""
    if fillable:
        advice = f" To keep rows with missing features, use {setting('missing', 'impute')}."
    gaps = {term: int(np.isnan(values).sum()) for term, values in terms.items()}
    gaps |= {str(values.name): int(as_factor(values).isna().sum()) for values in strata}
    worst = sorted(filter(gaps.get, gaps), key=lambda name: -gaps[name])[:3]
    warn(
        f"{(~usable).sum():,} of {len(usable):,} rows are left out for missing values: "
        f"{', '.join(f'{show(name)} lacks {gaps[name]:,}' for name in worst)}. Check how these "
        f"were read.{advice}"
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
    if strata is None:
        unplaced = np.zeros(len(ids), bool)
    else:
        unplaced = strata < 0
    if missing == "raise" and unplaced.any():
        raise _missing_error("The stratum", ids[unplaced])
    if missing == "impute":
        return ~unplaced, gaps
    return ~(unplaced | gaps), gaps


def typical(values: Floats) -> float:
    """The median; for an indicator the mean, since its median would pick a level."""
    values = values[~np.isnan(values)]
    two_valued = ((values == values.min()) | (values == values.max())).all()
    if two_valued:
        return float(values.mean())
    return float(np.median(values))


def _missing_error(what: str, rows: pd.Index) -> InputError:
    return InputError(
        f"{what} is missing in {count(len(rows), 'row')} ({listing(rows)}). Fill these in, or "
        f"use {setting('missing', 'drop')} or {setting('missing', 'impute')}."
    )
