"""Odds ratios: the labels they take, and their intervals on simulated and on real cohorts."""

from functools import partial

from common import arguments, header, mean_and_error, needed, row

# isort: split
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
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
    header("problem", "mean labels (share decided)", "random sample", "two tails")
    for name in given.problems:
        draw, options = PROBLEMS[name]
        fixed = ["fixed_random", "fixed_tails"][
            : 1 if "20" in name or "factor" in name else 2
        ] * given.fixed
        options = {"n_sim": given.runs, "n_jobs": given.jobs, "rng": given.seed, **options}
        plan = astats.simulate_power(draw, BUDGET, methods=["adaptive", *fixed], **options)
        spent = plan._spent["adaptive"]
        decision = "within margin" if "margin" in options else "rejected"
        row(
            name,
            f"{mean_and_error(spent.clip(upper=BUDGET))} ({np.isfinite(spent).mean():.2f})",
            *(needed(plan, method, decision) for method in fixed),
        )


def simulated(seed, beta, settings, options):
    """The log odds ratio, its interval, and whether the run ended within the margin."""
    rng = np.random.default_rng(seed)
    x, y, sites = logistic(rng, beta, **settings)
    formula = "y ~ x0" if sites is None else "y ~ x0 | site"
    options = {"budget": BUDGET, "effect": "odds_ratio", "rng": rng, **options}
    result = astats.ast_test(formula, x.assign(y=y, site=sites), **options)
    with np.errstate(divide="ignore"):
        return [*np.log(result.effects().iloc[0, 2:].astype(float)), result.within_margin]


def many(given, function, *arguments):
    runs = (delayed(function)([given.seed, run], *arguments) for run in range(given.runs))
    return np.array(Parallel(given.jobs)(runs)).T


def intervals(given):
    betas, margin = (0, 0.4, 0.8, 1.5), np.log(1.5)
    names = [f"covers {beta}" for beta in betas]
    header("design", *names, "mean estimate of .4", "within its own margin", "width after 200")
    for name, (settings, options) in DESIGNS.items():
        runs = {b: many(given, simulated, b, settings, options | {"budget": 300}) for b in betas}
        edge = many(given, simulated, margin, settings, options | {"margin": 1.5})
        spent = many(
            given, simulated, 0.4, settings, options | {"budget": 200, "stop_on_reject": False}
        )
        row(
            name,
            *(f"{((low < b) & (b < high)).mean():.3f}" for b, (_, low, high, _) in runs.items()),
            mean_and_error(runs[0.4][0], 3),
            f"{edge[3].mean():.3f}",
            f"{np.median(spent[2] - spent[1]):.3f}",
        )


def replayed(seed, x, y):
    rng = np.random.default_rng(seed)
    rows = rng.permutation(len(x))[: int(0.8 * len(x))]
    options = {"adjust": x[rows, 1:], "stop_on_reject": False, "rng": rng}
    result = astats.SequentialTwoSampleTest(x[rows, 0], budget=200, **options).fit(y[rows])
    return [result.params.iloc[0], *result.conf_int().iloc[0]]


def cohorts(given):
    header(
        "cohort", "model", "skewness", "glm, per SD", "median estimate", "median width", "covers"
    )
    for data, formula in COHORTS:
        x, y = r_cohort(data, formula)
        x = (x - x.mean(axis=0)) / x.std(axis=0)
        truth = Logit(y, add_constant(x)).fit(disp=0).params[1]
        estimate, low, high = many(given, replayed, x, y)
        covers = ((low < truth) & (truth < high)).mean()
        figures = (x[:, 0] ** 3).mean(), truth, np.median(estimate), np.median(high - low), covers
        row(data, f"`{formula}`", *(f"{figure:.2f}" for figure in figures))


def readme_run(seed):
    rng = np.random.default_rng(seed)
    cohort = astats.datasets.load_flchain().sample(frac=0.8, random_state=rng)
    options = {"adjust": "age + sex", "budget": 100, "stop_on_reject": False, "rng": rng}
    result = astats.ast_test("death ~ kappa", cohort, **options)
    return [result.stopping_time or 101, *result.effects().iloc[0, 2:]]


def readme(given):
    """The README's example over many seeds. With few ties, the seed alone would change little."""
    header("what", "quartiles")
    names = ("labels to reject", "odds ratio", "lower end", "upper end")
    for name, values in zip(names, many(given, readme_run), strict=True):
        row(name, ", ".join(f"{value:.3g}" for value in np.quantile(values, [0.25, 0.5, 0.75])))


def main():
    parts = {"labels": labels, "intervals": intervals, "cohorts": cohorts, "readme": readme}
    given = arguments(__doc__, runs=500, fixed=1, parts=list(parts), problems=list(PROBLEMS))
    for name in given.parts:
        parts[name](given)


if __name__ == "__main__":
    main()
