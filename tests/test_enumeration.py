"""Every labelling of a small pool, through the real engine: the mean e-value is at most 1."""

import itertools

import numpy as np
import pytest

import astats
from astats._core import evidence
from astats._engine.engine import Engine

X = np.array([-1.5, -0.9, -0.2, 0.4, 1.1, 2.0])
SITES = np.array([0, 1, 0, 1, 0, 1])
LABELLINGS = np.array(list(itertools.product((0, 1), repeat=len(X))))
PAPER = {"learner": "mixture", "n_init": 0}
RULES = {
    "block": {},
    "block of 3": {"batch_size": 3},
    "block, after a start-up": {"n_init": 2},
    "conditional": {"strata": SITES, "batch_size": 3},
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
    assert np.ptp(values) > 0.5  # A learner that never bets would pass too.
    return max(mean_at(values, np.array(rates)[SITES]) for rates in nulls)


@pytest.mark.parametrize("rule", RULES)
def test_the_mean_evalue_is_at_most_one(rule):
    assert largest_mean(RULES[rule]) <= 1 + 1e-9


@pytest.mark.parametrize(
    ("rule", "factor"),
    [
        ("block", "log_block_factor"),
        ("conditional", "log_conditional_factor"),
        ("maximised, bimodal", "log_likelihood"),
    ],
)
def test_the_enumeration_catches_a_doubled_factor(rule, factor, monkeypatch):
    honest = getattr(evidence, factor)
    monkeypatch.setattr(evidence, factor, lambda *given: honest(*given) + np.log(2))
    assert largest_mean(RULES[rule]) > 1.2


@pytest.mark.parametrize("rule", ["block", "conditional", "maximised, bimodal", "known"])
def test_the_enumeration_catches_a_bet_that_sees_its_label(rule, monkeypatch):
    tell = Engine.tell

    def peeking(engine, answers):
        for block in engine.ledger.blocks[-1:] if answers else []:
            seen = [answers[row].label for row in block.rows]
            block.probs = [(q + z) / 2 for q, z in zip(block.probs, seen, strict=True)]
        tell(engine, answers)

    monkeypatch.setattr(Engine, "tell", peeking)
    assert largest_mean(RULES[rule]) > 1.2
