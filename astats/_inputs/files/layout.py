"""Finding the table in a grid of cells: its sheet, its header and its columns."""

import numpy as np
import pandas as pd

from astats._base.errors import InputError, warn
from astats._base.wording import listing, suggest
from astats._inputs.files.body import Body, filled
from astats._inputs.files.typed import type_columns
from astats._inputs.files.wanted import Wanted
from astats._inputs.files.workbooks import Grid
from astats._inputs.values import text

HEAD = 500  # rows searched for the header


def choose_sheet(sheets: dict[str, Grid], wanted: Wanted, name: str) -> Grid:
    if wanted.sheet is not None:
        titles = {key: title for i, title in enumerate(sheets) for key in (i, title)}
        if not isinstance(wanted.sheet, str | int | float) or wanted.sheet not in titles:
            hint = suggest(wanted.sheet, sheets)
            raise InputError(f"The workbook {name} has no such `sheet`. {hint}")
        return sheets[titles[wanted.sheet]]
    used = {title: grid for title, grid in sheets.items() if any(map(any, grid))}
    scores = {title: max(map(wanted.matches, grid[:HEAD])) for title, grid in used.items()}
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
    lines = Body(grid, top, [i for i in lines if i > top], name).subjects()
    for i in lines:
        if len(grid[i]) > len(header) and "".join(grid[i][len(header) :]).strip():
            raise InputError(
                f"Line {i + 1} of {name} has more cells than the header. Name every column, even "
                "one of row names, and put quotes around cells that contain the separator."
            )
    width = len(header)
    rows = [
        row if len(row) == width else (row + [""] * width)[:width]
        for row in map(grid.__getitem__, lines)
    ]
    body = pd.DataFrame(rows, columns=range(width), dtype=object).set_axis(header, axis=1)
    return _without_unnamed(type_columns(body, usual_mark, wanted), name)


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
    if used[1:].any():
        places = listing(np.flatnonzero(used[1:]) + 2)
        warn(f"Columns of {name} that have no header were left out: number {places}.")
    return frame.loc[:, ~unnamed]
