"""Assumptions about a study that :func:`astats.simulate_power` can draw pools from."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit, ndtri

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.types import Floats
from astats._base.wording import count, show
from astats._core.bound import Ranking
from astats._core.measures import capacity, measure
from astats._engine.options import needs_binary
from astats._planning.bound import Rows
from astats._planning.cohorts import Pilot, Pool
from astats._planning.information import Information, as_fields, information
from astats._planning.scenario import Adjust, Draw, Scenario
from astats._planning.truths import at_prevalence

__all__ = ["Correlation", "GaussianShift", "OddsRatio", "Pilot", "Pool"]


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
        rows = Rows(Ranking.of(p, p, weights * self.pool_size / weights.sum()))
        return Information(**as_fields(pool, cell, ["all"]), _rows=rows)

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


class _Adjusted(Scenario):
    """One tested column, of which normal adjusters explain a share."""

    pool_size: int

    def _take_adjusters(self, n_adjusters: int, r_squared: float) -> None:
        self.n_adjusters = check.whole("n_adjusters", n_adjusters, least=0)
        self.r_squared = check.number("r_squared", r_squared)
        if not 0 <= self.r_squared < 1:
            raise InputError(f"`r_squared` must be at least 0 and below 1, not {show(r_squared)}.")
        if self.r_squared and not self.n_adjusters:
            raise InputError("`r_squared` is what the adjusters explain: give `n_adjusters` too.")

    def _planned(self, adjust: Adjust | None, *, odds_ratios: bool) -> Scenario:
        if adjust is not None:
            raise InputError(
                "This scenario's adjusters are used without being named. Leave out `adjust`, and "
                "give it `n_adjusters`."
            )
        return self

    def _column(self, rng: np.random.Generator) -> tuple[Floats, Floats | None]:
        x, w = rng.standard_normal(self.pool_size), None
        if self.n_adjusters:
            w = rng.standard_normal((self.pool_size, self.n_adjusters))
            x *= np.sqrt(1 - self.r_squared)
            x += np.sqrt(self.r_squared / self.n_adjusters) * w.sum(axis=1)
        return x, w

    @property
    def _rows(self) -> str:
        words = count(self.pool_size, "row")
        if self.n_adjusters:
            adjusters = count(self.n_adjusters, "adjuster")
            words += f", {adjusters} explaining {self.r_squared:.0%} of the column"
        return words


class OddsRatio(_Adjusted):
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
        self._take_adjusters(n_adjusters, r_squared)
        if self.odds_ratio <= 0:
            raise InputError(f"`odds_ratio` must be positive, not {show(odds_ratio)}.")
        logits = np.log(self.odds_ratio) * ndtri(np.arange(0.5, 2000) / 2000)
        self._typical = at_prevalence(logits, self.prevalence)
        self._intercept = float(logit(self._typical[1000]) - logits[1000])

    def information(self) -> Information:
        """The information in the tested column, without the adjusters."""
        scores = ndtri(np.arange(0.5, self.pool_size) / self.pool_size)
        p = expit(self._intercept + np.log(self.odds_ratio) * scores)
        return replace(information(self._typical), _rows=Rows(Ranking.of(p, p, np.ones(len(p)))))

    _truth = information

    def _draw(self, rng: np.random.Generator) -> Draw:
        x, w = self._column(rng)
        prob = expit(self._intercept + np.log(self.odds_ratio) / x.std(ddof=1) * x)
        return Draw(x[:, None], (rng.random(self.pool_size) < prob).astype(float), adjusters=w)

    def __repr__(self) -> str:
        return (
            f"odds ratio {self.odds_ratio:g} per SD, prevalence {self.prevalence:g}, {self._rows}"
        )


class Correlation(_Adjusted):
    """A normal label, which rises with the first of some columns. It needs no data.

    Parameters
    ----------
    correlation, difference : float
        Give one: the label's correlation with a normal column; or, for a yes/no column, the
        difference between its two groups, in SDs within them (Cohen's d).
    share : float
        With ``difference``, the share of rows in the group whose labels are higher.
    n_features : int
        All tested columns; the others are noise.
    pool_size, n_adjusters, r_squared
        As in :class:`OddsRatio`. Adjusters need ``spending``.

    Examples
    --------
    >>> Correlation(0.25, n_features=2)
    a numeric label, with correlation 0.25 in 1 of 2 features, 2,000 rows
    """

    _first_matters = True

    def __init__(
        self,
        correlation: float | None = None,
        *,
        difference: float | None = None,
        share: float = 0.5,
        n_features: int = 1,
        pool_size: int = 2000,
        n_adjusters: int = 0,
        r_squared: float = 0,
    ) -> None:
        if (correlation is None) == (difference is None):
            raise InputError("Give exactly one of `correlation` and `difference`.")
        if correlation is not None and not abs(check.number("correlation", correlation)) < 1:
            raise InputError(f"`correlation` must lie between -1 and 1, not {show(correlation)}.")
        self.correlation = correlation
        self.difference = None
        if difference is not None:
            self.difference = check.number("difference", difference)
        self.share = check.fraction("share", share)
        self.n_features = check.whole("n_features", n_features)
        self.pool_size = check.whole("pool_size", pool_size, least=2)
        self._take_adjusters(n_adjusters, r_squared)

    def information(self) -> Information:
        """There is none: the measures are of a binary label."""
        raise needs_binary("Measuring information", "numeric")

    def _draw(self, rng: np.random.Generator) -> Draw:
        (x, w), noise = self._column(rng), rng.standard_normal((self.pool_size, self.n_features))
        if self.correlation is None:
            x = (x < ndtri(self.share)).astype(float)
            labels = (self.difference or 0) * x + noise[:, 0]
        else:
            labels = self.correlation * x + np.sqrt(1 - self.correlation**2) * noise[:, 0]
        return Draw(np.column_stack([x, noise[:, 1:]]), labels, None, w, (), "numeric")

    def __repr__(self) -> str:
        size = f"correlation {self.correlation or 0:g}"
        if self.correlation is None:
            size = f"a difference of {self.difference:g} SD for {self.share:.0%} of the rows"
        if self.n_features > 1:
            size += f" in 1 of {self.n_features} features"
        return f"a numeric label, with {size}, {self._rows}"
