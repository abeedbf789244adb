"""Refits: their error beside survey's with the first weights, their coverage, and their tests."""

import io
import subprocess
import tempfile
import warnings
from pathlib import Path

from common import Table, arguments, many, root_mean_square, share_and_error

# isort: split
import numpy as np
import pandas as pd
from cohorts import chosen, listed

import astats
from astats.datasets import load_flchain

COX = "Surv(futime, death) ~ "
FIRST = COX + "log(kappa) + age + sex"
FLCHAIN = load_flchain().query("futime > 0").rename(columns={"lambda": "lam"})
FLCHAIN["early"] = ((FLCHAIN["death"] == 1) & (FLCHAIN["futime"] <= 1826)).astype(int)
FLCHAIN["male"] = (FLCHAIN["sex"] == "M").astype(int)
FLCHAIN["assay"] = FLCHAIN["creatinine"].fillna(1.0)
COMPLETE = FLCHAIN.dropna(subset="creatinine")
# name: the formula, and the coefficient
ERRORS = {
    "crude": (COX + "log(kappa)", "log(kappa)"),
    "creatinine added: log kappa": (FIRST + " + log(creatinine)", "log(kappa)"),
    "creatinine added: log creatinine": (FIRST + " + log(creatinine)", "log(creatinine)"),
    "death within five years": ("early ~ log(kappa) + age + sex", "log(kappa)"),
    "an interaction with sex": (COX + "log(kappa) * male + age", "log(kappa):male"),
}
# name: the formula, and the options
KINDS = {
    "crude": (COX + "log(kappa)", {}),
    "creatinine added, with gaps": (FIRST + " + log(creatinine)", {}),
    "a second outcome": ("early ~ log(kappa) + age + sex", {}),
    "an interaction": (COX + "log(kappa) * sex + age", {}),
    "quartiles": (COX + "qcut(kappa, 4) + age + sex", {}),
    "a spline": (COX + "ns(log(kappa), knots=[0, 0.5]) + age", {}),
    "a ratio with a cheap variable": (COX + "log(kappa / lam) + age", {}),
    "a subset": (COX + "log(kappa) + age", {"subset": "male == 1"}),
    "a further costly variable": (FIRST + " + log(assay)", {"costly": "assay"}),
    "strata and delayed entry": (
        "Surv(age, age + futime / 365.25, death) ~ log(kappa) + strata(sex)",
        {},
    ),
    "a rate ratio": ("death ~ log(kappa) + age + offset(log(futime))", {"family": "poisson"}),
    "a risk ratio": ("early ~ log(kappa) + age + sex", {"family": "poisson"}),
    "the costly variable as the outcome": ("log(kappa) ~ age + sex", {}),
}
# A coverage that just missed its target has so many times the runs.
LONGER = {"crude": 3, "quartiles": 3}
GRID = pd.DataFrame({"kappa": [0.7, 1.6, 2.5], "age": 60})


def first(cohort, budget, rng, formula=FIRST):
    options = {"costly": "kappa", "auxiliary": "log(lam)", "rng": rng}
    if budget == len(cohort):
        options["batch_size"] = budget
    return astats.ast_estimate(formula, cohort, budget=budget, **options)


def refit(fit, formula, cohort, **options):
    with warnings.catch_warnings(action="ignore"):
        return fit.refit(formula, cohort, **options)


def coefficients(fit):
    fits = {formula: refit(fit, formula, COMPLETE) for formula in dict(ERRORS.values())}
    return [fits[formula].params[name] for formula, name in ERRORS.values()]


def one_error(seed):
    fit = first(COMPLETE, 300, np.random.default_rng(seed))
    return coefficients(fit), COMPLETE.join(fit.bought()["weight"], how="inner").assign(run=seed[1])


def by_survey(bought):
    with tempfile.TemporaryDirectory() as folder:
        pd.concat(bought).to_csv(path := f"{folder}/bought.csv", index=False)
        script = Path(__file__).with_name("first_weights.R")
        command = ["Rscript", script, path, *(text for own in ERRORS.values() for text in own)]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return np.loadtxt(io.StringIO(printed))


