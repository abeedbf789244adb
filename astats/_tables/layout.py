"""Finding the table in a grid of cells, among titles, units, totals and notes."""

import itertools
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from astats._errors import InputError, listing, suggest, warn
from astats._tables.cells import is_number, type_columns
from astats._tables.workbooks import Grid
from astats._values import text

HEAD = 500  # rows searched for the header
_SECTION = re.compile(r"\[[^\W\d][^\]]*\]")
_SUMMARY = re.compile(rf"{text.TOTAL.pattern}|(mean|average|median|sd|min|max|count):?", re.I)
_PROSE = re.compile(r"[*#†].*|.*[^\W\d]{2}(:.*|\W* .*\w.*)", re.DOTALL)
_UNIT = re.compile(
    r"[(\[].*[)\]]|%|°\s?[CF]|(\S*[^\W\d]|.*10.*)\s?/\s?[^\W\d]\S*|[kcmµμunp]?(g|m|l|s|M|mol|V|Hz|Pa)|"
    r"(year|yr|month|week|day|hour|minute|point|unit)s?|[ydh]|min|sec|mmHg|bpm|score|I?U|a\.?u\.?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Wanted:
    """What the caller knows of a file."""

    names: Collection[str] = ()  # They locate the header, whatever its case or padding.
    verbatim: Collection[str] = ()  # Ids and strata are kept as written.
    factors: Collection[str] = ()  # So are codes, if numbers would merge any two.
    sheet: str | int | None = None

    @cached_property
    def _keys(self) -> set[str]:
        return set(map(text.header_key, self.names))

    def matches(self, row: list[str]) -> int:
        return len(self._keys.intersection(map(text.header_key, filter(None, row))))


def choose_sheet(sheets: dict[str, Grid], wanted: Wanted, name: str) -> Grid:
    if wanted.sheet is not None:
        titles = {key: title for i, title in enumerate(sheets) for key in (i, title)}
        if not isinstance(wanted.sheet, str | int | float) or wanted.sheet not in titles:
            hint = suggest(wanted.sheet, sheets)
            raise InputError(f"The workbook {name} has no such `sheet`. {hint}")
        return sheets[titles[wanted.sheet]]
    filled = {title: grid for title, grid in sheets.items() if any(map(any, grid))}
    scores = {title: max(map(wanted.matches, grid[:HEAD])) for title, grid in filled.items()}
    best = [title for title in scores if scores[title] == max(scores.values())]
    if len(best) > 1:
        raise InputError(
            f"The workbook {name} has several sheets that could be meant: {listing(best)}. "
            "Name one as `sheet` when telling a study, or save it as a file of its own."
        )
    return sheets[best[0]] if best else []


def as_table(grid: Grid, usual_mark: str | None, wanted: Wanted, name: str) -> pd.DataFrame:
    """``usual_mark`` is as for ``type_columns``."""
    lines = [i for i, row in enumerate(grid) if "".join(row).strip()]
    if not lines:
        raise InputError(f"The file {name} is empty.")
    top = _header_line(grid, lines[:HEAD], wanted)
    header = text.respelled([text.tidy(cell) for cell in grid[top]], wanted.names)
    lines = _without_footer(grid, [i for i in lines if i > top], len(header), name)
    if lines and _are_units(grid[lines[0]], grid[top], [grid[i] for i in lines[1:HEAD]]):
        del lines[0]
    for i in lines:
        if len(grid[i]) > len(header) and "".join(grid[i][len(header) :]).strip():
            raise InputError(
                f"Line {i + 1} of {name} has more cells than the header. Name every column, even "
                "one of row names, and put quotes around cells that contain the separator."
            )
    body = pd.DataFrame([grid[i] for i in lines], dtype=object).reindex(columns=range(len(header)))
    body = body.astype(object).where(body.notna(), "").set_axis(header, axis=1)
    return _without_unnamed(type_columns(body, usual_mark, wanted.verbatim, wanted.factors), name)


def _filled(row: list[str]) -> list[str]:
    return [cell for cell in map(text.tidy, row) if cell]


def _header_line(grid: Grid, lines: list[int], wanted: Wanted) -> int:
    """The first line with the most wanted names, or else the first full one."""
    most = max(len(_filled(grid[i])) for i in lines)
    return max(lines, key=lambda i: (wanted.matches(grid[i]), 2 * len(_filled(grid[i])) > most, -i))


def _without_footer(grid: Grid, lines: list[int], width: int, name: str) -> list[int]:
    """The lines up to any [Section] that follows, less notes and totals."""
    if not lines or width < 2:
        return lines
    j = min(next(j for j, cell in enumerate(grid[i]) if cell.strip()) for i in lines[:HEAD])
    first = {i: text.tidy(grid[i][j]) if j < len(grid[i]) else "" for i in lines}
    for k, i in enumerate(lines):
        if first[i][:1] == "[" and _SECTION.fullmatch(" ".join(_filled(grid[i]))):
            lines = lines[:k]
            break
    counts = Counter(first[i] for i in lines)
    early = lines[: min(HEAD, (len(lines) + 1) // 2)]
    worded = any(_PROSE.fullmatch(first[i]) for i in early)
    gaps = [i for before, i in itertools.pairwise(lines) if i > before + 1]
    end = len(lines)
    totals: list[int] = []
    while end > 1:
        cells = _filled(grid[i := lines[end - 1]])
        apart = 0 < len(gaps) < 5 and i >= gaps[0] > early[-1]
        note = _PROSE.fullmatch(cells[0]) and (apart or (first[i] and not worded))
        words_only = all(not is_number(c) and " " in c for c in cells[1:])
        if _SUMMARY.fullmatch(cells[0]) and counts[cells[0]] < 2:
            totals.insert(0, i)
        elif not (note and (len(cells) == 1 or words_only or 2 * len(cells) < width)):
            break
        end -= 1
    subtotals = [i for i in lines[:end] if text.TOTAL.fullmatch(first[i])]
    others = end - len(subtotals)
    if (
        0 < 2 * len(subtotals) < others
        and len({first[i] for i in lines[:end]} - {first[i] for i in subtotals}) == others
    ):
        totals = subtotals + totals  # Among ids, such a word is no category.
    if totals:
        rows = listing(f"line {i + 1}: {_filled(grid[i])[0]}" for i in totals)
        warn(f"Rows of {name} that sum up the others were left out: {rows}.")
    return sorted(set(lines[:end]).difference(totals))


def _are_units(row: list[str], header: list[str], below: Grid) -> bool:
    """Whether a row has no number above any column of numbers, and a unit above one of them."""
    over_numbers = []
    for j, cell in enumerate(map(text.tidy, row[: len(header)])):
        cells = [r[j] for r in below if j < len(r) and text.fold(r[j]) not in text.MISSING]
        numeric = cells and all(map(is_number, cells))
        if numeric and text.fold(cell) not in text.MISSING and cell != text.tidy(header[j]):
            over_numbers.append(cell)
    wordy = len(over_numbers) > 1 and not any(map(str.isdigit, "".join(over_numbers)))
    return not any(map(is_number, over_numbers)) and (
        wordy or any(map(_UNIT.fullmatch, over_numbers))
    )


def _without_unnamed(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """Row names, as R and pandas write them, become the index: they must not be a feature."""
    unnamed = np.asarray(frame.columns == "")
    used = unnamed & frame.notna().any().to_numpy()
    if used[0]:
        frame = frame.set_axis(pd.Index(frame.iloc[:, 0]).rename(None))
    if used[1:].any():
        places = listing(np.flatnonzero(used[1:]) + 2)
        warn(f"Columns of {name} that have no header were left out: number {places}.")
    return frame.loc[:, ~unnamed]
