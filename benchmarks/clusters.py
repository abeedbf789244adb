"""Subjects and clusters: coverage with the option and without, the error of choosing, and how few
clusters are too few."""

from functools import cache
from typing import NamedTuple
from unittest.mock import patch

from common import Table, arguments, many, root_mean_square

# isort: split
import numpy as np
import pandas as pd
from cohorts import (
    chosen,
    coverage,
    estimate,
    everyone,
    given_in,
    groups_afresh,
    half_widths,
    intervals,
    of_table,
    quietly,
    run_parts,
)
from problems import r_frame


@cache
def schools():
    frame = r_frame("mice::brandsma", "sch lpo lpr iqv ses")
    return frame.assign(ses=frame.groupby("sch")["ses"].transform("mean"))


@cache
def eyes():
    return r_frame("survival::retinopathy", "id status futime trt risk")


@cache
def wheezing():
    return r_frame("geepack::ohio", "id resp smoke age")


@cache
def visits():
    """A row for each interval between visits. What is bought is the albumin at the first."""
    frame = r_frame("survival::pbcseq", "id day futime status bili albumin age")
    by_id = frame.groupby("id")
    stop = by_id["day"].shift(-1).fillna(frame["futime"])
    died = (frame["status"] == 2) & (stop == frame["futime"])
    return frame.assign(stop=stop, died=died, albumin=by_id["albumin"].transform("first")).query(
        "stop > day"
    )


def uneven(rng, n_clusters=30, exposed=0.2):
    """Clusters of log-normal size, of which a few are exposed. The effects are .5 and 1."""
    centre = np.repeat(range(n_clusters), np.ceil(rng.lognormal(3.8, 0.8, n_clusters)).astype(int))
    x, z = 1.0 * (centre < exposed * n_clusters), rng.normal(size=len(centre))
    y = 0.5 * x + z + 0.5 * rng.normal(size=n_clusters)[centre] + rng.normal(size=len(z))
    return pd.DataFrame({"centre": centre, "x": x, "z": z, "y": y})


