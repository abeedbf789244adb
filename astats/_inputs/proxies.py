"""A proxy: a cheap reading of a costly variable itself."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.types import Floats
from astats._base.wording import count, listing, show
from astats._inputs.costly import Costly
from astats._inputs.values import text
from astats._inputs.values.columns import column, distinct, name_of
from astats._inputs.values.label_types import Binary, Numeric, Ordinal
from astats._inputs.values.meanings import as_levels, meanings_of

_ROUNDING = 1e-3  # by which a probability may pass 0 or 1


def proxy_names(given: Any, costly: Collection[str]) -> list[str]:
    if given is None:
        return []
    names = list(given) if isinstance(given, list | tuple | pd.Index | np.ndarray) else [given]
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"`proxy` must name columns of `data`, in quotes, not {show(given)}.")
    if own := [name for name in names if name in costly]:
        raise InputError(
            f"The costly variable {show(own[0])} cannot be a proxy, which must be known for "
            "everyone. Name the column of a cheap reading of it."
        )
    return list(map(str, names))


def read_proxy(
    frame: pd.DataFrame, names: Sequence[str], costly: Costly, holds: str | None = None
) -> tuple[str, Floats]:
    """What it ``holds``, and its columns with their gaps. Recruits are read as the first rows
    were."""
    columns, kind = [column(frame, name, "the `proxy`") for name in names], costly.kind
    if len(columns) > 1:
        return "probabilities", _by_class(columns, costly)
    values, name = columns[0], show(names[0])
    if holds is None and values.nunique() < 2:
        raise InputError(f"The proxy {name} has fewer than two values, and so tells nothing.")
    codes, cells = distinct(values)
    is_numeric = values.dtype.kind in "iuf"
    are_grades = isinstance(kind, Ordinal) and (not is_numeric or all(map(kind.read, cells[:100])))
    if not (kind.kind.has_classes or are_grades):
        numbers = Numeric(role="The proxy").read_column(values, frame.index).values
        return "number", numbers[:, None]
    in_unit = is_numeric and values.dropna().between(-_ROUNDING, 1 + _ROUNDING).all()
    if costly.threshold and (holds == "classes" or not in_unit or 0 < costly.threshold.cut < 1):
        events = costly.threshold.labels(values, frame.index)
        return "classes", events.astype("Float64").to_numpy(float, na_value=np.nan)[:, None]
    is_graded = len(cells) > 2 or any(cell % 1 for cell in cells if is_numeric)
    may_be_chances = isinstance(kind, Binary) and is_numeric and holds != "classes"
    if may_be_chances and (
        holds == "probabilities" or costly.threshold or (is_graded and not _are_codes(cells))
    ):
        return "probabilities", _probabilities(values)[:, None]
    if isinstance(kind, Binary) and pd.api.types.infer_dtype(values) == "boolean":
        return "classes", values.astype("Float64").to_numpy(float, na_value=np.nan)[:, None]
    answers = list(
        map(kind.read, as_levels(cells, meanings_of(frame).get(names[0], {}), kind.levels))
    )
    if strays := [cell for cell, answer in zip(cells, answers, strict=True) if answer is None]:
        raise InputError(
            f"The proxy {name} has {listing(strays, 4)}, and {show(costly.name)} has the classes "
            f"{listing(kind.levels, 12)}. Give the proxy the same classes, or their probabilities. "
            "If it is no reading of that variable, put it in `auxiliary`."
        )
    labels = np.array([*(answer and answer.label for answer in answers), None], float)
    return ("classes" if kind.kind.has_classes else "number"), labels[codes, None]


def _are_codes(cells: list[Any]) -> bool:
    return len(cells) <= 10 and not any(cell % 1 for cell in cells) and max(cells) <= 10


def _probabilities(values: pd.Series) -> Floats:
    numbers = Numeric(role="A probability").read_column(values, values.index).values
    if (wrong := (numbers < -_ROUNDING) | (numbers > 1 + _ROUNDING)).any():
        advice = "If it is a score on another scale, put it in `auxiliary`."
        if np.nanmin(numbers) >= 0 and np.nanmax(numbers) <= 100 * (1 + _ROUNDING):
            advice = f"If it is a percentage, divide it by 100. {advice}"
        raise InputError(
            f"The proxy {show(values.name)} must be a probability, between 0 and 1. It is not in "
            f"{count(int(wrong.sum()), 'row')} ({listing(numbers[wrong], 3)}). {advice}"
        )
    return numbers.clip(0, 1)


def _by_class(columns: list[pd.Series], costly: Costly) -> Floats:
    """Each column is named as its class, or ends in that name."""
    if not costly.kind.kind.has_classes:
        raise InputError(
            f"{show(costly.name)} is {costly.kind.name}, so its `proxy` is one column. Put any "
            "others in `auxiliary`."
        )
    classes = [text.fold(name_of(level)) for level in costly.kind.levels]
    found: dict[int, pd.Series] = {}
    for values in columns:
        name = text.fold(str(values.name))
        fitting = [k for k, own in enumerate(classes) if _ends_in(name, own)]
        place = max(fitting, key=lambda k: len(classes[k]), default=None)
        if place is None or place in found:
            raise InputError(
                f"The proxy's column {show(values.name)} matches no class of its own. Name each as "
                f"its class, or end its name with that: {listing(costly.kind.levels, 12)}."
            )
        found[place] = values
    if lacking := [level for k, level in enumerate(costly.kind.levels) if k not in found]:
        raise InputError(f"The proxy has no column for the class {listing(lacking)}. Give one.")
    first = int(isinstance(costly.kind, Binary))
    return np.column_stack([_probabilities(found[k]) for k in range(first, len(classes))])


def _ends_in(name: str, ending: str) -> bool:
    """The class 1 is not the end of p11."""
    before = name.removesuffix(ending)
    return name.endswith(ending) and not (ending[0].isdigit() and before[-1:].isdigit())
