"""The ratio behind the test, the interval and the margin, against values found otherwise."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import expit, log_expit
from statsmodels.discrete.conditional_models import ConditionalLogit

from astats._core import ratio

DX, DW = [2, 3, -1, 2, 4], [0.1, -0.2, 0.1, 0.3, -0.1]
LOG_M = math.log(0.0945 * 2**5)


def made(*columns, log_m=LOG_M):
    return ratio.Ratio(np.array(columns, float).T, 1, log_m, {})


def test_the_worked_values():
    assert math.exp(made(DX).log_evalue()) == pytest.approx(3.024)
    assert math.exp(made(DX, DW).log_evalue()) == pytest.approx(2.663067, abs=1e-6)
    assert math.exp(made(DX).log_evalue(side=1)) == pytest.approx(3.024)
    assert made(DX).log_evalue(side=-1) < 0


def test_the_maximum_is_that_of_conditional_logistic_regression():
    x = np.random.default_rng(0).normal(size=(60, 2, 3)) + np.outer([1, 0], [0.5, 0, -1])
    fit = ConditionalLogit(np.tile([1, 0], 60), x.reshape(120, 3), groups=np.arange(120) // 2).fit(
        method="newton", disp=0
    )
    value, theta = ratio.maximum(x[:, 0] - x[:, 1], np.zeros(60))
    assert value - 60 * math.log(2) == pytest.approx(fit.llf)
    assert theta == pytest.approx(fit.params, abs=1e-5)


@pytest.mark.parametrize(("ups", "downs"), [(7, 0), (5, 2), (1, 0)])
def test_firths_estimate_of_a_two_valued_column_adds_a_half(ups, downs):
    estimate = made([1] * ups + [-1] * downs).estimate()
    assert estimate == pytest.approx(math.log((ups + 0.5) / (downs + 0.5)), abs=1e-6)


def test_firths_estimate_maximises_the_penalised_likelihood():
    d = np.column_stack([DX, DW])

    def loss(theta):
        p = expit(d @ theta)
        return -np.log(p).sum() - np.linalg.slogdet((d.T * p * (1 - p)) @ d)[1] / 2

    assert ratio.firth(d) == pytest.approx(minimize(loss, [0, 0], tol=1e-10).x, abs=1e-4)


def test_the_interval_matches_a_grid():
    grid = np.linspace(-5, 15, 200_001)
    kept = grid[log_expit(np.outer(grid, DX)).sum(axis=1) > math.log(0.0945 * 0.05)]
    assert made(DX).interval(0, 0.05) == pytest.approx((kept[0], kept[-1]), abs=2e-4)


def test_separation_and_no_information_give_infinite_ends():
    assert made([1, 2, 3, 1, 2]).interval(0, 0.05)[1] == math.inf
    for nothing in (made([0] * 5, DW), made([], log_m=0), made(DX, DX)):
        assert nothing.interval(0, 0.05) == (-math.inf, math.inf)
        assert np.isnan(nothing.estimate()).all()


@given(st.integers(0, 10**6), st.integers(1, 12), st.integers(1, 4))
def test_no_point_beats_the_maximum_from_any_start(seed, pairs, columns):
    """Few pairs of small integers are often separated, tied or collinear."""
    rng = np.random.default_rng(seed)
    d, offset = rng.integers(-1, 3, (pairs, columns)).astype(float), rng.normal(0, 3, pairs)
    best = minimize(lambda theta: -ratio.log_l(offset + d @ theta), np.zeros(columns))
    for start in (None, rng.normal(0, 30, columns)):
        assert ratio.maximum(d, offset, start)[0] >= -best.fun - 1e-7
