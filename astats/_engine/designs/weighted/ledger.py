"""The ledger of an estimate: each complete plate ends a sample with known probabilities.

A plate's ``facts`` are the ``probabilities`` of all units asked for so far, in that order, and of
any ``earlier`` sample's; its ``threshold`` and ``ceiling``, as in chooser.py; and the ``rows`` that
the pool then had.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from astats._base.types import Floats
from astats._core.blocks import Answer, Block, Status, answer_of, joined
from astats._core.ledgers import Ledger, Stop
from astats._core.pool import UnitPool
from astats._engine.designs.weighted.options import WeightedOptions
from astats._twophase import stored, tuning
from astats._twophase.completion import Completion
from astats._twophase.estimands.coefficients import Coefficients, coefficients_of, estimand_of
from astats._twophase.estimands.estimand import NoEstimate, moments, no_estimate
from astats._twophase.raking import RakedSample
from astats._twophase.sample import Tried, TwoPhaseSample
from astats._twophase.scales import width_of

_CAUGHT_UP = 0.8  # of the highest earlier threshold, from which on recruits count
_DF_TO_STOP = 30  # With fewer degrees, a narrow interval is too likely a lucky one.


class Plates(Ledger):
    guards_rare_groups = True

    def __init__(
        self,
        pool: UnitPool,
        options: WeightedOptions,
        blocks: Iterable[Block],
        withdrawn: Iterable[int],
        figures: dict[str, Any] | None = None,
    ) -> None:
        self.pool, self._options, self.phase_one = pool, options, pool.phase_one
        self.model, self.layout = self.phase_one.model, self.phase_one.layout
        self._coefficients: dict[int, Coefficients] = {}
        super().__init__(blocks, withdrawn, figures)

    @property
    def evenly(self) -> bool:
        """A stop for width needs interim intervals that are narrow, and even plates widen them."""
        return self._options.width is None

    @property
    def pvalue(self) -> float:
        return float(self.coefficients().estimate.pvalues[self.model.focus])

    @property
    def focus(self) -> float:
        return float(self.coefficients().estimate.values[self.model.focus])

    def highest(self, fact: str) -> float:
        """The threshold, or the ceiling, that the plates so far have reached."""
        return float(max((block.facts[fact] for block in self.blocks), default=0))

    def cohort(self, plates: int) -> int:
        """How many of the pool's units the estimate is for: recruits count once they catch up."""
        size, level = len(self.pool.features), 0.0
        if self.pool.probabilities is not None:
            size = self.pool.n_initial_rows or size
        for block in self.blocks[:plates]:
            if block.facts["threshold"] >= _CAUGHT_UP * level:
                size = block.facts["rows"]
            level = max(level, block.facts["threshold"])
        return size

    def answers(self, plates: int | None = None) -> dict[int, Answer]:
        """By unit: those known beforehand, and then those of so many plates; by default, of all."""
        known = {
            unit: list(map(answer_of, np.atleast_1d(labels).tolist()))
            for unit, labels in self.pool.pilots.items()
        }
        for unit, j, measured in self.pool.pilots_measured:
            known[unit][j] = known[unit][j]._replace(measured=measured)
        found = {unit: joined(parts, len(self.layout.kinds)) for unit, parts in known.items()}
        for block in self.blocks[:plates]:
            found |= zip(block.rows, block.answers, strict=True)
        return found

    def tried(self, plates: int, n_units: int | None = None) -> Tried:
        """After so many plates, among the pool's first units; by default, the cohort's."""
        pool, blocks, n_known = self.pool, self.blocks[:plates], len(self.pool.pilots)
        units = np.array(
            [*pool.pilots, *(unit for block in blocks for unit in block.rows)], np.intp
        )
        chances, earlier = np.ones(len(units)), None
        if pool.probabilities is not None:
            earlier = pool.probabilities[units]
            chances[:] = earlier
        if blocks:
            chances[n_known:] = blocks[-1].facts["probabilities"]
            chances[:n_known] = blocks[-1].facts.get("earlier", 1)
        labels = np.full((len(units), len(self._options.variables)), np.nan)
        labels[:n_known] = np.array(list(pool.pilots.values()), float).reshape(
            labels[:n_known].shape
        )
        for place, answer in enumerate((a for block in blocks for a in block.answers), n_known):
            for j in range(labels.shape[1]):
                if answer.of(j).status is Status.LABELLED:
                    labels[place, j] = answer.of(j).value
        everyone = np.arange(len(pool.features))
        sample = TwoPhaseSample(everyone, units, chances, pool.sampling_strata, pool.clusters)
        present = everyone < (n_units or self.cohort(plates))
        present[list(self.withdrawn)] = False
        return Tried(sample, labels, np.arange(len(units)) >= n_known, earlier).among(present)

    def completion(self) -> Completion:
        """Of the model that chooses the units, after all counted plates."""
        return self.phase_one.completion(*self.phase_one.after_failures(self.tried(self.counted)))

    def influence_variances(self, which: list[int]) -> Floats:
        """Of every unit's influence on these coefficients, over the labels that it may have."""
        n_units = len(self.pool.features)
        tried = self.tried(self.counted, n_units)
        completion = self.phase_one.completion(*self.phase_one.after_failures(tried))
        estimand = estimand_of(self.model, completion, which)
        rough = estimand.solve(*completion.stand_in(tuning.STEERING_ROWS))
        return moments(completion, rough.influences, np.arange(n_units))[1]

    def coefficients(self, plates: int | None = None) -> Coefficients:
        """After so many counted plates; by default, all."""
        if plates is None:
            plates = self.counted
        if plates not in self._coefficients:
            self._coefficients[plates] = self._estimated(plates)
        return self._coefficients[plates]

    def raked(self) -> RakedSample:
        """With the columns that were raked on, which stored figures lack."""
        return coefficients_of(self.model, self.completion(), self.model.focus).estimate.raked

    def width(self, plates: int | None = None) -> float:
        """Of the focus's interval; infinite while there is none."""
        (found, units), focus = self.coefficients(plates), self.model.focus
        if math.isnan(found.values[focus]):
            return math.inf
        low, high = found.ends(self._options.alpha)[focus] * units[focus]
        return width_of(low, high, self.model.measure)

    def plate_of(self) -> dict[int, int]:
        """By unit asked for, counted from 1."""
        return {row: k for k, block in enumerate(self.blocks, start=1) for row in block.rows}

    def figures(self) -> dict[str, Any]:
        for plates in range(self.counted + 1):
            self.coefficients(plates)
        return self.known_figures

    def problems(self) -> list[str]:
        found = self.coefficients().estimate
        if found.problem:
            return []
        completion = self.completion()
        weights = completion.labelled_rows.by_row(found.raked.weights)
        try:
            values = estimand_of(self.model, completion).fit(completion.labelled, weights).values
        except NoEstimate:
            values = np.full(self.model.size, np.inf)
        if (
            np.abs(values - found.values) > 1e-5 * found.errors + 1e-9 * np.abs(found.values)
        ).any():
            return ["The stored weights and labels do not give the stored coefficients."]
        return []

    def no_sample(self, tried: Tried) -> str | None:
        """Why these units cannot stand for the cohort, if they cannot."""
        if np.isfinite(tried.labels[tried.new]).any():
            return None
        if self.pool.probabilities is None:
            return "no plate has come back with a label"
        if (self.pool.probabilities[tried.sample.cohort] == 0).any():
            return "some rows had no chance of a label, and no plate has come back with one"
        return None

    def _count(self, block: Block) -> None:
        """A stop for width favours variances that are too small, so it takes two plates running."""
        wanted = self._options.width
        if wanted is None or self.counted < 2:
            return
        narrow = self.width() <= wanted and self.width(self.counted - 1) <= wanted
        if narrow and self.coefficients().estimate.df[self.model.focus] >= _DF_TO_STOP:
            self.decision = Stop.NARROW

    def _estimated(self, plates: int) -> Coefficients:
        model, tried = self.model, self.tried(plates)
        sample, labels = self.phase_one.after_failures(tried)
        if problem := self.no_sample(tried):
            return Coefficients(no_estimate(sample, model.size, problem), np.array(model.units))
        return self._of_sample(tried, sample, labels, self.cohort(plates))

    def _of_sample(
        self, tried: Tried, sample: TwoPhaseSample, labels: Floats, n_units: int
    ) -> Coefficients:
        """They are computed once for any labels, and then stored."""
        key = stored.digest(tried, self.model, self.layout)
        if key not in self.known_figures:
            completion = self.phase_one.completion(sample, labels)
            found = coefficients_of(self.model, completion, self.model.focus)
            self.known_figures[key] = stored.figures_of(found)
        return stored.coefficients_from(self.known_figures[key], sample)
