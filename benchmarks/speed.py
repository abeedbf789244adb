"""Time and memory: a label, a large pool, a stored study, and a simulation."""

import itertools
import multiprocessing
import resource
import signal
import subprocess
import sys
import tempfile
import time

from common import Table, arguments

# isort: split
import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

import astats


def seconds(function, *args, **kwargs):
    start = time.perf_counter()
    function(*args, **kwargs)
    return time.perf_counter() - start


def null_frame(rows, features):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(rows, features))).add_prefix("x")
    return frame.assign(y=rng.integers(2, size=rows))


def whole_test(frame, budget, seed=0, formula="y ~ .", **options):
    return astats.ast_test(formula, frame, budget=budget, stop_on_reject=False, rng=seed, **options)


def plain_loop(x, y, budget):
    """Refit, score the pool, and take a row from one end."""
    rows = list(range(10))
    while len(rows) < budget + 10:
        probs = LogisticRegression().fit(x[rows], y[rows]).predict_proba(x)[:, len(rows) % 2]
        probs[rows] = -1
        rows.append(int(probs.argmax()))


def per_label(row, rounds):
    """Whole calls, set-up included. The rounds alternate, so that both meet the same load."""
    frame = null_frame(2000, 2)
    x, y = frame[["x0", "x1"]].to_numpy(), frame["y"].to_numpy()
    whole_test(frame, 10)
    for budget in (200, 500, 1000):
        times = [
            (seconds(whole_test, frame, budget, i), seconds(plain_loop, x, y, budget))
            for i in range(rounds)
        ]
        ours, plain = np.median(times, axis=0) / budget * 1e6
        row(
            f"a label, of {budget}",
            f"{ours:.0f} µs; plain loop {plain:.0f} µs, {plain / ours:.1f}x",
        )


def large_pool(rows, features, options):
    frame = null_frame(rows, features)
    whole_test(frame.head(1000), 10, **options)
    took = seconds(whole_test, frame, 200, **options)
    return took, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def in_a_fresh_process(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as fresh:
        return "{:.2f} s, {:.2f} GB at the peak".format(*fresh.apply(function, arguments))


def staged_test(rows):
    frame, options = null_frame(rows, 20), {"spending": "obrien-fleming"}
    whole_test(frame.head(1000), 32, **options)
    took = seconds(whole_test, frame, 96, **options)
    return took, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def stages(row):
    for rows in (2000, 1_000_000):
        what = f"{rows:,} rows, 20 features, the staged test, 96 labels"
        row(what, in_a_fresh_process(staged_test, rows))
    shift = astats.scenarios.GaussianShift(effect_size=0.4)
    took = simulation(shift, 96, method="staged")
    row("1000 studies of the staged test, four stages of 24", f"{took:.1f} s")


def curved_pool():
    frame = null_frame(100_000, 3)
    frame["x0"] += 3 * np.sin(2 * frame["x1"]) * np.cos(2 * frame["x2"])
    return seconds(whole_test, frame, 200, adjust="x1 + x2")


def stored_study():
    frame = null_frame(100_000, 20)
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/large.study"
        options = {"budget": 2000, "batch_size": 10, "stop_on_reject": False, "rng": 0}
        study = astats.Study.create(path, "y ~ .", frame.drop(columns="y"), **options)
        for _ in range(100):
            study.tell(frame.loc[study.ask().index, "y"])
        answers = frame.loc[study.ask().index, "y"]

        def visit():
            study = astats.Study.open(path)
            study.tell(answers)
            study.ask()

        return seconds(visit)


def simulation(scenario, budget, n_sim=1000, n_jobs=1, method="adaptive"):
    options = {"methods": [method], "n_sim": n_sim, "n_jobs": n_jobs, "rng": 0}
    return seconds(astats.simulate_power, scenario, budget, **options)


def simulations(row):
    shift, ratio = astats.scenarios.GaussianShift(effect_size=0.4), astats.scenarios.OddsRatio
    row("1000 studies of the default test, shift .2", f"{simulation(shift, 1000):.1f} s")
    row("the same on two workers", f"{simulation(shift, 1000, n_jobs=2):.1f} s")
    row("1000 studies of `OddsRatio(1.5)`, budget 200", f"{simulation(ratio(1.5), 200):.1f} s")
    adjusted = ratio(1.5, n_adjusters=2, r_squared=0.25)
    row("the same with two adjusters", f"{simulation(adjusted, 200):.1f} s")
    took = simulation(adjusted, 60, method="planned")
    row("the same with planned looks, budget 60", f"{took:.1f} s")


def interrupt(n_jobs):
    call = f"simulate_power(scenarios.OddsRatio(1), 2000, n_sim=10**6, n_jobs={n_jobs})"
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    command = [sys.executable, "-c", f"{script}; from astats import *; {call}"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        time.sleep(8)
        process.send_signal(signal.SIGINT)
        return seconds(process.wait)


def main():
    parts = ["label", "pool", "staged", "study", "simulation", "interrupt"]
    given = arguments(__doc__, runs=3, parts=parts)
    row = Table(given, "speed", "what", "measured").row
    if "label" in given.parts:
        per_label(row, given.runs)
    if "pool" in given.parts:
        kinds = {"20 features": (20, {}), "one term, two adjusters": (3, {"adjust": "x1 + x2"})}
        for (kind, how), rows in itertools.product(kinds.items(), (100_000, 1_000_000)):
            row(f"{rows:,} rows, {kind}, 200 labels", in_a_fresh_process(large_pool, rows, *how))
        row("100,000 rows, with a curve that splines miss", f"{curved_pool():.1f} s")
    if "staged" in given.parts:
        stages(row)
    if "study" in given.parts:
        row("open, tell and ask: 100,000 rows by 20, 1,000 labels", f"{stored_study():.2f} s")
    if "simulation" in given.parts:
        simulations(row)
    if "interrupt" in given.parts:
        row(
            "Ctrl-C in a simulation: one worker, two", f"{interrupt(1):.1f} s, {interrupt(2):.1f} s"
        )


if __name__ == "__main__":
    main()
