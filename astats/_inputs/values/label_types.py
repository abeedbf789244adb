"""The types of label. Each reads, checks and shows a value; the engine only sees a number."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from astats._base.errors import InputError, warn
from astats._base.types import Floats, Ints
from astats._base.wording import count, listing, show
from astats._core.blocks import FAILED, Answer, answer_of
from astats._inputs.values import text
from astats._inputs.values.columns import distinct, name_of
from astats._inputs.values.labels import OTHER_TYPES, is_blank, key_of, read_label
from astats._inputs.values.threshold import LARGEST, Threshold, number_advice, read_number
from astats._twophase.forms import in_form
from astats._twophase.layout import LabelKind


class LabelType:
    name: ClassVar[str]
    levels: Sequence[Any] = ()
    codes: Sequence[Any] = ()  # if the levels are value labels, the numbers behind them
    measured = False  # Answers are numbers, or limits such as "<0.5".

    def read(self, value: Any) -> Answer | None:
        """A blank is a failure; None is for what is not understood."""
        return self._read(value) or (FAILED if is_blank(key_of(value)) else None)

    def read_column(self, values: pd.Series, ids: pd.Index) -> "Labels":
        codes, uniques = distinct(values)
        answers = [*map(self.read, uniques), FAILED]
        if len(strays := np.flatnonzero(np.array([a is None for a in answers])[codes])):
            found = "; ".join(
                _where(uniques[code], ids[codes == code]) for code in pd.unique(codes[strays])[:4]
            )
            raise InputError(
                f"{self._column_fault(show(values.name))} {found}. Recode these, or make them "
                f"missing if they mean that there is no label. {self.advice}".strip()
                + number_advice(uniques[code] for code in pd.unique(codes[strays]))
            )
        labels = np.array([answer and answer.label for answer in answers], float)[codes]
        limits = np.array([answer and answer.measured for answer in answers], object)
        if limits.any():
            return Labels(labels, limits[codes])
        return Labels(labels)

    @property
    def kind(self) -> LabelKind:
        """What an estimate needs to know of it."""
        return LabelKind(self.name, len(self.levels), getattr(self, "form", None))

    def given(self, label: float) -> Any:
        """As the user would write it."""
        raise NotImplementedError

    def shown(self, label: float) -> str:
        return name_of(self.given(label))

    def watch(self, answers: Sequence[Answer]) -> None:
        """Warn if the first answers look like those of another type."""

    @property
    def expected(self) -> str:
        raise NotImplementedError

    @property
    def advice(self) -> str:
        """For an answer that was not understood."""
        return f"If the label is not {self.name}, set `label_type`."

    def _read(self, value: Any) -> Answer | None:
        raise NotImplementedError

    def _column_fault(self, name: str) -> str:
        return f"{self.expected}, but {name} has"

    def _place(self, value: Any) -> int | None:
        places = (read_label(value, names) for names in (self.levels, self.codes))
        return next((place for place in places if place is not None), None)


class Labels(NamedTuple):
    """A column's labels, NaN where blank."""

    values: Floats
    cells: Any = None  # as they were written, where that is kept: limits, or what a threshold cut

    def take(self, rows: Ints) -> "Labels":
        if self.cells is None:
            return Labels(self.values[rows])
        return Labels(self.values[rows], self.cells[rows])

    def answers(self, rows: Sequence[int]) -> list[Answer]:
        found = [answer_of(self.values.item(row)) for row in rows]
        if self.cells is not None:
            for place, row in enumerate(rows):
                if measured := read_number(self.cells[row]):
                    found[place] = found[place]._replace(
                        measured=measured[0] + name_of(measured[1])
                    )
        return found


