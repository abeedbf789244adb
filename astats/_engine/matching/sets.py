"""Matched sets, the pool's curve and residuals: two guards against adjusters that act in a curve.

Pairs come from one set, so their adjusters differ little. Where a tested column follows the
adjusters in a curve, that curve becomes one more adjuster. See docs/method.md.
"""

from dataclasses import replace

import numpy as np

from astats._base.arrays import standardised
from astats._base.types import Bools, Floats, Ints
from astats._core.pool import UnitPool
from astats._engine.matching.curves import LeastSquares, Splines, centred, means_by
from astats._engine.matching.neighbours import local_part

FITTED_ROWS = 20_000  # The pool is in random order, so its first rows are a random sample.
_SMALLEST_SET = 40
_FEW_KINDS = 12
_ENOUGH_FREEDOM = 20  # With less, a curve could pass through every row by chance.
_CURVED = 0.97  # A curve counts if it leaves less than this share of the line's variance.


def matched(pool: UnitPool, earlier: UnitPool | None = None) -> UnitPool:
    """The pool with its sets, curves and residuals, if it has adjusters or odds ratios.

    With recruits, ``earlier`` is the pool without them.
    """
    if earlier is not None:
        return _matched_as(pool, earlier)
    if not pool.modelled:
        return pool
    if pool.filled is not None and pool.filled.any():
        return _without_filled(pool, ~pool.filled)
    x, fitted = pool.features, slice(min(FITTED_ROWS, pool.n_initial_rows or FITTED_ROWS))
    x = (x - x[fitted].mean(axis=0)) / learning_scales(x[: pool.n_initial_rows])
    sets = pool.groups
    if not pool.adjusted:
        return replace(pool, residuals=centred(x, pool.strata), sets=sets)

    w = standardised(pool.covariates, pool.n_initial_rows)
    strata = None
    if pool.strata is not None:
        strata = pool.strata[fitted]
    line, spline = regressions(x[fitted], w[fitted], strata)
    (slopes, straight), (coefficients, bent) = line.fit(x[fitted]), spline.fit(x[fitted])
    residuals, curves = x - w @ slopes, None
    exact = spline.df > _ENOUGH_FREEDOM and (bent < 1e-9 * straight).any()
    if pool.estimated and (pool.derived or exact):
        return replace(pool, residuals=centred(residuals, pool.strata), sets=sets, derived=True)
    bends = np.zeros_like(x)
    if (curved := bent < _CURVED * straight).any() and spline.df > 0:
        bends[:, curved] = spline.predict(w, coefficients[:, curved]) - w @ slopes[:, curved]
    if (local := local_part(centred(residuals - bends, pool.strata), w, fitted.stop)) is not None:
        bends += local
    if (curved := bends.any(axis=0)).any():
        curves = _distinct(bends[:, curved] / np.sqrt(straight[curved] + 1e-12), fitted)
    residuals = centred(residuals - bends, pool.strata)
    if not pool.estimated and has_few_kinds(x) and len(x) > 4 * _FEW_KINDS:
        # The mixture would find shapes in residuals that tell tied rows apart.
        residuals = np.where(residuals.std(axis=0) > 1e-3, x, residuals)
    elif not pool.estimated:
        residuals /= _spread(np.abs(residuals[fitted]), spline, w, strata)
    if curves is None:
        sets = _halved(w, sets)
    else:
        sets = _halved(np.hstack([w, standardised(curves)]), sets)
    return replace(pool, curves=curves, residuals=residuals, sets=sets)


def has_few_kinds(x: Floats) -> bool:
    """Of row, as a yes/no term, a genotype or a factor gives."""
    return all(
        len(np.unique(rows.sum(axis=1))) <= _FEW_KINDS for rows in (x[:100], x[:FITTED_ROWS])
    )


def _without_filled(pool: UnitPool, whole: Bools) -> UnitPool:
    """Filled values would bend the curve. Their rows get a set of their own in each stratum."""
    strata = pool.groups
    parts = {name: getattr(pool, name) for name in ("features", "strata", "adjusters")}
    parts = {name: values[whole] for name, values in parts.items() if values is not None}
    n_initial_rows = pool.n_initial_rows and int(whole[: pool.n_initial_rows].sum())
    part = matched(replace(pool, **parts, filled=None, n_initial_rows=n_initial_rows))
    assert part.sets is not None

    def spread(values: Floats | None) -> Floats | None:
        if values is None:
            return None
        return np.where(whole[:, None], values[np.cumsum(whole) - 1], 0)

    sets = part.sets.max() + 1 + strata
    sets[whole] = part.sets
    found = {"curves": spread(part.curves), "residuals": spread(part.residuals)}
    return replace(pool, **found, sets=sets, derived=part.derived)  # type: ignore[arg-type]


