"""Estimates: their error on real cohorts beside the usual designs, and their coverage."""

import io
import subprocess
import tempfile
import warnings
from contextlib import redirect_stderr
from functools import cache
from pathlib import Path
from typing import NamedTuple

from common import Table, arguments, many

# isort: split
import numpy as np
from problems import r_frame

import astats

BUDGET = 200
FLCHAIN = "survival::flchain", "death kappa lambda age sex"
NWTCO = "survival::nwtco", "rel edrel histol instit stage age"
ROTTERDAM = "survival::rotterdam", "death dtime recur nodes pgr er age meno grade"
CREDIT = "modeldata::credit_data", "Status Income Age Seniority Amount Expenses"
MGUS = "survival::mgus2", "death futime hgb creat age sex"


class Problem(NamedTuple):
    data: tuple
    formula: str
    costly: str
    auxiliary: str | None = None

    def fit(self, frame, **options):
        options = {"costly": self.costly, "auxiliary": self.auxiliary, **options}
        if frame[self.costly].nunique() > 2:
            options.setdefault("label_type", "numeric")
        return astats.ast_estimate(self.formula, frame, **options)


PROBLEMS = {
    "flchain, costly death": Problem(FLCHAIN, "death ~ kappa + age + sex", "death"),
    "nwtco, costly relapse": Problem(NWTCO, "rel ~ age + stage", "rel"),
    "nwtco, costly histology": Problem(NWTCO, "rel ~ histol + stage + age", "histol", "instit"),
    "flchain, costly log kappa": Problem(
        FLCHAIN, "death ~ log(kappa) + age + sex", "kappa", "log(lambda)"
    ),
    "nafld1, costly BMI": Problem(
        ("survival::nafld1", "status bmi age male"), "status ~ bmi + age + male", "bmi"
    ),
    "nwtco, Cox": Problem(NWTCO, "Surv(edrel, rel) ~ histol + stage + age", "histol", "instit"),
    "flchain, linear": Problem(FLCHAIN, "log(kappa) ~ age + sex", "kappa"),
    "nwtco, prevalence": Problem(NWTCO, "histol ~ 1", "histol", "instit + stage + rel"),
}
# The steering is tuned on these alone.
TUNING = {
    "rotterdam, death": Problem(ROTTERDAM, "death ~ nodes + age + meno", "death"),
    "credit, status": Problem(CREDIT, "Status ~ Seniority + Age + Amount", "Status"),
    "rotterdam, pgr": Problem(ROTTERDAM, "recur ~ sqrt(pgr) + nodes + age", "pgr", "sqrt(er)"),
    "rotterdam, grade": Problem(ROTTERDAM, "recur ~ grade + nodes + age", "grade", "sqrt(pgr)"),
    "credit, income": Problem(
        CREDIT, "Status ~ log(Income) + Age + Seniority", "Income", "Expenses"
    ),
    "mgus2, Cox": Problem(MGUS, "Surv(futime, death) ~ hgb + age + sex", "hgb", "log(creat)"),
    "mgus2, linear": Problem(MGUS, "hgb ~ age + sex", "hgb"),
    "credit, mean": Problem(CREDIT, "Income ~ 1", "Income", "Expenses + Amount + Status"),
}


@cache
def everyone(problem):
    """The whole cohort's fit, which the tests show to equal glm's, lm's and coxph's."""
    frame = r_frame(*problem.data)
    return problem.fit(frame, budget=len(frame), batch_size=len(frame), rng=0)


def on_its_scale(problem, coefficient):
    """Per SD of the cohort, or per level; a prevalence as a proportion."""
    whole = everyone(problem)
    effects = whole.effects().set_index("term")
    if "prevalence" in effects:
        return 1 / (1 + np.exp(-np.asarray(coefficient)))
    effect = effects.loc[whole.focus].iloc[1]
    effect = np.log(effect) if "ratio" in effects.columns[1] else effect
    return np.asarray(coefficient) * effect / whole.params[whole.focus]


def error_of(problem, coefficients):
    """The root mean square, with its Monte Carlo error; runs with no estimate are counted apart."""
    whole = everyone(problem)
    errors = on_its_scale(problem, coefficients) - on_its_scale(problem, whole.params[whole.focus])
    squares = errors[~np.isnan(errors)] ** 2
    root = np.sqrt(squares.mean())
    digits, none = max(2 - int(np.floor(np.log10(root))), 0), len(errors) - len(squares)
    text = f"{root:.{digits}f} ± {squares.std() / np.sqrt(len(squares)) / 2 / root:.{digits}f}"
    return root, text + f" ({none} with none)" * bool(none)


