"""The information in the pool, and how the test used it."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from astats._base import checks as check
from astats._base.types import Floats, Ints
from astats._core.bound import Ranking
from astats._core.measures import measure
from astats._core.pool import UnitPool
from astats._core.streams import Purpose, stream
from astats._display import planning_plots
from astats._display.drawing import draw
from astats._display.figure import Figure
from astats._display.report import Report, Section, facts, figure, table_of
from astats._engine.designs.anytime.methods import Adaptive
from astats._engine.designs.anytime.options import AnytimeOptions
from astats._inputs.partition import cells_of
from astats._inputs.values.columns import per_row
from astats._planning.bound import PowerBound, Rows
from astats._planning.information import MEANINGS, Information, as_fields
from astats._results.fits import Fits, require_binary
from astats._storage.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS = 200
_SCREENED, _MEASURED = 2000, 200  # rows that the learner ranks, and rows of those that are used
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
        return draw(self._figure(), ax)

    def _figure(self) -> Figure:
        return planning_plots.label_worth(self._worth, self.evidence_per_label)

    def _section(self, *, brief: bool) -> Section:
        """Briefly, a few measures by their meaning; in full, all of them by their name."""
        if brief:
            table = self.table[self.table.index.isin(_BRIEF)]
        else:
            table = self.table
        columns = {"measure": table.index.to_series(), "value": table["value"]}
        if brief:
            columns["measure"] = table["meaning"]
        if not self.exact:
            columns |= {"2.5%": table["low"], "97.5%": table["high"]}
        if self.exact:
            title = "Diagnostics (nats)"
        else:
            title = "Diagnostics (nats; estimates are model-based)"
        return table_of(title, pd.DataFrame(columns | {"kind": table["kind"]}))

    def _report(self) -> Report:
        spent = {
            str(phase): f"{figure(row['labels'])} labels, {figure(row['events'])} events"
            for phase, row in self.spending.iterrows()
        }
        sections = [self._section(brief=False), table_of("By cell", self.by_cell.reset_index())]
        if spent:
            sections.append(facts("How the labels were spent", spent))
        legend = "; ".join(f"{name}: {meaning.lower()}" for name, meaning in MEANINGS.items())
        notes = [
            legend.replace("kl(", "KL(") + ".",
            "The rows bought are extreme ones, so their rates are not population rates.",
        ]
        if not self.exact:
            notes.append(
                "Estimates are posterior medians over the pool, under a prior that gives no "
                "effect a weight of one half. They are rough after few labels, and the p-value "
                "does not depend on them."
            )
        if self._stratified:
            notes.append(
                "Strata or matched sets differ in their event rates. The measures leave those "
                "differences out, since the test compares rows within each."
            )
        return Report(sections, notes)


def diagnose(record: Record, fits: Fits, truth: Any, partition: Any) -> Diagnostics:
    """Measure the final learner against the truth, or else against draws from the posterior."""
    require_binary(record, "Measuring information, as for diagnostics or the bound,")
    pool, exact = fits.pool, truth is not None
    cells, names = _cells(record, partition)
    rows, cells, weights, q = _measured_rows(pool, fits, cells, exact)
    present, cells = np.unique(cells, return_inverse=True)
    # With strata, a row is measured against its stratum, and so needs its peers beside it.
    if pool.strata is None or exact:
        needed = rows
    else:
        needed = _with_peers(rows, pool)
    if exact:
        given = per_row("truth", truth, record.sample.ids).iloc[pool.source[rows]]
        p = check.within("truth", given, 0, 1)[None]
    else:
        rng = stream(record.seed, Purpose.DIAGNOSTICS)
        p = fits.posterior.draw(pool.features[needed], _DRAWS, rng)
    if pool.strata is not None:
        q = fits.predict_or_stand_in(pool.features[needed])
        p, q = (_at_one_rate(v, pool.strata[needed])[..., : len(rows)] for v in (p, q))
    draws, cell_draws = measure(p, q, cells, weights)
    if pool.strata is not None and not exact:
        draws["rate"] = np.full(_DRAWS, np.nan)
        cell_draws["rate"] = np.full((1, len(present)), np.nan)
    found = _tabulate(record, fits, draws, cell_draws, [names[i] for i in present], exact)
    known = Rows(Ranking.of(p, q, weights), caveat=_caveat(record))
    if not exact:
        by_draw = np.column_stack([draws[name] for name in ("mi", "variance_max", "mi_gain")])
        known = known._replace(draws=by_draw)
    return replace(found, _rows=known)


def _caveat(record: Record) -> str | None:
    options = record.options
    if isinstance(options, AnytimeOptions) and options.method != Adaptive.name:
        return None
    return (
        "The theorem is not about the test that was run. It describes the paper's tests, whose "
        "learner is frozen. Take it as a measure of this pool, and not as this test's power."
    )


def _measured_rows(
    pool: UnitPool, fits: Fits, cells: Ints | None, exact: bool
) -> tuple[Ints, Ints, Floats, Floats]:
    """All rows if exact, else a sample: with their cells, their weights and their predictions."""
    places: Ints
    weights: Floats
    if exact:
        places, weights = (np.arange(pool.size), np.ones(pool.size))
    else:
        places, weights = _screened(pool.size, cells)
    q = fits.predict_or_stand_in(pool.features[pool.askable[places]])
    if cells is None:
        cells = _extremes(q)
    else:
        cells = cells[places]
    kept: Ints | slice = slice(None)
    if not exact:
        kept, weights = _spread_over(np.unique(cells, return_inverse=True)[1], q, weights)
    return pool.askable[places[kept]], cells[kept], weights, q[kept]


def _tabulate(
    record: Record,
    fits: Fits,
    draws: dict[str, Floats],
    cell_draws: dict[str, Floats],
    cells: list[str],
    exact: bool,
) -> Diagnostics:
    trajectory = fits.trajectory
    gained = record.ledger.log_evalue / max(len(trajectory), 1)
    measures = {name: draws[name] for name in MEANINGS}
    table = _intervals(
        measures | {"evidence_per_label": np.full(len(draws["mi"]), gained)}, exact, "measure"
    )
    table.iloc[-1, 1:] = np.nan
    table.insert(0, "meaning", [*MEANINGS.values(), "Mean log e-value per label"])
    table["kind"] = "exact"
    if not exact:
        table.loc[list(MEANINGS), "kind"] = "estimated"
    worth = {
        "A random label": draws["mi"],
        "The best cell": draws["mi"] + draws["mi_gain"],
        "The best query": draws["mi_max"],
    }
    by_cell = {name: np.median(np.atleast_2d(v), axis=0) for name, v in cell_draws.items()}
    return Diagnostics(
        **as_fields(dict(table["value"]), by_cell, cells),
        exact=exact,
        table=table.dropna(subset="value"),
        evidence_per_label=gained,
        spending=_spending(trajectory),
        _worth=_intervals(worth, exact, "source").reset_index(),
        _stratified=fits.pool.strata is not None,
    )


def _intervals(draws: dict[str, Floats], exact: bool, name: str) -> pd.DataFrame:
    table = np.quantile(list(draws.values()), [0.5, 0.025, 0.975], axis=1, method="nearest")
    if exact:
        table[1:] = np.nan
    return pd.DataFrame(table.T, pd.Index(list(draws), name=name), ["value", "low", "high"])


def _spending(trajectory: pd.DataFrame) -> pd.DataFrame:
    labels = trajectory.groupby("phase", sort=False)["label"]
    return pd.DataFrame({"labels": labels.size(), "events": labels.sum().astype(int)})


def _cells(record: Record, partition: Any) -> tuple[Ints | None, list[str]]:
    """Each askable row's cell, or None if the learner's extremes are to be one."""
    sample, pool = record.sample, record.sample.pool
    if partition is None:
        if pool.cells is None:
            return None, ["extremes", "middle"]
        return pool.cells[pool.askable], sample.codebook.cells
    if np.ndim(partition) or isinstance(partition, str):
        partition = per_row("partition", partition, sample.ids)
    features, source = pool.features[pool.askable], pool.source[pool.askable]
    return cells_of(partition, "partition", features, source, sample.ids, record.seed)


def _extremes(q: Floats) -> Ints:
    """The 5% at each end of the learner's ranking, where an active test looks."""
    order, end = np.argsort(q, kind="stable"), max(1, len(q) // 20)
    cells = np.ones(len(q), np.intp)
    cells[order[:end]] = cells[order[-end:]] = 0
    return cells


def _screened(size: int, cells: Ints | None) -> tuple[Ints, Floats]:
    """Each cell's first rows, which are a random sample of it, and the rows each stands for."""
    if cells is None:
        cells = np.zeros(size, np.intp)
    sizes, order = np.bincount(cells), np.argsort(cells, kind="stable")
    place = np.arange(size) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    each = max(20, _SCREENED // len(sizes))
    rows = order[place < each]
    return rows, (sizes / np.clip(sizes, 1, each))[cells[rows]]


def _spread_over(cells: Ints, q: Floats, weights: Floats) -> tuple[Ints, Floats]:
    """Fewer rows, evenly spaced along the ranking in each cell, with their weights.

    The two ends of the ranking come too, at no weight, as the best query lies there.
    """
    order, each = np.lexsort((q, cells)), max(20, _MEASURED // (cells.max() + 1))
    rows, shares = [np.array([q.argmin(), q.argmax()])], [np.zeros(2)]
    for members in np.split(order, np.cumsum(np.bincount(cells))[:-1]):
        n = min(each, len(members))
        rows.append(members[((np.arange(n) + 0.5) * len(members) / n).astype(np.intp)])
        shares.append(np.full(n, weights[members].sum() / n))
    return np.concatenate(rows), np.concatenate(shares)


def _with_peers(rows: Ints, pool: UnitPool) -> Ints:
    """The rows, followed by up to a few thousand others of their strata."""
    assert pool.strata is not None
    peers = np.setdiff1d(pool.askable[np.isin(pool.strata[pool.askable], pool.strata[rows])], rows)
    return np.concatenate([rows, peers[:3000]])


def _at_one_rate(probs: Floats, strata: Ints) -> Floats:
    """Each stratum's logits, moved to the mean of all: only differences within one remain."""
    logits = pd.DataFrame(logit(np.clip(probs, 1e-12, 1 - 1e-12)).T)
    moved = logits - logits.groupby(strata).transform("mean") + logits.mean()
    return np.asarray(expit(moved.to_numpy().T)).reshape(probs.shape)
