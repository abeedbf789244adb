"""The guides run, and so does every Python and R example in the README and docs."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNNERS = {"python": sys.executable, "r": "Rscript"}


def examples(page, language):
    return "\n".join(re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S))


@pytest.mark.filterwarnings("ignore:This model leaves out")
@pytest.mark.filterwarnings("ignore:The new labels will have")
@pytest.mark.parametrize("guide", sorted((ROOT / "vignettes").glob("*.py")), ids=lambda p: p.stem)
def test_a_guide_runs_and_plots(guide, monkeypatch):
    shown = []
    monkeypatch.setattr(plt, "show", lambda: shown.append(plt.gca().has_data()))
    runpy.run_path(str(guide))
    plt.close("all")
    assert set(shown) == {True}


@pytest.mark.parametrize(
    ("page", "language"),
    [(page, language) for page in PAGES for language in RUNNERS if examples(page, language)],
    ids=lambda value: getattr(value, "stem", value),
)
def test_a_pages_examples_run_and_print_what_it_shows(page, language, tmp_path):
    code = examples(page, language)
    (tmp_path / "examples").write_text(code)
    env = {**os.environ, "RETICULATE_PYTHON": sys.executable}
    done = subprocess.run(
        [RUNNERS[language], "examples"], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    for shown in re.findall(r"^#> *(.*\S)", code, re.M):
        assert shown in done.stdout
