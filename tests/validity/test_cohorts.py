"""Coverage with proxies, earlier samples, subjects, clusters, panels and risks. Each truth is known
by construction or by quadrature. The benchmarks have more, on real cohorts."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.special import expit, logit
from scipy.stats import norm

import astats

RUNS, ROWS = 200, 900
pytestmark = pytest.mark.filterwarnings("ignore::astats.AstatsWarning")


def estimate(formula, data, rng, **options):
    size = {"budget": 160, "batch_size": 80, "costly": "x", "rng": rng}
    return astats.ast_estimate(formula, data, **size | options)


def ends(fit, name):
    return fit.conf_int().loc[name].to_numpy()


def last(table):
    return table[["low", "high"]].to_numpy()[-1]


def cohort(rng):
    x, w = rng.normal(size=(2, ROWS))
    y = rng.random(ROWS) < expit(-1.5 + 0.6 * x + 0.5 * w)
    return pd.DataFrame({"x": x, "w": w, "y": y.astype(int)})


def a_proxy_that_is_sure_and_wrong_in_a_subgroup(rng):
    data = cohort(rng).assign(x=lambda data: data["x"] > 0.5)
    data["proxy"] = np.where(data["x"] ^ (data["w"] > 1), 0.999, 0.001)
    return ends(estimate("x ~ 1", data, rng, proxy="proxy"), "Intercept"), logit(norm.sf(0.5))


def a_proxy_that_is_the_wrong_way_round(rng):
    data = cohort(rng).assign(proxy=lambda data: rng.normal(size=ROWS) - data["x"])
    return ends(estimate("y ~ x + w", data, rng, proxy="proxy"), "x"), 0.6


def case_control(rng, budget):
    data = cohort(rng).assign(p=lambda data: np.where(data["y"] == 1, 0.4, 0.08))
    known = data.assign(x=data["x"].where(rng.random(ROWS) < data["p"]))
    options = {"probability": "p", "oracle": lambda rows: data["x"][rows.index], "budget": budget}
    return ends(estimate("y ~ x + w", known, rng, **options), "x"), 0.6


def a_sample_that_exists(rng):
    return case_control(rng, 0)


def a_top_up(rng):
    return case_control(rng, 80)


def grouped(rng, n_groups):
    """x is the same within a group, and so is half of the noise."""
    group, (x, shared) = rng.integers(n_groups, size=ROWS), rng.normal(size=(2, n_groups))
    y = 0.5 * x[group] + shared[group] + rng.normal(size=ROWS)
    return pd.DataFrame({"group": group, "x": x[group], "y": y})


def subjects(rng):
    return ends(estimate("y ~ x", grouped(rng, 300), rng, subject="group"), "x"), 0.5


def clusters(rng):
    return ends(estimate("y ~ x", grouped(rng, 45), rng, costly="y", cluster="group"), "x"), 0.5


def a_panel_in_which_one_assay_fails(rng):
    data = cohort(rng)
    results = data.assign(x=data["x"].mask(rng.random(ROWS) < expit(data["w"] - 1.5)))
    options = {"costly": ["x", "w"], "oracle": lambda rows: results.loc[rows.index, ["x", "w"]]}
    return ends(estimate("y ~ x + w", data[["y"]], rng, label_type="numeric", **options), "x"), 0.6


def a_nominal_exposure(rng):
    kind = rng.choice(3, ROWS, p=[0.5, 0.3, 0.2])
    data = pd.DataFrame({"x": np.array(list("abc"))[kind], "y": kind / 2 + rng.normal(size=ROWS)})
    return ends(estimate("y ~ x", data, rng, label_type="nominal"), "x[T.c]"), 1


def mean_over_normal(function):
    return quad(lambda z: function(z) * norm.pdf(z), -8, 8)[0]


def a_standardised_risk(rng):
    data = cohort(rng)
    found = estimate("y ~ x + w", data, rng).marginal("w", data, at=[0, 1])
    return last(found.table), mean_over_normal(lambda x: expit(-1 + 0.6 * x))


def a_cumulative_incidence(rng):
    """Relapse has the hazard exp(x / 2) / 2, and death 1 / 2."""
    data = cohort(rng)
    times = np.column_stack(
        [
            rng.uniform(0.5, 3, ROWS),
            rng.exponential(2 / np.exp(data["x"] / 2)),
            rng.exponential(2, ROWS),
        ]
    )
    data = data.assign(t=times.min(axis=1), event=times.argmin(axis=1))
    fit = estimate("Surv(t, event == 1) ~ x", data, rng)

    def by_time_1(x):
        hazard = np.exp(x / 2) / 2 + 0.5
        return (x > 0) * 2 * 0.5 / hazard * (1 - np.exp(-hazard))

    found = fit.incidence("Surv(t, event) ~ I(x > 0)", data, [1])
    return last(found.table), mean_over_normal(by_time_1)


@pytest.mark.parametrize(
    "case",
    [
        a_proxy_that_is_sure_and_wrong_in_a_subgroup,
        a_proxy_that_is_the_wrong_way_round,
        a_sample_that_exists,
        a_top_up,
        subjects,
        clusters,
        a_panel_in_which_one_assay_fails,
        a_nominal_exposure,
        a_standardised_risk,
        a_cumulative_incidence,
    ],
)
def test_the_interval_covers_and_is_no_wider_than_that_needs(case):
    intervals, truths = map(
        np.array, zip(*map(case, np.random.default_rng(5).spawn(RUNS)), strict=True)
    )
    errors = (intervals.mean(axis=1) - truths) / (np.ptp(intervals, axis=1) / 2)
    assert np.mean(np.abs(errors) <= 1) >= 0.91
    assert 0.75 < 1.96 * np.sqrt(np.mean(errors**2)) < 1.12
