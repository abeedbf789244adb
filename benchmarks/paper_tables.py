"""Table 1, accuracy and survival: their coverage, their error, and how best to buy a test set."""

import warnings

from common import Table, arguments, many, root_mean_square

# isort: split
import numpy as np
import pandas as pd
from cohorts import chosen
from scipy.special import expit

import astats
from astats.datasets import load_flchain, load_wilms

FLCHAIN = load_flchain().query("futime > 0").rename(columns={"lambda": "lam"})
WILMS = load_wilms()
MEASURES = ["auc", "sensitivity", "specificity", "ppv", "npv", "accuracy"]


def classifier(rng, rows, rate=0.05):
    """The score is the true probability. Its AUC is about .9."""
    truth = rng.random(rows) < rate
    logits = 1.8 * (rng.normal(size=rows) + 1.8 * truth - 0.9) + np.log(rate / (1 - rate))
    return pd.DataFrame({"truth": truth.astype(int), "score": expit(logits)})


def screening(rng):
    """A prevalence of 3%, and a test with a sensitivity of .95."""
    frame = classifier(rng, 200_000, 0.03)
    positive = rng.random(len(frame)) < np.where(frame["truth"], 0.95, 0.08)
    return frame.assign(test=positive.astype(int))


def with_ends(table, value):
    return table.table[[value, "low", "high"]].to_numpy()


def kappa_cells(fit, cohort):
    by_kappa = fit.describe(["age", "sex"], cohort, "I(kappa > 1.5)").table.query("group != 'all'")
    curves = fit.survival("Surv(futime, death) ~ I(kappa > 1.5)", cohort, [1000, 3000])
    return {
        "a skewed mean, for all and by death": with_ends(
            fit.describe("kappa", cohort, "death"), "mean"
        ),
        "mean age and sex, by costly groups": by_kappa[["mean", "low", "high"]].to_numpy()[
            [0, 1, 3, 5]
        ],
        "survival at two times, by costly groups": with_ends(curves, "survival"),
        "accuracy of a costly score": with_ends(
            fit.accuracy("death ~ kappa", cohort, 2), "estimate"
        ),
    }


def wilms_cells(fit, cohort):
    curves = fit.survival("Surv(edrel, rel) ~ histol", cohort, [365, 1826])
    shares = fit.describe("I(histol == 2)", cohort, "stage")
    return {
        "a costly share, for all and by stage": with_ends(shares, "mean"),
        "survival at two times, by histology": with_ends(curves, "survival"),
        "accuracy against a costly truth": with_ends(
            fit.accuracy("histol ~ instit", cohort), "estimate"
        ),
    }


def screening_cells(fit, cohort):
    found = fit.accuracy("truth ~ test + score", cohort)
    return {
        "a prevalence of 3%": with_ends(fit.describe("truth", cohort), "mean"),
        "accuracy with a sensitivity of .95": with_ends(found, "estimate")[:6],
        "a difference of two AUCs": found.differences[["estimate", "low", "high"]].to_numpy(),
    }


# The population, the first model, and the cells.
STUDIES = {
    "flchain": (
        lambda rng: FLCHAIN,
        {"formula": "Surv(futime, death) ~ log(kappa) + age + sex", "auxiliary": "log(lam)"},
        "kappa",
        kappa_cells,
    ),
    "Wilms": (
        lambda rng: WILMS,
        {"formula": "rel ~ histol + stage + age", "auxiliary": "instit"},
        "histol",
        wilms_cells,
    ),
    "screening": (
        screening,
        {"formula": "truth ~ 1", "auxiliary": "test + score"},
        "truth",
        screening_cells,
    ),
}
# A coverage that just missed its target has so many times the runs.
LONGER = {"flchain": 2}


def bought(name, cohort, budget, rng):
    _, first, costly, _ = STUDIES[name]
    batch_size = budget if budget == len(cohort) else None
    return astats.ast_estimate(
        data=cohort, budget=budget, costly=costly, batch_size=batch_size, rng=rng, **first
    )


def cells(name, cohort, budget, rng):
    return STUDIES[name][3](bought(name, cohort, budget, rng), cohort)


def covered(seed, name, population, budget, truths):
    rng = np.random.default_rng([*seed, budget])
    cohort = population.sample(4000, replace=True, random_state=rng, ignore_index=True)
    with warnings.catch_warnings(action="ignore"):
        found = cells(name, cohort, budget, rng)
    ends = [(found[cell][:, 1], truth[:, 0], found[cell][:, 2]) for cell, truth in truths.items()]
    return [np.where(np.isnan(low), np.nan, (low <= t) & (t <= high)) for low, t, high in ends]


