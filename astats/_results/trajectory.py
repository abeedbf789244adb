"""The ledger as a table, with a row for each label bought."""

import math

import numpy as np
import pandas as pd

from astats._core.evidence import bounded_exp
from astats._core.ledger import FAILED, Ledger


def trajectory_of(ledger: Ledger) -> pd.DataFrame:
    """In the order asked. ``row`` is the pool's row, which the result turns into an id."""
    records = []
    log_evalue = best = 0.0
    for number, block in enumerate(ledger.blocks):
        counted = number < len(ledger.log_evalues)
        usual = "late" if ledger.stopped and not counted else "test" if block.probs else "init"
        start = len(records)
        for place, (row, z) in enumerate(zip(block.rows, block.outcomes, strict=True)):
            if row in ledger.late:
                label, phase = float(ledger.late[row]), "late"
            elif z == FAILED:
                label, phase = math.nan, "failed"
            elif z >= 0:
                label, phase = z, usual
            else:
                continue
            prob = block.probs[place] if block.probs else math.nan
            rate = block.rates[place] if block.rates else math.nan
            records.append([row, label, phase, number + 1, prob, log_evalue, best, rate])
        if counted and len(records) > start:
            log_evalue = ledger.log_evalues[number]
            best = max(best, log_evalue)
            records[-1][5:7] = log_evalue, best
    rows, labels, phases, blocks, probs, logs, bests, rates = list(zip(*records, strict=True)) or [
        ()
    ] * 8
    table = {
        "row": np.array(rows, np.int64),
        "label": np.array(labels, float if "failed" in phases else np.int64),
        "phase": pd.Series(phases, dtype=str),
        "block": np.array(blocks, np.int64),
        "prob": np.array(probs, float),
        "log_evalue": np.array(logs, float),
        "pvalue": np.array([bounded_exp(-value) for value in bests], float),  # type: ignore[operator]
    }
    if ledger.rule == "known":
        table["rate"] = np.array(rates, float)
    return pd.DataFrame(table)
