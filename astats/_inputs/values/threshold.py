"""A label that is a measured number beyond a cut-off, as in ``I(crp > 3)``."""

import math
import numbers
import operator
import re
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.wording import listing, show
from astats._inputs.values import text
from astats._inputs.values.columns import distinct, name_of

COMPARISONS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}
# A comma is a decimal mark, unless it could separate thousands.
_MEASURED = re.compile(
    rf"(?P<side>[<>]=?)?\s*(?P<number>{text.NUMBER.pattern}|[+-]?(0,\d+|\d+,(?!\d{{3}}$)\d+))"
)
_SIGNS = str.maketrans({"≤": "<=", "≥": ">=", "\u2212": "-"})


def read_number(value: Any) -> tuple[str, float] | None:
    """Any sign of a limit, and the number; None if it is no number."""
    if isinstance(value, numbers.Real | Decimal):
        number = float(str(value) if isinstance(value, np.float32) else value)
        return None if math.isnan(number) else ("", number)
    match = _MEASURED.fullmatch(text.tidy(str(value)).translate(_SIGNS))
    return (match["side"] or "", float(match["number"].replace(",", "."))) if match else None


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
        near = math.nextafter(number, far) if len(side) == 1 else number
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
        if values.dtype.kind == "f" and "32" in str(values.dtype):  # Its 0.3 is above a double's.
            values = values.astype("string").astype("Float64")
        if values.dtype.kind in "iuf":
            measured = values.astype("Float64")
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
            )
        events = pd.array([found and found[0] for found in read] + [None], dtype="boolean")
        return pd.Series(events[codes], name=values.name)


def measured_columns(kept: Any) -> dict[str, Any]:
    """For a table: the numbers, and if any is only a limit, a column with its < or >."""
    parts = pd.Series(kept, dtype=object).astype("string").str.extract(r"([<>]=?)?(.+)")
    columns = {"measured": parts[1].astype(float), "qualifier": parts[0]}
    return {name: values for name, values in columns.items() if values.notna().any()}
