"""The default learner: a Bayesian average of small logistic models."""

import copy
import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import helmert
from scipy.special import expit

from astats._base.types import Floats, Ints
from astats._core.pool import UnitPool
from astats._engine import tuning
from astats._engine.learners import prior
from astats._engine.learners.basis import Basis
from astats._engine.learners.posteriors import SURE, Bet, Models
from astats._engine.learners.training import TrainingSet
from astats._engine.matching.curves import means_by

_CHUNK_CELLS = 2**16  # small enough to stay in the processor's cache


class _Averaged:
    """The models, and how labels reach them with strata and without."""

    def __init__(self, pool: UnitPool, prior_effect: float) -> None:
        self.basis = Basis(pool.features[: pool.n_initial_rows])
        self._stratified = pool.strata is not None
        self.models = Models(
            prior.any_effect(self.basis), intercept=not self._stratified, prior_effect=prior_effect
        )
        self._ones = self._seen = 0.0
        self.offset = 0.0  # With strata, one logit stands in for all their rates.

    def _absorb(self, rows: Floats, labels: Sequence[float], offset: float = 0.0) -> None:
        if self._stratified:
            self._ones, self._seen = self._ones + sum(labels), self._seen + len(labels)
            self.offset = math.log((self._ones + 1) / (self._seen - self._ones + 1))
            self.models.learn_within(rows, labels, offset)
        else:
            self.models.learn(rows, labels)

    def predict(self, features: Floats) -> Floats:
        step = max(16, _CHUNK_CELLS // (len(self.models.weights) + 128))
        chunks = (features[start : start + step] for start in range(0, len(features), step))
        probs = [self._probabilities(self.basis.expand(chunk).astype(float)) for chunk in chunks]
        return np.concatenate(probs)

    def _probabilities(self, rows: Floats) -> Floats:
        signs = self.models.predictive(rows, self.offset)[0] @ self.models.weights
        return np.asarray((1 + signs * (1 - 2 * SURE)) / 2)


class Mixture(_Averaged):
    """The learner that bets. It leaves out the model of no effect, which could only lose."""

    shortlist = tuning.SHORTLIST

    def __init__(self, pool: UnitPool) -> None:
        super().__init__(pool, prior_effect=1.0)
        self._features, self._pool = pool.features, pool
        # A stratum's rate must be learned before a row's own label can say anything.
        sizes = np.bincount(strata := pool.groups[: pool.n_initial_rows])
        self._row_by_row = self._stratified and np.median(sizes[strata]) >= tuning.LARGE_STRATUM

    @cached_property
    def _expanded(self) -> Floats:
        expanded = self.basis.expand(self._features)
        if self._row_by_row:  # What a stratum's rows share is no effect within it.
            strata, first = self._pool.groups, slice(self._pool.n_initial_rows)
            expanded -= means_by(expanded[first], strata[first], strata.max() + 1).astype(
                np.float32
            )[strata]
        return expanded

    def learn(
        self, rows: Sequence[int], labels: Sequence[float], logits: Sequence[float] = (0,)
    ) -> None:
        """A pair's contrast alone would lose what its sum says of the columns that did not choose
        it. That is half of what is learned of them, and with many columns it costs dearly."""
        values = self._expanded.take(rows, axis=0).astype(float)
        if not self._row_by_row:
            return self._absorb(values, labels, logits[0] - logits[-1])
        for row, label, logit in zip(values, labels, logits, strict=True):
            self.models.learn(row[None], [label], logit)
        return None

    def scores(self, rng: np.random.Generator) -> Floats:
        slopes = self.models.mean() + tuning.EXPLORE * self.models.draw(rng)
        return np.asarray(self._expanded.dot(slopes.astype(np.float32)))

    def best_pair(
        self, high: Ints, low: Ints, ahead: Sequence[Sequence[int]]
    ) -> list[tuple[int, float]]:
        """The pair whose labels are expected to hold the most information.

        That is E(p_i - p_j)^2 over the posterior, divided by the labels' variance. It counts
        what is uncertain with what is expected, and so looks ahead: a test pays for learning
        the truth once, and earns from then on.
        """
        rows = self._expanded.take(np.concatenate((high, low)), axis=0).astype(float)
        if self._stratified:
            rows -= rows.mean(axis=0)
        k, weights = len(high), self.models.weights
        by_model, square = self.models.predictive(rows, self.offset)
        signs, square = by_model.dot(weights) * (1 - 2 * SURE), square.dot(weights)
        cross = (by_model[:k] * (weights + weights)).dot(by_model[k:].T)
        gap = square[:k, None] + square[k:] - cross
        i, j = divmod(int((gap / (4.0 - np.square(signs[:k, None] + signs[k:]))).argmax()), k)
        return [(high.item(i), (1 + signs.item(i)) / 2), (low.item(j), (1 + signs.item(k + j)) / 2)]

    def probabilities(self, rows: Sequence[int]) -> list[float]:
        return list(self._probabilities(self._expanded[rows].astype(float)).tolist())

    def bet(self, pair: Sequence[int], logits: Sequence[float]) -> Bet:
        """With labels as signs y, P(first | one of them) = 1/2 + E(y1 - y2) / 2 E(1 - y1 y2)."""
        rows, weights = self._expanded.take(pair, axis=0).astype(float), self.models.weights
        if self._stratified:
            return self.models.bet_within(rows, logits)
        signs = self.models.predictive(rows)[0] * (1 - 2 * SURE)
        (first, second), both = signs.dot(weights).tolist(), (signs[0] * signs[1]).dot(weights)
        bet = 0.5 + (first - second) / (2 - 2 * float(both))
        return Bet(min(max(bet, SURE), 1 - SURE), (1 + first) / 2, (1 + second) / 2)


class Ranks(Mixture):
    """For a number or a grade. It is given normal scores, which it takes to have noise of SD 1."""

    def __init__(self, pool: UnitPool) -> None:
        super().__init__(pool)
        self._strata = pool.groups
        self._sums = np.zeros((self._strata.max() + 1, 2))  # by stratum: of scores, and of labels

    def learn(
        self, rows: Sequence[int], labels: Sequence[float], logits: Sequence[float] = (0,)
    ) -> None:
        values, scores = self._expanded.take(rows, axis=0).astype(float), np.array(labels)
        if self._row_by_row:
            total, count = (sums := self._sums[self._strata[rows[0]]]).tolist()
            sums += scores.sum(), len(scores)
            scores = scores - total / (count + 2)
        elif self._stratified:  # Helmert's contrasts are independent, and free of the stratum.
            contrasts = helmert(len(rows))
            values, scores = contrasts @ values, contrasts @ scores
        for row, score in zip(values, scores.tolist(), strict=True):
            self.models.observe(row, score)

    def bet(self, pair: Sequence[int], logits: Sequence[float]) -> Bet:
        """That the first row is the higher, if their normal scores are 1 apart."""
        rows = self._expanded.take(pair, axis=0).astype(float)
        bet = self.models.chance_higher(rows[0] - rows[1])
        return Bet(bet, bet, 1 - bet)


class Posterior(_Averaged):
    """What a set of labels says of the truth, where there may be no effect at all."""

    def __init__(
        self, pool: UnitPool, sets: Iterable[TrainingSet], prior_effect: float = 0.5
    ) -> None:
        super().__init__(pool, prior_effect)
        sets = list(sets)
        rows = self.basis.expand(pool.features[[row for rows, _ in sets for row in rows]])
        start = 0
        for _, labels in sets:
            self._absorb(rows[start : start + len(labels)].astype(float), labels)
            start += len(labels)

    @property
    def prob_effect(self) -> float:
        return 1 - self.models.null_weight

    def given_effect(self) -> "Posterior":
        """The learner that bets, after the same labels."""
        learner = copy.copy(self)
        learner.models = self.models.without_null()
        return learner

    def draw(self, features: Floats, n: int, rng: np.random.Generator) -> Floats:
        """Possible truths: a row for each draw, and a column for each row of ``features``."""
        coefficients = np.array([self.models.draw(rng) for _ in range(n)])
        logits = coefficients @ self.basis.expand(features).T + self.offset
        return np.asarray(expit(logits.clip(-30, 30)))
