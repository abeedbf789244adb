"""Theorem 5.10 beside the simulated power of the tests it describes, and of the real test."""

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
# the odds ratio per SD, the prevalence, and the pool's size
SCENARIOS = [
    *[(1.5, 0.2, 2000), (1.5, 0.5, 2000), (1.3, 0.5, 2000), (2, 0.1, 2000), (1.5, 0.5, 400)],
    *[(1.2, 0.3, 10_000), (2, 0.5, 500), (3, 0.3, 1000), (1.8, 0.05, 5000), (1.4, 0.3, 5000)],
    *[(2, 0.2, 300), (2.5, 0.03, 2000)],
]


def frozen_power(p, q, budget, runs, rng):
    """The share of runs whose likelihood ratio against the known rate ever reaches 20."""
    rows, rate = rng.integers(len(p), size=(runs, budget)), p.mean()
    labels = rng.random(rows.shape) < p[rows]
    steps = np.where(labels, np.log(q[rows] / rate), np.log((1 - q[rows]) / (1 - rate)))
    return (steps.cumsum(axis=1).max(axis=1) >= np.log(20)).mean()


def frozen(given):
    runs, rng = 50 * given.runs, np.random.default_rng(given.seed)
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


def ends(given):
    """The ends' budget for 80%; the power there of a learner that knows the truth; and the real
    test's budget."""
    heads = "one cell", "ends", "power there, knowing the truth", "default test", "ratio"
    table = Table(given, "bound-ends", "odds ratio, prevalence, pool", *heads)
    rng = np.random.default_rng(given.seed)
    for ratio, prevalence, size in SCENARIOS:
        hope = astats.scenarios.OddsRatio(ratio, prevalence=prevalence, pool_size=size)
        designs = hope.information().power_bound(power=0.8).by_design.set_index("design")
        one_cell, budget = designs["budget"][["active", "ends"]].astype(int)
        p = expit(hope._intercept + np.log(ratio) * norm.ppf(np.arange(0.5, size) / size))
        p = np.append(p[: budget // 2], p[-budget // 2 :])
        knowing = frozen_power(p, p, budget, 10 * given.runs, rng)
        options = {"n_sim": given.runs, "n_jobs": given.jobs, "rng": given.seed}
        plan = astats.simulate_power(hope, min(3 * budget, size), methods="adaptive", **options)
        real = plan.budget_for(0.8)
        cells = (
            one_cell,
            budget,
            f"{knowing:.2f}",
            f"{real} ({real.interval})",
            f"{real / budget:.1f}",
        )
        table.row(f"{ratio}, {prevalence}, {size}", *cells)


def main():
    parts = {"frozen": frozen, "ends": ends}
    given = arguments(__doc__, runs=400, parts=list(parts))
    for name in given.parts:
        parts[name](given)


if __name__ == "__main__":
    main()
