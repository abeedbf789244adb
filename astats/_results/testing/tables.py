"""The tables of a test's summary."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from astats._base.types import Floats
from astats._base.wording import and_list, count
from astats._core.blocks import Status
from astats._display.report import Section, figure, table_of
from astats._results.columns import CheapColumns
from astats._storage.record import Record

_MOST_ROWS, _MOST_STRATA = 12, 24


class Ends:
    """The high and the low rows, which a test compares.

    That is by the prediction; but for a single effect, by the tested column.
    """

    def __init__(
        self,
        record: Record,
        trajectory: pd.DataFrame,
        columns: CheapColumns,
        weights: Floats | None,
    ) -> None:
        self._weights = weights  # of the tested columns, in a test of any dependence
        self._record, self._trajectory, self._columns = record, trajectory, columns
        self._ranked, self._features = record.options.by_order, record.sample.pool.features
        self._by_column = record.options.estimates and self._features.shape[1] == 1

    @cached_property
    def _sides(self) -> Floats:
        """1 for a row at the high end of its pair or block, -1 at the low end, and 0 at neither."""
        trajectory = self._trajectory
        height, group = trajectory["prob"], trajectory["block"]
        if "pair" in trajectory:
            group = trajectory["pair"].astype(float).fillna(-group)
        if self._by_column:
            height = pd.Series(self._features[trajectory["row"], 0])
        groups, alone = height.groupby(group), height
        if "pair" not in trajectory and height.count():
            alone = pd.Series(height.median(), height.index)
        above = height - groups.transform("mean").where(groups.transform("size") > 1, alone)
        counts = (above.abs() > 1e-9 * height.abs()) & (trajectory["phase"] != "init")
        return np.array(np.where(counts, np.sign(above), 0), float)

    def labels_at(self, side: int) -> Floats:
        return np.array(self._trajectory["label"][self._sides == side].dropna(), float)

    def failures(self) -> str:
        side = self._sides[self._trajectory["phase"] == "failed"]
        high, low = int((side > 0).sum()), int((side < 0).sum())
        words = f"{len(side)} of these: {high} at the high end, {low} at the low end"
        if len(side) > high + low:
            words += f", {len(side) - high - low} at neither"
        return words

    def broken_pairs(self) -> tuple[int, int]:
        """Of the pairs with one label, how many would have favoured the high row, and the low."""
        blocks, signs, middle = self._record.ledger.blocks, [], 0.5
        if self._ranked and (labels := [label for block in blocks for label in block.labels]):
            middle = float(np.median(labels))
        for block in blocks:
            for i, j in block.broken_pairs:
                heights = block.probs or [0.0] * len(block.rows)
                if self._by_column:
                    heights = self._features[block.rows, 0].tolist()
                signs.append((heights[i] > heights[j]) == (block.answers[i].value > middle))
        return sum(signs), len(signs) - sum(signs)

    def compared(self) -> pd.DataFrame:
        """The labels at each end, and the mean of each column there."""
        trajectory = self._trajectory
        side = np.where(trajectory["label"].notna(), self._sides, 0)
        what, summary = "events", "sum"
        if self._ranked:
            what, summary = "median label", "median"
        table = pd.DataFrame(
            {"what": ["labels", what, *(f"mean {n}" for n in self._columns.names)]}
        )
        for name, sign in (("high", 1), ("low", -1)):
            end = trajectory[side == sign]
            means = self._columns.mean_and_sd(end["row"].to_numpy())[0]
            table[name] = [len(end), end["label"].agg(summary), *means]
        if self._weights is None:
            return table
        table["weight"] = pd.Series(self._weights, 2 + np.arange(len(self._weights)))
        terms = table[2:].sort_values("weight", ascending=False, kind="stable")
        return pd.concat([table[:2], terms], ignore_index=True)

    def section(self) -> Section:
        """With many columns, those in which the ends differ most."""
        title, table = "What was compared", self.compared()
        if (extra := len(self._columns.names) - _MOST_ROWS) > 0 and self._weights is not None:
            table = table[:-extra]
            title += f" (the {_MOST_ROWS} columns with most weight)"
        elif extra > 0:
            spreads = self._columns.mean_and_sd(self._record.sample.pool.askable)[1]
            gaps = np.abs(table["high"] - table["low"]).to_numpy()[2:] / spreads
            table = table.iloc[[0, 1, *(2 + np.argsort(-gaps, kind="stable")[:_MOST_ROWS])]]
            title += f" (the {_MOST_ROWS} columns that differ most)"
        if self._weights is not None:
            table = table.round({"weight": 3})
        high, low = self._heads()
        return table_of(title, table.rename(columns={"what": "", "high": high, "low": low}))

    def _heads(self) -> tuple[str, str]:
        if self._by_column:
            return "higher of its pair", "lower of its pair"
        return "predicted high", "predicted low"

    def notes(self) -> list[str]:
        notes = ["The rows bought are extreme ones, so their rates are not population rates."]
        if self._ranked:
            notes = ["The rows bought are extreme ones, so their means are not population means."]
        labelled = self._trajectory["label"].notna()
        if aside := int((labelled & (self._sides == 0)).sum()):
            notes.append(
                f"Of the {count(int(labelled.sum()), 'label')}, {aside:,} are not in the table of "
                "what was compared. Those rows had no partner, or none that ranked differently."
            )
        if self._weights is not None and len(self._weights) > 1:
            notes.append(
                "A term's weight is its share of the posterior, if there is a dependence at all. "
                "It only describes: it is no test of that term, and no measure of its effect."
            )
        return notes


class ByLabel(Ends):
    """For a test with no pairs: the rows with the higher labels, against the others."""

    @cached_property
    def _sides(self) -> Floats:
        labels = self._trajectory["label"].astype(float)
        middle = labels.median() if self._ranked and labels.count() else 0.5
        if middle == labels.max():
            return np.where(labels >= middle, 1, -1)
        return np.where(labels > middle, 1, -1)

    def compared(self) -> pd.DataFrame:
        table = super().compared()
        if self._ranked:
            return table
        return table.drop(index=1).reset_index(drop=True)  # One side has all the events.

    def failures(self) -> str:
        return f"{(self._trajectory['phase'] == 'failed').sum()} of these"

    def _heads(self) -> tuple[str, str]:
        if self._ranked:
            return "higher labels", "lower labels"
        return "with the event", "without it"


class ByClass(ByLabel):
    """For a nominal label: each class. ``evidence`` has their log Bayes factors against the
    rest."""

    def __init__(
        self,
        record: Record,
        trajectory: pd.DataFrame,
        columns: CheapColumns,
        evidence: dict[int, float],
    ) -> None:
        super().__init__(record, trajectory, columns, None)
        self._evidence, self._classes = evidence, record.sample.codebook.levels

    def compared(self) -> pd.DataFrame:
        what = [
            "labels",
            "log Bayes factor against the rest",
            *(f"mean {n}" for n in self._columns.names),
        ]
        columns = [pd.Series(what, name="what")]
        for k, name in enumerate(self._classes):
            rows = self._trajectory["row"][self._trajectory["label"] == k].to_numpy()
            means = self._columns.mean_and_sd(rows)[0]
            columns.append(
                pd.Series([len(rows), self._evidence.get(k, np.nan), *means], name=str(name))
            )
        return pd.concat(columns, axis=1)

    def section(self) -> Section:
        """A line for each class, with the columns in which they differ most."""
        table = self.compared().set_index("what")
        spreads = self._columns.mean_and_sd(self._record.sample.pool.askable)[1]
        shown = np.argsort(-table[2:].std(axis=1).to_numpy() / spreads, kind="stable")[:4]
        lines = table.iloc[[0, 1, *(2 + np.sort(shown))]].T.reset_index(names="class")
        return table_of("The classes, among the rows bought", lines)

    def notes(self) -> list[str]:
        note = (
            "The rows bought are extreme ones, so their classes' shares are not the population's."
        )
        if names := [
            str(self._classes[k]) for k, own in self._evidence.items() if own > np.log(10)
        ]:
            note += f" Against the rest, {and_list(names)} stood out."
        return [f"{note} The table of classes only describes: it is no test of any one class."]


def balance_section(balance: pd.DataFrame) -> Section:
    figures = balance.map(figure)
    both = {h: figures[f"{h}_mean"] + " (" + figures[f"{h}_sd"] + ")" for h in ("pool", "bought")}
    title, table = "The rows bought beside the pool: mean (SD)", figures[["term"]].assign(**both)
    return replace(table_of(title, table, 2 * _MOST_ROWS), numeric=[False, True, True])


def unlike_pairs(record: Record) -> tuple[int, int]:
    """Of the pairs that were counted, those whose labels differ, and all."""
    blocks = record.ledger.blocks[: record.ledger.counted]
    pairs = [(block.answers[i], block.answers[j]) for block in blocks for i, j in block.pairs or []]
    unlike = [a.status is b.status is Status.LABELLED and a.label != b.label for a, b in pairs]
    return sum(unlike), len(pairs)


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
    if len(sizes) > _MOST_STRATA:
        shown = np.argsort(-labels, kind="stable")[:_MOST_ROWS]
        title += f" (the {_MOST_ROWS} with most labels, of {len(sizes):,})"
    names = record.sample.strata_of(pool.askable[first[shown]])
    counts = {"in the pool": sizes[shown], "labels": labels[shown], "events": events[shown]}
    if not record.options.binary:
        del counts["events"]
    return table_of(title, pd.DataFrame({"stratum": names} | counts))


def never_sampled(record: Record, trajectory: pd.DataFrame) -> list[str]:
    codebook, pool, found = record.sample.codebook, record.sample.pool, []
    assert pool.strata is not None
    offered, sampled = (np.unique(pool.strata[rows]) for rows in (pool.askable, trajectory["row"]))
    for name, values in zip(codebook.strata, codebook.stratum_values or [], strict=False):
        present, seen = dict.fromkeys(values[s] for s in offered), {values[s] for s in sampled}
        absent = [value for value in present if value not in seen]
        if len(absent) > _MOST_STRATA:
            found.append(f"{len(absent):,} of the {len(present):,} values of {name}")
        elif absent:
            found.append(f"{name} = {', '.join(absent)}")
    if not found:
        return []
    return [f"Never sampled: {'; '.join(found)}. The labels say nothing about those rows."]
