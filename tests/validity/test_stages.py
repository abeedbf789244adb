"""The staged test holds its level: by enumeration, and by simulation."""

import itertools
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pytest
from scipy.special import expit, ndtr, ndtri

import astats
from astats._core import permutation
from astats._engine.designs.staged import ledger

STAGED = {"spending": "pocock", "effect": "any"}


def ranges_of_pvalues(monkeypatch, x, labels, **options):
    """Each stage's p-value is uniform on a range, which all its permutations give."""
    ranges = []

    def all_permutations(statistic, labels, strata, rng, most):
        orders = np.array(list(itertools.permutations(range(len(labels)))))
        orders = orders[(strata[orders] == strata).all(axis=1)]
        values = statistic(labels[orders]).round(permutation._DIGITS)
        ranges.append((np.mean(values > values[0]), np.mean(values >= values[0])))
        return permutation.Pvalue(np.mean(ranges[-1]), *ranges[-1])

    monkeypatch.setattr(ledger, "permutation_pvalue", all_permutations)
    return astats.SequentialTwoSampleTest(x, **options).fit(labels), ranges


def chance_to_reject(looks, ranges):
    """Over the lots, for two stages of equal weight."""
    said = np.flatnonzero(looks["stage_pvalue"].notna())
    boundaries = looks["boundary"].to_numpy()
    if not len(said):
        return 0
    low, high = ranges[0]
    if len(said) == 1:
        return np.clip((ndtr(-boundaries[said[0]]) - low) / (high - low), 0, 1)
    assert looks["z"].iloc[1] == pytest.approx(-ndtri(np.mean(ranges, axis=1)).sum() / 2**0.5)
    first = -ndtri(low + (high - low) * (np.arange(20_000) + 0.5) / 20_000)
    needed, (low, high) = ndtr(first - boundaries[1] * 2**0.5), ranges[1]
    return np.where(first >= boundaries[0], 1, np.clip((needed - low) / (high - low), 0, 1)).mean()


@pytest.mark.parametrize("strata", [None, np.arange(8) // 4])
def test_every_labelling_of_two_adaptive_stages_holds_the_level(monkeypatch, strata):
    x, labellings = np.random.default_rng(1).normal(size=(8, 2)), np.ndindex(*[2] * 8)
    options = {"budget": 6, "looks": 2, "alpha": 0.2, "stop_on_reject": False, "rng": 1}
    chances, second_stages = {}, set()
    for labels in labellings:
        if len(set(labels)) == 1:  # Nothing can be permuted, and a replay refuses it.
            continue
        result, ranges = ranges_of_pvalues(
            monkeypatch, x, np.array(labels), strata=strata, **STAGED, **options
        )
        chances[labels] = chance_to_reject(result.looks, ranges)
        second_stages.add(frozenset(result.trajectory["id"][3:]))
    assert len(second_stages) > 1 or strata is not None  # The labels steer the second stage.
    for rates in (0.5, 0.2, 0.5 if strata is None else np.where(strata, 0.7, 0.3)):
        level = sum(np.where(y, rates, 1 - rates).prod() * c for y, c in chances.items())
        assert 0.1 < level <= 0.2 + 1e-4


def test_every_labelling_of_three_classes_holds_the_level(monkeypatch):
    """Two stages of three. No more is enumerated than the labels that were asked for."""
    x, rates = np.random.default_rng(1).normal(size=(60, 2)), np.array([[1, 1, 1], [6, 3, 1]])
    options = {"budget": 6, "looks": 2, "alpha": 0.3, "stop_on_reject": False, "rng": 1}
    options |= {"label_type": "nominal", "levels": [0, 1, 2], **STAGED}
    levels, second_stages = np.zeros(2), set()
    for labels in np.ndindex(*[3] * 6):
        stages = iter([labels[:3], labels[3:]])
        result, ranges = ranges_of_pvalues(
            monkeypatch, x, lambda rows, stages=stages: list(next(stages)), **options
        )
        chances = (rates / rates.sum(axis=1, keepdims=True))[:, labels].prod(axis=1)
        levels += chances * chance_to_reject(result.looks, ranges)
        second_stages.add(frozenset(result.trajectory["id"][3:]))
    assert len(second_stages) > 1
    assert ((levels > 0.2) & (levels <= 0.3 + 1e-4)).all()


def test_the_lot_and_the_rule_for_more_permutations_give_a_uniform_pvalue():
    """With lots, six draws and the observed value are in random order, whatever ties they have."""
    masses = defaultdict(Fraction)
    orders = list(itertools.permutations(range(7)))
    for observed, *draws in orders:
        ends = (
            permutation.sequential_pvalue(iter(np.array(draws)[:, None] > observed), u, 3, 2, 6)
            for u in (0, 1)
        )
        masses[tuple(Fraction(end).limit_denominator(1000) for end in ends)] += Fraction(
            1, len(orders)
        )
    ranges = sorted(masses)
    assert [low for low, _ in ranges] == [0] + [high for _, high in ranges[:-1]]
    assert ranges[-1][1] == 1
    assert all(masses[low, high] == high - low for low, high in ranges)


def test_ties_are_broken_by_lot():
    rng, labels = np.random.default_rng(2), np.array([0.0, 1.0])
    pvalues = [
        permutation.permutation_pvalue(lambda y: y[:, 1], labels, np.zeros(2, int), rng, 2000)[0]
        for _ in range(400)
    ]
    assert np.quantile(pvalues, [0.1, 0.5, 0.9]) == pytest.approx([0.05, 0.25, 0.45], abs=0.04)


def plates_that_differ(rng, x):
    def oracle(rows):
        return rng.random(len(rows)) < expit(2 * rng.normal() + np.linspace(-2, 2, len(rows)))

    return oracle, {"batch_size": 4}


def strata_that_differ(rng, x):
    strata = (x[:, 0] > 0).astype(int)
    return rng.random(len(x)) < 0.15 + 0.7 * strata, {"strata": strata}


def numbers_that_fail(rng, x):
    values = np.where(rng.random(len(x)) < expit(2 * x[:, 0] - 1), np.nan, rng.random(len(x)))
    return lambda rows: values[rows.index], {"label_type": "numeric"}


def classes_with_ties_and_strata(rng, x):
    x[:], strata = x > 0, np.arange(len(x)) % 2
    classes = np.where(
        rng.random(len(x)) < 0.5, strata, rng.choice(4, len(x), p=[0.4, 0.3, 0.25, 0.05])
    )
    return classes, {"strata": strata, "label_type": "nominal", "levels": [0, 1, 2, 3]}


@pytest.mark.filterwarnings("ignore::astats.AstatsWarning")
@pytest.mark.parametrize(
    "null",
    [plates_that_differ, strata_that_differ, numbers_that_fail, classes_with_ties_and_strata],
)
def test_the_type_one_error_is_alpha(null):
    rng, rejected = np.random.default_rng(3), []
    for _ in range(300):
        x = rng.normal(size=(80, 2))
        labels, options = null(rng, x)
        test = astats.SequentialTwoSampleTest(
            x, budget=32, looks=2, alpha=0.2, rng=rng, **STAGED, **options
        )
        rejected.append(test.fit(labels).reject)
    assert np.mean(rejected) == pytest.approx(0.2, abs=3 * (0.16 / 300) ** 0.5)
