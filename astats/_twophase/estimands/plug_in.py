"""An estimand that is a plain function of weighted rows, as a table's cells are."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, expit, logit, stdtrit

from astats._base.types import Floats
from astats._twophase.estimands.estimand import Estimate, Fitted, estimate
from astats._twophase.sample import Predicted, TwoPhaseSample

FEWEST_ROWS = 5  # labelled, behind any value
_FITTED_ROWS, _CHUNK = 20_000, 50_000  # The rows are in random order.


class Solved(NamedTuple):
    values: Floats
    influences: Callable[[Floats], Floats]  # of any rows, by row and value
    members: Callable[[Floats], Floats]  # likewise: which rows each value rests on


# From a matrix of rows, and their weights.
Statistic = Callable[[Floats, Floats], Solved]


@dataclass(frozen=True)
class Variables:
    """Some variables as columns, in the labelled rows and in the cohort's copies."""

    sample: TwoPhaseSample
    labelled: Floats
    copies: Floats | None = None  # by copy, row and column. There are none if nothing was drawn.
    chances: Floats | None = None
    chances_with_own_label: Floats | None = None
    discrete: bool = False

    def predicted(self, statistic: Statistic) -> Predicted:
        copies, chances, rows = self.copies, self.chances, self.sample.rows
        if copies is None or chances is None or self.chances_with_own_label is None:
            return Predicted(np.zeros((0, 0)), np.zeros((0, 0)))
        part = copies[:, :_FITTED_ROWS]
        weights = chances[:, :_FITTED_ROWS].ravel() * copies.shape[1] / part.shape[1]
        solved = statistic(part.reshape(-1, part.shape[-1]), weights)

        def influences(some: Floats) -> Floats:
            return np.nan_to_num([solved.influences(copy) for copy in some], posinf=0, neginf=0)

        def mean(values: Floats, chances: Floats) -> Floats:
            return np.asarray(np.einsum("kij,ki->ij", values, chances))

        chunks = (slice(start, start + _CHUNK) for start in range(0, copies.shape[1], _CHUNK))
        means = np.concatenate([mean(influences(copies[:, c]), chances[:, c]) for c in chunks])
        own, variances = influences(copies[:, rows]), None
        if self.discrete:
            variances = mean(np.square(own - means[rows]), chances[:, rows])
        return Predicted(means, mean(own, self.chances_with_own_label), variances)

    def fitted(self, statistic: Statistic, weights: Floats) -> Fitted:
        """Each row's influence is as if it were left out of the value."""
        solved = statistic(self.labelled, weights)
        members = solved.members(self.labelled)
        leverages = weights[:, None] * members / np.maximum(weights @ members, 1e-300)
        influences = np.nan_to_num(solved.influences(self.labelled), posinf=0, neginf=0)
        return Fitted(solved.values, influences / (1 - leverages.clip(max=0.9)), len(weights) - 1)

    def estimate(self, statistic: Statistic) -> Estimate:
        return estimate(self.sample, _PlugIn(self, statistic))


class _PlugIn(NamedTuple):
    variables: Variables
    statistic: Statistic
    size: int = 0  # It is needed only for no estimate at all.

    def predicted(self) -> Predicted:
        return self.variables.predicted(self.statistic)

    def fit(self, weights: Floats) -> Fitted:
        return self.variables.fitted(self.statistic, weights)


def ratios(parts: Callable[[Floats], tuple[Floats, Floats]]) -> Statistic:
    """Means within groups. ``parts`` gives any rows' values, and which groups they are in."""

    def statistic(rows: Floats, weights: Floats) -> Solved:
        values, members = parts(rows)
        totals = np.maximum(weights @ members, 1e-300)
        means = np.where(totals > 1e-300, weights @ (values * members) / totals, np.nan)

        def influences(rows: Floats) -> Floats:
            values, members = parts(rows)
            return np.asarray(members * (values - means) / totals)

        return Solved(means, influences, lambda rows: parts(rows)[1])

    return statistic


def effective_sizes(members: Floats, weights: Floats) -> Floats:
    """Kish's, for each column of ``members``."""
    return np.asarray(np.square(weights @ members) / np.maximum(weights**2 @ members, 1e-300))


def share_ends(found: Estimate, sizes: Floats, alpha: float) -> Floats:
    """On the logit scale. A share of 0 or 1 has no influences, and gets ``ends_with_no_miss``."""
    shares = found.values.clip(1e-12, 1 - 1e-12)
    half = stdtrit(found.df, 1 - alpha / 2) * found.errors / (shares * (1 - shares))
    ends = expit(logit(shares)[:, None] + half[:, None] * [-1, 1])
    return ends_with_no_miss(found.values, ends, sizes, alpha)


def ends_with_no_miss(shares: Floats, ends: Floats, sizes: Floats, alpha: float) -> Floats:
    """Korn and Graubard's (1998): Clopper and Pearson's interval, for the effective size."""
    least = betaincinv(np.maximum(sizes, 1e-9), 1, alpha / 2)
    none, every = shares < 1e-12, shares > 1 - 1e-12
    ends = ends.copy()
    ends[none, 0], ends[none, 1] = 0, 1 - least[none]
    ends[every, 0], ends[every, 1] = least[every], 1
    return ends


def quantiles(values: Floats, weights: Floats, shares: list[float]) -> Floats:
    """R's default, with each value repeated as often as its weight says."""
    order = np.argsort(values)
    totals, places = np.cumsum(weights[order]), np.multiply(shares, max(weights.sum() - 1, 0))
    below, above = (
        values[order][totals.searchsorted(np.floor(places) + step).clip(max=len(values) - 1)]
        for step in (0.5, 1.5)
    )
    return np.asarray(below + places % 1 * (above - below))
