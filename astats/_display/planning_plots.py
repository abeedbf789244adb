"""The plots of information, bounds and plans."""

import numpy as np
import pandas as pd

from astats._display.figure import (
    BLACK,
    GREY,
    RED,
    Axis,
    Dashes,
    Figure,
    Layer,
    colour_of,
    layer,
    linear_axis,
    marks,
)

_NATS, _BUDGET, _SHARES = "Information in a label (nats)", "Budget (labels)", (-0.02, 1.02)


def widths(table: pd.DataFrame, label: str, other: str = "a random sample") -> Figure:
    y = linear_axis(label, table["width"], table["random"])
    layers = _beside_random(table["budget"], table["width"], table["random"], other)
    return Figure(linear_axis(_BUDGET, table["budget"]), y, layers)


def estimate_power(table: pd.DataFrame, effect: str) -> Figure:
    layers = _beside_random(
        table["budget"], table["power"], table["random_power"], "a random sample"
    )
    layers.append(layer("hline", y=0.8, colour=GREY, dashes="dotted"))
    x, y = linear_axis(_BUDGET, table["budget"]), Axis("Power", _SHARES)
    return Figure(x, y, layers, title=f"To detect {effect}")


def _beside_random(
    budgets: pd.Series, ours: pd.Series, random: pd.Series, other: str
) -> list[Layer]:
    lines = [
        marks(budgets, ours, label="astats"),
        marks(budgets, random, colour=RED, dashes="dashed", label=other.capitalize()),
    ]
    points = [marks(budgets, ours), marks(budgets, random, colour=RED, marker="square")]
    return [Layer("line", lines), Layer("points", points)]


def cell_information(by_cell: pd.DataFrame, mi: float, mi_max: float) -> Figure:
    places = np.arange(len(by_cell), dtype=float)
    layers = [
        layer("bars", places - 0.4, 0, x2=places + 0.4, y2=by_cell["mi"]),
        layer("hline", y=mi, colour=GREY, dashes="dashed", label="A random label"),
        layer("hline", y=mi_max, colour=RED, dashes="dotted", label="The best query"),
    ]
    names = list(map(str, by_cell["cell"]))
    x = Axis("Cell", (-0.6, len(places) - 0.4), ticks=places, tick_labels=names)
    return Figure(x, linear_axis(_NATS, 0, mi_max, by_cell["mi"]), layers)


def label_worth(worth: pd.DataFrame, gained: float) -> Figure:
    rows, label = np.arange(len(worth), 0.0, -1), "Mean log e-value per label"
    layers = [
        layer("segments", worth["low"], rows, x2=worth["high"]),
        layer("points", worth["value"], rows),
    ]
    if np.isfinite(gained):
        layers.append(layer("vline", gained, colour=RED, dashes="dashed", label=label))
    y = Axis("", (0.5, len(rows) + 0.5), ticks=rows, tick_labels=list(worth["source"]))
    return Figure(linear_axis(_NATS, 0, gained, worth[["value", "low", "high"]]), y, layers)


def bound_curves(curves: pd.DataFrame, cases: pd.DataFrame) -> Figure:
    dotted, solid = [], []
    for i, (name, curve) in enumerate(curves.groupby("case", sort=False)):
        colour, valid = colour_of(i), curve[curve["informative"]]
        label = str(name) or "Lower bound"
        dotted.append(marks(curve["budget"], curve["power"], colour=colour, dashes="dotted"))
        solid.append(marks(valid["budget"], valid["power"], colour=colour, label=label))
    solid.append(marks(colour=GREY, dashes="dotted", label="Not a bound"))
    points = layer("points", cases["budget"], cases["power"], colour=BLACK)
    x, y = linear_axis("Budget (test labels)", 0, curves["budget"]), Axis("Power bound", _SHARES)
    return Figure(x, y, [Layer("line", dotted), Layer("line", solid), points], height=4.8)


def power_curves(
    curves: pd.DataFrame,
    table: pd.DataFrame,
    measure: str,
    margin: bool,
    bound: pd.DataFrame | None,
) -> Figure:
    bands, points, lines = [], [], []
    for i, (method, rows) in enumerate(curves.groupby("method", sort=False)):
        colour, budgets, asked = colour_of(i), rows["budget"], table[table["method"] == method]
        bands.append(marks(budgets, rows["low"], y2=rows["high"], colour=colour))
        points.append(marks(asked["budget"], asked["power"], colour=colour))
        lines.append(marks(budgets, rows["rejected"], colour=colour, label=str(method)))
        if margin:
            within, label = rows["within margin"], f"{method}: within margin"
            lines.append(marks(budgets, within, colour=colour, dashes="dotdash", label=label))
    if bound is not None and "case" in bound:
        styles: list[Dashes] = ["dashed", "dotted", "dotdash"]
        for (name, rows), dashes in zip(bound.groupby("case", sort=False), styles, strict=False):
            label = f"Bound, {name}"
            lines.append(
                marks(rows["budget"], rows["power"], colour=GREY, dashes=dashes, label=label)
            )
    elif bound is not None:
        label = "Bound for a random sample (Theorem 5.10), where it holds"
        lines.append(
            marks(bound["budget"], bound["power"], colour=GREY, dashes="dashed", label=label)
        )
    layers = [Layer("band", bands), Layer("points", points), Layer("line", lines)]
    layers.append(layer("hline", y=0.8, colour=GREY, dashes="dotted"))
    x = linear_axis(_BUDGET, 0, table["budget"])
    return Figure(x, Axis(measure.capitalize(), _SHARES), layers, height=5)
