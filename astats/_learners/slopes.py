"""The default learner of odds ratios: a Bayesian average of linear models of pairs."""

from collections.abc import Sequence

import numpy as np

from astats._core.pool import Pool
from astats._learners import prior
from astats._learners.baseline import Baseline
from astats._learners.models import Bet, Models
from astats._types import Floats, Ints

_TYPICAL = 0.25  # a squared log odds ratio per SD


class Slopes:
    """With a margin, half of the weight starts on no effect, so that a null costs no evidence."""

    def __init__(self, pool: Pool, baseline: Baseline, side: int, *, margin: bool) -> None:
        residuals, self._baseline = pool.within.features, baseline
        self.shortlist = 6 if pool.adjusters is not None and len(residuals.T) == 1 else 1
        n, columns = residuals.shape
        self._rows = np.hstack([np.zeros((n, 1)), residuals])
        self._columns = residuals.T.astype(np.float32, order="C")
        self._first: Floats = self._columns[0]
        priors = prior.odds_ratios(columns, side)
        self._models = Models(priors, intercept=False, prior_effect=0.5 if margin else 1.0)
        self._information = np.eye(columns)

    def learn(self, rows: Sequence[int], labels: Sequence[int], offset: float = 0.0) -> None:
        values = self._rows.take(rows, axis=0)
        self._models.learn_within(values, labels, offset)
        if len(self._columns) > 1:
            contrasts = (values - values.mean(axis=0))[:, 1:]
            self._information += contrasts.T @ contrasts

    def scores(self, rng: np.random.Generator) -> Floats:
        """Each column needs an interval, so every second pair goes where least is known."""
        if len(self._columns) == 1:
            return self._first
        if rng.random() < 0.5:
            direction = self._models.mean()[1:] + 0.25 * self._models.draw(rng)[1:]
        else:
            direction = np.linalg.solve(self._information, rng.standard_normal(len(self._columns)))
        return np.asarray(direction.astype(np.float32) @ self._columns)

    def best_pair(self, high: Ints, low: Ints) -> list[tuple[int, float]]:
        """The largest expected gain: what a typical slope wins, less what the adjusters lose."""
        i = j = 0
        if len(high) > 1:
            information, doubt = self._baseline.of_pairs(high, low)
            gaps = self._first[high, None] - self._first[low]
            i, j = divmod(int((information * (_TYPICAL * gaps * gaps - doubt)).argmax()), len(low))
        return [(high.item(i), 0.5), (low.item(j), 0.5)]

    def probabilities(self, rows: Sequence[int]) -> list[float]:
        """Slopes alone say nothing of a rate."""
        return [0.5] * len(rows)

    def bet(self, pair: Sequence[int], logits: Sequence[float]) -> Bet:
        return self._models.bet_within(self._rows.take(pair, axis=0), logits)
