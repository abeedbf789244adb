import os

import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from scipy.special import logit
from scipy.stats import binomtest

import astats
from astats.scenarios import GaussianShift, OddsRatio, Pilot, Pool

SHIFT = GaussianShift(effect_size=0.7, pool_size=500)


def simulate(scenario=SHIFT, budgets=(20, 60), **options):
    return astats.simulate_power(
        scenario, budgets, **{"methods": ["adaptive"], "n_sim": 40, "rng": 1, **options}
    )


def test_the_table_follows_from_the_stopping_times():
    simulation = simulate(budgets=[25, 60], batch_size=10, alpha=0.1)
    times, row = simulation.stopping_times["adaptive"], simulation.table.iloc[0]
    interval = binomtest(int((times <= 20).sum()), 40).proportion_ci()
    assert (times[np.isfinite(times)] % 10 == 0).all()
    assert [row["power_low"], row["power_high"]] == pytest.approx(list(interval))
    assert row["mean_labels"] == pytest.approx(times.clip(upper=25).mean())


def test_a_study_at_the_planned_budget_has_the_planned_power():
    budget = simulate(budgets=150, n_sim=600).budget_for(0.8)
    rejections = 0
    for run in range(400):
        rng = np.random.default_rng([14, run])
        labels = rng.integers(2, size=500)
        x = rng.normal(size=(500, 2)) + np.outer(labels, [0.7, 0])
        rejections += astats.SequentialTwoSampleTest(x, budget=budget, rng=run).fit(labels).reject
    assert rejections / 400 == pytest.approx(0.8, abs=0.075)  # three standard errors


def test_an_unreached_power_says_so():
    with pytest.warns(astats.AstatsWarning, match="does not reach 0.99"):
        assert simulate(budgets=10).budget_for(0.99) is None


def test_workers_do_not_change_the_result():
    pd.testing.assert_frame_equal(simulate(n_jobs=2).stopping_times, simulate().stopping_times)


def test_a_dask_cluster_does_the_work(tmp_path):
    def draw(rng):
        (tmp_path / str(os.getpid())).touch()
        return SHIFT._draw(rng)[:2]

    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        workers = set(client.run(os.getpid).values())
        with joblib.parallel_config(backend="dask"):
            on_cluster = simulate(draw, n_jobs=-1)
    assert workers & {int(path.name) for path in tmp_path.iterdir()}
    pd.testing.assert_frame_equal(on_cluster.stopping_times, simulate().stopping_times)


def test_a_pool_has_the_assumed_odds_ratio_and_prevalence(pool):
    scenario = Pool(pool, odds_ratio={"a": 2}, prevalence=0.2)
    a = scenario._features[:, 0]
    assert np.polyfit(a / a.std(), logit(scenario._prob), 1)[0] == pytest.approx(np.log(2))
    assert scenario.information().rate == pytest.approx(0.2)
    assert simulate(scenario, 150).table["power"][0] > 0.7
    assert Pool(pool, prob=np.full(400, 0.3)).information().mi == pytest.approx(0)


def test_null_pilots_invent_no_power():
    assurances = []
    for run in range(15):
        rng = np.random.default_rng([15, run])
        pilot = (
            pd.DataFrame(rng.normal(size=(60, 4)))
            .add_prefix("x")
            .assign(y=rng.integers(2, size=60))
        )
        simulation = simulate(Pilot("y ~ .", pilot, pool_size=500), 100, n_sim=20, rng=run)
        assurances.append(simulation.table["power"][0])
    assert np.mean(assurances) < 0.3
    assert "Simulated assurance" in str(simulation)


def test_a_convincing_pilot_gives_assurance(data):
    scenario = Pilot("y ~ a + b", data.assign(y=data["y"].where(data.index < 200)))
    assert scenario.pool_size == 200
    assert simulate(scenario, 150).table["power"][0] > 0.8


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate(budgets=501), "`budgets` goes up to 501, beyond"),
        (lambda: simulate(methods=["adaptiv"]), "Did you mean 'adaptive'"),
        (lambda: simulate(methods=["partition"]), "`cells`"),
        (lambda: simulate(levels=[0, 1]), "no option"),
        (lambda: simulate(lambda rng: 3), "must return"),
        (lambda: simulate(failure_rate=1), "`failure_rate` must be"),
        (lambda: simulate(adjust="age"), "columns that the scenario draws"),
        (lambda: simulate(margin=1.5), "exactly one tested column"),
        (lambda: simulate().budget_for(decision="within margin"), "no margin"),
        (lambda: OddsRatio(2, r_squared=0.3), "`n_adjusters` too"),
        (lambda: simulate(0.4), "`scenario`"),
        (lambda: GaussianShift(effect_size=1, auc=0.7), "exactly one"),
        (lambda: GaussianShift(auc=70), "`auc`"),
        (lambda: Pool({"age": [1, 2, 3]}, odds_ratio={"aeg": 2}), "Did you mean 'age'"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(astats.InputError, match=message):
        call()
