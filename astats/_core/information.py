"""Information measures of a pool, in nats (the paper's sections 5.3 and 5.4).

Probabilities have the pool's rows on their last axis, so that many posterior draws
are measured at once.
"""

import numpy as np
from scipy.special import entr, expit, rel_entr

from astats._types import Floats, Ints

BY_CELL = ("share", "rate", "mi", "variance", "kl", "kl2_qp", "kl2_pq")


def entropy(p: Floats) -> Floats:
    return np.asarray(entr(p) + entr(1 - p))


def divergence(p: Floats, q: Floats) -> Floats:
    """KL(p || q) between two coins."""
    return np.maximum(rel_entr(p, q) + rel_entr(1 - p, 1 - q), 0)


def squared_divergence(p: Floats, q: Floats) -> Floats:
    """E log^2(p/q) under the coin p; an outcome that p never gives adds nothing."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ones = np.where(p > 0, p * (np.log(p) - np.log(q)) ** 2, 0)
        zeros = np.where(p < 1, (1 - p) * (np.log1p(-p) - np.log1p(-q)) ** 2, 0)
    return np.asarray(ones + zeros)


def capacity(low: Floats, high: Floats) -> Floats:
    """I* of Theorem 5.4: the information in the best mix of the two extreme rows."""
    slope = (entropy(high) - entropy(low)) / np.where(high > low, high - low, 1)
    # At the best mix, the rate is where the entropy's tangent is parallel to that chord.
    return divergence(low, np.clip(expit(-slope), low, high))


def measure(
    p: Floats, q: Floats, cells: Ints, weights: Floats
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The measures over the pool, and by cell. Cells are numbered from 0, with none empty."""
    order = np.argsort(cells, kind="stable")
    p, q, cells, weights = p[..., order], q[..., order], cells[order], weights[order]
    starts = np.flatnonzero(np.diff(cells, prepend=-1))
    mass = np.add.reduceat(weights, starts)
    share = mass / mass.sum()

    def by_cell(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values * weights, starts, axis=-1) / mass)

    def spectrum(rate: Floats) -> tuple[Floats, Floats]:
        # Rounding may put a mean at 0 or 1 although a row is not.
        rate = np.clip(rate, 1e-300, 1 - 2**-53)
        return by_cell(divergence(p, rate)), by_cell(squared_divergence(p, rate))

    cell = {
        "rate": by_cell(p),
        "kl": by_cell(divergence(p, q)),
        "kl2_qp": by_cell(squared_divergence(p, q)),
        "kl2_pq": by_cell(squared_divergence(q, p)),
    }
    pool = {name: (values * share).sum(axis=-1) for name, values in cell.items()}
    first, second = spectrum(cell["rate"][..., cells])
    cell.update(share=share, mi=first, variance=np.maximum(second - first**2, 0))
    first, second = (moment @ share for moment in spectrum(pool["rate"][..., None]))
    pool.update(mi=first, variance=np.maximum(second - first**2, 0))
    pool.update(
        variance_max=np.maximum(cell["variance"].max(axis=-1), pool["variance"]),
        eps1=cell["kl2_qp"].max(axis=-1),
        eps2=cell["kl2_pq"].max(axis=-1),
        mi_gain=(cell["mi"].max(axis=-1) - pool["mi"]) * (len(starts) > 1),
        mi_max=capacity(p.min(axis=-1), p.max(axis=-1)),
    )
    return pool, cell
