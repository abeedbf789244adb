"""An oracle's answers, matched to their rows and read as labels. None is thrown away."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import OracleError, warn
from astats._base.types import Ints
from astats._base.wording import count, listing
from astats._core.blocks import FAILED, Answer
from astats._inputs.sample import Codebook, Sample
from astats._inputs.values.columns import name_of

_KEPT = "Its answer is kept in the error's `answer`."
_SUSPICIOUS = 10  # answers from the start


class Oracle:
    """Buys labels. ``ask`` takes positions in the data; ``index`` is how its rows are named."""

    def __init__(self, ask: Callable[[Ints], Any], index: pd.Index, sample: Sample) -> None:
        self._ask, self._index, self._sample = ask, index, sample
        self._names_rows: bool | None = None  # whether its answers so far have named their rows
        self._reader = sample.codebook.reader
        self._first: list[Answer] = []
        self._by_position = 0  # how many Series were read so, for want of ids
        self.answer: Any = None
        self.received: dict[int, Any] = {}  # by pool row, what the ledger does not have yet

    def buy(self, rows: list[int]) -> list[Answer]:
        """If this raises, whatever could be matched to a row is in ``received``."""
        self.answer = None
        self.answer = self._ask(self._sample.pool.source[rows])
        if isinstance(self.answer, Iterator):
            given, self.answer = self.answer, []
            try:
                self.answer.extend(given)
            except BaseException:
                self.received.update(zip(rows, self.answer, strict=False))
                raise
        before, matched = self._by_position, self._match(rows)
        self.received.update(matched)
        if self._by_position and not before:
            warn(
                "The oracle returned a Series whose index is not the rows' ids, so it is read in "
                "the order of the rows. A merge can change that order: index the Series by id, "
                "or return an array if the order is right."
            )
        if len(matched) < len(rows):
            raise self._miscount(len(matched), rows)
        answers = self._read(rows)
        if self._sample.codebook.panel:
            _check_columns(matched, self._sample.codebook)
        if strays := [row for row in rows if row not in answers]:
            raise OracleError(
                f"The oracle answered {listing(matched[row] for row in strays)} for the row "
                f"{listing(self._sample.ids_of(strays))}. {self._reader.expected}, or missing if "
                f"the measurement failed. The answer is kept in the result's `unread`. "
                f"{self._reader.advice}".strip()
            )
        self._watch([*answers.values()])  # It may raise, so the answers leave `received` last.
        for row in rows:
            del self.received[row]
        return list(answers.values())

    def understood(self) -> dict[int, Answer]:
        """Hand over the answers received that can be read; the rest stay."""
        answers = self._read(list(self.received))
        self.received = {row: v for row, v in self.received.items() if row not in answers}
        return answers

    def _read(self, rows: list[int]) -> dict[int, Answer]:
        return {row: a for row in rows if (a := self._reader.read(self.received[row])) is not None}

    def _watch(self, answers: list[Answer]) -> None:
        if len(self._first) >= _SUSPICIOUS:
            return
        self._first += answers
        if len(self._first) < _SUSPICIOUS:
            return
        if set(self._first) == {FAILED}:
            warn("Every measurement so far has failed. Does the oracle return its labels?")
        self._reader.watch(self._first)

    def _match(self, rows: list[int]) -> dict[int, Any]:
        """By name if the answer names its rows, else by position."""
        answer, codebook = self.answer, self._sample.codebook
        if codebook.panel:
            answer = _by_row(answer, codebook)
        if isinstance(answer, pd.DataFrame):
            if codebook.id_column in answer.columns:
                answer = answer.set_index(codebook.id_column)
            named = answer.get(codebook.answer_column, answer.get(codebook.label, answer))
            if answer.shape[1] == 1:
                answer = answer.iloc[:, 0]
            else:
                answer = named
        if isinstance(answer, set | frozenset | pd.DataFrame) or (answer is None and len(rows) > 1):
            raise OracleError(
                f"The oracle must return one label per row, not {type(answer).__name__}."
            )
        if isinstance(answer, Mapping | pd.Series):
            places = self._places([name_of(key) for key, _ in answer.items()], rows, answer)
            answer = [value for _, value in answer.items()]
            if places is not None:
                return dict(zip(places, answer, strict=True))
        else:
            answer = list(np.asarray(answer, object).ravel())
        if len(answer) != len(rows):
            raise self._miscount(len(answer), rows)
        return dict(zip(rows, answer, strict=True))

    def _places(self, keys: list[str], rows: list[int], answer: Any) -> list[int] | None:
        """The row that each key names; None if the keys are only a Series counting 0, 1, 2."""
        readings = self._readings(keys, rows)
        counting = isinstance(answer, pd.Series) and keys == list(map(str, range(len(keys))))
        if rows in readings:  # Names and places agree.
            if not counting:
                self._names_rows = True
            return rows
        if not (readings or counting):
            raise OracleError(
                f"The oracle was asked for the rows {listing(self._sample.ids_of(rows))}, but "
                f"answered for {listing(keys)}. Name the labels by id, or not at all. {_KEPT}"
            )
        # Where the rows are themselves called 0, 1, 2, only the oracle's habit can tell.
        if not (readings and counting and isinstance(answer.index, pd.RangeIndex)):
            self._names_rows = bool(readings)
        elif self._names_rows is None:
            raise OracleError(
                "The index of the oracle's Series could be its rows' names or their places. "
                f"Return a list in the order of the rows, or a dict by id. {_KEPT}"
            )
        if not self._names_rows and len(rows) > 1:
            self._by_position += 1
        if self._names_rows:
            return readings[0]
        return None

    def _readings(self, keys: list[str], rows: list[int]) -> list[list[int]]:
        """The keys as ids, and as labels of the index, wherever each names a row asked for."""
        positions = self._sample.pool.source[rows]
        namings = (map(name_of, names[positions]) for names in (self._sample.ids, self._index))
        tables = [dict(zip(names, rows, strict=True)) for names in namings]
        fitting = [table for table in tables if table.keys() >= set(keys)]
        return [[table[key] for key in keys] for table in fitting if len(set(keys)) == len(keys)]

    def _miscount(self, given: int, rows: list[int]) -> OracleError:
        return OracleError(
            f"The oracle returned {count(given, 'label')} for {count(len(rows), 'row')} "
            f"({listing(self._sample.ids_of(rows))}). {_KEPT}"
        )


def _check_columns(matched: Mapping[int, Any], codebook: Codebook) -> None:
    lacking = [n for n in codebook.by_variable if any(n not in own for own in matched.values())]
    if lacking:
        raise OracleError(
            f"The oracle's table has no column {listing(lacking)}. Return one for each costly "
            "variable, missing where a measurement failed. The answer is kept in the result's "
            "`unread`."
        )


def _by_row(answer: Any, codebook: Codebook) -> Any:
    """For several costly variables: a table as one mapping for each row, with any names of
    those."""
    names = list(codebook.by_variable)
    if isinstance(answer, Mapping) and not answer.keys().isdisjoint(names):
        is_named = any(isinstance(own, pd.Series | Mapping) for own in answer.values())
        answer = pd.DataFrame(answer)
        if not is_named and codebook.id_column not in answer.columns:
            return answer.to_dict("records")
    if isinstance(answer, pd.DataFrame):
        if codebook.id_column in answer.columns:
            answer = answer.set_index(codebook.id_column)
        if set(names) <= set(answer.columns):
            answer = answer[names]
        return pd.Series(answer.to_dict("records"), answer.index, object)
    cells = answer.values() if isinstance(answer, Mapping) else np.ravel(np.asarray(answer, object))
    if not all(isinstance(own, Mapping) for own in cells):
        raise OracleError(
            f"The oracle must return a table with the columns {listing(names)}. {_KEPT}"
        )
    return answer
