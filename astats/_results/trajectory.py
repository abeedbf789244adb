"""The ledger as a table, with a row for each label bought."""

import math

import numpy as np
import pandas as pd

from astats._core.evidence import bounded_exp
from astats._core.ledger import FAILED, Ledger


def trajectory_of(ledger: Ledger) -> pd.DataFrame:
    """In the order asked. ``row`` is the pool's row, which the result turns into an id."""
    rows, labels, phases, blocks, probs, rates = [], [], [], [], [], []
    logs: list[float] = []
    for number, block in enumerate(ledger.blocks):
        counted, start = number < len(ledger.log_evalues), len(logs)
        usual = "late" if ledger.stopped and not counted else "test" if block.probs else "init"
        for place, (row, z) in enumerate(zip(block.rows, block.outcomes, strict=True)):
            late = row in ledger.late
            if z < 0 and z != FAILED and not late:
                continue
            rows.append(row)
            labels.append(ledger.late[row] if late else math.nan if z == FAILED else z)
            phases.append("late" if late else "failed" if z == FAILED else usual)
            blocks.append(number + 1)
            probs.append(block.probs[place] if block.probs else math.nan)
            rates.append(block.rates[place] if block.rates else math.nan)
            logs.append(logs[-1] if logs else 0.0)
        if counted and len(logs) > start:
            logs[-1] = ledger.log_evalues[number]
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
    if ledger.rule == "known":
        table["rate"] = np.array(rates, float)
    return pd.DataFrame(table)
