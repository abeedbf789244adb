"""Time and memory of estimates, refits and tables, each in a process of its own."""

import multiprocessing
import resource
import time

from common import Table, arguments

# isort: split
import numpy as np
import pandas as pd
from cohorts import chosen, estimate, quietly

import astats

FORMULA = "y ~ x0 + x1 + x2"
EXPOSURE = {"costly": "x0", "auxiliary": "x3", "rng": 0}
SIZES = 8000, 100_000, 1_000_000


def cohort_of(rows):
    rng = np.random.default_rng(0)
    cohort = pd.DataFrame(rng.normal(size=(rows, 4))).add_prefix("x")
    cohort["x0"] += cohort["x3"]
    cohort["y"] = 1 * (rng.logistic(size=rows) < cohort["x0"] / 3 + cohort["x1"] / 2 - 1)
    cohort["t"] = rng.exponential(size=rows)
    return cohort.assign(event=cohort["y"] * rng.integers(1, 3, rows))


def first(cohort, formula=FORMULA, **options):
    return estimate(formula, cohort, **{"budget": 200, **EXPOSURE, **options})


# Each case prepares its data, and gives the call to time.
def plain(cohort):
    return lambda: first(cohort)


def with_levels(cohort):
    return cohort.assign(
        g=pd.Categorical.from_codes(cohort.index % 60, [f"g{k}" for k in range(60)])
    )


def many_levels(cohort):
    cohort = with_levels(cohort)
    return lambda: first(cohort, "t ~ x0 + g", budget=960)


def many_levels_refit(cohort):
    cohort = with_levels(cohort)
    fit = first(cohort, "t ~ x0", budget=960)
    return lambda: fit.refit("t ~ x0 + g", cohort)


def existing(cohort):
    cohort = cohort.assign(x0=cohort["x0"].where(cohort.index % 10 == 0))
    return lambda: first(cohort, budget=0, sampling_strata="y")


def subjects(cohort):
    cohort = cohort.assign(group=cohort.index // 10)
    cohort["x0"] = cohort.groupby("group")["x0"].transform("first")
    return lambda: first(cohort, subject="group")


def clusters(cohort):
    cohort = cohort.assign(group=cohort.index // 10)
    return lambda: first(cohort, cluster="group")


def three_numbers(cohort):
    return lambda: first(cohort, costly=["x0", "x1", "x2"])


def ten_numbers(cohort):
    markers = pd.DataFrame(np.random.default_rng(1).normal(size=(len(cohort), 10))).add_prefix("m")
    cohort, names = cohort.join(markers), list(markers)
    return lambda: first(cohort, "y ~ x1 + " + " + ".join(names), costly=names)


def fifty_classes(cohort):
    cohort = cohort.assign(kind=np.arange(len(cohort)) % 50)
    return lambda: first(cohort, "kind ~ 1", costly="kind", label_type="nominal", budget=500)


def after(formula, method, *arguments, **options):
    """A method of a fit that is there already. The cohort is its second argument."""

    def case(cohort):
        call = getattr(first(cohort, formula), method)
        return lambda: call(arguments[0], cohort, *arguments[1:], **options)

    return case


def plan(cohort):
    return lambda: astats.plan_estimate(FORMULA, cohort, 200, n_sim=200, **EXPOSURE)


COX = "Surv(t, event == 1) ~ x0 + x1 + x2"
CELLS = {
    "an estimate, 200 labels": (plain, SIZES),
    "a factor of 60 levels, 960 labels": (many_levels, [800_000]),
    "the same as a refit": (many_levels_refit, [800_000]),
    "a sample that exists, a tenth of the rows": (existing, [100_000]),
    "subjects of ten rows": (subjects, [1_000_000]),
    "clusters of ten rows": (clusters, [1_000_000]),
    "three costly numbers": (three_numbers, [8000]),
    "ten costly numbers": (ten_numbers, [8000]),
    "50 classes, 500 labels": (fifty_classes, [8000]),
    "`refit`, Cox with a spline": (after(FORMULA, "refit", "Surv(t, y) ~ ns(x0, 3) + x1"), SIZES),
    "`describe`": (after(FORMULA, "describe", ["x0", "x1", "y"], "qcut(x0, 2)"), SIZES),
    "`accuracy`": (after(FORMULA, "accuracy", "y ~ x0 + x3", 0), SIZES),
    "`survival`": (after(FORMULA, "survival", "Surv(t, y) ~ qcut(x0, 4)"), SIZES),
    "`incidence`": (after(FORMULA, "incidence", "Surv(t, event) ~ I(x0 > 0)"), SIZES),
    "`marginal`, logistic": (after(FORMULA, "marginal", "x0"), SIZES),
    "`marginal`, Cox with competing events": (after(COX, "marginal", "x0"), SIZES),
    "a plan of 200 estimates": (plan, [8000]),
}


def measured(name, rows, rounds):
    """A small cohort goes first, to load the code. A large one has one round."""
    case, times = CELLS[name][0], []
    if case is not plan:
        quietly(case(cohort_of(3000)))
    call = case(cohort_of(rows))
    while len(times) < rounds and sum(times) < 2:
        start = time.perf_counter()
        quietly(call)
        times.append(time.perf_counter() - start)
    return np.median(times), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def main():
    given = arguments(__doc__, runs=5, cells=[])
    table = Table(given, "estimate-speed", "what", "rows", "seconds", "GB at the peak", keys=2)
    for name, (_, sizes) in chosen(given, CELLS).items():
        for rows in sizes:
            with multiprocessing.get_context("spawn").Pool(1) as fresh:
                seconds, peak = fresh.apply(measured, (name, rows, given.runs))
            table.row(name, f"{rows:,}", f"{seconds:.2f}", f"{peak:.2f}")


if __name__ == "__main__":
    main()
