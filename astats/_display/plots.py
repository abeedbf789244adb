"""The matplotlib plots."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLUE, _RED, _GREY = "#0072B2", "#D55E00", "#666666"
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


def _literal(text: object) -> str:
    """Dollar signs would otherwise start mathematics."""
    return str(text).replace("$", r"\$")


def evidence(
    trajectory: pd.DataFrame, alpha: float, stopping_time: int | None, title: str, ax: "Axes | None"
) -> "Axes":
    ax = _axes(ax, xlabel="Labels bought", ylabel="Evidence (e-value)", yscale="log")
    ax.set_title(_literal(title if len(title) <= 70 else title[:67] + "..."))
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
    ax.legend(frameon=False)
    return ax


def forest(effects: pd.DataFrame, alpha: float, margins: list[float], ax: "Axes | None") -> "Axes":
    """An interval that runs off the axis ends in an arrow."""
    label = f"Odds ratio, with its {100 * (1 - alpha):.6g}% interval"
    ax = _axes(
        ax, 1.8 + 0.5 * len(effects), xlabel=label, xscale="log", ylim=(len(effects) - 0.4, -1)
    )
    values = np.append(effects[["odds_ratio", "low", "high"]], [0.8, 1.25, *margins])
    values = values[(values > 1e-3) & (values < 1e3)]
    left, right = values.min() / 1.3, values.max() * 1.3
    rows = np.arange(len(effects))
    low, high = effects["low"].clip(left, right), effects["high"].clip(left, right)
    ax.hlines(rows, low, high, color=_BLUE, linewidth=2)
    ax.plot(effects["odds_ratio"].clip(left, right), rows, "s", color=_BLUE)
    # The layout would take an empty, unclipped line to reach the corner of the figure.
    arrow: dict[str, Any] = {"color": _BLUE, "clip_on": False, "in_layout": False}
    ax.plot(low[low == left], rows[low == left], "<", **arrow)
    ax.plot(high[high == right], rows[high == right], ">", **arrow)
    ax.axvline(1, color=_GREY, linewidth=1)
    lines = [ax.axvline(margin, color=_RED, linestyle="--") for margin in margins]
    if lines:
        ax.legend(lines[:1], ["Margin"], frameon=False, loc="lower right", bbox_to_anchor=(1, 1))
    names = zip(effects["term"], effects["per"], strict=True)
    ax.set_yticks(rows, [_literal(f"{term}\n({per})") for term, per in names])
    ticks = np.outer(10.0 ** np.arange(-3, 4), [1, 2, 5] if right < 300 * left else [1]).ravel()
    ticks = np.union1d(ticks, [0.67, 0.8, 1.25, 1.5, 3] if right < 12 * left else [])
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_xticks([], minor=True)
    ax.set_xlim(left, right)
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
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(0, -0.14))
    return ax
