"""Type I error, for every method and option. benchmarks/validity.py is the larger audit."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import binomtest
from sklearn.tree import DecisionTreeClassifier

import astats

ALPHA = 0.2  # A large level lets a few hundred runs expose a fault.


def plain(rng, rate=0.5, features=2):
    return rng.normal(size=(200, features)), rng.random(200) < rate


def rare(rng):
    return plain(rng, rate=0.1, features=20)


def sorted_and_tied(rng):
    return rng.integers(2, size=(200, 1)), np.sort(rng.random(200) < 0.5)


def confounded(rng):
    site = rng.integers(4, size=200)
    return rng.normal(size=(200, 2)) + site[:, None], rng.random(200) < 0.1 + 0.25 * site, site


def matched(rng):
    labels = rng.permuted(np.tile([0, 1], (100, 1)), axis=1).ravel()
    return rng.normal(size=(200, 2)), labels, np.repeat(np.arange(100), 2)


def failing(rng):
    x, labels = plain(rng)
    return x, np.where(rng.random(200) < 0.5 * (x[:, 0] > 0), np.nan, labels)


def assert_level(rejections, runs):
    assert binomtest(int(rejections), runs, ALPHA, alternative="greater").pvalue > 0.005


TREE = DecisionTreeClassifier()


@pytest.mark.parametrize(
    ("null", "method", "options", "runs"),
    [
        *[(null, "adaptive", {}, 400) for null in (plain, rare, sorted_and_tied, failing)],
        *[(null, "adaptive", {"batch_size": 5}, 400) for null in (plain, confounded, failing)],
        (confounded, "adaptive", {}, 400),
        (matched, "adaptive", {}, 400),
        (confounded, "adaptive", {"n_init": 7}, 300),
        *[(null, "adaptive", {"batch_size": 24}, 400) for null in (plain, confounded, matched)],
        (sorted_and_tied, "adaptive", {"learner": TREE}, 150),
        (matched, "adaptive", {"learner": "logistic"}, 100),
        (plain, "adaptive", {"learner": "svm", "batch_size": 10}, 80),
        (plain, "adaptive", {"learner": "knn", "batch_size": 4}, 100),
        *[(null, m, {}, 80) for null in (plain, sorted_and_tied) for m in ("bimodal", "passive")],
        (sorted_and_tied, "bimodal", {"learner": "mixture", "batch_size": 3}, 300),
        (failing, "passive", {"learner": "mixture"}, 300),
        (plain, "partition", {"cells": 3}, 100),
        (sorted_and_tied, "partition", {"cells": 2}, 100),
    ],
)
def test_type_one_error(null, method, options, runs):
    simulation = astats.simulate_power(
        null, 50, methods=[method], alpha=ALPHA, n_sim=runs, rng=11, **options
    )
    assert_level(np.isfinite(simulation.stopping_times[method]).sum(), runs)


def test_the_same_check_fails_where_the_null_is_false():
    simulation = astats.simulate_power(
        lambda rng: confounded(rng)[:2], 50, methods=["adaptive"], alpha=ALPHA, n_sim=100, rng=11
    )
    with pytest.raises(AssertionError):
        assert_level(np.isfinite(simulation.stopping_times["adaptive"]).sum(), 100)


def by_position(rng):
    return lambda rows: rng.random(len(rows)) < np.linspace(0.1, 0.9, len(rows))


def test_a_plate_effect_as_strong_as_can_be():
    """Shuffling alone lets this reach about twice the level."""
    rejections = 0
    for run in range(600):
        x = np.random.default_rng([16, run]).normal(size=(200, 2))
        test = astats.SequentialTwoSampleTest(x, budget=60, rng=run)
        rejections += test.fit(lambda rows: [0, 1]).reject
    assert rejections / 600 <= 0.05


def test_with_strata_the_order_of_a_block_is_a_fresh_coin():
    """That is what makes the conditional factor's mean 1 under any plate effect."""
    x = np.random.default_rng(17).normal(size=(900, 2))
    options = {"budget": 800, "strata": np.zeros(900), "stop_on_reject": False, "rng": 1}
    probs = astats.SequentialTwoSampleTest(x, **options).fit(lambda _: [0, 1]).trajectory["prob"]
    high_first = probs.to_numpy()[::2] > probs.to_numpy()[1::2]
    assert 70 < (high_first[::2] == high_first[1::2]).sum() < 130


def drifting(rng):
    return lambda rows: rng.random(len(rows)) < rng.choice([0.05, 0.5, 0.95])


