"""Summaries, plots and the progress bar."""

import io
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from statsmodels.iolib.summary import Summary

import astats
from astats._display.progress import progress_bar


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_the_summary_says_what_was_tested_decided_and_spent(data):
    result = astats.ast_test("y ~ b + a", data, budget=200, rng=1)
    summary = result.summary()
    text = " ".join(str(summary).split())
    assert isinstance(summary, Summary)
    for phrase in (
        "null rejected",
        f"{result.n_labels} bought",
        "tested jointly",
        "not population",
    ):
        assert phrase in text
    tables = {table.title: table.data for table in summary.tables}
    events = result.trajectory["label"].sum()
    assert tables["Flow of rows"][1][-2:] == [str(result.n_labels), str(events)]
    compared = {name: values for name, *values in tables["What was compared"]}
    assert float(compared["mean a"][0]) > 1 > 0 > float(compared["mean a"][1])
    assert "drove" not in text


def test_not_rejecting_is_never_no_difference(data):
    text = " ".join(str(astats.ast_test("y ~ b", data, budget=20, rng=1).summary()).split())
    assert "does not show independence" in text
    assert "no difference" not in text
    assert "jointly" not in text


def test_names_and_levels_stay_text(data):
    name = "<b>$x_1^{&$\\"
    data = data.rename(columns={"a": name}).assign(y=np.where(data["y"], "z<i>%", "no"))
    result = astats.ast_test(f"y ~ `{name}`", data, budget=30, rng=1)
    html, latex = result.summary().as_html(), result.summary().as_latex()
    assert "<td>Formula:</td>" in html
    assert "<b>" not in html
    assert "<i>" not in html
    assert "&lt;b&gt;$x_1^{&amp;$" in html
    assert r"\$x\_1\textasciicircum{}\{\&\$\textbackslash{}" in latex
    assert r"\%" in latex
    result.plot().figure.canvas.draw()  # Read as mathematics, the title would raise.


def test_the_plot_shows_evidence_threshold_and_stop(data):
    result = astats.ast_test("y ~ a", data, budget=200, rng=1)
    evidence, threshold, stop = result.plot().lines
    assert evidence.get_ydata()[-1] == pytest.approx(result.evalue)
    assert (threshold.get_ydata()[0], stop.get_xdata()[0]) == (20, result.stopping_time)


def test_a_forest_plot_leaves_room_for_its_neighbours():
    cohort = astats.datasets.load_flchain()
    result = astats.ast_test("death ~ kappa", cohort, budget=60, effect="odds_ratio", rng=1)
    figure, panels = plt.subplots(1, 3, figsize=(15, 4), layout="constrained")
    result.plot_effects(ax=panels[1])
    figure.canvas.draw()
    assert min(panel.get_position().width for panel in panels) > 0.25


def test_the_planning_plots_show_their_numbers(data):
    diagnostics = astats.ast_test("y ~ a", data, budget=50, rng=1).diagnostics()
    assert diagnostics.plot().lines[0].get_xdata()[0] == diagnostics.mi
    information = astats.information([0, 1, 0.5, 0.5], cells=list("aabb"))
    assert [bar.get_height() for bar in information.plot().patches] == pytest.approx([np.log(2), 0])
    bound = astats.power_bound(power=0.8, mi=[0.02, 0.04], variance=0.04)
    assert list(bound.plot().lines[-1].get_xdata()) == list(bound.budget)
    shift = astats.scenarios.GaussianShift(auc=0.9)
    axes = astats.simulate_power(shift, [20, 40], n_sim=5, rng=1).plot()
    assert len(axes.get_legend().get_texts()) == 5


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_is_drawn_only_at_a_terminal(monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    clock = iter(range(0, 10_000, 5))
    monkeypatch.setattr("tqdm.std.time", lambda: next(clock))
    with progress_bar(10, "label") as progress:
        progress(4)
    assert ("4/10" in stream.getvalue()) == terminal


def test_heavy_imports_are_lazy():
    code = (
        "import sys, astats; astats.ast_test, astats.Study, astats.simulate_power, astats.r;"
        "print({'sklearn', 'statsmodels', 'matplotlib', 'rpy2', 'joblib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
