"""The coverage of refits and tables, and the level of their tests. The benchmarks have more."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import astats

RUNS = 200


def cohort(rng):
    """The hazard is exp(.5 z + .5 w) / 4, and `site` does nothing."""
    z, w, noise = rng.normal(size=(3, 1000))
    time = rng.exponential(4 / np.exp(0.5 * z + 0.5 * w))
    frame = pd.DataFrame(
        {"x": np.exp(z), "w": w, "proxy": z + noise, "site": rng.integers(3, size=1000)}
    )
    return frame.assign(t=time.clip(max=1.5), s=(time < 1.5).astype(int))


def survival_above_one():
    def given_z(z):
        return quad(lambda w: np.exp(-np.exp(0.5 * z + 0.5 * w) / 4) * norm.pdf(w), -8, 8)[0]

    return 2 * quad(lambda z: given_z(z) * norm.pdf(z), 0, 8)[0]


@pytest.fixture(scope="module")
def errors():
    found, survival = [], survival_above_one()

    def misses(table, truth):
        return not table["low"].iloc[-1] <= truth <= table["high"].iloc[-1]

    for rng in np.random.default_rng(5).spawn(RUNS):
        data = cohort(rng)
        options = {"budget": 160, "batch_size": 80, "costly": "x", "auxiliary": "proxy", "rng": rng}
        fit = astats.ast_estimate("s ~ log(x)", data, **options)
        cox = fit.refit("Surv(t, s) ~ log(x) + w + C(site)", data)
        rate = fit.refit("s ~ log(x) + w + offset(log(t))", data, family="poisson")
        found.append(
            {
                "a hazard ratio": np.prod(cox.conf_int().loc["log(x)"] - 0.5) > 0,
                "a new covariate": np.prod(cox.conf_int().loc["w"] - 0.5) > 0,
                "a rate ratio": np.prod(rate.conf_int().loc["log(x)"] - 0.5) > 0,
                "a Wald test": cox.wald_test_terms().table["pvalue"].iloc[-1] < 0.05,
                "a check of hazards": cox.check_hazards().table["pvalue"][0] < 0.05,
                "a mean": misses(fit.describe("log(x)", data).table, 0),
                "a share": misses(fit.describe("I(x > 2)", data).table, norm.sf(np.log(2))),
                "a sensitivity": misses(fit.accuracy("I(x > 1) ~ proxy", data, 0).table[:2], 0.75),
                "an AUC": misses(fit.accuracy("I(x > 1) ~ w", data).table, 0.5),
                "survival": misses(
                    fit.survival("Surv(t, s) ~ I(x > 1)", data, [1]).table, survival
                ),
            }
        )
    return pd.DataFrame(found)


def test_each_errs_at_its_level(errors):
    """One that covered in 88% would fail this in nine sets of runs out of ten."""
    assert errors.mean()[lambda rates: rates > 0.09].to_dict() == {}
    assert 0.03 < errors.to_numpy().mean() < 0.06
