"""A formula and data, or plain arrays, as the table that a pool is made from."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from astats._engine.options import PoolOptions
from astats._errors import InputError, show, suggest
from astats._formula import syntax
from astats._formula.coder import Coder
from astats._formula.design import Design, array_frame, check_size, numeric_matrix
from astats._tables.frames import as_frame
from astats._values import text
from astats._values.columns import column, per_row, unknown_column
from astats._values.ids import row_ids


@dataclass(frozen=True)
class Table:
    """What a formula, arrays or R hand over: everything has a row for each row of the data."""

    design: Design
    ids: pd.Index
    label: str
    formula: str
    labels: pd.Series | None = None
    strata: list[pd.Series] = field(default_factory=list)
    id_column: str | None = None


def formula_table(
    formula: Any,
    data: Any,
    names: Mapping[str, Any],
    given: PoolOptions,
    *,
    carried: Collection[str] = (),
    need_label: bool = True,
) -> tuple[Table, pd.DataFrame, Coder]:
    parts, id, cells = syntax.split(formula, need_label=need_label), given.id, given.cells
    special = [name for name in (id, cells) if isinstance(name, str)]
    features = set(parts.feature_names)
    codes = [*parts.strata, *special, *([] if parts.has_dot else carried)]
    wanted = [*filter(None, [parts.label]), *parts.feature_names, *parts.strata, *special, *carried]
    frame = as_frame(data, wanted, [name for name in codes if name not in features])
    ids = row_ids(frame, id)
    spelled = {text.tidy(str(name)): name for name in frame.columns}
    strata = [column(frame, spelled.get(name, name), "a stratum") for name in parts.strata]
    labels = None
    if parts.label in spelled:
        labels = column(frame, spelled[parts.label], "the label")
    coder = Coder(parts, frame, names, special)
    check_roles(parts.label, coder.variables, parts.strata, id, cells)
    if labels is None and parts.label is not None:
        check_absent_label(parts.label, coder.variables)
    design = coder.fit(frame, impute=given.missing == "impute")
    return Table(design, ids, parts.label or "label", parts.text, labels, strata, id), frame, coder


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


def require_label(table: Table, frame: pd.DataFrame) -> None:
    if table.labels is None:
        raise no_label(table.label, frame.columns)


def no_label(label: str, known: Collection[Any]) -> InputError:
    return InputError(
        f"The data have no column {show(label)} (the label), so there is nothing to replay. "
        f"{suggest(label, known)} To buy labels, give an `oracle`."
    )


def array_table(exog: Any, *, id: Any, cells: Any, strata: Any) -> tuple[Table, pd.DataFrame]:
    tabular = isinstance(exog, pd.DataFrame | Mapping) or hasattr(exog, "get_columns")
    frame = as_frame(exog) if tabular else array_frame(exog)
    special = [name for name in (id, cells, strata) if isinstance(name, str)]
    features = [name for name in frame.columns if name not in special]
    names = [str(name) for name in features]
    if not names:
        raise InputError("`exog` has no features. Give at least one column.")
    check_size(len(frame), {"exog": len(names)})
    design = Design(numeric_matrix(frame, features), names, names)
    formula = "label ~ " + " + ".join(names if len(names) < 8 else [*names[:6], "..."])
    groups = [] if strata is None else [row_values("strata", strata, frame)]
    if groups:
        formula += f" | {groups[0].name}"
    return Table(design, row_ids(frame, id), "label", formula, None, groups, id), frame


def row_values(name: str, values: Any, frame: pd.DataFrame) -> Any:
    """A column named by ``values``, or ``values`` matched to the rows; a number stays one."""
    if isinstance(values, str):
        return column(frame, values, f"the `{name}`")
    if values is None or (name == "cells" and np.ndim(values) == 0):
        return values
    return per_row(name, values, frame.index)
