"""Standardised risks and cumulative incidence: coverage, and the error beside the first
weights'."""

from functools import cache
from unittest.mock import patch

from common import Table, arguments, many

# isort: split
import numpy as np
from cohorts import (
    afresh,
    chosen,
    coverage,
    estimate,
    everyone,
    half_widths,
    listed,
    of_table,
    quietly,
)
from problems import r_frame

import astats
from astats._twophase.raking import RakedSample


@cache
def rotterdam():
    return r_frame("survival::rotterdam", "death dtime chemo nodes age")


@cache
def mgus():
    frame = r_frame("survival::mgus2", "ptime pstat futime death mspike age sex")
    progressed = frame["pstat"] == 1
    return frame.assign(
        time=frame["ptime"].where(progressed, frame["futime"]),
        event=np.where(progressed, 1, 2 * frame["death"]),
    )


def standardised(fit, cohort, *given):
    """Two risks, their difference and their ratio."""
    found = quietly(fit.marginal, given[0], cohort, *given[1:])
    return np.vstack([of_table(found.table), of_table(found.contrasts)])


def incidence(fit, cohort):
    """Of progression and of death, with a low spike and with a high one."""
    return of_table(
        quietly(fit.incidence, "Surv(time, event) ~ I(mspike > 1.5)", cohort, [120]).table,
        "incidence",
    )


wilms = cache(astats.datasets.load_wilms)
TERMS, PROGRESSION = " ~ chemo + log1p(nodes) + age", "Surv(time, event == 1) ~ mspike + age + sex"
PROBLEMS = {
    "rotterdam, logistic": (
        rotterdam,
        "death" + TERMS,
        {"costly": "nodes"},
        standardised,
        ["chemo"],
    ),
    "rotterdam, Cox, five years": (
        rotterdam,
        "Surv(dtime, death)" + TERMS,
        {"costly": "nodes"},
        standardised,
        ["chemo", None, [1826]],
    ),
    "Wilms, by histology": (
        wilms,
        "rel ~ histol + age + stage",
        {"costly": "histol", "proxy": "instit"},
        standardised,
        ["histol"],
    ),
    "mgus2, progression in ten years": (
        mgus,
        PROGRESSION,
        {"costly": "mspike"},
        standardised,
        ["mspike", [0.5, 2], [120]],
    ),
    "mgus2, `incidence`": (mgus, PROGRESSION, {"costly": "mspike"}, incidence, []),
}
# A coverage that just missed its target has so many times the runs.
LONGER = {("Wilms, by histology", 400): 3, ("mgus2, progression in ten years", 400): 2}


def first_weights(fit):
    """In place of raking anew."""
    weights = fit._words.found.raked.weights
    return patch(
        "astats._twophase.estimands.estimand.raked_to",
        lambda sample, *_: RakedSample(sample, weights),
    )


def one_run(seed, name, labels):
    rng = np.random.default_rng([*seed, labels])
    population, formula, options, table_of, given = PROBLEMS[name]
    cohort = afresh(population(), rng)
    fit = estimate(formula, cohort, budget=labels, batch_size=labels // 2, rng=rng, **options)
    with first_weights(fit):
        unraked = table_of(fit, cohort, *given)
    return table_of(fit, cohort, *given), unraked


def risks(given):
    heads = "coverage", "median half-widths", "error over that with the first weights"
    table = Table(given, "risk-coverage", "problem", "labels", *heads, keys=2)
    for name, (population, formula, options, table_of, more) in chosen(given, PROBLEMS).items():
        truth = table_of(everyone(formula, population(), **options), population(), *more)[:, 0]
        for labels in map(int, given.labels):
            runs = LONGER.get((name, labels), 1) * given.runs
            ours, unraked = np.array(many(given, one_run, name, labels, runs=runs))
            squares = [
                np.nanmean(np.square(own[..., 0] - truth), axis=0) for own in (ours, unraked)
            ]
            table.row(
                name,
                labels,
                coverage(ours, truth),
                half_widths(ours),
                listed(np.sqrt(squares[0] / squares[1]), ".2f"),
            )


if __name__ == "__main__":
    risks(arguments(__doc__, runs=500, cells=[], labels=[200, 400]))
