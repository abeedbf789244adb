"""Weighted regression of any family, by Newton's method. families/family.py has the shapes."""

from dataclasses import dataclass

import numpy as np

from astats._base.types import Bools, Floats
from astats._twophase.families.family import Evaluation, Family

_REPEATS = 1e-10  # Of unit columns, a smaller singular value is rounding.


@dataclass(frozen=True)
class Fit:
    family: Family
    at_maximum: Evaluation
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

    def influences(self, x: Floats, y: Floats, which: slice | list[int] = slice(None)) -> Floats:
        """Each row's score times the inverse information: its share of the coefficients' errors."""
        onto = self.inverse @ self.whitening[which].T
        along = x @ (self.whitening @ onto) - self.centre @ self.whitening @ onto
        return self.at_maximum.row_scores(along, y, self.eta(x, y), onto)

    def eta(self, x: Floats, y: Floats) -> Floats:
        """The linear predictors, with any offset."""
        shift = self.family.extra("offset", y, 0.0) - self.centre @ self.coefficients
        return np.asarray(x @ self.coefficients + shift)

    def curvature(self, x: Floats, y: Floats) -> Floats:
        """Rows whose weighted cross-products are the information of ``theta``."""
        return self.at_maximum.curvature((x - self.centre) @ self.whitening, y, self.eta(x, y))

    def leverages(self, x: Floats, y: Floats, weights: Floats) -> Floats:
        rows = self.curvature(x, y)
        return np.asarray(weights * np.vecdot(rows @ self.inverse, rows))


def regress(
    family: Family, x: Floats, y: Floats, weights: Floats, *, tolerance: float = 1e-7
) -> Fit:
    """With steps halved until they gain. The caller must look at ``finite``."""
    likelihood, offset = family.likelihood(y, weights), family.extra("offset", y, 0.0)
    centre = likelihood.centre(x)
    whitening = whitening_of(x - centre, weights)
    z = (x - centre) @ whitening
    theta: Floats = np.zeros(z.shape[1])
    ridge = 1e-13 * weights.sum() * np.eye(z.shape[1])
    here, converged = likelihood.at(z, z @ theta + offset), False
    for _ in range(family.most_steps):
        step = np.linalg.solve(here.information + ridge, here.score)
        longest = np.abs(step).max(initial=0)
        converged = family.is_linear or longest < tolerance
        if not converged:
            step *= min(1, 5 / longest)
        floor = here.log_likelihood - 1e-11 * abs(here.log_likelihood)
        for _ in range(30):
            here = likelihood.at(z, z @ (theta + step) + offset)
            if converged or here.log_likelihood >= floor:
                break
            step /= 2
        theta = theta + step
        if converged:
            break
    curved = np.linalg.eigvalsh(here.information).min(initial=np.inf) > 1e-10 * weights.sum()
    inverse = np.linalg.inv(here.information + ridge)
    return Fit(family, here, centre, whitening, theta, inverse, bool(converged and curved))


def whitening_of(x: Floats, weights: Floats) -> Floats:
    """With a column for each direction in which the rows vary; a mean square is then 1."""
    axes, singular, lengths = _directions(x, weights)
    return np.asarray(axes.T / singular / lengths[:, None])


def is_estimable(family: Family, x: Floats) -> Bools:
    """Which coefficients these rows can tell from all the others."""
    if not len(x):
        return np.zeros(x.shape[1], bool)
    if not family.has_intercept:
        x = x - x[0]
    return np.asarray(np.square(_directions(x, np.ones(len(x)))[0]).sum(axis=0) > 1 - 1e-8)


def root_of(x: Floats) -> Floats:
    """A triangle with the same cross-products as these rows."""
    return np.asarray(np.linalg.qr(x, "r"))


def _directions(x: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Of x with unit columns: the axes and their singular values; and the columns' lengths."""
    root = root_of(x * np.sqrt(weights / weights.sum())[:, None])
    lengths = np.linalg.norm(root, axis=0)
    lengths[lengths == 0] = 1
    _, singular, axes = np.linalg.svd(root / lengths, full_matrices=False)
    kept = singular > _REPEATS
    return axes[kept], singular[kept], lengths
