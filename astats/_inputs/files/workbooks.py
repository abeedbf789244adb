"""A workbook's sheets as grids of text. A merged range has its value in every cell."""

import io
import zipfile
from collections.abc import Callable
from types import ModuleType
from typing import Any
from xml.etree import ElementTree

Grid = list[list[str]]
_Range = tuple[tuple[int, int], tuple[int, int]]  # the first and last cell, counted from 0
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def read_sheets(content: bytes, calamine: Callable[[], ModuleType]) -> dict[str, Grid]:
    """``calamine`` imports the reader of every format but .xlsx."""
    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
    members = archive.namelist() if archive else []
    if "xl/workbook.xml" in members:
        from openpyxl import load_workbook

        return {
            sheet.title: _grid(
                sheet.iter_rows(min_row=1, min_col=1, values_only=True), _merged(sheet)
            )
            for sheet in load_workbook(io.BytesIO(content), data_only=True).worksheets
        }
    book = calamine().load_workbook(io.BytesIO(content))
    spans = _ods_merged(archive.read("content.xml")) if archive and "content.xml" in members else {}
    sheets = map(book.get_sheet_by_name, book.sheet_names)
    return {
        sheet.name: _grid(
            sheet.to_python(skip_empty_area=False),
            sheet.merged_cell_ranges or spans.get(sheet.name, []),
        )
        for sheet in sheets
    }


def _grid(rows: Any, merged: list[_Range]) -> Grid:
    grid = [[_text(cell) for cell in row] for row in rows]
    for (top, left), (bottom, right) in merged:
        banner = top == bottom and top < len(grid) and sum(map(bool, grid[top])) == 1
        if not banner:  # A title or a note, across the table, stays one cell.
            for row in grid[top : bottom + 1]:
                row[left : right + 1] = grid[top][left : left + 1] * len(row[left : right + 1])
    return grid


def _text(cell: Any) -> str:
    """An error, such as #DIV/0!, is a missing value."""
    if cell is None or (isinstance(cell, str) and cell.startswith("#") and cell[-1] in "!?"):
        return ""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _merged(sheet: Any) -> list[_Range]:
    ranges = sheet.merged_cells.ranges
    return [((r.min_row - 1, r.min_col - 1), (r.max_row - 1, r.max_col - 1)) for r in ranges]


def _ods_merged(content: bytes) -> dict[str, list[_Range]]:
    """calamine does not report these."""
    found: dict[str, list[_Range]] = {}

    def number(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_ODS}number-{what}", 1))

    for table in ElementTree.fromstring(content).iter(f"{_ODS}table"):
        ranges, i = found.setdefault(table.get(f"{_ODS}name", ""), []), 0
        for row in table.iter(f"{_ODS}table-row"):
            j = 0
            for cell in row:
                end = i + number(cell, "rows-spanned") - 1, j + number(cell, "columns-spanned") - 1
                ranges += [((i, j), end)] * (end != (i, j))
                j += number(cell, "columns-repeated")
            i += number(row, "rows-repeated")
    return found
