"""Whether a Cox model's hazards are proportional: the score for each term times a function of time.

Time counts by its rank among the events. The score is the efficient one: what the coefficients
could absorb is taken out (Grambsch and Therneau, 1994).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from astats._base.types import Floats
from astats._twophase.estimands.completion import PossibleRows
from astats._twophase.estimands.estimand import Estimate, Fitted, estimate, with_variance
from astats._twophase.estimands.regression import Expected, Regression
from astats._twophase.families.cox import CoxEvaluation
from astats._twophase.sample import Predicted, TwoPhaseSample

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


def hazards_of(sample: TwoPhaseSample, regression: Regression) -> Hazards:
    trends = _Trends(sample, regression)
    found = estimate(sample, trends, regression.model.focus)
    edges = np.interp(np.linspace(0, 1, PERIODS + 1), trends.ranks, trends.times)
    periods = [trends.in_period(found, k) for k in range(PERIODS)]
    parts = ([getattr(own, name) for own in periods] for name in ("values", "errors", "df"))
    return Hazards(found.values, found.covariance, found.df, edges, *map(np.array, parts))


class _Trends:
    def __init__(self, sample: TwoPhaseSample, regression: Regression) -> None:
        self._regression, self.size = regression, regression.size
        events = regression.y[:, -1] > 0
        self.times, places = np.unique(regression.y[events, -2], return_inverse=True)
        shares = np.bincount(places, 1 / sample.probabilities[events])
        self.ranks = (np.cumsum(shares) - shares / 2) / shares.sum()

    def predicted(self) -> Predicted:
        expected = self._regression.expected
        return self._regression.predicted_by(_efficient(expected, self._rank))

    def fit(self, weights: Floats) -> Fitted:
        return self._fitted(weights, self._rank, scale=12)  # The ranks have a variance of 1 / 12.

    def in_period(self, found: Estimate, period: int) -> Estimate:
        """The coefficients, had they been fitted to one period."""

        def within(times: Floats) -> Floats:
            return np.asarray(np.floor(self._rank(times) * PERIODS) == period, float)

        weights = found.raked.weights
        whole, change = self._regression.fit(weights), self._fitted(weights, within, PERIODS)
        values, influences = whole.values + change.values, whole.influences + change.influences
        return with_variance(found.raked, whole._replace(values=values, influences=influences))

    def _rank(self, times: Floats) -> Floats:
        return np.asarray(np.interp(times, self.times, self.ranks))

    def _fitted(self, weights: Floats, of_time: Callable[[Floats], Floats], scale: float) -> Fitted:
        fit, used, unsound = self._regression.fit_without_thin_groups(weights)
        x, y = self._regression.x[used], self._regression.y[used]
        scores = np.zeros((len(used), self.size))
        rows = PossibleRows(x.dot, y, np.ones(len(x)))
        scores[used] = scale * _efficient(Expected(fit, x, y, weights[used]), of_time)(rows)
        values = weights @ scores
        values[list(unsound)] = np.nan
        scores[used] /= 1 - fit.leverages(x, y, weights[used])[:, None]
        return Fitted(values, scores, len(x) - 2 * self.size, unsound)


def _efficient(
    fitted: Expected, of_time: Callable[[Floats], Floats]
) -> Callable[[PossibleRows], Floats]:
    """Any rows' efficient scores. These are left on the scale of the model's own columns, over
    each one's information, so that a term's test is of that term alone."""
    fit, cox = fitted.fit, fitted.fit.at_maximum
    assert isinstance(cox, CoxEvaluation)
    # The constant is absorbed, and keeps every weight above 0.
    by_set = 1 + of_time(cox.sets.times)
    same = np.eye(len(fit.theta))

    def parts(rows: PossibleRows) -> tuple[Floats, Floats, Floats, Floats]:
        z = rows.x_times(fit.whitening) - fit.centre @ fit.whitening
        eta = z @ fit.theta + fit.family.extra("offset", rows.y, 0.0)
        plain = cox.row_scores(z, rows.y, eta, same)
        return z, plain, *cox.scores_over_time(z, rows.y, eta, same, by_set)

    z, _, _, expected = parts(PossibleRows(fitted.x.dot, fitted.y, fitted.weights))
    absorbed = fit.inverse @ ((z.T * fitted.weights) @ expected)
    to_columns = np.linalg.pinv(fit.whitening)
    information = np.vecdot(to_columns.T @ cox.information, to_columns.T)

    def scores(rows: PossibleRows) -> Floats:
        _, plain, timed, _ = parts(rows)
        return np.asarray((timed - plain @ absorbed) @ to_columns / np.maximum(information, 1e-300))

    return scores
