"""Assumptions about a study that :func:`astats.simulate_power` can draw pools from."""

import copy
import warnings
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from astats import _checks as check
from astats._core.information import capacity, measure
from astats._data.sample import Sample, build_sample
from astats._data.table import Table, formula_table, require_label
from astats._engine.options import PoolOptions, read_options
from astats._errors import InputError, count, show
from astats._formula.coder import caller_names
from astats._formula.design import Design, array_frame
from astats._learners import Posterior
from astats._planning.information import Information, as_fields, information
from astats._planning.scenario import Adjust, Draw, Scenario
from astats._planning.truths import LinearPilot, assumed_logits, at_prevalence
from astats._types import Floats, Ints
from astats._values.columns import per_row
from astats._values.labels import find_levels, read_labels

__all__ = ["GaussianShift", "OddsRatio", "Pilot", "Pool"]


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

    _first_matters = True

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


class OddsRatio(Scenario):
    """One normal column with an odds ratio, and normal adjusters. It needs no data.

    A plan tests for an odds ratio unless it is told otherwise, and uses the adjusters
    without their being named.

    Parameters
    ----------
    odds_ratio : float
        Per standard deviation of the tested column; 1 for no effect.
    prevalence : float
        The share of rows with the event.
    pool_size : int
    n_adjusters : int
        They have no effect of their own on the label.
    r_squared : float
        The share of the tested column's variance that the adjusters explain, as in Hsieh's
        formula for logistic regression.

    Examples
    --------
    >>> OddsRatio(1.5, n_adjusters=2, r_squared=0.25)
    odds ratio 1.5 per SD, prevalence 0.5, 2,000 rows, 2 adjusters that explain 25% of the column
    """

    _effect = "odds_ratio"

    def __init__(
        self,
        odds_ratio: float,
        *,
        prevalence: float = 0.5,
        pool_size: int = 2000,
        n_adjusters: int = 0,
        r_squared: float = 0,
    ) -> None:
        self.odds_ratio = check.number("odds_ratio", odds_ratio)
        self.prevalence = check.fraction("prevalence", prevalence)
        self.pool_size = check.whole("pool_size", pool_size, least=2)
        self.n_adjusters = check.whole("n_adjusters", n_adjusters, least=0)
        self.r_squared = check.number("r_squared", r_squared)
        if self.odds_ratio <= 0:
            raise InputError(f"`odds_ratio` must be positive, not {show(odds_ratio)}.")
        if not 0 <= self.r_squared < 1:
            raise InputError(f"`r_squared` must be at least 0 and below 1, not {show(r_squared)}.")
        if self.r_squared and not self.n_adjusters:
            raise InputError("`r_squared` is what the adjusters explain: give `n_adjusters` too.")
        logits = np.log(self.odds_ratio) * ndtri(np.arange(0.5, 2000) / 2000)
        self._typical = at_prevalence(logits, self.prevalence)
        self._intercept = float(logit(self._typical[1000]) - logits[1000])

    def information(self) -> Information:
        """The information in the tested column, without the adjusters."""
        return information(self._typical)

    _truth = information

    def _planned(self, adjust: Adjust | None, *, odds_ratios: bool) -> Scenario:
        if adjust is not None:
            raise InputError(
                "This scenario's adjusters are used without being named. Leave out `adjust`, and "
                "give it `n_adjusters`."
            )
        return self

    def _draw(self, rng: np.random.Generator) -> Draw:
        x, w = rng.standard_normal(self.pool_size), None
        if self.n_adjusters:
            w = rng.standard_normal((self.pool_size, self.n_adjusters))
            x *= np.sqrt(1 - self.r_squared)
            x += np.sqrt(self.r_squared / self.n_adjusters) * w.sum(axis=1)
        prob = expit(self._intercept + np.log(self.odds_ratio) / x.std(ddof=1) * x)
        return Draw(x[:, None], (rng.random(self.pool_size) < prob).astype(float), adjusters=w)

    def __repr__(self) -> str:
        adjusters = f", {count(self.n_adjusters, 'adjuster')} that explain {self.r_squared:.0%}"
        return (
            f"odds ratio {self.odds_ratio:g} per SD, prevalence {self.prevalence:g}, "
            f"{count(self.pool_size, 'row')}{f'{adjusters} of the column' * bool(self.n_adjusters)}"
        )


