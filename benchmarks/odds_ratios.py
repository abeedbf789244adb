"""Odds ratios: the labels they take, and their intervals on simulated and on real cohorts."""

from functools import partial

from common import Table, arguments, many, mean_and_error

# isort: split
import numpy as np
import pandas as pd
from problems import logistic, r_cohort, tied
from statsmodels.api import Logit, add_constant

import astats

BUDGET = 600
TWO, FIVE = ["w0", "w1"], [f"w{j}" for j in range(5)]


def real(rng, data, formula):
    """The first term is tested, and two columns are adjusted for."""
    x, labels = r_cohort(data, formula)
    rows = rng.permutation(len(x))[: int(0.8 * len(x))]
    return pd.DataFrame(x[rows], columns=["x0", *TWO]), labels[rows]


def cohort(data, formula):
    return partial(real, data=data, formula=formula), {"adjust": TWO}


PROBLEMS = {
    "no adjusters": (partial(logistic, beta=0.4), {"effect": "odds_ratio"}),
    "one-sided": (partial(logistic, beta=0.4), {"alternative": "greater"}),
    "age and sex": (partial(logistic, beta=0.4, adjusters=2), {"adjust": TWO}),
    "five adjusters": (partial(logistic, beta=0.4, adjusters=5), {"adjust": FIVE}),
    "no effect, margin 1.5": (partial(logistic, beta=0), {"margin": 1.5}),
    "the same, adjusted": (partial(logistic, beta=0, adjusters=2), {"margin": 1.5, "adjust": TWO}),
    **{
        f"{kind}{', adjusted' * adjusted}": (
            partial(tied, kind=kind, adjusted=adjusted),
            {"adjust": ["w0"]} if adjusted else {"effect": "odds_ratio"},
        )
        for kind in ("yes/no", "genotype", "factor")
        for adjusted in (False, True)
    },
    "flchain": cohort("survival::flchain", "death ~ kappa + age + sex"),
    "mgus2": cohort("survival::mgus2", "death ~ hgb + age + sex"),
    "colon": cohort("subset(survival::colon, etype == 2)", "node4 ~ status + age + sex"),
    "any effect, 20 columns, adjusted": (
        partial(logistic, beta=0.6, adjusters=2, columns=20),
        {"adjust": TWO, "effect": "any"},
    ),
}
DESIGNS = {
    "no adjusters": ({}, {}),
    "age and sex": ({"adjusters": 2}, {"adjust": "w0 + w1"}),
    "plates of 24, 6 strata": ({"strata": True}, {"batch_size": 24}),
    "rate .1, adjusted": ({"adjusters": 2, "intercept": -2.5}, {"adjust": "w0 + w1"}),
}
# The first term is tested, and the others are adjusted for.
COHORTS = [
    ("survival::flchain", "death ~ kappa + age + sex"),
    ("survival::flchain", "death ~ creatinine + age + sex"),
    ("survival::flchain", "death ~ lambda + age + sex"),
    ("survival::nwtco", "rel ~ age + stage"),
    ("survival::rotterdam", "death ~ nodes + age + meno"),
    ("survival::rotterdam", "recur ~ pgr + age + meno"),
    ("survival::nafld1", "status ~ bmi + age + male"),
    ("survival::mgus2", "death ~ hgb + age + sex"),
    ("modeldata::credit_data", "Status ~ Income + Age + Seniority"),
    ("modeldata::attrition", "Attrition ~ MonthlyIncome + Age + Gender"),
]


def labels(given):
    table = Table(given, "odds-ratio-labels", "problem", "mean labels (share decided)")
    for name in given.problems:
        draw, options = PROBLEMS[name]
        options = {"n_sim": 2 * given.runs, "n_jobs": given.jobs, "rng": given.seed, **options}
        spent = astats.simulate_power(draw, BUDGET, methods="adaptive", **options)._spent[
            "adaptive"
        ]
        table.row(
            name, f"{mean_and_error(spent.clip(upper=BUDGET))} ({np.isfinite(spent).mean():.2f})"
        )


def figures(given, function, *arguments):
    return np.array(many(given, function, *arguments))


def replayed(seed, x, y):
    rng = np.random.default_rng(seed)
    rows = rng.permutation(len(x))[: int(0.8 * len(x))]
    options = {"adjust": x[rows, 1:], "stop_on_reject": False, "rng": rng}
    result = astats.SequentialTwoSampleTest(x[rows, 0], budget=200, **options).fit(y[rows])
    return [result.params.iloc[0], *result.conf_int().iloc[0]]


def cohorts(given):
    table = Table(
        given,
        "cohorts",
        "cohort",
        "model",
        "skewness",
        "glm, per SD",
        "median estimate",
        "median width",
        "covers",
        keys=2,
    )
    for data, formula in COHORTS:
        x, y = r_cohort(data, formula)
        x = (x - x.mean(axis=0)) / x.std(axis=0)
        truth = Logit(y, add_constant(x)).fit(disp=0).params[1]
        estimate, low, high = figures(given, replayed, x, y)
        covers = ((low < truth) & (truth < high)).mean()
        found = (x[:, 0] ** 3).mean(), truth, np.median(estimate), np.median(high - low), covers
        table.row(data, f"`{formula}`", *(f"{figure:.2f}" for figure in found))


def main():
    parts = {"labels": labels, "cohorts": cohorts}
    given = arguments(__doc__, runs=200, parts=list(parts), problems=list(PROBLEMS))
    for name in given.parts:
        parts[name](given)


if __name__ == "__main__":
    main()
