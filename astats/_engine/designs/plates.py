"""The ledger of an estimate: each complete plate ends a sample with known probabilities.

A plate's ``facts`` are the ``probabilities`` of all rows asked for so far, in that order; its
``threshold``; and the ``rows`` that the pool then had.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from astats._base.types import Floats
from astats._core.blocks import Answer, Block, Status
from astats._core.ledgers import Ledger, Stop
from astats._core.model import in_form, width_of
from astats._core.pool import Pool
from astats._core.two_phase import Estimate, Phases, estimate, no_estimate, too_few
from astats._engine.options import Options
from astats._engine.steering import Cheap, Steering

_CAUGHT_UP = 0.8  # of the highest earlier threshold; scores move a little from plate to plate
_FREEDOM_TO_STOP = 30  # With fewer degrees, a narrow interval is too likely a lucky one.


class Plates(Ledger):
    def __init__(
        self, pool: Pool, options: Options, blocks: Iterable[Block], withdrawn: Iterable[int]
    ) -> None:
        assert pool.model is not None
        self._pool, self.model, self._options = pool, pool.model, options
        self._estimates: dict[int, Estimate] = {}
        super().__init__(blocks, withdrawn)

    @property
    def pvalue(self) -> float:
        return float(self.estimate().pvalues[self.model.focus])

    @property
    def focus(self) -> float:
        return float(self.estimate().coefficients[self.model.focus])

    @property
    def threshold(self) -> float:
        """The share of rows with a mean score that the plates so far have reached."""
        return float(max((block.facts["threshold"] for block in self.blocks), default=0))

    def cohort(self, plates: int) -> int:
        """How many of the pool's rows the estimate is for: recruits count once they catch up."""
        size, level = 0 if plates else len(self._pool.features), 0.0
        for block in self.blocks[:plates]:
            if block.facts["threshold"] >= _CAUGHT_UP * level:
                size = block.facts["rows"]
            level = max(level, block.facts["threshold"])
        return size

    def steering(self, plates: int, size: int) -> Steering:
        labels = self._labels(plates, size)
        return Steering(
            self._cheap, np.array(list(labels), np.intp), np.array([*labels.values()]), size
        )

    def estimate(self, plates: int | None = None) -> Estimate:
        """After so many counted plates; by default, all."""
        plates = self.counted if plates is None else plates
        if plates not in self._estimates:
            self._estimates[plates] = self._estimate(plates)
        return self._estimates[plates]

    def width(self, plates: int | None = None) -> float:
        found, focus = self.estimate(plates), self.model.focus
        if found.problem:
            return math.inf
        low, high = found.ends(self._options.alpha)[focus] * found.units[focus]
        return width_of(low, high, self.model.measure)

    def raking(self) -> Floats:
        """What was raked on, for every row of the cohort. It is 0 in rows that were certain."""
        found, size = self.estimate(), self.cohort(self.counted)
        columns = np.insert(
            self.steering(self.counted, size).means()[0][:, found.raked], 0, 1, axis=1
        )
        columns[found.rows[found.probabilities == 1]] = 0
        return columns

    def _count(self, block: Block) -> None:
        """A stop for width favours variances that are too small, so it takes two plates running."""
        wanted, focus = self._options.width, self.model.focus
        if wanted is not None and self.counted > 1:
            narrow = all(self.width(self.counted - back) <= wanted for back in (0, 1))
            if narrow and self.estimate().freedom[focus] >= _FREEDOM_TO_STOP:
                self.decision = Stop.NARROW

    @cached_property
    def _cheap(self) -> Cheap:
        return Cheap(self._pool, self._options.form)

    def _answers(self, plates: int, size: int) -> Iterator[tuple[int, Answer, float]]:
        blocks = self.blocks[:plates]
        lines = (line for block in blocks for line in zip(block.rows, block.answers, strict=True))
        chances = blocks[-1].facts["probabilities"] if blocks else []
        return ((row, a, p) for (row, a), p in zip(lines, chances, strict=True) if row < size)

    def _labels(self, plates: int, size: int) -> dict[int, float]:
        answers = self._answers(plates, size)
        return self._pool.pilots | {
            r: a.value for r, a, _ in answers if a.status is Status.LABELLED
        }

    def _probabilities(self, plates: int, size: int) -> Floats:
        """Of having a label: known ones stand for themselves, and failures are at random within
        each value of a known yes/no outcome."""
        tried = [
            (row, answer.status is Status.LABELLED, chance)
            for row, answer, chance in self._answers(plates, size)
            if answer.status is not Status.WITHDRAWN
        ]
        rows, succeeded, chances = np.reshape(tried, (-1, 3)).T
        events = self.model.known_events(self._pool.features[rows.astype(np.intp)]).astype(np.intp)
        shares = np.bincount(events, succeeded) / np.maximum(np.bincount(events), 1)
        return np.append(np.ones(len(self._pool.pilots)), (chances * shares[events])[succeeded > 0])

    def _estimate(self, plates: int) -> Estimate:
        model, size = self.model, self.cohort(plates)
        labels, chances = self._labels(plates, size), self._probabilities(plates, size)
        rows = np.array(list(labels), np.intp)
        x, y = model.rows(
            self._pool.features[rows], in_form([*labels.values()], self._options.form)
        )
        unsampled = len(rows) == len(self._pool.pilots)
        if problem := "no plate has come back with a label" if unsampled else too_few(model, y):
            return no_estimate(model, rows, chances, problem)
        means, seen = self.steering(plates, size).means()
        gone = [row for row in self.withdrawn if row < size]
        totals = means.sum(axis=0) - means[gone].sum(axis=0)
        return estimate(
            model, Phases(rows, x, y, chances, size - len(gone), means[rows], seen, totals)
        )
