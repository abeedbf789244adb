"""A plot as data. matplotlib, R's base graphics and ggplot2 each draw it, and decide nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from astats._base.types import Floats

BLUE, RED, GREY, BLACK = "#0072B2", "#D55E00", "#666666", "#000000"
COLOURS = (BLUE, RED, "#009E73", "#CC79A7", "#E69F00", "#56B4E9")

Dashes = Literal["solid", "dashed", "dotted", "dotdash"]
Marker = Literal["circle", "square", "left", "right"]
# A band runs from y to y2. A segment or a bar runs from (x, y) to (x2, y2).
Kind = Literal["line", "points", "band", "segments", "bars", "hline", "vline"]


@dataclass(frozen=True)
class Marks:
    """Marks of one style. With a ``label``, they are in the legend."""

    x: Floats
    y: Floats
    x2: Floats
    y2: Floats
    colour: str
    dashes: Dashes
    marker: Marker
    label: str | None


@dataclass(frozen=True)
class Layer:
    kind: Kind
    parts: Sequence[Marks]


@dataclass(frozen=True)
class Axis:
    label: str
    limits: tuple[float, float]  # What lies beyond them is cut off.
    log: bool = False
    ticks: Floats | None = None  # by default, the back end's own
    tick_labels: Sequence[str] | None = None


@dataclass(frozen=True)
class Figure:
    x: Axis
    y: Axis
    layers: Sequence[Layer]
    title: str = ""
    right_labels: Sequence[str] | None = None  # at the ticks of y
    height: float = 4.4  # inches, where the back end makes its own canvas


def marks(
    x: Any = np.nan,
    y: Any = np.nan,
    *,
    x2: Any = None,
    y2: Any = None,
    colour: str = BLUE,
    dashes: Dashes = "solid",
    marker: Marker = "circle",
    label: str | None = None,
) -> Marks:
    """One number serves all the marks. A second corner is by default the first."""
    given = (x, y, x if x2 is None else x2, y if y2 is None else y2)
    x, y, x2, y2 = np.broadcast_arrays(*(np.atleast_1d(np.asarray(v, float)) for v in given))
    return Marks(x, y, x2, y2, colour, dashes, marker, label)


def layer(kind: Kind, x: Any = np.nan, y: Any = np.nan, **style: Any) -> Layer:
    """With marks of one style."""
    return Layer(kind, [marks(x, y, **style)])


def linear_axis(label: str, *values: Any) -> Axis:
    """With a little room around the finite values."""
    known = np.concatenate([np.ravel(np.asarray(part, float)) for part in values])
    known = known[np.isfinite(known)]
    if not len(known):
        return Axis(label, (0, 1))
    room = 0.04 * float(np.ptp(known)) or 0.5
    return Axis(label, (float(known.min()) - room, float(known.max()) + room))


def log_axis(label: str, low: float, high: float) -> Axis:
    """With plain ticks, few enough for a narrow column."""
    decades = np.log10(high) - np.log10(low)
    powers = np.arange(np.floor(np.log10(low)), np.log10(high) + 1, np.ceil(decades / 6))
    steps: Sequence[float] = [1]
    if decades < 0.6:
        steps = [1, 1.5, 2, 3, 5, 7]
    elif decades < 1.5:
        steps = [1, 2, 5]
    elif decades < 2.5:
        steps = [1, 3]
    ticks = np.outer(10.0**powers, steps).ravel()
    ticks = ticks[(ticks >= low) & (ticks <= high)]
    return Axis(label, (low, high), True, ticks, [f"{tick:,g}" for tick in ticks])


def as_steps(x: Any, y: Any) -> tuple[Floats, Floats]:
    """The corners of a line that keeps each y until the next x."""
    return np.repeat(np.asarray(x, float), 2)[1:], np.repeat(np.asarray(y, float), 2)[:-1]


def colour_of(place: int) -> str:
    return COLOURS[place % len(COLOURS)]
