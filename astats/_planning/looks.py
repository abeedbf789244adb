"""Planned looks in a simulation. The rows do not depend on the budget, so one sequence of labels,
and one z for each of its blocks, serve every budget."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from astats._base.types import Floats, Ints
from astats._core.blocks import Block, Rule
from astats._core.pool import UnitPool
from astats._core.streams import BlockStreams
from astats._engine.designs.planned.chooser import Ends
from astats._engine.designs.planned.ledger import (
    Labelled,
    Look,
    Schedule,
    information_share,
    is_paired,
    open_ended,
    rules_out,
)
from astats._engine.designs.planned.options import PlannedOptions
from astats._inputs.values.label_types import Labels

STEP = 1.15  # from each budget that is tried to the next


def planned_outcomes(
    pool: UnitPool,
    labels: Labels,
    options: PlannedOptions,
    seed: int,
    sizes: Ints,
    budgets: Sequence[int],
) -> tuple[Floats, Floats]:
    """By size: the labels up to a rejection and up to the margin, or else infinity; and the labels
    spent. By budget: the interval as the study ends."""
    blocks: list[Block] = []
    chooser, streams, spent = Ends(pool, options, blocks, set()), BlockStreams(seed), 0
    while (size := min(options.batch_size, options.budget - spent, chooser.largest)) >= 2:
        blocks.append(block := chooser.block(size, spent, streams.at(len(blocks))))
        block.answers, spent = labels.answers(block.rows), spent + len(block.rows)
    courses: dict[bool, _Course] = {}
    found = {}
    for budget in sizes.tolist():
        own = replace(options, budget=budget)
        if (paired := is_paired(pool, budget)) not in courses:
            courses[paired] = _Course(pool, own, blocks)
        found[budget] = courses[paired].outcome(own, budget in budgets)
    return np.array([found[size][0] for size in found]), np.array([found[b][1] for b in budgets])


class _Course:
    """A smaller budget cuts a plate short, and then has that plate's first pairs."""

    def __init__(self, pool: UnitPool, options: PlannedOptions, blocks: list[Block]) -> None:
        labelled, self._spent = Labelled(pool, options), [0]
        for block in blocks:
            pairs = block.pairs or []
            lone = set(range(len(block.rows))).difference(*pairs)
            for places in [*pairs, *([i] for i in lone)]:
                rows, answers = [block.rows[i] for i in places], [block.answers[i] for i in places]
                pair = None
                if len(rows) == 2:
                    pair = [[0, 1]]
                labelled.add(Block(Rule.PLANNED, rows, answers, pairs=pair))
                self._spent.append(self._spent[-1] + len(rows))
        self._score, self._sizes = labelled.score(), labelled.sizes
        self._bounds = options.question(pool).bounds
        self._found: dict[int, tuple[list[float], Floats]] = {}

    def outcome(
        self, options: PlannedOptions, with_interval: bool
    ) -> tuple[list[float], tuple[float, float]]:
        schedule, looks, times = Schedule(options), list[Look](), [math.inf, math.inf]
        due, stop = _due(options, tuple(self._spent)), math.inf
        self._compute([part for part, _ in due])
        for part, last in due:
            z, information = self._found[part]
            if math.isnan(z[0]):
                continue
            spent = self._spent[part]
            share = information_share(information, self._sizes, looks, part)
            looks.append(Look(part, spent, z[0], step := schedule.step(looks, spent, last, share)))
            if schedule.toward(z[0]) >= step.boundary:
                times[0] = min(times[0], spent)
            if rules_out(self._bounds, z[1:], step.boundary):
                times[1] = spent
            stop = times[1]
            if options.stop_on_reject:
                stop = min(times)
            if stop < math.inf:
                break
        bought = min(stop, self._spent[max((part for part, _ in due), default=0)])
        ends = -math.inf, math.inf
        if with_interval and looks:
            ends = self._score.interval(self._sizes[looks[-1].blocks], looks[-1].step.boundary, 1)
        return [*times, bought], open_ended(ends, options)

    def _compute(self, parts: list[int]) -> None:
        """A short course is done at once, which costs little more than one look."""
        if len(self._spent) < 100 and not self._found:
            parts = list(range(1, len(self._spent)))
        if parts := [part for part in parts if part not in self._found]:
            scores = [
                self._score.at([self._sizes[part] for part in parts], b) for b in (0, *self._bounds)
            ]
            z = np.transpose([found.z for found in scores]).tolist()
            self._found |= zip(parts, zip(z, scores[0].information, strict=True), strict=True)


@lru_cache(1000)
def _due(options: PlannedOptions, spent: tuple[int, ...]) -> list[tuple[int, bool]]:
    """The parts after which this budget looks, and whether each is its last."""
    schedule, found, before = Schedule(options), [], 0
    final = bisect_right(spent, options.budget) - 1
    for part in range(1, final + 1):
        last = part == final or (options.budget - spent[part] < 2)
        if last or spent[part] % options.batch_size == 0:
            if schedule.is_due(before, spent[part], last):
                found.append((part, last))
            before = spent[part]
        if last:
            break
    return found
