"""The ledger as a table, with a row for each label bought."""

from typing import Any

import numpy as np
import pandas as pd

from astats._core.blocks import STARTUP, Status
from astats._core.evidence import bounded_exp
from astats._storage.record import Record
from astats._values.threshold import measured_columns


def trajectory_of(record: Record) -> pd.DataFrame:
    """In the order asked. ``row`` is the pool's row, which the result turns into an id."""
    ledger = record.ledger
    lines: list[tuple[Any, ...]] = []
    logs: list[float] = []
    measured = [a.measured for block in ledger.blocks for a in block.answers if a.paid]
    log_evalues, first_pairs = ledger.log_evalues, ledger.first_pairs()
    for number, block in enumerate(ledger.blocks):
        pairs = block.by_row(first_pairs[number])
        # Rows with no pair, in the block where the start-up ends, are the start-up's.
        starting = len(lines) < record.options.n_init
        counted, start = number < ledger.counted, len(logs)
        usual = "init" if block.rule is STARTUP else "test"
        usual = "late" if ledger.decision and not counted else usual
        for place, (row, answer) in enumerate(zip(block.rows, block.answers, strict=True)):
            if answer.paid:
                phase = usual if answer.status is Status.LABELLED else "late"
                if phase == "test" and starting and block.pairs and pairs[place][0] is None:
                    phase = "init"
                phase = "failed" if answer.label is None else phase
                prob, rate = (values and values[place] for values in (block.probs, block.rates))
                lines.append((row, answer.label, phase, number + 1, prob, rate, *pairs[place]))
                logs.append(logs[-1] if logs else 0.0)
        if counted and len(logs) > start:
            logs[-1] = log_evalues[number]
    columns = zip(*lines, strict=True) if lines else [()] * 8
    rows, labels, phases, blocks, probs, rates, numbers, bets = columns
    best = np.maximum.accumulate(np.maximum(logs, 0.0))
    table = {
        "row": np.array(rows, np.int64),
        "label": np.array(labels, float if "failed" in phases else np.int64),
        "phase": pd.Series(phases, dtype=str),
        "block": np.array(blocks, np.int64),
        "prob": np.array(probs, float),
        "log_evalue": np.array(logs, float),
        "pvalue": np.array([bounded_exp(-value) for value in best.tolist()], float),
    }
    if record.sample.pool.rates is not None:
        table["rate"] = np.array(rates, float)
    if any(block.pairs for block in ledger.blocks):
        table |= {"pair": pd.Series(numbers, dtype="Int64"), "bet": np.array(bets, float)}
    if record.sample.pool.strata is not None:
        table["stratum"] = pd.Series(record.sample.strata_of(rows), dtype=str)
    return pd.DataFrame(table | (measured_columns(measured) if any(measured) else {}))
