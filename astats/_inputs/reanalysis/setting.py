"""The cohort with everyone set to each value of one variable."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError, warn
from astats._base.types import Floats
from astats._base.wording import listing, show, suggest
from astats._inputs.formula.coded import Coded, Variant
from astats._inputs.reanalysis.cohort import Cohort
from astats._inputs.sample import Codebook
from astats._inputs.values.columns import as_feature, is_factor
from astats._inputs.values.labels import key_of

_FAR = 0.1  # of a variable's range, beyond its end
_MOST_VALUES = 50


class Setting:
    """A host evaluates the formula on these ``columns``, after those of the cohort."""

    def __init__(
        self, cohort: Cohort, codebook: Codebook, formula: str, variable: str, at: Any
    ) -> None:
        self.variable, self._cohort, self.name = variable, cohort, variable
        given = cohort.values_of(variable)[0]
        self._values = given if given.dtype.kind in "iub" else as_feature(given)
        choices, book = self._choices(formula), codebook.by_variable.get(variable)
        # Under a threshold, its two values only stand for labels.
        self._has_range = not (book and book.threshold and choices)
        if book and book.threshold and choices and at is None:
            self.name, below = book.label, ">" in book.threshold[1]
            choices = dict(zip([False, True], sorted(choices, reverse=not below), strict=True))
        elif book and book.threshold:
            choices = None
        elif book and variable in cohort.graded:
            choices = {level: float(k) for k, level in enumerate(book.levels, start=1)}
        self.choices = self._numbers(at) if choices is None else self._among(choices, at)
        if len(self.choices) > _MOST_VALUES:
            raise InputError(
                f"{show(variable)} has {len(self.choices)} values. Name up to {_MOST_VALUES} in "
                "`at`."
            )

    def columns(self) -> Iterator[dict[str, Any]]:
        """For each value, in each frame of the cohort. Last comes a mixed frame, whose rows take
        turns at each value and at their own."""
        mixed, n_turns = self._values, len(self.choices) + 1
        for turn, value in enumerate(self.choices.values()):
            everyone = _with_value(self._values, slice(None), value).array
            for own in self._cohort.costly_columns():
                yield own | {self.variable: everyone}
            mixed = _with_value(mixed, slice(turn, None, n_turns), value)
        yield next(self._cohort.costly_columns()) | {self.variable: mixed.array}

    def split(self, coded: Coded, places: list[int]) -> tuple[Coded, list[Floats]]:
        """The model in the cohort's own frames; and for each value these columns, by frame and
        row."""
        n_frames = len(coded.others) // (len(self.choices) + 1)
        *variants, mixed = coded.others[n_frames - 1 :]

        def column(own: Variant, j: int) -> Floats:
            if j in own.places:
                return own.x[:, list(own.places).index(j)]
            return coded.columns.matrix[:, j]

        # A row's columns must not depend on the other rows' values.
        turns = [*variants[::n_frames], coded.variants[0]]
        complete = np.flatnonzero(~np.isnan(coded.columns.matrix).any(axis=1))
        for turn, own in enumerate(turns):
            rows = complete[complete % len(turns) == turn]
            for j in places:
                if not np.allclose(column(mixed, j)[rows], column(own, j)[rows], equal_nan=True):
                    raise by_all_rows(self.variable)
        columns = []
        for start, j in ((start, j) for start in range(0, len(variants), n_frames) for j in places):
            frames = [column(own, j) for own in variants[start : start + n_frames]]
            if all(np.array_equal(own, frames[0], equal_nan=True) for own in frames[1:]):
                del frames[1:]
            columns.append(np.array(frames))
        return coded._replace(others=coded.others[: n_frames - 1]), columns

    def _choices(self, formula: str) -> dict[Any, Any] | None:
        """The levels by their names, if it has levels."""
        known = self._values.dropna()
        if is_factor(known):
            return {level: level for level in known.cat.remove_unused_categories().cat.categories}
        as_factor = re.search(
            rf"\b(C|factor|ordered)\(\s*`?{re.escape(self.variable)}`?\s*[,)]", formula
        )
        if as_factor or known.nunique() <= 2:
            return {_plain(value): value for value in np.unique(known).tolist()}
        return None

    def _among(self, choices: dict[Any, Any], at: Any) -> dict[Any, Any]:
        if at is None:
            return choices
        names = {key_of(name): name for name in choices}
        asked = np.ravel(np.array(at, object)).tolist()
        for own in asked or [at]:
            if key_of(own) not in names:
                raise InputError(
                    f"{show(self.variable)} has no level {show(own)}, only {listing(choices, 12)}."
                )
        return {names[key_of(own)]: choices[names[key_of(own)]] for own in asked}

    def _numbers(self, at: Any) -> dict[Any, Any]:
        """By default the quartiles."""
        known = self._values.dropna().to_numpy(float)
        if at is None:
            return {
                own: own
                for own in (float(f"{q:.6g}") for q in np.quantile(known, [0.25, 0.5, 0.75]))
            }
        asked, room = check.within("at", at).ravel().tolist(), _FAR * np.ptp(known)
        far = [own for own in asked if not known.min() - room <= own <= known.max() + room]
        if far and self._has_range:
            warn(
                f"`at` holds {listing(far)}, and {show(self.variable)} runs from "
                f"{known.min():.3g} to {known.max():.3g} in the cohort. So far out, the figure "
                "rests on the model's form alone."
            )
        return {own: own for own in asked}


def check_in_terms(variable: Any, known: list[str]) -> None:
    if check.text("variable", variable) not in known:
        raise InputError(
            f"The model's terms have no variable {show(variable)}. {suggest(variable, known)}"
        )


def by_all_rows(variable: str) -> InputError:
    return InputError(
        f"The model cannot be evaluated with everyone at one value of {show(variable)}. If a term "
        "takes a mean, a median or quantiles from all the rows, write those as numbers and refit."
    )


def _with_value(values: pd.Series, rows: slice, value: Any) -> pd.Series:
    values = values.copy()
    if values.dtype.kind in "iu" and value % 1:
        values = values.astype(float)
    values.iloc[rows] = value
    return values


def _plain(value: Any) -> Any:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value
