"""Adjusters, odds ratios and margins, as users meet them."""

import math
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import astats
from astats import InputError, Study


def cohort(seed=0, beta=0.6, n=800):
    rng = np.random.default_rng([21, seed])
    age, male, noise = rng.normal(size=n), rng.random(n) < 0.5, rng.normal(size=n)
    x = 0.5 * age + 0.866 * noise
    y = rng.random(n) < expit(beta * x + 0.8 * age + 0.5 * male)
    columns = {"memory": 25 + 4 * x, "age": 70 + 8 * age, "sex": np.where(male, "m", "f")}
    return pd.DataFrame(columns | {"y": y.astype(int)})


def run(data, formula="y ~ memory", **options):
    options = {"budget": 200, "adjust": "age + sex", "rng": 1, **options}
    return astats.ast_test(formula, data, **options)


def text_of(result):
    return " ".join(str(result.summary()).split())


def test_coefficients_are_per_unit_and_effects_per_sd():
    data = cohort(n=4000)
    result = run(data, "y ~ memory + sex", adjust="age", budget=3000, stop_on_reject=False)
    fit = smf.logit("y ~ memory + sex + age", data).fit(disp=0).params[result.params.index]
    ends, effects = result.conf_int(), result.effects().set_index("term")
    assert ((ends[0] < fit) & (fit < ends[1])).all()
    assert result.params["memory"] == pytest.approx(fit["memory"], abs=0.03)
    units = [data["memory"].std(), 1]
    columns = ["odds_ratio", "low", "high"]
    expected = np.exp(
        pd.concat([result.params, ends], axis=1).loc[["memory", "sex[T.m]"]].T * units
    )
    assert effects.loc[expected.columns, columns].T.to_numpy() == pytest.approx(expected.to_numpy())
    assert effects["per"]["memory"] == f"SD = {units[0]:.3g}"
    assert (result.conf_int(0.2)[1] < ends[1]).all()


@settings(max_examples=60)
@given(
    st.integers(0, 999),
    st.sampled_from([-0.8, 0, 0.2, 0.6]),
    st.sampled_from(["two-sided", "greater", "less"]),
    st.sampled_from([None, 1.5, 3]),
    st.sampled_from([2, 7, 24]),
    st.booleans(),
)
def test_the_test_the_interval_and_the_margin_agree(seed, beta, alternative, margin, batch, stop):
    options = {"alternative": alternative, "margin": margin, "stop_on_reject": stop}
    result = run(cohort(seed, beta, 300), budget=100, batch_size=batch, alpha=0.1, **options)
    low, high = result.effects().loc[0, ["low", "high"]]
    up, down = alternative != "less", alternative != "greater"
    assert low < high
    assert (result.evalue >= 10) == ((up and low >= 1) or (down and high <= 1))
    assert result.reject == (result.pvalue <= 0.1)
    inside = bool(margin) and (not up or high <= margin) and (not down or low >= 1 / margin)
    assert result.within_margin == inside == (result.stop_reason == "within margin")


def test_a_null_stops_within_the_margin_and_says_what_that_assumes():
    result = run(cohort(beta=0, n=2000), margin=2, budget=600, stop_on_reject=False)
    assert (result.stop_reason, result.reject) == ("within margin", False)
    for phrase in ("2 or more, and of 0.5 or less, are ruled out", "U-shape", "age and sex"):
        assert phrase in text_of(result)
    axes = result.plot_effects()
    assert axes.get_xscale() == "log"
    assert {0.5, 2} <= {line.get_xdata()[0] for line in axes.lines if len(line.get_xdata())}
    plt.close("all")


def test_every_interface_gives_the_same_run(tmp_path):
    data = cohort().assign(sex=lambda frame: (frame["sex"] == "m") * 1.0)
    options = {"budget": 60, "batch_size": 6, "margin": 1.2, "rng": 1, "stop_on_reject": False}
    expected, pool = run(data, **options), data.drop(columns="y")
    study = Study.create(tmp_path / "s", "y ~ memory", pool, adjust="age + sex", **options)
    while len(rows := Study.open(study.path).ask()):
        study.tell(data["y"][rows.index])
    arrays = astats.SequentialTwoSampleTest(
        data[["memory"]], adjust=data[["age", "sex"]].to_numpy(), **options
    )
    for result in (
        study.result(),
        arrays.fit(data["y"]),
        run(data, "y ~ .", **options),
        run(pool, oracle=lambda rows: data["y"][rows.index], **options),
        run(data, resume=run(data, **options | {"budget": 24}), **options),
        pickle.loads(pickle.dumps(expected)),
    ):
        assert list(result.trajectory["id"]) == list(expected.trajectory["id"])
        pd.testing.assert_frame_equal(result.effects(), expected.effects())


