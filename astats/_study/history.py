"""A study's state, from its entries; and the entries that a change may add to it."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from astats._core.blocks import FAILED, RULES, WAITING, Answer, Block, Status, answer_of
from astats._core.ledger import Ledger, Stop
from astats._core.pool import Pool
from astats._data.sample import Sample
from astats._engine.engine import Engine
from astats._engine.options import Options
from astats._errors import InputError, listing, show
from astats._names import code, setting
from astats._storage.record import Amendments, Record
from astats._storage.schema import Entry

_Value = TypeVar("_Value")


def replay(entries: list[Entry], sample: Sample, options: Options, seed: int) -> Record:
    """The study as its entries leave it, with what its summary must disclose."""
    budget = max([options.budget, *(e.value or 0 for e in entries if e.event == "extend")])
    if any(entry.event == "continue" for entry in entries):
        options = replace(options, stop_on_reject=False)
    corrections = _corrections(entries)
    uncorrected = [entry for entry in entries if entry.event != "correct"]
    amendments = Amendments(
        corrections,
        first_pvalue=_ledger(uncorrected, sample.pool, options).pvalue if corrections else None,
        first_budget=options.budget if budget != options.budget else None,
    )
    ledger = _ledger(entries, sample.pool, options)
    return Record(sample, replace(options, budget=budget), seed, ledger, {}, amendments)


def _ledger(entries: list[Entry], pool: Pool, options: Options) -> Ledger:
    answers: dict[int | None, Answer] = {}
    asks: dict[int | None, list[Entry]] = {}
    for entry in entries:
        answers[entry.row] = _after(answers.get(entry.row, WAITING), entry)
        if entry.event == "ask":
            asks.setdefault(entry.block, []).append(entry)
    bets = {entry.row: entry for entry in entries if entry.event == "bet"}
    blocks = [
        _block([bets.get(e.row, e) for e in lines], lines[0].rule, answers)
        for lines in asks.values()
    ]
    return options.ledger(pool, blocks, _written(e.row for e in entries if e.event == "withdraw"))


def _block(lines: list[Entry], rule: str | None, answers: dict[int | None, Answer]) -> Block:
    """From each row's bet, or until that is written, its ask."""
    places: dict[int, list[int]] = {}
    for place, line in enumerate(lines):
        if line.pair is not None:
            places.setdefault(line.pair, []).append(place)
    pairs = [places[number] for number in sorted(places)]
    return Block(
        RULES[str(rule)],
        _written(line.row for line in lines),
        [answers[line.row] for line in lines],
        _written(line.prob for line in lines) or None,
        _written(line.rate for line in lines) or None,
        pairs or None,
        _written(lines[first].bet for first, _ in pairs) or None,
    )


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
    if entries["pair"].notna().any():
        table["pair"] = entries["pair"].astype("Int64").groupby(rows, dropna=False).ffill()
        table["bet"] = entries["bet"].astype(float)
    if sample.pool.strata is not None:
        table["stratum"] = pd.Series(sample.strata_of(rows.fillna(0)), dtype=str).where(
            rows.notna()
        )
    return pd.DataFrame(table).drop(columns="rate" if sample.pool.rates is None else [])


def asking(ledger: Ledger) -> list[Entry]:
    """The entries of the last block."""
    number, block = len(ledger.blocks), ledger.blocks[-1]
    blank, pairs = [None] * len(block.rows), block.by_row(ledger.first_pairs()[-1])
    probs = blank if block.pairs else block.probs or blank
    asks = [
        Entry("ask", row, number, prob, rate, rule=block.rule.name, pair=pair)
        for row, prob, rate, (pair, _) in zip(
            block.rows, probs, block.rates or blank, pairs, strict=True
        )
    ]
    return asks + (_bets(ledger, [number - 1]) if block.bets else [])


def betting(record: Record) -> list[Entry]:
    """The bets on the blocks whose turn has come. Once written, they never change."""
    ledger = record.ledger
    lacking = [i for i, block in enumerate(ledger.blocks) if block.lacks_bets]
    if lacking:
        Engine(record.sample.pool, record.options, record.seed, ledger).tell({})
    return _bets(ledger, [i for i in lacking if ledger.blocks[i].bets])


def _bets(ledger: Ledger, blocks: list[int]) -> list[Entry]:
    entries, first = [], ledger.first_pairs()
    for i in blocks:
        block = ledger.blocks[i]
        lines = zip(block.rows, block.probs or [], block.by_row(first[i]), strict=True)
        entries += [
            Entry("bet", row, i + 1, p, pair=pair, bet=bet) for row, p, (pair, bet) in lines
        ]
    return entries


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


def extending(record: Record, total: int, stop_on_reject: bool | None) -> list[Entry]:
    if total < record.options.budget:
        raise InputError(
            f"`total` is the new budget in all, so it cannot be below the present "
            f"{record.options.budget}; it is {total}."
        )
    if stop_on_reject and not record.options.stop_on_reject:
        raise InputError(
            "`stop_on_reject` cannot be switched on during a study. Simply stop asking."
        )
    going_on = stop_on_reject is False and record.options.stop_on_reject
    if record.ledger.decision is Stop.MARGIN:
        raise InputError("The study has stopped, as the effect is within the margin.")
    if record.ledger.decision and not going_on:
        raise InputError(
            "The study has stopped, as it rejected the null: it needs no more labels. To go on "
            f"all the same, add {setting('stop_on_reject', False)}."
        )
    extension = [Entry("extend", value=total)] * (total != record.options.budget)
    return extension + [Entry("continue")] * going_on
