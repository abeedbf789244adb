"""The two promises: released programs keep working, and what they stored opens whole."""

import inspect
import json
import pickle
import shutil
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import astats
from astats import Study

FOLDER = Path(__file__).parents[1] / "fixtures/release-1"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
COHORT = pd.read_csv(FOLDER / "cohort.csv")
LABELS = COHORT.set_index("pid")["y"]
FOLDER_2 = FOLDER.with_name("release-2")
EXPECTED_2 = json.loads((FOLDER_2 / "expected.json").read_text())
COHORT_2 = pd.read_csv(FOLDER_2 / "cohort.csv")


def assert_as_released(result, expected):
    for name in ("pvalue", "evalue", "n_labels", "budget"):
        assert getattr(result, name) == pytest.approx(expected[name], rel=1e-9)
    assert (result.seed, result.stop_reason) == (expected["seed"], expected["stop_reason"])
    trajectory = pd.DataFrame(**expected["trajectory"])
    pd.testing.assert_frame_equal(
        result.trajectory[trajectory.columns], trajectory, check_dtype=False, atol=1e-9
    )
    if "params" in expected:
        assert list(result.params) == pytest.approx(expected["params"], rel=1e-5, nan_ok=True)
        ends = result.conf_int().to_numpy().clip(-1e300, 1e300)
        assert ends == pytest.approx(np.array(expected["conf_int"]), rel=1e-5)


@pytest.mark.parametrize("name", EXPECTED["studies"])
def test_a_released_study_opens_whole_and_goes_on(name, tmp_path):
    expected, original = EXPECTED["studies"][name], FOLDER / f"{name}.study"
    path = Path(shutil.copy(original, tmp_path))
    study = Study.open(path, formula=expected["formula"])
    assert_as_released(study.result(), expected)
    assert len(study.ledger()) == expected["entries"]
    assert "read again" in str(study.result().summary())
    assert study.verify().ok
    assert list(study.ask().index) == expected["waiting"]
    assert path.read_bytes() == original.read_bytes()

    study.tell(LABELS[expected["waiting"]])
    assert study.result().evalue == pytest.approx(expected["evalue_when_answered"])
    while len(rows := Study.open(path).ask()):
        study.tell(LABELS[rows.index])
    assert study.result().n_labels > expected["n_labels"] + 10
    assert study.verify().pvalue == study.result().pvalue


def test_released_pickles_open_whole_and_go_on():
    saved, expected = pickle.loads((FOLDER / "results.pickle").read_bytes()), EXPECTED["pickle"]
    for result in (saved["result"], pickle.loads(pickle.dumps(saved["result"]))):
        assert_as_released(result, expected)
        assert result.predict(COHORT.head(3)) == pytest.approx(expected["predict"], rel=1e-4)
        options = {"budget": 30, "id": "pid", "alpha": 0.001, "resume": result}
        resumed = astats.ast_test(expected["formula"], COHORT, **options)
        assert resumed.evalue == pytest.approx(expected["evalue_resumed"], rel=1e-4)
    options |= {"resume": saved["stratified"], "batch_size": 4, "stop_on_reject": False}
    assert astats.ast_test("y ~ a | site", COHORT, **options).n_labels == 30
    assert saved["plan"].budget_for(0.5) == expected["budget_for"]
    for value in saved.values():
        assert "-----" in str(value.summary())
        assert value.plot().has_data()


@pytest.mark.parametrize("name", EXPECTED_2["studies"])
def test_a_study_of_the_second_release_opens_whole_and_goes_on(name, tmp_path):
    expected, original = EXPECTED_2["studies"][name], FOLDER_2 / f"{name}.study"
    path, cohort = Path(shutil.copy(original, tmp_path)), COHORT_2.set_index("pid")
    study = Study.open(path, formula=expected["formula"], adjust=expected["adjust"])
    assert_as_released(study.result(), expected)
    assert study.result().predict(COHORT_2.head(3)) == pytest.approx(expected["predict"], rel=1e-4)
    assert len(study.ledger()) == expected["entries"]
    assert "the control failed" in str(study.result().summary())
    assert list(study.ask().index) == expected["waiting"]
    assert path.read_bytes() == original.read_bytes()

    study.tell(cohort[expected["column"]][expected["waiting"]])
    assert study.result().evalue == pytest.approx(expected["evalue_when_answered"])
    study.add(COHORT_2[:9].drop(columns=["y", "crp"]).assign(pid=list("abcdefghi")))
    while len(rows := study.ask()):
        assert name != "imputed" or cohort["gappy"].reindex(rows.index, fill_value=0).notna().all()
        study.tell(cohort[expected["column"]].reindex(rows.index, fill_value=1))
    assert study.result().n_labels > expected["n_labels"]
    assert study.verify().pvalue == study.result().pvalue


