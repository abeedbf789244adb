"""Weighted regression, with one object for each family.

Shapes: x is (rows, columns), and y is (rows, 1), or for Cox (rows, 2): the time and the status.
Where ``scores`` is given several possible labels for each row, these run along a leading axis.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import expit

from astats._base.types import Floats, Ints

_MOST_STEPS = 25  # Under separation the steps never shrink; otherwise about seven will do.
_REPEATS = 1e-10  # Of unit columns, a smaller singular value is rounding.


class Family:
    """The likelihood of these outcomes and weights. ``at`` comes before the other methods."""

    ratio: ClassVar[str | None] = None  # what exp(coefficient) is called

    def __init__(self, y: Floats, weights: Floats) -> None:
        self.y, self.weights = y, weights

    def centre(self, x: Floats) -> Floats:
        """What may be taken from every row without changing the likelihood."""
        return np.zeros(x.shape[1])

    def at(self, x: Floats, eta: Floats) -> tuple[float, Floats, Floats]:
        """The log likelihood, its score and its information, at these linear predictors."""
        weighted = self.weights * self.variance(eta)
        score = (self.weights * (self.y[:, 0] - self.mean(eta))) @ x
        return float(self.weights @ self._log_density(eta)), score, (x.T * weighted) @ x

    def scores(self, x: Floats, y: Floats, eta: Floats, onto: Floats) -> Floats:
        """Any rows' own parts of the score, times ``onto``. ``x`` is times that already."""
        return (y[..., 0] - self.mean(eta))[..., None] * x

    def curvature(self, x: Floats, eta: Floats) -> Floats:
        """Rows whose weighted cross-products are the information."""
        return np.sqrt(self.variance(eta))[:, None] * x

    def mean(self, eta: Floats) -> Floats:
        raise NotImplementedError

    def variance(self, eta: Floats) -> Floats:
        raise NotImplementedError

    def _log_density(self, eta: Floats) -> Floats:
        raise NotImplementedError


class Binomial(Family):
    ratio = "odds ratio"

    def mean(self, eta: Floats) -> Floats:
        return expit(eta)

    def variance(self, eta: Floats) -> Floats:
        return np.asarray(0.25 / np.square(np.cosh(eta.clip(-300, 300) / 2)))

    def _log_density(self, eta: Floats) -> Floats:
        return np.asarray(self.y[:, 0] * eta - np.maximum(eta, 0) - np.log1p(np.exp(-np.abs(eta))))


class Gaussian(Family):
    """With a variance of 1, which no coefficient and no sandwich depends on."""

    def mean(self, eta: Floats) -> Floats:
        return eta

    def variance(self, eta: Floats) -> Floats:
        return np.ones_like(eta)

    def _log_density(self, eta: Floats) -> Floats:
        return -np.square(self.y[:, 0] - eta) / 2


class Cox(Family):
    """Efron's (1977) partial likelihood: the k-th of d tied events sees k / d of each gone.

    Tied events share their mean weight, as in R's ``coxph``.
    """

    ratio = "hazard ratio"

    def __init__(self, y: Floats, weights: Floats) -> None:
        super().__init__(y, weights)
        self._order = np.argsort(y[:, 0], kind="stable")
        self._events = self._order[y[self._order, 1] > 0]
        self._times, self._starts, self._tie, self._ties = np.unique_all(y[self._events, 0])
        self._at_risk = y[self._order, 0].searchsorted(self._times)
        self._gone = (np.arange(len(self._tie)) - self._starts[self._tie]) / self._ties[self._tie]
        self._shared = (self._by_time(weights[self._events]) / self._ties)[self._tie]

    def centre(self, x: Floats) -> Floats:
        return np.asarray(self.weights @ x / self.weights.sum())

    def at(self, x: Floats, eta: Floats) -> tuple[float, Floats, Floats]:
        risks = self.weights * np.exp(eta.clip(-300, 300))
        rows = np.column_stack([risks, risks[:, None] * x])
        sums = np.cumsum(rows[self._order[::-1]], axis=0)[::-1][self._at_risk][self._tie]
        sums -= self._gone[:, None] * self._by_time(rows[self._events])[self._tie]
        means = sums[:, 1:] / sums[:, :1]
        hazards = (self._shared / sums[:, 0])[:, None] * np.insert(means, 0, 1, axis=1)
        # By the event times passed: the hazard and its product with the mean row, summed; the
        # part of the last time's that its own events miss; and the mean row there.
        self._summed = np.insert(np.cumsum(self._by_time(hazards), axis=0), 0, 0, axis=0)
        self._missed = self._by_time(self._gone[:, None] * hazards)
        self._means = self._by_time(means) / self._ties[:, None]
        events, weights = self._events, self.weights[self._events]
        value = weights @ eta[events] - self._shared @ np.log(sums[:, 0])
        information = (x.T * (risks * self._exposure(self.y)[1][:, 0])) @ x
        information -= (means.T * self._shared) @ means
        return float(value), weights @ x[events] - self._shared @ means, information

    def scores(self, x: Floats, y: Floats, eta: Floats, onto: Floats) -> Floats:
        """The score residuals of Lin and Wei (1989)."""
        last, exposure = self._exposure(y)
        expected = np.exp(eta.clip(-300, 300))[..., None] * (
            x * exposure[:, :1] - exposure[:, 1:] @ onto
        )
        return np.asarray(y[:, 1:] * (x - (self._means @ onto)[last]) - expected)

    def curvature(self, x: Floats, eta: Floats) -> Floats:
        """Nearly: each row is set against the mean of its own risk sets."""
        exposure = self._exposure(self.y)[1]
        hazard = np.maximum(exposure[:, :1], 1e-300)
        return np.asarray(np.sqrt(np.exp(eta)[:, None] * hazard) * (x - exposure[:, 1:] / hazard))

    def _exposure(self, y: Floats) -> tuple[Ints, Floats]:
        passed = self._times.searchsorted(y[:, 0], "right")
        last = np.maximum(passed - 1, 0)
        own = y[:, 1] * (self._times[last] == y[:, 0])
        return last, self._summed[passed] - own[:, None] * self._missed[last]

    def _by_time(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._starts, axis=0)


