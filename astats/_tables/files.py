"""Reading CSV, TSV and Excel files as people save them."""

import codecs
import csv
import io
import itertools
import os
import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from astats._errors import InputError, listing, show, suggest, warn
from astats._tables.cells import type_columns
from astats._values import text

_HEAD = 60  # rows searched for the header


def read_table(
    path: str | os.PathLike[str],
    wanted: Collection[str] = (),
    verbatim: Collection[str] = (),
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """The table in a file.

    The ``wanted`` names locate the header, and match it whatever its case or padding.
    The ``verbatim`` columns hold ids or codes, and are kept as written.
    """
    name = show(os.fspath(path))
    try:
        content = Path(path).expanduser().read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the file {name}: {error.strerror}.") from None
    keys = set(map(text.header_key, wanted))
    excel = content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
    grid, mark = (
        _excel_grid(content, keys, name, sheet) if excel else _text_grid(content, keys, name)
    )
    top = _header_row(grid.head(_HEAD).to_numpy().tolist(), keys)
    header = text.respelled([text.tidy(cell) for cell in grid.iloc[top]], wanted)
    body = grid.iloc[top + 1 :].set_axis(header, axis=1)
    frame = type_columns(body, mark, verbatim)
    return _without_unnamed(frame, name)


def _decode(content: bytes, name: str) -> str:
    marks = {
        codecs.BOM_UTF32_LE: "utf-32",
        codecs.BOM_UTF8: "utf-8-sig",
        codecs.BOM_UTF16_LE: "utf-16",
        codecs.BOM_UTF16_BE: "utf-16",
    }
    encoding = next((code for mark, code in marks.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 8 * content[:4000].count(0) > len(content[:4000]):
        little = content[1:4000:2].count(0) > content[:4000:2].count(0)
        encoding = "utf-16-le" if little else "utf-16-be"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        rest = content.decode(encoding, "replace")
        broken = rest.count("\ufffd")
        if encoding != "utf-8" or sum(not char.isascii() for char in rest) > 2 * broken:
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"Line {line} of {name} is not in the encoding of the rest. Retype its accents "
                "and symbols, and save the file as UTF-8."
            ) from None

    from charset_normalizer import from_bytes

    # A few accents cannot tell the Latin code pages apart, so the commonest is tried first.
    western = from_bytes(content, cp_isolation=["cp1252"], threshold=0.5).best()
    guess = western or from_bytes(content).best()
    if guess is None:
        raise InputError(f"The file {name} is not text or Excel. Save it as CSV, in UTF-8.")
    if western is None:
        warn(f"The file {name} is not UTF-8, and was read as {guess.encoding}. Check its accents.")
    return str(guess)


def _text_grid(content: bytes, keys: set[str], name: str) -> tuple[pd.DataFrame, str]:
    decoded = _decode(content, name).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if "\0" in decoded:
        raise InputError(f"The file {name} is not text or Excel. Save it as CSV, in UTF-8.")
    if not decoded.strip():
        raise InputError(f"The file {name} is empty.")

    def head(separator: str) -> list[list[str]]:
        lines = csv.reader(io.StringIO(decoded), delimiter=separator, skipinitialspace=True)
        return list(itertools.islice(lines, _HEAD))

    def fit(separator: str) -> tuple[int, int, int]:
        rows = head(separator)
        widths = Counter(len(row) for row in rows if len(row) > 1).most_common(1) or [(0, 0)]
        return max(_matches(row, keys) for row in rows), widths[0][1], widths[0][0]

    try:
        separator = max(",;\t|", key=fit)
        rows = head(separator)
        grid = pd.read_csv(
            io.StringIO(decoded),
            sep=separator,
            names=range(max(map(len, rows))),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        ).fillna("")
    except (csv.Error, pd.errors.ParserError) as error:
        line = re.search(r"in line (\d+)", str(error))
        fault = (
            f"line {line[1]} has more cells than the header" if line else "a quote is not closed"
        )
        raise InputError(f"The file {name} is not a regular table: {fault}.") from None
    if '"' in decoded:
        _check_quotes(grid, separator, name)
    top = _header_row(rows, keys)
    beyond = (grid.iloc[top + 1 :, len(rows[top]) :] != "").any(axis=1)
    if beyond.any():
        raise InputError(
            f"Line {top + 2 + int(beyond.argmax())} of {name} has more cells than the header. "
            "Name every column, even one of row names, and put quotes "
            f"around cells that contain {show(separator)}."
        )
    return grid, {",": ".", ";": ","}.get(separator, "")


def _check_quotes(grid: pd.DataFrame, separator: str, name: str) -> None:
    """Two stray quotes, such as ditto marks, would make one cell of all the rows between."""
    for _, cells in grid.items():
        for cell in cells.unique():
            lines = cell.split("\n")[1:]
            if any(line.count(separator) >= max(grid.shape[1] - 1, 1) for line in lines):
                raise InputError(
                    f"A stray quote in {name} joins several rows into one cell, from "
                    f"{show(lines[0])} on. Remove it."
                )


def _excel_grid(
    content: bytes, keys: set[str], name: str, chosen: str | int | None
) -> tuple[pd.DataFrame, str]:
    try:
        book = pd.read_excel(
            io.BytesIO(content), sheet_name=None, header=None, dtype=object, na_filter=False
        )
    except Exception as error:  # Each reader has errors of its own.
        raise InputError(f"Cannot read the workbook {name} ({error}). Save it as .xlsx.") from None
    if chosen is not None:
        titles = {key: title for i, title in enumerate(book) for key in (i, title)}
        if chosen not in titles:
            raise InputError(f"The workbook {name} has no such `sheet`. {suggest(chosen, book)}")
        book = {titles[chosen]: book[titles[chosen]]}
    sheets = {title: sheet.fillna("").map(str) for title, sheet in book.items() if sheet.size}
    if not sheets:
        raise InputError(f"The file {name} is empty.")
    scores = {
        title: max(_matches(row, keys) for row in sheet.head(_HEAD).to_numpy().tolist())
        for title, sheet in sheets.items()
    }
    best = [title for title in sheets if scores[title] == max(scores.values())]
    if len(best) > 1:
        raise InputError(
            f"The workbook {name} has several sheets that could be meant: {listing(best)}. "
            "Name one as `sheet` when telling a study, or save it as a file of its own."
        )
    return sheets[best[0]], "."


def _matches(row: list[str], keys: set[str]) -> int:
    return len(keys.intersection(map(text.header_key, row)))


def _header_row(rows: list[list[str]], keys: set[str]) -> int:
    """The first row with the most wanted names, or else the first full one."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    full = [2 * cells > max(filled) for cells in filled]
    return max(range(len(rows)), key=lambda i: (_matches(rows[i], keys), full[i], -i))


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
