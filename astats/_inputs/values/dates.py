"""Dates written as text: read only where the whole column can be read in just one way."""

import re
from collections.abc import Sequence

import pandas as pd

_MONTHS = "january february march april may june july august september october november december"
_NUMBERS = {
    name: str(number)
    for number, month in enumerate(_MONTHS.split(), start=1)
    for name in (month, month[:3], month[:4])
}
_WEEKDAY = r"(?:[^\W\d]{3,9}\.?,?\s+(?=\S+\s+\S+\s+\d))?"
_WORD = r"[^\W\d_]{3,10}"
_DAY = r"\d{1,2}(?:st|nd|rd|th)?"
_SHAPES = [
    r"\d{1,4}(?P<mark>[-/. ])\s?\d{1,2}(?P=mark)\s?\d{1,4}",
    rf"(?:{_DAY}|\d{{4}})[-/. ]*(?:of |de )?{_WORD}[-/., ]*(?:de )?(?:\d{{4}}|\d\d?)",
    rf"{_WORD}[-/. ]*{_DAY}[-/., ]+(?:\d{{4}}|\d\d)",
]
_DATE = re.compile(
    rf"{_WEEKDAY}(?P<date>{'|'.join(_SHAPES)})(?:(?:,? |T|:)(?P<time>\d\d?:\d\d.*))?", re.IGNORECASE
)


def _with_day(cell: str) -> str:
    """A month and a year stand for that month's first day."""
    match = re.fullmatch(rf"({_WORD})[-/. ]*(\d{{4}})", cell)
    if match and match[1].lower() in _NUMBERS:
        return f"1 {match[1]} {match[2]}"
    return cell


def is_date(cell: str) -> bool:
    """Whether it has a date's shape. A code such as 12ABC34 is told apart by its word."""
    if re.fullmatch(r"(19|20)\d\d[-/](0[1-9]|1[0-2])", cell):  # or a season, such as 2010-11
        return True
    match = _DATE.fullmatch(_with_day(cell))
    if match:
        words = re.findall(_WORD, match["date"].lower())
    else:
        words = []
    return match is not None and (not words or words[0] in _NUMBERS or not match["date"].isalnum())


def read_dates(cells: Sequence[str]) -> pd.DatetimeIndex | None:
    """In UTC, without a zone. None unless every cell is a date, with a year of four digits."""
    parts, times, named = [], [], set()
    for cell in cells:
        if not (match := _DATE.fullmatch(_with_day(cell))):
            return None
        fields = re.findall(rf"\d+|{_WORD}", match["date"].lower())
        if len(fields) != 3:
            return None
        named |= {i for i, field in enumerate(fields) if not field.isdigit()}
        parts.append([_NUMBERS.get(field, field) for field in fields])
        times.append(match["time"] or "00:00")
    readings = []
    for year, month, day in ((0, 1, 2), (2, 1, 0), (2, 0, 1)):
        if named <= {month} and all(len(fields[year]) == 4 for fields in parts):
            iso = [f"{f[year]}-{f[month]:0>2}-{f[day]:0>2}" for f in parts]
            if pd.to_datetime(iso, format="%Y-%m-%d", errors="coerce").notna().all():
                readings.append(iso)
    if not cells or not readings or any(iso != readings[0] for iso in readings):
        return None
    # The order is settled, and the parser has only the times of day left to read.
    stamps = [f"{date} {time}" for date, time in zip(readings[0], times, strict=True)]
    if not all(
        re.fullmatch(r"[\d:.]+ ?([ap]m)? ?(z|utc|[+-][\d:]+)?", t.lower()) for t in set(times)
    ):
        return None
    dates = pd.to_datetime(stamps, format="mixed", utc=True, errors="coerce")
    if dates.hasnans:
        return None
    return dates.tz_localize(None)
