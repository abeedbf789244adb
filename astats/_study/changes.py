"""The entries that each change adds to a study's ledger, and when it is refused."""

import json
from collections.abc import Sequence

from astats._base.errors import InputError, warn
from astats._base.names import code, setting
from astats._base.wording import listing, show
from astats._core.blocks import FAILED, WAITING, Answer, Status
from astats._core.ledgers import Ledger, Stop
from astats._storage.record import Record
from astats._storage.schema import Entry
from astats._study import history


def asking(record: Record) -> list[Entry]:
    """A new block, if one can be had."""
    ledger = record.ledger
    if not record.engine().ask():
        return []
    number, block = len(ledger.blocks), ledger.blocks[-1]
    blank, pairs = [None] * len(block.rows), block.by_row(ledger.first_pairs()[-1])
    probs: Sequence[float | None] = blank
    if block.probs and not block.pairs:
        probs = block.probs
    asks = [
        Entry("ask", row, number, prob, rate, rule=block.rule.value, pair=pair)
        for row, prob, rate, (pair, _) in zip(
            block.rows, probs, block.rates or blank, pairs, strict=True
        )
    ]
    if block.facts:
        asks.append(Entry("facts", block=number, note=json.dumps(block.facts)))
    if block.bets:
        asks += _bets(ledger, [number - 1])
    return asks


def stored_facts(record: Record, entries: list[Entry]) -> list[Entry]:
    """What the design has settled of each block since the last entry."""
    written = {entry.block: entry.note for entry in entries if entry.event == "facts"}
    return [
        Entry("facts", block=number, note=json.dumps(block.facts))
        for number, block in enumerate(record.ledger.blocks, start=1)
        if block.facts and json.dumps(block.facts) != written.get(number)
    ]


def stored_figures(record: Record, entries: list[Entry]) -> list[Entry]:
    """Those of an estimate that are not written yet."""
    written = history.stored_figures(entries)
    figures = record.ledger.figures().items()
    return [
        Entry("figures", note=json.dumps({key: own})) for key, own in figures if key not in written
    ]


def betting(record: Record) -> list[Entry]:
    """The bets on the blocks whose turn has come. Once written, they never change."""
    ledger = record.ledger
    lacking = [i for i, block in enumerate(ledger.blocks) if block.lacks_bets]
    if lacking and not ledger.blocks[lacking[0]].waiting:
        record.engine().tell({})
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


def answers_for(record: Record, name: str) -> dict[int, Answer]:
    """Of one costly variable."""
    j = list(record.sample.codebook.by_variable).index(name)
    return {row: answer.of(j) for row, answer in _answers(record.ledger).items()}


def waiting_variables(record: Record) -> list[str]:
    return [
        name
        for name in record.sample.codebook.by_variable
        if any(answer.waiting for answer in answers_for(record, name).values())
    ]


def _as_stored(record: Record, name: str) -> str | None:
    """An entry names its variable only where there are several."""
    if record.sample.codebook.panel:
        return name
    return None


def _refuse(record: Record, faults: dict[str, list[int]]) -> None:
    lines = [
        fault.format(listing(record.sample.ids_of(sorted(set(rows))), 20))
        for fault, rows in faults.items()
        if rows
    ]
    if lines:
        raise InputError(" ".join([*lines, "Nothing was recorded."]))


def telling(record: Record, name: str, wells: dict[int, list[Answer]]) -> list[Entry]:
    """Each row has its answer, and then any replicates that it was made of."""
    known, new = answers_for(record, name), {row: own[0] for row, own in wells.items()}

    variable = _as_stored(record, name)
    corrections = [own for own in record.amendments.corrections if own.get("variable") == variable]
    voided = {(own["row"], own["old"]) for own in corrections if own["new"] is None}

    def contradicts(old: Answer, answer: Answer) -> bool:
        repeats_failure = answer == FAILED and old.status is not Status.LABELLED
        numbers = {old.measured, answer.measured} - {None}
        return (old.label not in (None, answer.label) or len(numbers) > 1) and not repeats_failure

    different = (
        f"A different {variable or 'label'} is already recorded for {{}}; "
        f"{code('study.correct()')} changes one, and {code('study.void()')} makes it a failure."
    )
    _refuse(
        record,
        {
            "The study has not asked for {}.": [row for row in new if row not in known],
            different: [r for r, a in new.items() if contradicts(known.get(r, WAITING), a)],
        },
    )
    entries = []
    for row, answer in new.items():
        late = answer != FAILED and known[row].label is None and (row, answer.label) not in voided
        if known[row] == WAITING or late:
            if answer == FAILED:
                event = "fail"
            else:
                event = "label"
            entries.append(Entry(event, row, value=answer.label, measured=answer.measured))
            for well in wells[row][1:]:
                entries.append(Entry("replicate", row, value=well.label, measured=well.measured))
    return [entry._replace(variable=variable) for entry in entries]


