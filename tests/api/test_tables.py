"""Table 1, accuracy and survival. R's tests compare them with survey, pROC and survfit."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import cohen_kappa_score, f1_score, roc_auc_score
from statsmodels.duration.survfunc import SurvfuncRight

from astats import AstatsWarning, InputError, ast_estimate
from astats._twophase.estimands import accuracy
from astats._twophase.estimands.plug_in import quantiles
from astats._twophase.estimands.survival import incidence_at
from astats._twophase.intervals import korn_graubard
from astats.datasets import load_flchain

COHORT = load_flchain().query("futime > 0").sample(1500, random_state=0)
COHORT = COHORT.rename(columns={"lambda": "lam"})


def estimate(budget, **options):
    options |= {"budget": budget, "costly": "kappa", "auxiliary": "log(lam)", "rng": 1}
    return ast_estimate("death ~ log(kappa) + age", COHORT, **options)


@pytest.fixture(scope="module")
def fit():
    return estimate(200)


@pytest.fixture(scope="module")
def everyone():
    return estimate(1500, batch_size=1500)


def test_with_everyone_bought_table_one_is_the_plain_one(everyone):
    table = everyone.describe(
        ["kappa", "creatinine", "sex", "mgus"], COHORT, "I(kappa > 1.2)"
    ).table
    high = COHORT["kappa"] > 1.2
    for group, rows in {"all": COHORT, "False": COHORT[~high], "True": COHORT[high]}.items():
        own = table[table["group"] == group].set_index(["variable", "level"])
        for name in ("kappa", "creatinine"):
            plain = rows[name].describe()[["mean", "std", "25%", "50%", "75%", "count"]]
            found = own.loc[(name, ""), ["mean", "sd", "q1", "median", "q3", "n"]]
            assert found.tolist() == pytest.approx(plain.tolist())
        assert own.loc[("sex", "M"), "mean"] == pytest.approx((rows["sex"] == "M").mean())
        assert own.loc[("mgus", "1"), "mean"] == pytest.approx(rows["mgus"].mean())


def test_what_is_cheap_comes_from_everyone(fit):
    found = fit.describe(["age", "C(sample.yr)"], COHORT, by="sex")
    ages = found.table.query("variable == 'age'")
    assert ages["mean"].tolist()[1:] == pytest.approx(
        COHORT.groupby("sex", observed=True)["age"].mean().tolist()
    )
    bought = COHORT.loc[fit.bought().index, "sex"].value_counts()
    assert ages["n_bought"].tolist() == [200, bought["F"], bought["M"]]
    n = (COHORT["sample.yr"] == 1996).sum()
    assert f"{n} ({n / 15:.1f})" in str(found)
    assert "come from everyone" in str(found)


def test_with_everyone_bought_accuracy_is_the_plain_one(everyone):
    found = everyone.accuracy("death ~ kappa + I(age > 70)", COHORT, threshold=2)
    table = found.table.set_index(["score", "measure"])
    dead = COHORT["death"] == 1
    called = COHORT["kappa"] >= 2
    right = dead == called
    expected = [right[dead], right[~dead], right[called], right[~called], right]
    auc = roc_auc_score(dead, COHORT["kappa"])
    expected = [
        auc,
        *map(np.mean, expected),
        f1_score(dead, called),
        cohen_kappa_score(dead, called),
    ]
    assert table.loc["kappa", "estimate"].tolist() == pytest.approx(expected)
    difference = found.differences.query("measure == 'auc'")["estimate"].item()
    assert difference == pytest.approx(auc - roc_auc_score(dead, COHORT["age"] > 70))
    x, y = found.plot().lines[1].get_data()
    assert np.trapezoid(y, x) == pytest.approx(auc)


def test_with_everyone_bought_survival_is_kaplan_and_meiers(everyone):
    table = everyone.survival(
        "Surv(futime, death) ~ I(kappa > 1.2) + sex", COHORT, [900, 3000]
    ).table
    rows = COHORT.query("kappa > 1.2 and sex == 'M'")
    plain = SurvfuncRight(rows["futime"], rows["death"])
    at = plain.surv_times.searchsorted([900, 3000], "right") - 1
    survival, own = plain.surv_prob[at], table.query("group == 'True, M'")
    np.testing.assert_allclose(own["survival"], survival)
    low = survival ** np.exp(1.96 * plain.surv_prob_se[at] / survival / -np.log(survival))
    np.testing.assert_allclose(own["low"], low, atol=0.002)


@pytest.mark.parametrize(
    ("statistic", "n_classes"),
    [
        (accuracy.auc(2), 2),
        (accuracy.at_a_threshold(3), 2),
        (accuracy.agreement(3), 2),
        (accuracy.overall(3, 3), 3),
        (accuracy.of_class(3, 1), 3),
        (incidence_at(1, 1, np.array([0.5, 1.5])), 2),
        (incidence_at(1, 2, np.array([0.5, 1.5])), 3),
    ],
)
def test_an_influence_is_the_derivative_by_the_weight(statistic, n_classes):
    rng = np.random.default_rng(0)
    entry = rng.random(60).round(1) - 0.5
    time = entry + rng.exponential(1.5, 60).round(1) + 0.1
    rows = np.column_stack([rng.random(60) < 0.6, entry, time, rng.integers(n_classes, size=60)])
    weights = rng.uniform(1, 5, 60)
    solved = statistic(rows, weights)
    slopes = [
        (statistic(rows, weights + step).values - solved.values) / 1e-6
        for step in 1e-6 * np.eye(60)
    ]
    np.testing.assert_allclose(solved.influences(rows), slopes, atol=1e-7)


@pytest.mark.parametrize("auxiliary", [None, "coin"])
def test_with_nothing_to_predict_by_a_mean_is_as_precise_as_a_plain_one(auxiliary):
    """The copies must not seem to know each row's own label."""
    rng = np.random.default_rng(2)
    data = pd.DataFrame({"x": rng.exponential(size=3000), "coin": rng.integers(2, size=3000)})
    fit = ast_estimate("x ~ 1", data, budget=150, costly="x", auxiliary=auxiliary, rng=1)
    low, high = fit.describe("x", data).table.loc[0, ["low", "high"]]
    assert [low, high] == pytest.approx(fit.conf_int().iloc[0].tolist(), abs=0.015)


