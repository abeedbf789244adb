"""The estimate from a two-phase sample, with its variance. docs/method.md has the formulas.

Stored studies depend on these values.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from astats._base.types import Bools, Floats, Ints
from astats._core.model import Model
from astats._core.raking import rake
from astats._core.regression import FAMILIES, Fit, regress, whitening_of

_FEWEST_EVENTS = 5
_OWN_SHARE = 0.15  # of a raking column, that may come from leaving out each row's own label


class Phases(NamedTuple):
    """The rows with a label, and what is known of the cohort."""

    rows: Ints
    x: Floats
    y: Floats
    probabilities: Floats
    size: int  # of the cohort
    expected: Floats  # each row's mean influences, had its own label not been seen
    seen: Floats  # the same with that label
    totals: Floats  # of the mean influences, over the cohort


@dataclass(frozen=True)
class Estimate:
    """Where there is none, ``problem`` says why, and the figures are NaN."""

    rows: Ints
    probabilities: Floats
    weights: Floats
    coefficients: Floats
    covariance: Floats
    freedom: Floats
    units: Floats
    worth: float = math.nan  # the size of a random sample that is as precise for the focus
    raked: Sequence[int] = ()  # the coefficients whose mean influences were raked on
    given_up: int = 0  # constraints that raking could not meet
    problem: str | None = None

    @property
    def errors(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())

    @property
    def pvalues(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(2 * stdtr(self.freedom, -np.abs(self.coefficients / self.errors)))

    def ends(self, alpha: float) -> Floats:
        half = stdtrit(self.freedom, 1 - alpha / 2) * self.errors
        return np.column_stack([self.coefficients - half, self.coefficients + half])


def no_estimate(model: Model, rows: Ints, probabilities: Floats, problem: str) -> Estimate:
    blank, weights = np.full(len(model.names), np.nan), 1 / probabilities
    covariance, units = np.outer(blank, blank), np.array(model.units)
    return Estimate(rows, probabilities, weights, blank, covariance, blank, units, problem=problem)


def too_few(model: Model, y: Floats) -> str | None:
    events, others = int(y[:, -1].sum()), len(y) - int(y[:, -1].sum())
    if model.family != "gaussian" and events < _FEWEST_EVENTS:
        return f"fewer than {_FEWEST_EVENTS} of the labelled rows have the event"
    if model.family == "binomial" and others < _FEWEST_EVENTS:
        return f"fewer than {_FEWEST_EVENTS} of the labelled rows are without the event"
    return "there are too few labels" if len(y) < max(len(model.names) + 2, 5) else None


def fault_of(fit: Fit, x: Floats) -> str | None:
    if not fit.full_rank:
        return "the labelled rows cannot yet tell every term from the others"
    if not fit.finite:
        return "a term separates the events from the other labelled rows"
    return "a term rests on one labelled row" if fit.leverages(x).max() > 1 - 1e-9 else None


def estimate(model: Model, phases: Phases) -> Estimate:
    x, y, chance = phases.x, phases.y, phases.probabilities
    sampled, weights = chance < 1, 1 / chance
    wanted = _worth_raking(phases, sampled, model.focus) if sampled.any() else []
    columns = np.column_stack([np.ones(len(x)), phases.expected[:, wanted]])
    totals = np.append(phases.size, phases.totals[wanted]) - columns[~sampled].sum(axis=0)
    met = 0
    if sampled.any():
        weights[sampled], met = rake(weights[sampled], columns[sampled], totals)
    fit = regress(FAMILIES[model.family], x, y, weights)
    if fault := fault_of(fit, x):
        return no_estimate(model, phases.rows, chance, fault)

    h = fit.influences(x.dot, y) / (1 - fit.leverages(x))[:, None]
    left = np.zeros_like(h)
    if sampled.any():
        left[sampled] = _unexplained(h[sampled], columns[sampled, :met], 1 / chance[sampled])
    # What measuring everyone would leave, and what sampling adds.
    first, second = np.sqrt(weights)[:, None] * h, (np.sqrt(1 - chance) * weights)[:, None] * left
    shares = first**2 + second**2
    variances = np.maximum(shares.sum(axis=0), 1e-300)
    freedom = 2 / np.maximum(np.square(shares / variances).sum(axis=0), 1e-300)  # Satterthwaite's
    spread = np.sqrt(np.diagonal(np.atleast_2d(np.cov(x.T, aweights=weights))))
    return Estimate(
        phases.rows,
        chance,
        weights,
        fit.coefficients,
        first.T @ first + second.T @ second,
        np.minimum(freedom, len(x) - x.shape[1]),
        np.where(np.isnan(model.units), spread, model.units),
        worth=float(
            phases.size * np.square(first).sum(axis=0)[model.focus] / variances[model.focus]
        ),
        raked=wanted[: max(met - 1, 0)],
        given_up=(len(totals) - met) * bool(sampled.any()),
    )


def _worth_raking(phases: Phases, sampled: Bools, focus: int) -> list[int]:
    """The coefficients whose mean influences say something new, the focus first.

    Leaving out a row's label moves its mean influence against that label. A column that held
    little else would seem to predict every label, and make the variance far too small.
    """
    root = 1 / np.sqrt(phases.probabilities[sampled])
    basis = [np.array([root, root]) / np.linalg.norm(root)]
    wanted = []
    for j in sorted(range(len(phases.totals)), key=lambda j: j != focus):
        both = root * np.array([phases.seen[sampled, j], phases.expected[sampled, j]])
        whole = both[0] @ both[0]
        for earlier in basis:
            both -= (both[0] @ earlier[0]) * earlier
        new, own = both[0] @ both[0], np.square(both[1] - both[0]).sum()
        if new > 1e-9 * whole and own < _OWN_SHARE * new:
            wanted.append(j)
            basis.append(both / np.sqrt(new))
    return wanted


def _unexplained(h: Floats, columns: Floats, weights: Floats) -> Floats:
    """Less its regression on what was raked, each row as if it were left out of that regression."""
    if not columns.size:
        return h
    z = columns @ whitening_of(columns, weights) / np.sqrt(weights.sum())
    leverages = np.minimum(weights * np.vecdot(z, z), 0.9)
    return np.asarray((h - z @ ((z.T * weights) @ h)) / (1 - leverages)[:, None])