class _Cohort(Scenario):
    """A scenario made from the user's rows, which a plan may adjust anew."""

    _table: Table
    _frame: pd.DataFrame
    _missing: str
    _strata: Ints | None = None
    _adjusters: Floats | None = None

    def _take(self, table: Table) -> Sample:
        # The seed only orders the rows, and each run shuffles them again.
        self._table, blind = table, replace(table, labels=None)
        options = read_options(budget=2, missing=self._missing)
        sample = build_sample(blind, *options, 0, replay=False)[0]
        self._features, self._strata = sample.pool.features, sample.pool.strata
        self._adjusters = sample.pool.adjusters
        return sample

    def _adjusted(self, adjust: Adjust) -> Table:
        if self._table.adjust is not None:
            raise InputError("The scenario has adjusters already. Give `adjust` to one of the two.")
        design, adjusters = self._table.design, adjust.code(self._frame, self._missing)
        moved = {*adjusters.terms, *adjust.variables}
        kept = [j for j, term in enumerate(design.terms) if term not in moved]
        names = ([values[j] for j in kept] for values in (design.columns, design.terms))
        return replace(self._table, design=Design(design.matrix[:, kept], *names), adjust=adjusters)

    def _light(self) -> Self:
        """Without the data, which workers do not need."""
        light = copy.copy(self)
        del light._table, light._frame
        return light


