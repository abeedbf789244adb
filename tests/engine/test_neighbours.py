"""The part of the pool's curve that comes from a row's neighbours."""

import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

import astats
from astats._engine.matching import neighbours


def egg_box(rng, rows=2000):
    w = rng.normal(size=(rows, 2))
    surface = np.sin(2 * w[:, 0]) * np.cos(2 * w[:, 1])
    return w, surface, surface + 0.3 * rng.normal(size=rows)


@pytest.mark.parametrize(("length", "noise"), [(0.5, 1 / 16), (2, 4)])
def test_the_expected_noise_is_that_of_a_gaussian_process(length, noise):
    w, _, y = egg_box(np.random.default_rng(1), 17)
    w[5] = w[0]
    process = GaussianProcessRegressor(Matern(length, nu=1.5), alpha=noise, optimizer=None)
    u = neighbours._own_precision(neighbours._distances(w[None]), length, noise)[0]
    assert y[0] - noise * u @ y == pytest.approx(process.fit(w, y).predict(w[:1])[0], abs=1e-6)


def test_the_residual_says_nothing_of_the_error_in_the_surface():
    """A mean of the neighbours alone gives a correlation of about 0.4."""
    rng = np.random.default_rng(2)
    w, surface, y = egg_box(rng)
    found, idle = neighbours.local_part(np.column_stack([y, rng.normal(size=2000)]), w, 2000).T
    assert abs(np.corrcoef(surface - found, y - found)[0, 1]) < 0.15
    assert np.std(surface - found) < 0.15
    assert not idle.any()


def test_type_one_error_where_the_splines_miss_a_strong_curve():
    rejections = []
    for seed in range(40):
        rng = np.random.default_rng([3, seed])
        w, surface, x = egg_box(rng)
        test = astats.SequentialTwoSampleTest(x, budget=400, adjust=w, rng=rng)
        rejections.append(test.fit(rng.logistic(size=2000) < 4 * surface).reject)
    assert sum(rejections) <= 5  # exceeded with probability .014 at a rate of .05
