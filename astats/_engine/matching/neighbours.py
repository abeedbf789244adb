"""What a row's nearest neighbours reveal of a curve that the splines miss. It needs no label.

This is kriging. The values y of a row and its neighbours are a smooth surface plus noise, with a
covariance in proportion to C = K + noise I. For u, the row's own line of the inverse of C, its
noise is expected to be noise * u'y. The row's own value must count: a surface from its neighbours
alone leaves its error in the residual, where it passes for an effect of the tested column.
"""

import numpy as np

from astats._base.types import Floats, Ints

_NEAREST, _NEIGHBOURS = 8, 32
_TRIED, _TUNED, _CHUNK = 400, 100, 250  # rows
_LENGTHS = 0.25, 0.5, 1, 2, 4  # in SDs of the adjusters
_NOISES = [2.0**power for power in range(-6, 5)]  # over the surface's variance


def local_part(left: Floats, w: Floats, fitted: int) -> Floats | None:
    """The surface in each column of ``left``, over the adjusters ``w``.

    None if the neighbours explain under 4% of every column. They are among the first ``fitted``
    rows.
    """
    from scipy.spatial import cKDTree

    if len(w[:fitted]) < _TRIED:
        return None
    tree = cKDTree(w[:fitted], balanced_tree=False)

    def around(start: int, stop: int, count: int) -> Ints:
        """Each row, and then its neighbours."""
        near = np.asarray(tree.query(w[start:stop], count + 1, eps=0.5)[1])
        rows = np.arange(start, start + len(near))[:, None]
        own = near == rows
        own[:, -1] |= ~own.any(axis=1)
        return np.hstack([rows, near[~own].reshape(len(near), -1)])

    means, own = left[around(0, _TRIED, _NEAREST)[:, 1:]].mean(axis=1), left[:_TRIED]
    sizes = np.linalg.norm(means, axis=0) * np.linalg.norm(own, axis=0)
    if not (explained := np.vecdot(means.T, own.T) > 0.2 * sizes + 1e-12).any():
        return None
    y, rows = left[:, explained], around(0, _TUNED, _NEIGHBOURS)
    length, noise = _best_fit(_distances(w[rows]), y[rows])
    surface = np.zeros_like(left)
    for start in range(0, len(w), _CHUNK):
        rows = around(start, start + _CHUNK, _NEIGHBOURS)
        u = _own_precision(_distances(w[rows]), length, noise)
        expected_noise = noise * np.einsum("ij,ijk->ik", u, y[rows])
        surface[start : start + _CHUNK, explained] = y[rows[:, 0]] - expected_noise
    return surface


def _best_fit(distances: Floats, y: Floats) -> tuple[float, float]:
    """The length and noise with the highest likelihood, each neighbourhood taken by itself."""
    deviances = {}
    for length in _LENGTHS:
        values, vectors = np.linalg.eigh(_kernel(distances, length))
        squares = np.square(vectors.mT @ y)
        for noise in _NOISES:
            scales = (squares / (values + noise)[..., None]).mean(axis=(0, 1))
            deviances[length, noise] = np.log(scales).mean() + np.log(values + noise).mean()
    return min(deviances, key=deviances.__getitem__)


def _distances(points: Floats) -> Floats:
    products = points @ points.mT
    squares = products.diagonal(axis1=1, axis2=2)
    return np.asarray(np.sqrt(np.maximum(squares[:, :, None] + squares[:, None] - 2 * products, 0)))


def _kernel(distances: Floats, length: float) -> Floats:
    """K: Matérn's, of order 3/2."""
    r = distances * (np.sqrt(3) / length)
    return np.asarray((1 + r) * np.exp(-r))


def _own_precision(distances: Floats, length: float, noise: float) -> Floats:
    identity = np.eye(distances.shape[1])
    return np.asarray(np.linalg.solve(_kernel(distances, length) + noise * identity, identity[0]))
