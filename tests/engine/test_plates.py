"""Blocks that are lists of pairs."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

import astats
from astats import Study


def run(data, formula="y ~ a + b", **options):
    return astats.ast_test(formula, data, **{"rng": 1, "stop_on_reject": False, **options})


def evalue_of(table):
    discordant = table.groupby("pair")["label"].transform(lambda z: sorted(z.dropna()) == [0, 1])
    events = table[discordant.eq(True) & (table["label"] == 1)]
    return (2 * events["bet"]).prod()


@pytest.mark.parametrize("formula", ["y ~ a + b", "y ~ a + b | site", "y ~ a | couple"])
@pytest.mark.parametrize(
    ("batch_size", "budget", "sizes"),
    [(5, 13, [5, 5, 3]), (5, 11, [5, 5]), (24, 78, [24, 24, 24, 6])],
)
def test_plates_are_full_and_the_evidence_follows_from_the_bets(
    data, formula, batch_size, budget, sizes
):
    data["couple"] = data.index // 2
    result = run(data, formula, batch_size=batch_size, budget=budget)
    table = result.trajectory
    assert list(table.groupby("block").size()) == sizes
    assert list(table["pair"].value_counts()) == [2] * sum(size // 2 for size in sizes)
    assert result.evalue == pytest.approx(evalue_of(table))
    if "|" in formula:
        assert list(table["stratum"]) == list(data[formula.split()[-1]][table["id"]].astype(str))
        assert (table.groupby("pair")["stratum"].nunique() == 1).all()


def test_the_first_plate_can_reject(data):
    assert run(data, batch_size=96, budget=96).reject


def test_a_bet_sees_the_pairs_before_it_and_no_other_label(data):
    first = run(data, batch_size=24, budget=24).trajectory.set_index("id")
    data.loc[first.index[first["pair"] >= 7], "y"] ^= 1
    second = run(data, batch_size=24, budget=24).trajectory.set_index("id")
    moved = first["pair"][first["bet"] != second["bet"]]
    assert moved.min() > 7


@pytest.mark.parametrize(
    "options", [{}, {"adjust": "b"}, {"learner": "logistic"}, {"learner": LogisticRegression()}]
)
def test_neither_the_order_of_answers_nor_reopening_matters(data, pool, tmp_path, options):
    options = {"budget": 32, "batch_size": 8, "rng": 2, "stop_on_reject": False, **options}
    tables = []
    for order in (1, -1):
        study = Study.create(tmp_path / f"{order}", "y ~ a | site", pool, **options)
        for _ in range(2):
            ids = [*study.ask().index, *study.ask(more=True).index]
            for i in ids[::order]:
                told = study if order == 1 else Study.open(study.path, learner=False)
                told.tell({i: "failed" if i == ids[3] else data["y"][i]})
        tables.append(study.result().trajectory)
        written = study.ledger().query("event == 'bet'").set_index("id")
        columns = ["pair", "bet", "stratum"]
        pd.testing.assert_frame_equal(
            written.loc[tables[-1]["id"], columns],
            tables[-1].set_index("id")[columns],
            check_dtype=False,
            check_index_type=False,
        )
    pd.testing.assert_frame_equal(*tables)
    assert tables[0]["bet"].notna().all()


def test_the_summary_says_what_was_never_sampled(data):
    data["sex"] = np.where(data.index % 2, "f", "m")
    data.loc[data["sex"] == "m", "a"] = 0.4
    summary = run(data, "y ~ a | site + sex", batch_size=8, budget=16).summary()
    assert "Never sampled: sex = m." in " ".join(str(summary).split())
    (table,) = (table.data[1:] for table in summary.tables if table.title == "By stratum")
    assert [sum(int(row[j]) for row in table) for j in (1, 2)] == [400, 16]


def test_strata_too_fine_are_warned_of_before_any_label(data, pool, oracle):
    pool["age"] = np.minimum(pool.index, 390) / 7
    with pytest.raises(astats.AstatsWarning, match="390 of 400 rows have no partner"):
        run(pool, "y ~ a | age", budget=20, oracle=oracle)
    assert not oracle.asked
