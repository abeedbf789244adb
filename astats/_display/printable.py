"""What gives a result its summary and its plot."""

from typing import Any

from astats._display.figure import Figure
from astats._display.report import Report


class Printable:
    def _report(self) -> Report:
        raise NotImplementedError

    def _figure(self) -> Figure | None:
        return None

    def summary(self) -> Any:
        """A statsmodels ``Summary``, which renders as text, HTML and LaTeX.

        Returns
        -------
        statsmodels.iolib.summary.Summary

        Examples
        --------
        >>> latex = result.summary().as_latex()
        """
        from astats._display.summary import ReportSummary

        return ReportSummary(self._report())

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return str(self.summary().as_html())


def parts_of(value: Printable) -> dict[str, Any]:
    """What another language needs to print and to draw it."""
    return {"report": value._report(), "figure": value._figure()}
