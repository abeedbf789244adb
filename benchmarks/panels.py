"""Several costly variables, and classes: errors beside a random sample, coverage, and k groups.

--data is as in proxies.py.
"""

from functools import cache
from pathlib import Path

from common import Table, arguments, many, root_mean_square, share_and_error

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
    of_table,
    quietly,
    run_parts,
)
from problems import r_frame
from scipy import stats

import astats


@cache
def rotterdam():
    return r_frame("survival::rotterdam", "death dtime pgr er age nodes")


wilms = cache(astats.datasets.load_wilms)
RECEPTORS = "death ~ log1p(pgr) + log1p(er) + age + log1p(nodes)"
PROBLEMS = {
    "rotterdam, both receptors": (rotterdam, RECEPTORS, {"costly": ["pgr", "er"]}),
    "Wilms, relapse and histology": (
        wilms,
        "rel ~ histol + age + stage",
        {"costly": ["rel", "histol"], "proxy": {"histol": "instit"}},
    ),
    "Wilms, stage 4 against 1": (
        wilms,
        "rel ~ C(stage) + histol + age",
        {"costly": "stage", "label_type": "nominal", "focus": "C(stage)[T.4]"},
    ),
    "rotterdam, a costly `Surv`": (
        rotterdam,
        "Surv(dtime, death) ~ log1p(nodes) + age",
        {"costly": ["dtime", "death"]},
    ),
    "Wilms, the shares of the stages": (
        wilms,
        "stage ~ 1",
        {"costly": "stage", "label_type": "nominal", "auxiliary": "age + rel"},
    ),
}
PLATES = {"budget": 300, "batch_size": 75}
# A coverage that just missed its target has so many times the runs.
LONGER = {"one receptor fails in a fifth": 3, "classes": 2}


def ours_and_raked(seed, name):
    """The random sample is raked as ours is, so that only the choice of rows differs."""
    rng, (population, formula, options) = np.random.default_rng(seed), PROBLEMS[name]
    cohort, costly = population(), np.ravel(options["costly"]).tolist()
    fit = estimate(formula, cohort, rng=rng, **PLATES, **options)
    sample = cohort.sample(300, random_state=rng)
    raked = estimate(
        formula, cohort.assign(**sample[costly]), budget=0, sampling_strata="1", **options
    )
    return (
        fit.params[fit.focus],
        raked.params[fit.focus],
        everyone(formula, sample, **options).params[fit.focus],
    )


def errors(given):
    heads = "astats", "random sample", "ratio", "random sample, raked", "ratio"
    table = Table(given, "panel-errors", "300 labels: the focus's error, per unit", *heads)
    for name, (population, formula, options) in chosen(
        given, dict(list(PROBLEMS.items())[:4])
    ).items():
        whole = everyone(formula, population(), **options)
        ours, raked, plain = np.array(many(given, ours_and_raked, name)) - whole.params[whole.focus]
        ratios = [
            f"{np.sqrt(np.nanmean(ours**2) / np.nanmean(own**2)):.2f}" for own in (plain, raked)
        ]
        table.row(
            name,
            root_mean_square(ours, 4),
            root_mean_square(plain, 4),
            ratios[0],
            root_mean_square(raked, 4),
            ratios[1],
        )


def covered(seed, name, failing):
    """Where `er` fails, it does so more often with a low `pgr`."""
    rng, (population, formula, options) = np.random.default_rng(seed), PROBLEMS[name]
    cohort = afresh(population(), rng)
    if failing:
        results = cohort[["pgr", "er"]].astype(float)
        results.loc[rng.random(len(cohort)) < np.where(cohort["pgr"] < 41, 0.3, 0.1), "er"] = np.nan
        cohort = cohort.drop(columns=["pgr", "er"])
        options = options | {"oracle": lambda rows: results.loc[rows.index]}
    return (intervals(estimate(formula, cohort, rng=rng, **PLATES, **options)),)


