"""The ledger as a table, with a row for each label bought."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from astats._core.blocks import BETTING, Answer, Rule, Status
from astats._core.ledgers import Ledger
from astats._inputs.sample import Codebook
from astats._inputs.values.label_types import Nominal, Numeric
from astats._inputs.values.threshold import measured_columns
from astats._storage.record import Record


def trajectory_of(record: Record) -> pd.DataFrame:
    """In the order asked. ``row`` is the pool's row, which the result turns into an id."""
    ledger = record.ledger
    lines: list[tuple[Any, ...]] = []
    path: list[tuple[float, float]] = []
    after_blocks, first_pairs = ledger.path(), ledger.first_pairs()
    latest = ledger.first_log_evalue, 1.0
    for number, block in enumerate(ledger.blocks):
        pairs, start = block.by_row(first_pairs[number]), len(path)
        usual = _phase_of_block(ledger, number)
        # Rows with no pair, in the block where the start-up ends, are the start-up's.
        starting = bool(block.pairs) and len(lines) < (record.options.value_of("n_init") or 0)
        for place, (row, answer) in enumerate(zip(block.rows, block.answers, strict=True)):
            if answer.paid:
                phase = _phase(answer, usual, starting and pairs[place][0] is None)
                prob, rate = (values and values[place] for values in (block.probs, block.rates))
                lines.append((row, answer, phase, number + 1, prob, rate, *pairs[place]))
                path.append(latest)
        if number < ledger.counted and len(path) > start:
            latest = path[-1] = after_blocks[number]
    columns = [*zip(*lines, strict=True)] or [()] * 8
    rows, answers, phases, blocks, probs, rates, numbers, bets = columns
    logs, pvalues = np.reshape(path, (-1, 2)).T
    table = {
        "row": np.array(rows, np.int64),
        **_labels(record.sample.codebook, answers),
        "phase": pd.Series(phases, dtype=str),
        "block": np.array(blocks, np.int64),
        "prob": np.array(probs, float),
        "log_evalue": logs,
        "pvalue": pvalues,
    }
    if record.sample.pool.rates is not None:
        table["rate"] = np.array(rates, float)
    if any(block.pairs for block in ledger.blocks):
        table["pair"] = pd.Series(numbers, dtype="Int64")
    if any(block.pairs and block.rule in BETTING for block in ledger.blocks):
        table["bet"] = np.array(bets, float)
    if record.sample.pool.strata is not None:
        table["stratum"] = pd.Series(record.sample.strata_of(rows), dtype=str)
    if any(measured := [answer.measured for answer in answers]):
        table |= measured_columns(measured)
    return pd.DataFrame(table)


def with_class_names(trajectory: pd.DataFrame, codebook: Codebook) -> pd.DataFrame:
    """For the user, who would take the class numbered 1 for the class called 1."""
    table = trajectory.copy()
    for name, book in codebook.by_variable.items():
        if book.label_type == Nominal.name:
            column = f"label_{name}" if codebook.panel else "label"
            table[column] = table[column].map(dict(enumerate(book.levels)))
    return table


def _labels(codebook: Codebook, answers: Sequence[Answer]) -> dict[str, Any]:
    """With several costly variables, each has a column."""
    if codebook.panel:
        return {
            f"label_{name}": np.array([answer.of(j).label for answer in answers], float)
            for j, name in enumerate(codebook.by_variable)
        }
    labels = [answer.label for answer in answers]
    if None in labels or codebook.label_type == Numeric.name:
        return {"label": np.array(labels, float)}
    return {"label": np.array(labels, np.int64)}


def _phase_of_block(ledger: Ledger, number: int) -> str:
    if ledger.decision and number >= ledger.counted:
        return "late"
    if ledger.blocks[number].rule is Rule.STARTUP:
        return "init"
    return "test"


def _phase(answer: Answer, usual: str, of_startup: bool) -> str:
    if answer.label is None and answer.status is not Status.LABELLED:
        return "failed"
    if answer.status is not Status.LABELLED:
        return "late"
    if usual == "test" and of_startup:
        return "init"
    return usual
