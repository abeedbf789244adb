"""New rows for a fitted model, coded as its own were."""

from collections.abc import Mapping
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.types import Floats
from astats._base.wording import show, suggest
from astats._inputs.costly import Costly
from astats._inputs.formula import syntax
from astats._inputs.formula.coder import Coder
from astats._inputs.formula.functions import with_functions
from astats._inputs.formula.response import extras_of, is_survival, response_names
from astats._inputs.values.columns import as_feature, column, expanded, is_factor
from astats._inputs.values.label_types import Binary

SHARES = np.arange(1, 100) / 100
_MOST_ROWS = 20_000


class NewRows:
    def __init__(
        self,
        parts: syntax.Parts,
        coder: Coder,
        names: Mapping[str, Any],
        typical: pd.DataFrame,
        costly: Costly | None = None,
    ) -> None:
        """``typical`` is from ``percentiles``. With ``costly``, that column is read as a label."""
        offsets = tuple(call for call in parts.specials if call.startswith("offset"))
        self._offsets = replace(parts, label=None, specials=offsets)
        self._coder, self._typical, self._costly = coder, typical, costly
        self._intercept = coder.intercept and not is_survival(parts.label)
        used = {name: names[name] for name in response_names(self._offsets) if name in names}
        self._names = {k: v for k, v in used.items() if not isinstance(v, ModuleType)}

    def x(self, frame: pd.DataFrame) -> Floats:
        """With any intercept."""
        x: Floats = np.zeros((len(frame), 0))
        if self._coder.variables:
            self._check_row_by_row()
            x = self._apply(expanded(frame))
        if self._intercept:
            return np.insert(x, 0, 1, axis=1)
        return x

    def offset(self, frame: pd.DataFrame) -> Floats:
        found = extras_of(self._offsets, frame, with_functions(self._names))
        if not found:
            return np.zeros(len(frame))
        return np.asarray(found["offset"].to_numpy(float).sum(axis=1))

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
        if name not in (known := self._coder.variables):
            raise InputError(f"The model has no variable {show(name)}. {suggest(name, known)}")

    def _apply(self, frame: pd.DataFrame) -> Floats:
        return self._coder.apply(self._with_labels(frame))

    def _with_labels(self, frame: pd.DataFrame) -> pd.DataFrame:
        costly = self._costly
        if costly is None or costly.threshold:
            return frame
        frame, values = frame.copy(deep=False), column(frame, costly.name, "in the formula")
        frame[costly.name] = labels = costly.kind.read_column(values, values.index).values
        if isinstance(costly.kind, Binary):
            coded = pd.Series(costly.at(np.nan_to_num(labels).astype(np.intp)), frame.index)
            frame[costly.name] = coded.mask(np.isnan(labels))
        return frame

    def _check_row_by_row(self) -> None:
        """A median or a quantile would be taken from the new rows, and not from the cohort."""
        third = len(SHARES) // 3
        try:
            whole, part = map(self._apply, (self._typical, self._typical[:third]))
        except InputError:
            raise not_row_by_row() from None
        if not np.allclose(whole[:third], part, equal_nan=True):
            raise not_row_by_row()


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
