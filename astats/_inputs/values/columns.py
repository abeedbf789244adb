"""One column of any type, as numbers or as a factor."""

import contextlib
import datetime
import decimal
import numbers
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.types import Floats, Ints
from astats._base.wording import listing, show, suggest
from astats._inputs.values import text
from astats._inputs.values.dates import read_dates

_SECONDS_A_DAY = 86_400


def column(frame: pd.DataFrame, name: Any, role: str) -> pd.Series:
    if not pd.api.types.is_hashable(name) or name not in frame.columns:
        raise unknown_column(name, frame.columns, role)
    values = frame[name]
    if isinstance(values, pd.DataFrame):
        raise InputError(f"The data have {values.shape[1]} columns named {show(name)}. Rename one.")
    return values


def unknown_column(name: Any, known: Any, role: str) -> InputError:
    return InputError(f"The data have no column {show(name)} ({role}). {suggest(name, known)}")


def is_factor(values: pd.Series) -> bool:
    return isinstance(values.dtype, pd.CategoricalDtype)


def distinct(values: pd.Series) -> tuple[Ints, list[Any]]:
    """Codes into the distinct values, -1 where missing. A factor keeps its order."""
    if is_factor(values):
        values = values.cat.remove_unused_categories()
        return values.cat.codes.to_numpy(np.intp), list(values.cat.categories)
    try:
        codes, uniques = pd.factorize(values)
    except (TypeError, NotImplementedError):
        raise InputError(
            f"Column {show(values.name)} holds lists or other compound values. Give one plain "
            "value per row, or for an embedding the same count of numbers in each."
        ) from None
    return codes, list(uniques)


def as_factor(values: pd.Series) -> pd.Series:
    """Trimmed text levels: a factor's in its own order, any others sorted."""
    declared = is_factor(values)
    codes, uniques = distinct(values)
    if not any(isinstance(value, str) for value in uniques):
        return values.astype("category").cat.remove_unused_categories()
    cleaned = text.clean_levels(str(values.name), [str(v) for v in uniques], factor=declared)
    levels = list(dict.fromkeys(filter(None, cleaned)))
    place = {level: i for i, level in enumerate(levels if declared else sorted(levels))}
    recode = np.array([place.get(level or "", -1) for level in cleaned] + [-1])
    return pd.Series(
        pd.Categorical.from_codes(
            recode[codes], pd.Index(list(place)), declared and values.cat.ordered
        ),
        name=values.name,
    )


def as_feature(values: pd.Series, *, dates: bool = True) -> pd.Series:
    """Floats (dates as days since 1970), complete booleans, or a factor; indexed from 0."""
    values = values.reset_index(drop=True)
    if values.dtype == bool:
        return values
    if is_factor(values):
        factor = as_factor(values)
        many = len(factor.cat.categories) > text.MOST_DECLARED
        if dates and many:
            return _as_days(factor)
        return factor
    kind: str = values.dtype.kind
    if kind not in "biufMmc":
        kind = _kind_of_objects(values)
    if kind in "biuf":
        return pd.Series(values.to_numpy(dtype=float, na_value=np.nan), name=values.name)
    if kind in "Mm":
        if not isinstance(values.dtype, np.dtype):
            values = values.astype(object)
        if kind == "m":
            spans = pd.to_timedelta(values)
        else:
            spans = pd.to_datetime(values, utc=True) - pd.Timestamp(0, unit="s", tz="UTC")
        return spans.dt.total_seconds() / _SECONDS_A_DAY
    if kind == "U":
        if dates:
            return _as_days(as_factor(values))
        return as_factor(values)
    raise InputError(
        f"Column {show(values.name)} holds values such as {listing(values.dropna()[:2])}, which "
        "are not real numbers, dates or text. Convert it, or leave it out of the formula."
    )


def as_written(values: pd.Series) -> pd.Series:
    """To compare with a cut-off. As a double, the 0.7 of single precision is below 0.7."""
    if values.dtype.kind == "f" and "32" in str(values.dtype):
        return values.astype("string").astype("Float64")
    return values


def _as_days(factor: pd.Series) -> pd.Series:
    """Unchanged, unless its levels are dates."""
    days = as_dates(list(map(str, factor.cat.categories)))
    if days is None:
        return factor
    return as_feature(pd.Series(days.reindex(factor.cat.codes), name=factor.name))


