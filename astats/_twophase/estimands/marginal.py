"""The cohort's mean prediction, with everyone set to each value of one variable.

A row's influence is its own prediction less the mean, plus the gradient times its influence on the
coefficients. In a Cox model the baseline hazard adds a third part.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from astats._base.types import Floats
from astats._twophase.estimands.estimand import Estimand, Fitted, Solved
from astats._twophase.estimands.regression import Regression, leverage_in
from astats._twophase.estimands.risks import Averaged, CoxRisks
from astats._twophase.families.glm import Glm
from astats._twophase.regression import Fit
from astats._twophase.variance import Leverage

_ROUGH_STEPS, _CELLS = 4, 20_000_000  # of time, where events compete; and of rows times those


class _Parts(NamedTuple):
    x: Floats
    ys: list[Floats]  # by cause
    counts: Floats  # A subject that counts once shares that among its rows.
    settings: Floats  # by value, row and column that holds the variable


class Marginal(Estimand):
    """A row has the model's row, its count, the columns ``places`` at each value, and the status
    of any competing event.

    The values are the means, by value and time; then each less the first value's; the logs of their
    ratios to that; and the coefficients, which are there for their leverage.
    """

    def __init__(
        self,
        regressions: Sequence[Regression],
        places: list[int],
        n_values: int,
        times: Floats | None,
    ) -> None:
        """There is a regression for the event, and one for any that compete."""
        self._regressions = regressions
        self._places = places
        self._n_values = n_values
        self._times = times
        self._n_times = 1 if times is None else len(times)
        self.n_means, self.n_contrasts = n_values * self._n_times, (n_values - 1) * self._n_times
        self.size = self.n_means + 2 * self.n_contrasts + len(regressions) * regressions[0].size

    def check(self, rows: Floats) -> None:
        for regression, own in zip(self._regressions, self._model_rows(rows), strict=True):
            regression.check(own)

    def solve(self, rows: Floats, weights: Floats) -> Solved:
        pairs = zip(self._regressions, self._model_rows(rows), strict=True)
        fits = [regression.rough_fit(own, weights) for regression, own in pairs]
        return self._solved(fits, rows, weights, _ROUGH_STEPS)

    def fit(self, rows: Floats, weights: Floats) -> Fitted:
        rows, fits, reasons = self._tidied(rows), list[Fit](), dict[int, str]()
        for regression, own in zip(self._regressions, self._model_rows(rows), strict=True):
            fit, used, unsound = regression.sound_fit(own, weights)
            if fits:
                unsound = {j: f"for the competing events, {why}" for j, why in unsound.items()}
            reasons |= self._unsound(rows, unsound, everyone=bool(used.all() and fit.full_rank))
            fits.append(fit)
        solved = self._solved(fits, rows, weights, max(_CELLS // len(rows), 30))
        values, n_parameters = solved.values, sum(len(fit.theta) for fit in fits)
        by_value = np.repeat(np.arange(self._n_values), self._n_times).tolist()
        unsound = {j: reasons[v] for j, v in enumerate(by_value) if v in reasons}
        for j, v in enumerate(2 * by_value[self._n_times :], self.n_means):
            if reason := reasons.get(v, reasons.get(0)):
                unsound[j] = reason
        values[list(unsound)] = np.nan
        return Fitted(values, solved.influences(rows), solved.leverage(rows), n_parameters, unsound)

    def event_times(self, rows: Floats) -> Floats:
        y = self._parts(rows).ys[0]
        return np.unique(y[y[:, -1] > 0, -2])

    def curves(self, rows: Floats, weights: Floats, times: Floats) -> Floats:
        """Of a Cox model, by value and time. Of many rows, a part will do."""
        pairs = zip(self._regressions, self._model_rows(rows := self._tidied(rows)), strict=True)
        fits = [regression.sound_fit(own, weights).fit for regression, own in pairs]
        step = len(rows) * len(times) // (_CELLS // 4) + 1
        parts, risks = self._parts(rows[::step]), CoxRisks(fits, times, len(times))
        shares = parts.counts * weights[::step]
        found = [risks.of(etas, parts.ys[0]) for etas in self._etas(fits, parts)]
        return np.asarray(shares @ np.array(found) / shares.sum())

    def _solved(self, fits: list[Fit], rows: Floats, weights: Floats, n_steps: int) -> Solved:
        parts, predictor = self._parts(rows), self._predictor(fits, n_steps)
        total = weights @ parts.counts
        shares, averages, gradients = weights * parts.counts / total, [], []
        for setting, etas in zip(parts.settings, self._etas(fits, parts), strict=True):
            averages.append(found := predictor.averaged(etas, parts.ys[0], shares))
            by_cause = []
            for fit, slopes, of_baseline in zip(fits, found.slopes, found.of_baseline, strict=True):
                gradient = parts.x.T @ slopes
                gradient[self._places] = setting.T @ slopes
                by_cause.append(gradient - np.outer(fit.centre, slopes.sum(axis=0)) - of_baseline)
            gradients.append(np.vstack(by_cause))
        means, gradient = np.concatenate([own.means for own in averages]), np.hstack(gradients)
        contrasts, jacobian = self._contrasts(means)

        def influences(rows: Floats) -> Floats:
            parts = self._parts(rows.reshape(-1, rows.shape[-1]))
            on_fits = np.hstack(
                [fit.influences(parts.x, y) for fit, y in zip(fits, parts.ys, strict=True)]
            )
            own = np.hstack([predictor.of(etas, parts.ys[0]) for etas in self._etas(fits, parts)])
            on_means = (own - means) * (parts.counts / total)[:, None] + on_fits @ gradient
            on_means += predictor.of_baseline(averages, parts.x, parts.ys)
            return np.hstack([on_means @ jacobian, on_fits]).reshape(*rows.shape[:-1], -1)

        def leverage(rows: Floats) -> Leverage:
            parts, n_own = self._parts(rows), jacobian.shape[1]
            own, left, right = np.zeros((3, len(rows), self.size))
            _, of_fit, towards = leverage_in(fits[0], parts.x, parts.ys[0])
            assert of_fit is not None
            coefficients = slice(n_own, n_own + of_fit.shape[1])
            own[:, :n_own] = (parts.counts / total)[:, None]
            left[:, :n_own] = of_fit @ gradient[: of_fit.shape[1]] @ jacobian
            left[:, coefficients], right[:, coefficients] = of_fit, towards
            return Leverage(own, left, right)

        values = np.concatenate([means, contrasts, *(fit.coefficients for fit in fits)])
        return Solved(values, influences, leverage)

    def _predictor(self, fits: list[Fit], n_steps: int) -> "CoxRisks | _Means":
        if self._times is None:
            return _Means(fits[0])
        return CoxRisks(fits, self._times, n_steps)

    def _contrasts(self, means: Floats) -> tuple[Floats, Floats]:
        """Those; and the change in the means and in those, for a change in each mean."""
        same = np.eye(self.n_means)
        later = same[:, self._n_times :]
        first = np.tile(same[:, : self._n_times], self._n_values - 1)
        positive = np.where(means > 0, means, np.nan)
        logs = np.log(
            positive[self._n_times :] / np.tile(positive[: self._n_times], self._n_values - 1)
        )
        jacobian = np.hstack(
            [same, later - first, np.nan_to_num((later - first) / positive[:, None])]
        )
        return np.append(means @ (later - first), logs), jacobian

    def _etas(self, fits: list[Fit], parts: _Parts) -> list[list[Floats]]:
        """By value and cause."""
        own = [fit.eta(parts.x, parts.ys[0]) for fit in fits]
        changes = parts.settings - parts.x[:, self._places]
        return [
            [
                eta + change @ fit.coefficients[self._places]
                for eta, fit in zip(own, fits, strict=True)
            ]
            for change in changes
        ]

    def _unsound(self, rows: Floats, columns: dict[int, str], *, everyone: bool) -> dict[int, str]:
        """By value. A thin group of another term does no harm while ``everyone`` is in the fit."""
        settings, aliased = self._parts(rows).settings, self._regressions[0].model.aliased
        found: dict[int, str] = {}
        for j, reason in columns.items():
            if j in self._places:
                needing = settings[..., self._places.index(j)].any(axis=1)
                found |= dict.fromkeys(np.flatnonzero(needing).tolist(), reason)
            elif not (everyone or j in aliased):
                found |= dict.fromkeys(range(self._n_values), reason)
        return found

    def _width(self, rows: Floats) -> int:
        """Of the model's own row."""
        return int(rows.shape[1] - self._n_values * len(self._places) - len(self._regressions))

    def _tidied(self, rows: Floats) -> Floats:
        rows, width, first = rows.copy(), self._width(rows), self._regressions[0]
        rows[:, first.size : width] = first.tidied(rows[:, :width])[1]
        return rows

    def _model_rows(self, rows: Floats) -> list[Floats]:
        own = rows[:, : self._width(rows)]
        if len(self._regressions) == 1:
            return [own]
        return [own, np.hstack([own[:, :-1], rows[:, -1:]])]

    def _parts(self, rows: Floats) -> _Parts:
        split = [self._regressions[0].split(own) for own in self._model_rows(rows)]
        width = self._width(rows)
        settings = rows[:, width + 1 :][:, : self._n_values * len(self._places)]
        by_value = settings.reshape(len(rows), self._n_values, -1).swapaxes(0, 1)
        return _Parts(split[0][0], [y for _, y in split], rows[:, width], by_value)


class _Means:
    """As ``CoxRisks``, for a generalised linear model."""

    def __init__(self, fit: Fit) -> None:
        assert isinstance(fit.family, Glm)
        self._family = fit.family

    def of(self, etas: list[Floats], y: Floats) -> Floats:
        return self._family.mean(etas[0])[:, None]

    def averaged(self, etas: list[Floats], y: Floats, shares: Floats) -> Averaged:
        slopes = shares * self._family.variance(etas[0])
        return Averaged(shares @ self.of(etas, y), [slopes[:, None]], [np.zeros(1)], [])

    def of_baseline(self, averages: list[Averaged], x: Floats, ys: list[Floats]) -> float:
        return 0.0
