"""A study's state, from its entries; and the entries that a change may add to it."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from astats._core.ledger import FAILED, PENDING, WITHDRAWN, Block, Ledger
from astats._core.options import Options
from astats._data.sample import Sample
from astats._errors import InputError, listing, show
from astats._results.record import Amendments, Record
from astats._study.store import Entry

_GIVEN_UP = {"fail": FAILED, "withdraw": WITHDRAWN}


def _ledger(entries: Iterable[Entry], rule: str, options: Options) -> Ledger:
    blocks: dict[int | None, Block] = {}
    places: dict[int, tuple[Block, int]] = {}
    late: dict[int, int] = {}
    withdrawn: set[int] = set()
    for event, row, number, prob, rate, value, *_ in entries:
        if row is None:
            continue
        if event == "ask":
            empty = Block([], None if prob is None else [], [], None if rate is None else [])
            block = blocks.setdefault(number, empty)
            places[row] = block, len(block.rows)
            block.rows.append(row)
            block.outcomes.append(PENDING)
            for values, written in ((block.probs, prob), (block.rates, rate)):
                if values is not None and written is not None:
                    values.append(written)
        if event == "withdraw":
            withdrawn.add(row)
        if event != "ask" and row in places:
            block, place = places[row]
            if value is None:
                block.outcomes[place] = _GIVEN_UP[event]
            elif block.outcomes[place] in _GIVEN_UP.values():
                late[row] = value
            else:
                block.outcomes[place] = value
    return Ledger(
        rule, options.alpha, options.stop_on_reject, list(blocks.values()), late, withdrawn
    )


def replay(entries: list[Entry], sample: Sample, options: Options, seed: int, rule: str) -> Record:
    budget, corrections = options.budget, []
    labels: dict[int | None, int | None] = {}
    for entry in entries:
        if entry.event == "extend" and entry.value:
            budget = entry.value
        if entry.event == "correct":
            change = {"row": entry.row, "old": labels[entry.row], "new": entry.value}
            corrections.append({**change, "reason": entry.note, "time": entry.time})
        if entry.event in ("label", "correct"):
            labels[entry.row] = entry.value
    first = (entry for entry in entries if entry.event != "correct")
    amendments = Amendments(
        corrections,
        first_pvalue=_ledger(first, rule, options).pvalue if corrections else None,
        first_budget=options.budget if budget != options.budget else None,
    )
    ledger = _ledger(entries, rule, options)
    return Record(sample, replace(options, budget=budget), seed, ledger, {}, amendments)


def as_frame(stored: list[Entry], sample: Sample, rule: str) -> pd.DataFrame:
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
    return pd.DataFrame(table).drop(columns=[] if rule == "known" else "rate")


def asking(block: Block, number: int) -> list[Entry]:
    blank = [None] * len(block.rows)
    written = zip(block.rows, block.probs or blank, block.rates or blank, strict=True)
    return [Entry("ask", row, number, prob, rate) for row, prob, rate in written]


def _outcomes(ledger: Ledger) -> dict[int, int]:
    """Of every row asked for; a late label stands in for its row's failure."""
    asked = {
        r: z for block in ledger.blocks for r, z in zip(block.rows, block.outcomes, strict=True)
    }
    return asked | ledger.late


def _refuse(record: Record, faults: dict[str, list[int]]) -> None:
    lines = [
        fault.format(listing(record.sample.ids_of(sorted(set(rows))), 20))
        for fault, rows in faults.items()
        if rows
    ]
    if lines:
        raise InputError(" ".join([*lines, "Nothing was recorded."]))


def telling(record: Record, answers: list[tuple[int, int]]) -> list[Entry]:
    """``answers`` are rows with their label, or FAILED."""
    known, new = _outcomes(record.ledger), dict(answers)
    ledger = record.ledger
    _refuse(
        record,
        {
            "The study has not asked for {}.": [row for row in new if row not in known],
            "There are two different answers for {}.": [r for r, z in answers if new[r] != z],
            "A different label is already recorded for {}; `study.correct()` changes one.": [
                row
                for row, z in new.items()
                if known.get(row, PENDING) >= 0
                and known[row] != z
                and not (z == FAILED and row in ledger.late)
            ],
        },
    )
    return [
        Entry("label", row, value=z) if z >= 0 else Entry("fail", row)
        for row, z in new.items()
        if known[row] == PENDING or (z >= 0 and known[row] < 0)
    ]


def correcting(record: Record, row: int, label: int, reason: object) -> list[Entry]:
    if not isinstance(reason, str) or not reason.strip():
        raise InputError(f"`reason` must say in words why the label changes, not {show(reason)}.")
    old = _outcomes(record.ledger).get(row, PENDING)
    _refuse(record, {"{} has no label to correct; `study.tell()` records one.": [row] * (old < 0)})
    return [] if old == label else [Entry("correct", row, value=label, note=reason)]


def withdrawing(record: Record, rows: list[int]) -> list[Entry]:
    known = _outcomes(record.ledger)
    new = [row for row in dict.fromkeys(rows) if row not in record.ledger.withdrawn]
    fault = "Cannot withdraw {}: taking out answers that are known would bias the evidence."
    _refuse(record, {fault: [row for row in new if known.get(row, PENDING) != PENDING]})
    return [Entry("withdraw", row) for row in new]


def extending(record: Record, total: int) -> list[Entry]:
    if total < record.options.budget:
        raise InputError(
            f"`total` is the new budget in all, so it cannot be below the present "
            f"{record.options.budget}; it is {total}."
        )
    if record.ledger.stopped:
        raise InputError("The study has stopped, as it rejected the null: it needs no more labels.")
    return [] if total == record.options.budget else [Entry("extend", value=total)]
