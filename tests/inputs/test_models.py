"""An estimate's formula: outcomes, statuses, times and units."""

import warnings

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import astats
from astats import AstatsWarning, InputError, OracleError

COHORT = astats.datasets.load_wilms()[::8].assign(g=lambda d: np.array(list("abc"))[d["seqno"] % 3])
COX = "Surv(edrel, rel) ~ histol + age"


def whole(formula, data=COHORT, costly="histol", **options):
    given = {"budget": len(COHORT), "batch_size": len(COHORT), "costly": costly, **options}
    return astats.ast_estimate(formula, data, **given)


def assert_same(first, second):
    assert list(first.params) == pytest.approx(list(second.params))


@pytest.mark.parametrize(
    "words",
    [("Living", "Deceased"), ("Remission", "Relapse"), ("Censored", "Cancer"), ("no", "yes")],
)
@pytest.mark.parametrize("dtype", [object, "category"])
def test_a_status_goes_by_its_meaning(words, dtype):
    status = COHORT["rel"].map(dict(enumerate(words))).astype(dtype)
    assert_same(whole(COX, COHORT.assign(rel=status)), whole(COX))


def test_an_unknown_status_is_asked_about():
    worded = COHORT.assign(rel=COHORT["rel"].map({0: "B", 1: "A"}))
    with pytest.warns(AstatsWarning, match="Is the event rel = 'B'"):
        whole(COX, worded)
    assert_same(whole("Surv(edrel, rel == 'A') ~ histol + age", worded), whole(COX))


@pytest.mark.parametrize(
    ("formula", "changes", "same_as"),
    [
        ("Surv(edrel, rel, type='right') ~ histol + age", {}, COX),
        ("Surv(event=rel, time=edrel) ~ histol + age", {}, COX),
        (COX, {"edrel": pd.to_timedelta(COHORT["edrel"], unit="D")}, COX),
        ("Surv(edrel) ~ histol", {}, "Surv(edrel, age >= 0) ~ histol"),
        ("Surv(edrel, rel) ~ histol", {"rel": 2}, "Surv(edrel, age >= 0) ~ histol"),
        ("Surv(edrel, rel) ~ histol + g - 1", {}, "Surv(edrel, rel) ~ histol + g"),
    ],
)
def test_surv_is_read_as_in_r(formula, changes, same_as):
    assert_same(whole(formula, COHORT.assign(**changes)), whole(same_as))


def test_times_that_differ_by_rounding_are_tied():
    years = np.ceil(COHORT["edrel"] / 365) / 10
    rounded = (COHORT["age"] / 10 + years) - COHORT["age"] / 10
    assert rounded.nunique() > years.nunique()
    assert_same(whole(COX, COHORT.assign(edrel=rounded)), whole(COX, COHORT.assign(edrel=years)))


def test_an_interaction_is_per_the_units_of_its_parts():
    fit = whole("rel ~ histol * age")
    slope = fit.params["histol:age"]
    assert fit.effects()["odds_ratio"][2] == pytest.approx(np.exp(slope * COHORT["age"].std()))
    per, ratio = fit.effects({"age": 12}).loc[2, ["per", "odds_ratio"]]
    assert (per, ratio) == ("2 vs 1 by 12", pytest.approx(np.exp(12 * slope)))


def test_without_an_intercept_a_groups_odds_are_no_ratio():
    rates = COHORT.groupby("g")["rel"].mean()
    odds = whole("rel ~ 0 + C(g)", costly="rel").effects()["odds"]
    assert list(odds) == pytest.approx(list(rates / (1 - rates)))
    assert list(whole("rel ~ histol + g - 1").effects()["term"]) == ["histol"]


@pytest.mark.parametrize("formula", [COX, "edrel ~ histol + age"])
def test_an_unclear_number_is_refused_in_every_role(formula, tmp_path):
    book = Workbook()
    book.active.append(["edrel", "rel", "histol", "age"])
    for days, relapse, histol, age in COHORT[["edrel", "rel", "histol", "age"]].to_numpy().tolist():
        book.active.append([f"{days:,}".replace(",", "."), relapse, histol, f"{age},5"])
    book.save(tmp_path / "cohort.xlsx")
    with pytest.raises(InputError, match="decimals or thousands"):
        whole(formula, tmp_path / "cohort.xlsx")


def test_a_message_names_the_real_cause():
    with pytest.raises(InputError, match="The time must be a number"):
        whole(COX, COHORT.assign(edrel=COHORT["edrel"].map("{:,}".format)))
    lone = COHORT.assign(g=COHORT["g"].mask(COHORT.index == 0, "A"))
    with (
        warnings.catch_warnings(action="ignore"),
        pytest.raises(InputError, match="of g, 'A', has"),
    ):
        whole("rel ~ histol + g", lone)
    with pytest.raises(OracleError, match="The estimate was stopped"):
        whole(COX, COHORT.drop(columns="histol"), levels=[1, 2], oracle=lambda rows: 1 / 0)
    text = astats.ast_test("rel ~ age", COHORT, budget=20, method="passive").methods_text()
    assert text.count("at random") == 1


def test_a_plans_sentence_has_the_unit():
    plan = astats.plan_estimate("rel ~ age", COHORT, 150, costly="rel", n_sim=3, rng=1)
    assert "odds ratio per SD of age" in " ".join(str(plan).split())


@pytest.mark.parametrize(("size", "least", "most"), [(0, 0.02, 0.09), (2.2, 0.6, 1)])
def test_the_random_rival_is_fair_with_many_features(size, least, most):
    scenario = astats.scenarios.GaussianShift(effect_size=size, n_features=50, pool_size=260)
    plan = astats.simulate_power(scenario, [100, 260], methods="fixed_random", n_sim=200, rng=1)
    assert plan.table["power"].between(least, most).all()


def test_a_label_whose_spread_and_skew_grow_is_warned_of():
    warned = []
    for rng in np.random.default_rng(3).spawn(20):
        x = rng.normal(size=500)
        variance = 0.25 * np.exp(0.8 * x)
        data = pd.DataFrame({"x": x, "y": rng.gamma(1 / variance, variance)})
        with warnings.catch_warnings(record=True, action="always") as caught:
            astats.ast_test("y ~ x", data, budget=60, spending="obrien-fleming", rng=rng)
        warned.append(any("skewed" in str(warning.message) for warning in caught))
    assert sum(warned) >= 19