def coverage(given):
    heads = "200 labels", "400 labels", "given, at 200"
    table = Table(given, "table-coverage", "cohort", "cells", *heads, keys=2)
    for name, (draw, *_) in chosen(given, STUDIES).items():
        population = draw(np.random.default_rng(given.seed))
        truths = cells(name, population, len(population), 0)
        count = LONGER.get(name, 1) * given.runs
        runs = [many(given, covered, name, population, n, truths, runs=count) for n in (200, 400)]
        for cell, *own in zip(truths, *runs, strict=True):
            shares = (", ".join(f"{s:.3f}" for s in np.nanmean(each, axis=0)) for each in own)
            table.row(name, cell, *shares, f"{np.mean(~np.isnan(own[0])):.2f}")


def by_weights(truth, score, cut, weights):
    """The six measures, by hand."""
    called = score >= cut
    wins = (np.sign(score[truth, None] - score[~truth]) + 1) / 2
    auc = weights[truth] @ wins @ weights[~truth] / weights[truth].sum() / weights[~truth].sum()
    classes = truth, ~truth, called, ~called, np.ones(len(truth), bool)
    return [auc, *(weights[own] @ (truth == called)[own] / weights[own].sum() for own in classes)]


def kaplan_meier(time, status, weights, until):
    times = np.unique(time[(status == 1) & (time <= until)])[:, None]
    return np.prod(1 - ((time == times) * status) @ weights / ((time >= times) @ weights))


def plain_cells(rows, weights):
    kappa, time, death = (rows[name].to_numpy() for name in ("kappa", "futime", "death"))
    high = kappa > 1.5
    return [
        np.average(kappa, weights=weights),
        np.average(kappa[death == 1], weights=weights[death == 1]),
        np.average(rows["age"][high], weights=weights[high]),
        np.average(rows["sex"][high] == "M", weights=weights[high]),
        kaplan_meier(time[high], death[high], weights[high], 3000),
        kaplan_meier(time[~high], death[~high], weights[~high], 3000),
        *by_weights(death == 1, kappa, 2, weights)[:3],
    ]


def raked_and_first(seed):
    fit = bought("flchain", FLCHAIN, 300, np.random.default_rng(seed))
    means, shares, curves, accuracy = (own[:, 0] for own in kappa_cells(fit, FLCHAIN).values())
    ours = [means[0], means[2], shares[1], shares[3], curves[3], curves[1], *accuracy[:3]]
    weights = fit.bought()["weight"]
    return ours, plain_cells(FLCHAIN.loc[weights.index], weights.to_numpy())


def errors(given):
    names = [
        *("mean kappa", "mean kappa of the dead", "mean age at a high kappa"),
        *("share of men at a high kappa", "survival at a high kappa", "survival at a low kappa"),
        *(f"{measure} of kappa for death" for measure in MEASURES[:3]),
    ]
    table = Table(given, "table-errors", "cell", "astats", "with the first weights")
    truth = plain_cells(FLCHAIN, np.ones(len(FLCHAIN)))
    runs = (np.subtract(own, truth).T for own in many(given, raked_and_first))
    for name, *own in zip(names, *runs, strict=True):
        table.row(name, *(root_mean_square(each, 4) for each in own))


def labelled_cohort(rng, name):
    if name == "Wilms":
        return pd.DataFrame({"truth": WILMS["histol"] - 1, "score": WILMS["instit"] - 1}), 1
    return classifier(rng, 5000), 0.1


def by_design(seed, name):
    rng = np.random.default_rng(seed)
    cohort, cut = labelled_cohort(rng, name)

    def by_hand(rows):
        return by_weights(
            rows["truth"].to_numpy() == 1, rows["score"].to_numpy(), cut, np.ones(len(rows))
        )

    found = []
    for formula, auxiliary in (
        ("truth ~ 1", "score"),
        ("truth ~ score", None),
        ("truth ~ 1", None),
    ):
        fit = astats.ast_estimate(
            formula, cohort, budget=300, costly="truth", auxiliary=auxiliary, rng=rng
        )
        found.append(fit.accuracy("truth ~ score", cohort, {"score": cut}).table["estimate"][:6])
    found.append(by_hand(cohort.sample(300, random_state=rng)))
    return np.subtract(found, by_hand(cohort))


def designs(given):
    heads = (
        "`truth ~ 1`, score as auxiliary",
        "`truth ~ score`",
        "`truth ~ 1` alone",
        "at random, unweighted",
    )
    table = Table(given, "accuracy-designs", "cohort", "measure", *heads, keys=2)
    for name in ("a classifier", "Wilms"):
        for measure, *own in zip(
            MEASURES,
            *map(np.transpose, many(given, by_design, name)),
            strict=True,
        ):
            table.row(name, measure, *(root_mean_square(each, 4) for each in own))


def main():
    parts = {"coverage": coverage, "errors": errors, "designs": designs}
    given = arguments(__doc__, runs=500, parts=list(parts), cells=[])
    for name in given.parts:
        parts[name](given)


if __name__ == "__main__":
    main()
