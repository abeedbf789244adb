"""The answers that come back from a laboratory."""

import os
import statistics
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError, warn
from astats._base.names import code, named, setting
from astats._base.wording import listing, show
from astats._core.blocks import FAILED, Answer
from astats._inputs.files.frames import as_frame
from astats._inputs.files.wanted import Wanted
from astats._inputs.sample import Codebook
from astats._inputs.values import text
from astats._inputs.values.columns import column, name_of
from astats._inputs.values.label_types import Binary, LabelType
from astats._inputs.values.labels import is_blank, key_of
from astats._inputs.values.meanings import as_levels, meanings_of
from astats._inputs.values.threshold import number_advice, read_number, signs_in
from astats._storage.record import Record

_RECODE = 'recode={"Undetermined": ">40"}'
_COMBINING: dict[str, Callable[[list[float]], float]] = {
    "mean": statistics.fmean,
    "median": statistics.median,
}


class Names(NamedTuple):
    """What a laboratory's table calls the ids and the labels, if not as the study does."""

    id: str | None
    label: str | None
    id_name: str
    codebook: Codebook
    known: Collection[str]  # the columns that the study has already


def read_lines(
    labels: Any, names: Names, ignore: list[Any], sheet: Any, recode: Any
) -> list[tuple[Any, Any]]:
    """Ids with what stands beside them. Blank cells are not back yet, and are passed over."""

    def key(value: Any) -> str:
        if pd.isna(value) is True:
            return ""
        return text.fold(name_of(value))

    pairs, ignored = _pairs(labels, names, sheet), set(map(key, ignore))
    if recode is not None and not isinstance(recode, Mapping | pd.Series):
        raise InputError(f"`recode` must give a value for each word, as in {code(_RECODE)}.")
    reader, meant = (
        names.codebook.reader,
        {key(word): v for word, v in dict({} if recode is None else recode).items()},
    )
    pairs = [(id, meant.get(key(value), value)) for id, value in pairs]
    if errors := [id for id, value in pairs if key(value) == "#n/a" and key(id) not in ignored]:
        warn(f"The answer for {listing(errors)} is the error #N/A. {text.ERROR_IS_BLANK}")
    lines = [(id, v) for id, v in pairs if key(id) not in ignored and reader.read(v) != FAILED]
    for id, value in lines:
        if not key(id):
            raise InputError(
                f"The label {show(value)} has no id beside it. To pass over such lines, put '' in "
                "`ignore`. Nothing was recorded."
            )
    if not lines and isinstance(labels, str | os.PathLike):
        label = show(names.label or names.codebook.answer_column)
        warn(f"The sheet has nothing in its column {label}: no label was recorded.")
    return lines


def says_failed(value: Any, reader: LabelType) -> bool:
    return reader.read(value) is None and text.fold(str(value)) == "failed"


def by_row(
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
            strays.append((value, id))
        found.append((row, answer or FAILED))
    if strays:
        shown = ", ".join(f"{show(value)} for {show(id)}" for value, id in strays[:10])
        percents = number_advice(value for value, _ in strays)
        raise InputError(
            f"{reader.expected}, but the answers have {shown}.{percents} If a word stands for a "
            f"result, say which with `recode`, as in {code(_RECODE)}. Leave a cell blank if it is "
            "not back yet. Only if there is no result at all, give its id in `failed`. Nothing was "
            f"recorded. {reader.advice}".strip()
        )
    return found[len(failures) :] + found[: len(failures)]


def combined(record: Record, found: list[tuple[int, Answer]], how: Any) -> dict[int, list[Answer]]:
    """By row: its answer, and after that any replicates that it was made of."""
    combine = None
    if how is not None:
        combine = _COMBINING[check.choice("replicates", how, _COMBINING)]
    reader, wells, faults = record.sample.codebook.reader, dict[int, list[Answer]](), []
    for row, answer in found:
        wells.setdefault(row, []).append(answer)
    for row, own in wells.items():
        if len(set(own)) == 1:
            del own[1:]
            continue
        texts = [
            a.measured or ("failed" if a.label is None else reader.shown(a.label)) for a in own
        ]
        numbers = [number[1] for number in map(read_number, texts) if number and not number[0]]
        plain, agree = (
            reader.measured and len(numbers) == len(own),
            len({a.label for a in own}) == 1,
        )
        if FAILED in own and len(set(own)) == 2:
            raise InputError(
                f"{listing(record.sample.ids_of([row]))} has a result, and is also given as "
                "failed. Take its id out of `failed`, or leave its result blank. Nothing was "
                "recorded."
            )
        if plain and (combine or agree):
            own.insert(
                0, reader.read(float(f"{(combine or statistics.fmean)(numbers):.15g}")) or FAILED
            )
        elif agree and isinstance(reader, Binary):
            own.insert(0, min(own, key=lambda answer: answer.measured or "~"))
        else:
            faults.append(f"{listing(record.sample.ids_of([row]))} ({', '.join(texts)})")
    if faults:
        remedy = "Give"
        if reader.measured and not combine:
            remedy = (
                f"Combine plain numbers with {setting('replicates', 'mean')} or "
                f"{setting('replicates', 'median')}, or give"
            )
        raise InputError(
            f"There are two different answers for {'; '.join(faults[:20])}. "
            f"{remedy} one for each id. Nothing was recorded."
        )
    return wells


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
    if codebook.reader.measured:
        measured = [label]
    else:
        measured = []
    frame = as_frame(
        labels,
        Wanted([name, label], [name], (), measured, sheet, [label]),
    )
    frame = frame.set_axis(text.respelled(list(frame.columns), [name, label]), axis=1)
    if not (names.label or codebook.form) and codebook.label in frame.columns:
        label = codebook.label  # Under a threshold, this column holds labels already.
    indexed = frame.index.name == name or (
        not (codebook.id_column or names.id) and not frame.index.equals(pd.RangeIndex(len(frame)))
    )
    by_index = indexed and name not in frame.columns
    keys: Any = frame.index
    if not by_index:
        keys = column(frame, name, "the ids; `id` names another")
    values = column(frame, label, "the label; `label` names another")
    _warn_of_other_results(frame, label, [name, label, codebook.answer_column, *names.known])
    if codebook.threshold and label == codebook.label:
        values = values.map(lambda value: {0: False, 1: True}.get(value, value))
    given = as_levels(list(values), meanings_of(frame).get(label, {}), codebook.levels)
    return list(zip(keys, given, strict=True))


def _warn_of_other_results(frame: pd.DataFrame, label: str, known: Collection[str]) -> None:
    """A column of signs has been joined to its numbers."""
    passed_over = {"", *map(text.header_key, known)}
    others = [
        name
        for name, values in frame.items()
        if text.header_key(name) not in passed_over
        and not all(is_blank(key_of(cell)) for cell in values)
        and signs_in(values) is None
    ]
    if others:
        warn(
            f"Only the column {show(label)} was recorded, and not {listing(others, 20)}. If that "
            "holds results, keep the table. To read another column, name it as `label`. Replicates "
            "go in lines of their own, with `replicates`."
        )
