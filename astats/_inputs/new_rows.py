"""New rows for a fitted model, coded as its own were."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.types import Floats
from astats._base.wording import listing, show, suggest
from astats._inputs.costly import Costly
from astats._inputs.formula.model_coder import ModelCoder
from astats._inputs.values.columns import as_feature, column, distinct, expanded, is_factor
from astats._inputs.values.label_types import Ordinal, are_words

SHARES = np.arange(1, 100) / 100
_MOST_ROWS = 20_000


class NewRows:
    _graded: Mapping[str, Sequence[Any]] = MappingProxyType({})  # Older pickles lack it.

    def __init__(
        self,
        coder: ModelCoder,
        typical: pd.DataFrame,
        costlies: Sequence[Costly] = (),
        graded: Mapping[str, Sequence[Any]] | None = None,
    ) -> None:
        """``typical`` is from ``percentiles``. The ``costlies`` are read as labels. A refit has
        none, but may have the levels of variables that are ``graded`` 1, 2, 3."""
        self.coder, self._typical, self._costlies = coder, typical, costlies
        self._intercept, self._graded = coder.has_constant, graded or {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "coder" not in state:  # Version 0.4 held the parts of a ModelCoder itself.
            coder = ModelCoder.__new__(ModelCoder)
            vars(coder).update(
                parts=state["_offsets"], terms=state["_coder"], _names=state["_names"]
            )
            state = state | {"coder": coder, "_costlies": list(filter(None, [state["_costly"]]))}
        vars(self).update(state)

    def x(self, frame: pd.DataFrame) -> Floats:
        """With any intercept."""
        if self.coder.variables:
            self._check_row_by_row()
        x = self._apply(expanded(frame))
        if self._intercept:
            return np.insert(x, 0, 1, axis=1)
        return x

    def at(self, frame: pd.DataFrame, reference: Any) -> pd.DataFrame:
        """The same rows, with some variables at given values."""
        if not isinstance(reference, Mapping):
            raise InputError(f"`reference` must map variables to values, not {show(reference)}.")
        for name in reference:
            self._check_variable(name)
        return frame.assign(**reference)

    def along(self, variable: str) -> pd.DataFrame:
        """Rows in which it runs from its 1st to its 99th percentile, and the others are typical."""
        self._check_variable(variable)
        values = self._typical[variable]
        if values.dtype.kind != "f" or values.nunique() < 3:
            raise no_curve(variable)
        rows = self._typical.iloc[np.full(len(SHARES), len(SHARES) // 2)].reset_index(drop=True)
        rows[variable] = np.linspace(values.min(), values.max(), len(rows))
        return rows

    def median(self, variable: str) -> float:
        return float(self._typical[variable].iloc[len(SHARES) // 2])

    def _check_variable(self, name: str) -> None:
        if name not in (known := self.coder.variables):
            raise InputError(f"The model has no variable {show(name)}. {suggest(name, known)}")

    def _apply(self, frame: pd.DataFrame) -> Floats:
        frame = frame.copy(deep=False)
        for name, levels in self._graded.items():
            frame[name] = grade_numbers(column(frame, name, "in the formula"), levels)
        for costly in self._costlies:
            if costly.kind.levels and not costly.threshold:
                frame[costly.name] = _as_labels(
                    column(frame, costly.name, "in the formula"), costly
                )
            elif not costly.threshold:
                values = column(frame, costly.name, "in the formula")
                role = f"Column {show(costly.name)}"
                kind = replace(costly.kind, role=role)  # type: ignore[type-var]
                frame[costly.name] = kind.read_column(values, values.index).values
        return self.coder.x(frame)

    def _check_row_by_row(self) -> None:
        """A median or a quantile would be taken from the new rows, and not from the cohort."""
        third = len(SHARES) // 3
        try:
            whole, part = map(self._apply, (self._typical, self._typical[:third]))
        except InputError:
            raise not_row_by_row() from None
        if not np.allclose(whole[:third], part, equal_nan=True):
            raise not_row_by_row()


def _as_labels(values: pd.Series, costly: Costly) -> Any:
    """Classes as the formula had them, and grades as their numbers."""
    kind = costly.kind
    if strays := [cell for cell in distinct(values)[1] if kind.read(cell) is None]:
        raise InputError(
            f"Column {show(costly.name)} has {listing(strays)}, which the model never saw. It "
            f"knows {listing(kind.levels, 12)}."
        )
    labels = kind.read_column(values, values.index).values
    if not kind.kind.has_classes:
        return labels
    return pd.Series(costly.at(np.nan_to_num(labels).astype(np.intp)), values.index).mask(
        np.isnan(labels)
    )


def grade_numbers(values: pd.Series, levels: Sequence[Any]) -> Floats:
    """A number may lie between two grades that are numbers. For grades in words, it is taken to be
    the grade's number already."""
    if values.dtype.kind not in "iuf":
        return Ordinal(levels).read_column(values, values.index).values
    numbers, places = values.to_numpy(float, na_value=np.nan), np.arange(1, len(levels) + 1)
    if are_words(levels) or list(levels) == list(places):
        return numbers
    if (beyond := (numbers < min(levels)) | (numbers > max(levels))).any():
        raise InputError(
            f"Column {show(values.name)} has {listing(np.unique(numbers[beyond]))}, beyond its "
            f"grades, {listing(levels, 12)}."
        )
    return np.asarray(np.interp(numbers, np.sort(levels), places[np.argsort(levels)]))


def as_grades(numbers: pd.Series, levels: Sequence[Any]) -> Floats:
    """The inverse of ``grade_numbers``."""
    if are_words(levels):
        return numbers.to_numpy(float)
    return np.asarray(np.interp(numbers, np.arange(1, len(levels) + 1), levels))


def percentiles(frame: pd.DataFrame) -> pd.DataFrame:
    """Of each number, at ``SHARES``. A factor has its commonest level in every row."""
    found = {}
    for name, values in frame.items():
        known = as_feature(values.dropna().iloc[:: len(values) // _MOST_ROWS + 1])
        if is_factor(known):
            found[name] = known.mode().iloc[np.zeros(len(SHARES), np.intp)].array
        else:
            found[name] = known.sort_values().iloc[(SHARES * len(known)).astype(np.intp)].array
    return pd.DataFrame(found, pd.RangeIndex(len(SHARES)))


def no_curve(variable: str) -> InputError:
    return InputError(
        f"A curve needs a number with several values, and {show(variable)} is none. For a factor, "
        "the table of effects compares the levels. Make a date a number first."
    )


def not_row_by_row() -> InputError:
    return InputError(
        "A term of this model takes its value from all the rows, as a median or a quantile does. "
        "New rows would get other cut-offs than the cohort had. Write the cut-offs as numbers, "
        "and fit the model again."
    )
