"""The evidence, against hand-worked numbers and exact enumeration."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from astats._core import evidence
from astats._core.blocks import WAITING, Block, Rule, answer_of
from astats._core.pool import UnitPool
from astats._core.question import Question
from astats._engine.designs.anytime.ledger import Evalues

PROBS = [0.8, 0.3, 0.7, 0.2, 0.9, 0.1, 0.6, 0.25]
LABELS = [1, 0, 1, 0, 1, 0, 0, 0]
predictions = st.lists(st.floats(0.001, 0.999), min_size=2, max_size=7)


def ledger_of(rule, size, labels=LABELS, probs=PROBS):
    answers = [WAITING if label == "waiting" else answer_of(label) for label in labels]
    spans = [slice(i, i + size) for i in range(0, len(labels), size)]
    rows = list(range(len(labels)))
    pool = UnitPool(np.zeros((len(rows), 1)), np.array(rows), np.array(rows))
    blocks = [Block(Rule(rule), rows[s], answers[s], probs[s]) for s in spans]
    return Evalues(Question(pool, 0, [], 0.01, True), blocks, ())


def test_the_papers_statistic_has_the_worked_values():
    ledger = ledger_of("maximised", 1)
    worked = [1.25, 0.446429, 0.377929, 0.199298, 0.122449, 0.061512, 0.082603, 0.065995]
    assert np.exp(-np.array(ledger.path())[:, 0]) == pytest.approx(worked, abs=1e-6)
    assert ledger.pvalue == pytest.approx(0.061512, abs=1e-6)


@pytest.mark.parametrize(
    ("rule", "size", "worked"),
    [
        ("block", 2, [2.262626, 5.119478, 16.587107, 15.050683]),
        ("conditional", 2, [1.806452, 3.263267, 6.446943, 6.446943]),
        ("conditional", 8, [16.142801]),
    ],
)
def test_block_evalues_have_the_worked_values(rule, size, worked):
    assert np.exp([log for log, _ in ledger_of(rule, size).path()]) == pytest.approx(
        worked, abs=1e-6
    )


@given(predictions, st.floats(0, 1))
def test_a_block_is_expected_to_gain_nothing_at_any_rate(probs, rate):
    expectation = sum(
        rate ** sum(z)
        * (1 - rate) ** (len(z) - sum(z))
        * math.exp(evidence.log_block_factor(probs, z))
        for z in itertools.product((0, 1), repeat=len(probs))
    )
    assert expectation <= 1 + 1e-9


@given(predictions, st.integers(0, 7))
def test_the_conditional_factor_averages_one_over_arrangements(probs, ones):
    arrangements = [
        z for z in itertools.product((0, 1), repeat=len(probs)) if sum(z) == min(ones, len(probs))
    ]
    factors = [math.exp(evidence.log_conditional_factor(probs, z)) for z in arrangements]
    assert np.mean(factors) == pytest.approx(1)


def test_a_large_confident_block_stays_finite():
    labels = [1] * 600 + [0] * 600
    log_factor = evidence.log_conditional_factor([0.999] * 600 + [0.001] * 600, labels)
    assert 800 < log_factor <= math.log(math.comb(1200, 600))
    assert 0 < evidence.bounded_exp(-log_factor) < 1 < evidence.bounded_exp(log_factor) < math.inf


def test_a_failed_label_leaves_its_block_and_the_mean():
    ledger = ledger_of("block", 3, [1, None, 0], [0.8, 0.99, 0.3])
    assert math.exp(ledger.log_evalue) == pytest.approx(0.8 / 0.55 * 0.7 / 0.45)


def test_blocks_count_in_the_order_asked():
    ledger = ledger_of("block", 2, [1, 0, "waiting", 0, 1, 0, 0, 0])
    assert len([log for log, _ in ledger.path()]) == 1
    ledger.blocks[1].answers[0] = answer_of(1)
    ledger.settle()
    assert [log for log, _ in ledger.path()] == [log for log, _ in ledger_of("block", 2).path()]
