"""The ledger as a table, with a row for each label bought."""

import math
from typing import Any

import numpy as np
import pandas as pd

from astats._core.blocks import Rule, Status
from astats._inputs.values.label_types import Numeric
from astats._inputs.values.threshold import measured_columns
from astats._storage.record import Record


def trajectory_of(record: Record) -> pd.DataFrame:
    """In the order asked. ``row`` is the pool's row, which the result turns into an id."""
    ledger = record.ledger
    lines: list[tuple[Any, ...]] = []
    path: list[tuple[float, float]] = []
    measured = [a.measured for block in ledger.blocks for a in block.answers if a.paid]
    after_blocks, first_pairs = ledger.path(), ledger.first_pairs()
    for number, block in enumerate(ledger.blocks):
        pairs = block.by_row(first_pairs[number])
        # Rows with no pair, in the block where the start-up ends, are the start-up's.
        starting = len(lines) < record.options.n_init
        counted, start = number < ledger.counted, len(path)
        usual = "init" if block.rule is Rule.STARTUP else "test"
        usual = "late" if ledger.decision and not counted else usual
        for place, (row, answer) in enumerate(zip(block.rows, block.answers, strict=True)):
            if answer.paid:
                phase = usual if answer.status is Status.LABELLED else "late"
                if phase == "test" and starting and block.pairs and pairs[place][0] is None:
                    phase = "init"
                phase = "failed" if answer.label is None else phase
                prob, rate = (values and values[place] for values in (block.probs, block.rates))
                lines.append((row, answer.label, phase, number + 1, prob, rate, *pairs[place]))
                path.append(path[-1] if path else (math.nan if record.looks else 0.0, 1.0))
        if counted and len(path) > start:
            path[-1] = after_blocks[number]
    columns = zip(*lines, strict=True) if lines else [()] * 8
    rows, labels, phases, blocks, probs, rates, numbers, bets = columns
    numeric = record.sample.codebook.label_type == Numeric.name
    logs, pvalues = np.reshape(path, (-1, 2)).T
    table = {
        "row": np.array(rows, np.int64),
        "label": np.array(labels, float if "failed" in phases or numeric else np.int64),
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
        table |= {} if record.looks else {"bet": np.array(bets, float)}
    if record.sample.pool.strata is not None:
        table["stratum"] = pd.Series(record.sample.strata_of(rows), dtype=str)
    return pd.DataFrame(table | (measured_columns(measured) if any(measured) else {}))
