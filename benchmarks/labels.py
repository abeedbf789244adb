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


def likelihood_ratio_pvalue(draw, n, run, null):
    rng = np.random.default_rng([SEED, run])
    x, labels = draw(rng)
    rows = rng.permutation(len(x))[:n]
    x, labels = x[rows], rng.permutation(labels[rows]) if null else labels[rows]
    if labels.min() == labels.max():
        return 1.0
    x = x[:, x.std(axis=0) > 0]
    exog = np.column_stack([np.ones(n), (x - x.mean(axis=0)) / x.std(axis=0)])
    with warnings.catch_warnings(action="ignore"):
        fit = Logit(labels, exog, check_rank=False).fit(method="lbfgs", disp=0, skip_hessian=True)
    null_fit = sum(k * np.log(k / n) for k in (labels.sum(), n - labels.sum()))
    return chi2.sf(2 * (fit.llf - null_fit), x.shape[1])


def fixed_size(draw, runs, jobs):
    """The size with 80% power; and its true Type I error, on shuffled labels.

    Where that error is over 0.1, also the size once shuffled labels set the critical value.
    """
    most = len(draw(np.random.default_rng(0))[1])

    def pvalues(n, null=False):
        tests = (delayed(likelihood_ratio_pvalue)(draw, n, run, null) for run in range(runs))
        return np.array(Parallel(jobs)(tests))

    def smallest(critical):
        def enough(n):
            return np.mean(pvalues(n) < critical(n)) >= 0.8

        low, high = 8, most
        if not enough(high):
            return None
        while high > 1.03 * low + 1:
            middle = round((low * high) ** 0.5)
            low, high = (low, middle) if enough(middle) else (middle, high)
        return high

    size = smallest(lambda n: 0.05)
    if size is None:
        return f"over {most}"
    error = np.mean(pvalues(size, null=True) < 0.05)
    if error <= 0.1:
        return f"{size} ({error:.2f})"
    calibrated = smallest(lambda n: np.quantile(pvalues(n, null=True), 0.05))
    return f"{size} ({error:.2f}); calibrated, {calibrated or f'over {most}'}"


def main():
    methods = ["adaptive", "bimodal", "passive", "fixed"]
    given = arguments(
        __doc__, runs=2000, slow_runs=40, fixed_runs=300, methods=methods, problems=list(PROBLEMS)
    )
    header("problem", *given.methods)
    for name in given.problems:
        draw, budget, batch_size = PROBLEMS[name]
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
