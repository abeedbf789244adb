"""The result of a record: the one place that picks a design's words."""

import copyreg
import pickle
from collections.abc import Sequence
from typing import Any

from astats._base.errors import warn
from astats._results.anytime.words import AnytimeWords
from astats._results.base import Result
from astats._results.estimate.refit_words import words_for
from astats._results.estimate.result import EstimateResult
from astats._results.estimate.stored_refit import decode_refit, encode_refit
from astats._results.estimate.words import EstimateWords
from astats._results.looks.planned import PlannedWords
from astats._results.looks.staged import StagedWords
from astats._results.testing.result import SequentialTwoSampleResult as TestResult
from astats._results.words import Words
from astats._storage import migrations, schema
from astats._storage.record import Record

_BY_DESIGN: dict[str, tuple[type[Words], type[Result]]] = {
    "anytime": (AnytimeWords, TestResult),
    "planned": (PlannedWords, TestResult),
    "staged": (StagedWords, TestResult),
    "weighted": (EstimateWords, EstimateResult),
}


def words_of(record: Record) -> Words:
    return _BY_DESIGN[record.options.design][0](record)


def result_of(record: Record, coder: Any = None, refit: Sequence[Any] | None = None) -> Result:
    """``refit`` is from ``encode_refit``."""
    if refit:
        return EstimateResult(words_for(record, decode_refit(refit)), coder)
    return _BY_DESIGN[record.options.design][1](words_of(record), coder)


def warn_of_labels(before: Record | None, after: Record) -> None:
    """Of what the summary has come to say about the labels' values."""
    for note in words_of(after).label_warnings():
        if before is None or note not in words_of(before).label_warnings():
            warn(note)


def _reduced(result: Result) -> tuple[Any, ...]:
    record = result._record
    parts = [_pickled(part) for part in (record.options.value_of("learner"), result._coder)]
    return _restore, (schema.write_record(record), *parts, refit_of(result))


def refit_of(result: Result) -> list[bytes] | None:
    if isinstance(result, EstimateResult):
        return encode_refit(result._words.analysis)
    return None


def _restore(
    tree: schema.Tree, learner: bytes, coder: bytes, refit: list[bytes] | None = None
) -> Result:
    """Pickles name this function."""
    record = schema.read_record(migrations.upgraded(tree), _unpickled(learner, "learner"))
    return result_of(record, _unpickled(coder, "formula"), refit)


def _pickled(part: Any) -> bytes:
    """A learner or a formula that cannot be pickled is left behind, so that the labels are not."""
    try:
        return pickle.dumps(part)
    except (pickle.PicklingError, AttributeError, TypeError):
        return pickle.dumps(None)


def _unpickled(part: bytes, what: str) -> Any:
    """An upgrade of another library may cost a part, and says so; it never costs a label."""
    try:
        return pickle.loads(part)
    except (AttributeError, ImportError, TypeError) as error:
        warn(f"The result's {what} could not be restored ({error}). Its labels are all there.")
        return None


SequentialTwoSampleResult = result_of  # Pickles of version 0.1 call this name on a record.
copyreg.pickle(TestResult, _reduced)
copyreg.pickle(EstimateResult, _reduced)
