"""What a grant quotes: the bound at the ends, and an estimate's power for an effect."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import norm

import astats
from astats import InputError, plan_estimate
from astats._planning import estimate_runs
from astats.scenarios import GaussianShift, OddsRatio


@pytest.mark.parametrize(
    ("ratio", "prevalence", "size", "budget"),
    [
        (1.5, 0.2, 2000, 80),
        (1.5, 0.5, 2000, 46),
        (1.3, 0.5, 2000, 144),
        (2, 0.1, 2000, 42),
        (1.5, 0.5, 400, 112),
        (1.2, 0.3, 10_000, 254),
    ],
)
def test_the_budget_at_the_ends(ratio, prevalence, size, budget):
    found = OddsRatio(ratio, prevalence=prevalence, pool_size=size).information()
    assert found.power_bound(power=0.8, design="ends").budget == pytest.approx(budget, rel=0.04)


def test_the_ends_are_one_cell_of_the_extreme_rows():
    p = expit(0.6 * np.random.default_rng(1).normal(size=500))
    ends = np.sort(p)[np.r_[:20, -20:0]]
    bound = astats.information(p).power_bound([40, 500], design="ends")
    by_hand = [astats.information(v).power_bound(len(v), design="passive").power for v in (ends, p)]
    assert bound.power == pytest.approx(by_hand)


def test_the_three_designs_stand_side_by_side():
    bound = GaussianShift(effect_size=0.4).information().power_bound(power=0.8)
    budgets = bound.by_design.set_index("design")["budget"]
    assert bound.design == "active" and budgets["ends"] < budgets["active"] / 3
    assert "half from each end" in str(bound) and "<table" in bound._repr_html_()
    assert {"passive", "active", "ends"} <= {
        text.get_text().partition(":")[0] for text in bound.plot().get_legend().get_texts()
    }
    plan = astats.simulate_power(OddsRatio(3), 40, methods="adaptive", n_sim=5, rng=1)
    legend = plan.plot(bounds=True).get_legend()
    assert any("Bound, ends" in text.get_text() for text in legend.get_texts())


def test_the_print_quotes_the_benchmarks_range():
    table = (Path(__file__).parents[2] / "docs/tables/bound-ends.md").read_text()
    ratios = list(map(float, re.findall(r"\| ([\d.]+) \|$", table, re.MULTILINE)))
    text = " ".join(str(OddsRatio(2).information().power_bound(50)).split())
    assert len(ratios) >= 12 and f"{min(ratios)} to {max(ratios)} times" in text


def test_the_ends_need_rows_and_enough_of_them():
    with pytest.raises(InputError, match=r"information\(p\).power_bound"):
        astats.power_bound(100, mi=0.1, variance=0.1, design="ends")
    small = OddsRatio(1.1, pool_size=100).information()
    with pytest.raises(InputError, match="at most the pool's 100"):
        small.power_bound(200, design="ends")
    assert "within the pool's 100 rows" in small.power_bound(power=0.8, design="ends").reason


@pytest.mark.parametrize("design", ["active", "ends"])
def test_a_results_bound_prints_no_bare_infinity(data, design):
    bound = astats.ast_test("y ~ a + b", data, budget=100, rng=1).power_bound(
        power=0.8, design=design
    )
    text = " ".join(str(bound).split())
    assert not re.search(r"\binf\b", text, re.IGNORECASE)
    assert "For a learner without error" in text and "not about the test that was run" in text
    assert ("outweighs the information" in text) == np.isinf(bound.budget)


@pytest.fixture
def cohort():
    rng = np.random.default_rng(2)
    frame = pd.DataFrame(rng.normal(size=(1500, 3)), columns=["age", "proxy", "score"])
    time = rng.exponential(4 / np.exp(0.4 * frame["age"]))
    return frame.assign(time=time.clip(max=1), status=time < 1)


@pytest.mark.parametrize(
    ("formula", "assumed", "coefficient"),
    [
        ("Surv(time, status) ~ v + age", {"mean": 5, "sd": 2, "effect_size": 1.4}, np.log(1.4) / 2),
        ("status ~ log(v)", {"mean": 5, "sd": 2, "effect_size": 0.5, "per": 1}, np.log(0.5)),
        ("status ~ v + age", {"mean": 0.2, "effect_size": 2.5}, np.log(2.5)),
        ("score ~ v", {"mean": 0, "sd": 1, "effect_size": -0.6, "per": {"v": 2}}, -0.3),
        ("v ~ age", {"mean": 0.3, "effect_size": 1.8, "per": 1}, np.log(1.8)),
        ("v ~ age", {"mean": 9, "sd": 3, "effect_size": 1, "per": 1}, 1),
    ],
)
def test_the_drawn_cohorts_have_the_effect(monkeypatch, cohort, formula, assumed, coefficient):
    drawn = []

    def run(trial, rng, tick):
        labels = np.empty(len(cohort))
        labels[trial.pool.source] = trial.draw(rng)[:, 0]
        drawn.append(cohort.assign(v=labels))
        return [[estimate_runs.Found()] * 2]

    monkeypatch.setattr(estimate_runs.EstimateTrial, "_run", run)
    options = {"costly": "v", "label_type": "numeric" if "sd" in assumed else "binary", "rng": 1}
    plan_estimate(
        formula, cohort, 100, auxiliary="proxy", r_squared=0.2, n_sim=20, **assumed, **options
    )
    fits = [astats.ast_estimate(formula, c, budget=1500, batch_size=1500, **options) for c in drawn]
    error = fits[0].bse[fits[0].focus] / len(fits) ** 0.5
    assert np.mean([fit.params[fit.focus] for fit in fits]) == pytest.approx(
        coefficient, abs=3 * error
    )
    assert np.mean([c["v"] for c in drawn]) == pytest.approx(assumed["mean"], abs=0.05)


def test_a_random_samples_power_is_the_textbooks(cohort):
    assumed = {"costly": "v", "mean": 0, "sd": 1, "effect_size": 0.25, "n_sim": 120, "rng": 1}
    plan = plan_estimate("v ~ age", cohort, [40, 160], batch_size=80, **assumed)
    textbook = norm.cdf(0.25 / (1 - 0.25**2) ** 0.5 * np.sqrt([40, 160]) - 1.96)
    assert plan.table["random_power"].tolist() == pytest.approx(textbook, abs=0.12)
    budget = plan.budget_for(power=0.8)
    assert 40 <= budget.low <= budget <= budget.high < 160
    assert "to detect a difference of 0.25 per SD of age" in " ".join(str(plan).split())
    assert plan.plot().get_ylabel() == "Power"


def test_a_power_beyond_the_whole_cohort_is_called_so(cohort):
    plan = plan_estimate("status ~ v", cohort, 60, costly="v", mean=0.3, effect_size=1.05, n_sim=5)
    with pytest.warns(astats.AstatsWarning, match="measuring the whole cohort would give"):
        assert plan.budget_for(power=0.8) is None


@pytest.mark.parametrize(
    ("assumed", "message"),
    [
        ({"mean": 0.3, "effect_size": 0}, "above 0"),
        ({"effect_size": 2}, "a replayed one"),
        ({"mean": 0.3, "effect_size": 2, "per": 2}, "two groups"),
        ({"mean": 0.3, "per": 2}, "give that too"),
        ({"mean": 0.3, "effect_size": 2, "focus": "age"}, "already in the data"),
        ({"mean": 0, "sd": 1, "effect_size": 50, "per": 0.01}, "No costly variable"),
    ],
)
def test_bad_effects_are_refused(cohort, assumed, message):
    with pytest.raises(InputError, match=message):
        plan_estimate("status ~ v + age", cohort, 60, costly="v", n_sim=2, **assumed)


def test_a_plan_without_an_effect_has_no_power(cohort):
    plan = plan_estimate("status ~ v", cohort, 60, costly="v", mean=0.3, n_sim=2)
    with pytest.raises(InputError, match="effect_size"):
        plan.budget_for(power=0.8)


@pytest.mark.parametrize(("budgets", "is_rough"), [([40, 400], True), ([50, 100, 200, 400], False)])
def test_a_budget_between_distant_ones_is_called_rough(data, budgets, is_rough):
    hope = {"costly": "m", "mean": 0, "sd": 1, "effect_size": 1.7, "n_sim": 6, "rng": 1}
    plan = astats.plan_estimate("y ~ m", data, budgets, **hope)
    assert budgets[0] < plan.budget_for(power=0.8) < 400
    assert ("far apart" in " ".join(str(plan).split())) == is_rough
