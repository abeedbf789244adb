"""A label's levels: which values it takes, in what order, and which counts as the event."""

import numbers
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError, warn
from astats._base.names import code
from astats._base.wording import listing, show
from astats._inputs.values import text
from astats._inputs.values.columns import distinct

MOST_CLASSES = 50
OTHER_TYPES = (
    "For a measured number, a grade or unordered classes, set `label_type` to 'numeric', "
    "'ordinal' or 'nominal'; or put a threshold on its plain column, as in `I(crp > 3) ~ memory`."
)

_ABSENCE = re.compile(
    r"\b(no|not|non|none|never|without|absent|free|neg(ative|atif|ativ|ativo)?|négatif|nein|"
    r"controls?|ctrl|referent|normal|healthy|benign|wild[- ]?type|wt|non[a-z]{4,}|alive|living|"
    r"lived|surviv(ed|ing|ors?)|cens(or|ored)?|remission|lost|ongoing|well|"
    r"un(affected|detect|exposed|infected|methylated|mutated|treated|vaccinated)\w*)\b|^(n|nd|-)$"
)
_PRESENCE = re.compile(
    r"^(\d\W*)?(cases?|yes|y|ja|pos(itive)?|present|detected|affected|abnormal|diseased?|dead|died|"
    r"deaths?|deceased|expired|events?|relapsed?|recurred|recurrence|progress(ed|ion)|fail(ed|ure)|"
    r"cancer)$"
)


def key_of(value: Any) -> float | str | None:
    """What all spellings of a value share: "Yes" and "yes ", or 1, "1.0" and True."""
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, numbers.Real | np.bool_):
        if value != value:
            return None
        return float(value)
    folded = text.fold(text.narrow(str(value)))
    if text.NUMBER.fullmatch(folded):
        return float(folded)
    return {"true": 1.0, "false": 0.0}.get(folded, folded)


def is_blank(key: float | str | None) -> bool:
    return key is None or key in text.MISSING


def plain_level(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, int | float):
        return value
    return text.tidy(str(value))


def read_label(value: Any, levels: Sequence[Any]) -> int | None:
    """0 or 1, or None if the value is neither level."""
    key = key_of(value)
    return next((code for code, level in enumerate(levels) if key == key_of(level)), None)


def find_levels(values: pd.Series | None, levels: Any) -> list[Any]:
    """The label's two values, the event last: as given, in a factor's order, or sorted."""
    if levels is not None:
        return _check_levels(levels)
    if values is None:
        return [0, 1]
    codes, uniques = distinct(values)
    if len(uniques) > 50:
        raise InputError(
            f"The label {show(values.name)} must have two values, but has {len(uniques):,}, such "
            f"as {listing(uniques[:3])}. {OTHER_TYPES}"
        )
    counts = np.bincount(codes[codes >= 0], minlength=len(uniques))
    seen: dict[Any, Any] = {}
    for i in np.argsort(-counts, kind="stable"):
        if not is_blank(key_of(uniques[i])):
            seen.setdefault(key_of(uniques[i]), plain_level(uniques[i]))
    # With more than two values, the rarer ones are left for the reader to report.
    keys = list(seen)[:2]
    if isinstance(values.dtype, pd.CategoricalDtype):
        declared = {
            key_of(v): plain_level(v) for v in values.cat.categories if not is_blank(key_of(v))
        }
        if len(declared) == 2 or len(keys) == 2:
            return [
                seen.get(key, value)
                for key, value in declared.items()
                if key in keys or len(declared) == 2
            ]
    if len(keys) == 2:
        return [seen[key] for key in sorted(keys, key=lambda key: (isinstance(key, str), key))]
    if set(keys) <= {0.0, 1.0}:
        if any(isinstance(v, bool) for v in seen.values()):
            return [False, True]
        return [0, 1]
    raise InputError(
        f"The label {show(values.name)} has only the value {listing(seen.values())}. Name both "
        "of its values with `levels`, the event last."
    )


def find_grades(values: pd.Series | None, levels: Any) -> list[Any]:
    """An ordinal label's values, lowest first: as given, or in a factor's order."""
    if levels is None and values is not None and isinstance(values.dtype, pd.CategoricalDtype):
        levels = [level for level in values.cat.categories if not is_blank(key_of(level))]
    if levels is None:
        raise InputError(
            "An ordinal label needs its order. Give all its grades as `levels`, lowest first, or "
            "make its column a factor."
        )
    return _check_levels(levels, "the label's grades, lowest first")


