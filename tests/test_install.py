"""Installs outside the checkout, into empty libraries. Slow: `make test-install` runs it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import astats

pytestmark = pytest.mark.install
ROOT = Path(__file__).parents[1]
FORMULA = "histol ~ age + stage + rel"


@pytest.fixture(scope="module")
def expected():
    result = astats.ast_test(FORMULA, astats.datasets.load_wilms(), budget=200, rng=1)
    return f"{result.n_labels} {result.pvalue:.8f}"


@pytest.fixture
def shell(tmp_path):
    inherited = {
        k: v for k, v in os.environ.items() if k not in ("RETICULATE_PYTHON", "PYTHONPATH")
    }
    (tmp_path / "library").mkdir()
    env = {**inherited, "R_LIBS": f"{tmp_path}/library", "R_USER_DATA_DIR": f"{tmp_path}/data"}

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    run("git", "clone", str(ROOT), "clone")
    return run


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_python(shell, tmp_path, expected, source):
    target = f"git+file://{tmp_path}/clone"
    if source == "wheel":
        shell(sys.executable, "-m", "build", "--outdir", "dist", "clone")
        (target,) = (tmp_path / "dist").glob("*.whl")
    shell(sys.executable, "-m", "venv", "venv")
    shell("venv/bin/pip", "install", target)
    shutil.rmtree(tmp_path / "clone")
    code = f"""import astats
result = astats.ast_test("{FORMULA}", astats.datasets.load_wilms(), budget=200, rng=1)
assert "rejected" in str(result.summary())
print(result.n_labels, f"{{result.pvalue:.8f}}")"""
    assert shell("venv/bin/python", "-c", code) == expected


@pytest.mark.parametrize("source", ["tarball", "git"])
def test_r(shell, tmp_path, expected, source):
    if source == "tarball":
        shell("R", "CMD", "build", "--no-build-vignettes", "clone/r_wrapper")
        shell("R", "CMD", "INSTALL", *tmp_path.glob("astats_*.tar.gz"))
    else:
        where = f'"file://{tmp_path}/clone", subdir = "r_wrapper"'
        shell(
            "Rscript",
            "-e",
            f'remotes::install_git({where}, git = "external", dependencies = FALSE)',
        )
    shutil.rmtree(tmp_path / "clone")
    # One R process: the refusal must not have bound it to another Python.
    code = f"""library(astats)
        stopifnot(grepl("ast_install()", ast_config()$problem, fixed = TRUE))
        ast_install()
        result <- ast_test({FORMULA}, wilms, budget = 200, seed = 1)
        stopifnot(startsWith(ast_config()$python, "{tmp_path}/data"))
        shift <- ast_scenario_gaussian_shift(auc = 0.8)
        plan <- ast_simulate_power(shift, 20, "adaptive", n_sim = 20, n_jobs = 2)
        cat(result$n_labels, sprintf("%.8f", result$p.value))"""
    assert shell("Rscript", "-e", code) == expected
