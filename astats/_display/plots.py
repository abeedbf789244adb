"""The matplotlib plots."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from astats._base.types import Floats
from astats._display.report import between, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLUE, _RED, _GREY = "#0072B2", "#D55E00", "#666666"
_NO_EFFECT = {"odds ratio": 1, "hazard ratio": 1, "difference": 0}
_COLOURS = (_BLUE, _RED, "#009E73", "#CC79A7", "#E69F00", "#56B4E9")


def _axes(ax: "Axes | None", height: float = 4.2, **labels: Any) -> "Axes":
    if ax is None:
        try:
            import matplotlib.pyplot as plt
        except ImportError:
            raise ImportError("Plots need matplotlib: `pip install matplotlib`.") from None
        ax = plt.subplots(figsize=(7, height), layout="constrained")[1]
    ax.set(**labels)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _legend(ax: "Axes", *entries: Any) -> None:
    """Under the axis's name, where no line can cross it."""
    from matplotlib.transforms import ScaledTranslation

    below = ax.transAxes + ScaledTranslation(0, -0.5, ax.figure.dpi_scale_trans)
    ax.legend(
        *entries,
        frameon=False,
        fontsize="small",
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=below,
        borderaxespad=0,
    )


def _title(ax: "Axes", title: str) -> None:
    inches = ax.get_window_extent().width / ax.figure.dpi
    ax.set_title(
        _literal(textwrap.fill(title, int(11 * inches), max_lines=2, placeholder="...")),
        fontsize="medium",
    )


def _literal(text: object) -> str:
    """Dollar signs would otherwise start mathematics."""
    return str(text).replace("$", r"\$")


def evidence(
    trajectory: pd.DataFrame, alpha: float, stopping_time: int | None, title: str, ax: "Axes | None"
) -> "Axes":
    ax = _axes(ax, xlabel="Labels bought", ylabel="Evidence (e-value)", yscale="log")
    _title(ax, title)
    evalues = np.exp(np.clip(np.append(0, trajectory["log_evalue"]), -500, 500))
    ax.step(np.arange(len(evalues)), evalues, where="post", color=_BLUE, label="Evidence")
    ax.axhline(1 / alpha, color=_RED, linestyle="--", label=f"Threshold, 1/alpha = {1 / alpha:.4g}")
    if startup := int((trajectory["phase"] == "init").sum()):
        ax.axvspan(0, startup, color=_GREY, alpha=0.12, linewidth=0, label="Start-up")
    if stopping_time is not None:
        label = f"Rejected after {stopping_time} labels"
        ax.axvline(stopping_time, color=_GREY, linestyle=":", label=label)
    ax.locator_params(axis="x", integer=True)
    ax.yaxis.set_major_formatter("{x:g}")
    _legend(ax)
    return ax


def looks(table: pd.DataFrame, side: int, title: str, ax: "Axes | None") -> "Axes":
    """The first boundaries may run off the axis."""
    ax = _axes(ax, xlabel="Labels bought", ylabel="z")
    _title(ax, title)
    lines = [
        ax.plot(table["labels"], sign * table["boundary"], "_--", color=_RED)[0]
        for sign in ([side] if side else [1, -1])
    ]
    ax.axhline(0, color=_GREY, linewidth=1)
    lines += ax.plot(table["labels"], table["z"], "o-", color=_BLUE)
    reach = 1.1 * np.nanmax([4.5, *table["z"].abs()])
    ax.set(ylim=(-reach, reach), xlim=(0, None))
    _legend(ax, lines[-2:], ["Boundary", "z at each look"])
    return ax


