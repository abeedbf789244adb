"""The estimates of planning against a known truth: diagnostics, budgets, and null pilots."""

from common import SEED, Table, arguments, mean_and_error

# isort: split
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special  # A bare `expit` would not reach the workers: see docs/planning.md.

import astats
from astats.scenarios import GaussianShift, Pilot

MEASURES = ["rate", "mi", "mi_max", "kl"]
LOGITS = {
    "no effect": lambda x: 0 * x[:, 0] - 0.5,
    "slope .2": lambda x: 0.2 * x[:, 0],
    "slope .4": lambda x: 0.4 * x[:, 0],
    "slope 1, rate .2": lambda x: x[:, 0] - 1.65,
    "a step (in no model)": lambda x: 1.5 * (x[:, 0] > 0.7) - 1,
}


def diagnosed(name, stop, run):
    rng = np.random.default_rng([SEED, run])
    x = rng.normal(size=(2000, 2))
    truth = special.expit(LOGITS[name](x))
    test = astats.SequentialTwoSampleTest(x, budget=200, stop_on_reject=stop, rng=rng)
    result = test.fit(rng.random(2000) < truth)
    exact = result.diagnostics(truth).table.loc[MEASURES, "value"]
    found = result.diagnostics().table.loc[MEASURES]
    covered = (found["low"] - 1e-9 <= exact) & (exact <= found["high"] + 1e-9)
    return exact, found["value"] - exact, covered


def null_assurance(run):
    rng = np.random.default_rng([SEED, run])
    pilot = (
        pd.DataFrame(rng.normal(size=(60, 5))).add_prefix("x").assign(y=rng.integers(2, size=60))
    )
    plan = astats.simulate_power(
        Pilot("y ~ .", pilot), 200, methods=["adaptive"], n_sim=40, rng=rng
    )
    return plan.table["power"][0]


def main():
    given = arguments(__doc__, runs=300)
    parallel = Parallel(given.jobs)
    print("Mean true value; mean error of the estimate; coverage of the 95% interval")
    table = Table(given, "diagnostics", "truth", "run", *MEASURES, keys=2)
    for name in LOGITS:
        for stop in (True, False):
            runs = parallel(delayed(diagnosed)(name, stop, run) for run in range(given.runs))
            means = np.array(runs, float).mean(axis=0).T
            cells = [f"{true:.3f}; {bias:+.3f}; {coverage:.2f}" for true, bias, coverage in means]
            table.row(name, "stopped" if stop else "200 labels", *cells)

    shift = GaussianShift(effect_size=0.4)
    options = {"methods": ["adaptive"], "n_sim": 2000, "n_jobs": given.jobs}
    budget = astats.simulate_power(shift, 400, rng=SEED, **options).budget_for(0.8)
    fresh = astats.simulate_power(shift, budget, rng=SEED + 1, **options).table.iloc[0]
    interval = f"{fresh['power_low']:.3f} to {fresh['power_high']:.3f}"
    print(
        f"\nbudget_for(0.8) is {budget}; on fresh seeds its power is {fresh['power']} ({interval})"
    )
    assurance = np.array(parallel(delayed(null_assurance)(run) for run in range(100)))
    print(
        f"Null pilots of 60 rows: mean assurance {mean_and_error(assurance, 2)}; "
        f"{(assurance >= 0.8).sum()} of 100 reach 0.8"
    )


if __name__ == "__main__":
    main()
