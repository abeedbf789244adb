"""What gives a result its summary."""

from typing import Any

from astats._display.report import Report


class Printable:
    def _report(self) -> Report:
        raise NotImplementedError

    def _plotted(self) -> dict[str, Any]:
        """What another language needs to draw it."""
        return {}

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


def parts_of(value: Printable) -> dict[str, Any]:
    return {"report": value._report(), **value._plotted()}
