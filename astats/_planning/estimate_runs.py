"""Simulated estimates, each beside what the same number of labels would give without us."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from astats._base.types import Floats, Ints
from astats._core.pool import UnitPool
from astats._core.streams import Purpose, stream
from astats._engine.designs.weighted.ledger import Plates
from astats._engine.designs.weighted.options import WeightedOptions
from astats._engine.engine import Engine
from astats._inputs.values.label_types import Labels
from astats._inputs.values.panel import PanelLabels
from astats._twophase.estimands.coefficients import Coefficients, coefficients_of, estimand_of
from astats._twophase.estimands.estimand import estimate
from astats._twophase.estimands.regression import too_few, units_of
from astats._twophase.raking import unraked
from astats._twophase.regression import regress
from astats._twophase.sample import Tried, TwoPhaseSample
from astats._twophase.scales import width_of


class Found(NamedTuple):
    width: float = math.inf
    pvalue: float = math.nan


class _Uneven(Plates):
    """One run serves every budget. The final width is as on even plates."""

    @property
    def evenly(self) -> bool:
        return False


@dataclass(frozen=True)
class EstimateTrial:
    pool: UnitPool
    options: WeightedOptions
    plates: Mapping[int, int]  # by budget, the plate on the way to it
    draw: Callable[[np.random.Generator], Floats]  # the labels, by unit and variable
    seed: int

    def runs(self, numbers: range, tick: Callable[[], object] = bool) -> list[list[list[Found]]]:
        """By run and budget: ours, and a random sample's or that of more of an earlier design."""
        return [self._run(stream(self.seed, Purpose.SIMULATION, n), tick) for n in numbers]

    def _run(self, rng: np.random.Generator, tick: Callable[[], object]) -> list[list[Found]]:
        labels, size = self.draw(rng), self.pool.size
        source = PanelLabels(list(map(Labels, labels.T)), labels.shape[1])
        pool = replace(self.pool, priority=np.append(rng.random(size), self.pool.priority[size:]))
        ledger, found, order = _Uneven(pool, self.options, (), ()), [], rng.permutation(size)
        for budget, plate in self.plates.items():
            tick()
            options = replace(self.options, budget=budget, batch_size=plate)
            Engine(pool, options, self.seed, ledger).run(source.answers)
            if pool.probabilities is None:
                other = self._random(order[:budget], labels)
            else:
                other = self._as_before(ledger.tried(0), pool, budget, labels)
            found.append([Found(ledger.width(), ledger.pvalue), other])
        return found

    def _as_before(self, old: Tried, pool: UnitPool, budget: int, labels: Floats) -> Found:
        """Every probability grows by one factor. The weights are raked as ours are."""
        assert pool.probabilities is not None
        p, phase_one = pool.probabilities, pool.phase_one
        if p.min() == 0:
            return Found()
        ranks = np.append((p + (1 - p) * pool.priority)[: pool.size] / p[: pool.size], 1 / p.min())
        *new, last = np.argsort(ranks, kind="stable")[: budget + 1]
        units = np.append(old.sample.labelled, new)
        sample = replace(
            old.sample, labelled=units, probabilities=np.minimum(ranks[last] * p[units], 1)
        )
        tried = Tried(sample, np.vstack([old.labels, labels[new]]), units < pool.size, p[units])
        completion = phase_one.completion(*phase_one.after_failures(tried))
        return self._found(coefficients_of(phase_one.model, completion, phase_one.model.focus))

    def _random(self, units: Ints, labels: Floats) -> Found:
        """With the usual interval of ``glm``, ``lm`` or ``coxph``; for dependent rows, a
        sandwich."""
        pool, phase_one, model = self.pool, self.pool.phase_one, self.pool.phase_one.model
        chances = np.full(len(units), len(units) / pool.size)
        sample = TwoPhaseSample(np.arange(pool.size), units, chances, None, pool.clusters)
        rows = phase_one.labelled_rows(sample, labels[units])
        if pool.visits is not None or pool.clusters is not None or not model.family.is_regression:
            completion = phase_one.completion(sample, labels[units])
            found = estimate(completion, estimand_of(model, completion), raked=unraked(sample))
            return self._found(Coefficients(found, units_of(model, rows, np.ones(len(rows)))))
        x, y = np.hsplit(rows, [model.size])
        if too_few(model, y):
            return Found()
        fit, j = regress(model.family, x, y, np.ones(len(x))), model.focus
        if not fit.finite or len(fit.theta) + len(model.aliased) < model.size:
            return Found()
        dispersion, df = model.family.dispersion(x, y, fit.coefficients)
        value, error = fit.coefficients[j], math.sqrt(dispersion * fit.covariance[j, j])
        half = stdtrit(df, 1 - self.options.alpha / 2) * error
        unit = units_of(model, x, np.ones(len(x)))[j]
        width = width_of((value - half) * unit, (value + half) * unit, model.measure)
        return Found(width, 2 * stdtr(df, -abs(value) / error))

    def _found(self, coefficients: Coefficients) -> Found:
        (found, units), model = coefficients, self.pool.phase_one.model
        if math.isnan(found.values[model.focus]):
            return Found()
        low, high = found.ends(self.options.alpha)[model.focus] * units[model.focus]
        return Found(width_of(low, high, model.measure), found.pvalues[model.focus])
