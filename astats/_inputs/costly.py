"""The costly variables: their places in the formula, and their types."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.names import code, setting
from astats._base.types import Ints
from astats._base.wording import listing, show
from astats._engine.designs.weighted.options import WeightedOptions
from astats._inputs.formula import comparisons
from astats._inputs.formula.forms import CALL, Form, form_of
from astats._inputs.sample import Sample
from astats._inputs.values import text
from astats._inputs.values.columns import distinct, is_factor
from astats._inputs.values.label_types import (
    Binary,
    LabelType,
    Nominal,
    Numeric,
    Ordinal,
    are_words,
)
from astats._inputs.values.labels import (
    competing_events,
    find_classes,
    find_grades,
    find_levels,
    find_status,
    key_of,
    plain_level,
)
from astats._inputs.values.meanings import Meanings, as_codes, in_words, meanings_of
from astats._inputs.values.threshold import Threshold, read_number
from astats._twophase.families import FAMILIES
from astats._twophase.layout import Probe, probes_for

_AS_FACTOR = ("C", "factor", "as.factor")
_MANY_VALUES = 10
_MOST_PROBES = 300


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
    if kind == "nominal":
        classes = _worded(find_classes(values, as_codes(levels, meanings)), meanings)
        if len(classes[0]) > 2:
            return Nominal(*classes)
        return Binary(*classes)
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


class Use(NamedTuple):
    """What the host finds of one costly variable."""

    name: str
    left: Sequence[str]  # the parts of the outcome that have it
    part: str  # which part that is: the "outcome", or of Surv() the "time" or the "status"
    right: Sequence[str]  # the parts of terms that have it
    threshold: Threshold | None  # if the first of all those is one
    values: pd.Series | None
    meanings: Meanings


@dataclass(frozen=True)
class Costly:
    """As an estimate's formula has it."""

    name: str
    term: str
    threshold: Threshold | None
    kind: LabelType
    as_factor: bool
    # An "exposure"; itself the "outcome", the "time" or the "status"; "inside" a function on the
    # left; the "classes" whose shares are wanted; or only "recorded".
    role: str = "exposure"

    @property
    def is_outcome(self) -> bool:
        """Whether its label is, as it stands, a column of y."""
        return self.role in ("outcome", "time", "status")

    @property
    def probe_values(self) -> list[Any]:
        """Its classes; or the values at which its term is 0 and 1."""
        if self.threshold:
            below, above = self.threshold.cut - 1, self.threshold.cut + 1
            if ">" in self.threshold.comparison:
                return [below, above]
            return [above, below]
        if self.kind.kind.has_classes:
            return list(self.kind.levels)
        bases = {"log": math.e, "log2": 2.0, "log10": 10.0}
        form = form_of(self.term)
        if form and form.function == "log1p":
            return [0.0, math.e - 1]
        if form and form.function in bases:
            return [1.0, bases[form.function]]
        return [0.0, 1.0]

    def at(self, places: Ints) -> Any:
        """A column of those values."""
        if self.as_factor:
            return pd.Categorical.from_codes(places, pd.Index(self.probe_values))
        return np.array(self.probe_values)[places]


def mentions(name: str, text: str) -> int:
    return len(re.findall(rf"(?<![\w.]){re.escape(name)}(?![\w.(])", text))


def read_costlies(
    uses: Sequence[Use],
    frame: pd.DataFrame,
    options: WeightedOptions,
    levels: Any,
    usual: Any,
    *,
    may_record: bool,
) -> list[Costly]:
    """Those in the formula come first. With ``may_record`` others may follow.

    ``usual`` has, by variable, the type to take where neither the formula nor the user tells.
    """
    unused = [use for use in uses if not (use.left or use.right)]
    if unused and (len(unused) == len(uses) or not may_record):
        raise not_in_formula(unused[0].name)
    types = options.by_variable("label_type", options.label_type)
    levels = options.by_variable("levels", levels)
    costlies = []
    for use in uses:
        name, written = use.name, " + ".join([*use.left, *use.right])
        costly = _read(use, types[name], levels[name], options.family, (usual or {}).get(name))
        costlies.append(as_compared(costly, written, frame))
    return sorted(costlies, key=lambda costly: costly.role == "recorded")


