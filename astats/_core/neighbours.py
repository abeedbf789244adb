"""What a row's nearest neighbours reveal of a curve that the splines miss. It needs no label.

This is kriging. The values y of a row and its neighbours are a smooth surface plus noise, with a
covariance in proportion to C = K + noise I. For u, the row's own line of the inverse of C, its
noise is expected to be noise * u'y. The row's own value must count: a surface from its neighbours
alone leaves its error in the residual, where it passes for an effect of the tested column.
"""

import itertools

import numpy as np

from astats._types import Floats, Ints

_NEIGHBOURS, _NEAREST = 16, 8
_TRIED, _CHUNK = 400, 2000
_LENGTHS = 0.25, 0.5, 1, 2, 4  # in SDs of the adjusters
_NOISES = 1 / 64, 1 / 16, 1 / 4, 1, 4, 16  # over the surface's variance


def local_part(left: Floats, w: Floats, fitted: int) -> Floats | None:
    """The surface in each column of ``left``, over the adjusters ``w``.

    None if the neighbours explain under 4% of every column. They are among the first ``fitted``
    rows.
    """
    from scipy.spatial import cKDTree

    if len(w[:fitted]) < _TRIED:
        return None
    tree = cKDTree(w[:fitted], balanced_tree=False)

    def around(start: int, stop: int, count: int = _NEIGHBOURS) -> Ints:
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
    y, rows = left[:, explained], around(0, _TRIED)
    length, noise = _best_fit(_distances(w[rows]), y[rows])
    surface = np.zeros_like(left)
    for start in range(0, len(w), _CHUNK):
        rows = around(start, start + _CHUNK)
        u = _own_precision(_distances(w[rows]), length, noise)
        expected_noise = noise * np.einsum("ij,ijk->ik", u, y[rows])
        surface[start : start + _CHUNK, explained] = y[rows[:, 0]] - expected_noise
    return surface


def _best_fit(distances: Floats, y: Floats) -> tuple[float, float]:
    """The length and noise under which the neighbours predict each row best.

    Their prediction is off by u'y / u[0], with a variance in proportion to 1 / u[0].
    """

    def deviance(choice: tuple[float, float]) -> float:
        u = _own_precision(distances, *choice)
        variances = (np.square(np.einsum("ij,ijk->ik", u, y)) / u[:, :1]).mean(axis=0)
        return float(np.log(variances).mean() - np.log(u[:, 0]).mean())

    return min(itertools.product(_LENGTHS, _NOISES), key=deviance)


def _distances(points: Floats) -> Floats:
    products = points @ points.mT
    squares = products.diagonal(axis1=1, axis2=2)
    return np.asarray(np.sqrt(np.maximum(squares[:, :, None] + squares[:, None] - 2 * products, 0)))


def _own_precision(distances: Floats, length: float, noise: float) -> Floats:
    """u, for the Matérn 3/2 kernel."""
    r, identity = distances * (np.sqrt(3) / length), np.eye(distances.shape[1])
    return np.asarray(np.linalg.solve((1 + r) * np.exp(-r) + noise * identity, identity[0]))
