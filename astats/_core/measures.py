"""Information measures of a pool, in nats (the paper's sections 5.3 and 5.4).

Probabilities have the pool's rows on their last axis, so that many posterior draws
are measured at once.
"""

import numpy as np
from scipy.special import entr, expit

from astats._base.types import Floats, Ints

BY_CELL = ("share", "rate", "mi", "variance", "kl", "kl2_qp", "kl2_pq")


def entropy(p: Floats) -> Floats:
    return np.asarray(entr(p) + entr(1 - p))


class _Coins:
    """Probabilities with their logs, which are most of the cost of every measure."""

    def __init__(self, p: Floats) -> None:
        with np.errstate(divide="ignore"):
            self.chances, self.logs = (p, 1 - p), (np.log(p), np.log1p(-p))

    def moments(self, other: "_Coins") -> tuple[Floats, Floats]:
        """E log(p/q) and E log^2(p/q) under p; an outcome that p never gives adds nothing."""
        with np.errstate(invalid="ignore"):
            one, zero = (
                np.where(self.chances[i] > 0, self.logs[i] - other.logs[i], 0) for i in (0, 1)
            )
        ones, zeros = self.chances[0] * one, self.chances[1] * zero
        return np.maximum(ones + zeros, 0), ones * one + zeros * zero


def capacity(low: Floats, high: Floats) -> Floats:
    """I* of Theorem 5.4: the information in the best mix of the two extreme rows."""
    slope = (entropy(high) - entropy(low)) / np.where(high > low, high - low, 1)
    # At the best mix, the rate is where the entropy's tangent is parallel to that chord.
    rate = np.clip(expit(-slope), low, high)
    return _Coins(low).moments(_Coins(rate))[0]


def measure(
    p: Floats, q: Floats, cells: Ints, weights: Floats
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The measures over the pool, and by cell. Cells are numbered from 0, with none empty."""
    order = np.argsort(cells, kind="stable")
    p, q, cells, weights = p[..., order], q[..., order], cells[order], weights[order]
    starts = np.flatnonzero(np.diff(cells, prepend=-1))
    mass = np.add.reduceat(weights, starts)
    share = mass / mass.sum()
    truth, guess = _Coins(p), _Coins(q)

    def by_cell(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values * weights, starts, axis=-1) / mass)

    def spectrum(rate: Floats) -> tuple[Floats, Floats]:
        # Rounding may put a mean at 0 or 1 although a row is not.
        first, second = truth.moments(_Coins(np.clip(rate, 1e-300, 1 - 2**-53)))
        return by_cell(first), by_cell(second)

    kl, kl2_qp = truth.moments(guess)
    cell = {
        "rate": by_cell(p),
        "kl": by_cell(kl),
        "kl2_qp": by_cell(kl2_qp),
        "kl2_pq": by_cell(guess.moments(truth)[1]),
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
        mi_gain=cell["mi"].max(axis=-1) - pool["mi"],
        mi_max=capacity(p.min(axis=-1), p.max(axis=-1)),
    )
    if len(starts) == 1:  # Rounding would leave a gain that is not quite 0.
        pool["mi_gain"] = np.zeros_like(pool["mi"])
    return pool, cell
