"""Assumptions about a study that :func:`astats.simulate_power` can draw pools from."""

import numpy as np
from scipy.special import expit, logit, ndtri

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.wording import count, show
from astats._core.measures import capacity, measure
from astats._planning.cohorts import Pilot, Pool
from astats._planning.information import Information, as_fields, information
from astats._planning.scenario import Adjust, Draw, Scenario
from astats._planning.truths import at_prevalence

__all__ = ["GaussianShift", "OddsRatio", "Pilot", "Pool"]


class GaussianShift(Scenario):
    """Normal features, of which the first differs in mean between the two groups.

    Parameters
    ----------
    effect_size, auc : float
        Give one: Cohen's d, which is twice the paper's delta, or that feature's AUC.
    prevalence : float
        The share of rows with the event.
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
    odds ratio 1.5 per SD, prevalence 0.5, 2,000 rows, 2 adjusters explaining 25% of the column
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
        adjusters = f", {count(self.n_adjusters, 'adjuster')} explaining {self.r_squared:.0%}"
        return (
            f"odds ratio {self.odds_ratio:g} per SD, prevalence {self.prevalence:g}, "
            f"{count(self.pool_size, 'row')}{f'{adjusters} of the column' * bool(self.n_adjusters)}"
        )
