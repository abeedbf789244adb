"""How values, lists and counts are written in a message."""

import difflib
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import cast

import numpy as np

from astats._base.names import code, named

NO_GROUPS = "To test within groups, name them after a bar, as in `label ~ x | site`."
INDEPENDENT_ROWS = (
    "A test has no correction for clusters. Keep one row for each subject, and name centres as "
    "strata after one bar, as in `label ~ x | centre`. `ast_estimate()` takes `subject` and "
    "`cluster`."
)
NO_SAMPLE = (
    "This needs an estimate, from `ast_estimate()`. A test buys extreme rows, which no weights "
    "make a sample."
)


def show(value: object) -> str:
    """A value as a user would type it, cut short if long."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool) or (isinstance(value, float) and value != value):
        return code(str(value))
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    text = " ".join(repr(value).split("\n"))
    if isinstance(value, list) or getattr(value, "ndim", 0) == 1:
        text = named("[{}]").format(", ".join(map(show, islice(cast(Iterable[object], value), 40))))
    if len(text) <= 70:
        return text
    return text[:67] + "..."


def listing(values: Iterable[object], most: int = 6) -> str:
    items = list(values)
    shown = ", ".join(show(item) for item in items[:most])
    if len(items) <= most:
        return shown
    return f"{shown} and {len(items) - most} more"


def count(n: int, noun: str) -> str:
    if n == 1:
        return f"1 {noun}"
    return f"{n:,} {noun}s"


def suggest(name: object, known: Iterable[object]) -> str:
    """The nearest known name, or else the list of them."""
    names = {str(item).casefold(): item for item in known}
    near = difflib.get_close_matches(str(name).casefold(), names, n=1)
    if near:
        return f"Did you mean {show(names[near[0]])}?"
    return f"Choose from {listing(names.values(), 12)}."


def and_list(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
