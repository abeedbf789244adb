"""Type I error at alpha 0.05, with exact 95% intervals. Fails if any lies above alpha."""

import sys

from common import SEED, arguments, header, row

# isort: split
import numpy as np
from joblib import Parallel, delayed
from scipy.stats import binomtest
from sklearn.tree import DecisionTreeClassifier

import astats

ROWS, BUDGET = 1000, 120


def plain(rng, rate=0.5, features=2):
    return rng.normal(size=(ROWS, features)), rng.random(ROWS) < rate, None


def sorted_and_tied(rng):
    return rng.integers(2, size=(ROWS, 2)), np.sort(rng.random(ROWS) < 0.5), None


def confounded(rng):
    site = rng.integers(5, size=ROWS)
    return rng.normal(size=(ROWS, 2)) + site[:, None], rng.random(ROWS) < 0.1 + 0.2 * site, site


def matched(rng):
    labels = rng.permuted(np.tile([0, 1], (ROWS // 2, 1)), axis=1).ravel()
    return rng.normal(size=(ROWS, 2)), labels, np.arange(ROWS) // 2


def drifting(rng):
    """A new rate for every block."""
    return plain(rng)[0], lambda rows: rng.random(len(rows)) < rng.uniform(0.05, 0.95), None


def by_position(rng, ends=(0.1, 0.9), strata=None):
    def plate(rows):
        return rng.random(len(rows)) < np.linspace(*ends, len(rows))

    return plain(rng)[0], plate, strata


def failing(rng, by_label=False):
    x, labels, _ = plain(rng)
    failed = rng.random(ROWS) < 0.5 * (labels if by_label else x[:, 0] > 0)
    return x, lambda rows: np.where(failed, np.nan, labels)[rows.index], None


TREE = {"learner": DecisionTreeClassifier(), "budget": 40}
CELLS = {
    **{
        f"rate {rate}, {d} features": (plain, {"rate": rate, "features": d}, {})
        for rate in (0.5, 0.1, 0.02)
        for d in (2, 50)
    },
    "sorted by label, tied features": (sorted_and_tied, {}, {}),
    "confounded strata": (confounded, {}, {}),
    "confounded strata, blocks of 9": (confounded, {}, {"batch_size": 9}),
    "matched pairs": (matched, {}, {}),
    "rate drifts between blocks": (drifting, {}, {}),
    "rate goes .4 to .6 within a pair": (by_position, {"ends": (0.4, 0.6)}, {}),
    "rate goes .1 to .9 within a pair": (by_position, {}, {}),
    "rate goes .1 to .9 within a block of 24": (by_position, {}, {"batch_size": 24}),
    "rate goes .1 to .9 within a pair, one stratum": (by_position, {"strata": np.zeros(ROWS)}, {}),
    "labels fail by a feature": (failing, {}, {"batch_size": 4}),
    "labels fail by their value": (failing, {"by_label": True}, {"batch_size": 4}),
    "blocks of 96": (plain, {}, {"batch_size": 96, "budget": 480}),
    "an unpruned tree as learner": (plain, {}, TREE),
    **{
        f"{method}, sorted and tied": (sorted_and_tied, {}, {"method": method, **more})
        for method, more in (
            ("bimodal", {"learner": "mixture"}),
            ("passive", {"learner": "mixture"}),
            ("partition", {"cells": 2}),
        )
    },
}


def rejects(cell, run):
    null, settings, options = list(CELLS.values())[cell]
    rng = np.random.default_rng([SEED, cell, run])
    x, labels, strata = null(rng, **settings)
    options = {"budget": BUDGET, "strata": strata, "rng": rng, **options}
    return astats.SequentialTwoSampleTest(x, **options).fit(labels).reject


def main():
    given = arguments(__doc__, runs=2000)
    header("null", "Type I error", "95% interval")
    invalid = False
    for cell, name in enumerate(CELLS):
        count = sum(Parallel(given.jobs)(delayed(rejects)(cell, run) for run in range(given.runs)))
        low, high = binomtest(count, given.runs).proportion_ci()
        row(name, f"{count / given.runs:.3f}", f"{low:.3f} to {high:.3f}")
        invalid |= low > 0.05
    return int(invalid)


if __name__ == "__main__":
    sys.exit(main())
