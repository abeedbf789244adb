"""The ledger of a test with planned looks.

A block's ``facts`` say whether it is the ``last``. Once a look has fallen on it, they hold that
``look`` as its step, or None if it was skipped. So a correction moves z, and never a boundary.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from astats._base.types import Floats, Ints
from astats._core.blocks import Block, Status
from astats._core.boundaries import Spending, Step, next_step
from astats._core.conditional_power import crossing_chance, design_drift
from astats._core.ledgers import Stop
from astats._core.pool import UnitPool
from astats._core.score import Score
from astats._engine.designs.planned.options import PlannedOptions
from astats._engine.designs.spending import LooksLedger
from astats._twophase.families.glm import Binomial, Gaussian
from astats._twophase.forms import in_form

_LABELS_PER_STRATUM = 20  # With fewer, an intercept for each stratum is biased.
_FASTER = 0.95  # An earlier look's share of the information counts once it is so far below t's.


class Look(NamedTuple):
    blocks: int  # counted, with its own
    labels: int
    z: float
    step: Step


def is_paired(pool: UnitPool, budget: int) -> bool:
    """Whether the score is that of the pairs. It goes by the first rows, and so never changes."""
    if pool.strata is None:
        strata = 1
    else:
        strata = len(np.unique(pool.strata[: pool.n_initial_rows]))
    return strata > max(budget / _LABELS_PER_STRATUM, 1)


class Labelled:
    """A test's labels as rows of a regression, block by block."""

    def __init__(self, pool: UnitPool, options: PlannedOptions) -> None:
        self._pool, self._form, self._binary = pool, options.form, options.odds_ratios
        self._strata = pool.groups[: pool.n_initial_rows]
        self.paired = is_paired(pool, options.budget)
        self._rows: list[Any] = []
        self._labels: list[float] = []
        self.sizes = [0]  # by blocks taken in

    @property
    def coefficients(self) -> int:
        others = sum(values.shape[1] for values in self._pool.nuisance)
        if self.paired:
            return 1 + others
        return 1 + others + len(np.unique(self._strata))

    def add(self, block: Block) -> None:
        labels = {i: a.value for i, a in enumerate(block.answers) if a.status is Status.LABELLED}
        if self.paired:
            self._add_pairs(block, labels)
        else:
            self._rows += [block.rows[i] for i in labels]
            self._labels += labels.values()
        self.sizes.append(len(self._rows))

    def _add_pairs(self, block: Block, labels: dict[int, float]) -> None:
        for i, j in block.pairs or []:
            if i in labels and j in labels and (labels[i] != labels[j] or not self._binary):
                first, second = in_form([labels[i], labels[j]], self._form).tolist()
                self._rows.append((block.rows[i], block.rows[j]))
                self._labels.append(first - second)

    def score(self) -> Score:
        if self.paired:
            return self._score_of_pairs()
        rows = np.array(self._rows, np.intp)
        x = self._columns(rows)
        y = in_form(self._labels, self._form)
        strata = self._pool.groups[rows]
        x = x - x[:1]
        others = np.hstack([x[:, 1:], strata[:, None] == np.unique(strata)])
        if self._binary:
            return Score(Binomial(), x[:, 0], others, y)
        return Score(Gaussian(), x[:, 0], others, y - y[:1])

    def _score_of_pairs(self) -> Score:
        """In the differences within pairs, each stratum's part cancels."""
        first, second = np.array(self._rows, np.intp).reshape(-1, 2).T
        x, y = self._columns(first) - self._columns(second), np.array(self._labels)
        if self._binary:
            return Score(Binomial(), x[:, 0], x[:, 1:], (y > 0).astype(float))
        return Score(Gaussian(), x[:, 0], x[:, 1:], y)

    def _columns(self, rows: Ints) -> Floats:
        """The tested column in its unit, and then the adjusters."""
        pool = self._pool
        assert pool.units is not None
        return np.hstack([pool.features[rows] / pool.units, *(w[rows] for w in pool.nuisance)])


class Schedule:
    """When looks fall, and the boundary of each."""

    def __init__(self, options: PlannedOptions) -> None:
        self._options, self._side = options, options.side
        self.spending = Spending(options.spending, options.alpha, 2 - abs(self._side))

    def is_due(self, before: int, spent: int, last: bool) -> bool:
        if listed := self._options.listed_looks:
            return last or any(before < labels <= spent for labels in listed)
        looks, budget = self._options.looks, self._options.budget
        return last or spent * looks // budget > before * looks // budget

    def step(self, looks: Sequence[Look], spent: int, last: bool, share: float = 1.0) -> Step:
        """``share`` is the part of the information that the look before had.

        While the best rows come first, t makes two looks less alike than they are, which is safe.
        Where the information has grown faster than t, it is used instead.
        """
        if last:
            t = 1.0
        else:
            t = spent / self._options.budget
        if looks:
            by_labels = min(looks[-1].labels / spent, 0.998)
        else:
            by_labels = 0.0
        correlation = math.sqrt(by_labels)
        if share < _FASTER * by_labels:
            correlation = math.sqrt(round(share, 2))
        return next_step(self.spending, tuple(look.step for look in looks), t, correlation)

    def toward(self, z: float) -> float:
        """How far z lies toward the alternative."""
        if self._side:
            return self._side * z
        return abs(z)

    def to_come(self, looks: list[Look], spent: int, most: int, coefficients: int) -> list[Look]:
        """If every block is full. ``most`` labels can be had."""
        looks = list(looks)
        while most - spent >= 2:
            before, spent = spent, min(spent + self._options.block_after(spent), most)
            if self.is_due(before, spent, last := most - spent < 2) and spent > coefficients:
                looks.append(Look(0, spent, math.nan, self.step(looks, spent, last)))
        return looks


