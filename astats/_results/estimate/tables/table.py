"""A table that prints, plots and says how it was made."""

from typing import TYPE_CHECKING

import pandas as pd

from astats._display.drawing import draw
from astats._display.figure import Figure
from astats._display.printable import Printable
from astats._display.report import Report
from astats._results.methods_text import with_references

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Table(Printable):
    """Its figures are in ``table``, a DataFrame. ``summary()`` gives text, HTML and LaTeX."""

    def __init__(
        self,
        table: pd.DataFrame,
        report: Report,
        sentences: list[str],
        figure: Figure | None = None,
    ) -> None:
        self.table, self._printed, self._sentences, self._drawn = table, report, sentences, figure

    def _report(self) -> Report:
        return self._printed

    def _figure(self) -> Figure | None:
        return self._drawn

    def methods_text(self) -> str:
        """The sentences for a methods section, with their references."""
        return with_references(" ".join(self._sentences))


class PlottedTable(Table):
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw it, on new axes or on ``ax``."""
        assert self._drawn is not None
        return draw(self._drawn, ax)
