"""A workbook's sheets as grids of text. A merged range has its value in every cell."""

import datetime
import io
import itertools
import re
import zipfile
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple, Self
from xml.etree import ElementTree

Grid = list[list[str]]
_Range = tuple[tuple[int, int], tuple[int, int]]  # the first and last cell, counted from 0
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
# Strict Open XML differs in its namespaces.
_STRICT = {
    b"purl.oclc.org/ooxml/spreadsheetml/": b"schemas.openxmlformats.org/spreadsheetml/2006/",
    b"purl.oclc.org/ooxml/officeDocument/": b"schemas.openxmlformats.org/officeDocument/2006/",
    b"purl.oclc.org/ooxml/drawingml/": b"schemas.openxmlformats.org/drawingml/2006/",
}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # in a number format: shown or skipped, and no code


class Unsure(str):
    """A cell that cannot be taken at its word. As text, it is what it would otherwise pass for."""

    kind: str  # "formula", "error" or "percent"
    account: str

    @classmethod
    def at(cls, i: int, j: int, kind: str, shown: str, value: str = "") -> Self:
        from openpyxl.utils import get_column_letter

        cell = cls(value)
        cell.kind, cell.account = kind, f"{shown} in cell {get_column_letter(j + 1)}{i + 1}"
        return cell


class Sheet(NamedTuple):
    grid: Grid
    hidden: bool


def read_sheets(content: bytes, calamine: Callable[[], ModuleType]) -> dict[str, Sheet]:
    """``calamine`` imports the reader of every format but .xlsx."""
    archive = None
    if content.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(content))
    if archive:
        members = archive.namelist()
    else:
        members = []
    if archive and "xl/workbook.xml" in members:
        return _xlsx(_mended(archive), archive)
    book, sheets = calamine().load_workbook(io.BytesIO(content)), {}
    if archive and "content.xml" in members:
        ods = _ods(archive.read("content.xml"))
    else:
        ods = {}
    for about in book.sheets_metadata:
        sheet, (spans, unsure) = book.get_sheet_by_name(about.name), ods.get(about.name, ([], {}))
        rows = sheet.to_python(skip_empty_area=False)
        cells = [
            [_text(cell, i, j, unsure.get((i, j))) for j, cell in enumerate(row)]
            for i, row in enumerate(rows)
        ]
        hidden = about.visible != calamine().SheetVisibleEnum.Visible
        sheets[about.name] = Sheet(_grid(cells, sheet.merged_cell_ranges or spans), hidden)
    return sheets


def _mended(archive: zipfile.ZipFile) -> bytes:
    """The workbook as openpyxl can read it."""
    members, copy = set(archive.namelist()), io.BytesIO()
    with zipfile.ZipFile(copy, "w") as mended:
        for name in members:
            part = archive.read(name)
            if name.endswith((".xml", ".rels")):
                for strict, usual in _STRICT.items():
                    part = part.replace(strict, usual)
            if name.endswith("sharedStrings.xml"):  # openpyxl would undo this escape before us.
                part = part.replace(b"_x005F_", b"_x005f_")
            if "worksheets/_rels/" in name:  # Only cells matter, and a drawing may be missing.
                part = re.sub(rb"<Relationship\s[^>]*[dD]rawing[^>]*/>", b"", part)
            mended.writestr(name, part)
    return copy.getvalue()