def _matched_as(pool: UnitPool, earlier: UnitPool) -> UnitPool:
    """A pool with recruits. Its earlier rows keep their curves, on which the evidence rests, and
    their residuals; the recruits' are put on the same scale. The sets are made anew."""
    pool, n, curves = matched(pool), len(earlier.features), None
    if pool.residuals is None or earlier.residuals is None:
        return pool
    if earlier.curves is not None:
        fresh = np.hstack([np.ones((len(pool.features), 1)), *pool.nuisance])
        mapping = np.linalg.lstsq(fresh[:n], earlier.curves)[0]
        curves = np.vstack([earlier.curves, fresh[n:] @ mapping])
    strata = pool.groups
    shifts = means_by(earlier.residuals - pool.residuals[:n], strata[:n], strata.max() + 1)
    residuals = np.vstack([earlier.residuals, pool.residuals[n:] + shifts[strata[n:]]])
    return replace(pool, curves=curves, residuals=residuals)


def regressions(x: Floats, w: Floats, strata: Ints | None) -> tuple[LeastSquares, LeastSquares]:
    """The straight one and the curved one. Several columns share their leading straight line."""
    line = LeastSquares(lambda w: w, w, strata)
    leading = np.linalg.svd(line.fit(x)[0], full_matrices=False)[0][:, 0]
    return line, LeastSquares(Splines(w, leading * np.sign(leading.sum() or 1)), w, strata)


def learning_scales(x: Floats) -> Floats:
    """The SD; but a rare genotype's is tiny beside its steps, whose effect is what is plausible."""
    steps = np.diff(np.sort(x[:FITTED_ROWS], axis=0), axis=0)
    smallest = np.where(steps > 0, steps, np.ptp(x, axis=0)).min(axis=0)
    return np.asarray(np.maximum(x.std(axis=0), smallest / 2))


def _distinct(bends: Floats, fitted: slice) -> Floats:
    """Columns that bend alike share one curve, since each adjuster costs labels."""
    bends = bends - bends[fitted].mean(axis=0)
    _, singular, axes = np.linalg.svd(bends[fitted], full_matrices=False)
    axes = axes[: max(1, int((singular**2 > (1 - _CURVED) * len(bends[fitted])).sum()))]
    return np.asarray(bends @ (axes.T * np.where(axes.sum(axis=1) < 0, -1, 1)))


def _spread(sizes: Floats, spline: LeastSquares, w: Floats, strata: Ints | None) -> Floats:
    """Each residual's fitted size, relative to its column's: the mixture reacts to spread too."""
    coefficients, left = spline.fit(sizes)
    varies = left < (1 + _CURVED) / 2 * centred(sizes, strata).var(axis=0)
    if not varies.any():
        return np.ones(len(varies))
    fitted = spline.predict(w, coefficients * varies)
    fitted -= fitted[: len(sizes)].mean(axis=0)
    return np.asarray(np.maximum(1 + fitted / np.maximum(sizes.mean(axis=0), 1e-12), 0.2))


def _halved(w: Floats, strata: Ints) -> Ints:
    """Halve each stratum on its widest column, again and again, while both halves are large."""
    sets, count = strata.copy(), int(strata.max()) + 1
    order, sizes = np.argsort(strata, kind="stable"), np.bincount(strata)
    ends = np.cumsum(sizes)
    large = np.flatnonzero(sizes >= 2 * _SMALLEST_SET)
    pending = [(rows := order[ends[s] - sizes[s] : ends[s]], w[rows].T.copy()) for s in large]
    while pending:
        rows, columns = pending.pop()
        spreads = np.vecdot(columns, columns) / len(rows) - (columns.sum(axis=1) / len(rows)) ** 2
        for j in (-spreads.round(9)).argsort(kind="stable"):
            values, half = columns[j], len(rows) // 2
            median = np.partition(values, half)[half]
            upper = values >= median
            if off := abs(2 * np.count_nonzero(upper) - len(rows)):  # Ties may fall better below.
                other = abs(2 * np.count_nonzero(above := values > median) - len(rows))
                if other < off:
                    off, upper = (other, above)
                else:
                    off, upper = (off, upper)
            if len(rows) - off >= 2 * _SMALLEST_SET:
                sets[rows[upper]], count = count, count + 1
                parts = (
                    side for side in (upper, ~upper) if np.count_nonzero(side) >= 2 * _SMALLEST_SET
                )
                pending += [(rows[side], columns.compress(side, axis=1)) for side in parts]
                break
    return sets
