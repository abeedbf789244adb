"""The staged test, and what both designs with `spending` share."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal, norm

import astats
from astats import InputError, Study, ast_test
from astats._core.blocks import answer_of
from astats._core.pool import UnitPool
from astats._engine.designs.staged.statistic import BayesFactor

OBF = {"spending": "obrien-fleming", "rng": 1}
WHOLE = {**OBF, "stop_on_reject": False}


@pytest.fixture
def noise(data):
    return data.assign(y=np.random.default_rng(5).integers(2, size=len(data)))


def run(study, data, plates=100):
    while plates and len(rows := study.ask().index):
        study.tell(data.loc[rows, "y"])
        plates -= 1
    return study.result()


def test_several_columns_or_any_effect_make_it_staged(data):
    result = ast_test("y ~ a + b", data, budget=96, **WHOLE)
    assert result.design == "staged" and result.reject
    assert result.looks["labels"].tolist() == [24, 48, 72, 96]
    assert result.looks["boundary"].tolist() == pytest.approx(
        [3.7496, 2.5399, 2.0160, 1.7201], abs=1e-4
    )
    assert ast_test("y ~ a", data, budget=48, effect="any", **OBF).design == "staged"
    assert ast_test("y ~ a", data, budget=48, **OBF).design == "planned"
    text = str(result.summary())
    assert "exact" in text and "weight" in text and "only describes" in text
    assert "permutation" in result.methods_text()
    assert str(pickle.loads(pickle.dumps(result)).summary()) == text


@pytest.mark.parametrize(
    ("options", "labels"),
    [
        ({"budget": 40}, [20, 40]),
        ({"budget": 20}, [20]),
        ({"budget": 96, "batch_size": 16}, [16, 32, 48, 64, 80, 96]),
        ({"budget": 96, "batch_size": 16, "looks": 2}, [48, 96]),
        ({"budget": 96, "batch_size": 8}, [24, 48, 72, 96]),
        ({"budget": 96, "looks": [24, 48, 96]}, [24, 48, 96]),
    ],
)
def test_the_stages(data, options, labels):
    assert ast_test("y ~ a + b", data, **WHOLE, **options).looks["labels"].tolist() == labels


def test_one_look_is_one_exact_test(noise):
    result = ast_test("y ~ a + b", noise, budget=40, looks=1, **OBF)
    assert result.pvalue == pytest.approx(result.looks["stage_pvalue"].item(), rel=1e-4)


def test_a_planned_test_takes_a_list_of_looks(noise):
    result = ast_test("y ~ a", noise, budget=96, looks=[24, 48, 96], **WHOLE)
    assert result.looks["labels"].tolist() == [24, 48, 96]


def test_the_statistic_is_the_bayes_factor_of_normal_scores():
    rng = np.random.default_rng(1)
    factor = BayesFactor(
        UnitPool(rng.normal(size=(60, 2)), np.arange(60), rng.random(60)), ranked=False
    )
    stage = factor.stage({row: answer_of(row % 3 == 0) for row in range(30)})
    u, v = stage.labels @ stage.x, stage.variances[0] * stage.x.T @ stage.x

    def ratio(columns, mean, variances):
        own = v[np.ix_(columns, columns)]
        under = multivariate_normal(own @ mean, own + own @ np.diag(variances) @ own)
        return under.pdf(u[columns]) / multivariate_normal(cov=own).pdf(u[columns])

    joints = factor._joints
    expected = sum(w * ratio([j], [m], [s**2]) for j, w, m, s in zip(*factor._singles, strict=True))
    for weight, variances in zip(joints.weights, joints.variances, strict=True):
        expected += weight * ratio(joints.columns, 0 * variances, variances)
    found = factor.of_labels(factor.nothing, stage)(stage.labels[None])
    assert np.exp(found.item()) == pytest.approx(expected)


@pytest.mark.parametrize("label", ["number", "grade"])
def test_numbers_and_grades_within_strata(data, label):
    data["number"] = np.exp(data["a"] + np.random.default_rng(1).normal(size=400))
    data["grade"] = pd.qcut(data["number"], 3, labels=["low", "mid", "high"])
    options = {"label_type": {"number": "numeric", "grade": "ordinal"}[label], **OBF}
    assert ast_test(f"{label} ~ a + b | site", data, budget=48, **options).reject


def test_neither_row_order_nor_unbought_labels_matter(data):
    first = ast_test("y ~ a + b", data, budget=48, **WHOLE)
    bought = first.trajectory["id"]
    data.loc[~data.index.isin(bought), "y"] = 0
    again = ast_test("y ~ a + b", data[::-1], budget=48, **WHOLE)
    assert again.trajectory["id"].tolist() == bought.tolist() and again.pvalue == first.pvalue


def test_a_stage_whose_labels_agree_leaves_its_weight_to_the_next(pool, data):
    plates = []

    def oracle(rows):
        plates.append(rows)
        return data.loc[rows.index, "y"] * (len(plates) > 1)

    result = ast_test("y ~ a + b", pool, oracle=oracle, budget=48, looks=2, **OBF)
    assert np.isnan(result.looks["z"].iloc[0]) and "nothing to permute" in str(result.summary())
    z = norm.isf(result.looks["stage_pvalue"].iloc[1])
    assert result.statistic == pytest.approx(z)


def test_a_stage_that_empties_the_pool_is_the_last(noise):
    result = ast_test("y ~ a + b", noise[:40], budget=96, **WHOLE)
    assert result.looks["boundary"].iloc[-1] == pytest.approx(1.7201, abs=1e-4)
    assert result.n_labels == 40


def test_an_interrupted_oracle_resumes_to_the_same_result(pool, data, oracle):
    def fails_once(rows):
        if len(oracle.asked) == 24:
            raise RuntimeError("The freezer is down.")
        return oracle(rows)

    options = {"budget": 48, "batch_size": 8, "looks": 2, **WHOLE}
    with pytest.raises(astats.OracleError) as stopped:
        ast_test("y ~ a + b", pool, oracle=fails_once, **options)
    result = ast_test("y ~ a + b", pool, oracle=oracle, resume=stopped.value.result, **options)
    assert len(set(oracle.asked)) == len(oracle.asked) == 48
    assert result.pvalue == ast_test("y ~ a + b", data, **options).pvalue


def test_a_studys_year(tmp_path, pool, noise):
    study = Study.create(tmp_path / "s", "y ~ a + b", pool[:200], budget=72, looks=3, **WHOLE)
    first = run(study, noise, plates=1)
    study.add(pool[200:])
    study.extend(120)
    result = run(Study(tmp_path / "s"), noise)
    assert result.looks["labels"].tolist() == [24, 72, 120]
    assert result.looks["boundary"].iloc[0] == first.looks["boundary"].iloc[0]
    assert result.trajectory["id"].max() >= 200
    with pytest.raises(InputError, match="last stage"):
        study.extend(150)
    with pytest.raises(InputError, match="recruits could not be used"):
        study.add(pool[:1].set_axis([900]))
    row = result.trajectory["id"][30]
    study.correct(row, 1 - noise["y"][row], "misread")
    changed = study.result().looks["stage_pvalue"] != result.looks["stage_pvalue"]
    assert changed.tolist() == [False, True, True]
    assert "permuted anew" in " ".join(str(study.result().summary()).split())


def test_a_withdrawal_from_a_stage_under_way_is_disclosed(tmp_path, pool, noise):
    study = Study.create(tmp_path / "s", "y ~ a + b", pool, budget=48, looks=2, **WHOLE)
    rows = study.ask().index
    study.tell(noise.loc[rows[:10], "y"])
    with pytest.warns(astats.AstatsWarning, match="partly known"):
        study.withdraw([rows[-1]])
    result = run(study, noise)
    assert result.looks["labels"].tolist() == [23, 48]
    assert "partly known" in " ".join(str(result.summary()).split())


@pytest.mark.parametrize("formula", ["y ~ a + b", "y ~ b"])
def test_futility_stops_and_does_not_bind(tmp_path, pool, noise, formula):
    options = {"budget": 96, "looks": [24, 48, 72, 96], **OBF}
    study = Study.create(tmp_path / "s", formula, pool, futility=0.7, **options)
    stopped = run(study, noise)
    assert stopped.stop_reason == "futile" and 48 <= stopped.n_labels < 96
    assert stopped.conditional_power == stopped.looks["conditional_power"].dropna().iloc[-1] < 0.7
    assert "no evidence of no effect" in " ".join(str(stopped.summary()).split())
    study.extend()
    assert run(study, noise).pvalue == ast_test(formula, noise, **options).pvalue


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ a", {"effect": "any", "adjust": "b"}, "cannot take `adjust`"),
        ("y ~ a", {"effect": "any", "margin": 2}, "margin"),
        ("y ~ a + b", {"alternative": "greater"}, "alternative"),
        ("y ~ a + b", {"looks": [24, 24, 48]}, "must rise"),
        ("y ~ a + b", {"looks": [24, 96]}, "beyond the budget"),
        ("y ~ a + b", {"futility": 0.9}, "between 0 and 0.8"),
        ("y ~ a + b | own", {}, "strat"),
        ("y ~ a + b", {"spending": None, "futility": 0.1}, "design=.staged."),
    ],
)
def test_bad_input_is_refused_before_any_label(pool, oracle, formula, options, message):
    pool = pool.assign(own=pool.index.astype(str))
    with pytest.raises(InputError, match=message):
        ast_test(formula, pool, oracle=oracle, budget=48, **(OBF | options))
    assert not oracle.asked


def test_the_anytime_test_warns_of_few_plates_before_it_buys(pool, oracle, recwarn):
    with warnings.catch_warnings(action="error"), pytest.raises(Warning, match="spending="):
        ast_test("y ~ a + b", pool, oracle=oracle, budget=96, batch_size=24, rng=1)
    assert not oracle.asked
    ast_test("y ~ a + b", pool, oracle=oracle, budget=120, batch_size=24, rng=1)
    assert not recwarn


def test_a_plan_on_plates_shows_and_advises_the_staged_test():
    scenario = astats.scenarios.OddsRatio(1.5)
    plan = astats.simulate_power(scenario, 48, batch_size=48, effect="any", n_sim=40, rng=1)
    power = plan.table.set_index("method")["power"]
    assert power["staged"] > power["adaptive"] and "fixed_extremes" in power
    assert "for the staged test" in " ".join(str(plan).split())


@pytest.mark.parametrize("formula", ["y ~ a", "y ~ a + b"])
def test_it_stops_at_the_first_look_that_reaches_its_boundary(data, formula):
    near_misses = 0
    for seed in range(25):
        weak = data.assign(a=data["a"] - 0.45 * data["y"]).sample(200, random_state=seed)
        result = astats.ast_test(formula, weak, budget=64, spending="pocock", looks=4, rng=seed)
        looks = result.looks.dropna(subset="z")
        z = looks["z"].abs() if result.design == "planned" else looks["z"]
        assert list(z >= looks["boundary"]) == [False] * (len(z) - 1) + [result.reject]
        near_misses += (z / looks["boundary"]).between(0.9, 1).sum()
    assert near_misses > 0
