"""Raking (Deville and Särndal, 1992): weights tilted so that known totals come out right."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from astats._base.types import Floats, Ints
from astats._twophase import tuning
from astats._twophase.regression import whitening_of
from astats._twophase.sample import TwoPhaseSample

_MOST_TILT = 8  # A weight moved further says that the sample cannot reach the totals.
_LABELS_PER_COLUMN = 10


class Predicted(NamedTuple):
    """An estimand's influences as the working model predicts them, by unit and value."""

    means: Floats  # of the labelled units
    variances: Floats  # likewise
    fourth_moments: Floats  # likewise, about the means
    means_of: Callable[[Ints], Floats]  # any units
    totals: Callable[[], Floats]  # of the means, over the cohort


@dataclass(frozen=True)
class RakedSample:
    sample: TwoPhaseSample
    weights: Floats  # by labelled unit
    given_up: int = 0  # constraints that raking could not meet
    # The columns whose totals the weights meet: for the labelled units, and for any.
    columns: Floats | None = None
    columns_of: Callable[[Ints], Floats] | None = None


def unraked(sample: TwoPhaseSample) -> RakedSample:
    return RakedSample(sample, 1 / sample.probabilities)


def raked_to(sample: TwoPhaseSample, predicted: Predicted, first: int) -> RakedSample:
    """To the cohort's size, its totals of the predicted influences, and any strata's sizes.

    Where that is too much for the sample, the value ``first`` is served first.
    """
    drawn, weights = sample.drawn, 1 / sample.probabilities
    most = max(drawn.sum() // _LABELS_PER_COLUMN, 1)
    wanted, strata = _worth_raking(sample, predicted, first)[:most], _largest_strata(sample)[:most]

    def columns_of(units: Ints, means: Floats) -> Floats:
        parts = [np.ones((len(units), 1)), means[:, wanted]]
        if sample.strata is not None:
            parts.append(sample.strata[units, None] == strata)
        return np.hstack(parts)

    totals: Floats = np.array([len(sample.cohort)], float)
    if wanted:
        totals = np.append(totals, predicted.totals()[wanted])
    if sample.strata is not None:
        totals = np.append(totals, np.bincount(sample.strata[sample.cohort])[strata])
    columns = columns_of(sample.labelled, predicted.means)
    weights[drawn], met = rake(weights[drawn], columns[drawn], totals - columns[~drawn].sum(axis=0))
    return RakedSample(
        sample,
        weights,
        len(totals) - met,
        columns[:, :met],
        lambda units: columns_of(units, predicted.means_of(units))[:, :met],
    )


def _worth_raking(sample: TwoPhaseSample, predicted: Predicted, first: int) -> list[int]:
    """The values whose predicted influences say something new, the best predicted first.

    A column of little but the differences between the folds would only add noise.
    """
    drawn = sample.drawn
    root = 1 / np.sqrt(sample.probabilities[drawn])
    constant, columns = root / np.linalg.norm(root), root[:, None] * predicted.means[drawn]
    columns -= constant[:, None] * (constant @ columns)
    squares = np.square(columns).sum(axis=0)
    whole = np.maximum(squares + root**2 @ predicted.variances[drawn], 1e-300)
    shares = (squares / whole).round(9)
    wanted = []
    for j in sorted(range(len(whole)), key=lambda j: (j != first, -shares[j])):
        if (new := columns[:, j] @ columns[:, j]) > tuning.WORTH_RAKING * whole[j]:
            wanted.append(j)
            columns -= np.outer(columns[:, j] / new, columns[:, j] @ columns)
    return wanted


def _largest_strata(sample: TwoPhaseSample) -> Ints:
    """Those with a few drawn units. The constant stands for the very largest."""
    if sample.strata is None:
        return np.zeros(0, np.intp)
    counts = np.bincount(sample.strata[sample.labelled[sample.drawn]])
    return np.argsort(-counts, kind="stable")[1 : (counts >= 3).sum()]


def rake(weights: Floats, columns: Floats, totals: Floats) -> tuple[Floats, int]:
    """The raked weights, and how many columns they meet. The last are given up first."""
    for count in range(len(totals), 0, -1):
        if (raked := _tilted(weights, columns[:, :count], totals[:count])) is not None:
            return raked, count
    return weights, 0


def _tilted(weights: Floats, columns: Floats, totals: Floats) -> Floats | None:
    """weights * exp(columns' lambda), by Newton's method."""
    if len(weights) < 5 * len(totals):
        return None
    whitening = whitening_of(columns, weights)
    z, totals, tilt = columns @ whitening, totals @ whitening, np.zeros(len(weights))
    for _ in range(30):
        raked = weights * np.exp(tilt)
        if np.abs(missing := totals - raked @ z).max() < 1e-11 * weights.sum():
            if tilt.max() < np.log(_MOST_TILT):
                return raked
            return None
        change = z @ np.linalg.lstsq((z.T * raked) @ z, missing)[0]
        tilt += change / max(1, np.abs(change).max() / 2)
    return None
