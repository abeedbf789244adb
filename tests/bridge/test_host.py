"""The rpy2 bridge. `make test` installs R and the R package, so nothing here skips."""

import os
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import astats
from astats._bridge.workers import own_library_first
from astats.r._versions import mismatch

FORMULA = "histol ~ age + stage + rel"


@pytest.fixture(scope="module")
def r():
    astats.r.connect()
    from rpy2 import robjects

    return robjects.r


def test_r_uses_this_very_process(r):
    assert list(r("unlist(ast_config()[c('host', 'python')])")) == ["rpy2", sys.executable]
    result = r(f"ast_test({FORMULA}, wilms, 60, seed = 2^40)")
    expected = astats.ast_test(FORMULA, astats.datasets.load_wilms(), budget=60, rng=2**40)
    assert list(result.rx2("trajectory").rx2("prob")) == list(expected.trajectory["prob"])
    assert not r("isNamespaceLoaded('reticulate')")[0]


def test_r_frames_and_formulas_are_accepted(r):
    result = astats.ast_test(r(FORMULA), r("wilms[wilms$study == 4, ]"), budget=30, rng=1)
    wilms = astats.datasets.load_wilms().query("study == 4")
    expected = astats.ast_test(FORMULA, wilms, budget=30, rng=1)
    assert list(result.trajectory["id"]) == [str(i + 1) for i in expected.trajectory["id"]]


def test_missing_values_factors_and_row_names_go_there_and_back(r):
    frame = r("""data.frame(
        logical = c(TRUE, NA, FALSE), integer = c(NA, 1L, 2L), double = c(0.1, Inf, NA),
        `téxt col` = c("NA", NA, "é"), factor = ordered(c("b", NA, "a"), c("b", "unused", "a")),
        row.names = c("x", "7", "z"), check.names = FALSE)""")
    converted = astats.r.from_r(frame)
    assert converted.isna().sum().tolist() == [1] * 5
    assert list(converted["factor"].cat.categories) == ["b", "unused", "a"]
    assert r["identical"](astats.r.to_r(converted), frame)[0]
    assert len(astats.r.from_r(r("wilms[0, ]"))) == 0


def test_results_go_there_and_back(r, data):
    result = astats.ast_test("y ~ a + b", data, budget=30, rng=1)
    in_r = astats.r.to_r(result)
    assert list(r["class"](in_r)) == ["ast_test", "htest"]
    assert list(r["predict"](in_r, astats.r.to_r(data))) == pytest.approx(result.predict(data))
    pd.testing.assert_frame_equal(astats.r.from_r(in_r).trajectory, result.trajectory)
    shift = astats.scenarios.GaussianShift(auc=0.8)
    for value, kind in (
        (result.diagnostics(), "ast_diagnostics"),
        (shift.information(), "ast_information"),
        (shift.information().power_bound(50), "ast_power_bound"),
        (astats.simulate_power(shift, 12, n_sim=2), "ast_power_simulation"),
    ):
        assert r["class"](astats.r.to_r(value))[0] == kind


def test_no_converter_is_switched_on(r, data):
    astats.r.to_r(data)
    with pytest.raises(NotImplementedError):
        r["nrow"](data)


def test_other_threads_are_refused(r, data):
    with ThreadPoolExecutor(1) as thread, pytest.raises(RuntimeError, match="main thread"):
        thread.submit(astats.r.to_r, data).result()


def test_a_study_passes_between_the_languages(r, tmp_path):
    wilms, path = astats.datasets.load_wilms().set_index("seqno"), tmp_path / "wilms.study"
    options = 'budget = 12, id = "seqno", levels = 1:2, seed = 4'
    r(f"ast_study_create('{path}', {FORMULA}, wilms[-3], {options})")
    study = astats.Study.open(path, formula=FORMULA)
    while len(rows := study.ask()):
        study.tell(wilms["histol"][rows.index])
        r(f"""ast_tell("{path}", merge(ast_ask("{path}")["seqno"], wilms))""")
    expected = astats.ast_test(FORMULA, wilms, budget=12, rng=4)
    pd.testing.assert_frame_equal(study.result().trajectory, expected.trajectory)


def test_starting_r_leaves_the_library_path_alone():
    show = "print(os.environ.get('LD_LIBRARY_PATH'))"
    code = f"import os, astats; {show}; astats.r.connect(); {show}"
    before, after = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert after == before


def test_workers_under_r_load_this_pythons_library(monkeypatch):
    path = f"/usr/lib/{sysconfig.get_config_var('MULTIARCH')}"
    monkeypatch.setenv("LD_LIBRARY_PATH", path)
    with own_library_first():
        child = subprocess.check_output([sys.executable, "-c", "import sys; print(sys.version)"])
    assert child.decode().strip() == sys.version
    assert os.environ["LD_LIBRARY_PATH"] == path


def test_a_notebook_cell():
    code = f"""
from IPython import InteractiveShell
import astats
astats.r.connect()
shell = InteractiveShell()
shell.run_line_magic("load_ext", "rpy2.ipython")
shell.run_cell_magic("R", "", "print(ast_test({FORMULA}, wilms, 200, seed = 1))")"""
    assert "p-value" in subprocess.check_output([sys.executable, "-c", code], text=True)


@pytest.mark.parametrize(
    ("r_version", "rpy2_version", "advice"),
    [
        (None, "3.5.17", "Install R 4.2"),
        ("4.2.2", None, "rpy2==3.5.17"),
        ("4.2.2", "3.6.7", "rpy2==3.5.17"),
        ("4.6.0", "3.5.17", "rpy2>=3.6.7"),
        ("4.1.0", "3.5.17", "R 4.2 or later"),
    ],
)
def test_a_mismatch_names_what_to_install(r_version, rpy2_version, advice):
    assert advice in mismatch(r_version, rpy2_version)
    assert mismatch("4.5.1", "3.6.7") is mismatch("4.2.2", "3.5.17") is None
