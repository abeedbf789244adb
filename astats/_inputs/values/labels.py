"""Labels: which two values they take, and which counts as 1."""

import numbers
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base.errors import InputError, warn
from astats._base.types import Floats
from astats._base.wording import count, listing, show
from astats._core.blocks import FAILED, Answer, answer_of
from astats._inputs.values import text
from astats._inputs.values.columns import distinct
from astats._inputs.values.threshold import Threshold

USE_THRESHOLD = (
    "A measured number, or a grade with more than two classes, needs a threshold on its plain "
    "column, as in `I(crp > 3) ~ memory`."
)

_ABSENCE = re.compile(
    r"\b(no|not|non|none|never|without|absent|free|neg(ative|atif|ativ|ativo)?|négatif|nein|"
    r"controls?|ctrl|referent|normal|healthy|benign|wild[- ]?type|wt|non[a-z]{4,}|"
    r"un(affected|detect|exposed|infected|methylated|mutated|treated|vaccinated)\w*)\b|^(n|nd|-)$"
)
_PRESENCE = re.compile(
    r"^(cases?|yes|ja|pos(itive)?|present|detected|affected|abnormal|diseased?|dead|died|event)$"
)


def _key(value: Any) -> float | str | None:
    """What all spellings of a value share: "Yes" and "yes ", or 1, "1.0" and True."""
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, numbers.Real | np.bool_):
        return None if value != value else float(value)
    folded = text.fold(str(value))
    if text.NUMBER.fullmatch(folded):
        return float(folded)
    return {"true": 1.0, "false": 0.0}.get(folded, folded)


def _is_blank(key: float | str | None) -> bool:
    return key is None or key in text.MISSING


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value if isinstance(value, int | float) else text.tidy(str(value))


def read_label(value: Any, levels: Sequence[Any]) -> int | None:
    """0 or 1, or None if the value is neither level."""
    key = _key(value)
    return next((code for code, level in enumerate(levels) if key == _key(level)), None)


class Binary(NamedTuple):
    """A label with two values. It is 1 for the event, which is the second level, and else 0."""

    levels: Sequence[Any]
    threshold: Threshold | None = None
    codes: Sequence[Any] = ()  # if the levels are value labels, the numbers behind them

    def read(self, value: Any) -> Answer | None:
        """A blank is a failure; None is for what is not understood."""
        decided = isinstance(value, bool | np.bool_) or text.fold(str(value)) in ("true", "false")
        if self.threshold is None or decided:
            for names in (self.levels, self.codes):
                if (label := read_label(value, names)) is not None:
                    return answer_of(label)
        elif found := self.threshold.read(value):
            return answer_of(read_label(found[0], self.levels))._replace(measured=found[1])
        return FAILED if _is_blank(_key(value)) else None

    def shown(self, label: float) -> str:
        return str(self.levels[int(label)])

    @property
    def expected(self) -> str:
        if self.threshold:
            return self.threshold.expected
        return f"The label must be {show(self.levels[0])} or {show(self.levels[1])}"


def warn_if_decided(answers: Sequence[Answer], reader: Binary) -> None:
    """Labels of 0 and 1, given where numbers are expected, would all fall on one side."""
    events = {answer.label for answer in answers if answer.measured}
    if (
        reader.threshold
        and {a.measured for a in answers} - {None} == {"0", "1"}
        and len(events) < 2
    ):
        warn(
            f"Every {show(reader.threshold.column)} so far is 0 or 1, and is compared with "
            f"{reader.threshold.cut:g}. If these are labels already, give them as {show(True)} "
            f"and {show(False)}."
        )


def read_labels(values: pd.Series, levels: Sequence[Any], ids: pd.Index) -> Floats:
    """0 or 1, or NaN where blank."""
    codes, uniques = distinct(values)
    labels: Floats = np.array([read_label(v, levels) for v in uniques] + [None], float)[codes]
    unread = [Binary(levels).read(value) is None for value in uniques]
    strays = np.flatnonzero(np.array([*unread, False])[codes])
    if len(strays):
        found = "; ".join(
            f"{show(uniques[code])} in {count(int((codes == code).sum()), 'row')} "
            f"({listing(ids[codes == code][:5])}{', ...' * int((codes == code).sum() > 5)})"
            for code in pd.unique(codes[strays])[:4]
        )
        raise InputError(
            f"The label {show(values.name)} must have two values, but besides "
            f"{show(levels[0])} and {show(levels[1])} it has {found}. Recode these, or make "
            f"them missing if they mean that there is no label. {USE_THRESHOLD}"
        )
    return labels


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
            f"as {listing(uniques[:3])}. {USE_THRESHOLD}"
        )
    counts = np.bincount(codes[codes >= 0], minlength=len(uniques))
    seen: dict[Any, Any] = {}
    for i in np.argsort(-counts, kind="stable"):
        if not _is_blank(_key(uniques[i])):
            seen.setdefault(_key(uniques[i]), _plain(uniques[i]))
    # With more than two values, the rarer ones are left for read_labels to report.
    keys = list(seen)[:2]
    if isinstance(values.dtype, pd.CategoricalDtype):
        declared = {_key(v): _plain(v) for v in values.cat.categories if not _is_blank(_key(v))}
        if len(declared) == 2 or len(keys) == 2:
            return [
                seen.get(key, value)
                for key, value in declared.items()
                if key in keys or len(declared) == 2
            ]
    if len(keys) == 2:
        return [seen[key] for key in sorted(keys, key=lambda key: (isinstance(key, str), key))]
    if set(keys) <= {0.0, 1.0}:
        return [False, True] if any(isinstance(v, bool) for v in seen.values()) else [0, 1]
    raise InputError(
        f"The label {show(values.name)} has only the value {listing(seen.values())}. Name both "
        "of its values with `levels`, the event last."
    )


def warn_if_reversed(label: str, levels: Sequence[Any]) -> None:
    """Sorting puts "control" after "case", and an odds ratio would be upside down."""
    reference, event = (text.fold(str(level)) for level in levels)
    absent = [bool(_ABSENCE.search(level)) for level in (reference, event)]
    present = [bool(_PRESENCE.search(level)) for level in (reference, event)]
    if not absent[0] and (absent[1] or (present[0] and not present[1])):
        warn(
            f"The event is {label} = {show(levels[1])}, which looks like an absence, so an odds "
            f"ratio would be upside down. Name both values with `levels`, the event last: "
            f"{listing(levels[::-1])}."
        )


def _check_levels(levels: Any) -> list[Any]:
    ordered = isinstance(levels, list | tuple | np.ndarray | pd.Index | pd.Series | pd.Categorical)
    keys = [_key(level) for level in levels] if ordered else []
    if len(keys) != 2 or keys[0] == keys[1] or None in keys or "" in keys:
        raise InputError(
            f"`levels` must be the label's two different values, in order and with the event "
            f"last, not {show(levels)}."
        )
    return [_plain(level) for level in levels]
