"""The answers that come back from a laboratory."""

import statistics
from collections.abc import Callable
from typing import Any

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.names import code, setting
from astats._base.wording import listing, show
from astats._core.blocks import FAILED, Answer
from astats._inputs.values import text
from astats._inputs.values.label_types import Binary, LabelType
from astats._inputs.values.threshold import number_advice, read_number
from astats._storage.record import Record
from astats._study.lines import RECODE, Lines

_COMBINING: dict[str, Callable[[list[float]], float]] = {
    "mean": statistics.fmean,
    "median": statistics.median,
}


def says_failed(value: Any, reader: LabelType) -> bool:
    return reader.read(value) is None and text.fold(str(value)) == "failed"


def by_row(
    record: Record, name: str, lines: Lines, failed: list[Any], *, from_file: bool
) -> list[tuple[int, Answer]]:
    """By row. A remark such as "haemolysed" is understood in the rows that are ``failed``."""
    asked = {row for block in record.ledger.blocks for row in block.rows}
    rows = record.sample.find(
        [id for id, _ in lines] + failed,
        could_be=asked.__contains__ if from_file else None,
        advice=" If it is a control well, put it in `ignore`. Nothing was recorded.",
    )
    reader, failures = record.sample.codebook.by_variable[name].reader, rows[len(lines) :]
    found, strays = [(row, FAILED) for row in failures], []
    for row, (id, value) in zip(rows, lines, strict=False):
        answer = reader.read(value)
        if answer is None and row not in failures and not says_failed(value, reader):
            strays.append((value, id))
        found.append((row, answer or FAILED))
    if strays:
        shown = ", ".join(f"{show(value)} for {show(id)}" for value, id in strays[:10])
        if record.sample.codebook.panel:
            shown += f", in {show(name)}"
        percents = number_advice(value for value, _ in strays)
        raise InputError(
            f"{reader.expected}, but the answers have {shown}.{percents} If a word stands for a "
            f"result, say which with `recode`, as in {code(RECODE)}. Leave a cell blank if it is "
            "not back yet. Only if there is no result at all, give its id in `failed`. Nothing was "
            f"recorded. {reader.advice}".strip()
        )
    return found[len(failures) :] + found[: len(failures)]


def combined(
    record: Record, name: str, found: list[tuple[int, Answer]], how: Any
) -> dict[int, list[Answer]]:
    """By row: its answer, and after that any replicates that it was made of."""
    combine = None
    if how is not None:
        combine = _COMBINING[check.choice("replicates", how, _COMBINING)]
    reader = record.sample.codebook.by_variable[name].reader
    wells = dict[int, list[Answer]]()
    faults = []
    for row, answer in found:
        wells.setdefault(row, []).append(answer)
    for row, own in wells.items():
        if len(set(own)) == 1:
            del own[1:]
            continue
        texts = [
            a.measured or ("failed" if a.label is None else reader.shown(a.label)) for a in own
        ]
        numbers = [number[1] for number in map(read_number, texts) if number and not number[0]]
        plain = reader.measured and len(numbers) == len(own)
        agree = len({a.label for a in own}) == 1
        if FAILED in own and len(set(own)) == 2:
            remedy = "Take its id out of `failed`, or leave its result blank."
            if record.sample.codebook.panel:
                remedy += f" If one assay failed alone, give `failed` as {code('{variable: ids}')}."
            raise InputError(
                f"{listing(record.sample.ids_of([row]))} has a result, and is also given as "
                f"failed. {remedy} Nothing was recorded."
            )
        if plain and (combine or agree):
            own.insert(
                0, reader.read(float(f"{(combine or statistics.fmean)(numbers):.15g}")) or FAILED
            )
        elif agree and isinstance(reader, Binary):
            own.insert(0, min(own, key=lambda answer: answer.measured or "~"))
        else:
            faults.append(f"{listing(record.sample.ids_of([row]))} ({', '.join(texts)})")
    if faults:
        remedy = "Give"
        if reader.measured and not combine:
            remedy = (
                f"Combine plain numbers with {setting('replicates', 'mean')} or "
                f"{setting('replicates', 'median')}, or give"
            )
        raise InputError(
            f"There are two different answers for {'; '.join(faults[:20])}. "
            f"{remedy} one for each id. Nothing was recorded."
        )
    return wells