def forest(effects: pd.DataFrame, alpha: float, margins: list[float], ax: "Axes | None") -> "Axes":
    """With its numbers on the right. An interval that runs off the axis ends in an arrow."""
    measure = str(effects.columns[2]).replace("_", " ")
    ratio, (value, low, high) = measure.endswith("ratio"), effects.iloc[:, 2:].to_numpy(float).T
    label = f"{measure.capitalize()} ({100 * (1 - alpha):.6g}% interval)"
    names = [_wrapped(term, per) for term, per in zip(effects["term"], effects["per"], strict=True)]
    height = 1.3 + 0.22 * len(names) * (1 + max(name.count("\n") + 1 for name in names))
    ax = _axes(ax, height, xlabel=label, ylim=(len(effects) - 0.4, -0.6))
    left, right = _span(np.array([*value, *low, *high, *margins]), measure)
    rows, ends = np.arange(len(effects)), (low.clip(left, right), high.clip(left, right))
    ax.hlines(rows, *ends, color=_BLUE, linewidth=2)
    ax.plot(value.clip(left, right), rows, "s", color=_BLUE)
    # The layout would take an empty, unclipped line to reach the corner of the figure.
    arrow: dict[str, Any] = {"color": _BLUE, "clip_on": False, "in_layout": False}
    ax.plot(ends[0][low <= left], rows[low <= left], "<", **arrow)
    ax.plot(ends[1][high >= right], rows[high >= right], ">", **arrow)
    if measure in _NO_EFFECT:
        ax.axvline(_NO_EFFECT[measure], color=_GREY, linewidth=1)
    lines = [ax.axvline(margin, color=_RED, linestyle="--") for margin in margins]
    if lines:
        ax.legend(lines[:1], ["Margin"], frameon=False, loc="lower right", bbox_to_anchor=(1, 1))
    ax.set_yticks(rows, list(map(_literal, names)))
    for row, (middle, lower, upper) in enumerate(zip(value, low, high, strict=True)):
        numbers = f"{shown(middle, measure)}\n({between(lower, upper, measure)})"
        where: dict[str, Any] = {
            "xycoords": ("axes fraction", "data"),
            "textcoords": "offset points",
        }
        ax.annotate(numbers, (1, row), (8, 0), va="center", fontsize="small", **where)
    if ratio:
        ax.set_xscale("log")
        _ratio_ticks(ax.xaxis, left, right)
    else:
        ax.locator_params(axis="x", nbins=3)
    ax.set_xlim(left, right)
    return ax


def _wrapped(term: str, per: str) -> str:
    return "\n".join(textwrap.wrap(term, 20) + textwrap.wrap(f"({per})" * bool(per), 20))


def _span(values: Floats, measure: str) -> tuple[float, float]:
    if measure.endswith("ratio"):
        values = np.append(values[(values > 1e-3) & (values < 1e3)], [0.8, 1.25])
        return values.min() / 1.3, values.max() * 1.3
    values = values[np.isfinite(values)]
    values = np.append(values, [0.0] * (measure in _NO_EFFECT or not len(values)))
    room = 0.1 * np.ptp(values) or 1
    return values.min() - room, values.max() + room


def _ratio_ticks(axis: Any, low: float, high: float) -> None:
    """Few enough for a narrow column."""
    steps = [1, 2, 5] if high < 30 * low else [1, 3] if high < 300 * low else [1]
    ticks = np.outer(10.0 ** np.arange(-4, 5), steps).ravel()
    ticks = np.union1d(ticks, [0.7, 1.5] if high < 4 * low else [])
    axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
    axis.set_ticks([], minor=True)


