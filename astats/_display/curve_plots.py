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
from astats._display.report import level
from astats._display.result_plots import effect_axis, no_effect

_MOST_POINTS = 1000  # of a line


def survival(curves: Mapping[str, pd.DataFrame], time: str) -> Figure:
    bands, lines = [], []
    for k, (name, steps) in enumerate(curves.items()):
        (x, y), (_, low), (_, high) = (
            as_steps(steps["time"], steps[column]) for column in ("survival", "low", "high")
        )
        label = name if len(curves) > 1 else None
        bands.append(marks(x, low, y2=high, colour=colour_of(k)))
        lines.append(marks(x, y, colour=colour_of(k), label=label))
    x_axis = linear_axis(time, 0, *(steps["time"] for steps in curves.values()))
    return Figure(x_axis, Axis("Survival", (0, 1.02)), [Layer("band", bands), Layer("line", lines)])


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