def test_whole_weights_repeat_their_values():
    values, weights = np.array([3.0, 1, 7, 4]), np.array([2, 3, 1, 4])
    expected = np.quantile(np.repeat(values, weights), [0.25, 0.5, 0.9])
    np.testing.assert_allclose(quantiles(values, weights, [0.25, 0.5, 0.9]), expected)


def test_no_miss_has_clopper_and_pearsons_interval():
    ends = korn_graubard(np.array([0.0, 1]), np.array([30.0, 30]), 0.05)
    np.testing.assert_allclose(ends, [[0, 0.115703], [0.884297, 1]], atol=1e-6)


def test_a_thin_group_is_missing_and_the_others_are_given(fit):
    rare = COHORT.index.isin(
        [*fit.bought().index[:2], *COHORT.index.difference(fit.bought().index)[:40]]
    )
    data = COHORT.assign(site=np.where(rare, "small", "large"))
    described = fit.describe(["kappa", "age"], data, "site")
    assert described.table["mean"].isna().tolist() == [False, False, True, False, False, False]
    assert "the group small has 2 bought rows, and needs 5" in " ".join(str(described).split())
    third = fit.bought()["label"].nlargest(3).iloc[-1]
    curves = fit.survival(f"Surv(futime, death) ~ I(kappa >= {third})", data, [100])
    assert curves.table["survival"].isna().tolist() == [False, True]
    assert "has 3 bought rows" in " ".join(str(curves).split())
    accuracy = fit.accuracy("death ~ kappa", data, third).table
    assert accuracy["measure"][accuracy["estimate"].isna()].tolist() == ["ppv"]


def test_values_never_bought_change_nothing(fit):
    def tables(data):
        return [
            fit.describe("kappa", data, "death").table,
            fit.accuracy("I(kappa > 2) ~ lam", data, 2).table,
            fit.survival("Surv(futime, death) ~ qcut(kappa, 2)", data).table,
        ]

    for first, second in zip(tables(COHORT), tables(COHORT.assign(kappa=-1)[::-1]), strict=True):
        assert first.equals(second)
        assert first["low"].notna().all()