def as_dates(cells: list[str]) -> pd.Series | None:
    """None unless every cell is missing or an unambiguous date."""
    present = [i for i, cell in enumerate(cells) if text.fold(cell) not in text.MISSING]
    dates = read_dates([cells[i] for i in present])
    if dates is None:
        return None
    return pd.Series(dates, present).reindex(range(len(cells)))


def _kind_of_objects(values: pd.Series) -> str:
    uniques = distinct(values)[1]
    if any(isinstance(value, str) for value in uniques):
        return "U"
    kinds: dict[str, Any] = {
        "f": (numbers.Real, decimal.Decimal, np.bool_),
        "M": (datetime.date, np.datetime64),
        "m": datetime.timedelta,
    }
    for kind, types in kinds.items():
        if all(isinstance(value, types) for value in uniques):
            return kind
    return "O"


def embeddings(frame: pd.DataFrame, names: Any = None) -> dict[Any, Floats]:
    """The columns, of these names, in which every row holds a vector of the same length."""
    found = {}
    for place, (name, dtype) in enumerate(zip(frame.columns, frame.dtypes, strict=True)):
        if dtype.kind != "O" or (names is not None and name not in names):
            continue
        values = frame.iloc[:, place]
        known = values.notna().to_numpy()
        if known.any() and isinstance(values.iloc[known.argmax()], list | tuple | np.ndarray):
            with contextlib.suppress(TypeError, ValueError):
                vectors = np.array(values[known].tolist(), float)
                if vectors.ndim == 2:
                    found[name] = np.full((len(frame), vectors.shape[1]), np.nan)
                    found[name][known] = vectors
    return found


def expanded(frame: pd.DataFrame, names: Any = None) -> pd.DataFrame:
    """With each embedding ``e`` as the columns ``e[1]``, ``e[2]``, and so on."""
    found, parts = embeddings(frame, names), []
    for name, matrix in found.items():
        columns = [f"{name}[{j + 1}]" for j in range(matrix.shape[1])]
        parts.append(pd.DataFrame(matrix, frame.index, columns))
    if found:
        return pd.concat([frame.drop(columns=list(found)), *parts], axis=1)
    return frame


def groups(columns: list[pd.Series]) -> tuple[Ints, list[list[str]]]:
    """Each row's combination as a code, -1 where any is missing; by column, each code's value."""
    factors = [as_factor(values.reset_index(drop=True)) for values in columns]
    table = np.column_stack([factor.cat.codes for factor in factors])
    known = (table >= 0).all(axis=1)
    combined = np.zeros(known.sum(), dtype=np.intp)
    for factor, part in zip(factors, table[known].T, strict=True):
        combined = combined * len(factor.cat.categories) + part
        _, first, combined = np.unique(combined, return_index=True, return_inverse=True)
    codes = np.full(len(table), -1)
    codes[known] = combined
    parts = [
        [name_of(value) for value in factor.cat.categories[part]]
        for factor, part in zip(factors, table[known][first].T, strict=True)
    ]
    return codes, parts


def name_of(value: Any) -> str:
    """A value as text, such that 2, 2.0 and "2" agree."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return text.tidy(str(value))


def per_row(name: str, values: Any, index: pd.Index) -> pd.Series:
    """One value for each row: a Series is matched by its index, anything else by position."""
    if not isinstance(values, pd.Series):
        if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
            return per_row(name, values.iloc[:, 0], index)
        if np.ndim(values) != 1:
            raise InputError(f"`{name}` must hold one value for each row, not {show(values)}.")
        as_it_is = (
            isinstance(values, pd.Categorical) or str(getattr(values, "dtype", "")) == "float64"
        )
        if as_it_is:
            values = pd.Series(values, copy=True)
        else:
            values = pd.Series(list(values), copy=True)
    elif len(values) == len(index) and not values.index.equals(index):
        if not (values.index.is_unique and index.is_unique and index.isin(values.index).all()):
            raise InputError(
                f"`{name}` is a Series whose index does not match the rows. Give it their index, "
                "or pass `.to_numpy()` to match by position."
            )
        values = values.reindex(index)
    if len(values) != len(index):
        raise InputError(f"`{name}` has {len(values):,} values for {len(index):,} rows.")
    series: pd.Series = values.reset_index(drop=True)
    if series.name is None:
        return series.rename(name)
    return series
