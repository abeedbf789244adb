"""Giving types to a file's text cells, with no guess where a number could be read two ways."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from astats._values import text

_NUMBER = {
    ".": text.NUMBER,
    ",": re.compile(r"[+-]?(\d+,?\d*|,\d+)([eE][+-]?\d+)?"),
}
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN_INTEGER = re.compile(r"0|-?[1-9]\d{0,17}")
_ISO_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d([ T]\d\d:\d\d.*)?")
_INFINITE = {"inf", "+inf", "-inf"}


def type_columns(body: pd.DataFrame, usual_mark: str, verbatim: Collection[str]) -> pd.DataFrame:
    """Numbers, booleans and ISO dates where a whole column is one, else text; no empty rows.

    1,234 and 1.234 are read only with the decimal mark that the file's other numbers
    show, or else its separator suggests (``usual_mark``). Otherwise they stay text, which
    is refused if it is ever used as a feature.
    """
    factored = [pd.factorize(body.iloc[:, j]) for j in range(body.shape[1])]
    columns = [(codes, [text.tidy(cell) for cell in cells]) for codes, cells in factored]
    filled = np.any([np.array([c != "" for c in cells], bool)[k] for k, cells in columns], axis=0)
    values = [
        [None if c.casefold() in text.MISSING else c.replace("\u2212", "-") for c in cells]
        for _, cells in columns
    ]
    marks = [_decimal_mark(list(filter(None, cells))) for cells in values]
    shown = {mark for mark, sure in marks if mark and sure}
    trusted = shown or {usual_mark or "."}
    typed = {}
    for j, (codes, cells) in enumerate(columns):
        mark, sure = marks[j]
        if body.columns[j] in verbatim or (j == 0 and body.columns[j] == ""):
            series = _as_written(cells)
        elif mark is not None and (sure or trusted == {mark}):
            series = pd.Series([float(c.replace(",", ".")) if c else np.nan for c in values[j]])
        else:
            series = _other(values[j])
        typed[j] = series.iloc[codes[filled]].reset_index(drop=True)
    return pd.DataFrame(typed).set_axis(body.columns, axis=1)


def _decimal_mark(cells: list[str]) -> tuple[str | None, bool]:
    """The mark that makes all cells numbers ("" for integers), and whether it is certain."""
    for mark, pattern in _NUMBER.items():
        if all(pattern.fullmatch(cell) or cell.casefold() in _INFINITE for cell in cells):
            marked = [cell for cell in cells if mark in cell]
            if not marked:
                return "", True
            return mark, not all(_THOUSANDS.fullmatch(cell) for cell in marked)
    return None, False


def _as_written(cells: list[str]) -> pd.Series:
    """Integers only where that loses nothing: 00123 stays text."""
    if all(_PLAIN_INTEGER.fullmatch(cell) for cell in cells if cell):
        return pd.Series([int(cell) if cell else None for cell in cells], dtype="Int64")
    return pd.Series([cell or None for cell in cells], dtype=object)


def _other(cells: list[str | None]) -> pd.Series:
    present = list(filter(None, cells))
    if all(cell.casefold() in ("true", "false") for cell in present):
        return pd.Series([c and c.casefold() == "true" for c in cells], dtype="boolean")
    series = pd.Series(cells, dtype=object)
    if all(_ISO_DATE.fullmatch(cell) for cell in present):
        dates = pd.to_datetime(series, format="ISO8601", utc=True, errors="coerce")
        if dates.count() == len(present):
            return dates.dt.tz_localize(None)
    return series
