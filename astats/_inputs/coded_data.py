"""A test's formula and data, or plain arrays, as what a pool is made from."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.wording import show, suggest
from astats._engine.options import PoolOptions
from astats._inputs.costly import label_type_of
from astats._inputs.files.frames import as_frame
from astats._inputs.files.wanted import Wanted
from astats._inputs.formula import syntax
from astats._inputs.formula.computed import Expressions
from astats._inputs.formula.forms import Form, form_of
from astats._inputs.formula.matrix import Matrix, array_frame, check_size, numeric_matrix
from astats._inputs.formula.rowwise import terms_by_all_rows
from astats._inputs.formula.sides import Sides, read_terms
from astats._inputs.separability import check_apart
from astats._inputs.values import text
from astats._inputs.values.cleaning import cleaned
from astats._inputs.values.columns import column, expanded, per_row, unknown_column
from astats._inputs.values.ids import row_ids
from astats._inputs.values.label_types import Labels, LabelType
from astats._inputs.values.meanings import Meanings, meanings_of
from astats._inputs.values.threshold import Threshold


@dataclass(frozen=True)
class CodedData:
    """What a formula, arrays or R hand over: everything has a row for each row of the data."""

    design: Matrix
    ids: pd.Index
    label: str
    formula: str
    labels: pd.Series | None = None
    strata: list[pd.Series] = field(default_factory=list)
    id_column: str | None = None
    adjust: Matrix | None = None
    threshold: Threshold | None = None
    cell_column: str | None = None
    meanings: Mapping[str, Meanings] = field(default_factory=dict)  # value labels, by column
    by_all_rows: list[str] = field(default_factory=list)  # as in the Codebook; only for studies
    form: Form | None = None

    @property
    def derived(self) -> bool:
        """Whether a tested term is made of the adjusters' variables alone, as x:sex may be."""
        if self.adjust is None:
            return False
        adjusted = set(self.adjust.variables)
        names = self.design.variables
        made_of = ({name for name in names if _occurs(name, term)} for term in self.design.terms)
        return any(found and found <= adjusted for found in made_of)

    def read_labels(self, levels: Any, asked: str | None = None) -> tuple[Labels, LabelType]:
        values, meanings = self.labels, self.meanings.get(self.label, {})
        if self.threshold and asked not in (None, "binary"):
            raise InputError(f"{show(self.label)} is binary, and `label_type` is {show(asked)}.")
        kind = label_type_of(values, asked, levels, meanings, self.form)
        if values is None:
            return Labels(np.full(len(self.ids), np.nan)), kind
        return kind.read_column(values, self.ids), kind

    @property
    def terms(self) -> list[str]:
        if self.adjust:
            return self.design.terms + self.adjust.terms
        return self.design.terms

    def measured_by(self, threshold: Threshold | None) -> "CodedData":
        """Its label column holds measurements, of which ``threshold`` makes labels."""
        if threshold is None or self.labels is None:
            return replace(self, threshold=threshold)
        labels = threshold.labels(self.labels, self.ids).rename(self.label)
        return replace(self, threshold=threshold, labels=labels)


def _occurs(name: str, term: str) -> bool:
    return bool(re.search(rf"(?<![\w.]){re.escape(name)}(?![\w(])", term))


def formula_table(
    formula: Any,
    data: Any,
    names: Mapping[str, Any],
    given: PoolOptions,
    *,
    carried: Collection[str] = (),
    need_label: bool = True,
    by_level: bool = False,
    for_recruits: bool = False,
) -> tuple[CodedData, pd.DataFrame, Sides]:
    parts, adjust = syntax.split_both(formula, given.adjust, need_label=need_label)
    id, cells, sides = given.id, given.cells, [parts, *filter(None, [adjust])]
    special = [name for name in (id, cells) if isinstance(name, str)]
    features = [name for side in sides for name in side.feature_names]
    codes = [*parts.strata, *special]
    if not syntax.dots(sides):
        codes += carried
    wanted = [*parts.names_in(parts.label, *parts.strata), *features, *special, *carried]
    wanted += syntax.dots(sides)
    numeric = [*features, *parts.names_in(*parts.computed)]
    verbatim = [name for name in codes if name not in numeric]
    measured = parts.names_in(parts.label)
    as_given = as_frame(data, Wanted(wanted, verbatim, syntax.factor_names(sides), measured))
    frame = cleaned(as_given, numeric, [parts.label, *features])
    for side in sides:
        syntax.check_quoted(side.text, frame.columns)
    ids, columns = row_ids(frame, id), Expressions(parts, frame, names)
    if any(side.has_dot for side in sides):
        flat = expanded(frame)
    else:
        flat = expanded(frame, features)
    strata, (labels, threshold) = columns.strata(), columns.label()
    coder = read_terms(parts, adjust, flat, names, special)
    form = form_of(parts.label or "")
    label = (threshold or form or [parts.label])[0]
    check_roles(label, coder.variables, parts.names_in(*parts.strata), id, cells)
    if labels is None and label is not None:
        check_absent_label(label, coder.variables)
    design, adjusters = coder.fit(flat, impute=given.missing == "impute", by_level=by_level)
    if coder.adjusters is not None:
        check_apart(design.terms, list(map(str, coder.adjusters.variables)))
    table = CodedData(
        design, ids, parts.label or "label", parts.text, labels, strata, id, adjusters
    )
    cell_column = None
    if isinstance(cells, str):
        cell_column = cells
    table = replace(table, cell_column=cell_column, meanings=meanings_of(frame), form=form)
    if for_recruits:
        found = terms_by_all_rows(coder.apply, frame, table.terms) + columns.strata_by_all_rows()
        table = replace(table, by_all_rows=found)
    return table.measured_by(threshold), as_given, coder


