"""Mean labels (and power) on each problem, and the size that the usual designs need."""

from common import arguments, header, mean_and_error, needed, row

# isort: split
import numpy as np
from problems import PLATES, PROBLEMS

import astats


def simulate(given, draw, budget, method, runs, **options):
    largest = min(budget, len(draw(np.random.default_rng(0))[1]))
    options |= {"methods": [method], "n_sim": runs, "n_jobs": given.jobs, "rng": given.seed}
    return astats.simulate_power(draw, largest, **options)


def labels(plan):
    times = plan.stopping_times.iloc[:, 0]
    spent = times.clip(upper=plan.table["budget"][0])
    return f"{mean_and_error(spent)} ({np.isfinite(times).mean():.2f})"


def cell(given, name, method):
    draw, budget = PROBLEMS[name]

    def first_column(rng):
        x, y = draw(rng)
        return x[:, :1], y

    if method == "fixed_tails":
        if not name.startswith(("shift", "sparse")):
            return ""
        return needed(simulate(given, first_column, budget, method, given.runs), method)
    if method == "fixed_random":
        return needed(simulate(given, draw, budget, method, given.fixed_runs), method)
    runs = given.runs if method == "adaptive" else given.slow_runs
    return labels(simulate(given, draw, budget, method, runs))


def main():
    given = arguments(
        __doc__,
        runs=2000,
        slow_runs=40,
        fixed_runs=500,
        methods=["adaptive", "bimodal", "passive", "fixed_random", "fixed_tails"],
        problems=list(PROBLEMS),
        plates=list(PLATES),
        parts=["methods", "plates"],
    )
    if "methods" in given.parts:
        header("problem", *given.methods)
        for name in given.problems:
            row(name, *(cell(given, name, method) for method in given.methods))
    if "plates" in given.parts:
        header("problem", "plates of 24", "plates of 96")
        for name in given.plates:
            plans = (
                simulate(given, PLATES[name], 960, "adaptive", given.runs, batch_size=size)
                for size in (24, 96)
            )
            row(name, *map(labels, plans))


if __name__ == "__main__":
    main()