class Problem(NamedTuple):
    population: object
    formula: str
    labels: int
    options: dict
    n_groups: int | None = None

    @property
    def group(self):
        return self.options.get("subject") or self.options["cluster"]

    def draw(self, rng):
        if self.population is uneven:
            return uneven(rng)
        return groups_afresh(self.population(), self.group, rng, self.n_groups)

    def fit(self, cohort, rng, **changes):
        return estimate(
            self.formula,
            cohort,
            budget=self.labels,
            batch_size=-(-self.labels // 3),
            rng=rng,
            **self.options | changes,
        )

    def truth(self):
        if self.population is uneven:
            return np.array([0, 0.5, 1])
        return everyone(self.formula, self.population(), **self.options).params.to_numpy()


SCHOOL = {"costly": "lpo", "proxy": "lpr", "cluster": "sch", "label_type": "numeric"}
PROBLEMS = {
    "brandsma, all schools, 300 labels": Problem(schools, "lpo ~ ses + iqv", 300, SCHOOL),
    "brandsma, 30 schools, 150 labels": Problem(schools, "lpo ~ ses + iqv", 150, SCHOOL, 30),
    "retinopathy, 150 eyes": Problem(
        eyes,
        "status ~ trt + risk",
        150,
        {"costly": "risk", "cluster": "id", "label_type": "numeric"},
    ),
    "ohio, 150 subjects": Problem(
        wheezing, "resp ~ smoke + age", 150, {"costly": "smoke", "subject": "id"}
    ),
    "30 uneven clusters, 6 exposed, 300 labels": Problem(
        uneven, "y ~ x + z", 300, {"costly": "y", "cluster": "centre"}
    ),
    "pbcseq, time-varying Cox, 150 subjects": Problem(
        visits,
        "Surv(day, stop, died) ~ albumin + log(bili) + age",
        150,
        {"costly": "albumin", "subject": "id"},
    ),
}
# A coverage that just missed its target has so many times the runs.
LONGER = {"ohio, 150 subjects": 3, "pbcseq, time-varying Cox, 150 subjects": 3}


def at_random(problem, cohort, rng):
    """As many labels, from a simple random sample that is raked as ours is."""
    units, costly = cohort.index.to_series(), problem.options["costly"]
    if "subject" in problem.options:
        units = cohort[problem.group]
    drawn = units.isin(rng.choice(units.unique(), problem.labels, replace=False))
    known = cohort.assign(**{costly: cohort[costly].where(drawn)})
    return estimate(
        problem.formula, known, budget=0, sampling_strata="1", rng=rng, **problem.options
    )


def one_run(seed, problem):
    rng = np.random.default_rng(seed)
    cohort = problem.draw(rng)
    fit, whole = problem.fit(cohort, rng), everyone(problem.formula, cohort, **problem.options)
    errors = [
        own.params[fit.focus] - whole.params[fit.focus]
        for own in (fit, at_random(problem, cohort, rng))
    ]
    without = problem.fit(cohort, rng, subject=None, cluster=None)
    return intervals(fit), intervals(whole), intervals(without), *errors


def dependent(given):
    heads = (
        "coverage, by coefficient",
        "median half-widths",
        "with everyone bought",
        "without the option",
        "error",
        "error at random",
    )
    table = Table(given, "cluster-coverage", "problem", *heads)
    for name, problem in chosen(given, PROBLEMS).items():
        runs, truth = LONGER.get(name, 1) * given.runs, problem.truth()
        ours, whole, without, *errors = many(given, one_run, problem, runs=runs)
        table.row(
            name,
            coverage(ours, truth),
            half_widths(ours),
            coverage(whole, truth),
            coverage(without, truth),
            *(root_mean_square(np.array(own), 4) for own in errors),
        )


def cells_of(fit, cohort, **options):
    described = quietly(fit.describe, ["lpo", "I(lpo > 45)"], cohort, "I(ses > 0)", **options)
    return of_table(described.table, "mean")


def one_table(seed):
    rng, problem = np.random.default_rng(seed), PROBLEMS["brandsma, all schools, 300 labels"]
    cohort = problem.draw(rng)
    fit = problem.fit(cohort, rng, cluster=None)
    return cells_of(fit, cohort, cluster="sch"), cells_of(fit, cohort)


def tables(given):
    table = Table(
        given,
        "cluster-table",
        "Table 1 of brandsma: a mean and a share, in three columns",
        "coverage",
        "median half-widths",
    )
    truth = cells_of(everyone("lpo ~ 1", schools(), **SCHOOL), schools())[:, 0]
    for name, runs in zip(("with `cluster`", "without"), many(given, one_table), strict=True):
        table.row(name, coverage(runs, truth), half_widths(runs))


def few_run(seed, n_clusters):
    rng = np.random.default_rng(seed)
    cohort = uneven(rng, n_clusters, 0.5)
    with patch("astats._inputs.estimable.FEWEST_CLUSTERS", 2):
        labels = min(150, len(cohort) // 2)
        return (
            intervals(
                estimate(
                    "y ~ x + z",
                    cohort,
                    budget=labels,
                    batch_size=labels,
                    costly="y",
                    cluster="centre",
                    rng=rng,
                )
            ),
        )


def few(given):
    heads = "coverage, by coefficient", "median half-widths", "runs with every coefficient"
    table = Table(given, "cluster-few", "uneven clusters, half of them exposed", *heads)
    for n_clusters in (6, 8, 10, 14, 20):
        (runs,) = many(given, few_run, n_clusters)
        table.row(n_clusters, coverage(runs, [0, 0.5, 1]), half_widths(runs), given_in(runs))


if __name__ == "__main__":
    PARTS = {"coverage": dependent, "tables": tables, "few": few}
    run_parts(arguments(__doc__, runs=500, parts=list(PARTS), cells=[]), PARTS)