def steady(rng):
    return lambda rows: rng.random(len(rows)) < 0.3


@pytest.mark.parametrize(
    ("laboratory", "options", "pilots"),
    [
        (by_position, {}, 0),
        (by_position, {"batch_size": 10}, 0),
        (drifting, {"batch_size": 10}, 0),
        (by_position, {"strata": np.zeros(150)}, 0),
        (drifting, {}, 0),
        (steady, {}, 40),
        (steady, {"missing": "impute", "stop_on_reject": False}, 0),
        (steady, {"method": "partition", "cells": 2, "rates": 0.3, "learner": "mixture"}, 0),
    ],
)
def test_type_one_error_with_an_oracle(laboratory, options, pilots):
    rejections = 0
    for run in range(250):
        rng = np.random.default_rng([12, run])
        x = rng.normal(size=(150, 2))
        x[rng.permutation(150)[:7], 0] = np.nan
        # The pilot suggests an effect that the pool does not have.
        labels = np.where(np.arange(150) < pilots, x[:, 1] > 0, np.nan)
        test = astats.SequentialTwoSampleTest(x, budget=50, alpha=ALPHA, rng=run, **options)
        rejections += test.fit(laboratory(rng), labels=labels).reject
    assert_level(rejections, 250)


@pytest.mark.parametrize("method", ["adaptive", "bimodal", "passive", "partition"])
def test_labels_never_asked_for_change_nothing(data, method):
    options = {
        "budget": 40,
        "method": method,
        "rng": 3,
        "cells": "site" if method == "partition" else None,
    }
    first = astats.ast_test("y ~ a + b", data, **options)
    unasked = ~data.index.isin(first.trajectory["id"])
    second = astats.ast_test("y ~ a + b", data.assign(y=(data["y"] + unasked) % 2), **options)
    pd.testing.assert_frame_equal(first.trajectory, second.trajectory)
    assert str(first.summary()) == str(second.summary())


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ x | pair"])
def test_ties_fall_evenly_over_the_rows(formula):
    frame = pd.DataFrame({"x": [0, 1] * 10, "y": 0, "pair": np.repeat(range(10), 2)})
    runs = (astats.ast_test(formula, frame, budget=2, rng=seed) for seed in range(300))
    counts = np.bincount(np.concatenate([run.trajectory["id"] for run in runs]), minlength=20)
    assert 12 < counts.min() <= counts.max() < 52  # 30 expected, with sd 5.2


def curved(rng, shape):
    """The label depends on the adjusters alone, and not in a straight line."""
    w, e = rng.normal(size=(600, 2)), rng.normal(size=600)
    x, logit = {
        "line": (w[:, 0] + e, 1.5 * w[:, 0] - w[:, 1]),
        "square": (w[:, 0] ** 2 + 0.3 * e, w[:, 0] ** 2 - 1),
        "ring": ((ring := np.cos(2 * np.hypot(*w.T))) + 0.3 * e, 2 * ring),
        "product": (w.prod(axis=1) + 0.5 * e, w.prod(axis=1)),
    }[shape]
    return x, w, rng.random(600) < expit(logit)


@pytest.mark.parametrize("effect", ["odds_ratio", "any"])
@pytest.mark.parametrize("shape", ["line", "square", "product", "ring"])
def test_type_one_error_with_adjusters(shape, effect):
    rejections = 0
    for run in range(80):
        x, w, labels = curved(np.random.default_rng([13, run]), shape)
        options = {"adjust": w, "effect": effect, "alpha": ALPHA, "batch_size": 10, "rng": run}
        rejections += astats.SequentialTwoSampleTest(x, budget=100, **options).fit(labels).reject
    assert_level(rejections, 80)


@pytest.mark.parametrize(
    ("beta", "options"),
    [(0.7, {"margin": np.exp(0.7)}), (0, {"alternative": "greater"}), (1.2, {"batch_size": 24})],
)
def test_intervals_cover_and_a_true_margin_is_not_ruled_out(beta, options):
    misses = 0
    for run in range(250):
        rng = np.random.default_rng([14, run])
        x = rng.normal(size=400)
        labels = rng.random(400) < expit(beta * x / x.std(ddof=1) - 1)
        test = astats.SequentialTwoSampleTest(
            x, budget=72, effect="odds_ratio", alpha=ALPHA, rng=run, **options
        )
        result = test.fit(labels)
        low, high = result.effects().loc[0, ["low", "high"]]
        misses += result.within_margin or not low < np.exp(beta) < high
    assert_level(misses, 250)
