"""Proxies: one plate beside ppi_py, and coverage where the proxy is bad.

--data names a folder with imdb.csv.gz and cifar10.csv.gz: each has the `truth`, and a classifier's
`score`, or its `predicted` class and ten probabilities. The originals are in the repository
cleanlab/label-errors (Northcutt, Athalye and Mueller, 2021; Apache 2.0). The labels are the test
sets' own, by Maas and others (2011) and by Krizhevsky (2009).
"""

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
    given_in,
    half_widths,
    intervals,
    run_parts,
)
from scipy.special import expit

import astats

WILMS, FLCHAIN = astats.datasets.load_wilms(), astats.datasets.load_flchain()
HISTOLOGY, PREVALENCE = "rel ~ histol + age + stage", "histol ~ 1"


def one_plate(seed, formula, cohort, labels, options):
    fit = estimate(
        formula,
        cohort,
        budget=labels,
        batch_size=labels,
        rng=np.random.default_rng(seed),
        **options,
    )
    return (intervals(fit)[list(fit.params.index).index(fit.focus)],)


def wilms(given):
    heads = "runs with an estimate", "error", "median half-width"
    table = Table(given, "proxy-wilms", "one plate of 96", "instit as", *heads, keys=2)
    for formula in (HISTOLOGY, PREVALENCE):
        whole = everyone(formula, WILMS, costly="histol")
        for role in ("auxiliary", "proxy"):
            (runs,) = np.array(
                many(given, one_plate, formula, WILMS, 96, {"costly": "histol", role: "instit"})
            )
            error = root_mean_square(runs[:, 0] - whole.params[whole.focus])
            table.row(f"`{formula}`", role, given_in(runs[:, None]), error, half_widths(runs))


def by_ppi(seed, truth, score):
    from ppi_py import ppi_mean_ci

    bought, rest = np.split(np.random.default_rng(seed).permutation(len(truth)), [300])
    low, high = np.ravel(ppi_mean_ci(truth[bought], score[bought], score[rest], alpha=0.05))
    return ([(low + high) / 2, low, high],)


def classifiers(given):
    imdb, cifar = (pd.read_csv(Path(given.data, f"{name}.csv.gz")) for name in ("imdb", "cifar10"))
    classes = list(cifar.columns[2:])
    imdb = imdb.assign(
        right=(imdb["score"] > 0.5) == imdb["truth"],
        sure=np.maximum(imdb["score"], 1 - imdb["score"]),
    )
    cifar = cifar.assign(
        right=cifar["truth"] == cifar["predicted"], sure=cifar[classes].max(axis=1)
    )
    right = {"costly": "right", "proxy": "sure"}
    nominal = {"costly": "truth", "label_type": "nominal", "proxy": classes}
    cells = {
        "IMDB, share of positive reviews": (
            "truth ~ 1",
            imdb,
            {"costly": "truth", "proxy": "score"},
            "truth",
            "score",
        ),
        "IMDB, accuracy": ("right ~ 1", imdb, right, "right", "sure"),
        "CIFAR-10, accuracy": ("right ~ 1", cifar, right, "right", "sure"),
        "CIFAR-10, accuracy, buying the class": (
            "I(truth == predicted) ~ 1",
            cifar,
            nominal,
            "right",
            "sure",
        ),
    }
    heads = "median half-width", "coverage", "ppi_py: half-width", "ppi_py: coverage"
    table = Table(given, "proxy-classifiers", "one plate of 300", *heads)
    for name, (formula, cohort, options, label, score) in chosen(given, cells).items():
        truth = cohort[label].to_numpy(float)
        ours = expit(many(given, one_plate, formula, cohort, 300, options)[0])
        (theirs,) = many(given, by_ppi, truth, cohort[score].to_numpy())
        table.row(
            name,
            *(
                own
                for runs in (ours, theirs)
                for own in (half_widths(runs), coverage(runs, truth.mean()))
            ),
        )


def good(cohort, rng):
    return cohort["instit"]


def noise(cohort, rng):
    return rng.permutation(cohort["instit"])