def _xlsx(content: bytes, archive: zipfile.ZipFile) -> dict[str, Sheet]:
    from openpyxl import load_workbook
    from openpyxl.utils.datetime import MAC_EPOCH
    from openpyxl.utils.escape import unescape

    # A writer that computes nothing stores 0 for each formula, and asks for this.
    stale = re.search(rb"fullCalcOnLoad=.(1|true)", archive.read("xl/workbook.xml"))
    parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
    written = None
    if any(re.search(rb"<(\w+:)?f[ >/]", part) for part in parts):
        written = load_workbook(io.BytesIO(content))

    def text(cell: Any) -> str:
        i, j, value, title = cell.row - 1, cell.column - 1, cell.value, cell.parent.title
        unknown = (value is None and cell.data_type != "str") or (stale and value == 0)
        if written and unknown and written[title][cell.coordinate].data_type == "f":
            return Unsure.at(i, j, "formula", "a formula with no stored value")
        if str(value).startswith("1900-02-28"):  # Excel's 29 February 1900 never was, and reads so.
            shifted = load_workbook(io.BytesIO(content), data_only=True, read_only=True)
            shifted.epoch = MAC_EPOCH
            if str(shifted[title][cell.coordinate].value).startswith("1904-03"):
                value = None
        if isinstance(value, str):
            return _text(unescape(value), i, j, None)
        if value is not None and "%" in _LITERAL.sub("", cell.number_format):
            return _text(value, i, j, "percent")
        return _text(value, i, j, None)

    return {
        sheet.title: Sheet(
            _grid(
                [list(map(text, row)) for row in sheet.iter_rows(min_row=1, min_col=1)],
                _merged(sheet),
            ),
            sheet.sheet_state != "visible",
        )
        for sheet in load_workbook(io.BytesIO(content), data_only=True).worksheets
    }


def _grid(grid: Grid, merged: list[_Range]) -> Grid:
    for (top, left), (bottom, right) in merged:
        banner = top == bottom and top < len(grid) and sum(map(bool, grid[top])) == 1
        if not banner:  # A title or a note, across the table, stays one cell.
            for row in grid[top : bottom + 1]:
                row[left : right + 1] = grid[top][left : left + 1] * len(row[left : right + 1])
    return grid


def _text(cell: Any, i: int, j: int, kind: str | None) -> str:
    """An error, such as #DIV/0!, passes for a missing value."""
    if kind == "error" or (isinstance(cell, str) and cell.startswith("#") and cell[-1] in "!?"):
        return Unsure.at(i, j, "error", cell or "an error")
    if cell is None:
        return ""
    if isinstance(cell, datetime.timedelta):  # as in the format [h]:mm; like any span, in days
        cell = cell / datetime.timedelta(days=1)
    plain = str(cell)
    if isinstance(cell, float) and cell.is_integer():
        plain = str(int(cell))
    if kind == "percent" and isinstance(cell, int | float):
        return Unsure.at(i, j, kind, f"{100 * cell:g}%", plain)
    return plain


def _merged(sheet: Any) -> list[_Range]:
    ranges = sheet.merged_cells.ranges
    return [((r.min_row - 1, r.min_col - 1), (r.max_row - 1, r.max_col - 1)) for r in ranges]


def _ods(content: bytes) -> dict[str, tuple[list[_Range], dict[tuple[int, int], str]]]:
    """By sheet, its merged ranges, and its errors and per cents. calamine reports none of them."""
    found: dict[str, tuple[list[_Range], dict[tuple[int, int], str]]] = {}

    def number(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_ODS}number-{what}", 1))

    for table in ElementTree.fromstring(content).iter(f"{_ODS}table"):
        (ranges, unsure), i = found.setdefault(table.get(f"{_ODS}name", ""), ([], {})), 0
        for row in table.iter(f"{_ODS}table-row"):
            j = 0
            for cell in row:
                end = i + number(cell, "rows-spanned") - 1, j + number(cell, "columns-spanned") - 1
                if end != (i, j):
                    ranges.append(((i, j), end))
                types = {value for key, value in cell.items() if key.endswith("value-type")}
                for kind in sorted(types & {"error", "percentage"})[:1]:
                    rows, columns = number(row, "rows-repeated"), number(cell, "columns-repeated")
                    places = itertools.product(range(i, i + rows), range(j, j + columns))
                    unsure |= dict.fromkeys(places, kind.removesuffix("age"))
                j += number(cell, "columns-repeated")
            i += number(row, "rows-repeated")
    return found
