"""Estimates: against statsmodels, what they may see, and what they refuse."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit

import astats
from astats import InputError, OracleError, ast_estimate


@pytest.fixture
def cohort():
    rng = np.random.default_rng(11)
    age, proxy, noise = rng.normal(size=(3, 600))
    assay = np.exp((proxy + noise + age / 2) / 2).round(3)
    rate = expit(np.log(assay) + age / 2 - 1)
    return pd.DataFrame(
        {
            "age": age,
            "proxy": proxy,
            "sex": rng.choice(["f", "m"], 600),
            "assay": assay,
            "ill": 1 * (rng.random(600) < rate),
            "days": np.ceil(20 * rng.exponential(1 / rate)),
        }
    )


def run(data, formula="ill ~ log(assay) + age", **options):
    return ast_estimate(formula, data, **{"costly": "assay", "budget": 80, "rng": 1, **options})


def everyone(data, formula, costly, **options):
    return run(data, formula, costly=costly, budget=len(data), batch_size=200, **options)


@pytest.mark.parametrize(
    ("formula", "costly", "model"),
    [
        ("ill ~ log(assay) + age + sex", "assay", smf.logit),
        ("ill ~ assay * sex + age", "assay", smf.logit),
        ("ill ~ assay + age", "ill", smf.logit),
        ("log(assay) ~ age + sex", "assay", smf.ols),
        ("age ~ ill + sex", "ill", smf.ols),
        ("assay ~ 1", "assay", smf.ols),
        ("ill ~ 1", "ill", smf.logit),
    ],
)
def test_with_everyone_bought_it_is_the_plain_fit(cohort, formula, costly, model):
    ours = everyone(cohort, formula, costly)
    plain = model(formula.replace("log", "np.log"), cohort).fit()
    names = [name.replace("log", "np.log") for name in ours.params.index]
    assert list(ours.params) == pytest.approx(list(plain.params[names]), abs=1e-6)
    x, fitted = plain.model.exog, plain.predict()
    variances = np.ones(600) if model == smf.ols else fitted * (1 - fitted)
    inverse = np.linalg.inv((x.T * variances) @ x)
    leverages = variances * np.vecdot(x @ inverse, x)
    influences = x @ inverse * ((plain.model.endog - fitted) / (1 - leverages))[:, None]
    errors = pd.Series(np.linalg.norm(influences, axis=0), plain.params.index)
    assert list(ours.bse) == pytest.approx(list(errors[names]), rel=1e-5)
    assert ours.worth == pytest.approx(600)


def test_the_fit_is_that_of_its_own_weights(cohort):
    fit = run(cohort, "log(assay) ~ age", auxiliary="proxy")
    bought = fit.bought()
    weighted = smf.wls("np.log(assay) ~ age", cohort.loc[bought.index], weights=bought["weight"])
    assert fit.params.tolist() == pytest.approx(weighted.fit().params.tolist())
    assert bought["weight"].sum() == pytest.approx(600)
    assert bought["label"].tolist() == cohort["assay"][bought.index].tolist()


@pytest.mark.parametrize("formula", ["ill ~ log(assay) + age", "assay ~ age", "assay ~ 1"])
def test_a_label_that_was_never_bought_changes_nothing(cohort, formula):
    fit = run(cohort, formula, auxiliary="proxy")
    unseen = ~cohort.index.isin(fit.bought().index)
    other = run(
        cohort.assign(assay=cohort["assay"].mask(unseen, 99 + cohort["age"])),
        formula,
        auxiliary="proxy",
    )
    pd.testing.assert_frame_equal(fit.bought(), other.bought())
    pd.testing.assert_frame_equal(fit.cov_params(), other.cov_params())
    pd.testing.assert_frame_equal(fit.effects(), other.effects())


def test_the_order_of_rows_decides_nothing():
    tied = pd.DataFrame({"y": np.sort(np.arange(200) % 2)})
    asked = [run(tied, "y ~ 1", costly="y", budget=20, rng=s).bought().index for s in range(40)]
    assert np.mean(asked) == pytest.approx(99.5, abs=7)  # 3.5 standard errors


def test_an_oracle_that_breaks_is_resumed_and_pays_once(cohort):
    asked, pool = [], cohort.drop(columns="assay")

    def assay(rows, limit=np.inf):
        if len(asked) >= limit:
            raise OSError("The freezer is locked.")
        asked.extend(rows.index)
        return cohort["assay"][rows.index]

    with pytest.raises(OracleError) as caught:
        run(pool, oracle=lambda rows: assay(rows, 30))
    fit = run(pool, oracle=assay, resume=pickle.loads(pickle.dumps(caught.value.result)))
    assert len(asked) == len(set(asked)) == 80
    assert fit.params.tolist() == pytest.approx(run(cohort).params.tolist())


def test_labels_known_beforehand_stand_for_themselves(cohort):
    known = cohort["assay"].nlargest(15)
    pool = cohort.assign(assay=known)
    bought = run(pool, oracle=lambda rows: cohort["assay"][rows.index]).bought()
    assert len(bought) == 95
    assert (bought.loc[known.index, ["probability", "weight"]] == 1).all(axis=None)


def test_it_stops_at_a_width(cohort):
    fit = run(cohort, "assay ~ 1", budget=400, batch_size=20, width=0.5)
    low, high = fit.conf_int().iloc[0]
    assert (fit.stop_reason, high - low <= 0.5, fit.n_labels < 400) == ("narrow enough", True, True)


def test_an_ordinal_exposure_counts_by_its_place(cohort):
    grades = pd.qcut(cohort["assay"], 3, ["low", "middle", "high"])
    fit = everyone(cohort.assign(grade=grades), "ill ~ grade", "grade", label_type="ordinal")
    plain = smf.logit("ill ~ grade", cohort.assign(grade=grades.cat.codes)).fit()
    assert fit.params["grade"] == pytest.approx(plain.params["grade"])


def test_a_linear_model_keeps_two_numbers_as_they_are(cohort):
    doses = cohort.assign(dose=10 + 40 * cohort["ill"])
    fit = everyone(doses, "dose ~ 1", "dose", family="gaussian")
    assert fit.params.iloc[0] == pytest.approx(doses["dose"].mean())


def test_levels_cannot_turn_a_threshold_round(cohort):
    with pytest.raises(InputError, match="reverse its comparison"):
        run(cohort, "ill ~ I(assay > 1)", levels=[True, False])


def test_an_interaction_starves_no_group(cohort):
    fit = run(cohort, "ill ~ log(assay) * sex")
    assert 0.25 < (cohort["sex"][fit.bought().index] == "m").mean() < 0.75
    assert "in an interaction" in " ".join(str(fit.summary()).split())


def test_the_summary_says_what_the_labels_are_worth(cohort):
    fit = run(cohort, auxiliary="proxy")
    summary = fit.summary()
    for text in (str(summary), summary.as_html(), summary.as_latex()):
        assert "random sample" in text
        assert "Largest weight" in text
    assert len(fit.plot().lines) > 0


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("ill ~ age", {}, "not in the formula"),
        ("ill ~ assay + log(assay)", {}, "two forms"),
        ("ill ~ assay", {"auxiliary": "assay + proxy"}, "auxiliary"),
        ("ill ~ assay + age + I(2 * age)", {}, "cannot be estimated"),
        ("ill ~ assay + age + sex", {"budget": 12}, "too small for 4 coefficients"),
        ("ill ~ assay", {"focus": "height"}, "`focus`"),
        ("ill ~ assay", {"family": "gamma"}, "`family`"),
        ("ill ~ assay", {"width": 0.5}, "`width`"),
    ],
)
def test_bad_input_is_refused_before_any_label(cohort, formula, options, message):
    pool = cohort.drop(columns="assay")
    with pytest.raises(InputError, match=message):
        run(pool, formula, oracle=pytest.fail, label_type="numeric", **options)


def test_a_test_of_a_costly_exposure_points_here(cohort):
    with pytest.raises(InputError, match="ast_estimate"):
        astats.ast_test("ill ~ assay", cohort.drop(columns="assay"), budget=20, oracle=pytest.fail)


def test_a_plan_foresees_the_error_on_any_number_of_workers(cohort):
    options = {"costly": "assay", "n_sim": 20, "rng": 3}
    plan = astats.plan_estimate("assay ~ 1", cohort, [50, 200], **options)
    twice = astats.plan_estimate("assay ~ 1", cohort, [50, 200], n_jobs=2, **options)
    pd.testing.assert_frame_equal(plan.table, twice.table)
    # With nothing cheap to go by, it is a random sample.
    by_hand = 2 * 1.96 * cohort["assay"].std() / np.sqrt([50, 200])
    assert plan.table["width"].tolist() == pytest.approx(by_hand, rel=0.25)


def test_failures_lower_the_probabilities_within_each_outcome():
    """Everyone is asked for. Half of the cases fail, and a fifth of the others."""
    rng = np.random.default_rng(0)
    pool = pd.DataFrame({"ill": np.repeat([1, 0], 50)})
    answers = pd.Series(rng.normal(size=100)).mask(np.r_[np.arange(50) < 25, np.arange(50) < 10])
    options = {"budget": 100, "batch_size": 100, "costly": "x", "label_type": "numeric", "rng": 1}
    fit = astats.ast_estimate("ill ~ x", pool, oracle=lambda rows: answers[rows.index], **options)
    assert fit.bought()["probability"].sort_index().tolist() == pytest.approx(
        [0.5] * 25 + [0.8] * 40
    )
