"""Adjusted odds ratios where terms tie, values are filled, or the adjusters make the term."""

import inspect
import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from joblib import parallel_config
from scipy.special import expit

import astats
from astats import AstatsWarning, InputError, Study, ast_test
from astats._core import ratio


def cohort(seed, n=1500, b=0.0, interaction=0.0):
    rng = np.random.default_rng(seed)
    d = pd.DataFrame({"w": rng.normal(size=n), "b": (rng.random(n) < 0.4) * 1})
    d["g"], d["sex"] = rng.binomial(2, 0.3, n), rng.choice(["F", "M"], n)
    d["f"], d["x"] = rng.choice(list("abc"), n), d.w + 0.4 * rng.normal(size=n)
    logits = -0.4 + b * d.b + 0.5 * d.w + interaction * d.w * (d.sex == "M")
    return d.assign(y=(rng.random(n) < expit(logits)) * 1)


def text(result):
    return " ".join(str(result.summary()).split())


@pytest.mark.parametrize("effect", ["odds_ratio", "any"])
@pytest.mark.parametrize("term", ["b", "g", "f"])
def test_tied_rows_are_paired_with_near_neighbours_on_either_side(term, effect):
    d = cohort(1)
    options = {"adjust": "w", "effect": effect, "stop_on_reject": False, "rng": 1}
    rows = d.loc[ast_test(f"y ~ {term}", d, budget=200, **options).trajectory["id"]]
    values = pd.factorize(rows[term], sort=True)[0]
    gaps = np.diff(rows.w)[::2] * np.sign(np.diff(values)[::2])
    assert 0.3 < (gaps > 0).mean() < 0.7
    assert np.median(np.abs(gaps)) < 0.05


def test_a_tied_study_goes_on_as_an_unbroken_test(tmp_path):
    d, options = cohort(2, 400), {"budget": 16, "adjust": "w", "batch_size": 4, "rng": 1}
    study = Study.create(tmp_path / "s", "y ~ g", d.drop(columns="y"), **options)
    while len(rows := study.ask()):
        study.tell(d.y[rows.index])
    expected = ast_test("y ~ g", d, **options).trajectory
    pd.testing.assert_frame_equal(study.result().trajectory, expected)


@pytest.mark.parametrize(
    ("gaps_in", "effect", "paired"),
    [
        ("w", "odds_ratio", False),
        ("w", "any", False),
        ("x", "odds_ratio", False),
        ("x", "any", True),
    ],
)
def test_filled_rows_are_not_paired(gaps_in, effect, paired):
    d = cohort(3, 100)
    d.loc[:19, gaps_in] = np.nan
    options = {"adjust": "w", "effect": effect, "missing": "impute", "stop_on_reject": False}
    result = ast_test("y ~ x", d, budget=100, rng=1, **options)
    assert (result.trajectory["id"] < 20).any() == paired
    assert ("Not paired: 20 rows with a filled" in text(result)) != paired


def test_filled_recruits_are_not_paired(tmp_path):
    d = cohort(3, 60)
    d.loc[50:, "w"] = np.nan
    options = {"adjust": "w", "missing": "impute", "stop_on_reject": False, "batch_size": 60}
    study = Study.create(tmp_path / "s", "y ~ x", d[:40].drop(columns="y"), budget=60, **options)
    study.add(d[40:].drop(columns="y"))
    assert sorted(study.ask().index) == list(range(50))


def test_a_filled_confounder_keeps_the_level():
    def rejects(seed):
        d = cohort(seed, 800)
        d["y"] = np.random.default_rng(seed).random(800) < expit(2 * d.w)
        d.loc[:79, "w"] = np.nan
        return ast_test("y ~ x", d, budget=80, adjust="w", missing="impute", rng=seed).reject

    assert sum(map(rejects, range(40))) <= 4


def test_an_interaction_is_estimated_as_by_glm():
    d = cohort(4, interaction=0.8)
    result = ast_test("y ~ w:sex", d, budget=300, adjust="w + sex", stop_on_reject=False, rng=1)
    (low, high), expected = result.conf_int().iloc[0], smf.logit("y ~ w * sex", d).fit(disp=0)
    assert list(result.params.index) == ["w:sex[M]"]
    assert low < expected.params["w:sex[T.M]"] < high < low + 4
    square = ast_test("y ~ I(w**2)", d, budget=100, adjust="w", rng=1)
    assert "matching cannot help" in text(square)


def test_no_interaction_keeps_the_level():
    options = {"budget": 80, "adjust": "w + sex"}
    runs = (ast_test("y ~ w:sex", cohort(seed, 500), rng=seed, **options) for seed in range(40))
    assert sum(result.reject for result in runs) <= 4


