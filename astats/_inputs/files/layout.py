"""Finding the table in a grid of cells: its sheet, its header and its columns."""

import re
from functools import reduce

import numpy as np
import pandas as pd

from astats._base.errors import InputError, warn
from astats._base.wording import listing, show, suggest
from astats._inputs.files.body import Body, filled
from astats._inputs.files.typed import type_columns
from astats._inputs.files.wanted import Wanted
from astats._inputs.files.workbooks import Grid, Sheet, Unsure
from astats._inputs.values import text
from astats._inputs.values.threshold import COMPARISONS, with_limits

HEAD = 500  # rows searched for the header


def choose_sheet(sheets: dict[str, Sheet], wanted: Wanted, name: str) -> Grid:
    if wanted.sheet is not None:
        titles = {key: title for i, title in enumerate(sheets) for key in (i, title)}
        if not isinstance(wanted.sheet, str | int | float) or wanted.sheet not in titles:
            hint = suggest(wanted.sheet, sheets)
            raise InputError(f"The workbook {name} has no such `sheet`. {hint}")
        sheets = {titles[wanted.sheet]: sheets[titles[wanted.sheet]]}
    scores = {
        title: (max(map(wanted.matches, grid[:HEAD])), not hidden)
        for title, (grid, hidden) in sheets.items()
        if any(map(filled, grid))
    }
    best = [title for title in scores if scores[title] == max(scores.values())]
    if not best:
        raise InputError(f"The sheet {listing(sheets)} of the workbook {name} is empty.")
    if len(best) > 1:
        raise InputError(
            f"The workbook {name} has several sheets that could be meant: {listing(best)}. "
            "Name one as `sheet` when telling a study, or save it as a file of its own."
        )
    return sheets[best[0]].grid


def as_table(grid: Grid, usual_mark: str | None, wanted: Wanted, name: str) -> pd.DataFrame:
    """``usual_mark`` is as for ``type_columns``."""
    lines = [i for i, row in enumerate(grid) if "".join(row).strip()]
    if not lines:
        raise InputError(f"The file {name} is empty.")
    top = _header_line(grid, lines[:HEAD], wanted)
    header = text.respelled([text.tidy(cell) for cell in grid[top]], wanted.names)
    lines = Body(grid, top, [i for i in lines if i > top], name).subjects()
    _check_widths({i: grid[i] for i in lines}, header, usual_mark, wanted, name)
    width = len(header)
    rows = [
        row if len(row) == width else (row + [""] * width)[:width]
        for row in map(grid.__getitem__, lines)
    ]
    if usual_mark is None:
        _settle_unsure(rows, header, wanted, name)
    _warn_of_error_cells(dict(zip(lines, rows, strict=True)), header, wanted, name)
    body = pd.DataFrame(rows, columns=range(width), dtype=object).set_axis(header, axis=1)
    frame = reduce(with_limits, wanted.measured, type_columns(body, usual_mark, wanted))
    return _without_unnamed(frame, name)


def _check_widths(
    rows: dict[int, list[str]], header: list[str], usual_mark: str | None, wanted: Wanted, name: str
) -> None:
    """Blank cells after the last column are harmless, unless a decimal comma pushed them there."""
    ragged = len(set(map(len, rows.values()))) > 1
    for i, row in rows.items():
        if len(row) > len(header):
            split = usual_mark == "." and any(
                re.fullmatch(r"[<>=\s+-]*\d+,\d+", f"{row[j]},{row[j + 1]}")
                and (ragged or column in wanted.measured)
                for j, column in enumerate(header)
            )
            if split or "".join(row[len(header) :]).strip():
                raise InputError(
                    f"Line {i + 1} of {name} has more cells than the header, perhaps from a "
                    f"decimal comma. Name every column, even one of row names, and put quotes "
                    f"around cells that contain the separator."
                )


def _settle_unsure(rows: Grid, header: list[str], wanted: Wanted, name: str) -> None:
    """An answer or a measurement is given as its account, which its reader then refuses by row."""
    for row in rows:
        for j, (column, cell) in enumerate(zip(header, row, strict=True)):
            if not isinstance(cell, Unsure):
                continue
            if cell.kind == "formula" and column and wanted.uses(column):
                raise InputError(
                    f"Column {show(column)} of {name} has {cell.account}: it was never computed. "
                    "Open the workbook in a spreadsheet program, and save it."
                )
            if cell.kind == "percent":
                refused = wanted.measured
            else:
                refused = wanted.answers
            if column in refused:
                row[j] = cell.account
            else:
                row[j] = str(cell)


def _warn_of_error_cells(
    rows: dict[int, list[str]], header: list[str], wanted: Wanted, name: str
) -> None:
    """Unlike the other errors, #N/A is also a way to write a missing value."""
    answers = [j for j, column in enumerate(header) if column in wanted.answers]
    if lines := [i + 1 for i, row in rows.items() for j in answers if text.fold(row[j]) == "#n/a"]:
        warn(
            f"The answer in line {listing(lines, 20)} of {name} is the error #N/A. "
            f"{text.ERROR_IS_BLANK}"
        )


def _header_line(grid: Grid, lines: list[int], wanted: Wanted) -> int:
    """The first line with the most wanted names, or else the first full one."""
    most = max(len(filled(grid[i])) for i in lines)
    return max(lines, key=lambda i: (wanted.matches(grid[i]), 2 * len(filled(grid[i])) > most, -i))


def _without_unnamed(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """Row names, as R and pandas write them, become the index: they must not be a feature."""
    unnamed = np.asarray(frame.columns == "")
    used = unnamed & frame.notna().any().to_numpy()
    if used[0]:
        frame = frame.set_axis(pd.Index(frame.iloc[:, 0]).rename(None))
    for j in (np.flatnonzero(used[1:]) + 1).tolist():  # Signs of limits have joined their numbers.
        used[j] = not set(frame.iloc[:, j].dropna()) <= set(COMPARISONS)
    if used[1:].any():
        places = listing(np.flatnonzero(used[1:]) + 2)
        warn(f"Columns of {name} that have no header were left out: number {places}.")
    return frame.loc[:, ~unnamed]
