"""From an estimand's influences to a variance, for both phases. docs/estimates.md has the
formulas."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from astats._base.types import Floats, Ints
from astats._twophase import tuning
from astats._twophase.completion import Completion
from astats._twophase.raking import Predicted, RakedSample
from astats._twophase.regression import whitening_of

_MOST_LEVERAGE = 0.9
_CELLS = 2_000_000  # of the groups' matrices, at a time


class Leverage(NamedTuple):
    """Each row's share of the information, for a unit of weight: ``left`` times ``right``
    transposed, plus ``own`` on the diagonal. All are by row and value."""

    own: Floats | None = None
    left: Floats | None = None
    right: Floats | None = None

    def taken(self, rows: Ints) -> "Leverage":
        return Leverage(*(None if part is None else part[rows] for part in self))


class Variance(NamedTuple):
    covariance: Floats
    df: Floats  # Satterthwaite's, for each value
    worth: Floats  # for each value, the size of a random sample that is as precise
    effective_clusters: Floats | None = None  # that each value rests on


def variance_of(
    completion: Completion,
    raked: RakedSample,
    influences: Floats,
    leverage: Leverage,
    predicted: Predicted | None,
    expected_leverage: Callable[[Floats], Leverage] | None,
) -> Variance:
    """For the population: what measuring everyone would leave, and what sampling adds.

    ``influences`` and ``leverage`` are by labelled row.
    """
    sample, weights, rows = raked.sample, raked.weights, completion.labelled_rows
    sums, owners = rows.summed(influences), rows.owners
    corrected = left_out(sums, leverage, rows.by_row(weights), owners)
    cohort = np.sqrt(weights)[:, None] * corrected
    sampling = (np.sqrt(1 - sample.probabilities) * weights)[:, None] * _residuals(raked, corrected)
    of_cohort, shown = np.square(cohort).sum(axis=0), np.square(sampling).sum(axis=0)
    df, averaged = _satterthwaite(cohort**2 + sampling**2), shown
    if predicted is not None:
        averaged, df = _averaged(raked, predicted, of_cohort, shown, df)
    covariance, effective = cohort.T @ cohort + sampling.T @ sampling, None
    independent, prior_df = np.maximum(of_cohort + shown, 1e-300), 0.0
    if predicted is not None:
        prior_df = tuning.PRIOR_DF
    change, most_df = averaged - shown, np.full(len(df), np.inf)
    if sample.clusters is not None and expected_leverage is not None:
        # A cluster's own correction covers its units at weight 1.
        beyond = left_out(sums, leverage, rows.by_row(np.maximum(weights - 1, 0)), owners)
        totals, effective = _by_cluster(completion, raked, beyond, expected_leverage)
        covariance, df = totals.T @ totals, _satterthwaite(totals**2)
        most_df = np.minimum(effective, len(totals) - 1)
        change = change * np.minimum(covariance.diagonal() / independent, 1)
    variances = np.maximum(covariance.diagonal() + change, 0)
    stretch = np.sqrt(variances / np.maximum(covariance.diagonal(), 1e-200))
    covariance = covariance * stretch * stretch[:, None]
    np.fill_diagonal(covariance, variances)  # also where the sample shows none at all
    worth = len(sample.cohort) * of_cohort / np.maximum(of_cohort + averaged, 1e-300)
    return Variance(covariance, np.minimum(df + prior_df, most_df), worth, effective)


def _averaged(
    raked: RakedSample, predicted: Predicted, of_cohort: Floats, shown: Floats, df: Floats
) -> tuple[Floats, Floats]:
    """The sampling variance that is ``shown``, averaged with what the working model expects.

    A sample may hold none of a good proxy's rare misses. It then shows too little variance, and too
    many degrees of freedom, so those are at most what is expected too.
    """
    chances = raked.sample.probabilities
    factors = (1 - chances) / chances**2
    expected = factors @ (predicted.variances + np.square(_residuals(raked, predicted.means)))
    unsteadiness = np.maximum(factors**2 @ predicted.fourth_moments, 1e-300)
    df = np.where(
        expected > shown, np.minimum(df, 2 * (of_cohort + expected) ** 2 / unsteadiness), df
    )
    return shown + (expected - shown) * tuning.PRIOR_DF / (tuning.PRIOR_DF + df), df


def left_out(sums: Floats, leverage: Leverage, weights: Floats, groups: Ints) -> Floats:
    """Each group's summed influence, as if the group were left out of the fit: times the inverse
    of the identity less its share of the information. ``groups`` has each row's, in order."""
    starts = groups.searchsorted(np.arange(len(sums)))
    kept = np.ones(sums.shape)
    if leverage.own is not None:
        kept -= np.add.reduceat(weights[:, None] * leverage.own, starts).clip(max=_MOST_LEVERAGE)
    sums = sums / kept
    if leverage.left is None or leverage.right is None:
        return sums
    # A group that alone decides a value has no influence on it, and must not divide 0 by 0.
    left, right = (1 - 1e-7) * weights[:, None] * leverage.left / kept[groups], leverage.right
    if len(groups) == len(sums):  # By the formula of Sherman and Morrison.
        sizes = np.vecdot(right, sums) / (1 - np.vecdot(right, left))
        return np.asarray(sums + left * sizes[:, None])
    size, ends = sums.shape[1], np.append(starts, len(groups))
    for first in range(0, len(sums), step := max(_CELLS // size**2, 1)):
        own = slice(ends[first], ends[min(first + step, len(sums))])
        within = starts[first : first + step] - own.start
        shares = [np.add.reduceat(left[own, j, None] * right[own], within) for j in range(size)]
        some = sums[first : first + step]
        some[:] = np.linalg.solve(np.eye(size) - np.stack(shares, axis=1), some[..., None])[..., 0]
    return sums


def _satterthwaite(squares: Floats) -> Floats:
    shares = squares / np.maximum(squares.sum(axis=0), 1e-300)
    return np.asarray(2 / np.maximum(np.square(shares).sum(axis=0), 1e-300))


def _regression_on_raked(raked: RakedSample, values: Floats) -> tuple[Floats, Floats]:
    """Among the drawn units: the coefficients, and each unit's leverage."""
    drawn = raked.sample.drawn
    assert raked.columns is not None
    columns, weights = raked.columns[drawn], 1 / raked.sample.probabilities[drawn]
    whitening = whitening_of(columns, weights) / np.sqrt(weights.sum())
    z = columns @ whitening
    leverages = np.minimum(weights * np.vecdot(z, z), _MOST_LEVERAGE)
    return whitening @ ((z.T * weights) @ values[drawn]), leverages


def _residuals(raked: RakedSample, values: Floats) -> Floats:
    """Less their regression on what was raked, each unit as if it were left out of that."""
    if raked.columns is None or not raked.columns.size:
        return values
    coefficients, leverages = _regression_on_raked(raked, values)
    residuals = values - raked.columns @ coefficients
    residuals[raked.sample.drawn] /= 1 - leverages[:, None]
    return np.asarray(residuals)


def _by_cluster(
    completion: Completion,
    raked: RakedSample,
    influences: Floats,
    expected_leverage: Callable[[Floats], Leverage],
) -> tuple[Floats, Floats]:
    """Each cluster's influence, as CR3 corrects it; and how many clusters each value rests on.

    Every unit of the cohort has the part of its influence that raking explains. A labelled one
    also has its weight times the rest.
    """
    sample, totals, masses = raked.sample, [], []
    rest = np.zeros((sample.cohort[-1] + 1, influences.shape[1]))
    rest[sample.labelled] = raked.weights[:, None] * _residuals(raked, influences)
    for units, clusters in _whole_clusters(completion):
        own = rest[units]
        if raked.columns_of is not None and raked.columns is not None and raked.columns.size:
            own += raked.columns_of(units) @ _regression_on_raked(raked, influences)[0]
        sums = np.add.reduceat(own, np.flatnonzero(np.diff(clusters, prepend=-1)))
        possible = completion.possible(units)
        rows, chances = possible.flat()
        groups = np.tile(possible.rows.by_row(clusters), len(possible.values))
        order = np.argsort(groups, kind="stable")
        leverage = expected_leverage(rows).taken(order)
        groups = groups[order]
        chances = chances[order]
        totals.append(left_out(sums, leverage, chances, groups))
        mass = leverage.own
        if leverage.left is not None:
            mass = np.square(leverage.left)
        assert mass is not None
        masses.append(
            np.add.reduceat(chances[:, None] * mass, groups.searchsorted(range(len(sums))))
        )
    return np.concatenate(totals), _satterthwaite(np.concatenate(masses)) / 2


def _whole_clusters(completion: Completion) -> Iterator[tuple[Ints, Ints]]:
    """The cohort in chunks: their units, and each one's cluster, counted from 0 in the chunk."""
    sample = completion.sample
    assert sample.clusters is not None
    codes = np.unique(sample.clusters[sample.cohort], return_inverse=True)[1]
    order = np.argsort(codes, kind="stable")
    units, codes = sample.cohort[order], codes[order]
    cuts = np.unique(codes.searchsorted(codes[:: completion.chunk_size]))[1:]
    for some, own in zip(np.split(units, cuts), np.split(codes, cuts), strict=True):
        yield some, own - own[0]
