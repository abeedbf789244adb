"""Running a test or an estimate to its end, such that no failure of the oracle loses a label."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from astats._api.oracle import Oracle
from astats._base.errors import InputError, OracleError, OracleInterrupt
from astats._base.names import code
from astats._base.wording import count, listing, show
from astats._core.blocks import FAILED, Answer, Block, Status, answer_of
from astats._display.progress import Progress, progress_bar
from astats._engine.designs import NAMES, design_of
from astats._engine.designs.weighted.options import WeightedOptions
from astats._engine.engine import Engine
from astats._engine.options import Options, PoolOptions
from astats._inputs.sample import Sample
from astats._inputs.values.label_types import Binary, Labels, LabelType
from astats._inputs.values.panel import Panel, PanelLabels
from astats._results.base import Result, record_of
from astats._results.result import result_of, warn_of_labels
from astats._storage.record import Record

_Options = TypeVar("_Options", bound=Options)
_Known = TypeVar("_Known", bound=Labels | PanelLabels)


def run(
    sample: Sample,
    options: Options,
    seed: int,
    source: Oracle | Labels | PanelLabels,
    *,
    earlier: Record | None = None,
    coder: Any = None,
    progress: Progress | None = None,
) -> Result:
    """``source`` is an oracle, or a replay's labels. Only this function's closure sees those."""
    ledger, design = None, design_of(options)
    if earlier is not None:
        blocks = _resumed(earlier, sample, options)
        sample = replace(sample, pool=design.resumed_pool(earlier.sample.pool, sample.pool))
        ledger = design.restored(
            sample.pool, blocks, earlier.ledger.withdrawn, earlier.ledger.figures()
        )
    engine = Engine(sample.pool, options, seed, ledger)
    oracle = None
    if isinstance(source, Oracle):
        oracle = source
    if oracle is not None and earlier is not None:
        oracle.received = dict(earlier.unread)
        engine.tell(oracle.understood())
        if (
            oracle.received
            and not engine.ledger.bought()
            and earlier.sample.codebook == sample.codebook
        ):
            raise InputError(
                f"The oracle's answers {listing(oracle.received.values())} are still not "
                "understood. Name the label's two values with `levels`, the event last, or set "
                "`label_type`."
            )

    def result() -> Result:
        # A copy recounts the evidence, which an interrupt may have left half done.
        blocks, withdrawn = engine.ledger.copies(), engine.ledger.withdrawn
        recounted = design.restored(sample.pool, blocks, withdrawn, engine.ledger.known_figures)
        final, unread = Engine(sample.pool, options, seed, recounted), {}
        understood = {}
        if oracle is not None:
            understood, unread = oracle.understood(), oracle.received
        # If betting is what failed, the block keeps its labels, and `resume` scores it.
        with suppress(Exception, KeyboardInterrupt):
            final.tell(understood)
        record = Record(sample, options, seed, final.ledger, unread)
        if earlier is not None:
            record = replace(record, amendments=earlier.amendments)
        return result_of(record, coder)

    def buy(rows: list[int]) -> list[Answer]:
        show_progress(engine.spent - len(rows))
        if isinstance(source, Oracle):
            return source.buy(rows)
        return source.answers(rows)

    with progress_bar(min(options.budget, sample.pool.size), "label") as bar:
        show_progress = progress or bar
        try:
            engine.run(buy)
        except (Exception, KeyboardInterrupt, SystemExit) as cause:
            raise _with_result(cause, result(), oracle) from cause
    warn_of_labels(None, record_of(found := result()))
    return found


def _with_result(cause: BaseException, result: Result, oracle: Oracle | None) -> BaseException:
    kept = (
        f"Nothing is lost: {code('error.result')} holds the {count(result.n_labels, 'label')} "
        f"bought (at a prompt, {code('sys.last_value.result')}). Pass it as `resume` to go on."
    )
    error: OracleError | OracleInterrupt
    noun = record_of(result).options.noun
    if isinstance(cause, KeyboardInterrupt):
        error = OracleInterrupt(f"The {noun} was interrupted. {kept}")
    else:
        what = str(cause)
        if not isinstance(cause, OracleError):
            culprit = getattr(cause, "culprit", type(cause).__name__)
            what = f"The {noun} was stopped by {culprit}: {what.rstrip('.')}."
        error = OracleError(f"{what} {kept}")
        if oracle is not None:
            error.answer = oracle.answer
    error.result = result
    return error


def earlier_record(resume: Any) -> Record | None:
    if resume is None:
        return None
    if not isinstance(resume, Result):
        raise InputError(
            f"`resume` must be a result, such as {code('error.result')}, not {show(resume)}."
        )
    return record_of(resume)


def _resumed(earlier: Record, sample: Sample, options: Options) -> list[Block]:
    _check_fixed(earlier.options, options)
    if (old := earlier.sample.codebook.adjust) != sample.codebook.adjust:
        raise InputError(
            f"`{options.second_formula}` cannot change during a study: the result in `resume` has "
            f"{listing(old) or 'none'}. Pass the same again."
        )
    if not (_is_same_pool(earlier.sample, sample) and sample.ids.equals(earlier.sample.ids)):
        raise InputError(
            "`resume` comes from other data or another formula. Pass the same rows, in the same "
            "order, and do not copy the labels bought into the data: the result holds them."
        )
    if (cut := earlier.sample.codebook.threshold) and cut != sample.codebook.threshold:
        raise InputError(
            f"The threshold cannot change during a study: the result in `resume` has "
            f"{earlier.sample.codebook.label}. Pass the same again."
        )
    design_of(options).check_resumed(earlier.options)
    if options.budget != earlier.options.budget:
        earlier.design.check_extension(earlier.ledger)
    asked = earlier.ledger.bought() + len(earlier.ledger.waiting)
    if options.budget < asked:
        raise InputError(
            f"`budget` is the total, and the result in `resume` has already asked for {asked}."
        )
    blocks = earlier.ledger.copies()
    was, now = earlier.sample.codebook, sample.codebook
    retyped = (was.label_type, was.form, was.panel) != (now.label_type, now.form, now.panel)
    if retyped or (now.threshold and was.label != now.label):
        _reread(blocks, was.reader, now.reader)
        if was.label_type != now.label_type:
            blocks = design_of(options).retyped(blocks)
    elif isinstance(now.reader, Binary):
        _recode(blocks, earlier.sample, now.reader)
    elif was.levels != now.levels:
        _reread(blocks, was.reader, now.reader)
    return blocks


def _is_same_pool(earlier: Sample, now: Sample) -> bool:
    """An estimate has more columns once a class is added to `levels`."""
    was, new = (
        [book.levels for book in own.codebook.by_variable.values()] for own in (earlier, now)
    )
    if now.pool.model and list(map(len, was)) != list(map(len, new)):
        coded = {name: getattr(earlier.pool, name) for name in ("features", "visits", "proxies")}
        return earlier.codebook.formula == now.codebook.formula and replace(
            now.pool, **coded
        ).same_as(earlier.pool)
    return now.pool.same_as(earlier.pool)


def _recode(blocks: list[Block], earlier: Sample, new: Binary) -> None:
    """Labels of 1 and 2 pass for 0 and 1 until the first 2, and must then be read anew.

    While all labels are alike they are no evidence under either coding, so that is safe.
    """
    old = earlier.codebook.levels
    codes = [(replace(new, threshold=None).read(level) or FAILED).label for level in old]
    seen = {label for block in blocks for label in block.labels}
    if codes == [0, 1] or not seen:
        return
    if len(seen) > 1 or earlier.pool.rates is not None or (label := codes[int(seen.pop())]) is None:
        raise InputError(f"`levels` cannot change during a study: they were {listing(old)}.")
    for block in blocks:
        for place, answer in enumerate(block.answers):
            if answer.status is Status.LABELLED:
                block.answers[place] = answer_of(label)


def _reread(blocks: list[Block], was: LabelType, now: LabelType) -> None:
    """Numbers of 0 and 1 passed for labels until the formula got its threshold, or its type."""
    for block in blocks:
        block.answers[:] = (_read_anew(answer, was, now) for answer in block.answers)


def _read_anew(answer: Answer, was: LabelType, now: LabelType) -> Answer:
    if isinstance(was, Panel) and isinstance(now, Panel):
        parts = map(_read_anew, answer.parts, was.readers.values(), now.readers.values())
        return answer._replace(parts=tuple(parts))
    if answer.label is None:
        return answer
    value = answer.measured or was.given(answer.label)
    if (new := now.read(value)) is None:
        raise InputError(f"{now.expected}, but the result in `resume` has {show(value)}.")
    return new._replace(status=answer.status)


def _check_fixed(earlier: Options, options: Options) -> None:
    fixed = {*earlier.fixed_names(), *options.fixed_names()}
    if earlier.label_type != options.label_type:  # The effect follows the type.
        fixed.discard("effect")
    # These three settle the design, so they explain any other difference.
    for name in dict.fromkeys(["costly", "spending", "design", *NAMES]):
        if name in (*fixed, "design") and (old := earlier.value_of(name)) != options.value_of(name):
            raise InputError(
                f"`{name}` cannot change during a study: the result in `resume` has "
                f"{show(old)}. Pass the same again."
            )


def source_of(
    oracle: Callable[[pd.DataFrame], Any] | None, frame: pd.DataFrame, sample: Sample, known: _Known
) -> Oracle | _Known:
    """A user's function of a frame's rows, as an oracle; or with none, the labels to replay."""
    if oracle is None:
        return known
    if frame.index.is_unique:
        index = frame.index
    else:
        index = pd.RangeIndex(len(frame))
    return Oracle(lambda rows: oracle(frame.take(rows).set_axis(index[rows])), index, sample)


def check_oracle(oracle: Any) -> None:
    if oracle is not None and not callable(oracle):
        raise InputError(f"`oracle` must be a function of a frame of rows, not {show(oracle)}.")


def as_before(
    options: _Options, given: PoolOptions, earlier: Record | None
) -> tuple[_Options, PoolOptions]:
    """With the label's type and levels of the result to go on from, unless they are given anew."""
    if earlier is None:
        return options, given
    codebook = earlier.sample.codebook
    if codebook.panel and isinstance(options, WeightedOptions):
        books = codebook.by_variable
        if options.variables == sorted(books):
            levels = {name: book.levels or None for name, book in books.items()}
            if options.label_type is None:
                options = replace(
                    options, label_type={name: book.label_type for name, book in books.items()}
                )
                given = replace(given, levels=levels | dict(given.levels or {}))
        return options, given
    if options.label_type is None and codebook.label_type != Binary.name:
        options = replace(options, label_type=codebook.label_type)
    if given.levels is None and options.label_type in (None, codebook.label_type):
        given = replace(given, levels=codebook.levels or None)
    return options, given
