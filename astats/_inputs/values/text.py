"""Text cells: which are missing, which are numbers, and which make a usable factor."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from typing import Any

from astats._base.errors import InputError, warn
from astats._base.names import code
from astats._base.wording import listing, show
from astats._inputs.values.dates import is_date

MISSING = frozenset({"", "na", "n/a", "nan", "null", "#n/a", "<na>", "."})
ERROR_IS_BLANK = "It counts as not back yet. If there is no result at all, give its id in `failed`."
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_NUMBER_LIKE = re.compile(
    r"[(<>=~≤≥$€£\s]*[+\-\u2212]?[\d.,' \u00a0\u202f]*\d([eE][+-]?\d+)?\s?%?((?<=\.\d\d)-|\))?"
)
_WITH_UNIT = re.compile(r"[+-]?\d[\d.,]*\s?[^\d]{1,8}")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
TOTAL = re.compile(r"((grand |sub-?)?totals?|sum|summe|gesamt|totaal|totale)\s?:?", re.IGNORECASE)
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}
_FEW_LEVELS, _MOST_LEVELS = 20, 1000
MOST_DECLARED = 50  # With more levels, even a declared factor may be dates or numbers.


def tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip().strip("\ufeff\u200b")


def narrow(text: str) -> str:
    """With full-width digits, signs and letters, and the minus sign, as ASCII has them."""
    return text.translate(_NARROW)


def in_full(name: str) -> str:
    """R writes the id 100000 as 1e+05. A spreadsheet's 1.23457E+11 has lost digits, and stays."""
    short = re.fullmatch(r"[1-9](\.\d+)?e\+(0\d|1[0-4])", name)
    if short and float(name).is_integer():
        return f"{float(name):.0f}"
    return name


def squeeze(text: str) -> str:
    """Tidy, and with any run of spaces, non-breaking ones too, as one."""
    return " ".join(tidy(text).split())


def fold(text: str) -> str:
    return squeeze(text).casefold()


def guarded(cell: Any) -> Any:
    """For a CSV file: with a mark before any text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell


def header_key(name: object) -> str:
    """What all spellings of a column's name share."""
    return fold(str(name)).removeprefix("'")


def respelled(header: list[Any], wanted: Collection[str]) -> list[Any]:
    spelling = {header_key(want): want for want in wanted if want not in header}
    return [name if name in wanted else spelling.get(header_key(name), name) for name in header]


def clean_levels(name: str, levels: Sequence[str], *, factor: bool) -> list[str | None]:
    """Each level trimmed, or None where it is blank. "NA" may be North America, and is kept.

    So is case, since genotypes such as Aa and AA differ by nothing else.
    """
    cleaned = [squeeze(level) or None for level in levels]
    spellings: dict[str, set[str]] = {}
    for level in filter(None, cleaned):
        key = re.sub("[\u200b-\u200d\u00ad]", "", narrow(level)).casefold().strip(" .,;:。")
        spellings.setdefault(key or level, set()).add(level)
    twins = [sorted(group) for group in spellings.values() if len(group) > 1]
    if twins and not factor:
        warn(
            f"Column {show(name)} has values that differ only in case, width or a stop, such as "
            f"{listing(twins[0])}. They count as different levels; recode them if they are one."
        )
    return cleaned


def check_levels(name: str, levels: Sequence[str], rows: int, *, factor: bool, asked: bool) -> None:
    """Refuse to make dummies of what is surely no factor.

    ``factor`` says that the column's type is categorical, ``asked`` that the formula
    makes it one.
    """
    many = len(levels) > _FEW_LEVELS
    if not asked and (len(levels) > MOST_DECLARED or not factor):
        if _mostly(is_date, levels):
            raise InputError(
                f"Column {show(name)} holds dates as text, such as {listing(levels[:2])}, and "
                "their day, month and year cannot all be told for certain. Convert it with "
                f"{code('pd.to_datetime()')}, or write the dates in the file as 2024-01-31. If "
                f"they are categories, wrap it in {code('C()')}."
            )
        if _mostly(_NUMBER_LIKE.fullmatch, levels) or (
            many and _mostly(_WITH_UNIT.fullmatch, levels)
        ):
            odd = [level for level in levels if not NUMBER.fullmatch(level)]
            raise InputError(
                f"Column {show(name)} holds numbers as text, such as "
                f"{listing((odd or levels)[:3])}. Convert it to plain numbers, with no units or "
                f"thousands separators; if they are codes, wrap it in {code('C()')} in the formula."
            )
    if (many and 2 * len(levels) > rows) or (len(levels) > _MOST_LEVELS and not asked):
        raise InputError(
            f"{show(name)} has {len(levels):,} different values in {rows:,} rows, and each would "
            "become a feature. If it identifies rows, pass it as `id`; otherwise group its "
            "values, or leave it out of the formula."
        )


def _mostly(test: Callable[[str], object], levels: Sequence[str]) -> bool:
    sample = [v for v in levels[:: max(1, len(levels) // 2000)] if fold(v) not in MISSING]
    return 2 * sum(bool(test(level)) for level in sample) > len(sample)
