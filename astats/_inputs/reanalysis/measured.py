"""The costly variables of a reanalysis, as they were measured on the units that were tried."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.types import Bools, Floats
from astats._base.wording import show
from astats._core.blocks import Answer
from astats._core.pool import taken
from astats._inputs.costly import Costly, mentions
from astats._inputs.formula.comparisons import compared_with, is_with_variable
from astats._inputs.formula.forms import CALL
from astats._inputs.values.columns import as_feature, distinct, is_factor, name_of
from astats._inputs.values.label_types import (
    Binary,
    LabelType,
    Nominal,
    Numeric,
    Ordinal,
    are_words,
)
from astats._inputs.values.labels import is_blank, key_of
from astats._inputs.values.threshold import Threshold, read_number
from astats._twophase.forms import FORMS
from astats._twophase.layout import LabelKind

_INNERMOST = re.compile(r"(?P<function>[\w.]*)\((?P<inside>[^()]*)\)")


class CostlyColumn(NamedTuple):
    name: str
    kind: LabelKind
    labels: Floats  # as the working model counts them; NaN where there is none
    shown: Any = None  # by class or grade, what the formula sees; an array or a Categorical
    reading: Floats | None = None  # of its proxy
    behind: Floats | None = None  # the numbers, if they are known and ``shown`` stands in for them
    limits: Sequence[str] = ()  # among its values, if the study's own summary does not give them

    def at(self, labels: Floats) -> Any:
        if self.shown is None:
            return labels
        return self.shown.take(labels.astype(np.intp) - int(self.kind.type == "ordinal"))

    def among(self, units: Bools) -> "CostlyColumn":
        return self._replace(labels=self.labels[units], behind=taken(self.behind, units))

    def numbers_for(self, labels: Floats, weights: Floats) -> Floats:
        """Spread as the numbers ``behind`` each label are, whose units have these ``weights``."""
        assert self.behind is not None
        found = np.array(self.at(labels), float)
        for label in np.unique(self.labels):
            units, rows = np.flatnonzero(self.labels == label), np.flatnonzero(labels == label)
            units = units[np.argsort(self.behind[units])]
            ends = np.cumsum(weights[units]) / weights[units].sum()
            shares = (np.arange(len(rows)) + 0.5) / len(rows)
            found[rows] = self.behind[units[ends.searchsorted(shares)]]
        return found


def stored_column(
    costly: Costly, labels: Floats, answers: list[Answer], text: str, *, in_model: bool
) -> CostlyColumn:
    """From the ledger. ``text`` is the formula that uses it."""
    kind, name, cells = costly.kind, costly.name, [answer.measured for answer in answers]
    if costly.threshold:
        return _behind_threshold(costly, labels, cells, text)
    if not kind.levels:
        return CostlyColumn(name, kind.kind, _beyond_limits(labels, cells))
    shown: Any = pd.Categorical(_names(kind), _names(kind), ordered=isinstance(kind, Ordinal))
    worded = are_words(kind.levels)
    only_in_calls = not mentions(name, _outside_calls(text))
    if kind.kind.has_classes and only_in_calls and is_with_variable(name, text):
        shown = np.array(kind.levels)  # Two factors could be compared only with the same levels.
    elif isinstance(kind, Binary):
        was_factor = costly.as_factor and costly.role == "exposure" and "(" not in costly.term
        if all(isinstance(level, bool) for level in kind.levels) or not (was_factor or worded):
            shown = np.array(kind.levels)
    elif isinstance(kind, Nominal):
        if not worded and only_in_calls:
            shown = np.array(kind.levels)
    elif in_model and only_plain(name, text):
        shown = None
    elif not worded and (in_model or only_in_calls):
        shown = np.array(kind.levels, float)
    elif not worded and any(compared_with(name, text)) and sorted(kind.levels) != list(kind.levels):
        raise InputError(
            f"The grades of {show(name)} do not rise with their values, so one table cannot both "
            "show them and compare them. Make two tables, with each comparison in `I()`."
        )
    return CostlyColumn(name, kind.kind, labels, shown)


def read_further(values: pd.Series, ids: pd.Index) -> pd.Series:
    """Numbers or a factor. ``values`` are those of the rows that were tried."""
    if values.dtype.kind in "OUT":
        values = values.mask(values.astype(str).str.strip().str.lower() == "failed")
    cells = [cell for cell in distinct(values)[1] if not is_blank(key_of(cell))]
    not_flags = [cell for cell in cells if not isinstance(cell, bool | np.bool_)]
    found = [number for number in map(read_number, not_flags) if number]
    # A factor of a few whole numbers is meant as classes.
    as_classes = is_factor(values) and len(found) <= 10 and not any(s or n % 1 for s, n in found)
    if values.dtype.kind in "OUT" and 2 * len(found) > len(cells) and not as_classes:
        read = Numeric(role="A measurement").read_column(values, ids).values
        return pd.Series(_beyond_limits(read, values.tolist()), name=values.name)
    return as_feature(values, dates=False)


def further_column(name: str, values: pd.Series, labels: Floats) -> CostlyColumn:
    """``labels`` are numbers, or a factor's codes; ``values`` tell which."""
    known = np.unique(labels[~np.isnan(labels)])
    places = np.where(np.isnan(labels), np.nan, known.searchsorted(labels))
    if is_factor(values):
        shown: Any = pd.Categorical.from_codes(
            known.astype(np.intp), values.cat.categories, values.cat.ordered
        )
        shown = shown.remove_unused_categories()
    elif len(known) == 2:
        shown = pd.Series(known).astype(values.dtype).to_numpy()
    else:
        return CostlyColumn(name, LabelKind("numeric"), labels)
    if len(known) == 2:
        return CostlyColumn(name, LabelKind("binary", 2), places, shown)
    if values.cat.ordered or len(known) == 1:
        return CostlyColumn(name, LabelKind("ordinal", len(known)), places + 1, shown)
    return CostlyColumn(name, LabelKind("nominal", len(known)), places, shown)


