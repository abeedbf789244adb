"""The sheet that goes to the laboratory, and the answers that come back."""

import os
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from astats._base.errors import InputError, StudyError, warn
from astats._base.names import code, named
from astats._base.wording import listing, show
from astats._core.blocks import FAILED, Answer
from astats._inputs.files.files import read_table
from astats._inputs.files.frames import as_frame
from astats._inputs.files.wanted import Wanted
from astats._inputs.sample import Codebook, Sample
from astats._inputs.values import text
from astats._inputs.values.columns import column, name_of
from astats._inputs.values.label_types import LabelType
from astats._inputs.values.meanings import as_levels, meanings_of
from astats._storage.record import Record

_SEPARATORS = {".csv": ",", ".tsv": "\t"}


def choose_id_name(sample: Sample, columns: list[str]) -> str:
    """The header of the ids on a sheet. It must not pass for another column of the data."""
    if sample.codebook.id_column is not None:
        return sample.codebook.id_column
    taken = {text.fold(name) for name in (*columns, sample.codebook.answer_column)}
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
        old = read_table(path, Wanted(header))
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
            table.astype(object).map(text.guarded).rename(columns=text.guarded).to_csv(
                path, sep=_SEPARATORS[path.suffix.lower()], index=False, encoding="utf-8-sig"
            )
    except OSError as error:
        raise StudyError(
            f"Cannot write the sheet {show(str(path))}: {error.strerror}. The rows are recorded, "
            f"and {code('study.ask()')} gives them again."
        ) from error


def _write_workbook(table: pd.DataFrame, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook()
    cells = table.astype(object).where(table.notna(), None)
    for i, values in enumerate([list(table.columns), *cells.to_numpy().tolist()], start=1):
        for j, value in enumerate(values, start=1):
            cell = book.active.cell(i, j)
            if isinstance(value, datetime):  # Excel knows no zones, and gets the local time.
                value = value.replace(tzinfo=None)
            cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value) if isinstance(value, str) else value
            if isinstance(value, str):
                cell.data_type, cell.number_format = "s", "@"
                cell.quotePrefix = text.guarded(value) != value
            book.active.column_dimensions[cell.column_letter].width = 20
    book.save(path)


class Names(NamedTuple):
    """What a laboratory's table calls the ids and the labels, if not as the study does."""

    id: str | None
    label: str | None
    id_name: str
    codebook: Codebook


def read_lines(labels: Any, names: Names, ignore: list[Any], sheet: Any) -> list[tuple[Any, Any]]:
    """Ids with what stands beside them. Blank cells are not back yet, and are passed over."""

    def key(value: Any) -> str:
        return "" if pd.isna(value) is True else text.fold(name_of(value))

    pairs, ignored = _pairs(labels, names, sheet), set(map(key, ignore))
    reader = names.codebook.reader
    lines = [(id, v) for id, v in pairs if key(id) not in ignored and reader.read(v) != FAILED]
    for id, value in lines:
        if not key(id):
            raise InputError(
                f"The label {show(value)} has no id beside it. To pass over such lines, put '' in "
                "`ignore`. Nothing was recorded."
            )
    if pairs and not lines and isinstance(labels, str | os.PathLike):
        label = show(names.label or names.codebook.answer_column)
        warn(f"The sheet has nothing in its column {label}: no label was recorded.")
    return lines


def says_failed(value: Any, reader: LabelType) -> bool:
    return reader.read(value) is None and text.fold(str(value)) == "failed"


def answers(
    record: Record, lines: list[tuple[Any, Any]], failed: list[Any], *, from_file: bool
) -> list[tuple[int, Answer]]:
    """By row. A remark such as "haemolysed" is understood in the rows that are ``failed``."""
    asked = {row for block in record.ledger.blocks for row in block.rows}
    rows = record.sample.find(
        [id for id, _ in lines] + failed,
        could_be=asked.__contains__ if from_file else None,
        advice=" If it is a control well, put it in `ignore`. Nothing was recorded.",
    )
    reader, failures = record.sample.codebook.reader, rows[len(lines) :]
    found, strays = [(row, FAILED) for row in failures], []
    for row, (id, value) in zip(rows, lines, strict=False):
        answer = reader.read(value)
        if answer is None and row not in failures and not says_failed(value, reader):
            strays.append(f"{show(value)} for {show(id)}")
        found.append((row, answer or FAILED))
    if strays:
        raise InputError(
            f"{reader.expected}, but the answers have {', '.join(strays[:10])}. Recode them, leave "
            "a cell blank if it is not back yet, or give its id in `failed`. "
            f"Nothing was recorded. {reader.advice}".strip()
        )
    return found[len(failures) :] + found[: len(failures)]


def _pairs(labels: Any, names: Names, sheet: Any) -> list[tuple[Any, Any]]:
    codebook = names.codebook
    name, label = names.id or names.id_name, names.label or codebook.answer_column
    if not isinstance(name, str) or not isinstance(label, str):
        raise InputError("`id` and `label` must each be the name of one column.")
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
            f"with the columns {listing([name, label])}."
        )
    frame = as_frame(
        labels, Wanted([name, label], [name], (), [label] * codebook.reader.measured, sheet)
    )
    frame = frame.set_axis(text.respelled(list(frame.columns), [name, label]), axis=1)
    if not (names.label or codebook.form) and codebook.label in frame.columns:
        label = codebook.label  # Under a threshold, this column holds labels already.
    indexed = frame.index.name == name or (
        not (codebook.id_column or names.id) and not frame.index.equals(pd.RangeIndex(len(frame)))
    )
    by_index = indexed and name not in frame.columns
    keys = frame.index if by_index else column(frame, name, "the ids; `id` names another")
    values = column(frame, label, "the label; `label` names another")
    if codebook.threshold and label == codebook.label:
        values = values.map(lambda value: {0: False, 1: True}.get(value, value))
    given = as_levels(list(values), meanings_of(frame).get(label, {}), codebook.levels)
    return list(zip(keys, given, strict=True))
