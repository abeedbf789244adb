"""A label that is a measured number beyond a cut-off, as in ``I(crp > 3)``."""

import math
import numbers
import operator
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.wording import listing, show
from astats._inputs.values import text
from astats._inputs.values.columns import as_written, distinct, name_of

COMPARISONS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}
# A comma is a decimal mark, unless it could separate thousands.
_MEASURED = re.compile(
    rf"(?P<side>[<>]=?)?\s*(?P<number>{text.NUMBER.pattern}|[+-]?(0,\d+|\d+,(?!\d{{3}}$)\d+))"
)
LARGEST = 1e75  # A variance's own variance takes fourth powers, which must fit a double.
_SIGNS = str.maketrans({"≤": "<=", "≥": ">=", "≦": "<=", "≧": ">="})


def read_number(value: Any) -> tuple[str, float] | None:
    """Any sign of a limit, and the number; None if it is no number."""
    if isinstance(value, numbers.Real | Decimal):
        if isinstance(value, np.float32):
            number = float(str(value))
        else:
            number = float(value)
        if math.isnan(number):
            return None
        return ("", number)
    match = _MEASURED.fullmatch(text.tidy(text.narrow(str(value))).translate(_SIGNS))
    if match:
        return (match["side"] or "", float(match["number"].replace(",", ".")))
    return None


class Threshold(NamedTuple):
    column: str
    comparison: str
    cut: float

    def read(self, value: Any) -> tuple[bool, str] | None:
        """Whether it is an event, and the number as it is kept; None if that cannot be told."""
        if (found := read_number(value)) is None:
            return None
        side, number = found
        far = {"<": -math.inf, ">": math.inf}.get(side[:1], number)
        if len(side) == 1:
            near = math.nextafter(number, far)
        else:
            near = number
        events = {COMPARISONS[self.comparison](end, self.cut) for end in (near, far)}
        if len(events) > 1:
            return None
        return events.pop(), side + name_of(number)

    @property
    def expected(self) -> str:
        return (
            f"{show(self.column)} must be a plain number, or a limit such as '<{self.cut:g}' that "
            f"leaves no doubt on which side of {self.cut:g} it lies"
        )

    def labels(self, values: pd.Series, ids: pd.Index) -> pd.Series:
        """A column of measurements as labels."""
        if values.dtype.kind == "b":  # Decided already
            return values
        if values.dtype.kind in "iuf":
            measured = as_written(values).astype("Float64")
            return pd.Series(COMPARISONS[self.comparison](measured, self.cut)).mask(values.isna())
        codes, cells = distinct(values)
        read = [self.read(cell) for cell in cells]
        unread = [
            k
            for k, cell in enumerate(cells)
            if not (read[k] or text.fold(str(cell)) in text.MISSING)
        ]
        if unread:
            raise InputError(
                f"{self.expected}, but it holds {listing(cells[k] for k in unread)} (rows "
                f"{listing(ids[np.isin(codes, unread)])}). Replace these, or make them missing."
                + number_advice(cells[k] for k in unread)
            )
        events = pd.array([found and found[0] for found in read] + [None], dtype="boolean")
        return pd.Series(events[codes], name=values.name)


def number_advice(strays: Iterable[Any]) -> str:
    """On numbers that were not understood, after a space; or nothing."""
    for value in strays:
        if re.match(r"[<>=\s]*[\d.,]+\s?%", str(value)):
            return (
                " In the per cent format, 7.1% could mean 7.1 or 0.071: write plain numbers, in "
                "the unit of the formula."
            )
        if (found := read_number(value)) and abs(found[1]) >= LARGEST:
            return f" A number must be below {LARGEST:g} in size: check {show(value)} for a slip."
    return ""


def with_limits(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """A "<" or ">" in a column of its own makes a limit of the number that it belongs to."""
    if list(frame.columns).count(name) != 1:
        return frame
    own = list(frame.columns).index(name)
    for place in range(frame.shape[1]):
        if (
            place != own
            and (signs := signs_in(frame.iloc[:, place])) is not None
            and _belongs(frame, place, own)
        ):
            values = zip(signs, frame[name].astype(object), strict=True)
            frame = frame.copy(deep=False)
            plain = [
                f"{s}{v}" if s and (found := read_number(v)) and not found[0] else v
                for s, v in values
            ]
            frame[name] = pd.Series(plain, frame.index, object)
    return frame


def signs_in(values: pd.Series) -> Any:
    """By row, its sign or nothing; None if the column has none."""
    if values.dtype.kind != "O" or not len(values):
        return None
    codes, cells = distinct(
        values.map(lambda cell: cell if isinstance(cell, str) else None)
        if values.dtype == object
        else values
    )
    spelled = (text.tidy(text.narrow(str(cell))).translate(_SIGNS) for cell in cells[:50])
    signs = [sign if sign in COMPARISONS else "" for sign in spelled]
    if any(signs):
        return np.array([*signs, ""], object)[np.minimum(codes, len(signs))]
    return None


def _belongs(frame: pd.DataFrame, place: int, own: int) -> bool:
    """By its name, or else by standing before the number. If it could be another's, that is
    asked."""
    names = [text.fold(str(name)) for name in frame.columns]
    numeric = [j for j, kind in enumerate(frame.dtypes) if j == own or (j and kind.kind in "iuf")]
    named = [
        j
        for j in numeric
        if names[j] and re.search(rf"(?<![^\W_]){re.escape(names[j])}(?![^\W_])", names[place])
    ]
    if named or place + 1 == own or numeric == [own]:
        return own in named or not named
    if own == place - 1 and place + 1 in numeric:
        raise InputError(
            f"The signs in column {show(frame.columns[place])} could belong to the number on "
            f"either side. Put the name of that column in theirs, as in '{frame.columns[own]} "
            f"sign'."
        )
    return not {place - 1, place + 1} & (set(numeric) - {own})


def measured_columns(kept: Any) -> dict[str, Any]:
    """For a table: the numbers, and if any is only a limit, a column with its < or >."""
    parts = pd.Series(kept, dtype=object).astype("string").str.extract(r"([<>]=?)?(.+)")
    columns = {"measured": parts[1].astype(float), "qualifier": parts[0]}
    return {name: values for name, values in columns.items() if values.notna().any()}
