"""A sample that exists: a real case-cohort study, top-ups, and coverage."""

import io
import subprocess
from pathlib import Path

from common import Table, arguments, many, root_mean_square

# isort: split
import numpy as np
import pandas as pd
from cohorts import (
    afresh,
    chosen,
    coverage,
    estimate,
    everyone,
    half_widths,
    intervals,
    listed,
    run_parts,
)
from estimates import PROBLEMS, error_of
from problems import r_frame

import astats

WILMS, FORMULA = astats.datasets.load_wilms(), "rel ~ histol + age + stage"
OPTIONS = {"costly": "histol", "proxy": "instit"}


def real(given):
    script = Path(__file__).with_name("case_cohort.R")
    printed = subprocess.run(["Rscript", script], capture_output=True, text=True, check=True).stdout
    figures = pd.read_csv(io.StringIO(printed), index_col=0)
    table = Table(given, "case-cohort", "coefficient (standard error)", *figures.columns)
    for term, cells in figures.iterrows():
        table.row(term, *cells)


def topped_up(formula, cohort, sample, more, rng, **options):
    """The rows ``sample`` have their labels. The others are bought from the cohort."""
    label = cohort[options["costly"]]
    known = cohort.assign(**{label.name: label.where(sample)})
    oracle = {"oracle": lambda rows: label[rows.index].to_numpy(), "batch_size": max(more // 2, 1)}
    return estimate(formula, known, budget=more, rng=rng, **oracle, **options)


def case_control(cohort):
    return np.where(cohort["rel"] == 1, 0.2, 0.03)


def one_top_up(seed):
    rng, p = np.random.default_rng(seed), case_control(WILMS)
    u, grown = rng.random(len(p)), p * (1 + 100 / p.sum())
    designs = (p, 0), (grown, 0), (p, 100)
    fits = [
        topped_up(FORMULA, WILMS.assign(p=own), u < own, more, rng, probability="p", **OPTIONS)
        for own, more in designs
    ]
    return [fit.params["histol"] for fit in fits]


def top_up(given):
    table = Table(
        given,
        "top-up",
        "Wilms, from a fifth of the relapses and 3% of the rest",
        "error of `histol`",
    )
    truth = everyone(FORMULA, WILMS, costly="histol").params["histol"]
    names = "about 218 labels, raked", "100 more, drawn as before", "100 more, topped up"
    for name, runs in zip(names, many(given, one_top_up), strict=True):
        table.row(name, root_mean_square(np.array(runs) - truth))


def against_more(seed, problem, cohort):
    """The old design has 200 labels: half of them events, if the outcome is known."""
    rng = np.random.default_rng(seed)
    outcome = problem.formula.partition("~")[0].strip(" )").split()[-1]
    p = np.full(len(cohort), 200 / len(cohort))
    if problem.costly not in outcome:
        p = 100 / cohort.groupby(outcome)[outcome].transform("size").to_numpy()
    options = {"costly": problem.costly, "auxiliary": problem.auxiliary, "probability": "p"}
    if cohort[problem.costly].nunique() > 2:
        options["label_type"] = "numeric"
    u = rng.random(len(p))
    fits = [
        topped_up(problem.formula, cohort.assign(p=own), u < own, more, rng, **options)
        for own, more in ((p, 100), (1.5 * p, 0))
    ]
    return [fit.params[fit.focus] for fit in fits]


def problems(given):
    table = Table(
        given, "top-up-errors", "200 old labels, and 100 more", "topped up", "drawn as before"
    )
    for name, problem in chosen(given, PROBLEMS).items():
        runs = many(given, against_more, problem, r_frame(*problem.data))
        table.row(name, *(error_of(problem, own)[1] for own in runs))


def independent(cohort, rng):
    p = case_control(cohort)
    return p, rng.random(len(p)) < p, {"probability": "p"}


def fixed_numbers(cohort, rng):
    places = (
        cohort.sample(frac=1, random_state=rng).groupby(["rel", "instit"]).cumcount().sort_index()
    )
    return 0, places < np.where(cohort["instit"] == 1, 70, 35), {"sampling_strata": "rel + instit"}


def badly_chosen(cohort, rng):
    """Mostly the youngest, and no more events than others."""
    p = np.where(cohort["age"] < cohort["age"].median(), 0.1, 0.025)
    return p, rng.random(len(p)) < p, {"probability": "p"}


def failed(cohort, rng):
    p = 1.3 * case_control(cohort)
    return p, (rng.random(len(p)) < p) & (rng.random(len(p)) > 0.25), {"probability": "p"}


def group_left_out(cohort, rng):
    p = np.where(cohort["stage"] == 4, 0, case_control(cohort))
    return p, rng.random(len(p)) < p, {"probability": "p"}


CELLS = {
    "independent draws": (independent, (0, 100)),
    "fixed numbers by stratum": (fixed_numbers, (0, 100)),
    "badly chosen": (badly_chosen, (0, 100)),
    "a quarter of the assays failed": (failed, (0, 100)),
    "stage 4 left out": (group_left_out, (100,)),
}
# A coverage that just missed its target has so many times the runs.
LONGER = {("fixed numbers by stratum", 0): 3, ("badly chosen", 0): 3}


def covered(seed, design, more):
    rng = np.random.default_rng(seed)
    cohort = afresh(WILMS, rng)
    p, sample, options = design(cohort, rng)
    return (
        intervals(topped_up(FORMULA, cohort.assign(p=p), sample, more, rng, **options, **OPTIONS)),
    )


def covering(given):
    heads = "coverage, by coefficient", "median half-widths", "runs with `histol`"
    table = Table(given, "top-up-coverage", "old design", "new labels", *heads, keys=2)
    truth = everyone(FORMULA, WILMS, costly="histol").params
    for name, (design, budgets) in chosen(given, CELLS).items():
        for more in budgets:
            count = LONGER.get((name, more), 1) * given.runs
            (runs,) = np.array(many(given, covered, design, more, runs=count))
            table.row(
                name,
                more,
                coverage(runs, truth),
                half_widths(runs),
                listed(np.isfinite(runs[:, 1, 0]).mean(), ".3f"),
            )


if __name__ == "__main__":
    PARTS = {"real": real, "top-up": top_up, "problems": problems, "coverage": covering}
    run_parts(arguments(__doc__, runs=500, parts=list(PARTS), cells=[]), PARTS)
