"""The default learner of odds ratios: a Bayesian average of linear models of pairs."""

from collections.abc import Sequence

import numpy as np

from astats._learners import prior
from astats._learners.models import Bet, Models
from astats._types import Floats, Ints


class Slopes:
    """With a margin, half of the weight starts on no effect, so that a null costs no evidence."""

    shortlist = 1

    def __init__(self, residuals: Floats, side: int, *, margin: bool) -> None:
        n, columns = residuals.shape
        self._rows = np.hstack([np.zeros((n, 1)), residuals])
        self._columns = residuals.T.astype(np.float32, order="C")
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
            return np.asarray(self._columns[0])
        if rng.random() < 0.5:
            direction = self._models.mean()[1:] + 0.25 * self._models.draw(rng)[1:]
        else:
            direction = np.linalg.solve(self._information, rng.standard_normal(len(self._columns)))
        return np.asarray(direction.astype(np.float32) @ self._columns)

    def best_pair(self, high: Ints, low: Ints) -> list[tuple[int, float]]:
        return [(high.item(0), 0.5), (low.item(0), 0.5)]

    def probabilities(self, rows: Sequence[int]) -> list[float]:
        """Slopes alone say nothing of a rate."""
        return [0.5] * len(rows)

    def bet(self, pair: Sequence[int], logits: Sequence[float]) -> Bet:
        return self._models.bet_within(self._rows.take(pair, axis=0), logits)
