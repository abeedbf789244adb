"""Estimates where a sample is hard to draw: plates that differ, rare groups and misses, small
strata."""

import warnings
from unittest.mock import patch

from common import Table, arguments, many, mean_and_error, share_and_error

# isort: split
import numpy as np
import pandas as pd
from cohorts import afresh, coverage, estimate, everyone, half_widths, intervals, listed, quietly
from scipy.special import expit, logit

import astats

FLCHAIN = astats.datasets.load_flchain().query("futime > 0")
WILMS = astats.datasets.load_wilms()
MGUS = "Surv(futime, death) ~ log2(kappa) + age + sex + mgus"


def on_plates(seed, shift):
    """3% cases, no effect, and four plates of 96. Each plate shifts the assay."""
    rng = np.random.default_rng(seed)
    cohort, assay = pd.DataFrame({"y": rng.random(2000) < 0.03}), rng.normal(size=2000)
    fit = astats.ast_estimate(
        "y ~ x",
        cohort,
        budget=384,
        batch_size=96,
        costly="x",
        label_type="numeric",
        oracle=lambda rows: assay[rows.index] + shift * rng.normal(),
        rng=rng,
    )
    return fit.pvalues["x"] < 0.05, fit._words.of_sample.between_plates["x"] < 0.05


def plates(given):
    table = Table(
        given, "estimate-plates", "SD of a plate's shift", "Type I error", "plates flagged"
    )
    for shift in (0, 0.3, 0.5):
        table.row(shift, *map(share_and_error, many(given, on_plates, shift, runs=4 * given.runs)))


def adjusted_for_plates(seed, shift):
    """10% cases, a log odds ratio of .5, and four plates of 96."""
    rng = np.random.default_rng(seed)
    assay = rng.normal(size=3000)
    cohort = pd.DataFrame({"y": rng.random(3000) < expit(-2.3 + assay / 2)})
    options = {"budget": 384, "batch_size": 96, "costly": "x", "label_type": "numeric", "rng": rng}
    fit = estimate(
        "y ~ x", cohort, oracle=lambda rows: assay[rows.index] + shift * rng.normal(), **options
    )
    with_plates = cohort.assign(plate=fit.bought()["plate"])
    again = quietly(fit.refit, "y ~ x + C(plate)", with_plates, costly="plate")
    return intervals(fit)[1], intervals(again)[1]


def adjusting(given):
    heads = "SD of a plate's shift", "model", "bias", "coverage", "median half-width"
    table = Table(given, "estimate-plate-term", *heads, keys=2)
    for shift in (0, 0.5):
        both = np.array(many(given, adjusted_for_plates, shift))
        for name, runs in zip(("as bought", "with the plate"), both, strict=True):
            bias = mean_and_error(runs[:, 0] - 0.5, 3)
            table.row(shift, name, bias, coverage(runs, 0.5), half_widths(runs))


def mgus(rng):
    return MGUS, afresh(FLCHAIN, rng), {"costly": "kappa", "batch_size": 50}


def factor(rng):
    level, age = rng.choice(4, 4000, p=[0.55, 0.3, 0.1, 0.05]), rng.normal(size=4000)
    y = rng.random(4000) < expit(-1.5 + np.array([0, 0.4, 0.6, 0.8])[level] + 0.5 * age)
    cohort = pd.DataFrame({"g": np.array(list("abcd"))[level], "age": age, "y": y})
    return "y ~ g + age", cohort, {"costly": "y"}


def misses(rng):
    cells = np.repeat([[1, 1], [1, 0], [0, 1], [0, 0]], [280, 120, 100, 19500], axis=0)
    cohort = afresh(pd.DataFrame(cells, columns=["y", "proxy"]), rng)
    return "y ~ 1", cohort, {"costly": "y", "proxy": "proxy"}


def width(rng):
    stop = {"budget": 1000, "batch_size": 50, "width": 0.08}
    return "histol ~ 1", afresh(WILMS, rng), {"costly": "histol", "auxiliary": "instit", **stop}


def rare_outcome(rng):
    (x, z), male = rng.normal(size=(2, 8000)), rng.random(8000) < 0.5
    y = rng.random(8000) < expit(-3.8 + 0.7 * x + 0.4 * z + 0.4 * male)
    proxy = rng.random(8000) < np.where(y, 0.7, 0.01)
    cohort = pd.DataFrame({"x": x, "z": z, "male": male, "y": y, "proxy": proxy})
    return "y ~ x + z + male", cohort, {"costly": "y", "auxiliary": "proxy"}