@dataclass(frozen=True)
class Binary(LabelType):
    """1 for the event, which is the second level, and else 0."""

    name = "binary"
    levels: Sequence[Any]
    codes: Sequence[Any] = ()
    threshold: Threshold | None = None

    @property
    def measured(self) -> bool:  # type: ignore[override]
        return self.threshold is not None

    def given(self, label: float) -> Any:
        return self.levels[int(label)]

    def watch(self, answers: Sequence[Answer]) -> None:
        """Labels of 0 and 1, given where numbers are expected, would all fall on one side."""
        events = {answer.label for answer in answers if answer.measured}
        if (
            self.threshold
            and {a.measured for a in answers} - {None} == {"0", "1"}
            and len(events) < 2
        ):
            warn(
                f"Every {show(self.threshold.column)} so far is 0 or 1, and is compared with "
                f"{self.threshold.cut:g}. If these are labels already, give them as {show(True)} "
                f"and {show(False)}."
            )

    @property
    def expected(self) -> str:
        if self.threshold:
            return self.threshold.expected
        return f"The label must be {show(self.levels[0])} or {show(self.levels[1])}"

    @property
    def advice(self) -> str:
        other = f"If it has two other values, name them with `levels`. {OTHER_TYPES}"
        if self.threshold:
            return ""
        return other

    def _read(self, value: Any) -> Answer | None:
        if self.threshold is None or _is_decided(value):
            if (place := self._place(value)) is None:
                return None
            return answer_of(place)
        found = self.threshold.read(value)
        if found:
            return answer_of(self._place(found[0]))._replace(measured=found[1])
        return None

    def _column_fault(self, name: str) -> str:
        both = f"{show(self.levels[0])} and {show(self.levels[1])}"
        return f"The label {name} must have two values, but besides {both} it has"


@dataclass(frozen=True)
class Ordinal(LabelType):
    """A grade is its level's number, from 1."""

    name = "ordinal"
    levels: Sequence[Any]
    codes: Sequence[Any] = ()

    def given(self, label: float) -> Any:
        return self.levels[int(label) - 1]

    @property
    def expected(self) -> str:
        return f"The label must be one of {listing(self.levels, 12)}"

    def _read(self, value: Any) -> Answer | None:
        if (place := self._place(value)) is None:
            return None
        return answer_of(place + 1)


@dataclass(frozen=True)
class Nominal(LabelType):
    """A class is its level's number, from 0."""

    name = "nominal"
    levels: Sequence[Any]
    codes: Sequence[Any] = ()

    def given(self, label: float) -> Any:
        return self.levels[int(label)]

    @property
    def expected(self) -> str:
        return f"The label must be one of {listing(self.levels, 12)}"

    @property
    def advice(self) -> str:
        return "`levels` must list every class."

    def _read(self, value: Any) -> Answer | None:
        if (place := self._place(value)) is None:
            return None
        return answer_of(place)


@dataclass(frozen=True)
class Numeric(LabelType):
    """The number as it was measured. A limit, such as "<0.5", keeps its text beside its number."""

    name = "numeric"
    measured = True
    form: str | None = None  # a function of it that the formula has, such as "log"
    role: str = "The label"
    is_time: bool = False  # of follow-up, which cannot be negative

    def read_column(self, values: pd.Series, ids: pd.Index) -> Labels:
        if values.dtype.kind in "iuf":  # A large column of plain numbers is read at once.
            labels = values.to_numpy(float, na_value=np.nan)
            if self._allows(labels[~np.isnan(labels)]):
                return Labels(labels)
        return super().read_column(values, ids)

    def given(self, label: float) -> Any:
        return label

    @property
    def expected(self) -> str:
        if self.is_time:
            return "A time must be a plain number, and not negative"
        kind = {None: "a number", "sqrt": "at least 0", "log1p": "above -1"}.get(
            self.form, "above 0"
        )
        if self.form:
            kind += f", as it is under {self.form}()"
        return f"{self.role} must be {kind}, or a limit such as '<0.5'"

    @property
    def advice(self) -> str:
        if self.role != Numeric.role or self.is_time:
            return "Write plain numbers, with no thousands separators."
        return super().advice

    def _read(self, value: Any) -> Answer | None:
        if _is_decided(value) or not (found := read_number(value)) or not self._allows(found[1]):
            return None
        side, number = found
        if side and self.is_time:
            return None
        if side:
            return answer_of(number)._replace(measured=side + name_of(number))
        return answer_of(number)

    def _allows(self, numbers: Any) -> bool:
        if self.is_time and np.any(np.less(numbers, 0)):
            return False
        with np.errstate(all="ignore"):
            return bool((np.abs(in_form(numbers, self.form)) < LARGEST).all())


def _is_decided(value: Any) -> bool:
    return isinstance(value, bool | np.bool_) or text.fold(str(value)) in ("true", "false")


def _where(value: Any, rows: pd.Index) -> str:
    shown = listing(rows[:5])
    if len(rows) > 5:
        shown += ", ..."
    return f"{show(value)} in {count(len(rows), 'row')} ({shown})"


def are_words(levels: Sequence[Any]) -> bool:
    return any(isinstance(level, str) for level in levels)
