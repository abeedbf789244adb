"""A study's state, from its entries; and the entries that a change may add to it."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from astats._core.blocks import FAILED, RULES, WAITING, Answer, Block, Status, answer_of
from astats._core.ledger import Ledger
from astats._data.sample import Sample
from astats._engine.options import Options
from astats._errors import InputError, listing, show
from astats._names import code
from astats._storage.record import Amendments, Record
from astats._storage.schema import Entry

_Value = TypeVar("_Value")


def replay(entries: list[Entry], sample: Sample, options: Options, seed: int) -> Record:
    """The study as its entries leave it, with what its summary must disclose."""
    budget = max([options.budget, *(e.value or 0 for e in entries if e.event == "extend")])
    corrections = _corrections(entries)
    uncorrected = [entry for entry in entries if entry.event != "correct"]
    amendments = Amendments(
        corrections,
        first_pvalue=_ledger(uncorrected, options).pvalue if corrections else None,
        first_budget=options.budget if budget != options.budget else None,
    )
    ledger = _ledger(entries, options)
    return Record(sample, replace(options, budget=budget), seed, ledger, {}, amendments)


def _ledger(entries: list[Entry], options: Options) -> Ledger:
    answers: dict[int | None, Answer] = {}
    asks: dict[int | None, list[Entry]] = {}
    for entry in entries:
        answers[entry.row] = _after(answers.get(entry.row, WAITING), entry)
        if entry.event == "ask":
            asks.setdefault(entry.block, []).append(entry)
    blocks = [
        Block(
            RULES[str(lines[0].rule)],
            _written(line.row for line in lines),
            [answers[line.row] for line in lines],
            _written(line.prob for line in lines) or None,
            _written(line.rate for line in lines) or None,
        )
        for lines in asks.values()
    ]
    withdrawn = _written(entry.row for entry in entries if entry.event == "withdraw")
    return Ledger(options.alpha, options.stop_on_reject, blocks, set(withdrawn))


def _written(values: Iterable[_Value | None]) -> list[_Value]:
    return [value for value in values if value is not None]


def _after(answer: Answer, entry: Entry) -> Answer:
    """What an entry makes of its row's answer. A label for a row given up is late."""
    if entry.event in ("label", "correct"):
        return answer_of(entry.value) if answer == WAITING else answer._replace(label=entry.value)
    return {"fail": FAILED, "withdraw": Answer(Status.WITHDRAWN)}.get(entry.event, answer)


def _corrections(entries: list[Entry]) -> list[dict[str, Any]]:
    labels: dict[int | None, int | None] = {}
    corrections = []
    for entry in entries:
        if entry.event == "correct":
            change = {"row": entry.row, "old": labels[entry.row], "new": entry.value}
            corrections.append({**change, "reason": entry.note, "time": entry.time})
        if entry.event in ("label", "correct"):
            labels[entry.row] = entry.value
    return corrections


def as_frame(stored: list[Entry], sample: Sample) -> pd.DataFrame:
    entries = pd.DataFrame(stored, columns=list(Entry._fields))
    rows, values = entries["row"].astype("Int64"), entries["value"].astype("Int64")
    ids = pd.Series(sample.ids_of(rows.fillna(0))).convert_dtypes()
    blocks = entries["block"].astype("Int64")
    table = {
        "entry": entries.index + 1,
        "time": pd.to_datetime(entries["time"], utc=True),
        "event": entries["event"].astype(str),
        "id": ids.where(rows.notna()),
        "block": blocks.groupby(rows, dropna=False).ffill(),
        "prob": entries["prob"].astype(float),
        "rate": entries["rate"].astype(float),
        "label": values.where(rows.notna()),
        "budget": values.where(rows.isna()),
        "reason": entries["note"].astype("string"),
    }
    return pd.DataFrame(table).drop(columns="rate" if sample.pool.rates is None else [])


def asking(block: Block, number: int) -> list[Entry]:
    blank = [None] * len(block.rows)
    written = zip(block.rows, block.probs or blank, block.rates or blank, strict=True)
    return [
        Entry("ask", row, number, prob, rate, rule=block.rule.name) for row, prob, rate in written
    ]


def _answers(ledger: Ledger) -> dict[int, Answer]:
    return {r: a for block in ledger.blocks for r, a in zip(block.rows, block.answers, strict=True)}


def _refuse(record: Record, faults: dict[str, list[int]]) -> None:
    lines = [
        fault.format(listing(record.sample.ids_of(sorted(set(rows))), 20))
        for fault, rows in faults.items()
        if rows
    ]
    if lines:
        raise InputError(" ".join([*lines, "Nothing was recorded."]))


def telling(record: Record, answers: list[tuple[int, Answer]]) -> list[Entry]:
    known, new = _answers(record.ledger), dict(answers)

    def contradicts(old: Answer, answer: Answer) -> bool:
        repeats_failure = answer == FAILED and old.status is not Status.LABELLED
        return old.label not in (None, answer.label) and not repeats_failure

    different = (
        f"A different label is already recorded for {{}}; {code('study.correct()')} changes one."
    )
    _refuse(
        record,
        {
            "The study has not asked for {}.": [row for row in new if row not in known],
            "There are two different answers for {}.": [r for r, a in answers if new[r] != a],
            different: [r for r, a in new.items() if contradicts(known.get(r, WAITING), a)],
        },
    )
    return [
        Entry("fail", row) if answer == FAILED else Entry("label", row, value=answer.label)
        for row, answer in new.items()
        if known[row] == WAITING or (answer != FAILED and known[row].label is None)
    ]


def correcting(record: Record, row: int, label: int, reason: object) -> list[Entry]:
    if not isinstance(reason, str) or not reason.strip():
        raise InputError(f"`reason` must say in words why the label changes, not {show(reason)}.")
    old = _answers(record.ledger).get(row, WAITING).label
    fault = f"{{}} has no label to correct; {code('study.tell()')} records one."
    _refuse(record, {fault: [row] * (old is None)})
    return [] if old == label else [Entry("correct", row, value=label, note=reason)]


def withdrawing(record: Record, rows: list[int]) -> list[Entry]:
    known = _answers(record.ledger)
    new = [row for row in dict.fromkeys(rows) if row not in record.ledger.withdrawn]
    fault = "Cannot withdraw {}: taking out answers that are known would bias the evidence."
    _refuse(record, {fault: [row for row in new if known.get(row, WAITING) != WAITING]})
    return [Entry("withdraw", row) for row in new]


def extending(record: Record, total: int) -> list[Entry]:
    if total < record.options.budget:
        raise InputError(
            f"`total` is the new budget in all, so it cannot be below the present "
            f"{record.options.budget}; it is {total}."
        )
    if record.ledger.decision:
        raise InputError("The study has stopped, as it rejected the null: it needs no more labels.")
    return [] if total == record.options.budget else [Entry("extend", value=total)]
