"""Giving types to a file's text cells, with no guess where a number could be read two ways."""

import re

import numpy as np
import pandas as pd

from astats._inputs.files.wanted import Wanted
from astats._inputs.values import text
from astats._inputs.values.columns import as_dates

_OTHER = {".": ",", ",": "."}
_PLAIN_INTEGER = re.compile(r"0|-?[1-9]\d{0,17}")
_FIGURES = re.compile(r"[\W\deE]+")
_INFINITE = {"inf", "+inf", "-inf"}
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACES = " '\u00a0\u202f\u2009\u2019"
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(([0-9]+[{mark}]?[0-9]*|[{mark}][0-9]+)([eE][+-]?[0-9]+)?"
        rf"|[1-9][0-9]{{0,2}}(?P<gap>[{other}{_SPACES}])[0-9]{{3}}((?P=gap)[0-9]{{3}})*([{mark}][0-9]*)?)"
    )
    for mark, other in _OTHER.items()
}


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(_signed(text.tidy(cell))) for pattern in _NUMBER.values())


def type_columns(body: pd.DataFrame, usual_mark: str | None, wanted: Wanted) -> pd.DataFrame:
    """Numbers, booleans and dates where a whole column is one, else text.

    1,234 and 1.234 are read only with the decimal mark that the file's other numbers show, or
    else its separator suggests (``usual_mark``; None for a workbook, whose own numbers say
    nothing of its text). Otherwise they stay text, which is refused if it is ever a feature.
    """
    factored = [pd.factorize(body.iloc[:, j]) for j in range(body.shape[1])]
    columns = [(codes, [text.tidy(cell) for cell in cells]) for codes, cells in factored]
    values = [
        [None if cell.casefold() in text.MISSING else _signed(cell) for cell in cells]
        for _, cells in columns
    ]
    marks = [_decimal_marks(list(filter(None, cells))) for cells in values]
    shown = {found[0] for found in marks if len(found) == 1}
    typed = {}
    for j, (codes, cells) in enumerate(columns):
        name, mark = body.columns[j], _chosen(marks[j], values[j], shown, usual_mark)
        if mark is None:
            series = _other(values[j], cells)
        else:
            series = _numbers(values[j], mark)
        if name in (*wanted.measured, *wanted.outcomes) and series.dtype == object:
            series = _measurements(values[j], shown, usual_mark)
        merges = name in wanted.factors and series.nunique() < len(set(filter(None, values[j])))
        if name in wanted.verbatim or merges or (j == 0 and name == ""):
            ids = len(cells) == len(codes)  # "NA" may be one subject's initials.
            series = _as_written(
                [c if v or ids else "" for c, v in zip(cells, values[j], strict=True)]
            )
        typed[j] = series.iloc[codes].reset_index(drop=True)
    return pd.DataFrame(typed).set_axis(body.columns, axis=1)


def _signed(cell: str) -> str:
    """Only a number changes: in other text, a full-width letter may be meant."""
    if cell.isascii():
        narrow = cell
    else:
        narrow = text.narrow(cell)
    if _FIGURES.fullmatch(narrow):
        return narrow
    return cell


def _decimal_marks(cells: list[str]) -> list[str]:
    """Those that make every cell a number."""
    finite = [cell for cell in cells if cell.casefold() not in _INFINITE]
    return [mark for mark, pattern in _NUMBER.items() if all(map(pattern.fullmatch, finite))]


def _chosen(
    marks: list[str], cells: list[str | None], shown: set[str], usual: str | None
) -> str | None:
    unclear = {cell[-4] for cell in cells if cell and _TWO_READINGS.fullmatch(cell)}
    if len(marks) < 2 or not unclear:
        if marks:
            return marks[0]
        return None
    if len(trusted := shown or {usual or "."}) > 1:
        return None
    (mark,) = trusted
    # To be read as thousands, they need both kinds of evidence.
    if unclear == {mark} or (shown and usual in (mark, "")):
        return mark
    return None


def _numbers(cells: list[str | None], mark: str) -> pd.Series:
    plain = str.maketrans(mark, ".", _OTHER[mark] + _SPACES)
    return pd.Series(
        [float(cell.translate(plain)) if cell else np.nan for cell in cells], dtype=float
    )


def _measurements(cells: list[str | None], shown: set[str], usual: str | None) -> pd.Series:
    """Numbers and limits, such as <0,5, with a decimal point; remarks as they are."""
    bare = [cell and cell.lstrip("<>=≤≥ ") for cell in cells]
    numbers = [number if number and is_number(number) else None for number in bare]
    mark = _chosen(_decimal_marks(list(filter(None, numbers))), numbers, shown, usual)
    written = list(cells)
    for k, (cell, number) in enumerate(zip(cells, numbers, strict=True)):
        if cell and number and mark:
            written[k] = cell.removesuffix(number) + str(_numbers([number], mark)[0])
        elif cell and number and _TWO_READINGS.fullmatch(number):
            written[k] = f"{cell} (decimals or thousands?)"
    return pd.Series(written, dtype=object)


def _as_written(cells: list[str]) -> pd.Series:
    """Integers only where that loses nothing: 00123 stays text."""
    numbers = [text.in_full(_signed(cell)) for cell in cells]
    if all(_PLAIN_INTEGER.fullmatch(cell) for cell in numbers if cell):
        return pd.Series([int(cell) if cell else None for cell in numbers], dtype="Int64")
    return pd.Series([cell or None for cell in cells], dtype=object)


def _other(values: list[str | None], cells: list[str]) -> pd.Series:
    if all(cell.casefold() in ("true", "false") for cell in values if cell):
        return pd.Series([c and c.casefold() == "true" for c in values], dtype="boolean")
    dates = as_dates(cells)
    if dates is None:
        return pd.Series(values, dtype=object)
    return dates
