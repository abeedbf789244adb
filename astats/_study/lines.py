"""What a laboratory sends back, as lines of an id and a cell for each costly variable."""

import os
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import pandas as pd

from astats._base.errors import InputError, warn
from astats._base.names import code, named
from astats._base.wording import listing, show, suggest
from astats._core.blocks import FAILED
from astats._inputs.files.frames import as_frame
from astats._inputs.files.wanted import Wanted
from astats._inputs.sample import Codebook
from astats._inputs.values import text
from astats._inputs.values.columns import column, name_of
from astats._inputs.values.labels import is_blank, key_of
from astats._inputs.values.meanings import as_levels, meanings_of
from astats._inputs.values.threshold import signs_in

RECODE = 'recode={"Undetermined": ">40"}'
Lines = list[tuple[Any, Any]]


class Names(NamedTuple):
    """What a laboratory's table calls the ids and the labels, if not as the study does."""

    id: str | None
    label: Any  # With several costly variables: by variable, or the one variable that is told.
    id_name: str
    codebook: Codebook
    known: Collection[str]  # the columns that the study has already
    waiting: Collection[str]  # the costly variables that are not back for every row


def read_lines(
    labels: Any, names: Names, ignore: list[Any], sheet: Any, recode: Any
) -> dict[str, Lines]:
    """By each variable that is there. Blank cells are not back yet, and are passed over."""
    books, pairs = names.codebook.by_variable, _pairs(labels, names, sheet)
    if recode is not None and not isinstance(recode, Mapping | pd.Series):
        raise InputError(f"`recode` must give a value for each word, as in {code(RECODE)}.")
    recodes = dict.fromkeys(books, recode)
    if recode is not None and any(
        isinstance(own, Mapping | pd.Series) for _, own in recode.items()
    ):
        recodes = by_variable("recode", recode, names.codebook)
    lines = {
        name: _filled(own, books[name], ignore, recodes.get(name)) for name, own in pairs.items()
    }
    if not any(lines.values()) and isinstance(labels, str | os.PathLike):
        columns = listing(_columns(names).values())
        warn(f"The sheet has nothing in its column {columns}: no label was recorded.")
    return lines


def by_variable(argument: str, given: Any, codebook: Codebook) -> dict[str, Any]:
    for name, _ in given.items():
        if name not in codebook.by_variable:
            raise InputError(
                f"`{argument}` names {show(name)}, which is no costly variable of this study. "
                f"{suggest(name, list(codebook.by_variable))}"
            )
    return dict(given.items())


def _key(value: Any) -> str:
    if pd.isna(value) is True:
        return ""
    return text.fold(name_of(value))


def _filled(pairs: Lines, book: Codebook, ignore: list[Any], recode: Any) -> Lines:
    ignored, reader = set(map(_key, ignore)), book.reader
    if recode is not None:
        meant = {_key(word): value for word, value in recode.items()}
        pairs = [(id, meant.get(_key(value), value)) for id, value in pairs]
    if errors := [id for id, value in pairs if _key(value) == "#n/a" and _key(id) not in ignored]:
        warn(f"The answer for {listing(errors)} is the error #N/A. {text.ERROR_IS_BLANK}")
    lines = [(id, v) for id, v in pairs if _key(id) not in ignored and reader.read(v) != FAILED]
    for id, value in lines:
        if not _key(id):
            raise InputError(
                f"The label {show(value)} has no id beside it. To pass over such lines, put '' in "
                "`ignore`. Nothing was recorded."
            )
    return lines


def _columns(names: Names) -> dict[str, str]:
    """By variable, the column to look for."""
    codebook, label = names.codebook, names.label
    columns = {name: name for name in codebook.by_variable}
    if isinstance(label, Mapping | pd.Series):
        columns |= by_variable("label", label, codebook)
    elif label is not None and codebook.panel:
        columns = by_variable("label", {str(label): label}, codebook)
    elif label is not None:
        columns = {codebook.answer_column: label}
    if not all(isinstance(own, str) for own in (names.id or names.id_name, *columns.values())):
        raise InputError("`id` and `label` must each be the name of one column.")
    return columns


