"""The sheet that goes to the laboratory."""

import csv
import io
import os
import re
import zipfile
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from astats._base.errors import InputError, StudyError
from astats._base.names import code
from astats._base.wording import show
from astats._inputs.sample import Sample
from astats._inputs.values import text
from astats._inputs.values.columns import name_of

_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # A workbook would read _x0041_ as A.


def choose_id_name(sample: Sample, columns: list[str]) -> str:
    """The header of the ids on a sheet. It must not pass for another column of the data."""
    if sample.codebook.id_column is not None:
        return sample.codebook.id_column
    taken = {text.fold(name) for name in (*columns, *sample.codebook.by_variable)}
    names = [sample.ids.name, "id", "row", "row id"]
    return next(name for name in names if isinstance(name, str) and text.fold(name) not in taken)


def check_sheet_path(file: Any, sheet_for: Callable[[list[Any]], pd.DataFrame]) -> Path:
    """Anything that we did not write may be a paid-for result, and is never overwritten.

    ``sheet_for`` gives the study's sheet for some ids.
    """
    if isinstance(file, str | os.PathLike):
        path = Path(file).expanduser()
    else:
        path = Path()
    if path.suffix.lower() not in (*_SEPARATORS, ".xlsx"):
        raise InputError(f"`file` must be a path ending in .csv, .tsv or .xlsx, not {show(file)}.")
    if not path.parent.is_dir():
        raise InputError(f"The folder of {show(os.fspath(file))} does not exist. Create it first.")
    if path.exists() and path.stat().st_size and not _is_ours(path, sheet_for):
        raise InputError(
            f"{show(os.fspath(file))} exists, and is not a blank sheet of this study, so it is not "
            "overwritten. Choose another name."
        )
    return path


def write_sheet(rows: pd.DataFrame, path: Path) -> None:
    try:
        path.write_bytes(_content(rows, path.suffix.lower()))
    except OSError as error:
        raise StudyError(
            f"Cannot write the sheet {show(str(path))}: {error.strerror}. The rows are recorded, "
            f"and {code('study.ask()')} gives them again."
        ) from error


def _is_ours(path: Path, sheet_for: Callable[[list[Any]], pd.DataFrame]) -> bool:
    """Whether it has exactly the cells that we would write for its ids."""
    suffix = path.suffix.lower()
    try:
        cells = _cells(path.read_bytes(), suffix)
        return cells == _cells(_content(sheet_for([row[0] for row in cells[1:]]), suffix), suffix)
    except Exception:  # Whatever keeps it from being read, it is not known to be blank.
        return False


def _cells(content: bytes, suffix: str) -> list[list[Any]]:
    if suffix in _SEPARATORS:
        lines = io.StringIO(content.decode("utf-8-sig"), newline="")
        return list(csv.reader(lines, delimiter=_SEPARATORS[suffix]))
    from openpyxl import load_workbook

    names = zipfile.ZipFile(io.BytesIO(content)).namelist()
    if any(re.search("comment|drawing|media|embedding", name, re.IGNORECASE) for name in names):
        raise ValueError("It has more than cells.")
    (sheet,) = load_workbook(io.BytesIO(content))
    return [[cell.fill if cell.fill.fill_type else cell.value for cell in row] for row in sheet]


def _content(rows: pd.DataFrame, suffix: str) -> bytes:
    table = rows.reset_index(drop=True)
    table.insert(0, str(rows.index.name), [name_of(value) for value in rows.index])
    if suffix not in _SEPARATORS:
        return _workbook(table)
    guarded = table.astype(object).map(text.guarded).rename(columns=text.guarded)
    # Excel needs the byte-order mark to see UTF-8.
    return guarded.to_csv(sep=_SEPARATORS[suffix], index=False).encode("utf-8-sig")


def _workbook(table: pd.DataFrame) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook()
    cells = table.astype(object).where(table.notna(), None)
    for i, values in enumerate([list(table.columns), *cells.to_numpy().tolist()], start=1):
        for j, value in enumerate(values, start=1):
            cell = book.active.cell(i, j)
            if isinstance(value, datetime):  # Excel knows no zones, and gets the local time.
                value = value.replace(tzinfo=None)
            if isinstance(value, int) and abs(value) >= 10**15:  # Excel keeps 15 digits.
                value = str(value)
            if not isinstance(value, str):
                cell.value = value
            else:
                cell.value = _ESCAPE.sub("_x005F_", ILLEGAL_CHARACTERS_RE.sub(" ", value))
                cell.data_type, cell.number_format = "s", "@"
                cell.quotePrefix = text.guarded(value) != value
            book.active.column_dimensions[cell.column_letter].width = 20
    book.save(file := io.BytesIO())
    return file.getvalue()
