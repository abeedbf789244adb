"""The tables of a test's summary."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from astats._base.types import Floats, Ints
from astats._core.blocks import Status
from astats._display.report import Section, figure, table_of
from astats._inputs.values.columns import name_of
from astats._inputs.values.label_types import Binary
from astats._storage.record import Record

_MOST_ROWS = 12
MOST_STRATA = 24


def flow_of(record: Record, trajectory: pd.DataFrame) -> pd.DataFrame:
    pool, codebook = record.sample.pool, record.sample.codebook
    counts = {
        "in the data": len(record.sample.ids),
        "left out": codebook.n_incomplete + codebook.n_unlabelled,
        **({"known" if pool.model else "pilots": len(pool.pilots)} if pool.pilots else {}),
        "pool": pool.size,
        "asked": sum(len(block.rows) for block in record.ledger.blocks),
        "failed": int((trajectory["phase"] == "failed").sum()),
        "labelled": int(trajectory["label"].count()),
    }
    if codebook.label_type == Binary.name:
        name = f"{codebook.label} = {codebook.levels[1]}" if pool.model else "events"
        counts[name] = int(trajectory["label"].sum())
    return pd.DataFrame([counts])


def flow(record: Record, trajectory: pd.DataFrame) -> Section:
    return table_of("Flow of rows", flow_of(record, trajectory))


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
    if record.options.ranked:
        del counts["events"]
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
    signs, labels = [], [label for block in record.ledger.blocks for label in block.labels]
    middle = float(np.median(labels)) if record.options.ranked and labels else 0.5
    for block in record.ledger.blocks:
        for i, j in block.broken_pairs:
            heights = block.probs or [0.0] * len(block.rows)
            if by_column(record):
                heights = record.sample.pool.features[block.rows, 0].tolist()
            signs.append((heights[i] > heights[j]) == (block.answers[i].value > middle))
    return sum(signs), len(signs) - sum(signs)


def by_column(record: Record) -> bool:
    return record.options.estimates and len(record.sample.codebook.kept) == 1


def compared(record: Record, trajectory: pd.DataFrame) -> pd.DataFrame:
    """The labels at each end, and the mean of each column there."""
    names, values = _columns(record)
    side = np.where(trajectory["label"].notna(), sides(record, trajectory), 0)
    ranked, table = record.options.ranked, {}
    for name, sign in (("high", 1), ("low", -1)):
        end = trajectory[side == sign]
        labels = end["label"].median() if ranked else end["label"].sum()
        table[name] = [len(end), labels, *_mean_and_sd(values, end["row"].to_numpy())[0]]
    rows = ["labels", "median label" if ranked else "events", *(f"mean {name}" for name in names)]
    return pd.DataFrame({"what": rows} | table)


def comparison(record: Record, trajectory: pd.DataFrame) -> Section:
    """With many columns, those in which the ends differ most."""
    title, table = "What was compared", compared(record, trajectory)
    if len(table) - 2 > _MOST_ROWS:
        spreads = _mean_and_sd(_columns(record)[1], record.sample.pool.askable)[1]
        gaps = np.abs(table["high"] - table["low"]).to_numpy()[2:] / spreads
        table = table.iloc[[0, 1, *(2 + np.argsort(-gaps, kind="stable")[:_MOST_ROWS])]]
        title += f" (the {_MOST_ROWS} columns that differ most)"
    heads = ["predicted high", "predicted low"]
    if by_column(record):
        heads = ["higher of its pair", "lower of its pair"]
    return table_of(title, table.set_axis(["", *heads], axis=1))


def balance(record: Record, trajectory: pd.DataFrame) -> pd.DataFrame:
    """Each column's mean and SD, in the pool and among the rows bought."""
    names, values = _columns(record)
    table: dict[str, Any] = {"term": names}
    for head, rows in (("pool", record.sample.pool.askable), ("bought", trajectory["row"])):
        table[f"{head}_mean"], table[f"{head}_sd"] = _mean_and_sd(values, np.asarray(rows))
    return pd.DataFrame(table)


def bought(record: Record, trajectory: pd.DataFrame) -> Section:
    figures = balance(record, trajectory).map(figure)
    both = {h: figures[f"{h}_mean"] + " (" + figures[f"{h}_sd"] + ")" for h in ("pool", "bought")}
    title, table = "The rows bought beside the pool: mean (SD)", figures[["term"]].assign(**both)
    return replace(table_of(title, table, 2 * _MOST_ROWS), numeric=[False, True, True])


def evident_pairs(record: Record) -> tuple[int, int]:
    """Of the pairs that were counted, those whose labels differ, and all."""
    blocks = record.ledger.blocks[: record.ledger.counted]
    pairs = [(block.answers[i], block.answers[j]) for block in blocks for i, j in block.pairs or []]
    return sum(
        a.status is b.status is Status.LABELLED and a.label != b.label for a, b in pairs
    ), len(pairs)


def _columns(record: Record) -> tuple[list[str], list[Floats]]:
    """An estimate's cheap columns stand twice in its pool, and those with the costly term once."""
    codebook, pool = record.sample.codebook, record.sample.pool
    if pool.model is not None:
        low, high = (
            pool.model.rows(pool.features, np.full(len(pool.features), v))[0] for v in (0.0, 1.0)
        )
        cheap = [
            j for j in range(pool.model.intercept, low.shape[1]) if (low[:, j] == high[:, j]).all()
        ]
        places = cheap + list(range(2 * low.shape[1], pool.features.shape[1]))
        return [codebook.tested[j] for j in places] + codebook.adjusters, [
            *pool.features.T[places],
            *pool.covariates.T,
        ]
    columns = [*pool.features.T, *(pool.covariates.T)]
    return codebook.tested + codebook.adjusters, columns


def _mean_and_sd(columns: list[Floats], rows: Ints) -> Floats:
    chosen = (pd.Series(values[rows]) for values in columns)
    return np.array([(values.mean(), values.std()) for values in chosen]).reshape(-1, 2).T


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
