"""Simulated tests, each with a seed of its own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from astats._base.errors import InputError
from astats._base.types import Bools, Floats, Ints
from astats._core.blocks import Answer
from astats._core.ledgers import Stop, TestLedger
from astats._core.pool import UnitPool, priorities, shuffled, taken, units_of
from astats._core.streams import Purpose, stream
from astats._engine.designs import design_of
from astats._engine.designs.planned.options import PlannedOptions
from astats._engine.engine import Engine
from astats._engine.options import TestOptions
from astats._inputs.columns import informative_columns, require_features
from astats._inputs.partition import kmeans_cells
from astats._inputs.values.label_types import Labels
from astats._planning.fixed import FIXED
from astats._planning.looks import planned_outcomes
from astats._planning.scenario import Draw, Scenario


class Outcome(NamedTuple):
    """Of one study. Where the budget shapes the design, the decisions are at the largest one."""

    rejected: float  # the labels up to that decision, or infinity
    within_margin: float
    intervals: Floats | None  # by budget, of the coefficient as the study ends
    by_size: Bools | None = None  # the two decisions of a design that is tried size by size
    spent: Floats | None = None  # and its labels


@dataclass(frozen=True)
class Trial:
    """Studies to simulate. All meet the same pools, so that they differ by their methods alone."""

    scenario: Scenario
    tests: Mapping[str, TestOptions]  # by method
    sizes: Mapping[str, Ints]  # at which the fixed designs, and planned looks, are tried
    by_budget: Mapping[str, list[TestOptions]]  # of the methods that are run for each budget
    budgets: Sequence[int]
    cells: int | None
    failure_rate: float
    seed: int

    def runs(self, numbers: range, tick: Callable[[], object] = bool) -> list[list[Outcome]]:
        """``tick`` is called at every block, as a chance to be interrupted."""
        return [self._run(number, tick) for number in numbers]

    def _run(self, number: int, tick: Callable[[], object]) -> list[Outcome]:
        seed, rng, drawn = draw(self.scenario, self.seed, number)
        if self.budgets[-1] > (n := len(drawn.labels)):
            raise InputError(
                f"`budgets` goes up to {self.budgets[-1]:,}, beyond the scenario's pool of "
                f"{n:,} rows. Lower it, or enlarge the pool, as with `pool_size`."
            )
        plain = self._pool(drawn, seed)
        labels = drawn.labels[plain.source]
        if self.failure_rate:
            labels[rng.random(n) < self.failure_rate] = np.nan
        pools: dict[bool, UnitPool] = {}  # with odds ratios and without
        for options in self.tests.values():
            design, ratios = design_of(options), options.estimates
            if ratios not in pools:
                units = None
                if ratios:
                    units = units_of(plain.features)
                pools[ratios] = design.prepared(replace(plain, units=units))
            design.check(pools[ratios])

        def buy(rows: list[int]) -> list[Answer]:
            tick()
            return Labels(labels).answers(rows)

        outcomes = []
        for method, options in self.tests.items():
            pool = pools[options.estimates]
            if method in FIXED:
                tick()
                outcomes.append(self._fixed(method, pool, labels))
            elif method in self.by_budget:
                outcomes.append(self._one_by_one(method, pool, seed, buy))
            elif isinstance(options, PlannedOptions):
                tick()
                outcomes.append(self._planned(options, self.sizes[method], pool, labels, seed))
            else:
                (engine := Engine(pool, options, seed)).run(buy)
                outcomes.append(self._sequential(engine))
        return outcomes

    def _pool(self, drawn: Draw, seed: int) -> UnitPool:
        order = shuffled(np.arange(len(drawn.labels)), np.arange(0), seed)
        features, adjusters = _varying(drawn.features, order), None
        require_features(list(range(features.shape[1])))
        if drawn.adjusters is not None and (varying := _varying(drawn.adjusters, order)).size:
            adjusters = varying
        cells = None
        if self.cells is not None:
            cells = kmeans_cells(features, self.cells, seed)
        return UnitPool(
            features,
            order,
            priorities(len(order), 0, seed),
            strata=taken(drawn.strata, order),
            cells=cells,
            adjusters=adjusters,
        )

    def _sequential(self, engine: Engine) -> Outcome:
        ledger, alpha = engine.ledger, engine.options.alpha
        assert isinstance(ledger, TestLedger)
        within = np.inf
        if ledger.decision is Stop.MARGIN:
            within = ledger.bought()
        intervals = None
        if engine.pool.estimated == 1:
            ends = list(accumulate(len(block.rows) for block in ledger.blocks))
            blocks = np.searchsorted(ends, self.budgets, "right").tolist()
            found = {k: ledger.interval(0, alpha, k, 1e-3) for k in sorted({*blocks})}
            intervals = np.array([found[k] for k in blocks])
        return Outcome(ledger.stopping_time or np.inf, within, intervals)

    def _fixed(self, method: str, pool: UnitPool, labels: Floats) -> Outcome:
        sizes, largest = self.sizes[method], self.budgets[-1]
        design = FIXED[method](pool, labels, self.tests[method], sizes[-1])
        decisions, intervals = design.outcomes(sizes, self.budgets)
        rejected, within = np.where(decisions[sizes.searchsorted(largest)], largest, np.inf)
        return Outcome(rejected, within, intervals, decisions, sizes.astype(float))

    def _one_by_one(
        self, method: str, pool: UnitPool, seed: int, buy: Callable[[list[int]], list[Answer]]
    ) -> Outcome:
        """A study of its own for each budget, since the budget shapes the design."""
        decisions, spent, intervals, stop = [], [], [], None
        for options in self.by_budget[method]:
            (engine := Engine(pool, options, seed)).run(buy)
            ledger = engine.ledger
            assert isinstance(ledger, TestLedger)
            stop = ledger.stopping_time
            decisions.append([stop is not None, ledger.decision is Stop.MARGIN])
            spent.append(ledger.bought())
            if pool.estimated:
                intervals.append(ledger.interval(0, options.alpha, tolerance=1))
        within = spent[-1] if decisions[-1][1] else np.inf
        ends = np.array(intervals) if intervals else None
        return Outcome(stop or np.inf, within, ends, np.array(decisions), np.array(spent, float))

    def _planned(
        self, options: PlannedOptions, sizes: Ints, pool: UnitPool, labels: Floats, seed: int
    ) -> Outcome:
        found, intervals = planned_outcomes(
            pool, Labels(labels), options, seed, sizes, self.budgets
        )
        return Outcome(
            found[-1, 0], found[-1, 1], intervals, np.isfinite(found[:, :2]), found[:, 2]
        )


def draw(scenario: Scenario, seed: int, run: int) -> tuple[int, np.random.Generator, Draw]:
    """A run's own seed, its generator and its pool."""
    rng = stream(seed, Purpose.SIMULATION, run)
    return int(rng.integers(2**52)), rng, scenario._draw(rng)


def _varying(values: Floats, order: Ints) -> Floats:
    values = values.take(order, axis=0)
    return values.take(informative_columns(values), axis=1)
