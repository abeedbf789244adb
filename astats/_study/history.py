"""A study's state, from its entries."""

import json
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from astats._core.blocks import FAILED, WAITING, Answer, Block, Rule, Status, joined
from astats._core.ledgers import Ledger
from astats._engine.designs import design_of
from astats._engine.designs.spending import SpendingOptions
from astats._engine.options import Options, TestOptions
from astats._inputs.sample import Codebook, Sample
from astats._inputs.values.label_types import Nominal, Numeric
from astats._inputs.values.panel import Panel
from astats._inputs.values.threshold import measured_columns
from astats._storage.record import Amendments, Record
from astats._storage.schema import Entry

_Value = TypeVar("_Value")
# "correct" changes a label, "mend" makes a failure a label, and "void" makes a label a failure.
_AMENDING = ("correct", "mend", "void")


def replay(entries: list[Entry], sample: Sample, options: Options, seed: int) -> Record:
    """The study as its entries leave it, with what its summary must disclose."""
    budget = max([options.budget, *(int(e.value or 0) for e in entries if e.event == "extend")])
    if isinstance(options, TestOptions) and any(entry.event == "continue" for entry in entries):
        options = replace(options, stop_on_reject=False)
    if isinstance(options, SpendingOptions) and any(entry.event == "persist" for entry in entries):
        options = replace(options, futility=None)
    amendments = Amendments(_corrections(entries), late_withdrawals=_late_withdrawals(entries))
    if amendments.corrections:
        first = _ledger(_first_answers(entries), sample, options)
        amendments = replace(amendments, first_pvalue=first.pvalue, first_focus=first.focus)
    if budget != options.budget:
        amendments = replace(amendments, first_budget=options.budget)
    ledger = _ledger(entries, sample, options)
    return Record(sample, replace(options, budget=budget), seed, ledger, {}, amendments)


def _late_withdrawals(entries: list[Entry]) -> list[list[int]]:
    """Each row that was withdrawn, with the last block that had a label by then."""
    blocks, latest, found = {e.row: e.block or 0 for e in entries if e.event == "ask"}, 0, []
    for entry in entries:
        if entry.event == "label":
            latest = max(latest, blocks[entry.row])
        elif entry.event == "withdraw" and latest and entry.row is not None:
            found.append([entry.row, latest])
    return found


def _first_answers(entries: list[Entry]) -> list[Entry]:
    """Without amendments, and without the labels told after a row had its answer."""
    answers = [e for e in reversed(entries) if e.event in ("label", "fail", "withdraw")]
    first = {(e.row, e.variable): e for e in answers}
    later = ("label", *_AMENDING)
    return [e for e in entries if e.event not in later or first.get((e.row, e.variable)) is e]


def stored_figures(entries: list[Entry]) -> dict[str, Any]:
    trees = (json.loads(str(entry.note)) for entry in entries if entry.event == "figures")
    return {key: tree for own in trees for key, tree in own.items()}


def _answers(entries: list[Entry], codebook: Codebook) -> dict[int | None, Answer]:
    """By row. An entry that names no variable speaks for all."""
    names, parts = list(codebook.by_variable), dict[int | None, list[Answer]]()
    for entry in entries:
        own = parts.setdefault(entry.row, [WAITING] * len(names))
        for j, name in enumerate(names):
            if entry.variable in (None, name):
                own[j] = _after(own[j], entry)
    return {row: joined(own, len(names) - codebook.n_recorded_only) for row, own in parts.items()}


def _ledger(entries: list[Entry], sample: Sample, options: Options) -> Ledger:
    answers = _answers(entries, sample.codebook)
    asks: dict[int | None, list[Entry]] = {}
    for entry in entries:
        if entry.event == "ask":
            asks.setdefault(entry.block, []).append(entry)
    bets = {entry.row: entry for entry in entries if entry.event == "bet"}
    blocks = [
        _block([bets.get(e.row, e) for e in lines], lines[0].rule, answers)
        for lines in asks.values()
    ]
    for entry in entries:
        if entry.event == "facts":
            blocks[(entry.block or 0) - 1].facts = json.loads(str(entry.note))
    withdrawn = _written(e.row for e in entries if e.event == "withdraw")
    return design_of(options).restored(sample.pool, blocks, withdrawn, stored_figures(entries))


