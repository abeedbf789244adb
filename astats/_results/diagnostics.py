"""The information in the pool, and how the test used it."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from astats import _checks as check
from astats._core.information import measure
from astats._core.streams import Purpose, stream
from astats._data.columns import per_row
from astats._data.sample import cells_of
from astats._display import plots
from astats._display.report import Report, Section, facts, figure, table_of
from astats._planning.bound import PowerBound
from astats._planning.information import MEANINGS, Information, as_fields
from astats._results.fits import Fits
from astats._results.record import Record
from astats._results.trajectory import trajectory_of
from astats._types import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS, _ROWS = 200, 600
_BRIEF = ["mi", "mi_max", "kl", "evidence_per_label"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Diagnostics(Information):
    """The measures of :func:`astats.information` for a test's pool and final learner.

    Attributes
    ----------
    exact : bool
        True if the truth was given; else the measures are posterior medians.
    table : DataFrame
        By measure: ``meaning``, ``value``, a 95% interval ``low`` to ``high``, and ``kind``.
    evidence_per_label : float
        The log e-value, over the labels bought.
    spending : DataFrame
        The labels and the events among them, by phase.
    """

    exact: bool
    table: pd.DataFrame
    evidence_per_label: float
    spending: pd.DataFrame
    _worth: pd.DataFrame = field(repr=False)
    _stratified: bool = field(repr=False)

    def power_bound(
        self, budget: Any = None, power: Any = None, *, alpha: float = 0.05, design: str = "active"
    ) -> PowerBound:
        """Theorem 5.10 with these measures, and ``variance_max`` as its variance."""
        bound = super().power_bound(budget, power, alpha=alpha, design=design)
        return replace(bound, _estimated=not self.exact)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """What a label could be worth, beside the evidence that a label did bring."""
        return plots.label_worth(self._worth, self.evidence_per_label, ax)

    def _section(self, *, brief: bool) -> Section:
        table = self.table.loc[_BRIEF] if brief else self.table
        table = table.reset_index(drop=brief).rename(columns={"low": "2.5%", "high": "97.5%"})
        if self.exact:
            table = table.drop(columns=["2.5%", "97.5%"])
        if not brief:
            table = table.drop(columns="meaning").assign(meaning=table["meaning"])
        return table_of("Diagnostics (nats)", table.rename(columns={"meaning": ""}))

    def _report(self) -> Report:
        spent = {
            str(phase): f"{figure(row['labels'])} labels, {figure(row['events'])} events"
            for phase, row in self.spending.iterrows()
        }
        sections = [self._section(brief=False), table_of("By cell", self.by_cell.reset_index())]
        if spent:
            sections.append(facts("How the labels were spent", spent))
        notes = ["Rates among the queried rows are not population rates."]
        if not self.exact:
            notes.append(
                "Estimates are posterior medians over the pool, under a prior that gives no "
                "effect a weight of one half. They are rough after few labels, and the p-value "
                "does not depend on them."
            )
        if self._stratified:
            notes.append("With strata, the measures are within strata, all put at one rate.")
        return Report(sections, notes)


def diagnose(record: Record, fits: Fits, truth: Any, partition: Any) -> Diagnostics:
    sample, pool = record.sample, record.sample.pool
    source, features = pool.source[: pool.size], pool.features[: pool.size]
    exact = truth is not None
    if partition is not None:
        if np.ndim(partition) or isinstance(partition, str):
            partition = per_row("partition", partition, sample.ids)
        cells, names = cells_of(partition, "partition", features, source, sample.ids, record.seed)
    elif pool.cells is not None:
        cells, names = pool.cells[: pool.size], sample.about.cells
    else:
        cells, names = _extremes(fits.predict_or_stand_in(features if exact else features[:5000]))
    present, cells = np.unique(cells, return_inverse=True)

    rows, weights = (np.arange(pool.size), np.ones(pool.size)) if exact else _spread_over(cells)
    # With strata, a row is measured against its stratum, and so needs its peers beside it.
    needed = rows if pool.strata is None or exact else _with_peers(rows, pool.strata[: pool.size])
    if exact:
        p = check.within("truth", per_row("truth", truth, sample.ids).iloc[source], 0, 1)[None]
    else:
        p = fits.posterior.draw(features[needed], _DRAWS, stream(record.seed, Purpose.DIAGNOSTICS))
    q = fits.predict_or_stand_in(features[needed])
    if pool.strata is not None:
        p, q = (_at_one_rate(v, pool.strata[needed])[..., : len(rows)] for v in (p, q))
    draws, cell_draws = measure(p, q, cells[rows], weights)
    if pool.strata is not None and not exact:
        draws["rate"] = np.full(1, np.nan)
        cell_draws["rate"] = np.full((1, len(present)), np.nan)

    trajectory = trajectory_of(record.ledger)
    gained = record.ledger.log_evalue / max(len(trajectory), 1)
    table = _intervals({name: draws[name] for name in MEANINGS}, exact, "measure")
    table.insert(0, "meaning", list(MEANINGS.values()))
    table["kind"] = "exact" if exact else "estimated"
    table.loc["evidence_per_label"] = ["Evidence gained a label", gained, np.nan, np.nan, "exact"]
    worth = {
        "A random label": draws["mi"],
        "The best cell": draws["mi"] + draws["mi_gain"],
        "The best query": draws["mi_max"],
    }
    by_cell = {name: np.median(np.atleast_2d(v), axis=0) for name, v in cell_draws.items()}
    return Diagnostics(
        **as_fields(table["value"].to_dict(), by_cell, [names[i] for i in present]),  # type: ignore[arg-type]
        exact=exact,
        table=table.dropna(subset="value"),
        evidence_per_label=gained,
        spending=trajectory.groupby("phase", sort=False)["label"]
        .agg(labels="size", events="sum")
        .astype(int),
        _worth=_intervals(worth, exact, "source").reset_index(),
        _stratified=pool.strata is not None,
    )


def _intervals(draws: dict[str, Floats], exact: bool, name: str) -> pd.DataFrame:
    table = pd.DataFrame(
        [np.quantile(values, [0.5, 0.025, 0.975], method="nearest") for values in draws.values()],
        index=pd.Index(list(draws), name=name),
        columns=["value", "low", "high"],
    )
    return table.assign(low=np.nan, high=np.nan) if exact else table


def _extremes(q: Floats) -> tuple[Ints, list[str]]:
    """The 5% at each end of the learner's ranking, where an active test looks."""
    order, end = np.argsort(q, kind="stable"), max(1, len(q) // 20)
    cells = np.ones(len(q), np.intp)
    cells[order[:end]] = cells[order[-end:]] = 0
    return cells, ["extremes", "middle"]


def _spread_over(cells: Ints) -> tuple[Ints, Floats]:
    """A few hundred rows that cover every cell, with weights that restore the cells' sizes.

    The pool is in random order, so a cell's first rows are a random sample of it.
    """
    sizes = np.bincount(cells)
    order = np.argsort(cells, kind="stable")
    place = np.arange(len(cells)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    each = max(20, _ROWS // len(sizes))
    rows = order[place < each]
    return rows, (sizes / np.minimum(sizes, each))[cells[rows]]


def _with_peers(rows: Ints, strata: Ints) -> Ints:
    """The rows, followed by up to a few thousand others of their strata."""
    peers = np.setdiff1d(np.flatnonzero(np.isin(strata, strata[rows])), rows)
    return np.concatenate([rows, peers[:3000]])


def _at_one_rate(probs: Floats, strata: Ints) -> Floats:
    """Each stratum's logits, moved to the mean of all: only differences within one remain."""
    logits = pd.DataFrame(logit(np.clip(probs, 1e-12, 1 - 1e-12)).T)
    moved = logits - logits.groupby(strata).transform("mean") + logits.mean()
    return np.asarray(expit(moved.to_numpy().T)).reshape(probs.shape)
