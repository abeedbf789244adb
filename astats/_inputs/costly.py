"""The costly variable: its form in the formula, and its type."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.names import code
from astats._base.types import Ints
from astats._base.wording import listing, show
from astats._engine.designs.weighted.options import WeightedOptions
from astats._inputs.formula.forms import CALL, Form, form_of
from astats._inputs.sample import Sample
from astats._inputs.values import text
from astats._inputs.values.columns import distinct, is_factor
from astats._inputs.values.label_types import Binary, LabelType, Numeric, Ordinal
from astats._inputs.values.labels import find_grades, find_levels
from astats._inputs.values.meanings import Meanings, as_codes, in_words
from astats._inputs.values.threshold import Threshold, read_number
from astats._twophase.families import FAMILIES

_AS_FACTOR = ("C", "factor", "as.factor")
_MANY_VALUES = 10


def label_type_of(
    values: pd.Series | None, asked: str | None, levels: Any, meanings: Meanings, form: Form | None
) -> LabelType:
    """A stray 9 among 0s and 1s must never make a number of a label, and no order is guessed."""
    kind = asked
    if kind is None and levels is None and _is_numeric(values, form):
        kind = "numeric"
    if kind == "numeric":
        if levels is not None:
            raise InputError(
                "A numeric label has no `levels`. Leave them out, or change `label_type`."
            )
        return Numeric(form and form.function)
    if kind == "ordinal":
        return Ordinal(*_worded(find_grades(values, as_codes(levels, meanings)), meanings))
    return Binary(*_worded(find_levels(values, as_codes(levels, meanings)), meanings))


def _worded(codes: list[Any], meanings: Meanings) -> tuple[list[Any], list[Any]]:
    """The levels; and if those are value labels, the codes behind them."""
    words = in_words(codes, meanings)
    if words == codes:
        return words, []
    return words, codes


def _is_numeric(values: pd.Series | None, form: Form | None) -> bool:
    if values is None:
        known = pd.Series([])
    else:
        known = values.dropna()
    uniques = distinct(known[:20_000])[1]
    if form is not None:
        return len(uniques) != 2  # A function of two values has two values.
    numbers = [found[1] for found in map(read_number, uniques[:1000]) if found]
    return len(numbers) >= _MANY_VALUES and any(number % 1 for number in numbers)


@dataclass(frozen=True)
class Costly:
    """As an estimate's formula has it."""

    name: str
    term: str
    exposure: bool
    threshold: Threshold | None
    kind: LabelType
    as_factor: bool

    @property
    def two_values(self) -> list[Any]:
        """The variable's values at which its term's value, v, is 0 and 1."""
        if self.threshold:
            below, above = self.threshold.cut - 1, self.threshold.cut + 1
            if ">" in self.threshold.comparison:
                return [below, above]
            return [above, below]
        if isinstance(self.kind, Binary):
            return list(self.kind.levels)
        bases = {"log": math.e, "log2": 2.0, "log10": 10.0}
        form = form_of(self.term)
        if form and form.function == "log1p":
            return [0.0, math.e - 1]
        if form and form.function in bases:
            return [1.0, bases[form.function]]
        return [0.0, 1.0]

    def at(self, places: Ints) -> Any:
        """A column of those two values."""
        if self.as_factor:
            return pd.Categorical.from_codes(places, pd.Index(self.two_values))
        return np.array(self.two_values)[places]


def find_term(name: str, left: str | None, right: Sequence[str], auxiliary: Collection[Any]) -> str:
    """``left`` and ``right`` are the parts of the formula that have the costly variable."""
    terms = list(dict.fromkeys([*filter(None, [left]), *right]))
    if name in auxiliary:
        raise InputError(
            f"The costly variable {show(name)} is among the auxiliaries, which must be known for "
            "everyone. Take it out of `auxiliary`."
        )
    if not terms:
        raise InputError(
            f"The costly variable {show(name)} is not in the formula. `costly` must be the plain "
            "name of one variable, on either side of the ~."
        )
    if len(terms) > 1 or (left and right):
        if len(terms) > 1:
            where = f"two forms ({listing(terms)})"
        else:
            where = "two places"
        raise InputError(
            f"The formula has the costly variable {show(name)} in {where}. Keep one. Once it is "
            f"bought, {code('fit.refit()')} takes any formula."
        )
    if left and "Surv(" in left:
        raise InputError(
            f"The costly variable {show(name)} is inside `Surv()`. A censored time must be known "
            "for everyone, with the costly variable on the right."
        )
    return terms[0]


def read_costly(
    term: str,
    exposure: bool,
    threshold: Threshold | None,
    values: pd.Series | None,
    meanings: Meanings,
    options: WeightedOptions,
    levels: Any,
    usual: str | None = None,
) -> Costly:
    """``usual`` is the type to take where neither the formula nor the user tells."""
    name, form, call = str(options.costly), form_of(term), CALL.fullmatch(term)
    factor = bool(call and call["function"] in _AS_FACTOR)
    if not (threshold or form or factor or text.tidy(term.strip("`")) == text.tidy(name)):
        raise InputError(
            f"The costly variable cannot be in the form {show(term)}. Write it plain, under log, "
            f"log2, log10, log1p or sqrt, or with a threshold, as in `I({name} > 3)`. For any "
            f"other form, buy for the plain variable, and then use {code('fit.refit()')}. To "
            "change the unit of its effect, use `per` afterwards."
        )
    implied = None
    if form:
        implied = "numeric"
    elif threshold or factor:
        implied = "binary"
    if implied and options.label_type not in (None, implied):
        raise InputError(
            f"{show(term)} is {implied}, and `label_type` is {show(options.label_type)}."
        )
    asked = implied or options.label_type or usual
    if options.family and not (asked or exposure):
        family = FAMILIES[options.family]
        two_valued = values is not None and values.nunique() == 2
        if family.has_events and (two_valued or not family.takes_counts):
            asked = "binary"
        elif levels is None and (values is None or values.dtype.kind in "iuf"):
            asked = "numeric"
    if not asked and levels is None and (values is None or values.isna().all()):
        raise InputError(
            f"The data have no values of {show(name)} to tell its type by. Set `label_type` to "
            "'binary' (0 or 1), 'numeric' or 'ordinal', or give its two values as `levels`."
        )
    if threshold:
        if levels is not None and [str(level).lower() for level in levels] != ["false", "true"]:
            raise InputError(
                f"{show(term)} takes no `levels`. To turn it round, reverse its comparison."
            )
        return Costly(name, term, exposure, threshold, Binary([False, True], (), threshold), False)
    kind = label_type_of(values, asked, levels, meanings, form)
    worded = any(isinstance(level, str) for level in kind.levels)
    declared = isinstance(kind, Binary) and (worded or (values is not None and is_factor(values)))
    return Costly(name, term, exposure, None, kind, declared)


def stored_costly(sample: Sample) -> Costly:
    codebook, model, kind = sample.codebook, sample.pool.model, sample.codebook.reader
    assert model is not None
    threshold = None
    if codebook.threshold:
        threshold = Threshold(*codebook.threshold)
    term = str(codebook.costly_term)
    factor = isinstance(kind, Binary) and not threshold and term.strip("`") not in model.names
    return Costly(codebook.answer_column, term, model.exposure, threshold, kind, factor)
