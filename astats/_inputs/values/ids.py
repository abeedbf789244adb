"""Row ids: where they come from, and how to find a row again by one."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base.errors import InputError, warn
from astats._base.types import Ints
from astats._base.wording import count, listing, show
from astats._inputs.values import text
from astats._inputs.values.columns import column, name_of

_DIGITS = re.compile(r"0*(\d+)(\.0+)?")
_SUBJECT = re.compile(r"(subj(ect)?|patient|participant|person|p)?[ _.]?(id|no)?", re.IGNORECASE)
_ONE_ROW_EACH = (
    "Rows of one subject are not independent, which would look like evidence. For an estimate, "
    "name that column not as `id`, but as `subject` if its rows share one label, or as `cluster` "
    "if each has its own. A test needs one row per subject: keep one, or summarise them into one."
)


class Subjects(NamedTuple):
    """The units that a table's rows belong to. With no subject, each row is its own."""

    ids: pd.Index
    owners: Ints  # by row
    firsts: Ints  # by unit, its first row

    def one_row_each(self, frame: pd.DataFrame) -> pd.DataFrame:
        if len(self.firsts) == len(frame):
            return frame
        return frame.iloc[self.firsts]


def subjects_of(frame: pd.DataFrame, subject: str | None, id: Any) -> Subjects:
    if subject is None:
        rows = np.arange(len(frame))
        return Subjects(row_ids(frame, id), rows, rows)
    if len(frame) == 0:
        raise InputError("The data have no rows, so the pool is empty.")
    values = column_or_index(frame, subject, "the `subject`")
    owners, firsts = groups_in(values, "subject", frame.index)
    return Subjects(check_ids(values.iloc[firsts], frame.index[firsts]), owners, firsts)


def column_or_index(frame: pd.DataFrame, name: Any, role: str) -> pd.Series:
    if isinstance(name, str) and name not in frame.columns and name in frame.index.names:
        return pd.Series(frame.index.get_level_values(name))
    return column(frame, name, role)


def groups_in(values: pd.Series, role: str, rows: pd.Index) -> tuple[Ints, Ints]:
    """Each row's subject or cluster, counted as they first appear; and the first row of each."""
    codes, uniques = pd.factorize(values)
    if values.dtype.kind not in "biuf":
        names = pd.Series([name_of(value) or None for value in uniques], dtype=object)
        codes = np.append(pd.factorize(names)[0], -1)[codes]
    if (blank := codes < 0).any():
        raise InputError(
            f"The `{role}` column {show(values.name)} is missing in "
            f"{count(int(blank.sum()), 'row')} ({listing(rows[blank])}). Give every row its "
            f"{role}, or leave these rows out."
        )
    return codes, np.unique(codes, return_index=True)[1]


def matched(ids: pd.Index, known: pd.Index) -> Ints:
    """The place of each id among the ``known``, or -1. A spreadsheet may have dropped its zeros."""
    if ids.dtype == known.dtype and (places := known.get_indexer(ids)).min(initial=0) >= 0:
        return places
    ids, known = ids.map(name_of), known.map(name_of)
    places = known.get_indexer(ids)
    if (places < 0).any():
        bare_ids, bare_known = (own.map(_without_zeros) for own in (ids, known))
        if bare_known.is_unique and bare_ids.is_unique:
            return bare_known.get_indexer(bare_ids)
    return places


def _without_zeros(name: str) -> str:
    if match := _DIGITS.fullmatch(text.in_full(name)):
        return match[1]
    return name


def row_ids(frame: pd.DataFrame, name: Any) -> pd.Index:
    """The id column, else the index; a repeated index gives way to row positions."""
    if len(frame) == 0:
        raise InputError("The data have no rows, so the pool is empty.")
    _warn_of_repeats(frame.index)
    check_no_total(
        frame.index.get_level_values(0), *(values for _, values in frame.iloc[:, :1].items())
    )
    if name is None:
        index = frame.index.to_flat_index()
        if isinstance(index, pd.CategoricalIndex):
            index = pd.Index(index.tolist(), name=index.name)
        if index.is_unique and not index.hasnans:
            return index
        return pd.RangeIndex(len(frame))
    return check_ids(column_or_index(frame, name, "the `id`"), frame.index)