def test_going_on_after_a_rejection_narrows_the_interval(tmp_path):
    data = cohort(beta=1)
    options = {"adjust": "age", "budget": 200, "batch_size": 10, "rng": 1}
    study = Study.create(tmp_path / "s", "y ~ memory", data.drop(columns="y"), **options)

    def finished():
        while len(rows := study.ask()):
            study.tell(data["y"][rows.index])
        return study.result()

    first = finished()
    assert "To narrow it" in text_of(first)
    assert "per SD of memory" in repr(study)
    with pytest.raises(InputError, match="stop_on_reject=False"):
        study.extend(300)
    study.extend(300, stop_on_reject=False)
    second = finished()
    assert (second.n_labels, second.stopping_time) == (300, first.n_labels)
    assert np.ptp(second.conf_int().to_numpy()) < np.ptp(first.conf_int().to_numpy())
    study.correct(second.trajectory["id"][0], 1 - second.trajectory["label"][0], "read again")
    assert study.result().params.iloc[0] != second.params.iloc[0]
    assert list(study.result().trajectory["bet"]) == list(second.trajectory["bet"])


def test_no_discordant_pair_is_an_ordinary_case():
    result = run(cohort().assign(y=0), budget=20)
    assert (result.pvalue, list(result.conf_int().iloc[0])) == (1, [-math.inf, math.inf])
    assert "cannot be estimated" in text_of(result)


def test_the_carriers_of_a_rare_genotype_are_asked_for():
    data = cohort(n=2000).assign(alleles=lambda f: (f.index < 40) * 1 + (f.index < 3))
    data.loc[:39, "y"] = 1
    result = run(data, "y ~ alleles")
    assert result.reject
    assert np.isfinite(result.params).all()


def test_outliers_are_left_alone():
    data = cohort()
    data.loc[:4, "memory"] = 70
    assert run(data, stop_on_reject=False).trajectory["id"].min() > 4


def test_adjusters_are_coded_as_features_are():
    data = cohort()
    data.loc[:9, "age"] = np.nan
    dropped = run(data, adjust="bs(age, df=4) + C(sex)")
    assert "10 rows with missing values" in text_of(dropped)
    imputed = run(data, missing="impute")
    assert np.isfinite(imputed.predict(data)).all()


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ memory + age", {}, "both tested and adjusted"),
        ("y ~ np.log(age)", {}, "determined by the adjusters"),
        ("y ~ I(age > 70)", {}, "determined by the adjusters"),
        ("y ~ memory + I(memory + age)", {}, "linear combination"),
        ("y ~ memory", {"adjust": "y"}, "label"),
        ("y ~ memory", {"adjust": "agee"}, "Did you mean 'age'"),
        ("y ~ memory + sex", {"adjust": None, "margin": 2}, "exactly one tested column"),
        ("y ~ memory + sex", {"adjust": None, "alternative": "less"}, "exactly one tested"),
        ("y ~ bs(memory, df=11)", {}, "at most 10"),
        ("y ~ memory", {"margin": 0.5}, "above 1"),
        ("y ~ memory", {"margin": 2, "effect": "any"}, "odds_ratio"),
        ("y ~ memory", {"method": "bimodal"}, "adaptive"),
    ],
)
def test_bad_questions_are_refused_before_any_label(formula, options, message):
    data = cohort().assign(y=np.nan)
    with pytest.raises(InputError, match=message):
        run(data, formula, oracle=pytest.fail, **options)


@pytest.mark.parametrize(
    "change", [{"adjust": "age"}, {"margin": 2}, {"alternative": "less"}, {"effect": "any"}]
)
def test_the_question_cannot_change(change):
    with pytest.raises(InputError, match="cannot change"):
        run(cohort(), resume=run(cohort(), budget=10), **change)


def test_a_test_of_any_effect_has_no_odds_ratios():
    with pytest.raises(InputError, match='effect="odds_ratio"'):
        run(cohort(), effect="any").effects()
