"""The efficient score test of one slope (Rao, 1948), on the first n rows for several n at once.

With means p fitted under the slope b, their variances v, and r the tested column less its
v-weighted regression on the others,

    z = r'(y - p) / sqrt(sum of r^2 u / (1 - h)^k).

For a yes/no label u is v. For a number it is the squared residual, so that groups may differ in
spread. The leverages h make up for the null's fit, which leaves every u too small.
Stored studies depend on these values.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from astats._base.types import Bools, Floats
from astats._core.ratio import firth
from astats._twophase.families.glm import Glm
from astats._twophase.regression import regress, whitening_of

_LEVERAGE_POWER = 1.5  # k for a yes/no label. At 1, five adjusters gave errors of .052.
_NO_INFORMATION = 1e-6
# Where an interval's ends are sought, in standard errors. Beyond the last, it has no end.
_REACHES = np.arange(1.0, 9), np.array([1, 2, 4, 8, 16, 40, 300, 1e4])


class Scores(NamedTuple):
    z: Floats  # NaN where there is no information yet, or no more rows than coefficients
    information: Floats  # by case, that of each row and those before it, under that case's fit


class Score:
    """``x`` is the tested column, and ``others`` has the rest, with any intercepts."""

    def __init__(self, family: Glm, x: Floats, others: Floats, y: Floats) -> None:
        self._family, self._x, self._others, self._y = family, x, others, y

    def at(self, sizes: Any, slopes: Any = 0.0, *, corrected: bool = True) -> Scores:
        """A case is a number of rows and a slope."""
        sizes, slopes = np.broadcast_arrays(np.atleast_1d(sizes), slopes)
        n, family = int(sizes.max()), self._family
        x, y, used = self._x[:n], self._y[:n], np.arange(n) < sizes[:, None]
        w = self._others[:n]
        if n:
            w = w @ whitening_of(w, np.ones(n))
        eta, inverse = self._fitted(w, y, used, slopes[:, None] * x)
        residuals, v = used * (y - family.mean(eta)), used * family.variance(eta)
        spanned = w @ inverse
        r = x - (spanned @ ((v * x) @ w)[..., None])[..., 0]
        leverages = v * np.vecdot(spanned, w)
        if family.has_events:
            shares, power = r * r * v, _LEVERAGE_POWER
        else:
            shares, power = r * r * (residuals * residuals), 1.0
        if corrected:
            shares /= np.maximum(1 - leverages, 0.05) ** power
        information, variance = np.cumsum(r * r * v, axis=1), shares.sum(axis=1)
        known = (r * r * v).sum(axis=1) > _NO_INFORMATION
        known &= (sizes > leverages.sum(axis=1) + 1.5) & (variance > 1e-18 * (y @ y) / max(n, 1))
        z = np.vecdot(r, residuals) / np.sqrt(np.where(known, variance, np.nan))
        return Scores(z, information)

    def estimate(self, size: int) -> float:
        """Firth's for a yes/no label, and least squares for a number."""
        x, y = np.column_stack([self._x, self._others])[:size], self._y[:size]
        if self._family.has_events:
            return float(firth(x * (2 * y[:, None] - 1))[0])
        return float(regress(self._family, x, y[:, None], np.ones(size)).coefficients[0])

    def interval(self, size: int, boundary: float, tolerance: float) -> tuple[float, float]:
        """The slopes with |z| under the boundary. Each pass narrows both ends on a grid."""
        start = self.at(size)
        if math.isnan(start.z[0]):
            return -math.inf, math.inf
        error = float(start.information[0, -1]) ** -0.5
        if not self._family.has_events:
            error *= float(self._y[:size].std())
        for reach in _REACHES:
            slopes = error * np.concatenate([-reach[::-1], [0], reach])
            z = self.at(size, slopes).z
            ends = [_bracket(slopes, z, boundary), _bracket(-slopes[::-1], -z[::-1], boundary)]
            if math.isfinite(ends[0][0] + ends[1][0]):
                break
        signs, steps = np.array([[1], [-1]]), np.linspace(0, 1, 7)
        finite = [k for k, end in enumerate(ends) if math.isfinite(end[0])]
        while any(ends[k][1] - ends[k][0] > tolerance * error for k in finite):
            grids = np.array([steps, steps])
            for k in finite:
                grids[k] = ends[k][0] + steps * (ends[k][1] - ends[k][0])
            z = signs * self.at(size, (signs * grids).ravel()).z.reshape(2, -1)
            z[:, 0], z[:, -1] = np.fmax(z[:, 0], boundary), np.fmin(z[:, -1], boundary - 1e-15)
            for k in finite:
                ends[k] = _bracket(grids[k], z[k], boundary)
        return ends[0][2], -ends[1][2]

    def _fitted(self, w: Floats, y: Floats, used: Bools, offset: Floats) -> tuple[Floats, Floats]:
        """By case, the linear predictors and the inverse information, by Newton's method.

        They are NaN where the other columns separate all the labels, which leaves no information,
        or where the fit has not settled. If they separate only some, the score still converges.
        """
        family, ridge, scale = self._family, 1e-9 * np.eye(w.shape[1]), float(y @ y) or 1.0
        eta, signs, separated = offset, 2 * y - 1, np.zeros(len(used), bool)
        for _ in range(40):
            inverse = np.linalg.inv((w.T * (used * family.variance(eta))[:, None]) @ w + ridge)
            score = (used * (y - family.mean(eta))) @ w
            step = (inverse @ score[..., None])[..., 0]
            gains, change = np.vecdot(step, score) * ~separated, step @ w.T
            if family.has_events:  # Its steps are safe while they move no logit far.
                room = np.maximum(3, np.abs(used * eta).max(axis=1, initial=0) / 8)
                longest = np.abs(used * change).max(axis=1, initial=0)
                change *= (room / np.maximum(longest, room) * ~separated)[:, None]
                separated |= ((eta + change - offset) * signs > 1e-9).all(axis=1, where=used)
            eta = eta + change
            if gains.max() < 1e-11 * scale:
                break
        return np.where((separated | (gains > 1e-6 * scale))[:, None], np.nan, eta), inverse


def _bracket(slopes: Floats, z: Floats, boundary: float) -> tuple[float, float, float]:
    """Of the lower end: the highest slope that z rules out from below, the next, and between them
    where z meets the boundary."""
    beyond = np.flatnonzero(z[:-1] >= boundary)
    if not len(beyond):
        return -math.inf, -math.inf, -math.inf
    i = beyond[-1]
    if z[i] > z[i + 1]:
        share = (z[i] - boundary) / (z[i] - z[i + 1])
    else:
        share = 0.0
    return (
        slopes.item(i),
        slopes.item(i + 1),
        float(slopes[i] + min(share, 1) * (slopes[i + 1] - slopes[i])),
    )
