"""The four methods, as seen in their results."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import xlogy

import astats
from astats._core.blocks import answer_of
from astats._engine.engine import Engine


def run(data, formula="y ~ a + b", **options):
    return astats.ast_test(formula, data, **{"budget": 60, "rng": 1, **options})


def likelihood(rows, column="prob"):
    return np.log(np.where(rows["label"] == 1, rows[column], 1 - rows[column]))


@pytest.mark.parametrize(
    "options", [{"method": "bimodal"}, {"method": "passive"}, {"method": "partition", "cells": 3}]
)
def test_the_papers_statistic_follows_from_the_trajectory(data, options):
    result = run(data, stop_on_reject=False, **options)
    test = result.trajectory.query("phase == 'test'")
    k, n = test["label"].cumsum().to_numpy(), np.arange(1, len(test) + 1)
    log_w = xlogy(k, k / n) + xlogy(n - k, 1 - k / n) - likelihood(test).cumsum()
    assert test["log_evalue"].to_numpy() == pytest.approx(-log_w)
    assert result.pvalue == pytest.approx(min(1, np.exp(log_w.min())))
    assert result.w == pytest.approx(1 / result.evalue)
    assert list(result.trajectory["phase"][:11]) == ["init"] * 10 + ["test"]


def test_partition_stays_in_one_cell_at_its_known_rate(data):
    rates = {"north": 0.4, "south": 0.5, "west": 0.6}
    result = run(data, method="partition", cells="site", rates=rates, stop_on_reject=False)
    test = result.trajectory.query("phase == 'test'")
    (cell,) = set(data.loc[test["id"], "site"])
    assert set(test["rate"]) == {rates[cell]}
    assert np.log(result.evalue) == pytest.approx(
        (likelihood(test) - likelihood(test, "rate")).sum()
    )
    assert test["prob"].to_numpy() == pytest.approx(result.predict(data.loc[test["id"]]))
    assert "independent, and at this rate" in " ".join(str(result.summary()).split())


def test_partition_picks_the_informative_cell(data):
    cells = np.where((data["a"] - 0.4).abs() > 1, "tails", "middle")
    result = run(data, "y ~ a", method="partition", cells=cells, n_init=40)
    assert set(cells[result.trajectory.query("phase == 'test'")["id"]]) == {"tails"}


def test_blocks_of_two_and_their_evidence(data):
    result = run(data, budget=7, stop_on_reject=False)
    table = result.trajectory
    table["mean"] = table.groupby("block")["prob"].transform("mean")
    running = (likelihood(table) - likelihood(table, "mean")).cumsum()
    assert table["log_evalue"].to_numpy()[1::2] == pytest.approx(running[1::2])
    assert (result.stop_reason, result.n_labels) == ("budget", 6)


def test_stopping(data):
    stopped, spent = run(data, budget=200), run(data, budget=200, stop_on_reject=False)
    assert (stopped.stop_reason, spent.stop_reason) == ("rejected", "budget")
    assert stopped.n_labels == stopped.stopping_time == spent.stopping_time < spent.n_labels == 200
    assert spent.pvalue < stopped.pvalue <= 0.05 < stopped.pvalues[-2]
    assert (np.diff(spent.pvalues) <= 0).all()


@pytest.mark.parametrize(("method", "bought"), [("adaptive", 20), ("bimodal", 21)])
def test_a_budget_above_the_pool(data, method, bought):
    result = run(data.head(21), "y ~ b", budget=500, method=method, stop_on_reject=False)
    assert (result.stop_reason, result.n_labels) == ("pool exhausted", bought)
    assert result.trajectory["id"].is_unique


def test_startup_goes_on_until_both_classes_are_seen(data):
    result = run(data.assign(y=data.index % 40 == 0), method="bimodal", budget=200, rng=2)
    startup = result.trajectory.query("phase == 'init'")["label"]
    assert len(startup) > 10
    assert list(startup) == [0] * (len(startup) - 1) + [1]


def test_a_pair_lies_in_one_stratum_and_lone_rows_are_skipped(data):
    data["set"] = data.index // 3
    result = run(data, "y ~ a | set", budget=400, stop_on_reject=False)
    sets = data.loc[result.trajectory["id"], "set"].to_numpy().reshape(-1, 2)
    assert (sets[:, 0] == sets[:, 1]).all()
    assert (result.n_labels, result.stop_reason, result.reject) == (266, "pool exhausted", True)


def test_a_stratum_without_events_does_not_swallow_the_budget(data):
    barren = data["site"] == "north"
    data.loc[barren, "y"], data.loc[barren, "a"] = 0, 2 * data.loc[barren, "a"]
    result = run(data, "y ~ a | site", budget=100, stop_on_reject=False)
    assert barren[result.trajectory["id"]].mean() < 0.5  # By its range alone, it would get all.


def test_the_seed_reproduces_an_unseeded_run(data):
    for rng in (None, np.random.default_rng(5)):
        first = run(data, rng=rng)
        pd.testing.assert_frame_equal(first.trajectory, run(data, rng=first.seed).trajectory)


def test_arrays_and_formulas_agree(data):
    expected = run(data).trajectory
    model = astats.SequentialTwoSampleTest(data[["a", "b"]].to_numpy(), budget=60, rng=1)
    by_formula = astats.SequentialTwoSampleTest.from_formula("y ~ a + b", data, budget=60, rng=1)
    for result in (
        model.fit(data["y"]),
        model.fit(lambda rows: data["y"][rows.index]),
        by_formula.fit(),
    ):
        pd.testing.assert_frame_equal(result.trajectory, expected)


def test_the_engine_takes_no_label_that_it_did_not_ask_for(data):
    record = run(data)._record
    engine = Engine(record.sample.pool, record.options, 1)
    asked = engine.ask().rows
    with pytest.raises(ValueError, match="not waiting"):
        engine.tell(dict.fromkeys([asked[0], min({0, 1, 2} - set(asked))], answer_of(1)))
    assert engine.ledger.bought() == 0


def test_a_result_pickles_even_with_a_local_function(data):
    def half(x):
        return x / 2

    for formula in ("y ~ np.exp(a) + site", "y ~ half(a)"):
        result = astats.ast_test(formula, data, budget=30, rng=1)
        copy = pickle.loads(pickle.dumps(result))
        assert str(copy.summary()) == str(result.summary())
        if "half" not in formula:
            assert copy.predict(data) == pytest.approx(result.predict(data))