def ours_and_random(seed, problem, frame, with_random):
    rng = np.random.default_rng(seed)
    fit, random = problem.fit(frame, budget=BUDGET, rng=rng), np.nan
    if with_random:
        try:
            sample = frame.sample(BUDGET, random_state=rng)
            random = problem.fit(sample, budget=BUDGET, batch_size=BUDGET, rng=0).params[fit.focus]
        except astats.InputError:  # A term separates the events in this sample.
            pass
    return fit.params[fit.focus], random


def balanced(given, problem):
    """By survey, in R."""
    with tempfile.TemporaryDirectory() as folder:
        r_frame(*problem.data).to_csv(path := f"{folder}/cohort.csv", index=False)
        script = Path(__file__).with_name("balanced.R")
        texts = path, *problem[1:3], problem.auxiliary or "", BUDGET, given.runs, given.seed
        done = subprocess.run(
            ["Rscript", script, *map(str, texts)], capture_output=True, text=True, check=True
        )
    return np.array(done.stdout.replace("NA", "nan").split(), float)


def errors(given):
    heads = "astats", "random sample", "balanced and raked", "random sample as precise"
    table = Table(given, "estimate-errors", "problem", *heads)
    for name in filter(given.problems.__contains__, PROBLEMS):
        problem = PROBLEMS[name]
        runs = many(given, ours_and_random, problem, r_frame(*problem.data), True)
        (ours, text), (random, random_text) = (error_of(problem, values) for values in runs)
        exposure = problem.costly not in problem.formula.partition("~")[0]
        peer = error_of(problem, balanced(given, problem))[1] if exposure and given.peers else ""
        # A sample of n from N has a variance in proportion to 1 / n - 1 / N.
        rows = len(r_frame(*problem.data))
        worth = 1 / ((ours / random) ** 2 * (1 / BUDGET - 1 / rows) + 1 / rows)
        table.row(name, text, random_text, peer, int(round(worth, -1)))


def tuning(given):
    roots = [
        error_of(problem, many(given, ours_and_random, problem, r_frame(*problem.data), False)[0])[
            0
        ]
        for problem in TUNING.values()
    ]
    print(*(f"{root:.4g}" for root in roots), f"geometric mean {np.exp(np.log(roots).mean()):.4f}")


def plain(problem, cohort, rng, **options):
    return problem.fit(cohort, rng=rng, **{"budget": BUDGET, **options})


def useless(problem, cohort, rng, **options):
    noise = {f"u{j}": rng.normal(size=len(cohort)) for j in range(8)}
    return plain(problem, cohort.assign(**noise), rng, auxiliary=" + ".join(noise), **options)


def misleading(problem, cohort, rng):
    """It equals the label in nine rows of ten, and is its opposite in the oldest tenth."""
    label = cohort[problem.costly]
    proxy = label.where(
        cohort["age"] < cohort["age"].quantile(0.9), label.min() + label.max() - label
    )
    return plain(problem, cohort.assign(proxy=proxy), rng, auxiliary="proxy")


def bought(problem, cohort, rng, known=False, failing=0.0):
    """With an oracle. The labels known beforehand are of 40 events with a high value."""
    label = cohort[problem.costly]
    answers = label.mask(rng.random(len(label)) < failing)
    chosen = cohort.query("rel == 1 and histol == 2").index[:40] if known else []
    pool = cohort.assign(**{problem.costly: label[chosen]})
    levels = {"levels": sorted(set(label))} if label.nunique() == 2 else {"label_type": "numeric"}
    return plain(problem, pool, rng, oracle=lambda rows: answers[rows.index].to_numpy(), **levels)


def recruited(problem, cohort, rng, after):
    """A third of the cohort joins after so many labels."""
    pool, first = cohort.drop(columns=problem.costly), 2 * len(cohort) // 3
    options = {
        "costly": problem.costly,
        "auxiliary": problem.auxiliary,
        "levels": [1, 2],
        "rng": rng,
    }
    with tempfile.TemporaryDirectory() as folder, redirect_stderr(io.StringIO()):
        study = astats.Study.create(
            f"{folder}/s", problem.formula, pool[:first], budget=BUDGET, **options
        )
        for spent in range(0, BUDGET, 25):
            if spent == after:
                study.add(pool[first:])
            study.tell(cohort[problem.costly][study.ask().index])
        return study.result()


