"""A figure, drawn by matplotlib."""

import textwrap
from typing import TYPE_CHECKING, Any

from astats._display.figure import Axis, Figure, Kind, Marks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES: dict[str, Any] = {"solid": "-", "dashed": "--", "dotted": ":", "dotdash": "-."}
_MARKERS = {"circle": "o", "square": "s", "left": "<", "right": ">"}


def draw(figure: Figure, ax: "Axes | None") -> "Axes":
    if ax is None:
        try:
            import matplotlib.pyplot as plt
        except ImportError:
            raise ImportError("Plots need matplotlib: `pip install matplotlib`.") from None
        ax = plt.subplots(figsize=(7, figure.height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    for layer in figure.layers:
        for part in layer.parts:
            _draw_marks(ax, layer.kind, part)
    _set_axis(ax, "x", figure.x)
    _set_axis(ax, "y", figure.y)
    width = int(11 * ax.get_window_extent().width / ax.figure.dpi)
    title = textwrap.fill(figure.title, max(width, 10), max_lines=2, placeholder="...")
    ax.set_title(_literal(title), fontsize="medium")
    if figure.right_labels is not None and figure.y.ticks is not None:
        where: dict[str, Any] = {
            "xycoords": ("axes fraction", "data"),
            "textcoords": "offset points",
        }
        for words, y in zip(figure.right_labels, figure.y.ticks, strict=True):
            ax.annotate(_literal(words), (1, y), (8, 0), va="center", fontsize="small", **where)
    if ax.get_legend_handles_labels()[0]:
        _legend(ax)
    return ax


def _draw_marks(ax: "Axes", kind: Kind, part: Marks) -> None:
    style: dict[str, Any] = {"color": part.colour, "label": _literal(part.label or "")}
    line = style | {"linestyle": _DASHES[part.dashes]}
    if kind == "line":
        ax.plot(part.x, part.y, **line)
    elif kind == "points":
        ax.plot(part.x, part.y, _MARKERS[part.marker], markersize=5, **style)
    elif kind == "band":
        ax.fill_between(part.x, part.y, part.y2, alpha=0.15, linewidth=0, **style)
    elif kind == "bars":
        ax.bar(part.x, part.y2 - part.y, part.x2 - part.x, part.y, align="edge", **style)
    elif kind == "segments":
        from matplotlib.collections import LineCollection

        ends = zip(
            zip(part.x, part.y, strict=True), zip(part.x2, part.y2, strict=True), strict=True
        )
        ax.add_collection(LineCollection(list(ends), linewidth=2, **line))
    elif kind == "hline":
        ax.axhline(part.y.item(), linewidth=1, **line)
    else:
        ax.axvline(part.x.item(), linewidth=1, **line)


def _set_axis(ax: "Axes", name: str, axis: Axis) -> None:
    if axis.log:
        ax.set(**{f"{name}scale": "log"})
    own = getattr(ax, f"{name}axis")
    if axis.ticks is not None and axis.tick_labels is not None:
        own.set_ticks(axis.ticks, list(map(_literal, axis.tick_labels)))
        own.set_ticks([], minor=True)
    else:
        ax.locator_params(axis=name, nbins="auto", steps=[1, 2, 5, 10])  # type: ignore[arg-type]
    ax.set(**{f"{name}label": _literal(textwrap.fill(axis.label, 44)), f"{name}lim": axis.limits})


def _legend(ax: "Axes") -> None:
    """Under the axis's name, where no line can cross it."""
    from matplotlib.transforms import ScaledTranslation

    below = ax.transAxes + ScaledTranslation(0, -0.5, ax.figure.dpi_scale_trans)
    ax.legend(
        frameon=False,
        fontsize="small",
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=below,
        borderaxespad=0,
    )


def _literal(text: str) -> str:
    """Dollar signs would otherwise start mathematics."""
    return text.replace("$", r"\$")
