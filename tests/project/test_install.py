"""Installs outside the checkout, into empty libraries, and runs the README's example there.

The clone has no symbolic links, as is usual on Windows. `make test-install` runs these.
"""

import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.install
ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent


def example(language):
    """The README's first code in a language, and the lines that it shows as output."""
    code = re.search(rf"```{language}\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    return code, [line[3:].strip() for line in code.splitlines() if line.startswith("#> ")]


@pytest.fixture
def shell(tmp_path):
    own = ("RETICULATE_PYTHON", "PYTHONPATH", "VIRTUAL_ENV")
    (tmp_path / "library").mkdir()
    env = {name: value for name, value in os.environ.items() if name not in own} | {
        "R_LIBS": f"{tmp_path}/library",
        "R_USER_DATA_DIR": f"{tmp_path}/data",
        "R_USER_CACHE_DIR": f"{tmp_path}/cache",
        "PATH": os.environ["PATH"].replace(f"{BIN}:", ""),
        "UV_SYSTEM_CERTS": "1",
        "GIT_CONFIG_COUNT": "1",
        "GIT_CONFIG_KEY_0": "core.symlinks",
        "GIT_CONFIG_VALUE_0": "false",
    }

    def run(*command, **more):
        done = subprocess.run(
            command, cwd=tmp_path, env=env | more, capture_output=True, text=True, timeout=400
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run("git", "clone", str(ROOT), "clone")
    assert (tmp_path / "clone/r_wrapper/inst/engine/astats").is_file()
    return run


def test_the_wheel(shell, tmp_path):
    shell(sys.executable, "-m", "build", "--outdir", "dist", "clone")
    shutil.rmtree(tmp_path / "clone")
    shell(BIN / "uv", "venv", "--python", sys.executable, "venv")
    shell(BIN / "uv", "pip", "install", "--python", "venv", *(tmp_path / "dist").glob("*.whl"))
    code, shown = example("python")
    output = shell("venv/bin/python", "-c", code)
    assert shown
    assert [line for line in shown if line not in output] == []


def test_the_r_tarball(shell, tmp_path):
    shell("R", "CMD", "build", "--no-build-vignettes", "clone/r_wrapper")
    shutil.rmtree(tmp_path / "clone")
    shell("R", "CMD", "INSTALL", *tmp_path.glob("astats_*.tar.gz"))
    code, shown = example("r")
    # One R process, as under RStudio: asking must not have bound it to RStudio's guess.
    (tmp_path / "example.R").write_text(f"""
        if (!astats::ast_config()$ready) astats::ast_install()
        {code}
        stopifnot(startsWith(ast_config()$python, "{tmp_path}"))
        plan <- ast_simulate_power(ast_scenario_odds_ratio(2), 20, n_sim = 20, n_jobs = 2)""")
    output = shell(
        "Rscript", "example.R", RETICULATE_PYTHON_FALLBACK=f"{sys.base_prefix}/bin/python3"
    )
    assert shown
    assert [line for line in shown if line not in output] == []


@pytest.mark.parametrize("route", ["folder", "git"])
def test_each_route_carries_the_whole_engine(shell, tmp_path, route):
    if route == "folder":
        shell("R", "CMD", "INSTALL", "clone/r_wrapper")
    else:
        where = f'"file://{tmp_path}/clone", subdir = "r_wrapper", git = "external"'
        shell("Rscript", "-e", f"remotes::install_git({where}, dependencies = FALSE)")
    for name in ("astats", "pyproject.toml", "README.md", "LICENSE"):
        shell("diff", "-r", f"clone/{name}", f"library/astats/engine/{name}")


def test_an_environment_with_no_pip(shell, tmp_path):
    shell("R", "CMD", "INSTALL", "clone/r_wrapper")
    shell(BIN / "uv", "venv", "--python", sys.executable, "venv")
    python = f"{tmp_path}/venv/bin/python"
    code = f'astats::ast_install(into = "{python}"); stopifnot(astats::ast_config()$ready)'
    shell("Rscript", "-e", code, RETICULATE_PYTHON=python, PATH=f"{BIN}:{os.environ['PATH']}")
    assert not (tmp_path / "venv/bin/pip").exists()


@pytest.mark.skipif(not shutil.which("micromamba"), reason="it fetches today's R and reticulate")
def test_todays_reticulate_needs_no_step_and_gets_an_upgrade(shell, tmp_path):
    packages = ["r-base", "r-reticulate>=1.41", "r-jsonlite"]
    shell("micromamba", "create", "-y", "-q", "-p", tmp_path / "r", "-c", "conda-forge", *packages)
    code, shown = example("r")
    (tmp_path / "random.py").write_text("raise SystemExit")
    (tmp_path / "example.R").write_text(f"""
        reticulate::py_require("tabulate")
        {code}
        stopifnot(reticulate::py_module_available("tabulate"))
        cat("upgraded:", reticulate::py_has_attr(reticulate::import("astats"), "upgraded"))""")
    # This Python stands in for one that uv has downloaded.
    own = tmp_path / f"pythons/cpython-{platform.python_version()}-linux-{platform.machine()}-gnu"
    own.mkdir(parents=True)
    for part in ("bin", "lib", "include"):
        (own / part).symlink_to(Path(sys.base_prefix, part))
    laptop = {
        "PATH": f"{tmp_path}/r/bin:/usr/bin:/bin",
        "UV_PYTHON_INSTALL_DIR": f"{tmp_path}/pythons",
        "RETICULATE_PYTHON_FALLBACK": f"{sys.base_prefix}/bin/python3",
        "RETICULATE_UV": str(BIN / "uv"),
        "UV_PYTHON_DOWNLOADS": "never",
    }
    for upgraded in ("FALSE", "TRUE"):
        shell("r/bin/R", "CMD", "build", "--no-build-vignettes", "clone/r_wrapper", **laptop)
        shell("r/bin/R", "CMD", "INSTALL", *tmp_path.glob("astats_*.tar.gz"), **laptop)
        output = shell("r/bin/Rscript", "example.R", **laptop)
        assert [line for line in [*shown, f"upgraded: {upgraded}"] if line not in output] == []
        with (tmp_path / "clone/astats/__init__.py").open("a") as source:
            source.write("upgraded = True\n")