def warn_of_late(before: Record, after: Record) -> None:
    """Say which labels a change has kept that are not evidence."""
    earlier, late = _late(before.ledger), _late(after.ledger)
    reasons = {
        Status.LABELLED: "the test stopped at an earlier block",
        Status.FAILED: f"it was recorded as failed. {code('study.correct()')} mends a slip",
        Status.WITHDRAWN: "it was withdrawn",
    }
    for status, reason in reasons.items():
        if rows := [row for row in late if late[row] is status and row not in earlier]:
            ids = listing(after.sample.ids_of(rows))
            warn(f"The label of {ids} is kept, but is late and not evidence: {reason}.")


def _late(ledger: Ledger) -> dict[int, Status]:
    if ledger.decision:
        stopped = ledger.blocks[ledger.counted :]
    else:
        stopped = []
    beyond = {row for block in stopped for row in block.rows}
    return {
        row: answer.status
        for row, whole in _answers(ledger).items()
        for answer in whole.parts or [whole]
        if answer.label is not None and (row in beyond or answer.status is not Status.LABELLED)
    }


def correcting(record: Record, row: int, name: str, new: Answer, reason: object) -> list[Entry]:
    if not isinstance(reason, str) or not reason.strip():
        raise InputError(f"`reason` must say in words why the label changes, not {show(reason)}.")
    old, variable = answers_for(record, name).get(row, WAITING), _as_stored(record, name)
    fault = (
        f"{{}} has no label to correct or void; {code('study.tell()')} records one, or a failure."
    )
    if not old.paid:
        _refuse(record, {fault: [row]})
    if new == FAILED and old.label is None:
        return []
    if new == FAILED:
        return [Entry("void", row, note=reason, variable=variable)]
    if old.status is Status.FAILED:
        event = "mend"
    else:
        event = "correct"
    same = event == "correct" and old.label == new.label and new.measured in (None, old.measured)
    if same:
        return []
    return [
        Entry(event, row, value=new.label, note=reason, measured=new.measured, variable=variable)
    ]


def withdrawing(record: Record, rows: list[int]) -> list[Entry]:
    known = _answers(record.ledger)
    new = [row for row in dict.fromkeys(rows) if row not in record.ledger.withdrawn]
    fault = "Cannot withdraw {}: taking out answers that are known would bias the evidence."
    _refuse(record, {fault: [row for row in new if known.get(row, WAITING) != WAITING]})
    return [Entry("withdraw", row) for row in new]


def extending(record: Record, total: int | None, stop_on_reject: bool | None) -> list[Entry]:
    if total is None and stop_on_reject is None and record.ledger.decision is not Stop.FUTILE:
        raise InputError("Give `total`, the new budget in all; or `stop_on_reject`; or both.")
    total, stops = total or record.options.budget, record.options.value_of("stop_on_reject")
    if total < record.options.budget:
        raise InputError(
            f"`total` is the new budget in all, so it cannot be below the present "
            f"{record.options.budget}; it is {total}."
        )
    if stop_on_reject and stops is False:
        raise InputError(
            "`stop_on_reject` cannot be switched on during a study. Simply stop asking."
        )
    going_on, futile = stop_on_reject is False and stops, record.ledger.decision is Stop.FUTILE
    if total != record.options.budget or not (going_on or futile):
        record.design.check_extension(record.ledger)
    if record.ledger.decision is Stop.MARGIN:
        raise InputError("The study has stopped, as the effect is within the margin.")
    if record.ledger.decision is Stop.NARROW:
        raise InputError("The study has stopped, as its interval is as narrow as `width` asked.")
    if record.ledger.decision is Stop.REJECTED and not going_on:
        raise InputError(
            "The study has stopped, as it rejected the null: it needs no more labels. To go on "
            f"all the same, add {setting('stop_on_reject', False)}."
        )
    entries = []
    if total != record.options.budget:
        entries.append(Entry("extend", value=total))
    if going_on:
        entries.append(Entry("continue"))
    if futile:
        entries.append(Entry("persist"))
    return entries
