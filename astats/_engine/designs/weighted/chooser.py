"""Which rows an estimate buys. docs/estimates.md has the reasons."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import brentq

from astats._base.types import Floats, Ints
from astats._core.blocks import WAITING, Block, Rule
from astats._core.pool import UnitPool
from astats._engine import tuning
from astats._engine.designs.weighted.ledger import Plates
from astats._engine.designs.weighted.options import WeightedOptions
from astats._twophase.estimands.groups import factors_of


class PlateChooser:
    """Each unit has a permanent uniform number u. A plate takes the lowest u / score, among the
    units whose u is under a ceiling. So a unit is in the sample exactly if its u was ever below
    both the ceiling, and the threshold times its score.

    An earlier sample has taken the units whose u is below their probability p. For the others, u is
    p + (1 - p) times the unit's priority, and the ceiling is a priority too.
    """

    def __init__(self, pool: UnitPool, options: WeightedOptions, ledger: Plates) -> None:
        self._pool, self._options, self._ledger = pool, options, ledger
        self._free = np.ones(len(pool.features), bool)
        self._free[[*pool.pilots, *ledger.taken]] = False
        self.largest = pool.size - len(ledger.taken)
        self._earlier: Floats = np.broadcast_to(0.0, len(self._free))
        if pool.probabilities is not None:
            self._earlier = pool.probabilities

    def block(self, size: int, spent: int, rng: np.random.Generator) -> Block:
        pool, p, blocks = self._pool, self._earlier, self._ledger.blocks
        scores, ceiling = self.scores(), self._ceiling(size, spent)
        u, allowed = p + (1 - p) * pool.priority, self._free & (pool.priority < ceiling)
        ranks = np.append(np.where(allowed, u / scores, np.inf), np.inf)
        lowest = ranks.argpartition(size)[: size + 1]
        threshold = min(ranks.item(lowest[-1]), 1 / tuning.FLOOR)
        rows = rng.permutation(np.sort(lowest[:-1])).tolist()
        self._free[rows], self.largest = False, self.largest - size

        def chances(units: list[int], fact: str) -> list[float]:
            found = np.clip(
                threshold * scores[units], p[units], p[units] + (1 - p[units]) * ceiling
            )
            if blocks:
                before = blocks[-1].facts[fact]
                found[: len(before)] = np.maximum(found[: len(before)], before)
            return list(found.tolist())

        asked = [row for block in blocks for row in block.rows] + rows
        facts: dict[str, Any] = {"probabilities": chances(asked, "probabilities")}
        facts |= {"threshold": threshold, "ceiling": ceiling, "rows": len(u)}
        if pool.probabilities is not None:
            facts["earlier"] = chances(list(pool.pilots), "earlier")
        return Block(Rule.WEIGHTED, rows, [WAITING] * size, facts=facts)

    def expected(self) -> Floats:
        """By unit that can be asked for, its chance of that if the scores stayed as they are."""
        scores, askable = self.scores(), self._pool.askable
        return self._chances(self._threshold(scores), scores, askable)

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

    def scores(self) -> Floats:
        """They rise with the SD of each unit's influence on the focus and its partners."""
        model = self._ledger.model
        variances = self._ledger.influence_variances([model.focus, *model.partners])
        spreads = np.sqrt(variances @ (1 / (variances.mean(axis=0) + 1e-200))) + 1e-300
        scores: Floats = tuning.FLOOR + (1 - tuning.FLOOR) * spreads / spreads.mean()
        if self._ledger.guards_rare_groups and self._cells:
            return self._with_floors(scores)
        return scores

    @property
    def _budget(self) -> int:
        return min(self._options.budget, self._pool.size)

    def _chances(self, threshold: float, scores: Floats, units: Ints) -> Floats:
        p = self._earlier[units]
        return np.asarray((np.clip(threshold * scores[units], p, 1) - p) / np.maximum(1 - p, 1e-9))

    def _threshold(self, scores: Floats) -> float:
        """At which the budget is expected to be spent."""
        askable = self._pool.askable
        if self._pool.probabilities is None:
            return _threshold_for(self._budget, scores[askable])

        def excess(threshold: float) -> float:
            return float(self._chances(threshold, scores, askable).sum() - self._budget)

        if excess(highest := 1 / scores.min()) <= 0:
            return float(highest)
        return float(brentq(excess, 1e-12, highest, rtol=1e-4))

    def _with_floors(self, scores: Floats) -> Floats:
        """Raised where a cell would otherwise end with too few labels for its coefficient."""
        threshold = self._threshold(scores)
        short = [
            (rows, wanted)
            for rows, wanted in self._cells
            if self._chances(threshold, scores, rows).sum() < wanted
        ]
        if not short:
            return scores
        affordable = min(1, tuning.CELL_SHARE * self._budget / sum(wanted for _, wanted in short))
        raised = scores.copy()
        for _ in range(3):  # Each floor lowers the threshold a little.
            for rows, wanted in short:
                share, p = affordable * wanted / len(rows), self._earlier[rows]
                floor = (p + (1 - p) * share) / threshold
                if share >= 1:
                    floor *= 2  # The whole cell is wanted, whatever the threshold comes to.
                raised[rows] = np.maximum(raised[rows], floor)
            threshold = self._threshold(raised)
        return raised

    @cached_property
    def _cells(self) -> list[tuple[Ints, int]]:
        """Each grouping, crossed with a known event: the units that can be asked for, and how many
        of their labels are wanted."""
        events, known = self._ledger.phase_one.known_events, np.zeros(len(self._free), bool)
        known[list(self._pool.pilots)] = True
        cells: list[tuple[Ints, int]] = []
        for levels in self._groupings():
            crossed = 2 * levels + events
            for cell in np.unique(crossed[levels >= 0]):
                rows = np.flatnonzero((crossed == cell) & ~known)
                wanted = tuning.CELL_LABELS - int(known[crossed == cell].sum())
                cells.append((rows, min(wanted, len(rows))))
        return cells

    def _groupings(self) -> Iterator[Ints]:
        """Each unit's level of each cheap factor, and its class by each proxy."""
        model, phase_one, layout = self._ledger.model, self._ledger.phase_one, self._ledger.layout
        for factor in factors_of(model, self._pool.features[:, : model.size]):
            if set(factor.columns).isdisjoint(layout.costly):
                yield factor.levels
        for j, holds, first, _ in layout.proxies:
            if holds == "classes" and layout.kinds[j].has_classes:
                assert phase_one.proxies is not None
                yield np.nan_to_num(phase_one.proxies[:, first], nan=-1).astype(np.intp)


def _threshold_for(labels: int, scores: Floats) -> float:
    """At which so many units are expected in the sample. None counts for more than one."""
    threshold = labels / scores.sum()
    for _ in range(20):
        certain = threshold * scores >= 1
        if certain.all():
            break
        before, threshold = threshold, (labels - certain.sum()) / scores[~certain].sum()
        if threshold <= before:
            break
    return float(threshold)