def _pairs(labels: Any, names: Names, sheet: Any) -> dict[str, Lines]:
    columns, codebook = _columns(names), names.codebook
    if labels is None:
        return {}
    if isinstance(labels, list | tuple):
        raise InputError(
            "`labels` must say which label is whose: give "
            f"{named('a mapping or Series from id to label')}, or a table "
            f"with the columns {listing([names.id or names.id_name, *columns.values()], 11)}."
        )
    if not isinstance(labels, Mapping | pd.Series):
        return _from_table(labels, names, columns, sheet)
    pairs = list(labels.items())
    if codebook.panel and pairs and all(isinstance(own, Mapping) for _, own in pairs):
        if columns.keys().isdisjoint(labels):  # It is by id, and then by variable.
            told = {name for _, own in pairs for name in by_variable("labels", own, codebook)}
            return {name: [(id, own.get(name)) for id, own in pairs] for name in sorted(told)}
        return {
            name: list(own.items()) for name, own in by_variable("labels", labels, codebook).items()
        }
    if isinstance(labels, Mapping) and any(map(pd.api.types.is_list_like, labels.values())):
        return _from_table(labels, names, columns, sheet)
    if len(columns) == 1 or not pairs:
        return dict.fromkeys(columns, pairs)
    if isinstance(labels, pd.Series) and labels.name in columns:
        return {str(labels.name): pairs}
    raise InputError(
        f"The study has the variables {listing(columns, 10)}. Say which of them these values are, "
        "with `label`; or give a table with a column for each. Nothing was recorded."
    )


def _from_table(labels: Any, names: Names, columns: dict[str, str], sheet: Any) -> dict[str, Lines]:
    codebook, id_name, wanted = names.codebook, names.id or names.id_name, list(columns.values())
    books = codebook.by_variable
    measured = [label for name, label in columns.items() if books[name].reader.measured]
    frame = as_frame(labels, Wanted([id_name, *wanted], [id_name], (), measured, sheet, wanted))
    frame = frame.set_axis(text.respelled(list(frame.columns), [id_name, *wanted]), axis=1)
    for name in columns:
        # Under a threshold, this column holds labels already.
        if not (names.label is not None or books[name].form) and books[name].label in frame.columns:
            columns[name] = books[name].label
    keys, found = _ids(frame, names), {}
    there = {name: label for name, label in columns.items() if label in frame.columns}
    for name, label in (there or columns).items():
        values, book = column(frame, label, "the label; `label` names another"), books[name]
        if book.threshold and label == book.label:
            values = values.map(lambda value: {0: False, 1: True}.get(value, value))
        given = as_levels(list(values), meanings_of(frame).get(label, {}), book.levels)
        found[name] = list(zip(keys, given, strict=True))
    if lacking := [columns[name] for name in names.waiting if name in columns.keys() - there]:
        warn(
            f"The table has no column {listing(lacking, 10)}, so only {listing(there, 10)} is "
            "recorded. Values that are still out can be told later."
        )
    passed_over = [
        id_name,
        *there.values(),
        *(there if names.label is not None else ()),
        *names.known,
    ]
    _warn_of_other_results(frame, list(there.values()), [*passed_over, codebook.answer_column])
    return found


def _ids(frame: pd.DataFrame, names: Names) -> Any:
    name, is_counted = names.id or names.id_name, frame.index.equals(pd.RangeIndex(len(frame)))
    indexed = frame.index.name == name or not (names.codebook.id_column or names.id or is_counted)
    if indexed and name not in frame.columns:
        return frame.index
    return column(frame, name, "the ids; `id` names another")


def _warn_of_other_results(frame: pd.DataFrame, labels: list[str], known: Collection[str]) -> None:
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
            f"Only the column {listing(labels, 10)} was recorded, and not {listing(others, 20)}. "
            "If that holds results, keep the table. To read another column, name it as `label`. "
            "Replicates go in lines of their own, with `replicates`."
        )