def errors(given):
    table = Table(given, "refit-errors", "refit", "astats", "survey, with the first weights")
    truth = np.array(coefficients(first(COMPLETE, len(COMPLETE), 0)))
    ours, bought = many(given, one_error)
    for name, *own in zip(ERRORS, (ours - truth).T, (by_survey(bought) - truth).T, strict=True):
        table.row(name, *map(root_mean_square, own))


def with_intervals(fit, kind, cohort):
    """A spline's coefficients depend on its sample's range, so its curve stands in for them."""
    formula, options = KINDS[kind]
    again = refit(fit, formula, cohort, **options)
    if kind == "a spline":
        return again.predict(GRID, reference={"kappa": 1.2}).to_numpy()
    return np.column_stack([again.params, again.conf_int()])


def covered(seed, budget, truths):
    """The real cohort is the population, and each run's cohort is drawn from it afresh."""
    rng = np.random.default_rng([*seed, budget])
    cohort = FLCHAIN.sample(4000, replace=True, random_state=rng, ignore_index=True)
    fit, found = first(cohort, budget, rng), []
    for kind, truth in truths.items():
        _, low, high = with_intervals(fit, kind, cohort).T
        found.append(np.where(np.isnan(low), np.nan, (low <= truth) & (truth <= high)))
    return found


def coverage(given):
    table = Table(given, "refit-coverage", "refit", "200 labels", "400 labels")
    everyone = first(FLCHAIN, len(FLCHAIN), 0)
    kinds = chosen(given, KINDS)
    # Refits with the same number of runs share their first fits.
    for times in sorted({LONGER.get(kind, 1) for kind in kinds}):
        alike = [kind for kind in kinds if LONGER.get(kind, 1) == times]
        truths = {kind: with_intervals(everyone, kind, FLCHAIN)[:, 0] for kind in alike}
        count = times * given.runs
        runs = [many(given, covered, budget, truths, runs=count) for budget in (200, 400)]
        for kind, *own in zip(truths, *runs, strict=True):
            table.row(kind, *(listed(np.nanmean(each, axis=0), ".3f") for each in own))


def null_pvalues(seed, budget):
    """The hazards are proportional, and neither `other` nor `site` has an effect."""
    rng = np.random.default_rng([*seed, budget, 1])
    cohort = FLCHAIN.sample(4000, replace=True, random_state=rng, ignore_index=True)
    cohort["other"] = np.exp(rng.normal(size=4000) + np.log(cohort["kappa"]))
    cohort["site"] = rng.choice(list("abcd"), 4000, p=[0.4, 0.3, 0.2, 0.1])
    eta = 0.8 * np.log(cohort["kappa"]) + 0.06 * (cohort["age"] - 64) + 0.3 * cohort["male"]
    time, end = rng.exponential(25 / np.exp(eta)), rng.uniform(2, 12, 4000)
    cohort["futime"], cohort["death"] = np.minimum(time, end), (time < end).astype(int)
    fit = first(cohort, budget, rng)

    def wald(term, **options):
        table = refit(fit, f"{FIRST} + {term}", cohort, **options).wald_test_terms().table
        return table["pvalue"].iloc[-1]

    check = fit.check_hazards()
    wider = refit(fit, COX + "log(kappa) + age + site + sex", cohort).check_hazards()
    return (
        wald("site"),
        wald("ns(other, 3)", costly="other"),
        wald("qcut(other, 4)", costly="other"),
        wald("log(kappa):site"),
        *check.table["pvalue"],
        check.pvalue,
        wider.table["pvalue"][2],
    )


def nulls(given):
    names = [
        *(f"Wald: {what}" for what in ("a cheap factor", "a costly spline", "costly quartiles")),
        "Wald: an interaction with a factor",
        *(f"hazards: {what}" for what in ("log kappa", "age", "sex", "all terms", "a factor")),
    ]
    table = Table(given, "refit-nulls", "test", "200 labels", "400 labels")
    runs = [many(given, null_pvalues, budget, runs=2 * given.runs) for budget in (200, 400)]
    for name, *own in zip(names, *runs, strict=True):
        table.row(name, *(share_and_error(np.array(each) <= 0.05) for each in own))


def main():
    parts = {"errors": errors, "coverage": coverage, "nulls": nulls}
    given = arguments(__doc__, runs=500, parts=list(parts), cells=[])
    for name in given.parts:
        parts[name](given)


if __name__ == "__main__":
    main()