def as_compared(costly: Costly, written: str, frame: pd.DataFrame) -> Costly:
    """In a form that the formula's comparisons can use: as its codes, if it has value labels and
    is set against numbers; and as no factor, since two factors must have the same levels."""
    name, kind = costly.name, costly.kind
    if not isinstance(kind, Binary | Ordinal | Nominal):
        return costly
    if kind.codes and are_words(kind.levels) and comparisons.is_with_numbers(name, written, frame):
        kind = replace(kind, levels=[plain_level(key_of(v)) for v in kind.codes], codes=kind.levels)
    if are_words(kind.levels):
        comparisons.check_spelled_alike(name, kind.levels, written, frame)
    else:
        comparisons.check_no_meanings([name], written, meanings_of(frame))
    is_recoded = kind is not costly.kind or comparisons.is_with_variable(name, written)
    if is_recoded and not _is_plain(costly.term, name):
        return replace(costly, kind=kind, as_factor=False)
    return replace(costly, kind=kind)


def probes_of(costlies: Sequence[Costly], terms: Sequence[str]) -> list[Probe]:
    """``terms`` are the formula's, with the parts of its outcome."""
    modelled = in_model(costlies)
    together = [{j for j, own in enumerate(modelled) if mentions(own.name, t)} for t in terms]
    kinds = [own.kind.kind for own in modelled]
    for term, group in zip(terms, together, strict=True):
        if math.prod(kinds[j].n_probes for j in group) > _MOST_PROBES:
            raise InputError(
                f"{show(term)} crosses costly variables in more than {_MOST_PROBES} ways. Buy for "
                f"a simpler formula, and then use {code('fit.refit()')}."
            )
    return probes_for(kinds, [*together, *({j} for j in range(len(kinds)))])


def in_model(costlies: Sequence[Costly]) -> list[Costly]:
    return [own for own in costlies if own.role != "recorded"]


def not_in_formula(name: str) -> InputError:
    return InputError(
        f"The costly variable {show(name)} is not in the formula. `costly` must have the plain "
        "names of variables, on either side of the ~."
    )


def check_not_auxiliary(costly: Collection[str], auxiliary: Collection[Any]) -> None:
    if among := [name for name in auxiliary if name in costly]:
        raise InputError(
            f"The costly variable {show(among[0])} is among the auxiliaries, which must be known "
            "for everyone. Take it out of `auxiliary`."
        )


def _read(
    use: Use, asked: str | None, levels: Any, family: str | None, usual: str | None
) -> Costly:
    name, values, terms = use.name, use.values, list(dict.fromkeys([*use.left, *use.right]))
    if use.left and use.right:
        raise _in_two(name, "places")
    if not terms:
        if not asked and levels is None and (values is None or values.isna().all()):
            asked = "numeric"
        kind = label_type_of(values, asked, levels, use.meanings, None)
        return Costly(name, name, None, kind, _is_declared(kind, values), "recorded")
    term = terms[0]
    form, call, is_plain = form_of(term), CALL.fullmatch(term), _is_plain(term, name)
    factor = bool(call and call["function"] in _AS_FACTOR)
    role = use.part if use.left else "exposure"
    if asked == "nominal" or len(terms) > 1 or not (use.threshold or form or factor or is_plain):
        return _as_classes(use, terms, asked or usual, levels)
    implied = None
    if form or role == "time":
        implied = "numeric"
    elif use.threshold or factor or role == "status":
        implied = "binary"
    if role == "time" and not is_plain:
        raise _other_form(name, term)
    if implied and asked not in (None, implied):
        raise InputError(f"{show(term)} is {implied}, and `label_type` is {show(asked)}.")
    if use.threshold:
        usual_levels = ["false", "true"], ["0", "1"]  # Version 0.4 may have stored the second.
        if levels is not None and [str(level).lower() for level in levels] not in usual_levels:
            raise InputError(
                f"{show(term)} takes no `levels`. To turn it round, reverse its comparison."
            )
        return Costly(
            name, term, use.threshold, Binary([False, True], (), use.threshold), False, role
        )
    if role == "time":
        return Costly(name, term, None, Numeric(is_time=True), False, role)
    asked = implied or asked or usual
    if family and not asked and role == "outcome":
        asked = _type_for(family, values, levels)
    has_values = values is not None and bool(values.notna().any())
    if not (asked or has_values) and levels is None:
        raise InputError(
            f"The data have no values of {show(name)} to tell its type by. Set `label_type` to "
            "'binary' (0 or 1), 'numeric', 'ordinal' or 'nominal', or give its two values as "
            "`levels`."
        )
    if role == "status" and levels is None and values is not None and has_values:
        levels = find_status(values)
    kind = label_type_of(values, asked, levels, use.meanings, form)
    return Costly(name, term, None, kind, _is_declared(kind, values), role)


