"""Errors and warnings."""

import sys
import warnings
from pathlib import Path
from types import FrameType
from typing import Any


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
    package = str(Path(__file__).parents[1])
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AstatsWarning, stacklevel=level)
