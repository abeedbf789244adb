"""The plots of a paper: survival, ROC curves, a spline's curve, and hazard ratios over time."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from astats._base.types import Floats
from astats._display.figure import (
    GREY,
    Axis,
    Figure,
    Layer,
    as_steps,
    colour_of,
    layer,
    linear_axis,
    marks,
)
from astats._display.report import figure, level
from astats._display.result_plots import effect_axis, no_effect

_MOST_POINTS = 1000  # of a line
_MOST_LETTERS = 45  # that fit along an axis
_SHARES = (0.001, 0.02, 0.05, 0.15, 0.5, 0.8)
_SHADES = ("#E3EEF7", "#BBD6EB", "#88BBDD", "#5599CC", "#2277B5", "#004C80")


def over_time(curves: Mapping[str, pd.DataFrame], time: str, what: str) -> Figure:
    """``what`` is the column to draw: "survival" or "incidence"."""
    bands, lines = [], []
    for k, (name, steps) in enumerate(curves.items()):
        (x, y), (_, low), (_, high) = (
            as_steps(steps["time"], steps[column]) for column in (what, "low", "high")
        )
        label = name if len(curves) > 1 else None
        bands.append(marks(x, low, y2=high, colour=colour_of(k)))
        lines.append(marks(x, y, colour=colour_of(k), label=label))
    x_axis = linear_axis(time, 0, *(steps["time"] for steps in curves.values()))
    y_axis = Axis("Survival", (0, 1.02))
    if what == "incidence":
        y_axis = linear_axis(
            "Cumulative incidence", 0, *(steps["high"] for steps in curves.values())
        )
    return Figure(x_axis, y_axis, [Layer("band", bands), Layer("line", lines)])


def adjusted(
    curves: Mapping[str, Floats], times: Floats, table: pd.DataFrame, time: str, title: str
) -> Figure:
    """``table`` has the intervals at a few times, for each curve in turn."""
    lines, intervals, room = [], [], 0.006 * float(np.ptp(times))
    for k, ((name, risks), (_, own)) in enumerate(
        zip(curves.items(), table.groupby("value", sort=False), strict=True)
    ):
        lines.append(marks(*as_steps(times, risks), colour=colour_of(k), label=name))
        x = own["time"] + room * (k - (len(curves) - 1) / 2)
        intervals.append(marks(x, own["low"], y2=own["high"], colour=colour_of(k)))
    y_axis = linear_axis("Standardised risk", 0, table["high"], *curves.values())
    return Figure(
        linear_axis(time, times),
        y_axis,
        [Layer("line", lines), Layer("segments", intervals)],
        title,
    )


def by_value(table: pd.DataFrame, variable: str, label: str) -> Figure:
    x, names = np.arange(float(len(table))), list(map(figure, table["value"]))
    layers = [
        layer("segments", x, table["low"], y2=table["high"]),
        layer("points", x, table["estimate"]),
    ]
    x_axis = Axis(variable, (-0.5, len(x) - 0.5), ticks=x, tick_labels=names)
    return Figure(x_axis, linear_axis(label, table["low"], table["high"]), layers)


def confusion(counts: pd.DataFrame, truth: str, score: str) -> Figure:
    """Each true class is a line of the grid, shaded by the shares that are called each class."""
    shares, size = counts.div(counts.sum(axis=1), axis=0).fillna(0).to_numpy(), len(counts)
    shades, cells = np.digitize(shares, _SHARES), []
    for shade, (least, colour) in enumerate(zip(_SHARES, _SHADES, strict=True), start=1):
        y, x = np.nonzero(shades[::-1] == shade)
        if len(x):
            cells.append(
                marks(
                    x - 0.5,
                    y - 0.5,
                    x2=x + 0.5,
                    y2=y + 0.5,
                    colour=colour,
                    label=f"{least:.1%} or more".replace(".0%", "%"),
                )
            )
    ticks, names = np.arange(float(size)), list(map(str, counts.index))
    below = names
    if size * max(map(len, names)) > _MOST_LETTERS:
        below = [str(k + 1) for k in range(size)]
        names = [f"{name} ({number})" for name, number in zip(names, below, strict=True)]
    x_axis = Axis(  # R draws its legend in the room on the right.
        f"Called class ({score})", (-0.5, 1.35 * size - 0.5), ticks=ticks, tick_labels=below
    )
    y_axis = Axis(f"True class ({truth})", (-0.5, size - 0.5), ticks=ticks, tick_labels=names[::-1])
    return Figure(
        x_axis,
        y_axis,
        [Layer("bars", cells)],
        "Confusion matrix: shares of each true class",
        height=5.5,
    )


def roc(curves: Mapping[str, tuple[Floats, Floats]], event: str) -> Figure:
    lines = [marks([0, 1], [0, 1], colour=GREY, dashes="dotted")]
    for k, (name, (x, y)) in enumerate(curves.items()):
        shown = np.linspace(0, len(x) - 1, min(len(x), _MOST_POINTS)).round().astype(np.intp)
        lines.append(marks(x[shown], y[shown], colour=colour_of(k), label=name))
    axes = Axis("1 - specificity", (-0.02, 1.02)), Axis("Sensitivity", (-0.02, 1.02))
    return Figure(*axes, [Layer("line", lines)], f"ROC curve for {event}", height=5.5)


def effect_curve(
    x: Floats, table: pd.DataFrame, variable: str, reference: float, measure: str, alpha: float
) -> Figure:
    label = f"{measure.capitalize()} ({level(alpha)} interval)"
    y = effect_axis(label, table.to_numpy(float).ravel(), measure)
    low, high = (table[end].clip(*y.limits) for end in ("low", "high"))
    layers = [
        layer("band", x, low, y2=high),
        Layer("hline", [marks(y=none, colour=GREY) for none in no_effect(measure)]),
        layer("line", x, table["estimate"]),
        layer("points", reference, no_effect(measure)),
    ]
    title = f"Against {variable} = {reference:.3g}"
    return Figure(linear_axis(variable, x, reference), y, layers, title)


def by_period(
    lines: Mapping[str, tuple[Floats, float]], edges: Floats, alpha: float, term: str
) -> Figure:
    """Each line has a ratio and its ends for each period, and the ratio of the whole follow-up."""
    label = f"Hazard ratio ({level(alpha)} interval)"
    y = effect_axis(label, np.ravel([ratios for ratios, _ in lines.values()]), "hazard ratio")
    intervals, points, overall = [], [], []
    for k, (name, (ratios, whole)) in enumerate(lines.items()):
        x, colour = edges[:-1] + np.diff(edges) * (k + 1) / (len(lines) + 1), colour_of(k)
        middle, low, high = ratios.clip(*y.limits).T
        intervals.append(marks(x, low, y2=high, colour=colour))
        points.append(marks(x, middle, colour=colour))
        label = f"{name[:1].upper()}{name[1:]}: the model's ratio"
        overall.append(marks(edges[[0, -1]], whole, colour=colour, dashes="dashed", label=label))
    layers = [
        layer("hline", y=1, colour=GREY),
        Layer("vline", [marks(edge, colour=GREY, dashes="dotted") for edge in edges[1:-1]]),
        Layer("line", overall),
        Layer("segments", intervals),
        Layer("points", points),
    ]
    return Figure(linear_axis("Time", edges), y, layers, f"{term}, in periods with equal events")
