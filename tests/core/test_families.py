"""Each family against values from R, and its influences against refitting."""

import numpy as np
import pytest

import astats
from astats._twophase.families import Binomial, Cox, Gaussian
from astats._twophase.regression import is_estimable, regress

WILMS = astats.datasets.load_wilms()[::8]
X = WILMS[["histol", "stage", "age"]].to_numpy(float)
MONTHS, RELAPSE = np.ceil(WILMS["edrel"].to_numpy() / 30), WILMS["rel"].to_numpy(float)
WEIGHTS = 1.0 + WILMS["seqno"].to_numpy() % 3
ENTRY, STRATUM = np.floor(MONTHS * (WILMS["seqno"].to_numpy() % 4) / 8), WILMS["study"] - 3


@pytest.mark.parametrize(
    ("extras", "columns", "coefficients", "errors"),
    [
        (
            (),
            [],
            [1.50843482, 0.49997358, 0.0022406258],
            [0.199864434, 0.0856286659, 0.00321375049],
        ),
        (
            ("stratum",),
            [STRATUM],
            [1.48832651, 0.494403354, 0.00196308533],
            [0.201964918, 0.0856604963, 0.00323473037],
        ),
        (
            ("stratum", "entry"),
            [STRATUM, ENTRY],
            [1.18833773, 0.403672055, -1.57936381e-05],
            [0.208787819, 0.0880983486, 0.0030671579],
        ),
    ],
)
def test_cox_equals_coxph(extras, columns, coefficients, errors):
    """coxph(Surv(...) ~ histol + stage + age, weights = w, robust = FALSE), with many ties."""
    fit = regress(Cox(extras), X, np.column_stack([*columns, MONTHS, RELAPSE]), WEIGHTS)
    assert fit.coefficients == pytest.approx(coefficients, rel=1e-6)
    assert np.sqrt(fit.covariance.diagonal()) == pytest.approx(errors, rel=1e-6)


@pytest.mark.parametrize(
    ("family", "y", "x"),
    [
        (Binomial(), [RELAPSE], np.insert(X, 0, 1, axis=1)),
        (Gaussian(), [MONTHS], np.insert(X, 0, 1, axis=1)),
        (Cox(), [MONTHS + np.arange(len(X)) / 1e4, RELAPSE], X),
        (Cox(("stratum", "entry")), [STRATUM, ENTRY, MONTHS + np.arange(len(X)) / 1e4, RELAPSE], X),
    ],
)
def test_an_influence_is_the_slope_in_a_rows_weight(family, y, x):
    y = np.column_stack(y)
    fit = regress(family, x, y, WEIGHTS)
    for row in (0, 77, int(RELAPSE.argmax())):
        moved = regress(family, x, y, WEIGHTS + 1e-4 * (np.arange(len(x)) == row))
        slope = (moved.coefficients - fit.coefficients) / 1e-4
        assert fit.influences(x, y)[row] == pytest.approx(slope, rel=1e-3, abs=1e-9)


def test_a_likelihood_keeps_nothing_between_calls():
    y = np.column_stack([MONTHS, RELAPSE])
    likelihood, eta = Cox().likelihood(y, WEIGHTS), X[:, 0]
    first = likelihood.at(X, eta)
    before = first.row_scores(X, y, eta, np.eye(3))
    likelihood.at(X, -eta)
    assert (first.row_scores(X, y, eta, np.eye(3)) == before).all()
    assert WEIGHTS @ before == pytest.approx(first.score, rel=0.02)


def test_a_level_with_no_rows_costs_its_own_coefficient_and_a_reference_all():
    levels = np.eye(3)[:, 1:]
    x = np.column_stack([np.ones(9), np.tile(levels, (3, 1)), np.arange(9) ** 2])
    assert list(is_estimable(Binomial(), x[x[:, 2] == 0])) == [True, True, False, True]
    assert list(is_estimable(Binomial(), x[x[:, 1:3].any(axis=1)])) == [False] * 3 + [True]
    assert list(is_estimable(Cox(), x[x[:, 1:3].any(axis=1), 1:])) == [False, False, True]