FAMILIES: dict[str, type[Family]] = {"binomial": Binomial, "gaussian": Gaussian, "cox": Cox}


@dataclass(frozen=True)
class Fit:
    family: Family
    centre: Floats
    whitening: Floats  # It makes orthonormal columns of x, so that no fit is ill conditioned.
    theta: Floats  # the coefficients of those
    inverse: Floats  # of their information
    finite: bool  # False under separation, where the fitted means are still right

    @property
    def full_rank(self) -> bool:
        return len(self.theta) == len(self.centre)

    @property
    def coefficients(self) -> Floats:
        return self.whitening @ self.theta

    @property
    def covariance(self) -> Floats:
        """By the model, with a Gaussian variance of 1."""
        return self.whitening @ self.inverse @ self.whitening.T

    def influences(
        self, rows: Callable[[Floats], Floats], y: Floats, which: slice | list[int] = slice(None)
    ) -> Floats:
        """Each row's score times the inverse information: its share of the coefficients' errors.

        ``rows`` gives x times a matrix, so that x itself need not be built for every label.
        """
        onto = self.inverse @ self.whitening[which].T
        x, eta = (
            rows(m) - self.centre @ m for m in (self.whitening @ onto, self.coefficients[:, None])
        )
        return self.family.scores(x, y, eta[..., 0], onto)

    def leverages(self, x: Floats) -> Floats:
        """Of the rows that were fitted."""
        z = (x - self.centre) @ self.whitening
        rows = self.family.curvature(z, z @ self.theta)
        return np.asarray(self.family.weights * np.vecdot(rows @ self.inverse, rows))


def whitening_of(x: Floats, weights: Floats) -> Floats:
    """With a column for each direction in which the rows vary; a mean square is then 1."""
    root = np.linalg.qr(x * np.sqrt(weights / weights.sum())[:, None], "r")
    lengths = np.linalg.norm(root, axis=0)
    lengths[lengths == 0] = 1
    _, singular, axes = np.linalg.svd(root / lengths, full_matrices=False)
    kept = singular > _REPEATS
    return np.asarray(axes[kept].T / singular[kept] / lengths[:, None])


def regress(
    kind: type[Family],
    x: Floats,
    y: Floats,
    weights: Floats,
    *,
    offset: Floats | float = 0.0,
    tolerance: float = 1e-7,
) -> Fit:
    """Newton's method, with steps halved until they gain. The caller must look at ``finite``."""
    family = kind(y, weights)
    centre = family.centre(x)
    z = (x - centre) @ (whitening := whitening_of(x - centre, weights))
    theta, ridge = np.zeros(z.shape[1]), 1e-13 * weights.sum() * np.eye(z.shape[1])
    value, score, information = family.at(z, z @ theta + offset)
    finite = False
    for _ in range(_MOST_STEPS):
        step = np.linalg.solve(information + ridge, score)
        longest = np.abs(step).max(initial=0)
        finite = kind is Gaussian or longest < tolerance
        step *= 1 if finite else min(1, 5 / longest)
        for _ in range(30):
            found = family.at(z, z @ (theta + step) + offset)
            if finite or found[0] >= value - 1e-11 * abs(value):
                break
            step /= 2
        theta, (value, score, information) = theta + step, found
        if finite:
            break
    curved = np.linalg.eigvalsh(information).min(initial=np.inf) > 1e-10 * weights.sum()
    inverse = np.linalg.inv(information + ridge)
    return Fit(family, centre, whitening, theta, inverse, bool(finite and curved))
