"""The plots of tests and estimates."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd

from astats._base.types import Floats
from astats._display.figure import (
    GREY,
    RED,
    Axis,
    Figure,
    Layer,
    as_steps,
    layer,
    linear_axis,
    log_axis,
    marks,
)
from astats._display.report import between, level, shown
from astats._twophase.scales import is_ratio

_LABELS = "Labels bought"


def evidence(
    trajectory: pd.DataFrame, alpha: float, stopping_time: int | None, title: str
) -> Figure:
    evalues = np.exp(np.clip(np.append(0, trajectory["log_evalue"]), -500, 500))
    low, high = evalues.min() / 1.3, max(evalues.max(), 1 / alpha) * 1.3
    threshold = f"Threshold, 1/alpha = {1 / alpha:.4g}"
    layers = [
        layer("line", *as_steps(np.arange(len(evalues)), evalues), label="Evidence"),
        layer("hline", y=1 / alpha, colour=RED, dashes="dashed", label=threshold),
    ]
    if startup := int((trajectory["phase"] == "init").sum()):
        layers.append(layer("band", [0, startup], low, y2=high, colour=GREY, label="Start-up"))
    if stopping_time is not None:
        label = f"Rejected after {stopping_time} labels"
        layers.append(layer("vline", stopping_time, colour=GREY, dashes="dotted", label=label))
    x = linear_axis(_LABELS, 0, max(len(trajectory), 5))
    return Figure(x, log_axis("Evidence (e-value)", low, high), layers, title)


def looks(table: pd.DataFrame, side: int, title: str) -> Figure:
    """The first boundaries may run off the axis."""
    labels, boundary = table["labels"], table["boundary"]
    first = side or 1
    lines = [marks(labels, first * boundary, colour=RED, dashes="dashed", label="Boundary")]
    if not side:
        lines.append(marks(labels, -boundary, colour=RED, dashes="dashed"))
    reach = 1.1 * np.nanmax([4.5, *table["z"].abs()])
    layers = [
        Layer("line", [*lines, marks(labels, table["z"], label="z at each look")]),
        Layer("points", [marks(line.x, line.y, colour=RED, marker="square") for line in lines]),
        layer("points", labels, table["z"]),
        layer("hline", y=0, colour=GREY),
    ]
    return Figure(linear_axis(_LABELS, 0, labels), Axis("z", (-reach, reach)), layers, title)


def forest(effects: pd.DataFrame, alpha: float | None, margins: Sequence[float]) -> Figure:
    """With its numbers on the right. An interval that runs off the axis ends in an arrow."""
    measure = str(effects.columns[2]).replace("_", " ")
    value, low, high = effects.iloc[:, 2:5].to_numpy(float).T
    label = measure.capitalize()
    if alpha is not None:
        label += f" ({level(alpha)} interval)"
    x = effect_axis(label, np.array([*value, *low, *high, *margins]), measure)
    left, right = x.limits
    rows, inside = np.arange(len(effects), 0.0, -1), _inside(x)
    lines = [marks(margin, colour=RED, dashes="dashed") for margin in margins[1:]]
    lines += [marks(margin, colour=RED, dashes="dashed", label="Margin") for margin in margins[:1]]
    layers = [
        Layer("vline", [marks(none, colour=GREY) for none in no_effect(measure)]),
        Layer("vline", lines),
        layer("segments", low.clip(*inside), rows, x2=high.clip(*inside)),
        layer("points", value.clip(*inside), rows, marker="square"),
        layer("points", inside[0], rows[low <= left], marker="left"),
        layer("points", inside[1], rows[high >= right], marker="right"),
    ]
    names = list(map(_wrapped, effects["term"], effects["per"]))
    numbers = [
        f"{shown(middle, measure)}\n({between(lower, upper, measure)})"
        for middle, lower, upper in zip(value, low, high, strict=True)
    ]
    height = 1.3 + 0.22 * len(names) * (1 + max(name.count("\n") + 1 for name in names))
    y = Axis("", (0.5, len(rows) + 0.5), ticks=rows, tick_labels=names)
    return Figure(x, y, layers, right_labels=numbers, height=height)


def narrowing(path: pd.DataFrame, measure: str, label: str, title: str) -> Figure:
    """The first intervals can be so wide that they would flatten the rest, and run off the axis."""
    y = effect_axis(label, path.iloc[len(path) // 4 :, 1:].to_numpy(float).ravel(), measure)
    low, high = (path[end].clip(*y.limits) for end in ("low", "high"))
    layers = [
        layer("segments", path["labels"], low, y2=high),
        layer("points", path["labels"], path["estimate"]),
        Layer("hline", [marks(y=none, colour=GREY) for none in no_effect(measure)]),
    ]
    return Figure(linear_axis(_LABELS, 0, path["labels"]), y, layers, title)


def no_effect(measure: str) -> list[float]:
    """Its value, if this measure has one."""
    if is_ratio(measure):
        return [1.0]
    if measure.endswith("difference"):
        return [0.0]
    return []


def effect_axis(label: str, values: Floats, measure: str) -> Axis:
    if not is_ratio(measure):
        return linear_axis(label, values, no_effect(measure))
    values = np.append(values[(values > 1e-3) & (values < 1e3)], [0.8, 1.25])
    return log_axis(label, values.min() / 1.3, values.max() * 1.3)


def _inside(axis: Axis) -> tuple[float, float]:
    """Just within the limits, so that an arrow there is drawn whole."""
    low, high = axis.limits
    if axis.log:
        return low * (high / low) ** 0.015, high / (high / low) ** 0.015
    return low + 0.015 * (high - low), high - 0.015 * (high - low)


def _wrapped(term: str, per: str) -> str:
    lines = textwrap.wrap(term, 20)
    if per:
        lines += textwrap.wrap(f"({per})", 20)
    return "\n".join(lines)
