"""The functions of the features that the mixture's models are built from.

Everything here is fitted to features alone, and so can never leak a label.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from astats._base.types import Floats

_KNOT_LEVELS = np.append(0, ndtr(np.linspace(-3.5, 0, 29)))  # and their mirror images
_SAMPLE = 1024  # The pool is in random order, so its first rows are a random sample.
_CHUNK_CELLS = 2**19
_MOST_FOR_PRODUCTS = 8
_COMPONENTS = 32  # bounds the cost of a model of all features
_CENTRES = 24
_WIDTH = 0.16  # of a bump, as a share of the median squared distance


class Basis:
    """Columns: a constant, then the families in ``columns``, each centred over the pool.

    A feature enters by its normal scores. So units do not matter, and a skewed column or an
    outlier looks no more extreme than its rank makes it. With ``distinct_bumps``, no two bumps
    share a centre, so that chance favours no cell of a few yes/no features.
    """

    def __init__(self, features: Floats, *, distinct_bumps: bool = False) -> None:
        self._knots = [_normal_scores(values) for values in features.T]
        scores = self._scores(features[:_SAMPLE])
        d = scores.shape[1]
        self.curved = np.flatnonzero([len(knots) > 2 for knots, _ in self._knots])
        if d <= _MOST_FOR_PRODUCTS:
            self.pairs = np.triu_indices(d, 1)
        else:
            self.pairs = np.triu_indices(0, 1)
        # Turning each column the same way makes a change of sign a change of units too.
        self.signs = np.sign(scores[np.argmax(np.abs(scores) > 1e-3, axis=0), np.arange(d)])
        self.signs[self.signs == 0] = 1
        self._knots = [(k, z * sign) for (k, z), sign in zip(self._knots, self.signs, strict=True)]
        scores *= self.signs
        self.variances, self.axes = _principal_axes(scores - scores.mean(axis=0))
        points = scores @ self.axes
        self._centres = points[:_CENTRES]
        if distinct_bumps:
            firsts = np.unique(scores, axis=0, return_index=True)[1]
            self._centres = points[np.sort(firsts)[:_CENTRES]]
        distances = self._distances(points[:128].T)
        self._width = _WIDTH * max(float(np.median(distances)), distances.mean() / 4, 1e-9)

        parts = self._families(scores)
        ends = np.cumsum([1, *map(len, parts.values())]).tolist()
        self.columns = {name: np.arange(*ends[i : i + 2]) for i, name in enumerate(parts)}
        self.size: int = ends[-1]
        self._centre = np.concatenate([part.mean(axis=1) for part in parts.values()])[:, None]
        self._scale = np.ones_like(self._centre)
        for name in ("square", "product", "radius"):
            self._scale[self.columns[name] - 1, 0] = 1 / np.maximum(parts[name].std(axis=1), 0.5)

    def expand(self, features: Floats) -> Floats:
        """In single precision, which halves the memory and the time of ranking the pool."""
        expanded = np.ones((len(features), self.size), np.float32)
        step = max(256, _CHUNK_CELLS // self.size)
        for start in range(0, len(features), step):
            parts = self._families(self._scores(features[start : start + step]))
            raw = np.concatenate(list(parts.values()))
            raw -= self._centre
            raw *= self._scale
            expanded[start : start + step, 1:] = raw.clip(-6, 6, out=raw).T
        return expanded

    def _scores(self, features: Floats) -> Floats:
        columns = zip(features.T, self._knots, strict=True)
        return np.array([np.interp(values, *knots) for values, knots in columns]).T

    def _families(self, scores: Floats) -> dict[str, Floats]:
        """Transposed, a row for each column, so that the long axis is the fast one."""
        points, linear = (scores @ self.axes).T, scores.T
        squares, bumps = linear**2, self._distances(points)
        bumps *= -1 / self._width
        return {
            "linear": linear,
            "square": squares[self.curved],
            "product": linear[self.pairs[0]] * linear[self.pairs[1]],
            "radius": squares.sum(axis=0, keepdims=True)[: len(linear) > 1],
            "component": points / np.sqrt(self.variances + 1)[:, None],
            "bump": np.exp(bumps, out=bumps),
        }

    def _distances(self, points: Floats) -> Floats:
        distances = -2 * self._centres @ points
        distances += (self._centres**2).sum(axis=1, keepdims=True)
        distances += (points**2).sum(axis=0)
        return distances


def _normal_scores(values: Floats) -> tuple[Floats, Floats]:
    """Knots, and the normal scores of their mid-ranks, to interpolate between."""
    ordered, n = np.sort(values), len(values)
    lower = np.rint(_KNOT_LEVELS * (n - 1)).astype(np.intp)
    knots = np.unique(ordered[np.append(lower, n - 1 - lower)])
    ranks = ordered.searchsorted(knots) + ordered.searchsorted(knots, "right")
    return knots, np.clip(ndtri(ranks / (2 * n)), -4, 4)


def _principal_axes(scores: Floats) -> tuple[Floats, Floats]:
    """The leading variances and axes, from whichever Gram matrix is smaller."""
    n, d = scores.shape
    if d <= n:
        values, vectors = np.linalg.eigh(scores.T @ scores)
    else:
        values, vectors = np.linalg.eigh(scores @ scores.T)
    kept = max(1, min(_COMPONENTS, int((values > 1e-9 * n).sum())))
    values, axes = np.maximum(values[::-1][:kept], 1e-9 * n), vectors[:, ::-1][:, :kept]
    if d > n:
        axes = scores.T @ axes / np.sqrt(values)
    # LAPACK leaves an axis's sign open, so the first row that lies off it decides.
    points = scores[:64] @ axes
    first = points[np.argmax(np.abs(points) > 1e-6, axis=0), np.arange(kept)]
    return values / n, axes * np.where(first < 0, -1, 1)
