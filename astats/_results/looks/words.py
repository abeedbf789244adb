"""What the tests with `spending` say alike: their table of looks, and its plot."""

import math
from abc import abstractmethod

import pandas as pd

from astats._core.boundaries import SPENDING_NAMES
from astats._core.ledgers import Stop
from astats._display import result_plots
from astats._display.figure import Figure
from astats._display.report import Section
from astats._engine.designs.spending import SpendingOptions
from astats._results.testing.words import TestWords
from astats._results.words import REPORT_IT

_FORMATS = {
    "labels": ",",
    "z": ".2f",
    "boundary": ".2f",
    "alpha_spent": ".2g",
}


class LooksWords(TestWords):
    statistic_name, guarantee = "z", "it allows for the looks: report this one"
    options: SpendingOptions

    @abstractmethod
    def looks_columns(self) -> dict[str, list[float]]:
        """For the looks so far, and those to come."""

    @property
    def side(self) -> int:
        """Of z, on which the test rejects; 0 for both."""
        return self.options.side

    @property
    def spending_name(self) -> str:
        return SPENDING_NAMES[self.options.spending]

    def looks(self) -> pd.DataFrame:
        table = pd.DataFrame(self.looks_columns(), dtype=float).astype({"labels": int})
        return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="look"))

    def looks_sections(self) -> list[Section]:
        table = self.looks()
        rows = [
            [str(look), *map(_cell, table.columns, values)] for look, *values in table.itertuples()
        ]
        header = ["look", *(name.replace("_", " ") for name in table.columns)]
        return [Section("Looks", header, rows, [True] * len(header))]

    def figure(self) -> Figure:
        return result_plots.looks(self.looks(), self.side, self.codebook.formula)

    def standing(self) -> list[str]:
        return super().standing() + self.looks_lines()

    def next_step(self) -> tuple[str, str]:
        if self.record.stop in (Stop.BUDGET, Stop.POOL):
            return "The last look is done. {} reports it.", REPORT_IT
        return super().next_step()

    def correction_note(self) -> str:
        note = super().correction_note()
        return f"{note} The corrections moved z, and left the boundaries as they were."

    def looks_lines(self) -> list[str]:
        """The table as plain text, for a printed study."""
        (section,) = self.looks_sections()
        rows = [section.header or [], *section.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return ["  ".join(map(str.rjust, row, widths)).rstrip() for row in rows]


def _cell(column: str, value: float) -> str:
    if math.isnan(value):
        return ""
    return format(value, _FORMATS[column])
