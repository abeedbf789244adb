"""Which rows an estimate buys. docs/estimates.md has the reasons."""

from functools import cached_property

import numpy as np

from astats._base.types import Floats, Ints
from astats._core.blocks import WAITING, Block, Rule
from astats._core.pool import UnitPool
from astats._engine import tuning
from astats._engine.designs.weighted.ledger import Plates
from astats._engine.designs.weighted.options import WeightedOptions
from astats._twophase.estimands.groups import factors_of


class PlateChooser:
    """Each row's priority is a permanent uniform number u. A plate takes the lowest u / score,
    among the rows whose u is under a ceiling. So a row is in the sample exactly if its u was ever
    below both the ceiling, and the threshold times its score."""

    def __init__(self, pool: UnitPool, options: WeightedOptions, ledger: Plates) -> None:
        self._pool, self._options, self._ledger = pool, options, ledger
        self._free = np.ones(len(pool.features), bool)
        self._free[[*pool.pilots, *ledger.taken]] = False
        self.largest = pool.size - len(ledger.taken)

    def block(self, size: int, spent: int, rng: np.random.Generator) -> Block:
        u, scores, ceiling = self._pool.priority, self._scores(), self._ceiling(size, spent)
        ranks = np.append(np.where(self._free & (u < ceiling), u / scores, np.inf), np.inf)
        lowest = ranks.argpartition(size)[: size + 1]
        threshold = min(ranks.item(lowest[-1]), 1 / tuning.FLOOR)
        rows = rng.permutation(np.sort(lowest[:-1])).tolist()
        self._free[rows], self.largest = False, self.largest - size

        blocks = self._ledger.blocks
        asked = [row for block in blocks for row in block.rows] + rows
        chances = np.minimum(threshold * scores[asked], ceiling)
        if blocks:
            chances[:-size] = np.maximum(chances[:-size], blocks[-1].facts["probabilities"])
        facts = {
            "probabilities": chances.tolist(),
            "threshold": threshold,
            "ceiling": ceiling,
            "rows": len(u),
        }
        return Block(Rule.WEIGHTED, rows, [WAITING] * size, facts=facts)

    def catch_up(self) -> None:
        """There are no bets."""

    def _ceiling(self, size: int, spent: int) -> float:
        """The share of the budget that is spent once this plate is in.

        It spreads the rows that will be bought for certain, such as rare cases, over all plates.
        """
        if not self._ledger.evenly:
            return 1.0
        share = (spent + size) / min(self._options.budget, spent + self.largest)
        next_u = np.partition(np.append(self._pool.priority[self._free], 1), size).item(size)
        return float(max(self._ledger.highest("ceiling"), share, next_u))

    def _scores(self) -> Floats:
        """They rise with the SD of each row's influence on the focus and its partners."""
        model, ledger = self._ledger.model, self._ledger
        regression = ledger.regression(
            ledger.sample(ledger.counted, len(self._free)), ledger.counted
        )
        variances = regression.predicted_variances([model.focus, *model.partners])
        spreads = np.sqrt(variances @ (1 / (variances.mean(axis=0) + 1e-200))) + 1e-300
        scores: Floats = tuning.FLOOR + (1 - tuning.FLOOR) * spreads / spreads.mean()
        if model.rule.guards_rare_groups:
            scores = self._with_floors(scores)
        return scores

    def _with_floors(self, scores: Floats) -> Floats:
        """Raised where a cell would otherwise end with too few labels for its coefficient."""
        budget, askable = min(self._options.budget, self._pool.size), self._pool.askable
        threshold = _threshold_for(budget, scores[askable])
        short = [
            (rows, wanted)
            for rows, wanted in self._cells
            if np.minimum(threshold * scores[rows], 1).sum() < wanted
        ]
        if not short:
            return scores
        affordable = min(1, tuning.CELL_SHARE * budget / sum(wanted for _, wanted in short))
        raised = scores.copy()
        for _ in range(3):  # Each floor lowers the threshold a little.
            for rows, wanted in short:
                floor = affordable * wanted / len(rows) / threshold
                if affordable * wanted >= len(rows):
                    floor *= 2  # The whole cell is wanted, whatever the threshold comes to.
                raised[rows] = np.maximum(raised[rows], floor)
            threshold = _threshold_for(budget, raised[askable])
        return raised

    @cached_property
    def _cells(self) -> list[tuple[Ints, int]]:
        """Each cheap factor's levels, crossed with a known event: the rows that can be asked for,
        and how many of their labels are wanted."""
        model, pool = self._ledger.model, self._pool
        low, high = model.at_both_values(pool.features)
        events, known = model.known_events(pool.features), np.zeros(len(low), bool)
        known[list(pool.pilots)] = True
        cells: list[tuple[Ints, int]] = []
        for factor in factors_of(model, low):
            if (low[:, factor.columns] != high[:, factor.columns]).any():
                continue
            crossed = 2 * factor.levels + events
            for cell in np.unique(crossed):
                rows = np.flatnonzero((crossed == cell) & ~known)
                wanted = tuning.CELL_LABELS - int(known[crossed == cell].sum())
                cells.append((rows, min(wanted, len(rows))))
        return cells


def _threshold_for(labels: int, scores: Floats) -> float:
    """At which so many rows are expected in the sample. No row counts for more than one."""
    threshold = labels / scores.sum()
    for _ in range(20):
        certain = threshold * scores >= 1
        if certain.all():
            break
        before, threshold = threshold, (labels - certain.sum()) / scores[~certain].sum()
        if threshold <= before:
            break
    return float(threshold)