def null(problem, cohort, rng):
    shuffled = cohort.assign(**{problem.costly: rng.permutation(cohort[problem.costly])})
    return useless(problem, shuffled, rng)


ALL = PROBLEMS | TUNING
HISTOLOGY, KAPPA = "nwtco, costly histology", "flchain, costly log kappa"
CELLS = {
    **{f"{name}: 200": (name, plain, {}) for name in [*PROBLEMS, "credit, mean"]},
    **{f"{name}: 60": (name, plain, {"budget": 60}) for name in [*PROBLEMS, "credit, mean"]},
    "half of a pool of 300": (KAPPA, plain, {"budget": 150}),
    "plates of 2, budget 100": (HISTOLOGY, plain, {"batch_size": 2, "budget": 100}),
    "plates of 96": (HISTOLOGY, plain, {"batch_size": 96}),
    "eight useless auxiliaries, a prevalence": ("nwtco, prevalence", useless, {}),
    "eight useless auxiliaries, an exposure": (HISTOLOGY, useless, {}),
    "a misleading auxiliary": (HISTOLOGY, misleading, {}),
    "a quarter of the labels fail": (HISTOLOGY, bought, {"failing": 0.25}),
    "labels known beforehand, badly chosen": (HISTOLOGY, bought, {"known": True}),
    "recruits after 100 labels": (HISTOLOGY, recruited, {"after": 100}),
    "recruits after 175 labels": (HISTOLOGY, recruited, {"after": 175}),
    "a stop at width 2, an odds ratio": (
        KAPPA,
        plain,
        {"width": 2, "budget": 400, "batch_size": 25},
    ),
    "a stop at width 30, a skewed mean": (
        "credit, mean",
        plain,
        {"width": 30, "budget": 400, "batch_size": 25},
    ),
    "a true null, with useless auxiliaries": ("nafld1, costly BMI", null, {}),
}
# A coverage that just missed its target has so many times the runs.
LONGER = {
    "nwtco, Cox: 200": 3,
    "plates of 96": 3,
    "eight useless auxiliaries, an exposure": 3,
    "a stop at width 2, an odds ratio": 3,
}


def covered(seed, cell, population, truth):
    """The real cohort is the population, and each run's cohort is drawn from it afresh."""
    name, how, options = CELLS[cell]
    rng = np.random.default_rng(seed)
    cohort = population.sample(300 if "300" in cell else 3000, replace=True, random_state=rng)
    with warnings.catch_warnings(action="ignore"):
        low, high = (
            how(ALL[name], cohort.reset_index(drop=True), rng, **options).conf_int().to_numpy().T
        )
    return (np.where(np.isnan(low), np.nan, (low < truth) & (truth < high)),)


def coverage(given):
    table = Table(given, "estimate-coverage", "cell", "each coefficient", "runs with an estimate")
    for cell in filter(given.cells.__contains__, CELLS):
        problem = ALL[CELLS[cell][0]]
        population = r_frame(*problem.data)
        truth = everyone(problem).params
        if CELLS[cell][1] is null:
            without = problem._replace(
                formula=problem.formula.replace(f"{problem.costly} + ", ""), costly="status"
            )
            fitted = everyone(without)
            truth = fitted.params.reindex(truth.index, fill_value=0)
        count = LONGER.get(cell, 1) * given.runs
        (runs,) = np.array(many(given, covered, cell, population, truth.to_numpy(), runs=count))
        shares = ", ".join(f"{share:.3f}" for share in np.nanmean(runs, axis=0))
        table.row(cell, shares, f"{np.mean(~np.isnan(runs[:, 0])):.3f}")


def main():
    parts = {"errors": errors, "coverage": coverage, "tuning": tuning}
    lists = {"parts": ["errors", "coverage"], "problems": list(PROBLEMS), "cells": list(CELLS)}
    given = arguments(__doc__, runs=500, peers=1, **lists)
    for name in given.parts:
        parts[name](given)


if __name__ == "__main__":
    main()
