"""What a formula compares a variable with. A comparison takes values as they are written, so one
between two spellings of a class, or between a code and its meaning, would fail in silence."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from astats._base.errors import InputError
from astats._base.wording import listing, show
from astats._inputs.values import text
from astats._inputs.values.columns import column, distinct
from astats._inputs.values.labels import key_of
from astats._inputs.values.meanings import Meanings

_OPERAND = r"""("[^"]*"|'[^']*'|`[^`]+`|-?[\w.]+)"""
_OPERATOR = r"\s*(?:[=!]=|[<>]=?|%in%\s*(?:c\()?|\.isin\([\[({])\s*"
_COMPARISON = re.compile(_OPERAND + _OPERATOR + _OPERAND)


def compared_with(name: str, written: str) -> Iterator[str]:
    """The other side of each comparison: a name, a number, or text in its quotes."""
    for found in _COMPARISON.finditer(written):
        left, right = (side.strip("`") for side in found.groups())
        if left == name:
            yield right
        elif right == name:
            yield left


def is_with_variable(name: str, written: str) -> bool:
    return any(other[0].isalpha() for other in compared_with(name, written))


def is_with_numbers(name: str, written: str, frame: pd.DataFrame) -> bool:
    for other in compared_with(name, written):
        if text.NUMBER.fullmatch(other.removesuffix("L")):
            return True
        if other in frame.columns and column(frame, other, "in the formula").dtype.kind in "iuf":
            return True
    return False


def check_spelled_alike(
    name: str, classes: Sequence[Any], written: str, frame: pd.DataFrame
) -> None:
    """A costly variable's classes are read without regard to case. A comparison is not."""
    words = {key_of(own): own for own in classes if isinstance(own, str)}
    for other in compared_with(name, written):
        cells = [other[1:-1]] if other[0] in "\"'" else []
        if other in frame.columns:
            cells = distinct(column(frame, other, "in the formula"))[1]
        for cell in cells[:1000]:
            spelled = words.get(key_of(cell))
            if isinstance(cell, str) and spelled not in (None, text.tidy(cell)):
                raise InputError(
                    f"The formula compares {show(name)} with {other}, and would take its class "
                    f"{show(spelled)} to differ from {show(cell)}. Spell them alike."
                )


def check_no_meanings(names: Sequence[str], written: str, meanings: Mapping[str, Meanings]) -> None:
    """A formula sees the codes of these variables, and not their value labels."""
    for name in names:
        codes = {word: value for value, word in meanings.get(name, {}).items()}
        quoted = [other[1:-1] for other in compared_with(name, written) if other[0] in "\"'"]
        if words := [word for word in quoted if word in codes and word not in codes.values()]:
            raise InputError(
                f"The formula compares {show(name)} with the value label {listing(words)}, but "
                f"sees its codes. Write `{name} == {codes[words[0]]}`."
            )
