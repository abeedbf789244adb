"""One ratio for the test, the interval and the margin. docs/method.md proves it valid.

In a pair with exactly one event, let d be the event's row less the other's: the tested columns
first, then the adjusters. Over such pairs,

    L(beta, gamma) = product of 2 expit(d'(beta, gamma)),    M = product of 2 (bet on the event).

M / L is a martingale at the true values, so M over the maximum of L on a set of values is an
e-value against that set (Wasserman, Ramdas and Balakrishnan, 2020). Everything here is in logs.
Stored studies depend on these values.
"""

import math
from collections.abc import Hashable
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dposv
from scipy.special import expit, log_expit

from astats._base.errors import warn
from astats._base.types import Floats

_GAIN = 1e-11  # what Newton's method may leave of a maximum
_MOST_STEPS = 500
_ILL = 1e-7  # A column with no more than this share of its information to itself defeats Newton.
_REPEATS = 1e-11  # Of unit columns, a smaller singular value is rounding.
_FARTHEST = 1024  # log odds ratios; an interval that reaches this far has no end


def log_l(logits: Floats) -> float:
    return float(log_expit(logits).sum()) + len(logits) * math.log(2)


def maximum(d: Floats, offset: Floats, start: Floats | None = None) -> tuple[float, Floats]:
    """The supremum of log L over the coefficients of ``d``, and where it is (nearly) reached.

    Nearly collinear columns, such as raw powers of a calendar year, are fitted in an orthonormal
    basis. If even that fails, the value is the most that any likelihood has, which is safe.
    """
    value, theta, converged, conditioned = _newton(d, offset, start)
    if not (converged and conditioned):
        basis, _, back = _orthonormal(d)
        # A start far out, left by an earlier separation, has no curvature to go by.
        start = None
        if converged:
            start = basis.T @ (d @ theta)
        value, found, converged, _ = _newton(basis, offset, start)
        theta = found @ back
    if not converged:
        warn(
            "A logistic fit did not converge, so the evidence at that point counts as none. Centre "
            "and scale the adjusters, and look for extreme values among them."
        )
        value = len(d) * math.log(2)
    return value, theta


def _newton(d: Floats, offset: Floats, start: Floats | None) -> tuple[float, Floats, bool, bool]:
    """With steps halved until they gain; also whether it converged, and was well conditioned.

    Under separation the coefficients grow without end, but the likelihood still converges.
    """
    theta: Floats = np.zeros(d.shape[1])
    logits, value = offset, log_l(offset)
    if not d.size:
        return value, theta, True, True
    if start is not None and (warm := log_l(moved := offset + d @ start)) > value:
        theta, logits, value = start, moved, warm
    for _ in range(_MOST_STEPS):
        missed = expit(-logits)
        score, information = missed @ d, (d.T * (missed * (1 - missed + 1e-12))) @ d
        # The ridge holds still a column that never differs, or that repeats others.
        information.flat[:: len(theta) + 1] += 1e-11 * information.diagonal() + 1e-200
        root, step, _ = dposv(information, score)
        if (gain := score @ step) < _GAIN:
            break
        change = d @ step
        size = min(1.0, (8 + np.abs(logits).max()) / np.abs(change).max())
        while (new := log_l(moved := logits + size * change)) < value and size > 1e-18:
            size /= 2
        if new <= value:
            break
        theta, logits, value = theta + size * step, moved, new
    conditioned = len(theta) < 2 or (root.diagonal() ** 2 > _ILL * information.diagonal()).all()
    return value, theta, bool(gain < 1e-6), bool(conditioned)


def _orthonormal(d: Floats) -> tuple[Floats, Floats, Floats]:
    """A basis of the columns, its axes, and what takes its coefficients back to those of ``d``."""
    lengths = np.linalg.norm(d, axis=0)
    lengths[lengths == 0] = 1
    basis, singular, axes = np.linalg.svd(d / lengths, full_matrices=False)
    rank = int((singular > _REPEATS * singular[0]).sum())
    return basis[:, :rank], axes[:rank], axes[:rank] / singular[:rank, None] / lengths