def narrowing(
    path: pd.DataFrame, measure: str, label: str, title: str, ax: "Axes | None"
) -> "Axes":
    """The first intervals can be so wide that they would flatten the rest, and run off the axis."""
    ax = _axes(ax, xlabel="Labels bought", ylabel=_literal(textwrap.fill(label, 38)))
    _title(ax, title)
    ax.vlines(path["labels"], path["low"], path["high"], color=_BLUE)
    ax.plot(path["labels"], path["estimate"], "o", color=_BLUE)
    if measure in _NO_EFFECT:
        ax.axhline(_NO_EFFECT[measure], color=_GREY, linewidth=1)
    low, high = _span(path.iloc[len(path) // 4 :, 1:].to_numpy().ravel(), measure)
    if measure.endswith("ratio"):
        ax.set_yscale("log")
        _ratio_ticks(ax.yaxis, low, high)
    ax.set(ylim=(low, high), xlim=(0, None))
    return ax


def widths(table: pd.DataFrame, label: str, ax: "Axes | None") -> "Axes":
    ax = _axes(ax, xlabel="Budget (labels)", ylabel=_literal(textwrap.fill(label, 38)))
    ax.plot(table["budget"], table["width"], "o-", color=_BLUE, label="astats")
    ax.plot(table["budget"], table["random"], "s--", color=_RED, label="A random sample")
    ax.legend(frameon=False)
    return ax


def cell_information(by_cell: pd.Series, mi: float, mi_max: float, ax: "Axes | None") -> "Axes":
    ax = _axes(ax, xlabel="Cell", ylabel="Information in a label (nats)")
    ax.bar([_literal(cell) for cell in by_cell.index], by_cell, color=_BLUE)
    ax.axhline(mi, color=_GREY, linestyle="--", label="A random label")
    ax.axhline(mi_max, color=_RED, linestyle=":", label="The best query")
    ax.legend(frameon=False)
    return ax


def label_worth(worth: pd.DataFrame, gained: float, ax: "Axes | None") -> "Axes":
    ax = _axes(ax, xlabel="Information in a label (nats)", ylim=(len(worth) - 0.5, -1))
    ax.hlines(range(len(worth)), worth["low"], worth["high"], color=_BLUE)
    ax.plot(worth["value"], range(len(worth)), "o", color=_BLUE)
    ax.set_yticks(range(len(worth)), worth["source"])
    ax.axvline(gained, color=_RED, linestyle="--", label="Mean log e-value per label")
    ax.legend(frameon=False, loc="upper right")
    return ax


def bound_curves(curves: pd.DataFrame, cases: pd.DataFrame, ax: "Axes | None") -> "Axes":
    ax = _axes(ax, xlabel="Budget (test labels)", ylabel="Power bound", ylim=(-0.02, 1.02))
    for i, (name, curve) in enumerate(curves.groupby("case", sort=False)):
        colour, valid = _COLOURS[i % len(_COLOURS)], curve[curve["informative"]]
        ax.plot(curve["budget"], curve["power"], ":", color=colour)
        ax.plot(valid["budget"], valid["power"], color=colour, label=name or "Lower bound")
    ax.plot([], [], ":", color=_GREY, label="Not a bound")
    ax.plot(cases["budget"], cases["power"], "o", color="black", markersize=4)
    ax.legend(frameon=False, loc="lower right")
    return ax


def power_curves(
    curves: pd.DataFrame,
    table: pd.DataFrame,
    measure: str,
    margin: bool,
    bound: pd.DataFrame | None,
    ax: "Axes | None",
) -> "Axes":
    ax = _axes(ax, 4.8, xlabel="Budget (labels)", ylabel=measure.capitalize(), ylim=(-0.02, 1.02))
    for colour, (method, rows) in zip(_COLOURS, curves.groupby("method", sort=False), strict=False):
        ax.fill_between(rows["budget"], rows["low"], rows["high"], color=colour, alpha=0.15, lw=0)
        ax.plot(rows["budget"], rows["rejected"], color=colour, label=method)
        asked = table[table["method"] == method]
        ax.plot(asked["budget"], asked["power"], "o", color=colour)
        if margin:
            label = f"{method}: within margin"
            ax.plot(rows["budget"], rows["within margin"], "-.", color=colour, label=label)
    ax.axhline(0.8, color=_GREY, linestyle=":", linewidth=1)
    if bound is not None:
        label = (
            "Lower bound for passive with a perfect learner\n(Theorem 5.10; drawn where it holds)"
        )
        ax.plot(bound["budget"], bound["power"], "--", color=_GREY, label=label)
    _legend(ax)
    return ax