def test_each_prints_three_ways_and_can_be_saved(fit):
    for table in (
        fit.describe("kappa + sex", COHORT, subset="age > 55"),
        fit.accuracy("death ~ kappa", COHORT),
        fit.survival("Surv(futime, death) ~ I(kappa < 1)", COHORT),
    ):
        saved = pickle.loads(pickle.dumps(table))
        assert "chosen for" in " ".join(str(saved).split())
        assert "<table" in saved._repr_html_()
        assert r"\begin{tabular}" in saved.summary().as_latex()
        assert "Breslow NE" in saved.methods_text()
        assert "[w" not in saved.methods_text()
    assert len(saved.plot().collections) == 2  # the bands


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("accuracy", ["kappa ~ age"], "must be yes or no"),
        ("accuracy", ["death ~ chapter"], "is text"),
        ("accuracy", ["death ~ 1"], "at least one score"),
        ("accuracy", ["death ~ kappa * age"], "one column"),
        ("accuracy", ["death ~ kappa", {"kapa": 1}], "Did you mean 'kappa'"),
        ("survival", ["Surv(futime, death) ~ sex", [6000]], "past the last follow-up"),
        ("survival", ["death ~ sex"], "Surv"),
        ("survival", ["Surv(futime, death) ~ kappa"], "too many to be groups"),
        ("describe", [["agee"]], "Did you mean 'age'"),
        ("describe", [[]], "at least one"),
        ("describe", [pd.Series([1])], "in quotes"),
    ],
)
def test_bad_input(fit, name, arguments, message):
    with pytest.raises(InputError, match=message):
        getattr(fit, name)(arguments[0], COHORT, *arguments[1:])


def test_a_costly_term_that_no_bought_row_has_is_still_an_estimate(fit):
    top = fit.bought()["label"].max()
    row = fit.describe(f"I(kappa > {top})", COHORT).table.iloc[0]
    assert row["mean"] == 0
    assert row["high"] > (COHORT["kappa"] > top).mean()
    with pytest.raises(InputError, match="one value"):
        fit.accuracy(f"death ~ I(kappa > {top})", COHORT)


def test_a_value_under_a_limit_is_below_that_limit():
    data = COHORT.assign(kappa=COHORT["kappa"].astype(object).mask(COHORT["kappa"] < 0.8, "<0.8"))
    whole = ast_estimate(
        "log(kappa) ~ 1", data, budget=1500, batch_size=1500, costly="kappa", rng=1
    )
    share = whole.describe("I(kappa < 0.8)", data).table["mean"].item()
    assert share == pytest.approx((COHORT["kappa"] < 0.8).mean())


def test_rows_with_no_group_or_outside_the_subset_are_not_counted(fit):
    found = fit.describe("age", COHORT, "I(creatinine > 1)", subset="age > 55 & sex in ['F']")
    rows = COHORT.query("age > 55 and sex == 'F'").dropna(subset="creatinine")
    sizes = [row[2] for row in found._report().sections[0].rows[:2]]
    assert sizes == [str(len(rows)), str(rows.index.isin(fit.bought().index).sum())]


def test_the_interval_of_a_mean_by_hand():
    data = pd.DataFrame({"x": [1.0, 2, 3, 4, 5, 6, 7, 8, 9, 25]})
    whole = ast_estimate("x ~ 1", data, budget=10, costly="x", label_type="numeric", rng=1)
    squares = (data["x"] - 7) ** 2
    df = 2 * squares.sum() ** 2 / (squares**2).sum()
    half = stats.t.ppf(0.975, df) * squares.sum() ** 0.5 / 9
    row = whole.describe("x", data).table.iloc[0]
    assert [row["low"], row["high"]] == pytest.approx(7 * np.exp([-half / 7, half / 7]))


def test_two_scores_that_agree_in_the_sample_may_differ_in_the_cohort(data):
    data = data.assign(first=data["a"] > 0.4, second=(data["a"] > 0.4) ^ (data["b"] > 2))
    fit = ast_estimate("y ~ a + b", data, budget=150, costly="y", rng=1)
    differences = fit.accuracy("y ~ first + second", data).differences
    assert (differences["high"] - differences["low"] > 0.005).all()


def test_a_table_says_which_rows_the_first_model_left_out():
    with pytest.warns(AstatsWarning, match="missing"):
        fit = ast_estimate("death ~ kappa + creatinine", COHORT, budget=60, costly="kappa", rng=1)
    said = f"lacks {COHORT['creatinine'].isna().sum()} rows that the first model left out"
    table = fit.describe("age", COHORT)
    assert said in " ".join(str(table).split())
    assert said in table.methods_text()


def test_a_grade_may_be_the_threshold_as_any_kind_of_number():
    cohort = COHORT.assign(grade=pd.Categorical(COHORT["age"] // 20, ordered=True))
    found = estimate(60).accuracy("death ~ grade", cohort, 4.0).table.set_index("measure")
    expected = (COHORT["age"][COHORT["death"] == 1] >= 80).mean()
    assert found["estimate"]["sensitivity"] == pytest.approx(expected)
