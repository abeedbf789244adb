"""The two promises: released programs keep working, and what they stored opens whole."""

import inspect
import json
import pickle
import shutil
from functools import reduce
from pathlib import Path

import pandas as pd
import pytest

import astats
from astats import Study

FOLDER = Path(__file__).parent / "fixtures/release-1"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
COHORT = pd.read_csv(FOLDER / "cohort.csv")
LABELS = COHORT.set_index("pid")["y"]


def assert_as_released(result, expected):
    for name in ("pvalue", "evalue", "n_labels", "budget"):
        assert getattr(result, name) == pytest.approx(expected[name], rel=1e-12)
    assert (result.seed, result.stop_reason) == (expected["seed"], expected["stop_reason"])
    trajectory = pd.DataFrame(**expected["trajectory"])
    pd.testing.assert_frame_equal(
        result.trajectory[trajectory.columns], trajectory, check_dtype=False, atol=1e-11
    )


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


@pytest.mark.parametrize("run", EXPECTED["seeded"], ids=lambda run: str(run["options"]))
def test_a_seed_gives_the_released_run(run):
    options = {"budget": 24, "id": "pid", "rng": 11, "stop_on_reject": False, **run["options"]}
    result = astats.ast_test(run["formula"], COHORT, **options)
    assert list(result.trajectory["id"]) == run["ids"]
    assert result.evalue == pytest.approx(run["evalue"], rel=1e-3)


def test_released_names_and_arguments_are_still_there(tmp_path):
    study = Study.open(shutil.copy(FOLDER / "block.study", tmp_path))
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
    }
    for key, released in json.loads((FOLDER / "names.json").read_text()).items():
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
        assert default in (None, repr(parameter.default)), key
        assert kind != "POSITIONAL_OR_KEYWORD" or list(signature.parameters)[place] == name, key
    assert all(parameter.default is not parameter.empty for parameter in now.values()), key
