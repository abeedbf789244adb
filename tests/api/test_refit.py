"""Other models on an estimate's labels. R's tests compare them with glm, coxph and survey."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import astats
from astats import AstatsWarning, InputError, Study, ast_estimate
from astats.datasets import load_flchain

COHORT = load_flchain().query("futime > 0").sample(1500, random_state=0)
COHORT = COHORT.rename(columns={"lambda": "lam"}).drop(columns="chapter")
FIRST = "Surv(futime, death) ~ log(kappa) + age + sex"


def estimate(formula=FIRST, data=COHORT, **options):
    options = {"budget": 200, "costly": "kappa", "auxiliary": "log(lam)", "rng": 1, **options}
    return ast_estimate(formula, data, **options)


@pytest.fixture(scope="module")
def fit():
    return estimate()


@pytest.fixture(scope="module")
def everyone():
    return estimate(budget=1500, batch_size=1500)


@pytest.mark.parametrize(
    ("formula", "options", "family"),
    [
        ("death ~ np.log1p(kappa) * sex + age", {}, sm.families.Binomial()),
        ("death ~ I(kappa / lam) + I(kappa > np.median(kappa))", {}, sm.families.Binomial()),
        ("np.log(kappa) ~ age + sex", {}, sm.families.Gaussian()),
        ("death ~ kappa + age", {"family": "poisson"}, sm.families.Poisson()),
        ("death ~ kappa + lam", {"costly": "lam"}, sm.families.Binomial()),
    ],
)
def test_with_everyone_bought_it_is_the_plain_fit(everyone, formula, options, family):
    ours = everyone.refit(formula, COHORT, **options).params
    theirs = smf.glm(formula, COHORT, family=family).fit().params
    theirs.index = theirs.index.str.removesuffix("[T.True]")
    np.testing.assert_allclose(ours, theirs[ours.index], rtol=1e-6)


def test_a_rate_in_a_subset(everyone):
    old = COHORT.query("age > 65")
    family, offset = sm.families.Poisson(), np.log(old["futime"])
    theirs = smf.glm("death ~ kappa", old, family=family, offset=offset).fit()
    for subset in ("age > 65", COHORT["age"] > 65, (COHORT["age"] > 65).to_numpy()):
        ours = everyone.refit(
            "death ~ kappa + offset(log(futime))", COHORT, family="poisson", subset=subset
        )
        np.testing.assert_allclose(ours.params, theirs.params, rtol=1e-6)
    assert list(ours.effects())[2] == "rate_ratio"
    rates = theirs.predict(old, offset=offset)
    np.testing.assert_allclose(ours.predict(old)["estimate"], rates, rtol=1e-5)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        (FIRST, {}),
        ("death ~ I(kappa > 1.5) + age", {"auxiliary": "creatinine"}),
        ("death ~ kappa + creatinine", {"missing": "impute"}),
        ("death ~ kappa + age", {"family": "poisson"}),
        ("kappa ~ 1", {}),
    ],
)
def test_the_same_formula_gives_the_same_result(formula, options):
    first = estimate(formula, **options)
    again = first.refit(formula, COHORT.sample(frac=1, random_state=1))
    pd.testing.assert_frame_equal(again.conf_int(), first.conf_int())


def test_values_never_bought_and_the_order_of_rows_change_nothing(fit):
    formula = "death ~ ns(kappa, 3) + log(second) + age"
    data = COHORT.assign(second=COHORT["lam"] ** 2)
    expected = fit.refit(formula, data, costly="second").conf_int()
    others = ~data.index.isin(fit.bought().index)
    changed = data.assign(
        kappa=data["kappa"].mask(others, 99), second=data["second"].mask(others, -5)
    )[::-1]
    for table in (changed, changed.drop(columns="kappa")):
        pd.testing.assert_frame_equal(
            fit.refit(formula, table, costly="second").conf_int(), expected
        )


def test_quantiles_are_the_cohorts_and_not_the_bought_rows():
    fit = estimate(budget=300)
    per = fit.refit("death ~ qcut(kappa, 2)", COHORT).effects()["per"].item()
    median = float(per.split(",")[0].strip("("))
    assert abs((COHORT["kappa"] <= median).mean() - 0.5) < 0.06
    assert (COHORT["kappa"] <= fit.bought()["label"].median()).mean() > 0.58


def test_a_new_covariate_is_raked_for(fit):
    """So it is nearly as precise as in the whole cohort."""
    data = COHORT.assign(noise=np.random.default_rng(0).normal(size=len(COHORT)))
    ours = fit.refit("death ~ log(kappa) + age + noise", data).bse["noise"]
    whole = smf.logit("death ~ np.log(kappa) + age + noise", data).fit(disp=0).bse["noise"]
    assert whole < ours < 1.5 * whole


def test_a_model_with_nothing_costly_is_fitted_to_everyone(fit):
    again = fit.refit("death ~ age + sex", COHORT)
    theirs = smf.logit("death ~ age + sex", COHORT).fit(disp=0).params
    np.testing.assert_allclose(again.params, theirs[again.params.index], rtol=1e-6)
    assert again.nobs == len(COHORT)
    assert "fitted to everyone" in again.methods_text()


def test_gaps_in_a_cheap_variable_leave_the_cohort_and_the_sample(fit):
    with pytest.warns(AstatsWarning, match="leaves out 2.. rows"):
        again = fit.refit("death ~ kappa + creatinine", COHORT)
    assert again.bought()["weight"].sum() == pytest.approx(COHORT["creatinine"].count())
    used = again.bought().query("weight > 0")
    assert used["probability"].equals(fit.bought()["probability"][used.index])


def test_a_row_outside_the_breaks_is_missing_and_not_at_the_reference(everyone):
    formula = "death ~ pd.cut(age, [60, 70, 80]) + kappa"
    with pytest.warns(AstatsWarning, match="leaves out"):
        ours = everyone.refit(formula, COHORT).params
    np.testing.assert_allclose(ours, smf.logit(formula, COHORT).fit(disp=0).params, rtol=1e-6)


def test_gaps_in_a_further_costly_variable_are_failures(fit):
    bought = fit.bought().index
    data = COHORT.assign(second=COHORT["lam"][bought[20:]].astype(object))
    data.loc[bought[20], "second"], data.loc[bought[21], "second"] = "<0.5", "failed"
    with pytest.warns(AstatsWarning, match="missing in 21 of the 200 bought rows"):
        again = fit.refit("death ~ log(second) + age", data, costly=["second"])
    assert again.nobs == 179
    succeeded = again.bought()["probability"] / fit.bought()["probability"]
    tried = COHORT["death"][bought].value_counts().sort_index()
    assert (1 / succeeded).groupby(COHORT["death"]).sum().tolist() == pytest.approx(tried.tolist())
    assert again.bought()["weight"].sum() == pytest.approx(len(COHORT))
    assert "That failed for 21" in again.methods_text()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d[1:], {}, "lacks 1 row"),
        (lambda d: pd.concat([d, d[:1].set_axis([-1])]), {}, "1 row that the sample was not"),
        (lambda d: d[::-1].set_axis(d.index), {}, "is not what the estimate had"),
        (lambda d: d.assign(sex=np.roll(d["sex"], 1)), {}, "'sex' in `data` is not"),
        (lambda d: d.assign(lam=d["lam"] + 1), {}, "'lam' in `data` is not"),
        (lambda d: d, {"subset": "kappa > 1"}, "interaction"),
        (lambda d: d, {"subset": COHORT["kappa"] > 1}, "interaction"),
        (lambda d: d, {"subset": COHORT["kappa"].to_numpy() > 1}, "interaction"),
        (lambda d: d, {"subset": "age > 97"}, "needs at least 10"),
        (lambda d: d, {"subset": COHORT["age"]}, "must be `True` or `False`"),
        (lambda d: d, {"auxiliary": "kappa"}, "among the auxiliaries"),
        (lambda d: d, {"costly": "lamb"}, "Did you mean 'lam'"),
        (lambda d: d, {"family": "cox"}, "go together"),
        (lambda d: d, {"formula": "death ~ cut(kappa, [1, 2, 3])"}, "cover every value"),
        (lambda d: d, {"formula": "death ~ kappa + log(age - 50)"}, "infinite"),
        (lambda d: d, {"formula": "death ~ kappa + I(2 * kappa)"}, "cannot be estimated"),
        (lambda d: d, {"formula": "I(COHORT.age > 60) ~ kappa"}, "not a column of `data`"),
    ],
)
def test_bad_input(fit, change, options, message):
    with pytest.raises(InputError, match=message):
        fit.refit(**{"formula": "death ~ kappa", "data": change(COHORT), **options})


def test_the_sample_cannot_pass_for_the_cohort(fit):
    data = COHORT.assign(second=COHORT["lam"][fit.bought().index])
    for formula, options in [("death ~ second", {}), ("death ~ kappa", {"auxiliary": "second"})]:
        with pytest.raises(InputError, match='costly="second"'):
            fit.refit(formula, data, **options)
    with pytest.raises(InputError, match="which rows were bought"):
        fit.refit("death ~ kappa", data, subset=data["second"].notna())


def test_a_tests_rows_are_no_sample(tmp_path):
    result = astats.ast_test("death ~ age", COHORT, budget=10, rng=1)
    study = Study.create(tmp_path / "s", "y ~ age", COHORT, budget=10)
    for name in ("refit", "describe", "accuracy", "survival"):
        for owner in (result, study):
            with pytest.raises(InputError, match="needs an estimate"):
                getattr(owner, name)("death ~ age", COHORT)


def test_a_threshold_keeps_its_numbers_unless_they_were_not_given():
    measured = estimate("death ~ I(kappa > 1.5)", budget=1500, batch_size=1500)
    theirs = smf.logit("death ~ kappa", COHORT).fit(disp=0).params
    np.testing.assert_allclose(measured.refit("death ~ kappa", COHORT).params, theirs, rtol=1e-6)
    pool = COHORT.drop(columns="kappa")
    decided = estimate(
        "death ~ I(kappa > 1.5)", pool, oracle=lambda rows: COHORT["kappa"][rows.index] > 1.5
    )
    assert decided.refit("death ~ I(kappa>1.5) + age", pool).params.notna().all()
    for formula in ("death ~ kappa", "death ~ I(kappa > 1.55)"):
        with pytest.raises(InputError, match="are not known"):
            decided.refit(formula, pool)


def test_an_ordinal_label_is_a_number_alone_and_has_its_own_values_in_a_call():
    data = COHORT.assign(grade=np.searchsorted([1, 1.5, 2], COHORT["kappa"]) * 10)
    options = {"costly": "grade", "label_type": "ordinal", "levels": [0, 10, 20, 30]}
    fit = estimate("death ~ grade", data, budget=1500, batch_size=1500, **options)
    for ours, theirs in [("grade + age", "I(grade / 10 + 1) + age"), ("I(grade >= 20)",) * 2]:
        expected = smf.logit(f"death ~ {theirs}", data).fit(disp=0).params
        np.testing.assert_allclose(fit.refit(f"death ~ {ours}", data).params, expected, rtol=1e-6)
    step = fit.predict({"grade": [10]}, reference={"grade": 0})["estimate"].item()
    assert step == pytest.approx(np.exp(fit.params["grade"]))


def test_a_study_with_recruits_withdrawals_and_a_file(tmp_path):
    data = COHORT.assign(pid=[f"{i:05}" for i in range(len(COHORT))]).reset_index(drop=True)
    pool, labels = data.drop(columns="kappa"), data.set_index("pid")["kappa"]
    options = {"costly": "kappa", "label_type": "numeric", "id": "pid", "batch_size": 50, "rng": 1}
    study = Study.create(tmp_path / "s", "death ~ kappa + age", pool[:1000], budget=200, **options)
    with pytest.raises(InputError, match="No plate"):
        study.refit("death ~ kappa", pool[:1000])
    gone, *rest = study.ask().index
    study.withdraw([gone])
    study.tell(labels[rest])
    study.add(pool[1000:])
    while len(rows := study.ask().index):
        study.tell(labels[rows])
    pool.query("pid != @gone").to_csv(path := tmp_path / "cohort.csv", index=False)
    again = Study.open(tmp_path / "s").refit("death ~ log(kappa) + sex", path)
    pd.testing.assert_series_equal(
        again.params, study.result().refit("death ~ log(kappa) + sex", pool).params
    )
    assert again.bought()["weight"].sum() == pytest.approx(len(pool) - 1)
    np.testing.assert_allclose(
        study.refit("death ~ kappa + age", pool).params, study.result().params
    )
    assert len(study.result().predict(data[:3])) == 3


def test_a_refit_says_what_the_rows_were_chosen_for_and_can_be_saved(fit):
    again = fit.refit("Surv(futime, death) ~ ns(kappa, 3) + strata(sex)", COHORT, subset="age > 55")
    saved = pickle.loads(pickle.dumps(again))
    assert f"selected for the model {FIRST}" in saved.methods_text()
    assert "Rows chosen for" in str(saved.summary())
    assert str(saved.summary()) == str(again.summary())
    assert saved.check_hazards().table.equals(again.check_hazards().table)
    assert saved.predict(COHORT[:2]).equals(again.predict(COHORT[:2]))
    np.testing.assert_allclose(saved.refit(FIRST, COHORT).params, fit.params)
    assert saved.plot().has_data()


def test_wald_tests_by_hand(fit):
    again = fit.refit("death ~ qcut(kappa, 3) + age", COHORT)
    table, own = again.wald_test_terms().table, again.params.index[1:3]
    assert table.loc["age", "pvalue"] == pytest.approx(again.pvalues["age"])
    squared = again.params[own] @ np.linalg.solve(
        again.cov_params().loc[own, own], again.params[own]
    )
    df = 2 / (1 / again.df[own]).sum()
    expected = [squared / 2 * (df - 1) / df, 2, df - 1]
    assert table.iloc[0, 1:4].tolist() == pytest.approx(expected)


def test_a_hazard_ratio_that_fades_is_found_and_drawn():
    rng = np.random.default_rng(3)
    x, w = rng.normal(size=(2, 3000))
    early = rng.exponential(5 / np.exp(1.2 * x + 0.5 * w))
    time = np.where(early < 1, early, 1 + rng.exponential(5 / np.exp(0.5 * w)))
    data = pd.DataFrame({"x": x, "w": w, "t": time.clip(max=3), "s": time < 3})
    check = ast_estimate("Surv(t, s) ~ x + w", data, budget=400, costly="x", rng=1).check_hazards()
    assert check.table.set_index("term")["pvalue"]["x"] < 0.001
    ratios = next(line for line in check.plot().lines if line.get_marker() == "o").get_ydata()
    assert ratios[0] > 2 > 1.4 > ratios[-1]
    with pytest.raises(InputError, match="no term"):
        check.plot(term="ww")


def test_only_a_cox_model_has_hazards(fit):
    with pytest.raises(InputError, match="Only a Cox model"):
        fit.refit("death ~ kappa", COHORT).check_hazards()


def test_predictions_by_hand(fit):
    again = fit.refit("death ~ log(kappa) + age", COHORT)
    x = np.array([1, np.log(2), 70])
    half = (x @ again.cov_params() @ x) ** 0.5 * np.diff(again.conf_int()).ravel() / 2 / again.bse
    logits = x @ again.params + np.array([0, -1, 1]) * half.max()
    found = again.predict({"kappa": [2, np.nan], "age": [70, 70]})
    np.testing.assert_allclose(found.loc[0], 1 / (1 + np.exp(-logits)))
    assert found.loc[1].isna().all()
    doubled = fit.predict(COHORT[:1].assign(kappa=2), reference={"kappa": 1})
    ends = 2 ** fit.conf_int().loc["log(kappa)"]
    np.testing.assert_allclose(doubled.iloc[0], [2 ** fit.params["log(kappa)"], *ends])


def test_a_curve_passes_through_its_reference(fit):
    for model in (fit, fit.refit("death ~ bs(kappa, 4) + sex", COHORT)):
        x, y = max(
            (line.get_data() for line in model.plot_curve("kappa", 2).lines),
            key=lambda d: len(d[0]),
        )
        assert np.interp(2, x, y) == pytest.approx(1, abs=0.01)
    with pytest.raises(InputError, match="needs a number"):
        fit.plot_curve("sex")


@pytest.mark.parametrize("term", ["qcut(kappa, 4)", "I(kappa > np.median(kappa))"])
def test_new_rows_get_no_cut_offs_of_their_own(fit, term):
    with pytest.raises(InputError, match="Write the cut-offs as numbers"):
        fit.refit(f"death ~ {term}", COHORT).predict(COHORT[:50])


def test_the_first_model_takes_log1p_several_foci_and_points_to_refit():
    fit = estimate("death ~ log1p(kappa) + age + sex", focus=["sex", "kappa"])
    assert "coefficients of sex[T.M] and log1p(kappa)" in fit.methods_text()
    with pytest.raises(InputError, match="buy for the plain variable, and then use"):
        estimate("death ~ bs(kappa, 4)")


def test_a_variable_that_differs_only_in_rows_never_bought_makes_another_model(fit):
    others = ~COHORT.index.isin(fit.bought().index)
    data = COHORT.assign(later=COHORT["death"].mask(others, 0))
    assert not fit.refit(FIRST.replace("death", "later"), data).params.equals(fit.params)


def test_an_assay_of_the_cases_alone_cannot_stand_for_the_cohort(fit):
    data = COHORT.assign(second=COHORT["lam"].where(COHORT["death"] == 1))
    with pytest.raises(InputError, match="one class only"):
        fit.refit("second ~ age", data, costly="second")
    cases = fit.refit("second ~ age", data, costly="second", subset="death == 1")
    assert cases.bought()["weight"].sum() == pytest.approx(COHORT["death"].sum())


def test_a_thin_cell_has_no_estimate_however_its_factors_are_coded():
    wilms = astats.datasets.load_wilms()
    fit = ast_estimate(
        "rel ~ histol + age", wilms, budget=300, costly="histol", auxiliary="instit", rng=1
    )
    for term in ("histol", "C(histol)"):
        again = fit.refit(f"rel ~ {term} * C(stage)", wilms)
        assert np.isnan(again.params.iloc[-1])
        assert "one cell of" in str(again.wald_test_terms())


def test_rows_that_cannot_be_checked_get_a_warning(fit):
    with pytest.warns(AstatsWarning, match="whether its rows are the right ones"):
        fit.refit("mgus ~ kappa", COHORT[["mgus"]])


@pytest.mark.parametrize(
    ("left", "terms", "costly"),
    [
        ("death", ["kappa", "age", "sex"], "kappa"),
        ("death", ["kappa", "age", "sex"], "death"),
        ("log(kappa)", ["age", "sex"], "kappa"),
        ("Surv(futime, death)", ["log(kappa)", "age", "sex"], "kappa"),
    ],
)
def test_a_refit_gives_the_first_fit_in_any_order_of_the_terms(left, terms, costly):
    forwards, backwards = (f"{left} ~ {' + '.join(own)}" for own in (terms, terms[::-1]))
    first = ast_estimate(forwards, COHORT, budget=200, batch_size=100, costly=costly, rng=1)
    again = first.refit(backwards, COHORT).conf_int()
    np.testing.assert_allclose(again.loc[first.params.index], first.conf_int(), atol=1e-8, rtol=0)
