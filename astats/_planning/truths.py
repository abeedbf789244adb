"""Each row's true chance of the event: from assumed odds ratios, or drawn given a pilot."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, log_expit, logit

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.types import Floats, Ints
from astats._base.wording import listing, show, suggest
from astats._engine.learners import prior
from astats._inputs.sample import Sample

_PILOT_SDS = (0.55, 1.0)  # of the tested columns' part of the logit, if they have any


def at_prevalence(logits: Floats, prevalence: float) -> Floats:
    """Probabilities with these logits but for a constant, and with this mean."""
    from scipy.optimize import brentq

    reach = np.abs(logits).max() + abs(logit(prevalence)) + 1
    intercept = brentq(lambda b: expit(b + logits).mean() - prevalence, -reach, reach)
    return np.asarray(expit(intercept + logits))


def assumed_logits(sample: Sample, odds_ratio: Any, *, by_level: bool) -> tuple[Floats, str]:
    """The logits, and the odds ratios in words. ``by_level`` is for two-valued tested columns."""
    tested, columns = sample.codebook.tested, _nameable(sample)
    if not isinstance(odds_ratio, Mapping | pd.Series):
        if np.size(odds_ratio) != len(tested):
            raise InputError(f"`odds_ratio` must name its features, from {listing(tested, 12)}.")
        odds_ratio = dict(zip(tested, np.ravel(odds_ratio), strict=True))
    logits, words = np.zeros(sample.pool.size), []
    for name, ratio in odds_ratio.items():
        if name not in columns:
            raise InputError(
                f"`odds_ratio` names no column: {show(name)}. {suggest(name, columns)}"
            )
        if check.number("odds_ratio", ratio) <= 0:
            raise InputError(f"`odds_ratio` must be positive, not {show(ratio)}.")
        values = columns[name]
        step = (by_level or name not in tested) and len(np.unique(values)) == 2
        if step:
            unit = np.ptp(values)
        else:
            unit = values.std(ddof=by_level)
        logits += np.log(ratio) * (values - values.mean()) / unit
        words.append(f"{ratio:g} {'for' if step else 'per SD of'} {name}")
    if len(words) > 6:
        words[6:] = ["..."]
    return logits, f"odds ratio {', '.join(words)}"


def _nameable(sample: Sample) -> dict[str, Floats]:
    """The coded columns, a two-level factor also by its own name, and the strata's variables."""
    codebook, pool = sample.codebook, sample.pool
    matrix = pool.columns
    columns = dict(zip(codebook.tested + codebook.adjusters, matrix.T, strict=True))
    for term in (*codebook.terms, *codebook.adjust):
        if len(own := [name for name in columns if name.startswith(term)]) == 1:
            columns.setdefault(term, columns[own[0]])
    for name, by_stratum in zip(codebook.strata, codebook.stratum_values or [], strict=True):
        values = pd.Series(by_stratum).to_numpy()[pool.strata]
        _, *levels = dict.fromkeys(by_stratum)
        numbers = pd.to_numeric(pd.Series(values), errors="coerce").to_numpy(float)
        if not np.isnan(numbers).any() and levels:
            columns.setdefault(name, numbers)
        elif len(levels) == 1:
            columns.setdefault(name, (values == levels[0]).astype(float))
        for level in levels[:100]:
            for spelling in (f"{name}[T.{level}]", name + level):
                columns.setdefault(spelling, (values == level).astype(float))
    return columns


class LinearPilot:
    """Logistic models of a pilot with adjusters or strata, by Laplace's approximation.

    All have the adjusters and the strata. One has no effect of the tested columns.
    """

    def __init__(
        self, x: Floats, w: Floats, strata: Ints, labels: Floats, prior_effect: float
    ) -> None:
        columns, known = np.hstack([x, w]), ~np.isnan(labels)
        self._centre, self._scale = columns.mean(axis=0), columns.std(axis=0)
        self._strata, self._seen = strata.max() + 1, np.unique(strata[known])
        rows = np.hstack([self._rows(columns[known]), strata[known, None] == self._seen])
        k, m = x.shape[1], w.shape[1]
        if self._strata > 1:
            self._stratum_sd = np.sqrt(prior.STRATUM_VARIANCE)
        else:
            self._stratum_sd = 0.0
        rest = [*[np.sqrt(prior.adjuster_variance(m))] * m, np.sqrt(prior.INTERCEPT_VARIANCE)]
        rest += [self._stratum_sd] * len(self._seen)
        self._sds = [np.array([sd / np.sqrt(k)] * k + rest) for sd in (0, *_PILOT_SDS)]
        signed = rows * (2 * labels[known, None] - 1)
        evidence, self._modes, self._roots = zip(
            *(_laplace(signed * sds) for sds in self._sds), strict=True
        )
        weights = np.array([1 - prior_effect, *[prior_effect / len(_PILOT_SDS)] * len(_PILOT_SDS)])
        weights *= np.exp(np.array(evidence) - max(evidence))
        self._weights = weights / weights.sum()
        self.prob_effect = float(1 - self._weights[0])

    def draw(self, x: Floats, w: Floats, strata: Ints, rng: np.random.Generator) -> Floats:
        j, rows = rng.choice(len(self._weights), p=self._weights), self._rows(np.hstack([x, w]))
        noise = np.linalg.solve(self._roots[j].T, rng.standard_normal(len(self._sds[j])))
        coefficients = (self._modes[j] + noise) * self._sds[j]
        shifts = rng.normal(0, self._stratum_sd, self._strata)
        shifts[self._seen] = coefficients[rows.shape[1] :]
        return np.asarray(expit(rows @ coefficients[: rows.shape[1]] + shifts[strata]))

    def _rows(self, columns: Floats) -> Floats:
        return np.column_stack([(columns - self._centre) / self._scale, np.ones(len(columns))])


def _laplace(d: Floats) -> tuple[float, Floats, Floats]:
    """For standard normal coefficients: the log evidence, the mode, and the precision's root."""
    from scipy.optimize import minimize

    def loss(theta: Floats) -> tuple[float, Floats]:
        return theta @ theta / 2 - log_expit(d @ theta).sum(), theta - expit(-d @ theta) @ d

    fit = minimize(loss, np.zeros(d.shape[1]), jac=True, method="L-BFGS-B")
    p = expit(d @ fit.x)
    root = np.linalg.cholesky((d.T * (p * (1 - p))) @ d + np.eye(d.shape[1]))
    return float(-fit.fun - np.log(root.diagonal()).sum()), fit.x, root
