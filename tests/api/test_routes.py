"""A label means in a refit, a table and a prediction what it meant when it was bought."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from sklearn.metrics import roc_auc_score
from statsmodels.duration.survfunc import SurvfuncRight

import astats
from astats import InputError, ast_estimate

COHORT = astats.datasets.load_flchain().query("futime > 0")[::16].rename(columns={"lambda": "lam"})
pytestmark = pytest.mark.filterwarnings("ignore:This model leaves out")


def everyone(formula, data, costly, **options):
    size = {"budget": len(data), "batch_size": len(data), "rng": 1}
    return ast_estimate(formula, data, costly=costly, **size, **options)


def logit(formula, data):
    return smf.logit(formula, data).fit(disp=0)


def words(shown):
    return " ".join(str(shown).split())


@pytest.mark.parametrize("missing", ["drop", "impute"])
def test_a_gap_in_one_term_leaves_the_others_alone(missing):
    formula, filled = "death ~ kappa + creatinine + age + sex", COHORT
    fit = everyone("death ~ kappa", COHORT, "kappa").refit(formula, COHORT)
    if missing == "impute":
        fit = everyone(formula, COHORT, "kappa", missing=missing)
        filled = COHORT.fillna({"creatinine": COHORT["creatinine"].median()})
    plain = logit(formula, filled)
    again = fit.refit(formula, COHORT).params
    assert again.to_dict() == pytest.approx(plain.params.to_dict())
    risk = fit.marginal("kappa", COHORT, at=[1, 2]).table["estimate"][1]
    assert risk == pytest.approx(plain.predict(filled.assign(kappa=2)).mean())


@pytest.mark.parametrize("term", ["lam / kappa > 1", "kappa > 1 * lam", "kappa > 1.5", "kappa > 1"])
def test_a_comparison_may_hold_the_threshold_that_was_bought(term):
    again = everyone("death ~ I(kappa > 1)", COHORT, "kappa").refit(f"death ~ I({term})", COHORT)
    assert again.params.tolist() == pytest.approx(logit(f"death ~ I({term})", COHORT).params)


def test_a_curve_runs_over_the_numbers_behind_a_threshold():
    again = everyone("death ~ I(kappa > 1)", COHORT, "kappa").refit("death ~ I(kappa > 1)", COHORT)
    drawn = max(again.plot_curve("kappa").lines, key=lambda line: len(line.get_xdata()))
    assert max(drawn.get_xdata()) == pytest.approx(COHORT["kappa"].quantile(0.99), rel=0.1)


@pytest.mark.parametrize("levels", [[0, 0.5, 2], [90, 70, 50], ["low", "mid", "high"]])
def test_a_refit_predicts_from_grades_as_the_first_fit_does(levels):
    number = pd.qcut(COHORT["kappa"], 3, labels=False)
    cohort = COHORT.assign(grade=np.take(levels, number), number=number)
    fit = everyone("death ~ grade + age", cohort, "grade", label_type="ordinal", levels=levels)
    again = pickle.loads(pickle.dumps(fit.refit("death ~ age + grade", cohort)))
    expected = logit("death ~ number + age", cohort).predict(cohort)
    for own in (fit, again):
        assert own.predict(cohort)["estimate"].tolist() == pytest.approx(expected.tolist())
    assert again.effects()["per"].tolist() == fit.effects()["per"].tolist()[::-1]
    share = fit.describe(f"I(grade == {levels[1]!r})", cohort).table["mean"].item()
    assert share == pytest.approx((number == 1).mean())
    with pytest.raises(InputError, match="grade"):
        again.predict(cohort.assign(grade=max(levels) * 2))


@pytest.mark.parametrize("levels", [[1, 0], [2, 1], [True, False]])
def test_the_event_may_be_the_smaller_value(levels):
    cohort = COHORT.assign(status=np.take(levels, COHORT["death"]))
    fit = everyone("status ~ age", cohort, "status", levels=levels)
    expected = logit("death ~ age", cohort).params
    assert fit.refit("status ~ age", cohort).params.tolist() == pytest.approx(expected)
    cox = (fit.refit(f"Surv(futime, {name}) ~ age", cohort) for name in ("status", "death"))
    assert next(cox).params.item() == pytest.approx(next(cox).params.item())
    curve = SurvfuncRight(cohort["futime"], cohort["death"])
    alive, follow_up = curve.surv_prob[curve.surv_times <= 2000][-1], "Surv(futime, status) ~ 1"
    assert fit.survival(follow_up, cohort, 2000).table["survival"].item() == pytest.approx(alive)
    risk = fit.incidence(follow_up, cohort, 2000).table["incidence"].item()
    assert risk == pytest.approx(1 - alive)
    auc = fit.accuracy("status ~ age", cohort).table["estimate"][0]
    assert auc == pytest.approx(roc_auc_score(cohort["death"], cohort["age"]))
    old = 1 * (cohort["age"] > 70)
    cohort = cohort.assign(guess=np.take(levels, old), old=np.take(["no", "yes"], old))
    for formula in ("status ~ guess", "old ~ status"):
        found = fit.accuracy(formula, cohort).table.set_index("measure")["estimate"]
        assert found["accuracy"] == pytest.approx((old == cohort["death"]).mean())


def test_a_function_of_a_label_has_its_own_event():
    fit = everyone("death ~ age", COHORT, "death", levels=[1, 0])
    again = fit.refit("I(death == 1) ~ age", COHORT)
    assert again.params.tolist() == pytest.approx(logit("death ~ age", COHORT).params)
    auc = fit.accuracy("I(death == 1) ~ age", COHORT).table["estimate"][0]
    assert auc == pytest.approx(roc_auc_score(COHORT["death"], COHORT["age"]))


def test_a_further_column_may_hold_flags_or_limits():
    fit = ast_estimate("death ~ kappa", COHORT, budget=100, costly="kappa", rng=1)
    high, bought = COHORT["lam"] > 1.5, COHORT.index.isin(fit.bought().index)
    flags, numbers = (
        fit.refit("death ~ high", COHORT.assign(high=own.where(bought)), costly="high")
        for own in (high, 1 * high)
    )
    assert flags.params.tolist() == pytest.approx(numbers.params.tolist())
    limited = COHORT.assign(lam=COHORT["lam"].astype(object).mask(COHORT["lam"] < 1, "<1"))
    further = fit.refit("death ~ lam", limited, costly="lam")
    behind = everyone("death ~ I(lam > 2)", limited, "lam").refit("death ~ lam", limited)
    for own in (further, behind):
        assert "lam has values at a limit (<1)" in words(own.summary())


def test_a_panel_names_the_variable_that_failed():
    def laboratory(rows):
        return COHORT.loc[rows.index, ["kappa", "creatinine"]]

    options = {"costly": ["kappa", "creatinine"], "label_type": "numeric", "oracle": laboratory}
    fit = ast_estimate("death ~ kappa + creatinine", COHORT[["death"]], budget=90, **options, rng=1)
    assert "measurements failed for creatinine (" in fit.methods_text()


@pytest.mark.parametrize("costly", ["death", ["death", "kappa"]])
def test_a_prediction_needs_no_costly_outcome(costly):
    formula = "death ~ kappa + sex"
    found = everyone(formula, COHORT, costly).predict(COHORT[["kappa", "sex"]])["estimate"]
    assert found.tolist() == pytest.approx(logit(formula, COHORT).predict(COHORT).tolist())


@pytest.mark.parametrize("term", ["log(kappa)", "I(kappa > 1)"])
def test_a_refit_fills_gaps_in_a_costly_interaction_as_the_first_fit_did(term):
    formula = f"death ~ {term} * creatinine + sex"
    fit = ast_estimate(formula, COHORT, budget=200, costly="kappa", missing="impute", rng=1)
    again = fit.refit(formula, COHORT)
    assert np.abs(again.conf_int() - fit.conf_int()).to_numpy().max() < 1e-8


def test_classes_may_be_any_numbers():
    cohort = COHORT.assign(dose=np.take([1.5, 3, 7], pd.qcut(COHORT["kappa"], 3, labels=False)))
    fit = everyone("death ~ dose + age", cohort, "dose", label_type="nominal")
    found = fit.refit("death ~ dose", cohort).predict(cohort)["estimate"]
    assert found.tolist() == pytest.approx(cohort.groupby("dose")["death"].transform("mean"))


@pytest.mark.parametrize("levels", [[0, 2, 5], [5, 2, 0]])
def test_inside_any_function_a_grade_has_its_recorded_value(levels):
    cohort = COHORT.assign(g=np.take(levels, pd.qcut(COHORT["kappa"], 3, labels=False)))
    fit = everyone("death ~ g", cohort, "g", label_type="ordinal", levels=levels)
    plain = logit("death ~ np.log(1 + g)", cohort)
    risks = fit.refit("death ~ np.log(1 + g)", cohort).marginal("g", cohort, at=levels).table
    assert risks["estimate"].tolist() == pytest.approx(plain.predict(pd.DataFrame({"g": levels})))
    nested = "death ~ I((g > 3) | (age > 80))"
    assert fit.refit(nested, cohort).params.tolist() == pytest.approx(logit(nested, cohort).params)
    means = fit.describe(["I(g > 3)", "I(2 * g)"], cohort).table["mean"]
    assert means.tolist() == pytest.approx([(cohort["g"] > 3).mean(), 2 * cohort["g"].mean()])


def test_grades_may_be_digits_in_text():
    cohort = COHORT.assign(g=np.take([0, 2, 5], pd.qcut(COHORT["kappa"], 3, labels=False)))
    options = {"label_type": "ordinal", "levels": ["0", "2", "5"]}
    fit = everyone("death ~ g", cohort.astype({"g": str}), "g", **options)
    for rows in (cohort, cohort.astype({"g": str})):
        found = fit.refit("death ~ g", cohort).predict(rows)["estimate"]
        assert found.tolist() == pytest.approx(fit.predict(cohort)["estimate"].tolist())
