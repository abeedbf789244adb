"""Whether the tested columns can be told from the adjusters, the strata and each other."""

from collections.abc import Collection, Sequence

import numpy as np

from astats._base.arrays import standardised
from astats._base.errors import InputError, warn
from astats._base.types import Floats
from astats._base.wording import listing, show
from astats._core.pool import UnitPool
from astats._engine.matching.curves import LeastSquares, centred
from astats._engine.matching.sets import FITTED_ROWS

_NOTHING_LEFT = 1e-9  # of a column's variance
_ENOUGH_ROWS = 30  # With fewer, a column could follow an adjuster by chance.


def check_apart(terms: Collection[str], adjusters: Collection[str]) -> None:
    if both := [term for term in dict.fromkeys(terms) if term in adjusters]:
        raise InputError(
            f"{listing(both)} is both tested and adjusted for. Keep it in the formula or in "
            "`adjust`, not in both."
        )


def estimable(x: Floats, w: Floats) -> list[int]:
    """The tested columns that add to the adjusters, as ``glm`` would keep them.

    On its own, x:sex has a column for each sex, and these sum to x. The reference's goes.
    """
    x, w, kept = standardised(x[:FITTED_ROWS]), standardised(w[:FITTED_ROWS]), list[int]()
    for j in reversed(range(x.shape[1])):
        if (
            LeastSquares(lambda w: w, np.hstack([w, x[:, kept]]), None).fit(x[:, [j]])[1]
            > _NOTHING_LEFT
        ):
            kept.insert(0, j)
    return kept or [0]  # which check_separable refuses


def check_separable(pool: UnitPool, tested: Sequence[str], adjusters: Sequence[str]) -> None:
    """For a pool with adjusters or odds ratios."""
    assert pool.residuals is not None
    x = standardised(pool.features)
    within = centred(x, pool.strata)
    varies = within.var(axis=0) > _NOTHING_LEFT
    if not varies.all():
        fixed = [name for name, free in zip(tested, varies, strict=True) if not free]
        warn(
            f"{listing(fixed)} never differs within a stratum, so no pair can say anything about "
            "it. Use coarser strata."
        )
    if pool.adjusted:
        left = pool.residuals.var(axis=0)
        for j in np.flatnonzero(varies).tolist():
            alone = _determining(x[:, j], pool.covariates, adjusters)
            curved = len(x) >= _ENOUGH_ROWS and left[j] < 1e-5 * within[:, j].var()
            if alone or curved or left[j] < _NOTHING_LEFT:
                raise InputError(
                    f"The tested column {show(tested[j])} is determined by the adjusters "
                    f"({listing(alone or adjusters)}), so it has no effect apart from theirs. Take "
                    "it out of the formula, or take them out of `adjust`."
                )
    if pool.estimated and x.shape[1] > 1:
        nuisance = list(map(standardised, pool.nuisance))
        for j in np.flatnonzero(varies)[1:].tolist():
            before = np.hstack([x[:, :j], *nuisance])
            if LeastSquares(lambda w: w, before, pool.strata).fit(x[:, [j]])[1] < _NOTHING_LEFT:
                raise InputError(
                    f"The tested column {show(tested[j])} is a linear combination of the others, "
                    "so they have no separate odds ratios. Leave one out of the formula."
                )


def _determining(x: Floats, w: Floats, names: Sequence[str]) -> list[str]:
    """The adjusters of which ``x`` is a rising or falling function, as a log or a cut-off is."""
    x, found = x[:FITTED_ROWS], []
    if len(x) >= _ENOUGH_ROWS and min((x > x.min()).sum(), (x < x.max()).sum()) > 2:
        for name, values in zip(names, w[:FITTED_ROWS].T, strict=True):
            order = np.argsort(values)
            steps, tied = np.diff(x[order]), np.diff(values[order]) == 0
            if not steps[tied].any() and ((steps >= 0).all() or (steps <= 0).all()):
                found.append(name)
    return found
