"""The staged test: its power on one to four plates, its Type I error, and its stop for futility."""

import io
import tempfile
import warnings
from contextlib import redirect_stderr
from functools import partial

from common import Table, arguments, many, share_and_error

# isort: split
import numpy as np
import pandas as pd
from problems import POOL, PROBLEMS, bump, correlation, real, shift, sloped, spread, stratified
from scipy.special import expit

import astats

STAGED = {"spending": "obrien-fleming", "effect": "any"}


def logistic(rng, slope, features=2, intercept=0.0, yes_no=False):
    x = rng.normal(size=(POOL, features))
    if yes_no:
        x = (x > 0.5).astype(float)
    return x, rng.random(POOL) < expit(intercept + slope * x[:, 0])


def matched_pairs(rng, slope):
    """One case in each pair."""
    x = rng.normal(size=(POOL, 2))
    first = rng.random(POOL // 2) < expit(slope * (x[::2, 0] - x[1::2, 0]))
    return x, np.column_stack([first, ~first]).ravel(), np.arange(POOL) // 2


def correlated(rng):
    x = 0.7 * rng.normal(size=(POOL, 1)) + 0.7 * rng.normal(size=(POOL, 8))
    return np.exp(x), rng.random(POOL) < expit(0.45 * x[:, 3] - 1)


def contrast(rng):
    x = (rng.random((POOL, 4)) < 0.4).astype(float)
    return x, rng.random(POOL) < expit(x[:, 0] - x[:, 1] - 0.5)


SHIFT, SPARSE, DENSE = (PROBLEMS[name][0] for name in ("shift .2, P(Z=0) 0.5", "sparse", "dense"))
# name: (draw, plates, wells)
POWER = {
    "shift .2; 1 x 48": (SHIFT, 1, 48),
    "shift .2; 1 x 96": (SHIFT, 1, 96),
    "shift .2; 4 x 16": (SHIFT, 4, 16),
    "1 feature of 20; 1 x 96": (SPARSE, 1, 96),
    "1 feature of 20; 4 x 24": (SPARSE, 4, 24),
    "dense; 2 x 96": (DENSE, 2, 96),
    "a change in spread; 2 x 96": (spread, 2, 96),
    "Wilms; 1 x 24": (PROBLEMS["Wilms"][0], 1, 24),
    "a rate of 3%; 2 x 96": (partial(logistic, slope=0.7, intercept=-3.7), 2, 96),
    "matched pairs; 2 x 24": (partial(matched_pairs, slope=0.4), 2, 24),
    "1 of 3 yes/no features; 2 x 48": (
        partial(logistic, slope=1.2, features=3, yes_no=True),
        2,
        48,
    ),
    "1 feature of 50; 1 x 100": (partial(shift, delta=0.4, features=50), 1, 100),
    "a numeric label; 2 x 24": (partial(sloped, slope=0.2, features=2), 2, 24),
}
# The choice of rows is tuned on these alone.
TUNING = {
    "5 features": (partial(logistic, slope=0.45, features=5), 1, 64),
    "10 features": (partial(logistic, slope=0.5, features=10, intercept=-1), 3, 24),
    "correlated": (correlated, 2, 24),
    "contrast": (contrast, 2, 32),
    "rare": (partial(logistic, slope=0.7, features=3, intercept=-3), 3, 32),
    "bump": (bump, 2, 96),
    "correlation": (correlation, 2, 32),
    "8 strata": (stratified, 2, 32),
    "relapse": (real("survival::nwtco", "rel ~ age + stage + study"), 2, 32),
    "light chains": (PROBLEMS["light chains"][0], 1, 24),
    "recurrence": (real("survival::rotterdam", "recur ~ age + grade + pgr + er + meno"), 2, 48),
}


def plan(given, problem, methods, **options):
    draw, plates, wells = problem
    options |= {"batch_size": wells, "n_sim": given.runs, "n_jobs": given.jobs, "rng": given.seed}
    return astats.simulate_power(draw, plates * wells, methods=methods, **options).table


def power(given):
    heads = "staged test", "its mean labels", "anytime-valid", "most extreme rows", "random sample"
    table = Table(given, "staged-power", "problem; plates x wells", *heads)
    for name in filter(given.problems.__contains__, POWER):
        methods = ["staged", "adaptive", "fixed_extremes", "fixed_random"]
        found = plan(given, POWER[name], methods)
        staged, *others = (f"{share:.2f}" for share in found["power"])
        table.row(name, staged, f"{found['mean_labels'][0]:.0f}", *others)


def tuning(given):
    shares = [plan(given, problem, "staged")["power"].item() for problem in TUNING.values()]
    print(*(f"{share:.3f}" for share in shares), f"mean {np.mean(shares):.3f}")


def futility(given):
    heads = "power", "power with futility", "share of the budget used under the null"
    table = Table(given, "futility", "design", *heads)
    problems = {
        "staged": (partial(logistic, slope=0.36), partial(logistic, slope=0)),
        "planned": (
            partial(logistic, slope=0.32, features=1),
            partial(logistic, slope=0, features=1),
        ),
    }
    for method, (effect, null) in problems.items():
        options = {"spending": "obrien-fleming", "looks": [24, 48, 72, 96]}
        free = plan(given, (effect, 4, 24), method, **options)["power"].item()
        bound = plan(given, (effect, 4, 24), method, **options, futility=0.1)["power"].item()
        used = plan(given, (null, 4, 24), method, **options, futility=0.1)["mean_labels"].item()
        table.row(method, f"{free:.3f}", f"{bound:.3f}", f"{used / 96:.2f}")


def noise(rng, rate=0.4):
    return rng.normal(size=(600, 3)), (rng.random(600) < rate).astype(float)


def fit(rng, x, labels, **options):
    options = {"budget": 64, "rng": rng, **STAGED, **options}
    return astats.SequentialTwoSampleTest(x, **options).fit(labels)


def rare(rng):
    return fit(rng, *noise(rng, 0.03), budget=96)


def by_stratum(rng):
    x, strata = noise(rng)[0], rng.integers(6, size=600)
    return fit(rng, x + strata[:, None], rng.random(600) < expit(strata - 3), strata=strata)


def pairs(rng):
    x, labels, strata = matched_pairs(rng, 0)
    return fit(rng, x[:600], labels[:600], strata=strata[:600])


def failing(rng):
    x, labels = noise(rng)
    labels[rng.random(600) < expit(2 * x[:, 0] - 1)] = np.nan
    return fit(rng, x, lambda rows: labels[rows.index])


def tied(rng):
    x, labels = noise(rng)
    return fit(rng, (x[:, :2] > 0.5).astype(float), labels)


def small_plates(rng):
    """Each plate of 8 has a rate of its own, and its wells differ too."""

    def oracle(rows):
        return rng.random(len(rows)) < expit(2 * rng.normal() + np.linspace(-1, 1, len(rows)))

    return fit(rng, noise(rng)[0], oracle, batch_size=8, looks=2)


def censored(rng):
    values = np.exp(rng.normal(size=600))
    answers = np.where(values < 0.7, "<0.7", values.astype(str))
    return fit(rng, noise(rng)[0], lambda rows: answers[rows.index], label_type="numeric")


def study(rng, recruit=False, extend=False):
    x, labels = noise(rng)
    pool, first = pd.DataFrame(x).add_prefix("x"), 100 if recruit else 600
    with tempfile.TemporaryDirectory() as folder, redirect_stderr(io.StringIO()):
        options = {"budget": 48, "looks": 2, "rng": rng, **STAGED}
        made = astats.Study.create(f"{folder}/s", "y ~ .", pool[:first], **options)
        made.tell({row: labels[row] for row in made.ask().index})
        result = made.result()
        if recruit and not result.reject:
            made.add(pool[first:])
        if extend and result.statistic > 0.5 and not result.reject:
            made.extend(120)
        while len(rows := made.ask().index):
            made.tell({row: labels[row] for row in rows})
        return made.result()


NULLS = {
    "a rate of 3%": rare,
    "strata with different rates": by_stratum,
    "matched pairs": pairs,
    "failures that depend on the features": failing,
    "tied rows": tied,
    "stages on plates of 8 that differ": small_plates,
    "a number with a limit": censored,
    "recruits": partial(study, recruit=True),
    "an extension only after a promising look": partial(study, extend=True),
}


def rejects(seed, name):
    with warnings.catch_warnings(action="ignore"):
        return (NULLS[name](np.random.default_rng([*seed, list(NULLS).index(name)])).reject,)


def errors(given):
    table = Table(given, "staged-errors", "null", "Type I error")
    for name in filter(given.nulls.__contains__, NULLS):
        table.row(name, share_and_error(*many(given, rejects, name, runs=2 * given.runs)))


def main():
    parts = {"power": power, "errors": errors, "futility": futility, "tuning": tuning}
    lists = {"parts": list(parts)[:-1], "problems": list(POWER), "nulls": list(NULLS)}
    given = arguments(__doc__, runs=1000, **lists)
    for name in given.parts:
        parts[name](given)


if __name__ == "__main__":
    main()
