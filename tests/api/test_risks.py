"""Standardised risks and cumulative incidence. R's tests compare them with glm and survfit."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.duration.survfunc import CumIncidenceRight

import astats
from astats import AstatsWarning, InputError, Study, ast_estimate

COHORT = astats.datasets.load_flchain().query("futime > 0")[::8]
COHORT = COHORT.assign(event=COHORT["death"] * np.where(COHORT["chapter"] == "Neoplasms", 1, 2))
FORMULA = "death ~ log(kappa) * sex + age"
CANCER = "Surv(futime, event == 1) ~ log(kappa) + age + strata(sex)"
OPTIONS = {"costly": "kappa", "proxy": "lambda", "rng": 1}


def words(shown):
    return " ".join(str(shown).split())


@pytest.fixture(scope="module")
def fit():
    return ast_estimate(FORMULA, COHORT, budget=200, batch_size=100, **OPTIONS)


@pytest.fixture(scope="module")
def everyone():
    return ast_estimate(FORMULA, COHORT, budget=len(COHORT), batch_size=len(COHORT), **OPTIONS)


@pytest.mark.parametrize("family", ["Binomial", "Gaussian", "Poisson"])
@pytest.mark.parametrize(("variable", "at"), [("sex", ["F", "M"]), ("kappa", [1, 2])])
def test_with_everyone_bought_it_is_the_mean_prediction(everyone, family, variable, at):
    plain = smf.glm(FORMULA.replace("log", "np.log"), COHORT, family=getattr(sm.families, family)())
    first, second = (plain.fit().predict(COHORT.assign(**{variable: own})).mean() for own in at)
    found = everyone.refit(FORMULA, COHORT, family=family.lower()).marginal(variable, COHORT, at)
    assert found.table["estimate"].tolist() == pytest.approx([first, second])
    assert found.contrasts["estimate"].tolist() == pytest.approx([second - first, second / first])


def test_by_default_a_number_is_set_to_its_quartiles(everyone):
    expected = COHORT["kappa"].quantile([0.25, 0.5, 0.75]).tolist()
    assert everyone.marginal("kappa", COHORT).table["value"].tolist() == pytest.approx(expected)


def test_with_everyone_bought_the_incidence_is_aalen_and_johansens(everyone):
    table = everyone.incidence("Surv(futime, event) ~ I(kappa > 1.2)", COHORT, [3000]).table
    rows = COHORT.query("kappa > 1.2")
    plain = CumIncidenceRight(rows["futime"], rows["event"])
    expected = [own[plain.times.searchsorted(3000, "right") - 1] for own in plain.cinc]
    assert table.query("group == 'True'")["incidence"].tolist() == pytest.approx(expected)


def test_competing_deaths_lower_the_risk_and_the_print_says_which_is_meant(fit):
    data = COHORT.assign(cancer=COHORT["event"] == 1)
    competing, alone = (
        fit.refit(own, data).marginal("kappa", data, [1, 2], [4500])
        for own in (CANCER, CANCER.replace("event == 1", "cancer"))
    )
    assert (competing.table["estimate"] < alone.table["estimate"]).all()
    assert "cumulative incidence" in words(competing)
    assert "no other event competes" in words(alone)


def test_each_prints_three_ways_plots_and_can_be_saved(fit):
    for table in (
        fit.marginal("sex", COHORT),
        fit.refit(CANCER, COHORT).marginal("kappa", COHORT, [1, 2]),
        fit.incidence("Surv(futime, event) ~ I(kappa > 1.2)", COHORT),
    ):
        saved = pickle.loads(pickle.dumps(table))
        assert str(saved) == str(table)
        assert "<table" in saved._repr_html_()
        assert r"\begin{tabular}" in saved.summary().as_latex()
        assert "standardis" in saved.methods_text().lower() or "Aalen" in saved.methods_text()
        assert saved.plot().collections
    assert "confounders" in words(fit.marginal("sex", COHORT))


def test_values_never_bought_change_nothing(fit):
    spoilt = COHORT.assign(kappa=-1)[::-1]
    pd.testing.assert_frame_equal(*(fit.marginal("kappa", d).table for d in (COHORT, spoilt)))


def test_a_study_gives_them_too(fit, tmp_path):
    pool = COHORT.drop(columns="kappa")
    study = Study.create(tmp_path / "s", FORMULA, pool, budget=200, batch_size=100, **OPTIONS)
    while len(rows := study.ask().index):
        study.tell(COHORT["kappa"][rows])
    reopened = Study.open(study.path)
    assert reopened.marginal("sex", pool).table.equals(fit.marginal("sex", COHORT).table)


@pytest.mark.parametrize(
    ("formula", "arguments", "message"),
    [
        (FORMULA, ["mgus"], "no variable 'mgus'"),
        (FORMULA, ["sex", ["X"]], "no level 'X'"),
        (FORMULA, ["sex", None, [100]], "`times`"),
        (CANCER, ["kappa", None, [9000]], "past the last follow-up"),
        ("death ~ qcut(kappa, 4)", ["kappa"], "write those as numbers"),
    ],
)
def test_bad_input(fit, formula, arguments, message):
    with pytest.raises(InputError, match=message):
        fit.refit(formula, COHORT).marginal(arguments[0], COHORT, *arguments[1:])


def test_a_value_far_outside_the_cohort_gets_a_warning(fit):
    with pytest.warns(AstatsWarning, match="rests on the model's form"):
        fit.marginal("age", COHORT, [20, 60])


@pytest.mark.parametrize("call", ["refit", "survival"])
def test_a_status_of_three_values_is_shown_the_way(fit, call):
    with pytest.raises(InputError, match=r"(?s)(?=.*incidence)(?=.*event == )"):
        getattr(fit, call)("Surv(futime, event) ~ sex", COHORT)


def test_time_varying_covariates_are_refused():
    halves = [
        COHORT.assign(start=0, futime=COHORT["futime"] / 2, death=0),
        COHORT.assign(start=COHORT["futime"] / 2, age=COHORT["age"] + 3),
    ]
    rows, formula = pd.concat(halves).reset_index(), "Surv(start, futime, death) ~ log(kappa) + age"
    fit = ast_estimate(formula, rows, budget=100, batch_size=100, subject="index", **OPTIONS)
    with pytest.raises(InputError, match=r"time-varying|vary"):
        fit.marginal("kappa", rows)


def test_a_status_that_picks_one_cause_is_no_incidence(data):
    data = data.assign(t=np.exp(data["b"]), event=data.index % 3)
    fit = astats.ast_estimate("y ~ a", data, budget=100, costly="a", rng=1)
    with pytest.raises(InputError, match=r"`Surv\(t, event\)`"):
        fit.incidence("Surv(t, event == 1) ~ 1", data)
    assert "overstates the risk" in " ".join(
        str(fit.survival("Surv(t, event == 1) ~ 1", data)).split()
    )


@pytest.mark.parametrize("at", [[55, 80], [80, 55], [80], [80, COHORT["age"].median()]])
def test_a_split_at_the_median_cannot_be_set_for_everyone(fit, at):
    split = fit.refit("death ~ I(age > age.median()) + log(kappa)", COHORT)
    with pytest.raises(InputError, match="write those as numbers"):
        split.marginal("age", COHORT, at)


def test_follow_up_after_an_event_gives_no_risks():
    halves = [
        COHORT.assign(start=0, futime=COHORT["futime"] / 2, death=COHORT["mgus"] | COHORT["death"]),
        COHORT.assign(start=COHORT["futime"] / 2),
    ]
    rows, left = pd.concat(halves).reset_index(), "Surv(start, futime, death) ~ "
    formula = left + "log(kappa) + sex"
    fit = ast_estimate(formula, rows, budget=100, batch_size=100, subject="index", **OPTIONS)
    for call, what in (
        (fit.survival, left + "1"),
        (fit.incidence, left + "1"),
        (fit.marginal, "sex"),
    ):
        with pytest.raises(InputError, match="goes on after an event"):
            call(what, rows)
        assert len(call(what, rows, subset="start == 0").table)
