"""Plans for odds ratios, and the fixed designs beside them."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import norm

import astats
from astats.scenarios import OddsRatio, Pilot, Pool


def plan(scenario, budget, method="adaptive", **options):
    options = {"n_sim": 300, "rng": 5} | options
    return astats.simulate_power(scenario, budget, methods=[method], **options)


@pytest.mark.parametrize("given", [{}, {"n_adjusters": 2, "r_squared": 0.3}])
def test_a_random_sample_agrees_with_hsieh(given):
    hsieh = (norm.ppf(0.975) + norm.ppf(0.8)) ** 2 / (0.25 * np.log(1.3) ** 2)
    found = plan(OddsRatio(1.3, **given), 400, "fixed_random", n_sim=800).budget_for(0.8)
    assert found == pytest.approx(hsieh / (1 - given.get("r_squared", 0)), rel=0.12)


@pytest.mark.parametrize("method", ["fixed_random", "fixed_tails"])
@pytest.mark.parametrize("adjusters", [0, 1])
def test_the_fixed_designs_keep_their_level(method, adjusters):
    null = OddsRatio(1, pool_size=300, n_adjusters=adjusters, r_squared=0.3 * adjusters)
    assert plan(null, 150, method).table["power_low"][0] <= 0.05


@pytest.mark.parametrize(
    ("odds_ratio", "adjusted", "fails", "options", "decision"),
    [
        (1.7, False, 0.2, {"batch_size": 6}, "rejected"),
        (2.0, True, 0, {"alternative": "greater"}, "rejected"),
        (1.0, False, 0, {"margin": 1.8}, "within margin"),
    ],
)
def test_the_planned_budget_has_its_power_in_real_tests(
    odds_ratio, adjusted, fails, options, decision
):
    scenario = OddsRatio(odds_ratio, pool_size=500, n_adjusters=+adjusted, r_squared=adjusted / 4)
    planned = plan(scenario, 240, n_sim=400, failure_rate=fails, **options)
    budget, decided = planned.budget_for(0.8, decision=decision), 0
    for run in range(300):
        rng = np.random.default_rng([21, run])
        w, x = rng.normal(size=(2, 500))
        x = 0.5 * w + 0.75**0.5 * x if adjusted else x
        labels = (rng.random(500) < expit(np.log(odds_ratio) * x)).astype(object)
        labels[rng.random(500) < fails] = None
        given = options | {"adjust": w if adjusted else None, "effect": "odds_ratio", "rng": run}
        test = astats.SequentialTwoSampleTest(x, budget=budget, **given)
        result = test.fit(oracle=lambda rows, labels=labels: labels[rows.index])
        decided += result.reject if decision == "rejected" else result.within_margin
    assert decided / 300 == pytest.approx(0.8, abs=0.09)  # three standard errors of the two


def test_failures_cost_labels_and_the_sentence_is_for_the_grant():
    clean, failing = (
        astats.simulate_power(OddsRatio(2), 200, n_sim=60, rng=1, failure_rate=rate)
        for rate in (0, 0.4)
    )
    assert failing.table["mean_labels"][0] > 1.8 * clean.table["mean_labels"][0]
    words = " ".join(str(clean).split())
    assert f"With a budget of {clean.budget_for()} labels" in words
    assert f"need {clean.budget_for(method='fixed_random')} labels for 80%." in words
    assert "The cheapest design" in words


def test_a_pool_may_assume_effects_of_adjusters_and_strata(pool):
    pool = pool.assign(age=pool["a"] + pool["b"], site=np.arange(400) % 2)
    given = {"formula": "~ a | site", "adjust": "age"}
    powers = [
        astats.simulate_power(
            Pool(pool, odds_ratio={"a": ratio, "age": 3, "site": 2}, **given), 120, n_sim=40, rng=2
        ).table.set_index("method")
        for ratio in (1, 3)
    ]
    assert list(powers[0].index) == ["adaptive", "fixed_random", "planned"]
    assert powers[0]["power_low"].max() < 0.05 < 0.6 < powers[1]["power"]["adaptive"]


def test_a_pilot_with_a_confounder_promises_nothing(pool):
    rng = np.random.default_rng(3)
    data = pool.assign(x=pool["a"] + pool["b"], y=rng.random(400) < expit(2 * pool["a"]))
    assert Pilot("y ~ x", data).prob_effect > 0.99
    adjusted = Pilot("y ~ x", data, adjust="a", pool_size=500)
    assert plan(adjusted, 100, n_sim=30).table["power"][0] < 0.3


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_an_interrupt_ends_a_simulation_of_hours(n_jobs):
    script = f"""
import astats, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
print(flush=True)
astats.simulate_power(astats.scenarios.OddsRatio(1), 2000, n_sim=10**6, n_jobs={n_jobs})"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:
        try:
            process.stdout.readline()
            time.sleep(4)
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=120)[1]
        finally:
            process.kill()
