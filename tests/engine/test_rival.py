"""Choosing pairs against the null's best fit."""

from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit, log_expit

import astats
from astats._engine.learners.rival import Rival


def best_fit(d, null):
    found = minimize(
        lambda gamma: -log_expit(null * d[:, 0] + d[:, 1:] @ gamma).sum(), np.zeros(2), tol=1e-10
    )
    return -found.fun


@pytest.mark.parametrize(("slope", "null"), [(0.05, 0), (0, 0.05), (-0.05, 0)])
def test_the_losses_match_a_refit_after_each_outcome(slope, null):
    rng = np.random.default_rng(1)
    rows = rng.normal(size=(806, 3))
    rival = Rival(rows[:, 0], SimpleNamespace(adjusters=rows[:, 1:], gamma=np.zeros(2)))
    labels = rng.integers(2, size=400)
    for pair, label in enumerate(labels):
        rival.learn([pair, 400 + pair], [label, 1 - label])
    seen = (rows[:400] - rows[400:800]) * (2 * labels[:, None] - 1)

    def exact(d):
        q, gain = expit(slope * d[0]), 0
        for chance, sign in ((q, 1), (1 - q, -1)):
            refit = best_fit(np.vstack([seen, sign * d]), null) - best_fit(seen, null)
            gain += chance * (np.log(chance) - refit)
        return 8 * gain - ((slope - null) * d[0]) ** 2

    high, low = np.arange(800, 803), np.arange(803, 806)
    expected = np.array([[exact(rows[i] - rows[j]) for j in low] for i in high])
    found = rival.losses(high, low, slope, null, [])
    assert found == pytest.approx(expected, abs=0.05 * np.abs(expected).max())


@pytest.mark.parametrize("batch_size", [2, 24])
def test_the_null_gains_little_from_five_idle_adjusters(batch_size):
    """On pairs chosen without regard to it, it gains half a chi-square on 5 degrees: 2.5."""
    gains = []
    for seed in range(30):
        rng = np.random.default_rng([8, seed])
        x, w = rng.normal(size=600), rng.normal(size=(600, 5))
        options = {"batch_size": batch_size, "stop_on_reject": False, "rng": rng}
        test = astats.SequentialTwoSampleTest(x, budget=120, adjust=w, **options)
        ratio = test.fit(rng.logistic(size=600) < 0.6 * x)._record.ledger.ratio()
        gains.append(ratio._log_m - ratio.log_evalue())
    assert np.mean(gains) < 2


@pytest.mark.parametrize(("power", "consulted"), [(1, True), (2, False)])
def test_the_null_keeps_its_gains_where_the_pool_has_a_curve(power, consulted):
    rng = np.random.default_rng(9)
    w, noise = rng.normal(size=(2, 600))
    test = astats.SequentialTwoSampleTest(w**power + 0.5 * noise, budget=20, adjust=w, rng=rng)
    with patch.object(Rival, "losses", autospec=True, side_effect=Rival.losses) as losses:
        test.fit(rng.random(600) < 0.5)
    assert losses.called == consulted
