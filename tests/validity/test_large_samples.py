"""What rests on large samples, measured in small ones. The benchmarks have many more runs."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import binomtest

import astats


def is_plausible(errors, rate=0.05):
    return binomtest(sum(errors), len(errors), rate, alternative="greater").pvalue > 0.002


def cohort(rng, beta):
    w, proxy, noise = rng.normal(size=(3, 500))
    x = (w + proxy + noise) / 2
    y = 1 * (rng.random(500) < expit(beta * x + 0.7 * w - 0.5))
    number = beta * x + w + rng.exponential(size=500)
    return pd.DataFrame({"x": x, "w": w, "proxy": proxy, "y": y, "number": number})


@pytest.mark.filterwarnings("ignore:The label is strongly skewed")
@pytest.mark.parametrize(
    ("label", "beta", "options"),
    [("y", 0, {}), ("y", 0.5, {"spending": "pocock"}), ("number", 0, {"batch_size": 10})],
)
def test_planned_looks_cover(label, beta, options):
    errors = []
    for rng in np.random.default_rng(1).spawn(200):
        given = {"adjust": "w", "budget": 40, "spending": "obrien-fleming", "looks": 4, **options}
        result = astats.ast_test(f"{label} ~ x", cohort(rng, beta), rng=rng, **given)
        low, high = result.conf_int().iloc[0]
        errors.append(not low < beta < high)
    assert is_plausible(errors)
    assert is_plausible([not error for error in errors], 0.98)  # nor far too wide


@pytest.mark.parametrize(
    ("formula", "costly", "truth"),
    [("y ~ x + w", "x", 0.5), ("y ~ x + w", "y", 0.5), ("number ~ 1", "number", 1)],
)
def test_an_estimate_covers_and_is_centred(formula, costly, truth):
    estimates, errors, spreads = [], [], []
    for rng in np.random.default_rng(2).spawn(150):
        given = {"costly": costly, "auxiliary": "proxy", "budget": 120, "batch_size": 30}
        fit = astats.ast_estimate(formula, cohort(rng, 0.5), rng=rng, **given)
        low, high = fit.conf_int().loc[fit.focus]
        estimates.append(fit.params[fit.focus])
        errors.append(not low < truth < high)
        spreads.append(fit.bse[fit.focus])
    assert is_plausible(errors)
    # Nor is it far too wide: the standard error is near the estimates' real spread.
    assert 0.85 < np.mean(spreads) / np.std(estimates) < 1.3
    assert np.mean(estimates) == pytest.approx(truth, abs=0.35 * np.std(estimates))
