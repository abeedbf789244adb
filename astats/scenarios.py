"""Assumptions about a study that :func:`astats.simulate_power` can draw pools from."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from astats import _checks as check
from astats._core.information import capacity, measure
from astats._data.sample import Sample, build_sample
from astats._data.table import Table, formula_table, require_label
from astats._engine.options import PoolOptions, read_options
from astats._errors import InputError, count, listing, show, suggest
from astats._formula.coder import caller_names
from astats._formula.design import array_frame
from astats._learners import Posterior
from astats._planning.information import Information, as_fields, information
from astats._planning.scenario import Draw, Scenario
from astats._types import Floats
from astats._values.columns import per_row
from astats._values.labels import find_levels, read_labels

__all__ = ["GaussianShift", "Pilot", "Pool"]


class GaussianShift(Scenario):
    """Normal features, of which the first differs in mean between the two groups.

    Parameters
    ----------
    effect_size, auc : float
        Give one: Cohen's d, which is twice the paper's delta, or that feature's AUC.
    prevalence : float
        The share of rows with label 1.
    n_features : int
        All features; the others are noise.
    pool_size : int

    Examples
    --------
    >>> round(GaussianShift(effect_size=0.4).information().mi, 6)
    0.01961
    """

    def __init__(
        self,
        *,
        effect_size: float | None = None,
        auc: float | None = None,
        prevalence: float = 0.5,
        n_features: int = 2,
        pool_size: int = 2000,
    ) -> None:
        if (effect_size is None) == (auc is None):
            raise InputError("Give exactly one of `effect_size` and `auc`.")
        if auc is not None:
            effect_size = np.sqrt(2) * ndtri(check.fraction("auc", auc))
        self.effect_size = check.number("effect_size", effect_size)
        self.prevalence = check.fraction("prevalence", prevalence)
        self.n_features = check.whole("n_features", n_features)
        self.pool_size = check.whole("pool_size", pool_size, least=2)

    def information(self) -> Information:
        """By quadrature. ``mi_max`` is that of the extremes expected in a pool of this size."""
        z = np.linspace(-9, 9, 3601)
        x = np.concatenate([z - self.effect_size / 2, z + self.effect_size / 2])
        weights = np.outer([1 - self.prevalence, self.prevalence], np.exp(-(z**2) / 2)).ravel()
        p = expit(logit(self.prevalence) + self.effect_size * x)
        pool, cell = measure(p, p, np.zeros(len(p), np.intp), weights)
        tail = 1 / (self.pool_size + 1)
        pool["mi_max"] = capacity(
            *np.quantile(p, [tail, 1 - tail], weights=weights, method="inverted_cdf")
        )
        return Information(**as_fields(pool, cell, ["all"]))

    _truth = information

    def _draw(self, rng: np.random.Generator) -> Draw:
        labels = (rng.random(self.pool_size) < self.prevalence).astype(float)
        features = rng.standard_normal((self.pool_size, self.n_features))
        features[:, 0] += (labels - 0.5) * self.effect_size
        return Draw(features, labels)

    def __repr__(self) -> str:
        return (
            f"Gaussian shift of d = {self.effect_size:.3g} in 1 of "
            f"{count(self.n_features, 'feature')}, prevalence {self.prevalence:g}, "
            f"{count(self.pool_size, 'row')}"
        )


class Pool(Scenario):
    """The user's own unlabelled rows, with labels drawn from an assumed model.

    Parameters
    ----------
    data : DataFrame, array or path
    odds_ratio : mapping
        By feature, the odds ratio for one standard deviation. Other features have none.
    prevalence : float
        The share of label 1 over the pool, which sets the logistic model's intercept.
    prob : array, optional
        In place of those two, any model: the probability of label 1 for each row.
    formula : str
        The features, and any strata, as in the test itself. A label in it is ignored.
    id, missing
        As in :func:`astats.ast_test`.

    Examples
    --------
    >>> from astats.datasets import load_wilms
    >>> pool = Pool(load_wilms(), formula="~ age + stage", odds_ratio={"age": 1.5}, prevalence=0.1)
    >>> round(pool.information().rate, 6)
    0.1
    """

    def __init__(
        self,
        data: Any,
        *,
        odds_ratio: Any = None,
        prevalence: float = 0.5,
        prob: Any = None,
        formula: str = "~ .",
        id: str | None = None,
        missing: str = "drop",
    ) -> None:
        if isinstance(data, np.ndarray) and not data.dtype.names:
            data = array_frame(data)
        table, frame, _ = formula_table(
            formula, data, caller_names(), PoolOptions(id, missing=missing), need_label=False
        )
        prob = None if prob is None else per_row("prob", prob, frame.index)
        self._assume(table, missing, odds_ratio, prevalence, prob)

    def _assume(
        self, table: Table, missing: str, odds_ratio: Any, prevalence: Any, prob: Any
    ) -> None:
        if (odds_ratio is None) == (prob is None):
            raise InputError("Give exactly one of `odds_ratio` and `prob`.")
        sample = _unlabelled(table, missing)
        self._features, self._strata = sample.pool.features, sample.pool.strata
        self.pool_size = sample.pool.size
        if prob is None:
            self._prob = _logistic(sample, odds_ratio, check.fraction("prevalence", prevalence))
        else:
            self._prob = check.within("prob", prob.iloc[sample.pool.source], 0, 1)

    def information(self) -> Information:
        """The information in this pool under the assumed model."""
        return information(self._prob)

    def _truth(self) -> Information | None:
        return self.information() if self._strata is None else None

    def _draw(self, rng: np.random.Generator) -> Draw:
        labels = (rng.random(self.pool_size) < self._prob).astype(float)
        return Draw(self._features, labels, self._strata)

    def __repr__(self) -> str:
        return (
            f"an assumed model on {count(self.pool_size, 'row')} and "
            f"{count(self._features.shape[1], 'feature')}, prevalence {self._prob.mean():.3g}"
        )


class Pilot(Scenario):
    """A labelled pilot, with all the doubt that its size leaves.

    Each run draws its truth from a posterior with mass on no effect. The share of runs
    that reject is then assurance, not power. A bootstrap or a fitted model would take the
    pilot's noise for an effect.

    Parameters
    ----------
    formula, data, id, levels, missing
        As in :func:`astats.ast_test`, without strata. Rows with no label are the pool.
    pool_size : int, optional
        Resample this many rows instead; 2000 if every row has a label.
    prior_effect : float
        The probability of an effect before the pilot. The default is sceptical, since a
        small pilot moves it little.

    Attributes
    ----------
    prob_effect : float
        The posterior probability that there is any effect.
    """

    _measure = "assurance"

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        pool_size: int | None = None,
        prior_effect: float = 0.25,
        id: str | None = None,
        levels: Any = None,
        missing: str = "drop",
    ) -> None:
        table, frame, _ = formula_table(
            formula, data, caller_names(), PoolOptions(id, missing=missing)
        )
        require_label(table, frame)
        self._learn(table, missing, levels, pool_size, prior_effect)

    def _learn(
        self, table: Table, missing: str, levels: Any, pool_size: Any, prior_effect: Any
    ) -> None:
        if table.strata or table.labels is None:
            raise InputError("A pilot needs a label column, and a `formula` without strata.")
        pool = _unlabelled(table, missing).pool
        labels = read_labels(table.labels, find_levels(table.labels, levels), table.ids)[
            pool.source
        ]
        known = np.flatnonzero(~np.isnan(labels))
        if len(set(labels[known])) < 2:
            raise InputError(f"The pilot needs both values of its label {show(table.label)}.")
        training = known.tolist(), labels[known].astype(int).tolist()
        self._posterior = Posterior(pool, [training], check.fraction("prior_effect", prior_effect))
        self._labels = len(known)
        self._resampled = pool_size is not None or len(known) == pool.size
        self._features = pool.features if self._resampled else pool.features[np.isnan(labels)]
        self.pool_size = len(self._features)
        if self._resampled:
            self.pool_size = 2000 if pool_size is None else check.whole("pool_size", pool_size, 2)
        self.prob_effect = self._posterior.prob_effect

    def _draw(self, rng: np.random.Generator) -> Draw:
        features = self._features
        if self._resampled:
            features = rng.choice(features, self.pool_size)
        prob = self._posterior.draw(features, 1, rng)[0]
        return Draw(features, (rng.random(len(prob)) < prob).astype(float))

    def __repr__(self) -> str:
        return (
            f"a pilot of {count(self._labels, 'label')} (probability of any effect "
            f"{self.prob_effect:.2f}), {count(self.pool_size, 'row')}"
        )


def _unlabelled(table: Table, missing: str) -> Sample:
    # The seed only orders the rows, and each run shuffles them again.
    blind = replace(table, labels=None)
    return build_sample(blind, *read_options(budget=2, missing=missing), 0, replay=False)[0]


def _logistic(sample: Sample, odds_ratio: Any, prevalence: float) -> Floats:
    from scipy.optimize import brentq

    names = [sample.codebook.coded[j] for j in sample.codebook.kept]
    if not isinstance(odds_ratio, Mapping | pd.Series):
        if np.size(odds_ratio) != len(names):
            raise InputError(f"`odds_ratio` must name its features, from {listing(names, 12)}.")
        odds_ratio = dict(zip(names, np.ravel(odds_ratio), strict=True))
    logits = np.zeros(sample.pool.size)
    for name, ratio in odds_ratio.items():
        if name not in names:
            raise InputError(f"`odds_ratio` names no feature: {show(name)}. {suggest(name, names)}")
        if check.number("odds_ratio", ratio) <= 0:
            raise InputError(f"`odds_ratio` must be positive, not {show(ratio)}.")
        values = sample.pool.features[:, names.index(name)]
        logits += np.log(ratio) * (values - values.mean()) / values.std()
    reach = np.abs(logits).max() + abs(logit(prevalence)) + 1
    intercept = brentq(lambda b: expit(b + logits).mean() - prevalence, -reach, reach)
    return np.asarray(expit(intercept + logits))