def covering(given):
    table = Table(
        given, "panel-coverage", "300 labels", "coverage, by coefficient", "median half-widths"
    )
    cells = {name: (name, False) for name in PROBLEMS} | {
        "one receptor fails in a fifth": ("rotterdam, both receptors", True)
    }
    for cell, (name, failing) in chosen(given, cells).items():
        population, formula, options = PROBLEMS[name]
        (runs,) = many(given, covered, name, failing, runs=LONGER.get(cell, 1) * given.runs)
        table.row(
            cell,
            coverage(runs, everyone(formula, population(), **options).params),
            half_widths(runs),
        )


def measures_of(cohort, **size):
    options = {"costly": "truth", "label_type": "nominal", "proxy": list(cohort.columns[2:])}
    fit = estimate("I(truth == predicted) ~ 1", cohort, **options, **size)
    return quietly(fit.accuracy, "truth ~ predicted", cohort).table


def one_classifier(seed, population):
    rng = np.random.default_rng(seed)
    return (
        of_table(measures_of(afresh(population, rng, 5000), budget=300, batch_size=300, rng=rng)),
    )


def classes(given):
    population = pd.read_csv(Path(given.data, "cifar10.csv.gz"))
    truth = measures_of(population, budget=len(population), batch_size=len(population))
    (runs,) = np.array(many(given, one_classifier, population, runs=LONGER["classes"] * given.runs))
    table = Table(given, "class-coverage", "CIFAR-10, 300 labels", "coverage", "median half-width")
    for (by_class, measure), own in truth.groupby([truth["class"].notna(), "measure"], sort=False):
        name = f"{measure}, by class" if by_class else measure
        table.row(
            name,
            coverage(runs[:, own.index], own["estimate"]),
            half_widths(runs[:, own.index].reshape(-1, 3)),
        )


def staged(cohort, rng, formula="g ~ x0 + x1"):
    return quietly(
        astats.ast_test, formula, cohort, budget=96, design="staged", label_type="nominal", rng=rng
    ).reject


def three_groups(seed):
    """Means .25 from the origin, and 120 degrees apart. Random rows get MANOVA, by Wilks's
    lambda."""
    rng = np.random.default_rng(seed)
    g = rng.integers(3, size=2000)
    x = rng.normal(size=(2000, 2)) + 0.25 * np.column_stack(
        [np.cos(2 * np.pi * g / 3), np.sin(2 * np.pi * g / 3)]
    )
    cohort = pd.DataFrame(x, columns=["x0", "x1"]).assign(g=g)
    total = x[:96] - x[:96].mean(axis=0)
    within = x[:96] - cohort[:96].groupby("g").transform("mean").to_numpy()
    root = np.sqrt(np.linalg.det(within.T @ within) / np.linalg.det(total.T @ total))
    return staged(cohort, rng), stats.f.sf((1 - root) / root * 92 / 2, 4, 184) < 0.05


def null_groups(seed, kind):
    rng = np.random.default_rng(seed)
    site, x = rng.integers(4, size=1000), rng.normal(size=(1000, 2))
    cohort = pd.DataFrame(x, columns=["x0", "x1"]).assign(
        site=site, g=rng.choice(4, 1000, p=[0.5, 0.3, 0.18, 0.02])
    )
    if kind == "ties":
        cohort[["x0", "x1"]] = x > 0
    if kind == "strata":
        cohort = cohort.assign(
            x0=x[:, 0] + site, g=np.where(rng.random(1000) < 0.4, site, cohort["g"])
        )
        return (staged(cohort, rng, "g ~ x0 + x1 | site"),)
    return (staged(cohort, rng),)


def groups(given):
    table = Table(given, "staged-classes", "96 labels", "rejects")
    for name, runs in zip(
        ("three groups that differ", "the same; MANOVA on random rows"),
        many(given, three_groups),
        strict=True,
    ):
        table.row(name, share_and_error(runs))
    for kind, times in (("numbers", 6), ("ties", 6), ("strata", 2)):
        table.row(
            f"no difference, and a class of 2%: {kind}",
            share_and_error(many(given, null_groups, kind, runs=times * given.runs)[0]),
        )


if __name__ == "__main__":
    PARTS = {"errors": errors, "coverage": covering, "classes": classes, "groups": groups}
    run_parts(arguments(__doc__, runs=500, parts=list(PARTS), cells=[], data="data"), PARTS)
