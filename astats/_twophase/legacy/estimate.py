"""The earlier rules' raking, fit and variance."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from astats._base.types import Bools, Floats, Ints
from astats._twophase.estimands.coefficients import Coefficients
from astats._twophase.estimands.estimand import Estimate, NoEstimate, no_estimate
from astats._twophase.estimands.groups import thin_groups
from astats._twophase.estimands.regression import least_determined, too_few, units_of
from astats._twophase.layout import Layout
from astats._twophase.legacy.prediction import Possible, Prediction, indicators, phase_one_variables
from astats._twophase.legacy.rules import RULES
from astats._twophase.model import Model
from astats._twophase.raking import RakedSample, rake
from astats._twophase.regression import Fit, is_estimable, regress, whitening_of
from astats._twophase.sample import TwoPhaseSample

_CHUNK = 20_000  # rows
_OWN_SHARE = 0.15  # of a raking column, that may come from leaving out each row's own label


class FrozenPool(NamedTuple):
    model: Model
    layout: Layout  # It takes a number under its form.
    features: Floats
    z: Floats
    known_events: Bools


def frozen_pool(
    model: Model,
    layout: Layout,
    features: Floats,
    auxiliaries: Floats,
    n_initial_rows: int | None,
    known_events: Bools,
) -> FrozenPool:
    rule, time, columns = RULES[model.rule_version], None, np.hstack([features, auxiliaries])
    if model.family.has_time:
        time = features.shape[1] - 2
    if (stratum := layout.place(model.column_of("stratum"))) is not None:
        columns = np.hstack([columns, indicators(columns[:, stratum], n_initial_rows)])
        columns[:, stratum] = 0
    z = phase_one_variables(columns, time, n_initial_rows, rule)
    if model.family.has_time and rule.ties_rounded_times:
        x, y = np.hsplit(features, [2 * model.size])
        features = np.hstack([x, model.family.tidied(y)])
    in_form = replace(layout, kinds=[kind._replace(form=None) for kind in layout.kinds])
    return FrozenPool(model, in_form, features, z, known_events)


class FrozenEstimate:
    """For the pool's first ``n_rows``. ``values`` are the labels, under any form."""

    def __init__(self, pool: FrozenPool, sample: TwoPhaseSample, values: Floats, n_rows: int):
        self._pool, self._sample, self._n_rows = pool, sample, n_rows
        self._model, self._rule = pool.model, RULES[pool.model.rule_version]
        self._rows = pool.layout.rows(pool.features[sample.labelled], values[:, None])
        self._prediction = Prediction(
            pool.z[:n_rows], sample.labelled, values, pool.model.two_valued, self._rule
        )

    def variances(self, which: list[int]) -> Floats:
        """Of every row's influence on these coefficients."""
        return np.concatenate([self._moments(rows)[1][:, which] for rows in self._chunks()])

    def coefficients(self) -> Coefficients:
        model, sample = self._model, self._sample
        try:
            if problem := too_few(model, self._rows[:, model.size :]):
                raise NoEstimate(problem)
            raked = self._raked()
            values, influences, most_df, unsound = self._fit(raked.weights)
        except NoEstimate as problem:
            return Coefficients(
                no_estimate(sample, model.size, str(problem)), np.array(model.units)
            )
        covariance, df, worth = self._variance(raked, influences)
        df, missing = np.minimum(df, most_df), np.isnan(values)
        covariance[missing] = covariance[:, missing] = df[missing] = worth[missing] = np.nan
        found = Estimate(raked, values, covariance, df, worth, unsound)
        return Coefficients(found, units_of(model, self._rows, raked.weights))

    def _chunks(self) -> list[Ints]:
        return np.split(np.arange(self._n_rows), range(_CHUNK, self._n_rows, _CHUNK))

    def _at(self, rows: Ints, possible: Possible) -> Floats:
        return self._pool.layout.rows(self._pool.features[rows], possible.values[..., None])

    def _moments(self, rows: Ints, possible: Possible | None = None) -> tuple[Floats, Floats]:
        possible = possible or self._prediction.possible(rows)
        x, y = np.split(self._at(rows, possible), [self._model.size], axis=-1)
        influences, chances = self._expected.influences(x, y), possible.chances[..., None]
        means = (chances * influences).sum(axis=0)
        return means, (chances * np.square(influences - means)).sum(axis=0)

    @cached_property
    def _expected(self) -> Fit:
        step = -(-self._n_rows // self._rule.fitted_rows)
        weights, events = np.zeros(self._n_rows), self._pool.known_events[: self._n_rows]
        weights[::step] = step
        if events.sum() < 200 * step:
            weights[events] = 1
        possible = self._prediction.possible(chosen := np.flatnonzero(weights))
        rows = self._at(chosen, possible).reshape(-1, self._pool.layout.width)
        x, y = np.hsplit(rows, [self._model.size])
        chances = (possible.chances * weights[chosen]).ravel()
        return regress(self._model.family, x, y, chances, tolerance=0.05)

    def _raked(self) -> RakedSample:
        sample = self._sample
        drawn, weights = sample.drawn, 1 / sample.probabilities
        if not drawn.any():
            return RakedSample(sample, weights)
        means = np.concatenate([self._moments(rows)[0] for rows in self._chunks()])
        seen = self._moments(sample.labelled, self._prediction.possible_with_own_label())[0]
        wanted = self._worth_raking(seen[drawn], means[sample.labelled[drawn]])
        columns = np.insert(means[:, wanted], 0, 1, axis=1)
        own = columns[sample.labelled]
        totals = columns[sample.cohort].sum(axis=0) - own[~drawn].sum(axis=0)
        weights[drawn], met = rake(weights[drawn], own[drawn], totals)
        return RakedSample(
            sample, weights, len(totals) - met, own[:, :met], lambda rows: columns[rows, :met]
        )

    def _worth_raking(self, seen: Floats, unseen: Floats) -> list[int]:
        root = 1 / np.sqrt(self._sample.probabilities[self._sample.drawn])
        basis, wanted = [np.array([root, root]) / np.linalg.norm(root)], []
        for j in sorted(range(seen.shape[1]), key=lambda j: j != self._model.focus):
            both = root * np.array([seen[:, j], unseen[:, j]])
            whole = both[0] @ both[0]
            for earlier in basis:
                both -= (both[0] @ earlier[0]) * earlier
            new, own = both[0] @ both[0], np.square(both[1] - both[0]).sum()
            if new > 1e-9 * whole and own < _OWN_SHARE * new:
                wanted.append(j)
                basis.append(both / np.sqrt(new))
        return wanted

    def _unlabelled(self) -> Iterator[Floats]:
        rows = self._sample.unlabelled
        yield self._at(rows, self._prediction.possible(rows))

    def _fit(self, weights: Floats) -> tuple[Floats, Floats, int, dict[int, str]]:
        model, guards = self._model, self._rule.guards_rare_groups
        x, y = np.hsplit(self._rows, [model.size])
        used, unsound = np.ones(len(x), bool), dict[int, str]()
        for group in thin_groups(model, self._rows, weights, np.arange(len(x)), self._unlabelled):
            lost = is_estimable(model.family, x) & ~is_estimable(model.family, x[~group.rows])
            unsound = dict.fromkeys(np.flatnonzero(lost).tolist(), group.reason) | unsound
            if guards and (group.fewest == 0 or group.rows.sum() == 1):
                used &= ~group.rows
        x, y, weights = x[used], y[used], weights[used]
        if problem := too_few(model, y):
            raise NoEstimate(next(iter(unsound.values()), problem))
        fit = regress(model.family, x, y, weights)
        if not fit.full_rank:
            if not guards:
                raise NoEstimate("the labelled rows cannot yet tell every term from the others")
            for j in np.flatnonzero(~is_estimable(model.family, x)).tolist():
                unsound.setdefault(j, "the labelled rows cannot tell it from the other terms")
        if not fit.finite:
            name = model.names[least_determined(fit, x)]
            raise NoEstimate(f"{name} separates the events from the other labelled rows")
        if (leverages := fit.leverages(x, y, weights)).max() > 1 - 1e-9:
            raise NoEstimate("a term rests on one labelled row")
        values, influences = fit.coefficients, np.zeros((len(used), model.size))
        influences[used] = fit.influences(x, y) / (1 - leverages[:, None])
        if guards:
            values[list(unsound)] = np.nan
            if len(unsound) == model.size:
                raise NoEstimate(unsound[model.focus])
        return values, influences, len(x) - len(fit.theta), unsound

    def _variance(self, raked: RakedSample, influences: Floats) -> tuple[Floats, Floats, Floats]:
        sample, weights, left = self._sample, raked.weights, influences.copy()
        drawn, unsampled = sample.drawn, 1 - sample.probabilities
        if raked.columns is not None and raked.columns.size:
            columns, inverse = raked.columns[drawn], 1 / sample.probabilities[drawn]
            z = columns @ whitening_of(columns, inverse) / np.sqrt(inverse.sum())
            leverages = np.minimum(inverse * np.vecdot(z, z), 0.9)
            residuals = influences[drawn] - z @ ((z.T * inverse) @ influences[drawn])
            left[drawn] = residuals / (1 - leverages)[:, None]
        cohort = np.sqrt(weights)[:, None] * influences
        sampling = (np.sqrt(unsampled) * weights)[:, None] * left
        covariance, shares = cohort.T @ cohort + sampling.T @ sampling, cohort**2 + sampling**2
        variances = np.maximum(shares.sum(axis=0), 1e-300)
        df = 2 / np.maximum(np.square(shares / variances).sum(axis=0), 1e-300)
        of_cohort = np.square(cohort).sum(axis=0)
        if self._rule.guards_rare_misses and self._model.two_valued and drawn.any():
            added = (unsampled / sample.probabilities**2) @ self._moments(sample.labelled)[1]
            expected = np.maximum(of_cohort + added, variances)
            stretch = np.sqrt(expected / variances)
            covariance, variances = covariance * stretch * stretch[:, None], expected
        return covariance, df, len(sample.cohort) * of_cohort / variances
