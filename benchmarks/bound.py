"""Theorem 5.10 beside the simulated power of the tests it describes: frozen Q, known rates."""

from common import Table, arguments

# isort: split
import numpy as np
from scipy.special import expit
from scipy.stats import norm

import astats

# delta, the slope of Q (the truth's is 2 delta), the design, and the budget
CASES = [
    (0.2, 0.4, "passive", 200),
    (0.2, 0.4, "passive", 400),
    (0.2, 0.4, "active", 100),
    (0.2, 0.39, "passive", 400),
    (0.2, 0.39, "active", 100),
    (0.2, 0.3, "passive", 400),
    (0.2, 0.3, "active", 100),
    (0.5, 1.0, "passive", 50),
    (0.05, 0.1, "passive", 200),
]


def frozen_power(p, q, budget, runs, rng):
    """The share of runs whose likelihood ratio against the known rate ever reaches 20."""
    rows, rate = rng.integers(len(p), size=(runs, budget)), p.mean()
    labels = rng.random(rows.shape) < p[rows]
    steps = np.where(labels, np.log(q[rows] / rate), np.log((1 - q[rows]) / (1 - rate)))
    return (steps.cumsum(axis=1).max(axis=1) >= np.log(20)).mean()


def main():
    given = arguments(__doc__, runs=20_000)
    runs, rng = given.runs, np.random.default_rng(given.seed)
    z = norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    heads = "δ", "slope of Q", "design", "budget", "bound", "informative", "simulated"
    table = Table(given, "bound", *heads, keys=4)
    for delta, slope, design, budget in CASES:
        x = np.concatenate([z - delta, z + delta])
        p, q = expit(2 * delta * x), expit(slope * x)
        tails = np.abs(x) > np.quantile(np.abs(x), 0.9)
        active = design == "active"
        bound = astats.information(p, q, tails if active else None).power_bound(
            budget, design=design
        )
        among = tails if active else slice(None)
        power = frozen_power(p[among], q[among], budget, runs, rng)
        informative = "yes" if bound.informative else "no"
        table.row(delta, slope, design, budget, f"{bound.power:.3f}", informative, f"{power:.3f}")


if __name__ == "__main__":
    main()
