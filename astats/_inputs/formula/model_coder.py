"""An estimate's formula as columns, in Python. First fits, refits and predictions all use it."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.types import Floats
from astats._inputs.formula import syntax
from astats._inputs.formula.coded import Coded, Variant
from astats._inputs.formula.coder import Coder, label_as_feature
from astats._inputs.formula.functions import with_functions
from astats._inputs.formula.matrix import Matrix
from astats._inputs.formula.response import extras_of, is_survival, outcome_of, response_names


class ModelCoder:
    def __init__(
        self,
        parts: syntax.Parts,
        frame: pd.DataFrame,
        names: Mapping[str, Any],
        reserved: Collection[Any],
    ) -> None:
        """``reserved`` columns are not part of a dot."""
        self.parts, self._reserved = parts, [*reserved, *response_names(parts)]
        used = [*response_names(parts), *parts.feature_names]
        heads = {name.partition(".")[0] for name in used}
        self._names = {name: names[name] for name in heads if name in names}
        self.terms = self._new_coder(frame)
        self._columns = Matrix(np.zeros((0, 0)), [], [])

    @property
    def variables(self) -> list[Any]:
        """Of the terms."""
        return self.terms.variables

    @property
    def has_constant(self) -> bool:
        return self.terms.intercept and not is_survival(self.parts.label)

    def fit(self, frame: pd.DataFrame, *, impute: bool = False) -> Floats:
        """Settle the knots and the levels, and give this frame's design matrix."""
        if not self.variables:
            return np.zeros((len(frame), 0))
        columns = self.terms.fit(frame, impute=impute, adjusters=True)
        self._columns = replace(columns, matrix=columns.matrix[:0].copy())
        return columns.matrix

    def x(self, frame: pd.DataFrame) -> Floats:
        """With no intercept."""
        if not self.variables:
            return np.zeros((len(frame), 0))
        return self.terms.apply(frame)

    def coded(
        self,
        x: Floats,
        first: pd.DataFrame,
        others: Iterable[pd.DataFrame],
        varying: Collection[str],
    ) -> Coded:
        """``x`` is of the ``first`` frame. The ``others`` differ from it in the ``varying``
        columns."""
        outcome, extras = self.outcome(first), self.extras(first)
        variants, in_response = [], not set(varying).isdisjoint(response_names(self.parts))
        for frame in others:
            variant = Variant(*self.changed(x, frame, varying), outcome, extras)
            if in_response:
                variant = variant._replace(outcome=self.outcome(frame), extras=self.extras(frame))
            variants.append(variant)
        columns = replace(self._columns, matrix=x)
        return Coded(columns, self.terms.intercept, outcome, extras, variants)

    def changed(
        self, x: Floats, frame: pd.DataFrame, varying: Collection[str]
    ) -> tuple[list[int], Floats]:
        """The columns of this frame's design matrix that differ from ``x``, with their places."""
        if set(varying).isdisjoint(self.variables):
            return [], x[:, :0]
        places = self.terms.places_of(varying)
        try:
            new = self.terms.apply(frame, varying)
        except InputError:  # The quantile groups of a ratio have other names in another frame.
            new = self._new_coder(frame).fit(frame, impute=False, adjusters=True).matrix
            if new.shape != x.shape:
                raise other_levels() from None
            new = new[:, places]
        differ = [
            k
            for k, j in enumerate(places)
            if not np.array_equal(new[:, k], x[:, j], equal_nan=True)
        ]
        return [places[k] for k in differ], new[:, differ]

    def outcome(self, frame: pd.DataFrame) -> list[pd.Series]:
        return outcome_of(self.parts, frame, with_functions(self._names))

    def extras(self, frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
        return extras_of(self.parts, frame, with_functions(self._names))

    def offset(self, frame: pd.DataFrame) -> Floats:
        offsets = tuple(call for call in self.parts.specials if call.startswith("offset"))
        parts = replace(self.parts, label=None, specials=offsets)
        if not (found := extras_of(parts, frame, with_functions(self._names))):
            return np.zeros(len(frame))
        return np.asarray(found["offset"].to_numpy(float).sum(axis=1))

    def check_not_leaked(self, costly: Collection[str] = ()) -> None:
        """A term may be the time of entry, such as age. ``costly`` variables have their own
        words."""
        label = self.parts.label
        outcome = self.parts.names_in(label)
        if is_survival(label) and len(arguments := syntax.arguments(str(label))) > 2:
            outcome = [name for name in outcome if name != arguments[0]]
        if set(outcome).isdisjoint(costly):
            for name in self.variables:
                if name in outcome:
                    raise label_as_feature(name)

    def _new_coder(self, frame: pd.DataFrame) -> Coder:
        right = replace(self.parts, label=None)
        coder = Coder(right, frame, with_functions(self._names), self._reserved)
        if is_survival(self.parts.label):  # The baseline hazard takes an intercept's place.
            coder.code_with_intercept()
        return coder

    def __getstate__(self) -> dict[str, Any]:
        """It keeps the names that its offsets need. Its terms keep their own."""
        used = response_names(replace(self.parts, label=None))
        names = {
            k: v for k, v in self._names.items() if k in used and not isinstance(v, ModuleType)
        }
        return vars(self) | {"_names": names}


def other_levels() -> InputError:
    return InputError(
        "A term has other levels at other values of the costly variable. Give it fixed levels, as "
        "by cutting it at numbers."
    )