def firth(d: Floats) -> Floats:
    """Firth (1993): the maximum of log L + (log det information) / 2; NaN if unknown."""
    if not d.any():
        return np.full(d.shape[1], np.nan)
    basis, axes, back = _orthonormal(d)

    def information(weights: Floats) -> Floats:
        return np.asarray((basis.T * weights) @ basis)

    def penalised(theta: Floats) -> float:
        logits = basis @ theta
        weights = expit(logits) * expit(-logits)
        return log_l(logits) + float(np.linalg.slogdet(information(weights))[1]) / 2

    theta = np.zeros(len(axes))
    for _ in range(1000):
        p = expit(basis @ theta)
        weights = p * (1 - p)
        leverage = weights * np.vecdot(basis, np.linalg.solve(information(weights), basis.T).T)
        score = (1 - p + leverage * (0.5 - p)) @ basis
        step = np.linalg.solve(information(weights * (1 + leverage)), score)
        if score @ step < 1e-15:
            break
        floor = penalised(theta) - 1e-12
        while penalised(theta + step) < floor:
            step /= 2
        theta = theta + step
    else:
        warn("Firth's estimate did not converge, and is left out. The interval is not affected.")
        return np.full(d.shape[1], np.nan)
    estimable = np.square(axes).sum(axis=0) > 1 - 1e-8
    return np.where(estimable, theta @ back, np.nan)


class Ratio:
    """M against L after some pairs. ``starts`` keeps each maximum's place for the next one."""

    def __init__(self, d: Floats, tested: int, log_m: float, starts: dict[Hashable, Floats]):
        self._d, self._tested, self._log_m, self._starts = d, tested, log_m, starts

    def log_evalue(self, bound: float = 0.0, side: int = 0) -> float:
        """Against beta = bound; with a side of 1 against beta <= bound, and of -1 against >=."""
        if side and side * (self._top[1][0] - bound) <= 0:
            return self._numerator - self._top[0]
        d = self._d[:, self._tested :]
        value, self._starts[bound] = maximum(d, self._offset(bound), self._starts.get(bound))
        return self._numerator - value

    def ceiling(self, bound: float = 0.0) -> float:
        """What ``log_evalue`` cannot exceed, at the cost of no maximum."""
        logits = self._offset(bound)
        if bound in self._starts:
            logits = logits + self._d[:, self._tested :] @ self._starts[bound]
        return self._log_m - log_l(logits)

    def estimate(self) -> Floats:
        return firth(self._d)[: self._tested]

    def interval(self, j: int, alpha: float, tolerance: float = 1e-10) -> tuple[float, float]:
        """The values of beta[j] that are not rejected, with all other coefficients free."""
        from scipy.optimize import brentq

        column, others = self._d[:, j], np.delete(self._d, j, axis=1)
        lowest, best = self._numerator + math.log(alpha), self._top[1]

        def end(sign: int) -> float:
            start = np.delete(best, j)

            def excess(b: float) -> float:
                nonlocal start
                value, start = maximum(others, b * column, start)
                return value - lowest

            inside, step = float(best[j]), 0.5
            while sign * inside < _FARTHEST:
                if excess(outside := inside + sign * step) <= 0:
                    return float(brentq(excess, inside, outside, xtol=tolerance))
                inside, step = outside, 2 * step
            return sign * math.inf

        return end(-1), end(1)

    def _offset(self, bound: float) -> Floats:
        if bound:
            return self._d[:, 0] * bound
        return np.zeros(len(self._d))

    @cached_property
    def _top(self) -> tuple[float, Floats]:
        value, self._starts["top"] = maximum(self._d, self._offset(0), self._starts.get("top"))
        return value, self._starts["top"]

    @cached_property
    def _numerator(self) -> float:
        """Held to the maximum of L where there are odds ratios, so that no interval is empty."""
        if self._tested:
            return min(self._log_m, self._top[0])
        return self._log_m