@pytest.mark.parametrize("term", ["f", "C(f, contr.sum)", "C(f, contr.helmert)", "ordered"])
def test_levels_are_shown_against_a_named_reference(term):
    d = cohort(5, 300)
    d["ordered"] = pd.Categorical(d.f, ordered=True)
    options = {"budget": 60, "effect": "odds_ratio", "rng": 1}
    found, plain = (ast_test(f"y ~ {t}", d, **options).effects() for t in (term, "f"))
    assert list(found["per"]) == ["b vs a", "c vs a"]
    assert list(found["odds_ratio"]) == pytest.approx(list(plain["odds_ratio"]))


@pytest.mark.parametrize(
    ("formula", "adjust"),
    [("y ~ Surv(w, b)", None), ("y ~ x", "Surv(w, b)"), ("Surv(w, b) ~ x", None)],
)
def test_a_censored_time_is_refused(formula, adjust):
    with pytest.raises(InputError, match="censor"):
        ast_test(formula, cohort(1, 50), budget=10, adjust=adjust)


def test_raw_powers_of_a_year_give_the_fit_of_orthogonal_ones():
    rng = np.random.default_rng(6)
    years = rng.integers(1995, 2015, size=(2, 40)) * 1.0
    raw, centred = (
        np.diff(v[..., None] ** np.arange(1, 5), axis=0)[0] for v in (years, years - 2005)
    )
    expected = ratio.maximum(centred, np.zeros(40))[0]
    assert ratio.maximum(raw, np.zeros(40))[0] == pytest.approx(expected, abs=1e-6)


def test_a_fit_that_does_not_converge_warns_and_gives_no_evidence(monkeypatch):
    monkeypatch.setattr(ratio, "_MOST_STEPS", 1)
    with pytest.warns(AstatsWarning, match="did not converge"):
        value = ratio.maximum(np.array([[1.0], [2.0], [-0.5]]), np.zeros(3))[0]
    assert value == 3 * math.log(2)


@pytest.mark.parametrize(
    "formula",
    ["y ~ I(w - w.mean())", "y ~ ranked(w)", "y ~ I(w / max(w))", "y ~ x | I(w > np.median(w))"],
)
def test_recruits_are_refused_where_a_term_depends_on_all_rows(formula, tmp_path):
    def ranked(values):
        return values.rank(pct=True)

    pool = cohort(7, 101).drop(columns="y")
    Study.create(tmp_path / "s", formula, pool[:100], budget=10)
    with pytest.raises(InputError, match="depends on all the rows"):
        Study.open(tmp_path / "s").add(pool[100:], formula)


def test_the_first_answer_is_what_was_first_recorded(tmp_path):
    d = cohort(8, 300)
    study = Study.create(tmp_path / "s", "y ~ x", d.drop(columns="y"), budget=12, rng=1)
    while len(rows := study.ask()):
        study.tell((d.x[rows.index] > 0) * 1)
    first, row = study.result().pvalue, study.result().trajectory["id"].iloc[-1]
    study.void(row, "control failed")
    with pytest.warns(AstatsWarning, match="late"):
        study.tell({row: int(d.x[row] < 0)})
    study.correct(row, int(d.x[row] < 0), "read again")
    assert study.result().pvalue > first
    assert f"{first:.4g} as first recorded" in text(study.result())


def test_withdrawing_beside_a_known_label_warns_and_is_counted(tmp_path):
    pool = cohort(9, 300).drop(columns="y")
    study = Study.create(tmp_path / "s", "y ~ x", pool, budget=40, effect="odds_ratio", rng=1)
    for _ in range(9):
        low, high = pool.x[study.ask().index].sort_values().index
        study.tell({high: 0})
        with pytest.warns(AstatsWarning, match="after its partner's label was known"):
            study.withdraw([low])
    assert "at the high end in 0, and at the low end in 9" in text(study.result())
    assert "lean one way" in text(study.result())


def test_a_new_study_says_what_it_will_give(tmp_path, capsys):
    Study.create(tmp_path / "s", "y ~ x", cohort(1, 50).drop(columns="y"), budget=10)
    assert "will not give an odds ratio" in capsys.readouterr().err


def test_a_result_without_odds_ratios_can_be_inspected():
    result = ast_test("y ~ x", cohort(1, 50), budget=10)
    assert not hasattr(result, "params")
    assert "pvalue" in dict(inspect.getmembers(result))


def test_an_effect_on_the_other_side_is_explained():
    result = ast_test("y ~ x", cohort(1), budget=200, alternative="less", rng=1)
    assert result.pvalue > 0.3
    assert "the side that the one-sided test does not look at" in text(result)


@pytest.mark.parametrize(("formula", "adjust"), [("y ~ gone", None), ("y ~ x", "w + gone")])
def test_an_empty_term_is_named(formula, adjust):
    with pytest.raises(InputError, match="'gone' is missing in every row"):
        ast_test(formula, cohort(1, 50).assign(gone=np.nan), budget=10, adjust=adjust)


def test_plans_run_under_the_multiprocessing_backend():
    def plan(**options):
        return astats.simulate_power(astats.scenarios.OddsRatio(2), 20, n_sim=4, rng=1, **options)

    with parallel_config("multiprocessing"):
        pd.testing.assert_frame_equal(plan(n_jobs=2).table, plan().table)