def find_classes(values: pd.Series | None, levels: Any) -> list[Any]:
    """A nominal label's values: as given, in a factor's order, or sorted."""
    if levels is None and values is not None:
        is_declared = isinstance(values.dtype, pd.CategoricalDtype)
        cells = list(values.cat.categories) if is_declared else distinct(values)[1]
        seen = {key_of(cell): cell for cell in cells[::-1] if not is_blank(key_of(cell))}
        keys = sorted(seen, key=lambda key: (isinstance(key, str), key))
        if is_declared:
            keys = list(seen)[::-1]
        levels = [seen[key] for key in keys]
    if levels is None or (_is_list(levels) and len(levels) < 2):
        raise InputError("A nominal label needs its classes. Give them all as `levels`.")
    if _is_list(levels) and len(levels) > MOST_CLASSES:
        raise InputError(
            f"A nominal label may have up to {MOST_CLASSES} classes, and this one has "
            f"{len(levels):,}, such as {listing(levels, 3)}. Merge the rare ones."
        )
    return _check_levels(levels, "the label's different classes")


def warn_if_reversed(
    label: str, levels: Sequence[Any], remedy: str = "Name both values with `levels`"
) -> None:
    """Sorting puts "control" after "case", and an odds ratio would be upside down."""
    if eventfulness(levels[0]) > eventfulness(levels[1]):
        warn(
            f"The event is {label} = {show(levels[1])}, which looks like an absence, so an odds "
            f"ratio would be upside down. {remedy}, the event last: "
            f"{listing(levels[::-1])}."
        )


def find_status(values: pd.Series) -> list[Any]:
    """The two values of a Cox model's status, the event last. Words go by their meaning."""
    seen = list(
        {key_of(v): plain_level(v) for v in distinct(values)[1] if not is_blank(key_of(v))}.values()
    )
    if len(seen) > 2:
        raise competing_events(str(values.name), seen)
    if list(map(key_of, seen)) == [2]:  # As in R's Surv(), whose status may be 1 and 2.
        return [1, 2]
    if len(seen) == 1 and eventfulness(seen[0]) > 0:
        return ["censored", *seen]
    levels = sorted(find_levels(values, None), key=eventfulness)
    worded = any(isinstance(key_of(level), str) for level in levels)
    if worded and eventfulness(levels[0]) == eventfulness(levels[1]):
        warn(
            f"Is the event {values.name} = {show(levels[1])}? It is taken to be, and "
            f"{show(levels[0])} to mean censored. Say which it is, as in "
            f"`Surv(time, {values.name} == {show(levels[1])})`."
        )
    return levels


def competing_events(name: str, levels: Sequence[Any]) -> InputError:
    event = max(levels, key=lambda level: (eventfulness(level), key_of(level) == 1))
    return InputError(
        f"The status {show(name)} must have two values, and has {len(levels):,} "
        f"({listing(levels)}). If these are competing events, {code('fit.incidence()')} gives the "
        f"cumulative incidence of each, and `Surv(time, {name} == {show(event)})` a "
        "cause-specific Cox model. Do not leave out the rows with other events, and do not take "
        "one minus survival for a risk."
    )


def eventfulness(level: Any) -> int:
    """1 for a word that names an event, -1 for one that names its absence, and else 0."""
    word = text.fold(str(level))
    if _ABSENCE.search(word):
        return -1
    return int(bool(_PRESENCE.search(word)))


def _is_list(levels: Any) -> bool:
    return isinstance(levels, list | tuple | np.ndarray | pd.Index | pd.Series | pd.Categorical)


def _check_levels(levels: Any, many: str | None = None) -> list[Any]:
    """``many`` says what they are, if there may be more than two."""
    keys = []
    if _is_list(levels):
        keys = [key_of(level) for level in levels]
    usable = len(set(keys) - {None, ""}) == len(keys) > 1
    if many and not usable:
        raise InputError(f"`levels` must be {many}, not {show(levels)}.")
    if not usable or (len(keys) > 2 and not many):
        raise InputError(
            f"`levels` must be the label's two different values, in order and with the event "
            f"last, not {show(levels)}. For more, set `label_type` to 'ordinal' or 'nominal'."
        )
    return [plain_level(level) for level in levels]
