"""The default learner of odds ratios: a Bayesian average of linear models of pairs."""

from collections.abc import Sequence

import numpy as np

from astats._base.types import Floats, Ints
from astats._core.question import Question
from astats._engine import tuning
from astats._engine.learners import prior
from astats._engine.learners.baseline import Baseline
from astats._engine.learners.posteriors import Bet, Models
from astats._engine.learners.rival import Rival
from astats._engine.matching.sets import learning_scales


class Slopes:
    """With a margin, half of the weight starts on no effect, so that a null costs no evidence."""

    def __init__(self, question: Question, baseline: Baseline) -> None:
        pool, self._baseline = question.pool, baseline
        residuals = pool.within.features
        n, columns = residuals.shape
        self._rows = np.hstack([np.zeros((n, 1)), residuals])
        self._columns = residuals.T.astype(np.float32, order="C")
        self._first: Floats = self._columns[0]
        priors = prior.odds_ratios(columns, question.side)
        if question.bounds:
            effect = 0.5
        else:
            effect = 1.0
        self._models = Models(priors, intercept=False, prior_effect=effect)
        self._information = np.eye(columns)
        adjusted = pool.adjusted and columns == 1
        # Where the pool has a curve, the null's chance gains help to absorb that curve's errors.
        self._rival = None
        if adjusted and pool.curves is None:
            self._rival = Rival(residuals, baseline)
        if pool.derived:
            self.shortlist = tuning.WIDE_SHORTLIST
        else:
            if adjusted:
                self.shortlist = tuning.RIVAL_SHORTLIST
            else:
                self.shortlist = 1
        assert pool.units is not None
        scale = learning_scales(pool.features[: pool.n_initial_rows])[0] / pool.units[0]
        self._bounds = [bound * scale for bound in question.bounds]

    def learn(
        self, rows: Sequence[int], labels: Sequence[float], logits: Sequence[float] = (0,)
    ) -> None:
        values = self._rows.take(rows, axis=0)
        self._models.learn_within(values, labels, logits[0] - logits[-1])
        if self._rival:
            self._rival.learn(rows, labels)
        if len(self._columns) > 1:
            contrasts = (values - values.mean(axis=0))[:, 1:]
            self._information += contrasts.T @ contrasts

    def scores(self, rng: np.random.Generator) -> Floats:
        """Each column needs an interval, so every second pair goes where least is known."""
        if len(self._columns) == 1:
            return self._first
        if rng.random() < 0.5:
            direction = self._models.mean()[1:] + tuning.EXPLORE * self._models.draw(rng)[1:]
        else:
            direction = np.linalg.solve(self._information, rng.standard_normal(len(self._columns)))
        return np.asarray(direction.astype(np.float32) @ self._columns)

    def best_pair(
        self, high: Ints, low: Ints, ahead: Sequence[Sequence[int]]
    ) -> list[tuple[int, float]]:
        """The largest expected gain: what a typical slope wins and the null's fit loses, less
        what the bet loses because the adjusters' effects are uncertain."""
        i = j = 0
        if len(high) > 1:
            information, posterior_variance = self._baseline.of_pairs(high, low)
            gaps = self._first[high, None] - self._first[low]
            gains = tuning.TYPICAL * gaps * gaps - posterior_variance
            if self._rival:
                gains += self._rival.losses(high, low, *self._slope_and_null(), ahead)
            i, j = divmod(int((information * gains).argmax()), len(low))
        return [(high.item(i), 0.5), (low.item(j), 0.5)]

    def _slope_and_null(self) -> tuple[float, float]:
        """The next decision is against no effect, or else against the margin's nearer side."""
        slope = self._models.mean().item(1)
        bound = min(self._bounds, key=lambda bound: abs(bound - slope), default=0.0)
        if abs(bound - slope) > abs(slope):
            return slope, bound
        return slope, 0.0

    def bet(self, pair: Sequence[int], logits: Sequence[float]) -> Bet:
        return self._models.bet_within(self._rows.take(pair, axis=0), logits)
