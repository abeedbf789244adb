"""Errors and warnings, and the wording that they share."""

import difflib
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from astats._names import code

NO_GROUPS = "To test within groups, name them after a bar, as in `label ~ x | site`."


class InputError(ValueError):
    """An argument or the data cannot be used. Nothing was bought or changed."""


class NotAvailable(InputError, AttributeError):
    """A result has no such part. To ``hasattr`` and ``inspect`` it is simply absent."""


class OracleError(RuntimeError):
    """The oracle failed, or gave an answer that was not understood.

    Attributes
    ----------
    result : SequentialTwoSampleResult
        The test so far, with every label bought. Pass it as ``resume=``.
    answer : object
        What the oracle returned, untouched; None if it raised.
    """

    result: Any = None
    answer: Any = None


class OracleInterrupt(KeyboardInterrupt):
    """The test was interrupted. ``result`` holds every label bought, for ``resume=``."""

    result: Any = None


class StudyError(OSError):
    """A study's file cannot be created, read or written."""


class AstatsWarning(UserWarning):
    """The test ran, but something may bear on how to read it."""


def warn(message: str) -> None:
    """Warn at the user's own line, however deep in the package the cause lies."""
    package = str(Path(__file__).parent)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AstatsWarning, stacklevel=level)


def show(value: object) -> str:
    """A value as a user would type it, cut short if long."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool) or (isinstance(value, float) and value != value):
        return code(str(value))
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    text = " ".join(repr(value).split("\n"))
    return text if len(text) <= 70 else text[:67] + "..."


def listing(values: Iterable[object], most: int = 6) -> str:
    items = list(values)
    shown = ", ".join(show(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}" + ("" if n == 1 else "s")


def suggest(name: object, known: Iterable[object]) -> str:
    """The nearest known name, or else the list of them."""
    names = {str(item).casefold(): item for item in known}
    near = difflib.get_close_matches(str(name).casefold(), names, n=1)
    if near:
        return f"Did you mean {show(names[near[0]])}?"
    return f"Choose from {listing(names.values(), 12)}."
