"""A study, in ordinary use."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

import astats
from astats import InputError, Study


@pytest.fixture
def path(tmp_path):
    return tmp_path / "trial.study"


def create(path, pool, formula="y ~ a + b", **options):
    return Study.create(path, formula, pool, **{"budget": 40, "rng": 1, **options})


def finish(study, data, **opening):
    while not (rows := Study.open(study.path, **opening).ask()).empty:
        Study.open(study.path, **opening).tell(data["y"][rows.index[::-1]])


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ a + b", {}),
        ("y ~ a + b | site", {"batch_size": 5, "stop_on_reject": False}),
        ("y ~ a * site", {"method": "bimodal", "budget": 25}),
        ("y ~ a", {"method": "partition", "cells": 3, "rates": 0.5, "batch_size": 4}),
        ("y ~ a", {"learner": LogisticRegression(tol=0.01), "batch_size": 6}),
    ],
)
def test_a_study_closed_at_every_step_is_the_same_test(path, data, pool, formula, options):
    study = create(path, pool, formula, **options)
    finish(study, data, learner=options.get("learner"))
    expected = astats.ast_test(formula, data, **{"budget": 40, "rng": 1, **options})
    pd.testing.assert_frame_equal(study.result().trajectory, expected.trajectory, check_exact=True)
    assert study.result().stop_reason == expected.stop_reason
    assert study.verify().pvalue == expected.pvalue


def test_the_sheet_is_blind_and_stays_until_answered(path, pool):
    study = create(path, pool, columns=["site"], batch_size=4)
    rows = study.ask()
    assert list(rows.columns) == ["site", "y"]
    assert rows["site"].equals(pool["site"][rows.index])
    pd.testing.assert_frame_equal(study.ask(), rows)
    rows["y"] = [1, None, "", 0]
    study.tell(rows)
    assert list(study.ask().index) == list(rows.index[1:3])
    assert "2 labels still out" in repr(study)


@pytest.mark.parametrize("fault", ["different", "unknown", "unasked", "not understood", "both"])
def test_a_refused_answer_changes_nothing(path, pool, fault):
    study = create(path, pool, batch_size=4)
    first, second, third, _ = ids = study.ask().index
    study.tell({first: 1})
    study.tell({first: True})
    before, other = study.ledger(), pool.index.difference(ids)[50]
    culprit, label = {
        "different": (first, 0),
        "unknown": (9999, 1),
        "unasked": (other, 1),
        "not understood": (third, "maybe"),
        "both": (third, 1),
    }[fault]
    with pytest.raises(InputError, match=str(culprit)):
        study.tell({second: 1, culprit: label}, failed=[third] * (fault == "both"))
    pd.testing.assert_frame_equal(study.ledger(), before)
    assert list(before["event"]) == ["ask"] * 4 + ["label"]


def test_late_labels_are_kept_and_are_no_evidence(path, data, pool):
    study = create(path, pool, budget=200)
    lost, found = study.ask().index
    study.tell({found: 1}, failed=[lost])
    with pytest.warns(astats.AstatsWarning, match="recorded as failed"):
        study.tell({lost: 0})
    rows = study.ask()
    while not study.result().reject:
        spare = study.ask(more=True)
        study.tell(data["y"][rows.index])
        rows = spare
    before = study.result()
    with pytest.warns(astats.AstatsWarning, match="late and not evidence"):
        study.tell(data["y"][rows.index])
    after = study.result()
    assert list(after.trajectory.query("phase == 'late'")["id"]) == [lost, *rows.index]
    assert (after.evalue, after.stopping_time) == (before.evalue, before.stopping_time)
    assert after.n_labels == before.n_labels + 2
    assert study.ask().empty


def test_a_correction_is_disclosed_and_can_undo_a_rejection(path, data, pool):
    study = create(path, pool, budget=200)
    finish(study, data)
    first = study.result()
    last = first.trajectory.iloc[-1]
    study.correct(last["id"], 1 - last["label"], "slides swapped")
    corrected = study.result()
    text = " ".join(str(corrected.summary()).split())
    assert (corrected.reject, corrected.stop_reason) == (False, "still running")
    assert corrected.trajectory["prob"].equals(first.trajectory["prob"])
    assert f"{corrected.pvalue:.4g} as corrected; {first.pvalue:.4g} as first recorded" in text
    assert "slides swapped" in text
    assert "only the surprising labels" in text
    assert len(study.ask()) == 2


def test_extending_and_withdrawing(path, data, pool):
    study = create(path, pool, "y ~ b", budget=4)
    gone = [study.ask().index[0], *pool.index[:300].difference(study.ask().index)]
    study.withdraw(gone)
    finish(study, data)
    assert (study.result().n_labels, study.result().stop_reason) == (3, "budget")
    study.extend(total=21)
    finish(study, data)
    labelled = study.result().trajectory["id"]
    assert len(labelled) == 21
    assert not labelled.isin(gone).any()
    assert "extended from 4" in str(study.result().summary())
    with pytest.raises(InputError, match="bias"):
        study.withdraw([labelled[0]])
    with pytest.raises(InputError, match="`total`"):
        study.extend(total=10)


def test_a_users_learner_is_handed_over_and_checked(path, pool):
    first, second = create(path, pool, learner=LogisticRegression(tol=0.01)).ask().index
    for learner, message in (
        (None, "Hand it over"),
        (LogisticRegression(), r"study's is .*tol=0.01"),
    ):
        with pytest.raises(InputError, match=message):
            Study.open(path, learner=learner)
    without = Study.open(path, learner=False)
    without.tell({first: 0, second: 1})
    assert "2 bought" in str(without.result().summary())
    with pytest.raises(InputError, match="own learner"):
        without.ask()


def test_predict_needs_the_formula_again(path, data, pool):
    formula = "y ~ . - b + poly(b, 2)"
    study = create(path, pool, formula, budget=10)
    finish(study, data)
    new = pool.head(3)
    with pytest.raises(InputError, match="`formula`"):
        Study.open(path).result().predict(new)
    with pytest.raises(InputError, match="does not give the study's features"):
        Study.open(path, formula="y ~ a + site + b + I(b**2)")
    assert Study.open(path, formula=formula).result().predict(new) == pytest.approx(
        study.result().predict(new)
    )


@pytest.mark.parametrize(
    "index",
    [
        np.arange(400) + 2**60,
        pd.MultiIndex.from_product([range(200), ["a", "b"]]),
        pd.date_range("2020", periods=400, tz="Asia/Tokyo"),
        pd.CategoricalIndex(range(400)),
        [f"é {i}" for i in range(400)],
    ],
)
def test_ids_of_any_kind(path, data, index):
    data = data.set_axis(index)
    study = create(path, data.drop(columns="y"), budget=4)
    finish(study, data)
    expected = astats.ast_test("y ~ a + b", data, budget=4, rng=1).trajectory["id"]
    assert list(study.result().trajectory["id"]) == list(expected)
    assert set(study.ledger()["id"]) == set(expected)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
@pytest.mark.parametrize("pattern", ["{:05}", "-{}", "={}+1"])
def test_a_sheet_makes_the_round_trip(path, pool, suffix, pattern):
    pool = pool.assign(pid=[pattern.format(i) for i in pool.index], note="@home")
    study, sheet = create(path, pool, id="pid", columns=["note"]), path.with_suffix(suffix)
    ids = list(study.ask(file=sheet).index)
    study.ask(file=sheet)
    if suffix == ".xlsx":
        filled = pd.read_excel(sheet, dtype=str, engine="openpyxl").assign(y=[1, "failed"])
        assert list(filled["pid"]) == ids  # A formula would have been read as its missing value.
        sheet = path.with_suffix(".csv")
        filled.to_csv(sheet, index=False)
    else:
        lines = sheet.read_text("utf-8-sig").splitlines()
        assert "'@home" in lines[1]
        sheet.write_text(f"{lines[0]}\n{lines[1]}1\n{lines[2]}FAILED\n")
    with pytest.raises(InputError, match="not overwritten"):
        study.ask(file=sheet)
    study.tell(sheet)
    told = study.result().trajectory
    assert (list(told["id"]), list(told["phase"])) == (ids, ["test", "failed"])


def test_codes_from_a_file_reach_the_sheet_as_written(path, pool):
    pool.assign(tube="0071", rack="1.10").to_csv(path.with_suffix(".csv"), index=False)
    rows = create(path, path.with_suffix(".csv"), columns=["tube", "rack"]).ask()
    assert list(rows.iloc[0, :2]) == ["0071", "1.10"]


def test_a_sheet_is_never_mistaken_for_the_cohort(path, pool):
    cohort = path.with_suffix(".csv")
    pool.assign(ID=pool.index[::-1], y=None).to_csv(cohort, index=False)
    study = create(path, cohort)
    assert study.ask().index.name == "row"
    with pytest.raises(InputError, match="not overwritten"):
        study.ask(file=cohort)
    study.ask(file=path.with_suffix(".tsv"))
    with pytest.warns(astats.AstatsWarning, match="no label was recorded"):
        study.tell(path.with_suffix(".tsv"))


def test_ids_that_lost_their_zeros(path, pool):
    pool = pool.head(4).assign(pid=["007", "0012", "012", "12"])
    study, sheet = create(path, pool, id="pid", batch_size=4), path.with_suffix(".csv")
    study.ask()
    sheet.write_text("PID;Y\n7;1\n12;0\n")
    with pytest.raises(InputError, match="12 is ambiguous"):
        study.tell(sheet)
    study.tell({7.0: 1, "12": 0})
    sheet.write_text("pid,y\n012,1\n")
    study.tell(sheet)
    assert list(study.ask().index) == ["0012"]


def test_the_version_1_fixture_opens_whole(path):
    """The file is never made again: every release must open it as it is."""
    shutil.copy(Path(__file__).parents[1] / "fixtures/release-1/amended.study", path)
    study = Study.open(path, formula="scan ~ score + C(device) | site")
    result = study.result()
    assert study.verify().ok
    assert (result.n_labels, result.budget, result.levels) == (15, 60, ("neg", "pos"))
    assert set(study.ledger()["event"]) == {"ask", "label", "fail", "correct", "extend", "withdraw"}
    assert list(result.trajectory["phase"]).count("late") == 1
    assert result.evalue == pytest.approx(2.229957306099767)  # by enumeration
    assert "read again" in str(result.summary())
    study.tell(dict.fromkeys(study.ask().index, "pos"))
    assert list(study.ask().columns) == ["freezer", "scan"]
