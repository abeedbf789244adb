"""Raking, the two-phase variance and the steering model, against values worked by hand."""

import numpy as np
import pytest
from scipy.stats import f_oneway

from astats._twophase.estimate_rules import EstimateRule
from astats._twophase.prediction import Prediction, plates_pvalue
from astats._twophase.raking import rake
from astats._twophase.sample import Predicted, TwoPhaseSample

RNG = np.random.default_rng(4)


def test_raking_to_a_group_is_post_stratification():
    group, weights = np.arange(20) < 8, np.tile([1.0, 3.0], 10)
    raked, met = rake(weights, np.column_stack([np.ones(20), group]), np.array([60.0, 20.0]))
    assert met == 2
    assert raked == pytest.approx(weights * np.where(group, 20 / 16, 40 / 24))


def test_raking_gives_up_a_total_that_it_cannot_reach():
    columns = np.column_stack([np.ones(20), np.linspace(0, 1, 20)])
    raked, met = rake(np.ones(20), columns, np.array([40.0, 50.0]))
    assert (met, raked.tolist()) == (1, pytest.approx([2.0] * 20))


def mean_of_a_random_sample(variances=None):
    """40 of 400 rows, with nothing to rake on but the cohort's size."""
    sample, y = TwoPhaseSample(np.arange(40), np.full(40, 0.1), 400), np.arange(40.0)
    raked = sample.raked(Predicted(np.zeros((400, 1)), np.zeros((40, 1)), variances))
    return raked.variance((y - y.mean())[:, None] / 400), np.square(y - y.mean()).sum()


def test_the_variance_has_a_part_for_each_phase():
    found, squares = mean_of_a_random_sample()
    cohort, sampling = squares / 40 / 400, 0.9 * squares / 39**2
    assert found.covariance.item() == pytest.approx(cohort + sampling)
    assert found.worth.item() == pytest.approx(400 * cohort / (cohort + sampling))
    gaps = np.arange(40) - 19.5
    assert found.df.item() == pytest.approx(2 * squares**2 / (gaps**4).sum())


@pytest.mark.parametrize("expected", [0.0, 1.0])
def test_the_expected_variance_can_only_widen(expected):
    plain, squares = mean_of_a_random_sample()
    bounded, _ = mean_of_a_random_sample(np.full((40, 1), expected))
    floor = squares / 40 / 400 + 40 * 90 * expected
    assert bounded.covariance.item() == pytest.approx(max(plain.covariance.item(), floor))


def test_a_perfect_prediction_leaves_only_the_cohorts_variance():
    influences = RNG.normal(size=(400, 1))
    sample = TwoPhaseSample(np.arange(40), np.full(40, 0.1), 400, withdrawn=[399])
    raked = sample.raked(Predicted(influences, influences[:40]))
    assert raked.weights @ raked.columns == pytest.approx([399, influences[:399].sum()])
    found = raked.variance(influences[:40]).covariance.item()
    assert found == pytest.approx(raked.weights @ influences[:40, 0] ** 2)


def test_the_steering_model_predicts_each_labelled_row_without_its_label():
    z = np.column_stack([np.ones(50), RNG.normal(size=(50, 2))])
    y = z[:30, 1] + RNG.normal(size=30)
    y = (y - y.mean()) / y.std()
    possible = Prediction(z, np.arange(30), y, False, EstimateRule()).possible(slice(None))
    means = (possible.values * possible.chances).sum(axis=0)
    for row in (0, 7, 45):
        others = np.setdiff1d(np.arange(30), row)
        gram = z[others].T @ z[others] + np.diag([1 / 4, 3, 3])
        assert means[row] == pytest.approx(z[row] @ np.linalg.solve(gram, y[others] @ z[others]))


def test_the_check_of_plates_is_the_analysis_of_variance():
    y, plates = RNG.normal(size=30), np.arange(30) % 3
    expected = f_oneway(*(y[plates == k] for k in range(3))).pvalue
    assert plates_pvalue(np.ones((30, 1)), y, plates) == pytest.approx(expected)