class Looks(LooksLedger[Look]):
    def __init__(
        self,
        pool: UnitPool,
        options: PlannedOptions,
        blocks: Iterable[Block],
        withdrawn: Iterable[int],
    ) -> None:
        self._pool, self._options, self.schedule = pool, options, Schedule(options)
        self.sides, self.labelled = self.schedule.spending.sides, Labelled(pool, options)
        self._spent = [0]  # by blocks counted
        super().__init__(options, blocks, withdrawn)

    @property
    def closed(self) -> bool:
        return bool(self.blocks and self.blocks[-1].facts.get("last"))

    @property
    def nominal_pvalue(self) -> float:
        """Of the last look, as if it were the only one."""
        return float(self.sides * ndtr(-self.toward(self.looks[-1].z)))

    def toward(self, z: float) -> float:
        return self.schedule.toward(z)

    def steps_up_to(self, look: int) -> list[Step]:
        return [own.step for own in self.looks[: look + 1]]

    def to_come(self, budget: int) -> list[Look]:
        if self.closed and self.counted == len(self.blocks):
            return []
        return self._planned_after(self.looks, self._spent[-1])

    def chance_after(self, look: int) -> float:
        """With two sides, the effect is taken to lie on the side that z points to."""
        own = self.looks[look]
        design = tuple(planned.step for planned in self._planned_after([], 0))
        later = [
            planned.step for planned in self._planned_after(self.looks[: look + 1], own.labels)
        ]
        if not (design and later) or own.step.t == 1:
            return 0.0
        drift = design_drift(design, self.sides)
        return crossing_chance(later, self.sides, drift, own.step.t, self.toward(own.z))

    def _planned_after(self, looks: list[Look], spent: int) -> list[Look]:
        most = min(self._options.budget, self._pool.size - len(self.withdrawn))
        coefficients = self.labelled.coefficients
        if self.labelled.paired:
            coefficients *= 2
        return self.schedule.to_come(looks, spent, most, coefficients)[len(looks) :]

    def estimate(self) -> Floats:
        if self.looks and (size := self.labelled.sizes[self.looks[-1].blocks]):
            return np.array([self.labelled.score().estimate(size)])
        return np.array([math.nan])

    def interval(
        self, j: int, alpha: float, blocks: int | None = None, tolerance: float = 1e-10
    ) -> tuple[float, float]:
        """One-sided for a one-sided test, unless a margin needs its other end too."""
        looks = [look for look in self.looks if blocks is None or look.blocks <= blocks]
        if not looks:
            return -math.inf, math.inf
        step = looks[-1].step
        if alpha != self._options.alpha:
            spending = replace(self.schedule.spending, alpha=alpha)
            step = spending.boundaries(look.step for look in looks)[-1]
        size = self.labelled.sizes[looks[-1].blocks]
        return open_ended(
            self.labelled.score().interval(size, step.boundary, tolerance), self._options
        )

    def _count(self, block: Block) -> None:
        self.labelled.add(block)
        before, last = self._spent[-1], bool(block.facts.get("last"))
        self._spent.append(
            spent := before + sum(a.status is not Status.WITHDRAWN for a in block.answers)
        )
        if not self.schedule.is_due(before, spent, last):
            return
        sizes, bounds = self.labelled.sizes, self._options.question(self._pool).bounds
        scores = self.labelled.score().at(sizes[-1], np.array([0, *bounds]))
        z = scores.z.tolist()
        if "look" not in block.facts:
            share = information_share(scores.information[0], sizes, self.looks, self.counted)
            block.facts["look"] = None
            if not math.isnan(z[0]):
                block.facts["look"] = list(self.schedule.step(self.looks, spent, last, share))
        if block.facts["look"] is not None:
            step = Step(*block.facts["look"])
            self._take(Look(self.counted, spent, z[0], step))
            if rules_out(bounds, z[1:], step.boundary):
                self.decision = Stop.MARGIN


def information_share(
    information: Floats, sizes: Sequence[int], looks: Sequence[Look], blocks: int
) -> float:
    if not looks:
        return 1.0
    then, now = sizes[looks[-1].blocks], sizes[blocks]
    if then and information.item(now - 1) > 0:
        return information.item(then - 1) / information.item(now - 1)
    return 1.0


def rules_out(bounds: Sequence[float], z: Sequence[float], boundary: float) -> bool:
    """Whether the interval lies inside the margin, from the z at each of its bounds."""
    return bool(bounds) and all(
        -math.copysign(1, b) * own >= boundary for b, own in zip(bounds, z, strict=True)
    )


def open_ended(ends: tuple[float, float], options: PlannedOptions) -> tuple[float, float]:
    if options.margin or not options.side:
        return ends
    if options.side > 0:
        return ends[0], math.inf
    return -math.inf, ends[1]