def _warn_of_repeats(index: pd.Index) -> None:
    """An index that someone has named is likely to be the subject."""
    first = index.get_level_values(0)
    subjects = index.nlevels == 1 or not index.is_unique or _SUBJECT.fullmatch(str(first.name))
    if first.name is not None and subjects and not first.is_unique:
        repeated = listing(first[first.duplicated()].unique(), 3)
        warn(f"The index {show(first.name)} repeats {repeated}. {_ONE_ROW_EACH}")


def check_no_total(*columns: Any) -> None:
    """For a table in memory, given the columns that could name its rows."""
    for values in map(pd.Series, columns):
        last = values.iloc[-1]
        if (
            isinstance(last, str)
            and text.TOTAL.fullmatch(last.strip())
            and values.eq(last).sum() < 2
        ):
            raise InputError(f"The last row is {show(last)}, which is no subject. Remove it.")


def check_ids(values: pd.Series, rows: pd.Index) -> pd.Index:
    name = show(values.name)
    check_no_total(values)
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object)
    if values.dtype.kind in "OU":
        keys = values.map(name_of)
    else:
        keys = values
    blank = (values.isna() | keys.isin([""])).to_numpy(bool)
    if blank.any():
        raise InputError(
            f"The id column {name} is missing in {count(int(blank.sum()), 'row')} "
            f"({listing(rows[blank])}). Give every row an id."
        )
    if values.dtype.kind == "f" and values.abs().max() >= 2**53:
        raise InputError(
            f"The id column {name} holds numbers too long to be stored exactly. Read it as text."
        )
    repeated = values[keys.duplicated().to_numpy()].unique()
    if len(repeated):
        raise InputError(f"The id column {name} repeats {listing(repeated)}. {_ONE_ROW_EACH}")
    if values.dtype.kind in "if" and (values % 1 == 0).all():
        values = values.astype(np.int64)
    ids: pd.Index = pd.Index(values)
    return ids


class Finder:
    """Finds rows by ids that may have passed through a spreadsheet or another language."""

    def __init__(self, ids: pd.Index, rows: Ints) -> None:
        self._ids: Any = pd.Series(ids, rows)

    @cached_property
    def _exact(self) -> dict[str, int]:
        return {name_of(value): row for row, value in self._ids.items()}

    @cached_property
    def _as_number(self) -> dict[str, list[int]]:
        table: dict[str, list[int]] = {}
        for name, row in self._exact.items():
            if match := _DIGITS.fullmatch(text.in_full(name)):
                table.setdefault(match[1], []).append(row)
        return table

    def knows(self, value: Any) -> bool:
        return bool(self._candidates(value, None))

    def find(
        self,
        values: Iterable[Any],
        *,
        could_be: Callable[[int], bool] | None = None,
        advice: str = "",
    ) -> list[int]:
        """Each id's row.

        For ids read from a file, ``could_be`` says which rows it may be about: there
        even the text "123" may once have been "00123".
        """
        values = list(values)
        if any(re.fullmatch(r"0\d+", name_of(value)) for value in values):
            could_be = None  # Leading zeros have survived, so nothing was made a number.
        found = [self._candidates(value, could_be) for value in values]
        unknown = [value for value, rows in zip(values, found, strict=True) if not rows]
        if unknown:
            raise InputError(f"No row of the study's pool has the id {listing(unknown)}.{advice}")
        for value, rows in zip(values, found, strict=True):
            if len(rows) > 1:
                raise InputError(
                    f"The id {show(value)} is ambiguous: it could be "
                    f"{listing(self._ids.loc[rows])}, as spreadsheets drop leading zeros. Give the "
                    "ids as text, in full."
                )
        return [rows[0] for rows in found]

    def _candidates(self, value: Any, could_be: Callable[[int], bool] | None) -> list[int]:
        name = name_of(value)
        if name not in self._exact and name.startswith("'"):
            name = name[1:]  # The mark that keeps a cell from being read as a formula.
        if name not in self._exact:
            name = text.in_full(text.narrow(name))
        if self._ids.dtype.kind == "M" and name not in self._exact:
            name += " 00:00:00"
        if name in self._exact:
            exact = [self._exact[name]]
        else:
            exact = []
        match = _DIGITS.fullmatch(name)
        if match is None or (exact and self._ids.dtype.kind in "iu"):
            return exact
        twins = self._as_number.get(match[1], [])
        if exact and isinstance(value, str):
            return [row for row in twins if row in exact or (could_be and could_be(row))]
        return twins
