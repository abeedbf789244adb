"""What versions 0.3.0 and 0.4.0 stored opens whole, and no tuned number can move a result."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import astats
from astats import Study
from astats._engine import tuning
from astats._engine.learners import prior
from astats._twophase import tuning as estimate_tuning

FIXTURES = Path(__file__).parents[1] / "fixtures"
FOLDER = FIXTURES / "release-3"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
COHORT = pd.read_csv(FOLDER / "cohort.csv")
FOLDER_4 = FIXTURES / "release-4"
EXPECTED_4 = json.loads((FOLDER_4 / "expected.json").read_text())
COHORT_4 = pd.read_csv(FOLDER_4 / "cohort.csv")
RELEASES = {3: (FOLDER, EXPECTED, COHORT), 4: (FOLDER_4, EXPECTED_4, COHORT_4)}


def assert_as_released(result, expected):
    for name in ("design", "n_labels", "budget", "seed", "stop_reason"):
        assert getattr(result, name) == expected[name]
    assert list(result.trajectory["id"]) == expected["ids"]
    for name in expected.keys() & {"pvalue", "statistic", "params", "bse", "df"}:
        assert np.array(getattr(result, name)) == pytest.approx(expected[name], rel=1e-6)
    if "conf_int" in expected:
        ends = result.conf_int().to_numpy().clip(-1e300, 1e300)
        assert ends == pytest.approx(np.array(expected["conf_int"]), rel=1e-6)
    if "weights" in expected:
        assert list(result.bought()["weight"]) == pytest.approx(expected["weights"], rel=1e-6)
    if "looks" in expected:
        looks = result.looks[["labels", "z", "boundary", "alpha_spent"]].to_numpy()
        assert looks == pytest.approx(np.array(expected["looks"]), rel=1e-6, nan_ok=True)


@pytest.mark.parametrize(
    ("release", "name"), [(k, name) for k in RELEASES for name in RELEASES[k][1]["studies"]]
)
def test_a_study_opens_whole_and_goes_on(release, name, tmp_path):
    folder, released, cohort = RELEASES[release]
    expected, original = released["studies"][name], folder / f"{name}.study"
    path, labels = Path(shutil.copy(original, tmp_path)), cohort.set_index("pid")
    study = Study.open(path)
    assert_as_released(study.result(), expected)
    assert len(study.ledger()) == expected["entries"]
    assert "the sheet was misread" in str(study.result().summary())
    assert list(study.ask().index) == expected["waiting"]
    assert path.read_bytes() == original.read_bytes()
    if expected["waiting"]:
        study.tell(labels[expected["column"]][expected["waiting"]])
        assert_as_released(study.result(), expected["when_answered"])
        while len(rows := study.ask()):
            study.tell(labels[expected["column"]][rows.index])
        finished = released["studies"][name.replace("running", "finished")]
        assert study.result().stop_reason != "still running"
        if finished["design"] == "weighted":  # A test's tied rows may differ by processor.
            assert_as_released(study.result(), finished)
    assert study.verify().ok


def test_pickles_open_whole_and_go_on():
    saved = pickle.loads((FOLDER / "results.pickle").read_bytes())
    for name, expected in EXPECTED["pickle"].items():
        assert_as_released(pickle.loads(pickle.dumps(saved["results"][name])), expected)
    expected = EXPECTED["pickle"]["logistic"]
    options = expected["options"] | {"id": "pid", "resume": saved["results"]["logistic"]}
    assert_as_released(astats.ast_estimate(expected["formula"], COHORT, **options), expected)
    longer = astats.ast_estimate(expected["formula"], COHORT, **options | {"budget": 140})
    assert longer.n_labels == 140
    assert saved["others"]["plan"].budget_for(0.5) == EXPECTED["budget_for"]
    assert saved["others"]["precision"].budget_for(3.5) == EXPECTED["budget_for_width"]
    for value in (*saved["results"].values(), *saved["others"].values()):
        assert "-----" in str(value.summary())
        assert value.plot().has_data()
    for scenario in saved["scenarios"].values():
        assert len(astats.simulate_power(scenario, 20, methods="adaptive", n_sim=2).table) == 1


def test_refits_and_tables_open_whole():
    saved = pickle.loads((FOLDER_4 / "results.pickle").read_bytes())
    for opened in (saved, pickle.loads(pickle.dumps(saved))):
        results = opened["results"]
        for name, expected in EXPECTED_4["pickle"].items():
            assert_as_released(results[name], expected)
            assert "-----" in str(results[name].summary())
            assert results[name].plot().has_data()
        for name, expected in EXPECTED_4["predicted"].items():
            predicted = results[name].predict(COHORT_4.head(3)).to_numpy()
            assert predicted == pytest.approx(np.array(expected), rel=1e-6)
        # A refit stored its check. A first fit's is computed when it is asked for.
        for name, expected in EXPECTED_4["hazards"].items():
            close = {"rel": 1e-6} if "refit" in name else {"abs": 0.1}
            assert results[name].check_hazards().pvalue == pytest.approx(expected, **close)
        for name, expected in EXPECTED_4["tables"].items():
            assert str(opened["tables"][name].summary()) == expected["printed"]
            assert opened["tables"][name].methods_text() == expected["methods"]
        assert opened["tables"]["accuracy"].plot().has_data()
        assert str(opened["plan"].summary()) == EXPECTED_4["plan"]


def figures(result):
    if result.design == "weighted":
        return [*result.params, *result.bse]
    if result.effect == "any":
        return [result.pvalue]
    return [result.pvalue, *result.params]


def stored_figures(folder):
    results = [Study.open(path).result() for path in sorted(folder.glob("*.study"))]
    saved = pickle.loads((folder / "results.pickle").read_bytes())
    results += [value for value in saved.values() if hasattr(value, "design")]
    results += saved.get("results", {}).values()
    return [figures(result) for result in results if hasattr(result, "n_labels")]


def retune(monkeypatch):
    for module in (tuning, prior, estimate_tuning):
        for name, value in list(vars(module).items()):
            if name.isupper() and isinstance(value, int | float):
                monkeypatch.setattr(module, name, 2 * value)


@pytest.mark.parametrize("folder", sorted(FIXTURES.glob("release-*")), ids=lambda path: path.name)
def test_no_tuned_number_moves_a_stored_result(folder, monkeypatch):
    before = stored_figures(folder)
    retune(monkeypatch)
    np.testing.assert_equal(stored_figures(folder), before)


def test_no_tuned_number_moves_a_result_stored_today(monkeypatch):
    def run():
        return [
            astats.ast_estimate("dead ~ y + site", COHORT, budget=120, costly="y", rng=1),
            astats.ast_test("y ~ a + age", COHORT, budget=48, batch_size=16, rng=1),
            astats.ast_test("y ~ a + age", COHORT, budget=48, spending="pocock", rng=1),
        ]

    results = run()
    saved = pickle.dumps(results)
    retune(monkeypatch)
    for before, reopened, anew in zip(results, pickle.loads(saved), run(), strict=True):
        assert figures(reopened) == figures(before)
        assert figures(anew) != figures(before)


def test_every_tuned_number_is_one_that_these_tests_change():
    values = [
        value for name, value in (vars(tuning) | vars(estimate_tuning)).items() if name.isupper()
    ]
    assert all(isinstance(value, int | float) for value in values)


def test_a_released_estimate_can_be_refitted_and_described():
    saved = pickle.loads((FOLDER / "results.pickle").read_bytes())["results"]
    for name, fit in saved.items():
        if fit.design == "weighted":
            formula = EXPECTED["pickle"][name]["formula"]
            moved = fit.refit(formula, COHORT).params - fit.params  # It is raked by today's rule.
            assert (moved.abs() < 0.5 * fit.bse).all()
            assert fit.describe("age", COHORT).table["mean"].notna().all()
    assert saved["logistic"].wald_test_terms().table["pvalue"].notna().all()


def test_no_tuned_number_moves_a_study_stored_today(monkeypatch, tmp_path):
    options = {"budget": 120, "batch_size": 40, "costly": "y", "levels": [0, 1], "rng": 1}
    study = Study.create(tmp_path / "s", "dead ~ y + age", COHORT.drop(columns="y"), **options)
    for _ in range(2):
        study.tell(COHORT["y"][study.ask().index])
    before, waiting = study.result(), study.ask().index
    retune(monkeypatch)
    reopened = Study.open(study.path)
    assert figures(reopened.result()) == figures(before)
    assert reopened.result().trajectory.equals(study.result().trajectory)
    assert reopened.ask().index.equals(waiting)
    assert reopened.verify().ok
