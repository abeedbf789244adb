"""Planned looks: the budget beside the other designs, the Type I error, and the coverage."""

import io
import tempfile
import warnings
from contextlib import redirect_stderr
from functools import partial

from common import Table, arguments, many, needed, share_and_error

# isort: split
import numpy as np
from odds_ratios import PROBLEMS
from problems import logistic
from scipy.special import expit
from validity import CURVED, curved

import astats

SPENDING = "obrien-fleming"
# The largest budget to simulate: for the anytime-valid test, and for planned looks.
BUDGETS = {
    "no adjusters": (100, 50),
    "age and sex": (250, 80),
    "five adjusters": (350, 90),
    "no effect, margin 1.5": (150, 60),
    "the same, adjusted": (300, 110),
    "yes/no, adjusted": (450, 250),
    "flchain": (60, 50),
    "mgus2": (350, 200),
}


def budgets(given):
    heads = "planned looks", "anytime-valid", "two tails", "random sample"
    table = Table(given, "budgets", "problem", *heads)
    for name in filter(given.problems.__contains__, BUDGETS):
        draw, options = PROBLEMS[name]
        options = {"n_jobs": given.jobs, "rng": given.seed, **options}
        decision = "within margin" if "margin" in options else "rejected"
        plans = [
            astats.simulate_power(
                draw, BUDGETS[name][1], methods="planned", n_sim=given.runs, **options
            )
        ]
        if given.others:
            others = ["adaptive", "fixed_tails", "fixed_random"]
            plans.append(
                astats.simulate_power(
                    draw, BUDGETS[name][0], methods=others, n_sim=given.runs // 4, **options
                )
            )
        table.row(
            name,
            *(needed(plan, method, decision) for plan in plans for method in plan.stopping_times),
        )


def adjusted(rng, budget, adjusters=2, beta=0.0, intercept=0.0, **options):
    x, y, _ = logistic(rng, beta, adjusters, intercept=intercept)
    adjust = x.to_numpy()[:, 1:] if adjusters else None
    return fit(x["x0"] / x["x0"].std(), y, rng, budget, adjust=adjust, **options)


def fit(x, labels, rng, budget, **options):
    options = {"budget": budget, "spending": SPENDING, "rng": rng, **options}
    return astats.SequentialTwoSampleTest(x, **options).fit(labels)


def rare(rng, budget):
    x, w = (rng.random(2000) < 0.015) * 1.0, rng.normal(size=2000)
    return fit(x, rng.random(2000) < expit(0.8 * w - 1), rng, budget, adjust=w)


def matched(rng, budget):
    labels = rng.permuted(np.tile([0, 1], (1000, 1)), axis=1).ravel()
    return fit(rng.normal(size=2000), labels, rng, budget, strata=np.arange(2000) // 2)


def by_position(rng, budget):
    def plate(rows):
        return rng.random(len(rows)) < np.linspace(0.1, 0.9, len(rows))

    return fit(rng.normal(size=2000), plate, rng, budget, batch_size=12)


def failing(rng, budget):
    """Half of the first 20 labels fail, and a tenth of the rest."""
    chances = iter([0.5] * 10 + [0.1] * budget)

    def assay(rows):
        return np.where(rng.random(2) < next(chances), np.nan, rng.integers(2, size=2))

    return fit(rng.normal(size=2000), assay, rng, budget)


def recruited(rng, budget):
    """A pool of 100 grows to 2000 after a third of the budget."""
    x, y, _ = logistic(rng, 0)
    options = {"budget": budget, "spending": SPENDING, "batch_size": 10, "rng": rng}
    with tempfile.TemporaryDirectory() as folder, redirect_stderr(io.StringIO()):
        study = astats.Study.create(f"{folder}/s", "y ~ x0", x[:100], **options)
        for spent in range(0, budget, 10):
            if not len(rows := study.ask().index):
                break
            study.tell(dict(zip(rows, y[rows], strict=True)))
            if spent == budget // 3 - 10 and not study.result().reject:
                study.add(x[100:])
        return study.result()


def doubled_spread(rng, budget, **options):
    x = np.arange(2000) < 15
    return fit(x * 1.0, rng.normal(size=2000) * (1 + x), rng, budget, **options)


def skewed(rng, budget):
    x, w = rng.normal(size=(2, 2000))
    return fit(x + w / 2, np.exp(rng.normal(size=2000)) + w, rng, budget, adjust=w)


NULLS = {
    **{
        f"{adjusters} adjusters, budget {budget}": partial(
            adjusted, budget=budget, adjusters=adjusters
        )
        for adjusters in (0, 2, 5)
        for budget in (30, 60, 200)
    },
    "2 adjusters, budget 60, Pocock": partial(adjusted, budget=60, spending="pocock"),
    "2 adjusters, budget 60, one side": partial(adjusted, budget=60, alternative="greater"),
    "a rate of .1, budget 100": partial(adjusted, budget=100, intercept=-2.5),
    "30 carriers, budget 60": partial(rare, budget=60),
    "matched pairs, budget 60": partial(matched, budget=60),
    "plates of 12 with a position effect": partial(by_position, budget=60),
    "early failures, budget 60": partial(failing, budget=60),
    "recruits, budget 60 (a quarter of the runs)": partial(recruited, budget=60),
    "a number, 15 carriers with twice the SD": partial(doubled_spread, budget=60),
    "the same, one side": partial(doubled_spread, budget=60, alternative="greater"),
    "a skewed number, adjusted": partial(skewed, budget=60),
}


def rejects(seed, null):
    with warnings.catch_warnings(action="ignore"):
        return (null(np.random.default_rng(seed)).reject,)


def errors(given):
    table = Table(given, "planned-errors", "null", "Type I error")
    for name in filter(given.nulls.__contains__, NULLS):
        runs = given.runs // 2 if "quarter" in name else 2 * given.runs  # Studies are slower.
        table.row(name, share_and_error(*many(given, rejects, NULLS[name], runs=runs)))


def curved_null(rng, name, budget):
    x, labels, adjusters = curved(rng, name)
    return fit(x, labels, rng, budget, adjust=adjusters)


def shapes(given):
    table = Table(given, "planned-curves", "shape", "budget 60", "budget 200")
    for name in filter(given.nulls.__contains__, CURVED):
        nulls = (partial(curved_null, name=name, budget=budget) for budget in (60, 200))
        table.row(
            name, *(share_and_error(*many(given, rejects, n, runs=given.runs // 2)) for n in nulls)
        )


def covers(seed, beta, adjusters):
    low, high = adjusted(np.random.default_rng(seed), 60, adjusters, beta).conf_int().iloc[0]
    return (low < beta < high,)


def coverage(given):
    betas = 0.4, 0.8
    table = Table(given, "planned-coverage", "adjusters", *(f"covers {beta}" for beta in betas))
    for adjusters in (0, 2, 5):
        found = (many(given, covers, beta, adjusters, runs=given.runs // 2) for beta in betas)
        table.row(adjusters, *(share_and_error(*values) for values in found))


def main():
    parts = {"budgets": budgets, "errors": errors, "shapes": shapes, "coverage": coverage}
    lists = {"parts": list(parts), "problems": list(BUDGETS), "nulls": [*NULLS, *CURVED]}
    given = arguments(__doc__, runs=2000, others=1, **lists)
    for name in given.parts:
        parts[name](given)


if __name__ == "__main__":
    main()
