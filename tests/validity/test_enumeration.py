"""Every labelling of a small pool, through the real engine: the mean e-value is at most 1."""

import itertools

import numpy as np
import pytest
from scipy.special import expit

import astats
from astats._core import evidence
from astats._engine import bettor
from astats._engine.engine import Engine

X = np.array([-1.5, -0.9, -0.2, 0.4, 1.1, 2.0])
SITES = np.array([0, 1, 0, 1, 0, 1])
LABELLINGS = np.array(list(itertools.product((0, 1), repeat=len(X))))
PAPER = {"learner": "mixture", "n_init": 0}
RULES = {
    "block": {},
    "block, after a start-up": {"n_init": 2},
    "pairs, on plates of 3": {"batch_size": 3},
    "pairs, on one plate": {"batch_size": 6},
    "pairs, after a start-up": {"batch_size": 6, "n_init": 2},
    "pairs": {"strata": SITES, "batch_size": 4},
    "pairs, by a refitted learner": {"batch_size": 6, "learner": "logistic"},
    "maximised, bimodal": {"method": "bimodal", **PAPER},
    "maximised, passive": {"method": "passive", **PAPER},
    "maximised, partition": {"method": "partition", "cells": SITES, **PAPER},
    "known": {"method": "partition", "cells": SITES, "rates": [0.3, 0.6], **PAPER},
}


def evalues(options):
    """At the stop, which a high level makes depend on the labels."""
    test = astats.SequentialTwoSampleTest(X, budget=len(X), alpha=0.5, rng=4, **options)
    return np.array([test.fit(labels).evalue for labels in LABELLINGS])


def mean_at(values, rates):
    return values @ np.where(LABELLINGS, rates, 1 - rates).prod(axis=1)


def largest_mean(options):
    """Over the null: one rate, one for each stratum, or those that are known."""
    values, grid = evalues(options), [0.05, 0.3, 0.5, 0.8]
    nulls = (
        itertools.product(grid, repeat=2) if "strata" in options else zip(grid, grid, strict=True)
    )
    nulls = [options["rates"]] if "rates" in options else nulls
    assert max(values.max() - 1, np.ptp(values)) > 0.1  # A learner that never bets would pass too.
    return max(mean_at(values, np.array(rates)[SITES]) for rates in nulls)


@pytest.mark.parametrize("rule", RULES)
def test_the_mean_evalue_is_at_most_one(rule):
    assert largest_mean(RULES[rule]) <= 1 + 1e-9


@pytest.mark.parametrize(
    ("rule", "factor"),
    [
        ("block", "log_block_factor"),
        ("maximised, bimodal", "log_likelihood"),
    ],
)
def test_the_enumeration_catches_a_doubled_factor(rule, factor, monkeypatch):
    honest = getattr(evidence, factor)
    monkeypatch.setattr(evidence, factor, lambda *given: honest(*given) + np.log(2))
    assert largest_mean(RULES[rule]) > 1.2


@pytest.mark.parametrize("rule", ["block", "maximised, bimodal", "known"])
def test_the_enumeration_catches_a_bet_that_sees_its_label(rule, monkeypatch):
    tell = Engine.tell

    def peeking(engine, answers):
        for block in engine.ledger.blocks[-1:] if answers else []:
            seen = [answers[row].label for row in block.rows]
            block.probs = [(q + z) / 2 for q, z in zip(block.probs, seen, strict=True)]
        tell(engine, answers)

    monkeypatch.setattr(Engine, "tell", peeking)
    assert largest_mean(RULES[rule]) > 1.2


@pytest.fixture
def peeking_pairs(monkeypatch):
    """Each bet on a pair is moved halfway to its first row's label."""
    write = bettor._write

    def peeking(block, bets, probs):
        write(block, bets, probs)
        seen = [block.answers[first].label for first, _ in block.pairs]
        block.bets = [(bet + z) / 2 for bet, z in zip(block.bets, seen, strict=True)]

    monkeypatch.setattr(bettor, "_write", peeking)


@pytest.mark.usefixtures("peeking_pairs")
def test_the_enumeration_catches_a_pair_that_sees_its_labels():
    assert largest_mean(RULES["pairs"]) > 1.2


W = np.array([0.3, -1.2, 0.8, -0.4, 1.5, 0.1])
QUESTIONS = {
    "odds ratio": {"effect": "odds_ratio"},
    "adjusted": {"adjust": W},
    "adjusted, on a plate, with a margin": {"adjust": W, "batch_size": 6, "margin": 3},
    "within strata": {"effect": "odds_ratio", "strata": SITES, "batch_size": 4},
    "one-sided": {"alternative": "greater"},
    "any effect, adjusted": {"adjust": W, "effect": "any"},
}


def largest_mean_at_the_truth(options):
    """Of the e-value against the true beta, over true values of beta, gamma and the intercepts."""
    test = astats.SequentialTwoSampleTest(X, budget=len(X), alpha=0.5, rng=4, **options)
    ledgers = [test.fit(labels)._record.ledger for labels in LABELLINGS]
    means = []
    for beta in (0,) if options.get("effect") == "any" else (-1.5, 0, 0.4, 2):
        values = np.exp([ledger.ratio().log_evalue(beta * X.std(ddof=1)) for ledger in ledgers])
        tests = np.exp([ledger.log_evalue for ledger in ledgers])
        null = beta == 0 or (beta < 0 and "alternative" in options)
        for gamma, a in itertools.product((-2, 0, 1) if "adjust" in options else (0,), (-1, 0.5)):
            rates = expit(a + beta * X + gamma * W + SITES * ("strata" in options))
            means += [mean_at(values, rates), null * mean_at(tests, rates)]
    return max(means)


@pytest.mark.parametrize("question", QUESTIONS)
def test_the_mean_evalue_against_the_true_odds_ratio_is_at_most_one(question):
    assert 0.5 < largest_mean_at_the_truth(QUESTIONS[question]) <= 1 + 1e-9


@pytest.mark.usefixtures("peeking_pairs")
def test_that_enumeration_catches_a_pair_that_sees_its_labels():
    assert largest_mean_at_the_truth(QUESTIONS["odds ratio"]) > 1.2
