"""Regressions of the tested columns on the adjusters, straight and curved. They need no label."""

import itertools
from collections.abc import Callable

import numpy as np

from astats._base.types import Floats, Ints

_MOST_KNOTS, _MOST_COLUMNS = 16, 320
_ROWS_PER_COLUMN = 6
_CHUNK = 20_000


def means_by(values: Floats, groups: Ints, count: int = 0) -> Floats:
    """A row of means for each group; 0 for an empty one."""
    sizes = np.maximum(np.bincount(groups, minlength=count), 1)
    return np.array([np.bincount(groups, column, count) / sizes for column in values.T]).T


def centred(values: Floats, strata: Ints | None) -> Floats:
    if strata is None:
        means = values.mean(axis=0)
    else:
        means = means_by(values, strata)[strata]
    return np.asarray(values - means)


class LeastSquares:
    """Least squares within strata, on the columns that ``expand`` makes of the adjusters."""

    def __init__(self, expand: Callable[[Floats], Floats], w: Floats, strata: Ints | None) -> None:
        self._expand, self._strata = expand, strata
        self._design = centred(expand(w), strata)
        gram = self._design.T @ self._design
        lengths = np.sqrt(gram.diagonal())
        lengths = np.where(lengths > 1e-9, lengths, np.inf)
        values, vectors = np.linalg.eigh(gram / lengths / lengths[:, None])
        kept = values > 1e-11
        self._whitening = vectors[:, kept] / np.sqrt(values[kept]) / lengths[:, None]
        if strata is None:
            groups = 1
        else:
            groups = len(np.unique(strata))
        self.df = len(w) - groups - int(kept.sum())

    def fit(self, x: Floats) -> tuple[Floats, Floats]:
        """Coefficients for each column of ``x``, and the variance that they leave."""
        x = centred(x, self._strata)
        coefficients = self._whitening @ (self._whitening.T @ (self._design.T @ x))
        left = np.square(x - self._design @ coefficients).sum(axis=0)
        return coefficients, left / max(self.df, 1)

    def predict(self, w: Floats, coefficients: Floats) -> Floats:
        chunks = (w[start : start + _CHUNK] for start in range(0, len(w), _CHUNK))
        return np.concatenate([self._expand(chunk) @ coefficients for chunk in chunks])


class Splines:
    """Standardised adjusters with their splines and products, splines of the fitted straight
    line, and the splines again within each two-valued adjuster.

    A small pool gets fewer knots, and then does without the later of these.
    """

    def __init__(self, w: Floats, line: Floats) -> None:
        two_valued = ((w == w.min(axis=0)) | (w == w.max(axis=0))).all(axis=0)
        self._binary, numeric = np.flatnonzero(two_valued), np.flatnonzero(~two_valued)
        axes = np.eye(w.shape[1])[:, numeric]
        if w.shape[1] > 1 and len(numeric) and (spread := (w @ line).std()) > 1e-9:
            axes = np.column_stack([axes, line / spread])
        self._axes = axes
        self._room = max(min(len(w) // _ROWS_PER_COLUMN, _MOST_COLUMNS), w.shape[1])
        products = w.shape[1] * (w.shape[1] + 1) // 2
        each = (self._room - products) // max(axes.shape[1] * (1 + len(self._binary)), 1)
        knots = min(max(each - 2, 2), _MOST_KNOTS)
        ordered = np.sort(w @ axes, axis=0)
        self._knots = ordered[np.arange(1, knots + 1) * len(w) // (knots + 1)]

    def __call__(self, w: Floats) -> Floats:
        z = (w @ self._axes).T
        hinges = np.maximum(z - self._knots[:, :, None], 0).reshape(-1, len(w))
        splines = [*(z * z), *hinges, *(z * z * z)]
        columns = itertools.chain(
            w.T,
            splines,
            (a * b for a, b in itertools.combinations(w.T, 2)),
            (w[:, j] * spline for j in self._binary for spline in splines),
        )
        return np.array(list(itertools.islice(columns, self._room))).T