def only_plain(name: str, text: str) -> bool:
    """Whether the variable is in no call. An ordinal label then counts as its level's number."""
    return mentions(name, _outside_calls(text)) == mentions(name, text)


def may_be_cut(name: str, text: str) -> bool:
    """Whether the formula has it in any form that a first formula could not have."""
    text = CALL.sub(lambda call: call["name"] if call["function"] in FORMS else call[0], text)
    return not only_plain(name, re.sub(r"\bSurv\(", "(", text))


def _outside_calls(text: str) -> str:
    """Brackets that only group are kept at the top level, and go with any call around them."""
    text = re.sub(r"\{[^{}]*\}", "", text)
    while match := _INNERMOST.search(text):
        inside = "" if match["function"] else f" {match['inside']} "
        text = text[: match.start()] + inside + text[match.end() :]
    return text


def _names(kind: LabelType) -> pd.Index:
    """Numbers stay numbers, so that a formula can compare them."""
    are_numbers = all(isinstance(level, int | float) for level in kind.levels)
    return pd.Index([v if are_numbers or isinstance(v, int) else name_of(v) for v in kind.levels])


def as_numbers(levels: list[Any]) -> list[Any]:
    """Grades such as "0", "2" and "5" are numbers too. Any others stay as they are."""
    keys = list(map(key_of, levels))
    if all(isinstance(key, float) for key in keys):
        return keys
    return levels


def limits_in(cells: Iterable[Any]) -> list[str]:
    """Each once."""
    found = [read_number(cell) for cell in cells if isinstance(cell, str)]
    return sorted({side + name_of(number) for side, number in filter(None, found) if side})


def _beyond_limits(numbers: Floats, cells: list[Any]) -> Floats:
    """A limit such as "<3" lies just beyond its number, so that a comparison with 3 is right."""
    signs = [(read_number(cell) or [""])[0] if cell else "" for cell in cells]
    away = np.select([np.equal(signs, "<"), np.equal(signs, ">")], [-np.inf, np.inf], numbers)
    return np.asarray(np.nextafter(numbers, away))


def _behind_threshold(costly: Costly, labels: Floats, cells: list[Any], text: str) -> CostlyColumn:
    """The labels where the formula has the threshold that was bought, and else the numbers."""
    assert costly.threshold is not None
    name = costly.name
    numbers = np.array([(read_number(cell) or ["", np.nan])[1] for cell in cells], float)
    are_known = not (np.isnan(numbers) & ~np.isnan(labels)).any()
    numbers[np.isnan(labels)] = np.nan
    numbers = _beyond_limits(numbers, cells)
    if _only_as_bought(costly.threshold, costly.term, text):
        shown, behind = np.array(costly.probe_values), numbers if are_known else None
        return CostlyColumn(name, costly.kind.kind, labels, shown, behind=behind)
    if not are_known:
        raise InputError(
            f"Some labels were recorded only as {show(True)} or {show(False)}, so their values of "
            f"{show(name)} are not known. Use it as `{costly.term}`. Or put the measured numbers "
            "in a column with another name, and give that as `costly`."
        )
    return CostlyColumn(name, LabelKind("numeric"), numbers, limits=limits_in(cells))


def _only_as_bought(threshold: Threshold, term: str, text: str) -> bool:
    """The comparison must stand alone: `er / pgr > 10` is not one of `pgr > 10`."""
    name, comparison, cut = threshold
    name, term, text = (re.sub(r"[\s`]", "", own) for own in (name, term, text))
    if term.endswith((")", "}")):
        text = text.replace(term, "")
    for written in (term, f"{name}{comparison}{cut:g}"):
        text = re.sub(rf"(^|(?<=[({{,&|])){re.escape(written)}(?=$|[)}},&|~])", "", text)
    return not mentions(name, text)