class Pool(_Cohort):
    """The user's own unlabelled rows, with labels drawn from an assumed model.

    Parameters
    ----------
    data : DataFrame, array or path
    odds_ratio : mapping
        By tested column, adjuster or stratum variable; the others have no effect. It is per
        standard deviation, and between the two values of a two-valued column. A factor's level
        is named as its column is, ``"site[T.b]"``. In a plan with no odds ratios and no
        adjusters, a two-valued tested column too is per standard deviation.
    prevalence : float
        The share of rows with the event, which sets the logistic model's intercept.
    prob : array, optional
        In place of those two, any model: the probability of the event for each row.
    formula, adjust : str
        As in the test itself, with any strata. A label in the formula is ignored.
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
        adjust: Any = None,
        id: str | None = None,
        missing: str = "drop",
    ) -> None:
        if isinstance(data, np.ndarray) and not data.dtype.names:
            data = array_frame(data)
        given = PoolOptions(id, missing=missing, adjust=adjust)
        table, self._frame, _ = formula_table(
            formula, data, caller_names(), given, need_label=False
        )
        prob = None if prob is None else per_row("prob", prob, self._frame.index)
        self._assume(table, missing, odds_ratio, prevalence, prob, by_level=bool(table.adjust))

    def _assume(
        self,
        table: Table,
        missing: str,
        odds_ratio: Any,
        prevalence: Any,
        prob: Any,
        *,
        by_level: bool,
    ) -> None:
        if (odds_ratio is None) == (prob is None):
            raise InputError("Give exactly one of `odds_ratio` and `prob`.")
        self._missing, self._assumed = missing, (odds_ratio, prevalence, prob)
        sample = self._take(table)
        self.pool_size, self._source = sample.pool.size, sample.pool.source
        if prob is None:
            logits, self._words = assumed_logits(sample, odds_ratio, by_level=by_level)
            self._prob = at_prevalence(logits, check.fraction("prevalence", prevalence))
        else:
            self._prob = check.within("prob", prob.iloc[self._source], 0, 1)
            self._words = "an assumed model"

    def information(self) -> Information:
        """The information in this pool under the assumed model."""
        return information(self._prob)

    def _truth(self) -> Information | None:
        return self.information() if self._strata is None else None

    def _planned(self, adjust: Adjust | None, *, odds_ratios: bool) -> Scenario:
        planned = copy.copy(self)
        with warnings.catch_warnings(action="ignore"):  # They were given when it was made.
            if odds_ratios or adjust is not None:
                planned._assume(self._table, self._missing, *self._assumed, by_level=True)
        if adjust is not None:
            truth = pd.Series(planned._prob, planned._source)
            source = planned._take(self._adjusted(adjust)).pool.source
            planned._prob = truth.reindex(source).fillna(truth.mean()).to_numpy()
        return planned._light()

    def _draw(self, rng: np.random.Generator) -> Draw:
        labels = (rng.random(len(self._prob)) < self._prob).astype(float)
        return Draw(self._features, labels, self._strata, self._adjusters)

    def __repr__(self) -> str:
        return (
            f"{self._words}, on {count(len(self._prob), 'row')} and "
            f"{count(self._features.shape[1], 'feature')}, prevalence {self._prob.mean():.3g}"
        )


class Pilot(_Cohort):
    """A labelled pilot, with all the doubt that its size leaves.

    Each run draws its truth from a posterior with mass on no effect. The share of runs
    that reject is then assurance, not power. A bootstrap or a fitted model would take the
    pilot's noise for an effect. With adjusters or strata, the truths are linear.

    Parameters
    ----------
    formula, data, adjust, id, levels, missing
        As in :func:`astats.ast_test`. Rows with no label are the pool.
    pool_size : int, optional
        Resample this many rows instead; 2000 if every row has a label.
    prior_effect : float
        The probability of an effect before the pilot. The default is sceptical, since a
        small pilot moves it little.

    Attributes
    ----------
    prob_effect : float
        The posterior probability that the tested terms have any effect.

    Examples
    --------
    >>> from astats.datasets import load_wilms
    >>> Pilot("histol ~ instit", load_wilms().head(200), adjust="age").prob_effect > 0.99
    True
    """

    _measure = "assurance"

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        adjust: Any = None,
        pool_size: int | None = None,
        prior_effect: float = 0.25,
        id: str | None = None,
        levels: Any = None,
        missing: str = "drop",
    ) -> None:
        given = PoolOptions(id, missing=missing, adjust=adjust)
        table, self._frame, _ = formula_table(formula, data, caller_names(), given)
        require_label(table, self._frame)
        self._learn(table, missing, levels, pool_size, prior_effect)

    def _learn(
        self, table: Table, missing: str, levels: Any, pool_size: Any, prior_effect: Any
    ) -> None:
        if table.labels is None:
            raise InputError("A pilot needs a label column.")
        self._missing, self._assumed = missing, (levels, pool_size, prior_effect)
        pool, prior_effect = self._take(table).pool, check.fraction("prior_effect", prior_effect)
        labels = read_labels(table.labels, find_levels(table.labels, levels), table.ids)
        labels = labels[pool.source]
        known = np.flatnonzero(~np.isnan(labels))
        if len(set(labels[known])) < 2:
            raise InputError(f"The pilot needs both values of its label {show(table.label)}.")
        self._posterior: Posterior | LinearPilot
        if pool.within.strata is None:
            training = known.tolist(), labels[known].astype(int).tolist()
            self._posterior = Posterior(pool, [training], prior_effect)
        else:
            self._posterior = LinearPilot(
                *self._columns(np.arange(pool.size)), labels, prior_effect
            )
        self._labels, self.prob_effect = len(known), self._posterior.prob_effect
        self._resampled = pool_size is not None or len(known) == pool.size
        self._rows = np.flatnonzero(np.isnan(labels) | self._resampled)
        self.pool_size = len(self._rows)
        if self._resampled:
            self.pool_size = 2000 if pool_size is None else check.whole("pool_size", pool_size, 2)

    def _columns(self, rows: Ints) -> tuple[Floats, Floats, Ints]:
        w = np.zeros((len(rows), 0)) if self._adjusters is None else self._adjusters[rows]
        strata = np.zeros(len(rows), np.intp) if self._strata is None else self._strata[rows]
        return self._features[rows], w, strata

    def _planned(self, adjust: Adjust | None, *, odds_ratios: bool) -> Scenario:
        planned = copy.copy(self)
        if adjust is not None:
            planned._learn(self._adjusted(adjust), self._missing, *self._assumed)
        return planned._light()

    def _draw(self, rng: np.random.Generator) -> Draw:
        rows = rng.choice(self._rows, self.pool_size) if self._resampled else self._rows
        x, w, strata = self._columns(rows)
        if isinstance(self._posterior, Posterior):
            prob = self._posterior.draw(x, 1, rng)[0]
        else:
            w = _smoothed(w, rng) if self._resampled else w
            prob = self._posterior.draw(x, w, strata, rng)
        labels = (rng.random(len(prob)) < prob).astype(float)
        return Draw(x, labels, None if self._strata is None else strata, w if w.size else None)

    def __repr__(self) -> str:
        return (
            f"a pilot of {count(self._labels, 'label')} (probability of any effect "
            f"{self.prob_effect:.2f}), {count(self.pool_size, 'row')}"
        )


def _smoothed(w: Floats, rng: np.random.Generator) -> Floats:
    """Copies of a few rows would let a curve in the adjusters give the tested columns exactly."""
    between = ((w > w.min(axis=0)) & (w < w.max(axis=0))).any(axis=0)
    return np.asarray(w + 0.25 * between * w.std(axis=0) * rng.standard_normal(w.shape))
