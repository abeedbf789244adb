"""Mean labels (and power) on each problem, and the size that the usual designs need."""

from functools import partial

from common import Table, arguments, mean_and_error, needed

# isort: split
import numpy as np
from problems import NUMERIC, PLATES, PROBLEMS

import astats


def simulate(given, draw, budget, method, runs, **options):
    largest = min(budget, len(draw(np.random.default_rng(0))[1]))
    options |= {"methods": [method], "n_sim": runs, "n_jobs": given.jobs, "rng": given.seed}
    return astats.simulate_power(draw, largest, **options)


def labels(plan):
    times = plan.stopping_times.iloc[:, 0]
    spent = times.clip(upper=plan.table["budget"][0])
    return f"{mean_and_error(spent)} ({np.isfinite(times).mean():.2f})"


def methods(given):
    heads = "mean labels", "budget for 80% power", "random sample", "two tails"
    table = Table(given, "dependence", "problem", *heads)
    for name in filter(given.problems.__contains__, PROBLEMS):
        draw, budget = PROBLEMS[name]
        plan, tails = simulate(given, draw, budget, "adaptive", given.runs), ""
        random = simulate(given, draw, budget, "fixed_random", given.runs // 4)
        if name.startswith(("shift", "sparse")):
            first = partial(first_column, draw=draw)
            tails = needed(
                simulate(given, first, 100, "fixed_tails", given.runs // 2), "fixed_tails"
            )
        table.row(
            name, labels(plan), needed(plan, "adaptive"), needed(random, "fixed_random"), tails
        )


def first_column(rng, draw):
    x, y = draw(rng)
    return x[:, :1], y


def papers(given):
    table = Table(given, "papers-methods", "problem", "bimodal", "passive")
    for name in filter(given.problems.__contains__, PROBLEMS):
        if not name.startswith("shift"):
            plans = (simulate(given, *PROBLEMS[name], m, 40) for m in ("bimodal", "passive"))
            table.row(name, *map(labels, plans))


def plates(given):
    table = Table(given, "plates", "problem", "plates of 24", "plates of 96")
    for name in filter(given.problems.__contains__, PLATES):
        plans = (
            simulate(given, PLATES[name], 960, "adaptive", given.runs, batch_size=n)
            for n in (24, 96)
        )
        table.row(name, *map(labels, plans))


def at_median(rng, draw):
    x, y = draw(rng)
    return x, y > np.median(y)


def numeric(given):
    table = Table(given, "numeric", "problem", "as it is", "cut at the median")
    for name in filter(given.problems.__contains__, NUMERIC):
        draw, label_type = NUMERIC[name]
        whole = simulate(given, draw, 600, "adaptive", given.runs, label_type=label_type)
        cut = simulate(given, partial(at_median, draw=draw), 600, "adaptive", given.runs)
        table.row(name, labels(whole), labels(cut))


def main():
    parts = {"methods": methods, "papers": papers, "plates": plates, "numeric": numeric}
    given = arguments(
        __doc__, runs=1000, problems=[*PROBLEMS, *PLATES, *NUMERIC], parts=list(parts)
    )
    for name in given.parts:
        parts[name](given)


if __name__ == "__main__":
    main()