def covered(seed, draw, truth):
    rng = np.random.default_rng(seed)
    formula, cohort, options = draw(rng)
    with warnings.catch_warnings(action="ignore"):
        fit = astats.ast_estimate(formula, cohort, rng=rng, **{"budget": 300, **options})
    low, high = fit.conf_int().to_numpy().T
    return (np.where(np.isnan(low), np.nan, (low < truth) & (truth < high)),)


def rare(given):
    cells = {
        "flchain, Cox: kappa, age, sex and mgus": (
            mgus,
            everyone(MGUS, FLCHAIN, costly="kappa").params,
        ),
        "a costly outcome; levels of 55, 30, 10 and 5%": (factor, [-1.5, 0.4, 0.6, 0.8, 0.5]),
        "a prevalence of 2%, with a proxy": (misses, [logit(0.02)]),
        "a prevalence, stopped at a width": (
            width,
            everyone("histol ~ 1", WILMS, costly="histol").params,
        ),
        "a costly outcome of 4%, with a proxy": (rare_outcome, [-3.8, 0.7, 0.4, 0.4]),
    }
    table = Table(given, "estimate-rare", "cell", "coverage, by coefficient", "runs that give it")
    for name, (draw, truth) in cells.items():
        (runs,) = np.array(many(given, covered, draw, np.array(truth)))
        shares = np.nanmean(runs, axis=0), np.mean(~np.isnan(runs), axis=0)
        table.row(name, *(", ".join(f"{share:.3f}" for share in row) for row in shares))


def in_strata(seed, n_strata):
    """Each stratum has its own hazard. The log hazard ratios are .5 and -.7."""
    rng = np.random.default_rng(seed)
    stratum = np.arange(2000) % n_strata
    x = rng.normal(size=2000)
    treated = rng.integers(2, size=2000)
    time = rng.exponential(
        np.exp(0.5 * rng.normal(size=n_strata)[stratum] - 0.5 * x + 0.7 * treated)
    )
    cohort = pd.DataFrame(
        {"s": stratum, "x": x, "treated": treated, "t": time.clip(max=0.5), "d": time < 0.5}
    )
    with patch("astats._inputs.estimable.FEWEST_IN_A_STRATUM", 0):
        formula = "Surv(t, d) ~ x + treated + strata(s)"
        return (
            intervals(estimate(formula, cohort, budget=200, batch_size=100, costly="x", rng=rng)),
        )


def strata(given):
    table = Table(
        given, "estimate-strata", "labels in a stratum", "coverage: costly, cheap", "bias"
    )
    for n_strata in (100, 40, 20, 10, 5, 2):
        (runs,) = np.array(many(given, in_strata, n_strata))
        bias = listed(np.nanmean(runs[..., 0], axis=0) - [0.5, -0.7], ".3f")
        table.row(200 // n_strata, coverage(runs, [0.5, -0.7]), bias)


def skewed(seed, spread, growth):
    """A gamma label with a mean of 1, whose SD grows with the tested column."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=2000)
    variance = np.square(spread * np.exp(growth * x))
    data = pd.DataFrame({"x": x, "y": rng.gamma(1 / variance, variance)})
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = astats.ast_test("y ~ x", data, budget=60, spending="obrien-fleming", rng=rng)
    warned = any("skewed" in str(warning.message) for warning in caught)
    return result.reject, warned, result.reject and not warned


def skew(given):
    heads = "SD of the label", "Type I error", "warned", "rejects with no warning"
    table = Table(given, "planned-skew", *heads)
    for spread, growth in ((0.5, 0.2), (0.5, 0.4), (1, 0.2)):
        shares = map(share_and_error, many(given, skewed, spread, growth))
        table.row(f"{spread:g} exp({growth:g} x)", *shares)


def main():
    parts = {"plates": plates, "adjusting": adjusting, "rare": rare, "strata": strata, "skew": skew}
    given = arguments(__doc__, runs=500, parts=list(parts))
    for name in given.parts:
        parts[name](given)


if __name__ == "__main__":
    main()
