"""The ledger of an estimate: each complete plate ends a sample with known probabilities.

A plate's ``facts`` are the ``probabilities`` of all rows asked for so far, in that order; its
``threshold`` and ``ceiling``, as in chooser.py; and the ``rows`` that the pool then had.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from astats._base.types import Floats
from astats._core.blocks import Answer, Block, Status
from astats._core.ledgers import Ledger, Stop
from astats._core.pool import UnitPool
from astats._engine.designs.weighted.options import WeightedOptions
from astats._twophase.estimands.completion import StoredCompletion
from astats._twophase.estimands.estimand import Estimate, estimate, no_estimate
from astats._twophase.estimands.regression import Regression
from astats._twophase.forms import in_form
from astats._twophase.prediction import Prediction, indicators, phase_one_variables, plates_pvalue
from astats._twophase.sample import TwoPhaseSample
from astats._twophase.scales import width_of


class Coefficients(NamedTuple):
    estimate: Estimate
    units: Floats  # what each effect is per


class Plates(Ledger):
    def __init__(
        self,
        pool: UnitPool,
        options: WeightedOptions,
        blocks: Iterable[Block],
        withdrawn: Iterable[int],
    ) -> None:
        assert pool.model is not None
        self._pool, self.model, self._options = pool, pool.model, options
        # A stop for width needs interim intervals that are narrow, and even plates widen them.
        self.evenly = self.model.rule.even_plates and options.width is None
        self._coefficients: dict[int, Coefficients] = {}
        super().__init__(blocks, withdrawn)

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
        """How many of the pool's rows the estimate is for: recruits count once they catch up."""
        if not plates:
            return len(self._pool.features)
        size, level = 0, 0.0
        for block in self.blocks[:plates]:
            if block.facts["threshold"] >= self.model.rule.caught_up * level:
                size = block.facts["rows"]
            level = max(level, block.facts["threshold"])
        return size

    def sample(self, plates: int, n_rows: int | None = None) -> TwoPhaseSample:
        """After so many plates, among the pool's first rows; by default, the cohort's."""
        n_rows = n_rows or self.cohort(plates)
        rows = np.array(list(self.labels(plates, n_rows)), np.intp)
        withdrawn = sorted(row for row in self.withdrawn if row < n_rows)
        return TwoPhaseSample(rows, self._probabilities(plates, n_rows), n_rows, withdrawn)

    def labels(self, plates: int, n_rows: int) -> dict[int, float]:
        """By row, in the order of the sample."""
        answers = self._answers(plates, n_rows)
        bought = {row: a.value for row, a, _ in answers if a.status is Status.LABELLED}
        return self._pool.pilots | bought

    def values(self, plates: int, n_rows: int) -> Floats:
        """Those labels, under any function that the formula has."""
        return in_form([*self.labels(plates, n_rows).values()], self._options.form)

    def regression(self, sample: TwoPhaseSample, plates: int) -> Regression:
        """The model that chooses the rows, as an estimand."""
        model, n_rows = self.model, sample.n_rows
        values = self.values(plates, n_rows)
        z, features = self.phase_one[:n_rows], self._features[:n_rows]
        prediction = Prediction(z, sample.rows, values, model.two_valued, model.rule)
        completion = StoredCompletion(model, features, sample.rows, values, prediction)
        return Regression(model, completion, sample, model.rule.fitted_rows)

    def coefficients(self, plates: int | None = None) -> Coefficients:
        """After so many counted plates; by default, all."""
        if plates is None:
            plates = self.counted
        if plates not in self._coefficients:
            self._coefficients[plates] = self._estimated(plates)
        return self._coefficients[plates]

    def width(self, plates: int | None = None) -> float:
        """Of the focus's interval; infinite while there is none."""
        (found, units), focus = self.coefficients(plates), self.model.focus
        if math.isnan(found.values[focus]):
            return math.inf
        low, high = found.ends(self._options.alpha)[focus] * units[focus]
        return width_of(low, high, self.model.measure)

    def plate_of(self) -> dict[int, int]:
        """By row asked for, counted from 1."""
        return {row: k for k, block in enumerate(self.blocks, start=1) for row in block.rows}

    def plates_pvalue(self) -> float:
        """That the labels differ by plate; NaN where that cannot be tested."""
        labels, plates = self.labels(self.counted, len(self._pool.features)), self.plate_of()
        rows = [row for row in labels if row in plates]
        values = in_form([labels[row] for row in rows], self._options.form)
        return plates_pvalue(self.phase_one[rows], values, np.array([plates[row] for row in rows]))

    @cached_property
    def phase_one(self) -> Floats:
        """A known outcome, the other terms and the auxiliaries, for every row of the pool."""
        pool, time = self._pool, None
        if self.model.family.has_time:
            time = pool.features.shape[1] - 2
        columns = pool.columns
        if (stratum := self.model.place_of("stratum")) is not None:  # Its codes are arbitrary.
            columns = np.hstack([columns, indicators(columns[:, stratum], pool.n_initial_rows)])
            columns[:, stratum] = 0
        return phase_one_variables(columns, time, pool.n_initial_rows, self.model.rule)

    @cached_property
    def _features(self) -> Floats:
        model, features, p = self.model, self._pool.features, len(self.model.names)
        if not (model.family.has_time and model.rule.ties_rounded_times):
            return features
        return np.hstack([features[:, : 2 * p], model.family.tidied(features[:, 2 * p :])])

    def _count(self, block: Block) -> None:
        """A stop for width favours variances that are too small, so it takes two plates running."""
        wanted = self._options.width
        if wanted is None or self.counted < 2:
            return
        if self.width() <= wanted and self.width(self.counted - 1) <= wanted:
            df = self.coefficients().estimate.df[self.model.focus]
            if df >= self.model.rule.df_to_stop:
                self.decision = Stop.NARROW

    def _answers(self, plates: int, n_rows: int) -> Iterator[tuple[int, Answer, float]]:
        """With each row's probability of having been asked for."""
        blocks = self.blocks[:plates]
        if not blocks:
            return
        lines = (line for block in blocks for line in zip(block.rows, block.answers, strict=True))
        for (row, answer), chance in zip(lines, blocks[-1].facts["probabilities"], strict=True):
            if row < n_rows:
                yield row, answer, chance

    def _probabilities(self, plates: int, n_rows: int) -> Floats:
        """Of having a label: known ones stand for themselves, and failures are at random within
        each value of a known yes/no outcome."""
        tried = [
            (row, answer.status is Status.LABELLED, chance)
            for row, answer, chance in self._answers(plates, n_rows)
            if answer.status is not Status.WITHDRAWN
        ]
        rows, succeeded, chances = np.reshape(tried, (-1, 3)).T
        events = self.model.known_events(self._pool.features[rows.astype(np.intp)]).astype(np.intp)
        shares = np.bincount(events, succeeded) / np.maximum(np.bincount(events), 1)
        return np.append(np.ones(len(self._pool.pilots)), (chances * shares[events])[succeeded > 0])

    def _estimated(self, plates: int) -> Coefficients:
        model, sample = self.model, self.sample(plates)
        if len(sample.rows) == len(self._pool.pilots):
            found = no_estimate(sample, len(model.names), "no plate has come back with a label")
            return Coefficients(found, np.array(model.units))
        return coefficients_of(sample, self.regression(sample, plates))


def coefficients_of(sample: TwoPhaseSample, regression: Regression) -> Coefficients:
    found = estimate(sample, regression, regression.model.focus)
    if found.problem:
        return Coefficients(found, np.array(regression.model.units))
    return Coefficients(found, regression.units(found.raked.weights))
