"""Planned looks: the boundaries, the score, and what a result says."""

import itertools

import numpy as np
import pytest
import statsmodels.api as sm

import astats
from astats import InputError, Study
from astats._core.boundaries import Spending, Step
from astats._core.score import Score
from astats._twophase.families import Binomial

QUARTERS, TENTHS = np.arange(1, 5) / 4, np.arange(1, 11) / 10
TEN_LOOKS = [
    6.99135,
    4.87689,
    3.92968,
    3.36708,
    2.98933,
    2.71481,
    2.50408,
    2.33583,
    2.1975,
    2.08118,
]


@pytest.mark.parametrize(
    ("spending", "times", "expected"),
    [
        (("obrien-fleming", 0.05, 2), QUARTERS, [4.33263, 2.96313, 2.35904, 2.01409]),
        (("pocock", 0.05, 2), QUARTERS, [2.36833, 2.36752, 2.35817, 2.35003]),
        (("obrien-fleming", 0.05, 2), [0.3, 0.45, 0.9, 1], [3.92857, 3.14898, 2.09999, 2.05544]),
        (("pocock", 0.05, 1), [0.2, 0.7, 1], [2.17621, 1.9021, 1.97953]),
        (("obrien-fleming", 0.025, 1), TENTHS, TEN_LOOKS),
    ],
)
def test_the_boundaries_are_rpacts(spending, times, expected):
    """From getDesignGroupSequential(), with typeOfDesign "asOF" or "asP"."""
    steps = (Step(t, np.sqrt(before / t), 0) for before, t in itertools.pairwise([0, *times]))
    found = [step.boundary for step in Spending(*spending).boundaries(steps)]
    assert found == pytest.approx(expected, abs=2e-4)


def test_z_is_raos_score_test():
    """From anova(glm(death ~ age + sex + kappa, binomial), test = "Rao") in R."""
    rows = astats.datasets.load_flchain()[::131]
    others = np.column_stack([np.ones(61), rows["age"], rows["sex"] == "M"])
    score = Score(Binomial(), rows["kappa"].to_numpy(), others, rows["death"].to_numpy(float))
    plain, corrected = (score.at(61, corrected=flag).z[0] for flag in (False, True))
    assert plain**2 == pytest.approx(0.372813352687, rel=1e-5)
    assert 0.8 < corrected / plain < 1


def run(data, formula="y ~ a", **options):
    options = {"budget": 60, "spending": "obrien-fleming", "rng": 1, **options}
    return astats.ast_test(formula, data, **options)


@pytest.mark.parametrize("options", [{}, {"adjust": "b"}, {"batch_size": 12}, {"looks": 1}])
def test_the_pvalue_the_interval_and_the_boundary_agree(data, options):
    for term in "ab":
        result = run(data.assign(x=data[term], b=data["b"][::-1].to_numpy()), "y ~ x", **options)
        last = result.looks.dropna().iloc[-1]
        low, high = result.conf_int().iloc[0]
        assert result.reject == (result.pvalue <= 0.05) == (abs(last["z"]) >= last["boundary"])
        assert result.reject == (not low < 0 < high) == (term == "a")


def test_a_numeric_label_gets_the_slope_of_least_squares(data):
    data["y"] = 3 * data["a"] + data["b"] + np.random.default_rng(2).normal(size=400)
    result = run(data, adjust="b", looks=1)
    bought = data.loc[result.trajectory["id"]]
    plain = sm.OLS(bought["y"], sm.add_constant(bought[["a", "b"]])).fit()
    assert result.params["a"] == pytest.approx(plain.params["a"])
    assert result.conf_int().iloc[0].tolist() == pytest.approx(plain.conf_int().loc["a"], abs=0.06)


def test_a_label_that_was_never_bought_changes_nothing(data):
    result = run(data, "y ~ b", adjust="a")
    bought = data.index.isin(result.trajectory["id"])
    other = run(data.assign(y=data["y"].where(bought, 1 - data["y"])), "y ~ b", adjust="a")
    assert other.trajectory.equals(result.trajectory)


def test_a_rejected_test_may_go_on_to_its_budget(data):
    stopped = run(data)
    spent = run(data, resume=stopped, stop_on_reject=False)
    assert (stopped.n_labels < 60, spent.n_labels, spent.reject) == (True, 60, True)


def test_a_margin_is_ruled_out(data):
    result = run(data, "y ~ b", margin=2, budget=150)
    assert result.within_margin
    assert 0.5 <= result.effects().iloc[0, -2] < result.effects().iloc[0, -1] <= 2


def test_a_study_shows_its_looks_first_and_keeps_its_boundaries(tmp_path, data, pool):
    options = {"budget": 40, "spending": "pocock", "looks": 4, "batch_size": 10, "rng": 1}
    study = Study.create(tmp_path / "s", "y ~ b", pool, **options)
    planned = study.result().looks["boundary"].tolist()
    assert planned == pytest.approx([2.36833, 2.36752, 2.35817, 2.35003], abs=2e-4)
    with pytest.raises(InputError, match="budget cannot change"):
        study.extend(80)
    while len(rows := Study.open(study.path).ask().index):
        study.tell(data["y"][rows])
    before = study.result()
    assert before.pvalue == astats.ast_test("y ~ b", data, **options).pvalue
    id = before.trajectory["id"][0]
    study.correct(id, 1 - data["y"][id], "a typing error")
    assert study.result().looks["boundary"].equals(before.looks["boundary"])
    assert study.result().looks["z"].iloc[-1] != before.looks["z"].iloc[-1]
    assert study.verify().ok
    assert "however often" not in " ".join(f"{before.summary()} {study}".split())


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ a + b", {"effect": "odds_ratio"}, "one"),
        ("y ~ a", {"spending": "haybittle"}, "`spending`"),
        ("y ~ a", {"looks": 0}, "`looks`"),
        ("y ~ a", {"method": "bimodal"}, "adaptive"),
        ("y ~ a", {"budget": 4, "adjust": "b"}, "no look"),
    ],
)
def test_bad_input_is_refused_before_any_label(pool, formula, options, message):
    with pytest.raises(InputError, match=message):
        run(pool, formula, oracle=pytest.fail, **options)
