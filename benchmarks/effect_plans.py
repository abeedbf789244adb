"""Plans with an effect size, beside replays on fresh cohorts in which that effect is real."""

from typing import NamedTuple

from common import Table, arguments, many, share_and_error

# isort: split
import numpy as np
import pandas as pd
from scipy.special import expit

import astats

ROWS, BUDGET = 3000, 200


class Problem(NamedTuple):
    formula: str
    costly: str
    slope: float  # of the marker's z or of its yes, in the outcome


PROBLEMS = {
    "Cox, skewed marker": Problem("Surv(time, status) ~ log(level) + age + sex", "level", 0.3),
    "Cox, yes/no marker": Problem("Surv(time, status) ~ positive + age + sex", "positive", 0.7),
    "logistic, costly marker": Problem("case ~ z + age + sex", "z", 0.3),
    "logistic, yes/no marker": Problem("case ~ positive + age + sex", "positive", 0.8),
    "linear, costly marker": Problem("score ~ z + age + sex", "z", 0.12),
    "logistic, costly outcome": Problem("case ~ z + age + sex", "case", 0.35),
    "linear, costly outcome": Problem("score ~ z + age + sex", "score", 0.15),
    "Cox, no effect": Problem("Surv(time, status) ~ log(level) + age + sex", "level", 0.0),
}


def cohort(rng, problem, rows=ROWS):
    """The proxy is of whatever is costly."""
    age, sex, z = rng.normal(size=rows), rng.integers(2, size=rows), rng.normal(size=rows)
    frame = pd.DataFrame({"age": age, "sex": sex, "z": z, "level": np.exp(0.5 * z)})
    frame["positive"] = (z > 0.85).astype(int)
    marker = frame["positive"] if problem.costly == "positive" else z
    eta, noise = problem.slope * marker + 0.3 * age + 0.2 * sex, rng.normal(size=rows)
    time = rng.exponential(8 / np.exp(eta))
    frame["time"], frame["status"] = time.clip(max=1), (time < 1).astype(int)
    frame["case"], frame["score"] = (rng.random(rows) < expit(eta - 2)).astype(int), eta + noise
    measured = frame[problem.costly] if problem.costly in ("case", "score") else z
    frame["proxy"] = measured / np.std(measured) + 1.5 * rng.normal(size=rows)
    return frame


def options(problem):
    label_type = "binary" if problem.costly in ("positive", "case") else "numeric"
    return {"costly": problem.costly, "auxiliary": "proxy", "label_type": label_type}


def replay(seed, problem):
    rng = np.random.default_rng(seed)
    frame = cohort(rng, problem)
    fit = astats.ast_estimate(problem.formula, frame, budget=BUDGET, rng=rng, **options(problem))
    low, high = fit.effects().set_index("term").loc[fit.focus, ["low", "high"]]
    return fit.pvalues[fit.focus] <= 0.05, high - low if fit.family == "gaussian" else high / low


def assumptions(problem, rng):
    """The true mean, SD, R squared and effect."""
    everyone = cohort(rng, problem, 200_000)
    values, measured = everyone[problem.costly], everyone[problem.costly.replace("level", "z")]
    by_band = measured.groupby(pd.qcut(everyone["proxy"], 50), observed=True).transform("mean")
    found = {"mean": values.mean(), "r_squared": by_band.var() / measured.var()}
    if values.nunique() > 2:
        found["sd"] = values.std()
    linear = problem.formula.startswith("score")
    return found | {"effect_size": problem.slope if linear else np.exp(problem.slope)}


def main():
    given = arguments(__doc__, runs=500, problems=list(PROBLEMS))
    heads = "planned power", "replayed power", "planned width", "replayed width"
    table = Table(given, "effect-plans", "problem", *heads)
    for name in given.problems:
        problem, rng = PROBLEMS[name], np.random.default_rng(given.seed)
        plan = astats.plan_estimate(
            problem.formula,
            cohort(rng, problem).drop(columns=problem.costly),
            BUDGET,
            n_sim=given.runs,
            n_jobs=given.jobs,
            rng=rng,
            **assumptions(problem, rng),
            **options(problem),
        ).table.iloc[0]
        rejected, widths = many(given, replay, problem)
        cells = f"{plan['power']:.3f}", share_and_error(rejected)
        table.row(name, *cells, f"{plan['width']:.3f}", f"{np.median(widths):.3f}")


if __name__ == "__main__":
    main()
