"""An oracle's answers, matched to their rows and read as labels. None is thrown away."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from astats._core.ledger import FAILED
from astats._data.columns import name_of
from astats._data.labels import BLANK, UNKNOWN, read_label
from astats._data.sample import Sample
from astats._errors import OracleError, count, listing, show, warn
from astats._types import Ints

_KEPT = "Its answer is kept in the error's `answer`."
_SUSPICIOUS = 10  # failures in a row from the start


class Oracle:
    """Buys labels. ``ask`` takes positions in the data; ``index`` is how its rows are named."""

    def __init__(self, ask: Callable[[Ints], Any], index: pd.Index, sample: Sample) -> None:
        self._ask, self._index, self._sample = ask, index, sample
        self._names_rows: bool | None = None
        self._failures: float = 0
        self.answer: Any = None
        self.received: dict[int, Any] = {}  # by pool row, what the ledger does not have yet

    def buy(self, rows: list[int]) -> list[int]:
        """If this raises, whatever could be matched to a row is in ``received``."""
        self.answer = None
        self.answer = self._ask(self._sample.pool.source[rows])
        if isinstance(self.answer, Iterator):
            answers, self.answer = self.answer, []
            try:
                self.answer.extend(answers)
            except BaseException:
                self.received.update(zip(rows, self.answer, strict=False))
                raise
        matched = self._match(rows)
        self.received.update(matched)
        if len(matched) < len(rows):
            raise self._miscount(len(matched), rows)
        levels = self._sample.about.levels
        if strays := [row for row in rows if read_label(matched[row], levels) == UNKNOWN]:
            raise OracleError(
                f"The oracle answered {listing(matched[row] for row in strays)} for the row "
                f"{listing(self._sample.ids_of(strays))}, where the label is {show(levels[0])} or "
                f"{show(levels[1])}, or missing if the measurement failed. The answer is kept in "
                "the result's `unread`. If the label has other values, name them with `levels`."
            )
        outcomes = [_outcome(matched[row], levels) for row in rows]
        self._watch(outcomes)
        for row in rows:
            del self.received[row]
        return outcomes

    def understood(self) -> dict[int, int]:
        """Hand over the outcomes of the answers received that can be read; the rest stay."""
        levels = self._sample.about.levels
        rows = [row for row, value in self.received.items() if read_label(value, levels) != UNKNOWN]
        return {row: _outcome(self.received.pop(row), levels) for row in rows}

    def _watch(self, outcomes: list[int]) -> None:
        before = self._failures
        self._failures = before + len(outcomes) if set(outcomes) == {FAILED} else -np.inf
        if before < _SUSPICIOUS <= self._failures:
            warn("Every measurement so far has failed. Does the oracle return its labels?")

    def _match(self, rows: list[int]) -> dict[int, Any]:
        """By name if the answer names its rows, else by position."""
        answer, about = self.answer, self._sample.about
        if isinstance(answer, pd.DataFrame):
            if about.id_column in answer.columns:
                answer = answer.set_index(about.id_column)
            answer = answer.iloc[:, 0] if answer.shape[1] == 1 else answer.get(about.label, answer)
        if isinstance(answer, set | frozenset | pd.DataFrame) or (answer is None and len(rows) > 1):
            raise OracleError(
                f"The oracle must return one label a row, not {type(answer).__name__}."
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
        """The row that each key names; None for a Series that only counts 0, 1, 2."""
        positions = self._sample.pool.source[rows]
        readings = []
        for naming in (self._sample.ids, self._index):
            named = dict(zip(map(name_of, naming[positions]), rows, strict=True))
            if len(set(keys)) == len(keys) and named.keys() >= set(keys):
                readings.append([named[key] for key in keys])
        counting = isinstance(answer, pd.Series) and keys == list(map(str, range(len(keys))))
        if rows in readings:
            self._names_rows = self._names_rows if counting else True
            return rows
        if counting and readings and isinstance(answer.index, pd.RangeIndex):
            # These rows are themselves called 0, 1, 2: only the oracle's habit can tell.
            if self._names_rows is None:
                raise OracleError(
                    "The index of the oracle's Series could be its rows' names or their places. "
                    f"Return a list in the order of the rows, or a dict by id. {_KEPT}"
                )
            return readings[0] if self._names_rows else None
        if not (readings or counting):
            raise OracleError(
                f"The oracle was asked for the rows {listing(self._sample.ids_of(rows))}, but "
                f"answered for {listing(keys)}. Name the labels by id, or not at all. {_KEPT}"
            )
        self._names_rows = bool(readings)
        return readings[0] if readings else None

    def _miscount(self, given: int, rows: list[int]) -> OracleError:
        return OracleError(
            f"The oracle returned {count(given, 'label')} for {count(len(rows), 'row')} "
            f"({listing(self._sample.ids_of(rows))}). {_KEPT}"
        )


def _outcome(value: Any, levels: list[Any]) -> int:
    label = read_label(value, levels)
    return FAILED if label == BLANK else label
