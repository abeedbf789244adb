"""Type I error at alpha 0.05, with exact 95% intervals. Fails if any lies above alpha."""

import sys
import zlib
from types import SimpleNamespace

from common import Table, arguments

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


def skewed(rng):
    return plain(rng)[0], np.exp(2 * rng.normal(size=ROWS)), None


def under_limits(rng, limits):
    """The laboratory, and so the limit, goes by the first feature."""
    x, values = plain(rng)[0], rng.normal(size=ROWS)
    own = np.where(x[:, 0] > 0, *limits)
    reported = np.array(
        [f"<{limit}" if v < limit else v for v, limit in zip(values, own, strict=True)], object
    )
    return x, lambda rows: reported[rows.index], None


def drifting_plate(rng):
    return plain(rng)[0], lambda rows: rng.normal(np.linspace(0, 3, len(rows))) + rng.normal(), None


NUMERIC = {"label_type": "numeric"}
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
    "matched pairs, plates of 24": (matched, {}, {"batch_size": 24}),
    "rate changes from plate to plate of 24": (drifting, {}, {"batch_size": 24}),
    "rate drifts between blocks": (drifting, {}, {}),
    "rate goes .4 to .6 within a pair": (by_position, {"ends": (0.4, 0.6)}, {}),
    "rate goes .1 to .9 within a pair": (by_position, {}, {}),
    "rate goes .1 to .9 over a plate of 24": (by_position, {}, {"batch_size": 24}),
    "rate goes .1 to .9 within a pair, one stratum": (by_position, {"strata": np.zeros(ROWS)}, {}),
    "labels fail by a feature": (failing, {}, {"batch_size": 4}),
    "labels fail by their value": (failing, {"by_label": True}, {"batch_size": 4}),
    "the same, on plates of 24": (failing, {"by_label": True}, {"batch_size": 24}),
    "a skewed number": (skewed, {}, {}),
    "a number, 60% under a limit": (under_limits, {"limits": (0.25, 0.25)}, NUMERIC),
    "a number, two laboratories' limits": (under_limits, {"limits": (0.5, -1.0)}, NUMERIC),
    "a number, plates of 24 with a drift": (drifting_plate, {}, {"batch_size": 24, **NUMERIC}),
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


# The label depends on the adjusters alone. Each gives x, the logit and the adjusters, from
# standard normal w, v, e and five more columns u, their sum s over sqrt(5), and sex as -1 or 1.
CURVED = {
    "straight line": lambda d: (d.w + d.e, 1.5 * d.w, [d.w, d.sex]),
    "square": lambda d: (d.w**2 + 0.3 * d.e, d.w**2 - 1, [d.w]),
    "step": lambda d: ((d.w > 0.3) + 0.3 * d.e, 2 * (d.w > 0.3) - 1, [d.w]),
    "product": lambda d: (d.w * d.v + 0.5 * d.e, d.w * d.v, [d.w, d.v]),
    "square by sex": lambda d: ((c := (d.w**2 - 1) * d.sex) + 0.3 * d.e, c, [d.w, d.sex]),
    "step in a sum of five": lambda d: ((d.s > 0.3) + 0.3 * d.e, 2 * (d.s > 0.3) - 1, d.u),
    "spread": lambda d: (np.sqrt(0.2 + d.s**2) * d.e, d.s**2 - 1, d.u),
    "wave": lambda d: (np.sin(3 * d.w) + 0.4 * d.e, 1.5 * np.sin(3 * d.w), [d.w, d.v]),
    "skewed": lambda d: (np.exp(0.6 * d.w + 0.6 * d.e), np.abs(d.w) - 1, [d.w, d.sex]),
    "corner": lambda d: ((c := (d.w > 0) & (d.v > 0)) + 0.4 * d.e, 2 * c - 1, [d.w, d.v]),
    "ring": lambda d: ((c := d.w**2 + d.v**2 < 1.4) + 0.4 * d.e, 2 * c - 1, [d.w, d.v]),
    "chessboard": lambda d: ((c := np.sign(d.w * d.v)) + 0.8 * d.e, c, [d.w, d.v, d.sex]),
    "distance": lambda d: ((c := np.abs(d.w - d.v)) + 0.3 * d.e, 1.5 * c - 1.5, [d.w, d.v, d.u[0]]),
    "yes/no column": lambda d: (d.w**2 + d.e > 1, d.w**2 - 1, [d.w, d.v]),
    "three-way product": lambda d: ((c := d.u[:3].prod(axis=0)) + 0.5 * d.e, c, d.u[:3]),
    "egg box": lambda d: ((c := np.sin(2 * d.w) * np.cos(2 * d.v)) + 0.3 * d.e, 3 * c, [d.w, d.v]),
    "ball": lambda d: ((c := (d.u[:3] ** 2).sum(axis=0) < 2.4) + 0.3 * d.e, 3 * c - 1.5, d.u[:3]),
    "spokes": lambda d: ((c := np.cos(3 * np.arctan2(*d.u[:2]))) + 0.5 * d.e, 2 * c, d.u[:3]),
}


def rejects(seed, name):
    null, settings, options = CELLS[name]
    rng = np.random.default_rng(seed)
    x, labels, strata = null(rng, **settings)
    options = {"budget": BUDGET, "strata": strata, "rng": rng, **options}
    return astats.SequentialTwoSampleTest(x, **options).fit(labels).reject


def curved(rng, name):
    w, v, e, sex, *u = rng.normal(size=(9, 2 * ROWS))
    drawn = SimpleNamespace(w=w, v=v, e=e, sex=np.sign(sex), u=np.array(u), s=sum(u) / np.sqrt(5))
    x, logit, adjusters = CURVED[name](drawn)
    return x * 1.0, rng.logistic(size=len(x)) < logit, np.transpose(adjusters)


def rejects_curved(seed, name, effect):
    x, labels, adjusters = curved(rng := np.random.default_rng(seed), name)
    options = {"adjust": adjusters, "effect": effect, "rng": rng}
    return astats.SequentialTwoSampleTest(x, budget=300, **options).fit(labels).reject


def main():
    given = arguments(
        __doc__, runs=2000, curved_runs=200, nulls=[*CELLS, *CURVED], parts=["plain", "curved"]
    )
    lows = []

    def error(function, runs, name, *more):
        seeds = ([given.seed, zlib.crc32(name.encode()), run] for run in range(runs))
        count = sum(Parallel(given.jobs)(delayed(function)(seed, name, *more) for seed in seeds))
        low, high = binomtest(count, runs).proportion_ci()
        lows.append(low)
        return f"{count / runs:.3f} ({low:.3f} to {high:.3f})"

    if "plain" in given.parts:
        table = Table(given, "errors", "null", "Type I error")
        for name in filter(given.nulls.__contains__, CELLS):
            table.row(name, error(rejects, given.runs, name))
    if "curved" in given.parts:
        table = Table(given, "curves", "shape", "odds ratio", "any effect")
        for name in filter(given.nulls.__contains__, CURVED):
            effects = ("odds_ratio", "any")
            table.row(name, *(error(rejects_curved, given.curved_runs, name, e) for e in effects))
    return int(max(lows) > 0.05)


if __name__ == "__main__":
    sys.exit(main())