def _as_classes(use: Use, terms: list[str], asked: str | None, levels: Any) -> Costly:
    """The host can evaluate any function of classes, once for each."""
    name, values = use.name, use.values
    has_two = levels is not None or (values is not None and values.nunique() == 2)
    if asked not in ("nominal", "binary") and not (asked is None and has_two):
        if len(terms) > 1:
            raise _in_two(name, f"forms ({listing(terms)})")
        raise _other_form(name, terms[0])
    kind = label_type_of(values, asked, levels, use.meanings, None)
    is_plain, role = any(_is_plain(term, name) for term in terms), "exposure"
    if use.left and not is_plain:
        role = "inside"
    elif use.left and isinstance(kind, Binary):
        role = use.part
    elif use.left:
        role = "classes"
    if use.left and use.part == "time":
        raise _other_form(name, terms[0])
    if role == "classes" and use.part == "status":
        raise competing_events(name, kind.levels)
    as_factor = _is_declared(kind, values) or (is_plain and isinstance(kind, Nominal))
    return Costly(
        name, next((t for t in terms if _is_plain(t, name)), terms[0]), None, kind, as_factor, role
    )


def _type_for(family: str, values: pd.Series | None, levels: Any) -> str | None:
    """Of a costly outcome."""
    own, two_valued = FAMILIES[family], values is not None and values.nunique() == 2
    if own.has_events and (two_valued or not own.takes_counts):
        return "binary"
    if levels is None and (values is None or values.dtype.kind in "iuf"):
        return "numeric"
    return None


def _is_plain(term: str, name: str) -> bool:
    return text.tidy(term.strip("`")) == text.tidy(name)


def _is_declared(kind: LabelType, values: pd.Series | None) -> bool:
    is_declared = are_words(kind.levels) or (values is not None and is_factor(values))
    return kind.kind.has_classes and is_declared


def _in_two(name: str, what: str) -> InputError:
    return InputError(
        f"The formula has the costly variable {show(name)} in two {what}. Keep one. Once it is "
        f"bought, {code('fit.refit()')} takes any formula."
    )


def _other_form(name: str, term: str) -> InputError:
    return InputError(
        f"The costly variable cannot be in the form {show(term)}. Write a number plain, under log, "
        f"log2, log10, log1p or sqrt, or with a threshold, as in `I({name} > 3)`; and a time "
        "plain. For any other form, buy for the plain variable, and then use "
        f"{code('fit.refit()')}. To change the unit of its effect, use `per` afterwards. Classes "
        f"may be in any form, with {setting('label_type', 'nominal')}."
    )


def stored_costlies(sample: Sample) -> list[Costly]:
    model, found = sample.pool.phase_one.model, []
    for name, book in sample.codebook.by_variable.items():
        term, kind, threshold, as_factor = str(book.costly_term), book.reader, None, book.as_factor
        if book.threshold:
            threshold = Threshold(*book.threshold)
        if as_factor is None:  # Format 4 stored neither this nor the role.
            as_factor = (
                isinstance(kind, Binary) and not threshold and term.strip("`") not in model.names
            )
        role = book.role or ("exposure" if model.outcome_known else "outcome")
        found.append(Costly(name, term, threshold, kind, as_factor, role))
    return found
