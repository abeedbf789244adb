"""Which rows an estimate buys: steering, even plates, rare groups and rare misses."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import astats
from astats import ast_estimate


def rare_cases(seed, **options):
    rng = np.random.default_rng(seed)
    cohort = pd.DataFrame({"y": np.arange(2000) < 60, "x": rng.normal(size=2000)})
    given = {"budget": 384, "batch_size": 96, "costly": "x", "rng": seed, **options}
    return cohort, ast_estimate("y ~ x", cohort, **given)


def test_rows_are_drawn_by_their_influence_and_at_their_stated_probabilities():
    """For a slope, Neyman's allocation is in proportion to the distance from the mean."""
    x, totals = np.linspace(-1, 1, 600), []
    for seed in range(60):
        cohort = pd.DataFrame({"x": x, "y": np.random.default_rng(seed).normal(size=600)})
        bought = ast_estimate(
            "y ~ x", cohort, budget=120, batch_size=40, costly="y", rng=seed
        ).bought()
        totals.append((1 / bought["probability"]).sum())
    distances = np.abs(x[bought.index])
    assert list(bought["probability"]) == pytest.approx(0.2 * (0.2 + 1.6 * distances), rel=0.2)
    assert np.mean(totals) == pytest.approx(600, abs=3.5 * np.std(totals) / np.sqrt(60))


def test_rare_cases_are_spread_over_the_plates():
    cases = []
    for seed in range(10):
        cohort, fit = rare_cases(seed)
        bought = fit.bought()
        cases.append(cohort["y"][bought.index].groupby(bought["plate"]).sum().tolist())
        assert "uneven" not in str(fit.summary())
    assert np.sum(cases) == 600
    assert np.mean(cases, axis=0) == pytest.approx([15] * 4, abs=4)


def test_with_a_width_the_plates_are_uneven_and_the_summary_says_so():
    cohort, fit = rare_cases(1, width=1.01)
    bought = fit.bought()
    assert cohort["y"][bought.query("plate == 1").index].sum() > 30
    assert "plates are uneven" in str(fit.summary())


def test_the_summary_finds_plates_that_differ():
    cohort, shifts = rare_cases(2)[0], iter([0, 1, -1, 0])
    fit = ast_estimate(
        "y ~ x",
        cohort[["y"]],
        budget=384,
        batch_size=96,
        costly="x",
        label_type="numeric",
        rng=1,
        oracle=lambda rows: cohort["x"][rows.index] + next(shifts),
    )
    assert "The plates differ in x" in str(fit.summary())


def test_a_rare_group_gets_labels_enough():
    cohort = astats.datasets.load_flchain().query("futime > 0")
    formula = "Surv(futime, death) ~ log2(kappa) + age + sex + mgus"
    fit = ast_estimate(formula, cohort, budget=300, batch_size=50, costly="kappa", rng=3)
    assert (
        pd.crosstab(*cohort.loc[fit.bought().index, ["mgus", "death"]].T.to_numpy()).min(axis=None)
        >= 5
    )
    low, high = np.exp(fit.conf_int().loc["mgus"])
    assert 0.3 < low < 1.2 < high < 5


def grouped(rates, seed=0):
    rng = np.random.default_rng(seed)
    level, age = rng.choice(4, 4000, p=[0.55, 0.3, 0.1, 0.05]), rng.normal(size=4000)
    ill = rng.random(4000) < np.array(rates)[level] * 2 * expit(age)
    return pd.DataFrame({"g": np.array(list("abcd"))[level], "age": age, "ill": ill})


def test_every_level_of_the_focus_is_bought():
    cohort = grouped([0.3] * 4)
    fit = ast_estimate("ill ~ g", cohort, budget=300, costly="ill", rng=1)
    assert cohort["g"][fit.bought().index].value_counts().min() > 30
    assert fit.params.notna().all()


@pytest.mark.parametrize(
    ("rates", "missing", "words"),
    [
        ([0.3, 0.3, 0.3, 0], ["g[T.d]"], "g[T.d]: the group g[T.d] has 0 labelled rows with the"),
        ([0, 0.3, 0.3, 0.3], ["Intercept", "g[T.b]", "g[T.c]", "g[T.d]"], "reference level of g"),
    ],
)
def test_a_group_without_events_is_missing_by_name_and_the_rest_is_given(rates, missing, words):
    fit = ast_estimate("ill ~ g + age", grouped(rates), budget=400, costly="ill", rng=1)
    assert list(fit.params.index[fit.params.isna()]) == missing
    assert list(fit.bse.index[fit.bse.isna()]) == missing
    assert words in " ".join(str(fit.summary()).split())
    assert fit.conf_int().loc["age", 0] < 0.6 < fit.conf_int().loc["age", 1]
    assert fit.plot_effects().has_data()


def test_a_sample_with_none_of_a_proxys_misses_is_not_sure_of_itself():
    cells = np.repeat([[1, 1], [1, 0], [0, 1], [0, 0]], [280, 120, 100, 19500], axis=0)
    cohort, covered = pd.DataFrame(cells, columns=["y", "proxy"]), []
    for seed in range(40):
        given = {"budget": 300, "batch_size": 100, "costly": "y", "auxiliary": "proxy", "rng": seed}
        fit = ast_estimate("y ~ 1", cohort, **given)
        if not len(cohort.loc[fit.bought().index].query("y > proxy")):
            covered.append(fit.effects()["high"].item() > 0.02)
    assert len(covered) >= 3
    assert np.mean(covered) > 0.5


def test_labels_that_are_all_at_one_limit_give_no_interval():
    pool = pd.DataFrame({"age": np.arange(100)})
    given = {"budget": 30, "costly": "crp", "label_type": "numeric", "rng": 1}
    fit = ast_estimate("crp ~ age", pool, oracle=lambda rows: ["<0.3"] * len(rows), **given)
    assert fit.conf_int().isna().all(axis=None)
    assert "the same outcome" in " ".join(str(fit.summary()).split())