def check_roles(
    label: str | None, variables: Collection[Any], strata: Collection[str], id: Any, cells: Any
) -> None:
    """The label may play no other part, and an id is no feature."""
    if label is None:
        return
    roles = {"a stratum": strata, "the `id`": [id], "the `cells`": [cells]}
    for role, names in roles.items():
        if any(isinstance(name, str) and name == label for name in names):
            raise InputError(f"The label {show(label)} cannot also be {role}.")
    if id is not None and id in variables:
        raise InputError(
            f"The id column {show(id)} is never a feature. Take it out of the formula."
        )


def check_absent_label(label: str, variables: Collection[Any]) -> None:
    """Under `y ~ .`, a label column that is spelled a little differently would be a feature."""
    for name in variables:
        if text.fold(str(name)) == text.fold(label):
            raise unknown_column(label, [name], "the label")


def require_label(table: CodedData, frame: pd.DataFrame) -> None:
    if table.labels is None:
        raise no_label((table.threshold or table.form or [table.label])[0], frame.columns)


def no_label(label: str, known: Collection[Any]) -> InputError:
    return InputError(
        f"The data have no column {show(label)} (the label), so there is nothing to replay. "
        f"{suggest(label, known)} To buy labels, give an `oracle`."
    )


def _as_table(values: Any) -> pd.DataFrame:
    tabular = isinstance(values, pd.DataFrame | Mapping) or hasattr(values, "get_columns")
    if tabular:
        return as_frame(values)
    return array_frame(values)


def array_table(exog: Any, given: PoolOptions, strata: Any) -> tuple[CodedData, pd.DataFrame]:
    frame, id, adjust = _as_table(exog), given.id, given.adjust
    special = [name for name in (id, given.cells, strata) if isinstance(name, str)]
    adjusters = None
    if adjust is not None:
        adjusters = _array_adjusters(adjust, frame)
    if adjusters is not None and _names_columns(adjust):
        special += adjusters.columns
    flat = expanded(frame)
    features = [name for name in flat.columns if name not in special]
    names = [str(name) for name in features]
    if not names:
        raise InputError("`exog` has no features. Give at least one column.")
    check_size(len(frame), {"exog": len(names)})
    design = Matrix(numeric_matrix(flat, features), names, names)
    if len(names) < 8:
        formula = "label ~ " + " + ".join(names)
    else:
        formula = "label ~ " + " + ".join([*names[:6], "..."])
    if strata is None:
        groups = []
    else:
        groups = [row_values("strata", strata, frame)]
    if groups:
        formula += f" | {groups[0].name}"
    return CodedData(
        design, row_ids(frame, id), "label", formula, None, groups, id, adjusters
    ), frame


def _names_columns(adjust: Any) -> bool:
    return isinstance(adjust, str) or (
        isinstance(adjust, list) and all(isinstance(name, str) for name in adjust)
    )


def _array_adjusters(adjust: Any, frame: pd.DataFrame) -> Matrix:
    """Columns of ``frame`` by name, or a table with the same rows."""
    if _names_columns(adjust):
        if isinstance(adjust, str):
            names = [adjust]
        else:
            names = adjust
        return Matrix(numeric_matrix(frame, names), names, names)
    table = _as_table(adjust)
    indexed = isinstance(adjust, pd.DataFrame | pd.Series)
    columns = [per_row("adjust", v if indexed else v.array, frame.index) for _, v in table.items()]
    names = [str(name) for name in table.columns]
    if not hasattr(adjust, "keys") or getattr(adjust, "name", "") is None:
        names = [f"w{j + 1}" for j in range(len(names))]
    table = pd.DataFrame(dict(zip(names, columns, strict=True)), index=range(len(frame)))
    return Matrix(numeric_matrix(table, names), names, names)


def row_values(name: str, values: Any, frame: pd.DataFrame) -> Any:
    """A column named by ``values``, or ``values`` matched to the rows; a number stays one."""
    if isinstance(values, str):
        return column(frame, values, f"the `{name}`")
    if values is None or (name == "cells" and np.ndim(values) == 0):
        return values
    return per_row(name, values, frame.index)
