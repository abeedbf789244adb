"""No label that was paid for is lost."""

import pickle

import numpy as np
import pandas as pd
import pytest

import astats

OPTIONS = {"budget": 40, "rng": 1, "stop_on_reject": False}


def run(pool, oracle, **options):
    return astats.ast_test("y ~ a + b", pool, oracle=oracle, **{**OPTIONS, **options})


@pytest.mark.parametrize("method", ["adaptive", "bimodal"])
@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        (OSError("down"), astats.OracleError),
        (KeyboardInterrupt(), astats.OracleInterrupt),
        ([0, 1, 1], astats.OracleError),
    ],
)
def test_a_broken_run_resumes_as_if_unbroken(data, pool, oracle, method, fault, raised):
    def flaky(rows):
        if len(oracle.asked) < 14:
            return oracle(rows)
        if isinstance(fault, BaseException):
            raise fault
        return fault

    with pytest.raises(raised, match="14 labels") as caught:
        run(pool, flaky, method=method)
    partial = pickle.loads(pickle.dumps(caught.value)).result
    assert (partial.n_labels, partial.stop_reason) == (14, "still running")
    resumed = run(pool, oracle, method=method, resume=partial, rng=None)
    pd.testing.assert_frame_equal(resumed.trajectory, run(data, None, method=method).trajectory)
    assert len(set(oracle.asked)) == len(oracle.asked) == 40
    assert partial.n_labels == len(partial.trajectory) == 14


def test_answers_that_are_not_understood_are_kept_and_not_bought_again(data, pool, oracle):
    def words(rows):
        return np.array(["neg", "pos"])[oracle(rows)]

    with pytest.raises(astats.OracleError, match="`levels`") as caught:
        run(pool, words)
    partial = caught.value.result
    assert partial.unread == {i: ["neg", "pos"][data["y"][i]] for i in oracle.asked}
    with pytest.raises(astats.InputError, match="still not understood"):
        run(pool, words, resume=partial)
    resumed = run(pool, words, resume=partial, levels=["neg", "pos"])
    pd.testing.assert_frame_equal(resumed.trajectory, run(data, None).trajectory)
    assert len(oracle.asked) == 40


def test_ones_and_twos_can_be_resumed_with_their_levels(pool):
    answers = iter([[1, 1], [2, 1], [2, 2]])
    with pytest.raises(astats.OracleError) as caught:
        run(pool, lambda rows: next(answers))
    options = {"resume": caught.value.result, "levels": [1, 2], "budget": 6}
    resumed = run(pool, lambda rows: next(answers), **options)
    assert list(resumed.trajectory["label"]) == [0, 0, 1, 0, 1, 1]


def test_the_good_part_of_a_block_is_kept(pool, oracle):
    with pytest.raises(astats.OracleError, match="'maybe'") as caught:
        run(pool, lambda rows: [1, "maybe", 0, None], batch_size=4)
    assert len(caught.value.result.trajectory) == 3
    assert run(pool, oracle, batch_size=4, resume=caught.value.result).n_labels == 40
    assert len(oracle.asked) == 37


def test_a_generator_that_fails_keeps_what_it_gave(pool):
    def halting(rows):
        yield 1
        raise OSError("down")

    with pytest.raises(astats.OracleError, match="down") as caught:
        run(pool, halting)
    assert list(caught.value.result.trajectory["label"]) == [1]


def test_answers_that_name_their_rows_are_matched_by_name(data, pool):
    expected = run(data, None, batch_size=4).trajectory
    for shape in (
        lambda s: s.sort_index(),
        lambda s: s[::-1].to_dict(),
        lambda s: s.to_frame().assign(note="")[::-1],
    ):
        result = run(pool, lambda rows, shape=shape: shape(data["y"][rows.index]), batch_size=4)
        pd.testing.assert_frame_equal(result.trajectory, expected)
    with pytest.raises(astats.OracleError, match="answered for"):
        run(pool, lambda rows: pd.Series([0, 1], index=[900, 901]))


def test_a_series_that_only_counts_is_never_misread(data, pool):
    def counting(rows):
        return pd.Series(list(data["y"][rows.index]))

    with pytest.raises(astats.OracleError, match="names or their places"):
        run(pool.head(24), counting, batch_size=24)
    options = {"budget": 20, "rng": 1, "stop_on_reject": False}
    for seed in range(6):
        paired = pool.head(20).assign(pair=np.arange(20) // 2, a=np.r_[0, 0.01, pool["a"][:18]])
        with pytest.warns(astats.AstatsWarning, match="not the rows' ids") as caught:
            told = astats.ast_test(
                "y ~ a | pair", paired, oracle=counting, **options | {"rng": seed}
            )
        assert len(caught) == 1
        assert list(told.trajectory["label"]) == list(data["y"][told.trajectory["id"]])


def test_a_short_answer_that_names_its_rows_is_kept(data, pool):
    with pytest.raises(astats.OracleError, match="9 labels for 10 rows") as caught:
        run(pool, lambda rows: data["y"][rows.index[1:]], batch_size=10)
    assert caught.value.result.n_labels == 9


def test_an_oracle_that_returns_nothing_is_noticed(pool):
    with pytest.warns(astats.AstatsWarning, match="Every measurement"):
        run(pool, lambda rows: None, method="bimodal")


def test_failed_measurements_cost_budget_and_are_counted_by_end(data, pool):
    result = run(pool, lambda rows: data["y"][rows.index].where(rows["a"] < 2.3), batch_size=4)
    failed = result.trajectory.query("phase == 'failed'")
    assert result.n_labels == 40
    assert len(failed) > 0
    assert failed["label"].isna().all()
    assert f"{len(failed)} of these:" in str(result.summary())


def test_pilot_labels_train_the_learner_and_are_no_evidence(data, oracle):
    result = run(data.assign(y=data["y"].where(data.index < 150)), oracle)
    first = result.trajectory.head(2)
    assert min(oracle.asked) >= 150
    assert result.n_labels == 40
    assert np.ptp(first["prob"]) > 0.5
    assert first["log_evalue"][0] == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"alpha": 0.1}, "`alpha` cannot change"),
        ({"method": "passive"}, "`method` cannot change"),
        ({"levels": [1, 0]}, "`levels` cannot change"),
        ({"budget": 20}, "already asked for 40"),
    ],
)
def test_resume_refuses_another_test(pool, oracle, change, message):
    with pytest.raises(astats.InputError, match=message):
        run(pool, oracle, resume=run(pool, oracle), **change)


def test_resume_refuses_other_data_and_allows_a_larger_budget(data, pool, oracle):
    first = run(pool, oracle)
    with pytest.raises(astats.InputError, match="other data"):
        run(pool[::-1], oracle, resume=first)
    longer = run(pool, oracle, resume=first, budget=60)
    pd.testing.assert_frame_equal(longer.trajectory, run(data, None, budget=60).trajectory)
