"""Whether a Cox model's hazards are proportional: the score for each term times a function of time.

Time counts by its rank among the events. The score is the efficient one: what the coefficients
could absorb is taken out (Grambsch and Therneau, 1994).
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from astats._base.types import Floats
from astats._twophase.completion import Completion
from astats._twophase.estimands.estimand import Estimand, Fitted, Solved, estimate
from astats._twophase.estimands.regression import Regression
from astats._twophase.families.cox import CoxEvaluation
from astats._twophase.model import Model
from astats._twophase.regression import Fit
from astats._twophase.variance import Leverage

PERIODS = 4


class Hazards(NamedTuple):
    """Plain values, as they are stored."""

    trends: Floats  # by coefficient: its change from the first event to the last, to first order
    covariance: Floats
    df: Floats
    edges: Floats  # of periods with equally many events
    by_period: Floats  # by period and coefficient, to first order
    errors: Floats  # of those
    period_df: Floats


def hazards_of(model: Model, completion: Completion) -> Hazards:
    regression, rows = Regression(model, completion), completion.labelled
    weights = completion.labelled_rows.by_row(1 / completion.sample.probabilities)
    events = rows[:, -1] > 0
    times, places = np.unique(rows[events, -2], return_inverse=True)
    shares = np.bincount(places, weights[events])
    ranks = (np.cumsum(shares) - shares / 2) / shares.sum()

    def rank(at: Floats) -> Floats:
        return np.asarray(np.interp(at, times, ranks))

    def within(period: int, at: Floats) -> Floats:
        return np.asarray(np.floor(rank(at) * PERIODS) == period, float)

    # The ranks have a variance of 1 / 12.
    found = estimate(completion, _Trends(regression, rank, scale=12), model.focus)
    periods = [
        estimate(completion, _InPeriod(regression, partial(within, k), PERIODS), raked=found.raked)
        for k in range(PERIODS)
    ]
    edges = np.interp(np.linspace(0, 1, PERIODS + 1), ranks, times)
    parts = ([getattr(own, name) for own in periods] for name in ("values", "errors", "df"))
    return Hazards(found.values, found.covariance, found.df, edges, *map(np.array, parts))


class _Trends(Estimand):
    def __init__(
        self, regression: Regression, of_time: Callable[[Floats], Floats], scale: float
    ) -> None:
        self._regression, self.size = regression, regression.size
        self._of_time, self._scale = of_time, scale

    def solve(self, rows: Floats, weights: Floats) -> Solved:
        fit, split = self._regression.rough_fit(rows, weights), self._regression.split
        influences = self._influences(fit, *split(rows), weights)
        return Solved(
            np.zeros(self.size),
            lambda rows: influences(*split(rows)),
            lambda rows: self._leverage(fit, *split(rows)),
        )

    def fit(self, rows: Floats, weights: Floats) -> Fitted:
        fit, used, unsound = self._regression.sound_fit(rows, weights)
        x, y = self._regression.tidied(rows)
        influences = np.zeros(x.shape)
        influences[used] = self._influences(fit, x[used], y[used], weights[used])(x[used], y[used])
        values = self._start(fit) + weights @ influences
        values[list(unsound)] = np.nan
        return Fitted(values, influences, self._leverage(fit, x, y), 2 * self.size, unsound)

    def _start(self, fit: Fit) -> Floats:
        return np.zeros(self.size)

    def _leverage(self, fit: Fit, x: Floats, y: Floats) -> Leverage:
        return Leverage(np.broadcast_to(fit.leverages(x, y, np.ones(len(x)))[:, None], x.shape))

    def _influences(
        self, fit: Fit, x: Floats, y: Floats, weights: Floats
    ) -> Callable[[Floats, Floats], Floats]:
        """Any rows' efficient scores. These are left on the scale of the model's own columns, over
        each one's information, so that a term's test is of that term alone."""
        cox, same = fit.at_maximum, np.eye(len(fit.theta))
        assert isinstance(cox, CoxEvaluation)
        # The constant is absorbed, and keeps every weight above 0.
        by_set = 1 + self._of_time(cox.sets.times)

        def parts(x: Floats, y: Floats) -> tuple[Floats, Floats, Floats, Floats]:
            z, eta = (x - fit.centre) @ fit.whitening, fit.eta(x, y)
            return (
                z,
                cox.row_scores(z, y, eta, same),
                *cox.scores_over_time(z, y, eta, same, by_set),
            )

        z, _, _, expected = parts(x, y)
        absorbed = fit.inverse @ ((z.T * weights) @ expected)
        to_columns = np.linalg.pinv(fit.whitening)
        information = np.maximum(np.vecdot(to_columns.T @ cox.information, to_columns.T), 1e-300)

        def scores(x: Floats, y: Floats) -> Floats:
            _, plain, timed, _ = parts(x, y)
            return np.asarray(self._scale * (timed - plain @ absorbed) @ to_columns / information)

        return scores


class _InPeriod(_Trends):
    """The coefficients, had they been fitted to one period."""

    def _start(self, fit: Fit) -> Floats:
        return fit.coefficients

    def _influences(
        self, fit: Fit, x: Floats, y: Floats, weights: Floats
    ) -> Callable[[Floats, Floats], Floats]:
        change = super()._influences(fit, x, y, weights)
        return lambda x, y: fit.influences(x, y) + change(x, y)
