"""Running a test to its end, such that no failure of the oracle loses a label."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from astats._core.ledger import FAILED, Ledger
from astats._core.options import Options
from astats._data.columns import name_of
from astats._data.labels import BLANK, UNKNOWN, read_label
from astats._data.sample import Sample
from astats._display.progress import Progress, progress_bar
from astats._engine.engine import Engine
from astats._errors import InputError, OracleError, OracleInterrupt, count, listing, show
from astats._results.record import Record
from astats._results.result import SequentialTwoSampleResult
from astats._types import Ints


class Oracle:
    """Buys labels. ``ask`` takes positions in the data; ``index`` is how its rows are named."""

    def __init__(self, ask: Callable[[Ints], Any], index: pd.Index) -> None:
        self._ask, self._index = ask, index
        self.answer: Any = None
        self.unread: dict[int, Any] = {}

    def buy(self, engine: Engine, sample: Sample, rows: list[int]) -> list[int]:
        positions = sample.pool.source[rows]
        self.answer = None
        self.answer = self._ask(positions)
        if isinstance(self.answer, Iterator):
            self._drain(engine, sample, rows)
        values = _in_order(self.answer, [self._index[positions], sample.ids[positions]])
        self.unread.update(zip(rows, values, strict=True))
        outcomes = self.read(sample, rows)
        if len(outcomes) < len(rows):
            engine.tell(outcomes)
            strays = [row for row in rows if row not in outcomes]
            low, high = map(show, sample.about.levels)
            raise OracleError(
                f"The oracle answered {listing(self.unread[row] for row in strays)} for the row "
                f"{listing(sample.ids_of(strays))}, where the label is {low} or {high}, or missing "
                "if the measurement failed. The answer is kept in the result's `unread`. If the "
                "label has other values, name them with `levels`."
            )
        return list(outcomes.values())

    def read(self, sample: Sample, rows: list[int]) -> dict[int, int]:
        """The outcomes of those answers that are understood; the others stay unread."""
        codes = {row: read_label(self.unread[row], sample.about.levels) for row in rows}
        outcomes = {row: FAILED if z == BLANK else z for row, z in codes.items() if z != UNKNOWN}
        for row in outcomes:
            del self.unread[row]
        return outcomes

    def _drain(self, engine: Engine, sample: Sample, rows: list[int]) -> None:
        """Answer by answer, so that a generator that fails leaves those it has given."""
        answers, self.answer = self.answer, []
        try:
            self.answer.extend(answers)
        except BaseException:
            given = dict(zip(rows, self.answer, strict=False))
            self.unread.update(given)
            engine.tell(self.read(sample, list(given)))
            raise


def _in_order(answer: Any, namings: list[pd.Index]) -> list[Any]:
    """One value a row. An answer that names its rows is matched by those names."""
    size = len(namings[0])
    if isinstance(answer, pd.DataFrame) and answer.shape[1] == 1:
        answer = answer.iloc[:, 0]
    named = isinstance(answer, Mapping | pd.Series)
    if isinstance(answer, set | frozenset | pd.DataFrame) or (answer is None and size > 1):
        raise OracleError(f"The oracle must return one label a row, not {type(answer).__name__}.")
    values = [v for _, v in answer.items()] if named else np.asarray(answer, object).ravel()
    if len(values) != size:
        raise OracleError(
            f"The oracle returned {count(len(values), 'label')} for {count(size, 'row')} "
            f"({listing(namings[1])}). Its answer is kept in the error's `answer`."
        )
    if not named:
        return list(values)
    keys = [name_of(key) for key, _ in answer.items()]
    orders = [[name_of(key) for key in naming] for naming in namings]
    if keys in orders:
        return list(values)
    for order in orders[::-1]:
        if sorted(order) == sorted(keys):
            return [values[keys.index(key)] for key in order]
    if isinstance(answer, pd.Series) and keys == [str(i) for i in range(size)]:
        return list(values)
    raise OracleError(
        f"The oracle was asked for the rows {listing(namings[1])}, but answered for "
        f"{listing(keys)}. Its answer is kept in the error's `answer`."
    )


def run_test(
    sample: Sample,
    options: Options,
    seed: int,
    source: Oracle | Ints,
    *,
    earlier: Record | None = None,
    coder: Any = None,
    progress: Progress | None = None,
) -> SequentialTwoSampleResult:
    """``source`` is an oracle, or a replay's labels. Only this function's closure sees those."""
    ledger = None if earlier is None else _resumed(earlier, sample, options)
    engine = Engine(sample.pool, options, seed, ledger)
    oracle = source if isinstance(source, Oracle) else None
    if oracle is not None and earlier is not None:
        oracle.unread = dict(earlier.unread)
        engine.tell(oracle.read(sample, list(oracle.unread)))
        if oracle.unread and not engine.ledger.bought() and earlier.sample.about == sample.about:
            raise InputError(
                f"The oracle's answers {listing(oracle.unread.values())} are still not "
                "understood. Name the label's two values with `levels`, the event last."
            )

    def result() -> SequentialTwoSampleResult:
        unread = {} if oracle is None else oracle.unread
        # A copy recounts the evidence, which an interrupt may have left half done.
        record = Record(sample, options, seed, engine.ledger.copy(), unread)
        if earlier is not None:
            record = replace(record, amendments=earlier.amendments)
        return SequentialTwoSampleResult(record, coder)

    def answer(rows: list[int]) -> list[int]:
        show_progress(engine.spent - len(rows))
        if isinstance(source, Oracle):
            return source.buy(engine, sample, rows)
        return list(source[rows].tolist())

    with progress_bar(min(options.budget, sample.pool.size), "label") as bar:
        show_progress = progress or bar
        try:
            engine.run(answer)
        except (Exception, KeyboardInterrupt, SystemExit) as cause:
            raise _with_result(cause, result(), oracle) from cause
    return result()


def _with_result(
    cause: BaseException, result: SequentialTwoSampleResult, oracle: Oracle | None
) -> BaseException:
    kept = (
        f"Nothing is lost: `error.result` holds the {count(result.n_labels, 'label')} bought (at "
        "a prompt, `sys.last_value.result`). Pass it as `resume` to go on."
    )
    error: OracleError | OracleInterrupt
    if isinstance(cause, KeyboardInterrupt):
        error = OracleInterrupt(f"The test was interrupted. {kept}")
    else:
        what = str(cause)
        if not isinstance(cause, OracleError):
            what = f"The test was stopped by {type(cause).__name__}: {what.rstrip('.')}."
        error = OracleError(f"{what} {kept}")
        error.answer = None if oracle is None else oracle.answer
    error.result = result
    return error


def earlier_record(resume: Any) -> Record | None:
    if resume is None:
        return None
    if not isinstance(resume, SequentialTwoSampleResult):
        raise InputError(
            f"`resume` must be a test's result, such as `error.result`, not {show(resume)}."
        )
    return resume._record


def _resumed(earlier: Record, sample: Sample, options: Options) -> Ledger:
    for name in ("alpha", "method"):
        if getattr(earlier.options, name) != getattr(options, name):
            raise InputError(
                f"`{name}` cannot change during a test: the result in `resume` has "
                f"{show(getattr(earlier.options, name))}. Pass the same again."
            )
    if not (sample.pool.same_as(earlier.sample.pool) and sample.ids.equals(earlier.sample.ids)):
        raise InputError(
            "`resume` comes from other data or another formula. Pass the same rows, in the same "
            "order, and do not copy the labels bought into the data: the result holds them."
        )
    labelled = any(z >= 0 for block in earlier.ledger.blocks for z in block.outcomes)
    before = earlier.sample.about.levels
    if labelled and [read_label(level, sample.about.levels) for level in before] != [0, 1]:
        raise InputError(f"`levels` cannot change during a test: they were {listing(before)}.")
    asked = earlier.ledger.bought() + len(earlier.ledger.waiting)
    if options.budget < asked:
        raise InputError(
            f"`budget` is the total, and the result in `resume` has already asked for {asked}."
        )
    return earlier.ledger.copy(options.stop_on_reject)
