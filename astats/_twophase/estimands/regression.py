"""The coefficients of a regression, as measuring everyone would give them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from astats._base.types import Bools, Floats
from astats._twophase.checks import skewness
from astats._twophase.completion import Completion
from astats._twophase.estimands.estimand import Estimand, Fitted, NoEstimate, Solved
from astats._twophase.estimands.groups import thin_groups
from astats._twophase.families.cox import CoxEvaluation
from astats._twophase.model import Model
from astats._twophase.regression import Fit, is_estimable, regress
from astats._twophase.variance import Leverage

_MOST_SHARE = 0.9
_EMPTY_CELL = "an empty cell of the interaction leaves nothing to compare"


class SoundFit(NamedTuple):
    fit: Fit
    used: Bools  # the labelled rows that are in it
    unsound: dict[int, str]  # by coefficient, why it is missing


class Regression(Estimand):
    def __init__(
        self, model: Model, completion: Completion, which: list[int] | None = None
    ) -> None:
        """``solve`` gives the influences on ``which`` coefficients; by default on all."""
        self.model, self.size, self._completion = model, model.size, completion
        self._which: slice | list[int] = which or slice(None)

    def split(self, rows: Floats) -> tuple[Floats, Floats]:
        """x and y. A known outcome is the same at every possible label, and is given once."""
        x, y = rows[..., : self.size], rows[..., self.size :]
        if self.model.aliased:
            x = np.where(np.isin(np.arange(self.size), self.model.aliased), 0, x)
        if self.model.outcome_known and rows.ndim == 3:
            return x, y[0]
        return x, y

    def check(self, rows: Floats) -> None:
        if problem := too_few(self.model, rows[:, self.size :]):
            raise NoEstimate(problem)

    def rough_fit(self, rows: Floats, weights: Floats) -> Fit:
        return regress(self.model.family, *self.split(rows), weights, tolerance=0.05)

    def solve(self, rows: Floats, weights: Floats) -> Solved:
        fit = self.rough_fit(rows, weights)
        return Solved(
            fit.coefficients,
            lambda rows: fit.influences(*self.split(rows), self._which),
            lambda rows: leverage_in(fit, *self.split(rows)),
        )

    def fit(self, rows: Floats, weights: Floats) -> Fitted:
        fit, used, unsound = self.sound_fit(rows, weights)
        if len(unsound) == self.size:
            raise NoEstimate(unsound[self.model.focus])
        x, y = self.tidied(rows)
        values = fit.coefficients
        values[list(unsound)] = np.nan
        influences = np.where(used[:, None], fit.influences(x, y), 0)
        if "entry" in self.model.extras:
            influences /= _left_of_risk_sets(fit, x, y)[:, None]
        leverage = leverage_in(fit, x, y, used)
        is_mean = self.model.measure == "mean" and self.model.has_no_terms and y.shape[1] == 1
        positive = is_mean and y.min() >= 0
        return Fitted(values, influences, leverage, len(fit.theta), unsound, bool(positive))

    def tidied(self, rows: Floats) -> tuple[Floats, Floats]:
        x, y = self.split(rows)
        return x, self.model.family.tidied(y)

    def sound_fit(self, rows: Floats, weights: Floats) -> SoundFit:
        """To the labelled rows. A group that would take its coefficient to infinity says nothing
        about the others, and is left out."""
        model, (x, y) = self.model, self.tidied(rows)
        units = self._completion.labelled_rows.owners
        used, unsound = np.ones(len(x), bool), dict.fromkeys(model.aliased, _EMPTY_CELL)
        for group in thin_groups(model, rows, weights, units, self._unlabelled):
            lost = is_estimable(model.family, x) & ~is_estimable(model.family, x[~group.rows])
            unsound = dict.fromkeys(np.flatnonzero(lost).tolist(), group.reason) | unsound
            if group.fewest == 0 or np.ptp(units[group.rows]) == 0:
                used &= ~group.rows
        if not used.all():
            x, y, weights = x[used], y[used], weights[used]
        if problem := too_few(model, y):
            raise NoEstimate(next(iter(unsound.values()), problem))
        fit = regress(model.family, x, y, weights)
        if not fit.full_rank:
            for j in np.flatnonzero(~is_estimable(model.family, x)).tolist():
                unsound.setdefault(j, "the labelled rows cannot tell it from the other terms")
        if not fit.finite:
            name = model.names[least_determined(fit, x)]
            raise NoEstimate(f"{name} separates the events from the other labelled rows")
        if fit.leverages(x, y, weights).max() > 1 - 1e-9:
            raise NoEstimate("a term rests on one labelled row")
        return SoundFit(fit, used, unsound)

    def sigma(self, rows: Floats, weights: Floats) -> float:
        """The root of the cohort's deviance over its degrees of freedom: for a linear model, the
        residual SD."""
        fit = regress(self.model.family, *self.tidied(rows), weights)
        deviance = -2 * fit.at_maximum.log_likelihood
        return float(np.sqrt(abs(deviance) / (weights.sum() - len(fit.theta))))

    def skew(self, rows: Floats, weights: Floats) -> float:
        """Of a linear model's residuals."""
        x, y = self.split(rows)
        return skewness(y[:, -1] - self.rough_fit(rows, weights).eta(x, y), weights)

    def _unlabelled(self) -> Iterator[Floats]:
        for possible in self._completion.in_chunks(self._completion.sample.unlabelled):
            yield possible.values


def _left_of_risk_sets(fit: Fit, x: Floats, y: Floats) -> Floats:
    """The share of its risk sets that is left without each row, at weight 1.

    A short interval at a high risk can be most of a risk set. The row is then compared mostly with
    itself, and its influence is too small by this factor.
    """
    assert isinstance(fit.at_maximum, CoxEvaluation)
    shares = fit.at_maximum.risk_shares(y, fit.eta(x, y))
    return np.asarray(1 - shares.clip(0, _MOST_SHARE))


def leverage_in(fit: Fit, x: Floats, y: Floats, used: Bools | None = None) -> Leverage:
    rows = fit.curvature(x, y)
    if used is not None:
        rows[~used] = 0
    return Leverage(
        None, rows @ fit.inverse @ fit.whitening.T, rows @ np.linalg.pinv(fit.whitening)
    )


def units_of(model: Model, x: Floats, weights: Floats) -> Floats:
    """What each effect is per. The SD of a costly term is estimated with these weights."""
    units = np.array(model.units, float)
    nests = {j: list(nest) for nest in model.nests for j in nest}
    for j in np.flatnonzero(np.isnan(units)).tolist():
        units[j] = np.sqrt(np.cov(x[:, nests.get(j, [j])].sum(axis=1), aweights=weights))
    for j, parents in enumerate(model.parents):
        if parents:
            units[j] = units[list(parents)].prod()
    return units


def too_few(model: Model, y: Floats) -> str | None:
    if problem := model.family.too_few(y):
        return problem
    if len(y) < max(model.size + 2, 5):
        return "there are too few labels"
    return None


def least_determined(fit: Fit, x: Floats) -> int:
    """Under separation, the coefficient that runs away."""
    return int((fit.covariance.diagonal() * x.var(axis=0)).argmax())
