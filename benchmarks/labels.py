"""Mean labels (and power) on each problem, beside a fixed-size test on random labels."""

import warnings

from common import SEED, arguments, header, mean_and_error, row

# isort: split
import numpy as np
from joblib import Parallel, delayed
from problems import PROBLEMS
from scipy.stats import chi2
from statsmodels.api import Logit

import astats


def sequential(draw, budget, batch_size, method, runs, jobs):
    largest = min(budget, len(draw(np.random.default_rng(0))[1]))
    simulation = astats.simulate_power(
        draw, largest, methods=[method], batch_size=batch_size, n_sim=runs, n_jobs=jobs, rng=SEED
    )
    times = simulation.stopping_times[method]
    return f"{mean_and_error(times.clip(upper=largest))} ({np.isfinite(times).mean():.2f})"


def likelihood_ratio_rejects(draw, n, run, null):
    rng = np.random.default_rng([SEED, run])
    x, labels = draw(rng)
    rows = rng.permutation(len(x))[:n]
    x, labels = x[rows], rng.permutation(labels[rows]) if null else labels[rows]
    if labels.min() == labels.max():
        return False
    x = x[:, x.std(axis=0) > 0]
    exog = np.column_stack([np.ones(n), (x - x.mean(axis=0)) / x.std(axis=0)])
    with warnings.catch_warnings(action="ignore"):
        fit = Logit(labels, exog, check_rank=False).fit(method="lbfgs", disp=0, skip_hessian=True)
    null_fit = sum(k * np.log(k / n) for k in (labels.sum(), n - labels.sum()))
    return chi2.sf(2 * (fit.llf - null_fit), x.shape[1]) <= 0.05


def fixed_size(draw, runs, jobs):
    """The size with 80% power, by bisection; and its true Type I error, on shuffled labels."""

    def rate(n, null=False):
        tests = (delayed(likelihood_ratio_rejects)(draw, n, run, null) for run in range(runs))
        return np.mean(Parallel(jobs)(tests))

    low, high = 8, len(draw(np.random.default_rng(0))[1])
    if rate(high) < 0.8:
        return f"over {high}"
    while high > 1.03 * low + 1:
        middle = round((low * high) ** 0.5)
        low, high = (low, middle) if rate(middle) >= 0.8 else (middle, high)
    return f"{high} ({rate(high, null=True):.2f})"


def main():
    methods = ["adaptive", "bimodal", "passive", "fixed"]
    given = arguments(__doc__, runs=2000, slow_runs=40, fixed_runs=300, methods=methods)
    header("problem", *given.methods)
    for name, (draw, budget, batch_size) in PROBLEMS.items():
        cells = []
        for method in given.methods:
            if method == "fixed":
                cells.append(fixed_size(draw, given.fixed_runs, given.jobs))
            else:
                runs = given.runs if method == "adaptive" else given.slow_runs
                cells.append(sequential(draw, budget, batch_size, method, runs, given.jobs))
        row(name, *cells)


if __name__ == "__main__":
    main()
