"""The tables of a test's summary."""

from dataclasses import replace

import numpy as np
import pandas as pd

from astats._base.types import Floats, Ints
from astats._display.report import Section, figure, table_of
from astats._inputs.values.columns import name_of
from astats._inputs.values.label_types import Binary
from astats._storage.record import Record

_MOST_ROWS = 12
MOST_STRATA = 24


def flow(record: Record, trajectory: pd.DataFrame) -> Section:
    sample, asked = record.sample, sum(len(block.rows) for block in record.ledger.blocks)
    counts = {
        "in the data": len(sample.ids),
        "left out": sample.codebook.n_incomplete + sample.codebook.n_unlabelled,
        **(
            {"known" if sample.pool.model else "pilots": len(sample.pool.pilots)}
            if sample.pool.pilots
            else {}
        ),
        "pool": sample.pool.size,
        "asked": asked,
        "failed": int((trajectory["phase"] == "failed").sum()),
        "labelled": int(trajectory["label"].count()),
    }
    if sample.codebook.label_type == Binary.name:
        counts[
            "events"
            if sample.pool.model is None
            else f"{sample.codebook.label} = {sample.codebook.levels[1]}"
        ] = int(trajectory["label"].sum())
    return table_of("Flow of rows", pd.DataFrame([counts]))


def by_stratum(record: Record, trajectory: pd.DataFrame) -> Section:
    pool = record.sample.pool
    assert pool.strata is not None
    _, first, strata, sizes = np.unique_all(pool.strata[pool.askable])
    stratum_of = np.zeros(len(pool.strata), np.intp)
    stratum_of[pool.askable] = strata
    bought = trajectory.dropna(subset="label")
    labels, events = (
        np.bincount(stratum_of[bought["row"]], weights, len(sizes)).astype(int)
        for weights in (None, bought["label"].astype(float))
    )
    title, shown = "By stratum", np.arange(len(sizes))
    if len(sizes) > MOST_STRATA:
        shown = np.argsort(-labels, kind="stable")[:_MOST_ROWS]
        title += f" (the {_MOST_ROWS} with most labels, of {len(sizes):,})"
    names = record.sample.strata_of(pool.askable[first[shown]])
    counts = {"in the pool": sizes[shown], "labels": labels[shown], "events": events[shown]}
    return table_of(title, pd.DataFrame({"stratum": names} | counts))


def sides(record: Record, trajectory: pd.DataFrame) -> Floats:
    """1 for a row at the high end of its pair or block, -1 at the low end, and 0 at neither.

    That is by the prediction; but for a single odds ratio, by the tested column.
    """
    height, group = trajectory["prob"], trajectory["block"]
    if "pair" in trajectory:
        group = trajectory["pair"].astype(float).fillna(-group)
    if by_column(record):
        height = pd.Series(record.sample.pool.features[trajectory["row"], 0])
    groups = height.groupby(group)
    alone = height.median() if "pair" not in trajectory and height.count() else height
    above = height - groups.transform("mean").where(groups.transform("size") > 1, alone)
    counts = (above.abs() > 1e-9 * height.abs()) & (trajectory["phase"] != "init")
    return np.where(counts, np.sign(above), 0)


def broken_pairs(record: Record) -> tuple[int, int]:
    """Of the pairs with one label, how many would have favoured the high row, and the low one."""
    signs = []
    for block in record.ledger.blocks:
        for i, j in block.broken_pairs:
            heights = block.probs or [0.0] * len(block.rows)
            if by_column(record):
                heights = record.sample.pool.features[block.rows, 0].tolist()
            signs.append((heights[i] > heights[j]) == bool(block.answers[i].label))
    return sum(signs), len(signs) - sum(signs)


def by_column(record: Record) -> bool:
    return record.options.odds_ratios and len(record.sample.codebook.kept) == 1


def comparison(record: Record, trajectory: pd.DataFrame) -> Section:
    """The events at each end, and how the ends differ: with many columns, where most."""
    names, values = _columns(record)
    side = np.where(trajectory["label"].notna(), sides(record, trajectory), 0)
    ends = [trajectory[side == sign] for sign in (1, -1)]
    means = np.array([_mean_and_sd(values, end["row"].to_numpy())[0] for end in ends])
    title, shown = "What was compared", np.arange(len(names))
    if len(names) > _MOST_ROWS:
        gaps = np.abs(means[0] - means[1]) / _mean_and_sd(values, record.sample.pool.askable)[1]
        shown = np.argsort(-gaps, kind="stable")[:_MOST_ROWS]
        title += f" (the {_MOST_ROWS} columns that differ most)"
    rows = [
        ["labels", *(figure(len(end)) for end in ends)],
        ["events", *(figure(int(end["label"].sum())) for end in ends)],
        *([f"mean {names[j]}", *map(figure, means[:, j].tolist())] for j in shown),
    ]
    heads = ["predicted high", "predicted low"]
    if by_column(record):
        heads = ["higher of its pair", "lower of its pair"]
    return Section(title, ["", *heads], rows, [False, True, True])


def bought(record: Record, trajectory: pd.DataFrame) -> Section:
    names, values = _columns(record)
    table = {"term": names}
    for head, rows in (("pool", record.sample.pool.askable), ("bought", trajectory["row"])):
        moments = zip(*_mean_and_sd(values, np.asarray(rows)).tolist(), strict=True)
        table[head] = [f"{figure(mean)} ({figure(sd)})" for mean, sd in moments]
    title = "The rows bought beside the pool: mean (SD)"
    return replace(
        table_of(title, pd.DataFrame(table), 2 * _MOST_ROWS), numeric=[False, True, True]
    )


def _columns(record: Record) -> tuple[list[str], list[Floats]]:
    codebook, pool = record.sample.codebook, record.sample.pool
    columns = [*pool.features.T, *(pool.covariates.T)]
    return codebook.tested + codebook.adjusters, columns


def _mean_and_sd(columns: list[Floats], rows: Ints) -> Floats:
    chosen = (pd.Series(values[rows]) for values in columns)
    return np.array([(values.mean(), values.std()) for values in chosen]).T


def corrections(record: Record) -> pd.DataFrame:
    def shown(label: float | None) -> str:
        return "failed" if label is None else record.sample.codebook.reader.shown(label)

    return pd.DataFrame(
        {
            "id": name_of(record.sample.ids_of([entry["row"]])[0]),
            "from": shown(entry["old"]),
            "to": shown(entry["new"]),
            "date": entry["time"][:10],
            "reason": entry["reason"],
        }
        for entry in record.amendments.corrections
    )
