"""The coefficients of a regression, as measuring everyone would give them."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from astats._base.types import Bools, Floats
from astats._twophase.estimands.completion import Completion, PossibleRows
from astats._twophase.estimands.estimand import Fitted, NoEstimate
from astats._twophase.estimands.groups import thin_groups
from astats._twophase.model import Model
from astats._twophase.regression import Fit, is_estimable, regress
from astats._twophase.sample import Predicted, TwoPhaseSample

_CHUNK = 20_000  # rows


class Regression:
    def __init__(
        self, model: Model, completion: Completion, sample: TwoPhaseSample, fitted_rows: int
    ) -> None:
        """The influences are predicted from a fit to about ``fitted_rows`` of the cohort."""
        self._fitted_rows = fitted_rows
        self.model, self.size = model, len(model.names)
        self._completion, self._sample = completion, sample
        self.x, self.y = completion.labelled()

    def predicted(self) -> Predicted:
        if problem := too_few(self.model, self.y):
            raise NoEstimate(problem)
        predicted = self.predicted_by(self._influences)
        if not (self.model.rule.guards_rare_misses and self._completion.two_valued):
            return predicted
        labelled = self._completion.possible(self._sample.rows)
        return predicted._replace(variances=labelled.variance(self._influences(labelled)))

    def predicted_by(self, influences: Callable[[PossibleRows], Floats]) -> Predicted:
        """For any function of the model's rows."""
        means = np.concatenate([rows.mean(influences(rows)) for rows in self._everyone()])
        seen = self._completion.possible_with_own_label()
        return Predicted(means, seen.mean(influences(seen)))

    def predicted_variances(self, which: list[int]) -> Floats:
        """Of every row's influence on these coefficients, over the labels that it might have."""
        parts = [rows.variance(self._influences(rows, which)) for rows in self._everyone()]
        return np.concatenate(parts)

    def fit(self, weights: Floats) -> Fitted:
        fit, used, unsound = self.fit_without_thin_groups(weights)
        x, y = self.x[used], self.y[used]
        influences = np.zeros((len(used), self.size))
        influences[used] = fit.influences(x.dot, y)
        influences[used] /= 1 - fit.leverages(x, y, weights[used])[:, None]
        values = fit.coefficients
        if self.model.rule.guards_rare_groups:
            values[list(unsound)] = np.nan
            if len(unsound) == self.size:
                raise NoEstimate(unsound[self.model.focus])
        return Fitted(values, influences, len(x) - len(fit.theta), unsound)

    def fit_without_thin_groups(self, weights: Floats) -> tuple[Fit, Bools, dict[int, str]]:
        """The fit, the labelled rows in it, and why any coefficient is unsound.

        A group that would take its coefficient to infinity says nothing about the others, and is
        left out.
        """
        model, x, y = self.model, self.x, self.y
        used, unsound = np.ones(len(x), bool), dict[int, str]()
        for group in thin_groups(model, x, y, weights, lambda: self._unlabelled):
            lost = is_estimable(model.family, x) & ~is_estimable(model.family, x[~group.rows])
            unsound = dict.fromkeys(np.flatnonzero(lost).tolist(), group.reason) | unsound
            if model.rule.guards_rare_groups and (group.fewest == 0 or group.rows.sum() == 1):
                used &= ~group.rows
        if problem := too_few(model, y[used]):
            raise NoEstimate(next(iter(unsound.values()), problem))
        fit = regress(model.family, x[used], y[used], weights[used])
        if not fit.full_rank:
            if not model.rule.guards_rare_groups:
                raise NoEstimate("the labelled rows cannot yet tell every term from the others")
            for j in np.flatnonzero(~is_estimable(model.family, x[used])).tolist():
                unsound.setdefault(j, "the labelled rows cannot tell it from the other terms")
        if not fit.finite:
            name = model.names[least_determined(fit, x[used])]
            raise NoEstimate(f"{name} separates the events from the other labelled rows")
        if fit.leverages(x[used], y[used], weights[used]).max() > 1 - 1e-9:
            raise NoEstimate("a term rests on one labelled row")
        return fit, used, unsound

    def sigma(self, weights: Floats) -> float:
        """The root of the cohort's deviance over its degrees of freedom: for a linear model, the
        residual SD."""
        fit, used, _ = self.fit_without_thin_groups(weights)
        deviance = -2 * fit.at_maximum.log_likelihood
        return float(np.sqrt(abs(deviance) / (weights[used].sum() - len(fit.theta))))

    def units(self, weights: Floats) -> Floats:
        """What each effect is per. The SD of a costly term is estimated with these weights."""
        spreads = np.sqrt(np.diagonal(np.atleast_2d(np.cov(self.x.T, aweights=weights))))
        units = np.where(np.isnan(self.model.units), spreads, self.model.units)
        for j, parents in enumerate(self.model.parents):
            if parents:
                units[j] = units[list(parents)].prod()
        return units

    def _influences(self, rows: PossibleRows, which: slice | list[int] = slice(None)) -> Floats:
        return self.expected.fit.influences(rows.x_times, rows.y, which)

    def _everyone(self) -> Iterator[PossibleRows]:
        for start in range(0, self._sample.n_rows, _CHUNK):
            yield self._completion.possible(slice(start, start + _CHUNK))

    @cached_property
    def _unlabelled(self) -> PossibleRows:
        return self._completion.possible(self._sample.unlabelled)

    @cached_property
    def expected(self) -> "Expected":
        """The model, fitted to the possible labels of a part of the cohort that has all rare
        events."""
        step = -(-self._sample.n_rows // self._fitted_rows)
        weights, events = np.zeros(self._sample.n_rows), self._completion.known_events
        weights[::step] = step
        if events.sum() < 200 * step:
            weights[events] = 1
        rows = self._completion.possible(np.flatnonzero(weights))
        x, y = (
            np.broadcast_to(part, (*rows.chances.shape, part.shape[-1])).reshape(-1, part.shape[-1])
            for part in (rows.x_times(np.eye(self.size)), rows.y)
        )
        chances = rows.chances * weights[weights > 0]
        fit = regress(self.model.family, x, y, chances.ravel(), tolerance=0.05)
        return Expected(fit, x, y, chances.ravel())


class Expected(NamedTuple):
    """A fit, with the rows that it was fitted to."""

    fit: Fit
    x: Floats
    y: Floats
    weights: Floats


def too_few(model: Model, y: Floats) -> str | None:
    if problem := model.family.too_few(y):
        return problem
    if len(y) < max(len(model.names) + 2, 5):
        return "there are too few labels"
    return None


def least_determined(fit: Fit, x: Floats) -> int:
    """Under separation, the coefficient that runs away."""
    return int((fit.covariance.diagonal() * x.var(axis=0)).argmax())