def wrong_way(cohort, rng):
    return 3 - cohort["instit"]


def sure_and_wrong(cohort, rng):
    """It knows the label, but has the opposite in the oldest tenth."""
    is_event = (cohort["histol"] == 2) ^ (cohort["age"] > cohort["age"].quantile(0.9))
    return np.where(is_event, 0.999, 0.001)


def with_gaps(cohort, rng):
    return cohort["instit"].mask(rng.random(len(cohort)) < 0.3)


def other_chain(cohort, rng):
    return cohort["lambda"]


CELLS = {
    "an odds ratio; a good proxy": (HISTOLOGY, good),
    "an odds ratio; pure noise": (HISTOLOGY, noise),
    "an odds ratio; the wrong way round": (HISTOLOGY, wrong_way),
    "an odds ratio; sure, and wrong in a subgroup": (HISTOLOGY, sure_and_wrong),
    "a prevalence; a good proxy": (PREVALENCE, good),
    "a prevalence; pure noise": (PREVALENCE, noise),
    "a prevalence; the wrong way round": (PREVALENCE, wrong_way),
    "a prevalence; sure, and wrong in a subgroup": (PREVALENCE, sure_and_wrong),
    "a prevalence; a proxy with gaps": (PREVALENCE, with_gaps),
    "a number under a log": ("death ~ log(kappa) + age + sex", other_chain),
}
# A coverage that just missed its target has so many times the runs.
LONGER = {("an odds ratio; a good proxy", 200): 3, ("a number under a log", 200): 3}


def population_of(formula):
    if "kappa" in formula:
        return FLCHAIN, "kappa"
    return WILMS, "histol"


def covered(seed, formula, proxy, labels):
    rng, (population, costly) = np.random.default_rng(seed), population_of(formula)
    cohort = afresh(population, rng, 3000)
    cohort["proxy"] = proxy(cohort, rng)
    return (
        intervals(
            estimate(
                formula,
                cohort,
                budget=labels,
                batch_size=labels // 4,
                costly=costly,
                proxy="proxy",
                rng=rng,
            )
        ),
    )


def bad_proxies(given):
    heads = "coverage, by coefficient", "median half-widths", "runs with an estimate"
    table = Table(given, "proxy-coverage", "cell", "labels", *heads, keys=2)
    for name, (formula, proxy) in chosen(given, CELLS).items():
        population, costly = population_of(formula)
        truth = everyone(formula, population, costly=costly).params
        for labels in (96, 200):
            count = LONGER.get((name, labels), 1) * given.runs
            (runs,) = many(given, covered, formula, proxy, labels, runs=count)
            table.row(name, labels, coverage(runs, truth), half_widths(runs), given_in(runs))


def log_normal(seed, spread, labels):
    """The outcome's mean is 1 + x / 2."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, 3000)
    cohort = pd.DataFrame(
        {"x": x, "y": (1 + x / 2) * rng.lognormal(-(spread**2) / 2, spread, 3000)}
    )
    fit = estimate("y ~ x", cohort, budget=labels, batch_size=labels // 4, costly="y", rng=rng)
    found, warned = intervals(fit), "very skewed" in " ".join(str(fit.summary()).split())
    return found, warned, np.where(warned, [0, -np.inf, np.inf], found)


def skewed(given):
    table = Table(
        given,
        "estimate-skew",
        "SD of the log",
        "labels",
        "coverage",
        "warned",
        "covered or warned",
        keys=2,
    )
    for spread, labels in ((0.5, 96), (1, 96), (1, 200)):
        runs, warned, either = many(given, log_normal, spread, labels)
        table.row(
            spread,
            labels,
            coverage(runs, [1, 0.5]),
            f"{np.mean(warned):.2f}",
            coverage(either, [1, 0.5]),
        )


if __name__ == "__main__":
    PARTS = {"wilms": wilms, "classifiers": classifiers, "coverage": bad_proxies, "skew": skewed}
    run_parts(arguments(__doc__, runs=500, parts=list(PARTS), cells=[], data="data"), PARTS)