def _block(lines: list[Entry], rule: str | None, answers: dict[int | None, Answer]) -> Block:
    """From each row's bet, or until that is written, its ask."""
    places: dict[int, list[int]] = {}
    for place, line in enumerate(lines):
        if line.pair is not None:
            places.setdefault(line.pair, []).append(place)
    pairs = [places[number] for number in sorted(places)]
    return Block(
        Rule(str(rule)),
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
    if entry.event in ("label", "correct", "mend"):
        if answer == WAITING or entry.event == "mend":
            status = Status.LABELLED
        else:
            status = answer.status
        return Answer(status, entry.value, entry.measured)
    others = {"fail": FAILED, "void": FAILED, "withdraw": Answer(Status.WITHDRAWN)}
    return others.get(entry.event, answer)


def _corrections(entries: list[Entry]) -> list[dict[str, Any]]:
    """``old`` and ``new`` are None for a failure."""
    labels: dict[tuple[int | None, str | None], float | None] = {}
    corrections = []
    for entry in entries:
        if entry.event in _AMENDING:
            if entry.event == "mend":
                old = None
            else:
                old = labels[entry.row, entry.variable]
            change: dict[str, Any] = {"row": entry.row, "old": old, "new": entry.value}
            if entry.variable:
                change["variable"] = entry.variable
            corrections.append({**change, "reason": entry.note, "time": entry.time})
        if entry.event in ("label", *_AMENDING):
            labels[entry.row, entry.variable] = entry.value
    return corrections


def _classes(entries: list[Entry], codebook: Codebook) -> pd.Series:
    """By entry, the name of a nominal label."""
    names: list[str | None] = []
    for entry in entries:
        book = codebook.by_variable.get(entry.variable or "", codebook)
        if book.label_type == Nominal.name and entry.row is not None and entry.value is not None:
            names.append(book.reader.shown(entry.value))
        else:
            names.append(None)
    return pd.Series(names, dtype="string")


def ledger_table(stored: list[Entry], sample: Sample) -> pd.DataFrame:
    entries = pd.DataFrame(stored, columns=list(Entry._fields))
    numeric = sample.codebook.label_type in (Numeric.name, Panel.name)
    rows = entries["row"].astype("Int64")
    values = entries["value"].astype("Float64" if numeric else "Int64")
    ids = pd.Series(sample.ids_of(rows.fillna(0))).convert_dtypes()
    blocks, adding = entries["block"].astype("Int64"), entries["event"] == "add"
    table = {
        "entry": entries.index + 1,
        "time": pd.to_datetime(entries["time"], utc=True),
        "event": entries["event"].astype(str).replace("mend", "correct"),
        "id": ids.where(rows.notna()),
        "block": blocks.fillna(blocks.groupby(rows).ffill()),
        "prob": entries["prob"].astype(float),
        "rate": entries["rate"].astype(float),
        "label": values.where(rows.notna()),
        "budget": values.where(entries["event"] == "extend"),
        "reason": entries["note"]
        .astype("string")
        .mask(entries["event"].isin(["add", "facts", "figures"])),
    }
    if sample.codebook.panel:
        table["variable"] = entries["variable"].astype("string")
    if any(book.label_type == Nominal.name for book in sample.codebook.by_variable.values()):
        table["class"] = _classes(stored, sample.codebook)
    if adding.any():
        table["added"] = values.where(adding)
    table |= measured_columns(entries["measured"])
    if entries["pair"].notna().any():
        table["pair"] = entries["pair"].astype("Int64").groupby(rows, dropna=False).ffill()
        table["bet"] = entries["bet"].astype(float)
    if sample.pool.strata is not None:
        table["stratum"] = pd.Series(sample.strata_of(rows.fillna(0)), dtype=str).where(
            rows.notna()
        )
    if sample.pool.rates is None:
        del table["rate"]
    return pd.DataFrame(table)
