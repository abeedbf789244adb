"""Value labels, as SPSS, Stata and SAS have them: what the codes in a column stand for."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import warn
from astats._base.names import code
from astats._base.types import Floats, Ints
from astats._base.wording import listing, show
from astats._inputs.values import text
from astats._inputs.values.columns import groups, name_of
from astats._inputs.values.labels import warn_if_reversed

# By a code's ``name_of``, its meaning. A frame holds these by column, in ``attrs[KEY]``.
Meanings = Mapping[str, str]
KEY = "value_labels"


def meanings_of(frame: pd.DataFrame) -> dict[str, Meanings]:
    return dict(frame.attrs.get(KEY, {}))


def as_codes(levels: Any, meanings: Meanings) -> Any:
    """``levels`` as the user gave them, with any meaning replaced by its code."""
    if not meanings or not pd.api.types.is_list_like(levels):
        return levels
    codes = {text.fold(meaning): value for value, meaning in meanings.items()}
    return [codes.get(text.fold(v), v) if isinstance(v, str) else v for v in levels]


def in_words(values: Sequence[Any], meanings: Meanings) -> list[Any]:
    """The meanings of distinct codes, unless that would make two of them alike."""
    words = [meanings.get(name_of(value), value) for value in values]
    if len({text.fold(str(word)) for word in words}) == len(words):
        return words
    return list(values)


def as_levels(answers: Sequence[Any], meanings: Meanings, levels: Sequence[Any]) -> list[Any]:
    """Answers as their meanings, if those are what the test calls its levels."""
    if not {text.fold(str(level)) for level in levels} & set(map(text.fold, meanings.values())):
        if meanings and list(levels) == [0, 1]:
            warn_if_reversed("the label", in_words(levels, meanings))
        return list(answers)
    return [meanings.get(name_of(answer), answer) for answer in answers]


def named_groups(
    strata: list[pd.Series], meanings: Mapping[str, Meanings]
) -> tuple[Ints | None, list[list[str]] | None]:
    """As ``groups``, with value labels for codes; None if there are no strata."""
    if not strata:
        return None, None
    codes, values = groups(strata)
    for column, names in zip(strata, values, strict=True):
        distinct = list(dict.fromkeys(names))
        words = in_words(distinct, meanings.get(str(column.name), {}))
        names[:] = map(dict(zip(distinct, words, strict=True)).__getitem__, names)
    return codes, values


def warn_if_codes(name: str, values: Floats, meanings: Meanings) -> None:
    present = list(map(name_of, np.unique(values[~np.isnan(values)])))
    if present and all(value in meanings for value in present):
        warn(
            f"Every value of {show(name)} is a code with a value label "
            f"({listing(map(meanings.get, present), 3)}), but it is used as a number. If these "
            f"are categories, wrap it in {code('C()')}."
        )