def test_pickles_of_the_second_release_open_whole_and_go_on():
    saved = pickle.loads((FOLDER_2 / "results.pickle").read_bytes())
    for name, expected in EXPECTED_2["pickle"].items():
        result = pickle.loads(pickle.dumps(saved["results"][name]))
        assert_as_released(result, expected)
        assert result.predict(COHORT_2.head(3)) == pytest.approx(expected["predict"], rel=1e-4)
        options = {"budget": 30, "id": "pid", "alpha": 0.001, **expected["options"]}
        resumed = astats.ast_test(expected["formula"], COHORT_2, resume=result, **options)
        assert resumed.n_labels == 30
    assert list(saved["results"]["contrast"].effects()["per"]) == ["contrast"]
    assert saved["others"]["plan"].budget_for(0.5) == EXPECTED_2["budget_for"]
    for value in (*saved["results"].values(), *saved["others"].values()):
        assert "-----" in str(value.summary())
        assert value.plot().has_data()
    for scenario in saved["scenarios"].values():
        assert len(astats.simulate_power(scenario, 20, methods="adaptive", n_sim=2).table) == 1
    assert isinstance(saved["error"], astats.InputError)


@pytest.mark.parametrize(
    ("run", "cohort"),
    [(run, COHORT) for run in EXPECTED["seeded"]]
    + [(run, COHORT_2) for run in EXPECTED_2["seeded"]],
)
def test_a_seed_gives_the_released_run(run, cohort):
    options = {"budget": 24, "id": "pid", "rng": 11, "stop_on_reject": False, **run["options"]}
    result = astats.ast_test(run["formula"], cohort, **options)
    assert list(result.trajectory["id"]) == run["ids"]
    assert result.evalue == pytest.approx(run["evalue"], rel=1e-3)


@pytest.mark.parametrize(
    "file",
    [
        FOLDER / "block.study",
        FOLDER_2 / "adjusted.study",
        FOLDER.with_name("release-3") / "planned-running.study",
        FOLDER.with_name("release-4") / "staged-finished.study",
    ],
)
def test_released_names_and_arguments_are_still_there(file, tmp_path):
    study = Study.open(shutil.copy(file, tmp_path))
    shift = astats.scenarios.GaussianShift(auc=0.7)
    owners = {
        "": astats,
        "model": astats.SequentialTwoSampleTest(COHORT[["a"]], budget=4),
        "result": study.result(),
        "study": study,
        "verification": study.verify(),
        "diagnostics": study.result().diagnostics(),
        "plan": astats.simulate_power(shift, 12, n_sim=1),
        "information": shift.information(),
        "bound": shift.information().power_bound(100),
        "shift": shift,
        "estimate": astats.ast_estimate("y ~ a", COHORT, budget=20, costly="y"),
        "precision": astats.plan_estimate("y ~ a", COHORT, 20, costly="y", n_sim=1),
    }
    for key, released in json.loads(file.with_name("names.json").read_text()).items():
        owner, _, name = key.rpartition(":")
        member = reduce(getattr, name.split("."), owners[owner])
        if released is not None:
            assert_takes(inspect.signature(member), released, key)


def assert_takes(signature, released, key):
    """Each released argument keeps its place and its default, and a new one has a default."""
    now = dict(signature.parameters)
    for place, (name, kind, default) in enumerate(released):
        parameter = now.pop(name)
        assert parameter.kind.name == kind, key
        if name != "looks":  # For a test with planned looks, None still means 10.
            assert default in (None, repr(parameter.default)), key
        assert kind != "POSITIONAL_OR_KEYWORD" or list(signature.parameters)[place] == name, key
    assert all(parameter.default is not parameter.empty for parameter in now.values()), key


def test_a_formula_that_cannot_be_restored_is_not_dropped_in_silence(monkeypatch):
    saved = pickle.dumps(astats.ast_test("y ~ a", COHORT, budget=10))
    monkeypatch.delattr("astats._inputs.formula.sides.Sides")
    with pytest.warns(astats.AstatsWarning, match="formula could not be restored"):
        assert pickle.loads(saved).n_labels == 10
