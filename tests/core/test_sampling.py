"""Raking, the two-phase variance and the working model, against values worked by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import f_oneway

from astats import ast_estimate
from astats._twophase import ridge, tuning
from astats._twophase.checks import groups_pvalue
from astats._twophase.layout import LabelKind
from astats._twophase.links import Measured
from astats._twophase.raking import rake
from astats._twophase.variance import Leverage, left_out
from astats._twophase.working import WorkingModel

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


def test_the_variance_that_a_sample_shows_has_a_part_for_each_phase(monkeypatch):
    """40 of 400 rows. Each part is corrected for a leverage of 1 / 40, and the second twice."""
    monkeypatch.setattr(tuning, "PRIOR_DF", 0)
    y = np.arange(40.0) - 19.5
    data = pd.DataFrame({"y": y}).reindex(range(400))
    fit = ast_estimate("y ~ 1", data, budget=0, costly="y", sampling_strata="1")
    left_out_squares = y @ y * (40 / 39) ** 2
    cohort, sampling = left_out_squares / 40 / 400, 0.9 * left_out_squares / 39**2
    assert fit.bse.item() ** 2 == pytest.approx(cohort + sampling)


def test_a_sample_without_a_miss_still_has_the_variance_that_is_expected():
    proxy = np.arange(2000) % 2
    data = pd.DataFrame({"proxy": proxy, "y": proxy[:100].tolist() + [None] * 1900})
    fit = ast_estimate("y ~ 1", data, budget=0, costly="y", proxy="proxy", sampling_strata="1")
    of_the_cohort_alone = np.sqrt(4 / 2000)
    assert fit.params.item() == pytest.approx(0, abs=0.01)
    assert fit.bse.item() > 1.02 * of_the_cohort_alone


def test_a_groups_corrected_influence_is_the_change_when_it_is_left_out():
    x, y, groups = RNG.normal(size=(30, 3)), RNG.normal(size=30), np.arange(30) // 5
    inverse, whole = np.linalg.inv(x.T @ x), np.linalg.lstsq(x, y)[0]
    sums = ((y - x @ whole)[:, None] * x @ inverse).reshape(6, 5, 3).sum(axis=1)
    found = left_out(sums, Leverage(None, x @ inverse, x), np.ones(30), groups)
    changes = [whole - np.linalg.lstsq(x[groups != g], y[groups != g])[0] for g in range(6)]
    np.testing.assert_allclose(found, changes, rtol=1e-5)


def test_each_fold_is_fitted_to_the_other_nine():
    x, y, folds = RNG.normal(size=(50, 2)), RNG.normal(size=50), np.arange(50) % 10
    fit = ridge.linear(x, y, folds, ridge.Prior(np.array([0, 0.8]), np.array([4, 0.5])))
    kept = folds != 7
    gram = x[kept].T @ x[kept] + np.diag([1 / 4, 2])
    expected = np.linalg.solve(gram, y[kept] @ x[kept] + [0, 1.6])
    assert fit.coefficients[7] == pytest.approx(expected)


def test_a_units_own_label_does_not_predict_it():
    z = np.column_stack([np.ones(80), RNG.normal(size=80)])
    labels = 1.0 * (z[:60, 1] + RNG.normal(size=60) > 0)
    flipped = np.where(np.arange(60) == 7, 1 - labels, labels)
    before, after = (
        WorkingModel(z, np.arange(60), [Measured(LabelKind("binary", 2), own)])
        .possible(np.array([7, 8]))
        .chances[1]
        for own in (labels, flipped)
    )
    # It has a trace of a part, in how sure the model is of all its predictions.
    assert abs(before[0] - after[0]) < abs(before[1] - after[1]) / 5


def test_the_check_of_plates_is_the_analysis_of_variance():
    y, plates = RNG.normal(size=30), np.arange(30) % 3
    expected = f_oneway(*(y[plates == k] for k in range(3))).pvalue
    assert groups_pvalue(np.ones((30, 1)), y, np.eye(3)[plates]) == pytest.approx(expected)
