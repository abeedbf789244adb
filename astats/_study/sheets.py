"""The sheet that goes to the laboratory, and the answers that come back."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from astats._core.blocks import Answer, answer_of
from astats._data.sample import Codebook, Sample
from astats._errors import InputError, StudyError, listing, show, warn
from astats._names import code, named
from astats._tables.files import read_table
from astats._tables.frames import as_frame
from astats._values import text
from astats._values.columns import column, name_of
from astats._values.labels import is_stray, read_label

_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def choose_id_name(sample: Sample, columns: list[str]) -> str:
    """The header of the ids on a sheet. It must not pass for another column of the data."""
    if sample.codebook.id_column is not None:
        return sample.codebook.id_column
    taken = {text.fold(name) for name in (*columns, sample.codebook.label)}
    names = [sample.ids.name, "id", "row", "row id"]
    return next(name for name in names if isinstance(name, str) and text.fold(name) not in taken)


def check_sheet_path(file: Any, header: list[str]) -> Path:
    """A sheet that someone has filled in holds paid-for labels, and is never overwritten."""
    path = Path(file).expanduser() if isinstance(file, str | os.PathLike) else Path()
    if path.suffix.lower() not in (*_SEPARATORS, ".xlsx"):
        raise InputError(f"`file` must be a path ending in .csv, .tsv or .xlsx, not {show(file)}.")
    if not path.parent.is_dir():
        raise InputError(f"The folder of {show(os.fspath(file))} does not exist. Create it first.")
    if path.exists() and path.stat().st_size:
        old = read_table(path, header)
        if list(old.columns) != header or old[header[-1]].notna().any():
            raise InputError(
                f"{show(os.fspath(file))} exists, and is not a blank sheet of this study, so it "
                "is not overwritten. Choose another name."
            )
    return path


def write_sheet(rows: pd.DataFrame, path: Path) -> None:
    table = rows.reset_index(drop=True)
    table.insert(0, str(rows.index.name), [name_of(value) for value in rows.index])
    try:
        if path.suffix.lower() == ".xlsx":
            _write_workbook(table, path)
        else:
            # Excel needs the byte-order mark to see UTF-8.
            table.astype(object).map(_as_text).rename(columns=_as_text).to_csv(
                path, sep=_SEPARATORS[path.suffix.lower()], index=False, encoding="utf-8-sig"
            )
    except OSError as error:
        raise StudyError(
            f"Cannot write the sheet {show(str(path))}: {error.strerror}. The rows are recorded, "
            f"and {code('study.ask()')} gives them again."
        ) from error


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _write_workbook(table: pd.DataFrame, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook()
    cells = table.astype(object).where(table.notna(), None)
    for i, values in enumerate([list(table.columns), *cells.to_numpy().tolist()], start=1):
        for j, value in enumerate(values, start=1):
            cell = book.active.cell(i, j)
            cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value) if isinstance(value, str) else value
            if isinstance(value, str):
                cell.data_type, cell.number_format = "s", "@"
                cell.quotePrefix = value.startswith(_FORMULA_STARTS)
            book.active.column_dimensions[cell.column_letter].width = 20
    book.save(path)


def read_answers(labels: Any, codebook: Codebook, id_name: str) -> list[tuple[Any, Answer]]:
    """Ids with their answer. Blank cells are not back yet, and are passed over."""
    answers, strays = [], []
    for key, value in (pairs := _pairs(labels, codebook, id_name)):
        label, stray = read_label(value, codebook.levels), is_stray(value, codebook.levels)
        if label is None and not stray:
            continue
        if pd.isna(key) is True:
            raise InputError(f"The label {show(value)} has no id beside it. Nothing was recorded.")
        if stray and text.fold(str(value)) != "failed":
            strays.append(f"{show(value)} for {show(key)}")
        answers.append((key, answer_of(label)))
    if strays:
        raise InputError(
            f"The label {show(codebook.label)} is {' or '.join(map(show, codebook.levels))}, "
            f"but the answers have {', '.join(strays[:10])}. Recode them to the study's "
            "`levels`, leave a cell blank if it is not back yet, or write 'failed' if the "
            "measurement failed. Nothing was recorded."
        )
    if pairs and not answers and isinstance(labels, str | os.PathLike):
        warn(f"The sheet has nothing in its column {show(codebook.label)}: no label was recorded.")
    return answers


def _pairs(labels: Any, codebook: Codebook, name: str) -> list[tuple[Any, Any]]:
    if labels is None:
        return []
    if isinstance(labels, pd.Series) or (
        isinstance(labels, Mapping) and not any(map(pd.api.types.is_list_like, labels.values()))
    ):
        return list(labels.items())
    if isinstance(labels, list | tuple):
        raise InputError(
            "`labels` must say which label is whose: give "
            f"{named('a mapping or Series from id to label')}, or a table "
            f"with the columns {listing([name, codebook.label])}."
        )
    frame = as_frame(labels, [name, codebook.label], [name])
    spelling = {
        text.fold(want): want for want in (name, codebook.label) if want not in frame.columns
    }
    frame = frame.rename(columns=lambda header: spelling.get(text.fold(str(header)), header))
    indexed = frame.index.name == name or (
        codebook.id_column is None and not frame.index.equals(pd.RangeIndex(len(frame)))
    )
    keys = frame.index if indexed and name not in frame.columns else column(frame, name, "the ids")
    return list(zip(keys, column(frame, codebook.label, "the label"), strict=True))
