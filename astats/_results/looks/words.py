"""What the tests with `spending` say alike: their table of looks, and its plot."""

import math
from functools import cached_property
from typing import Any

import pandas as pd

from astats._base.names import code
from astats._core.boundaries import SPENDING_NAMES
from astats._core.ledgers import Stop
from astats._display import result_plots
from astats._display.figure import Figure
from astats._display.report import Section
from astats._engine.designs.spending import LooksLedger, SpendingOptions
from astats._results.testing.words import TestWords
from astats._results.words import REPORT_IT

_FORMATS = {
    "labels": ",",
    "z": ".2f",
    "boundary": ".2f",
    "alpha_spent": ".2g",
    "stage_pvalue": ".2g",
    "conditional_power": ".2f",
}


class LooksWords(TestWords):
    statistic_name, guarantee = "z", "it allows for the looks: report this one"
    options: SpendingOptions

    ledger: LooksLedger[Any]

    @property
    def statistic(self) -> float:
        known = [look.z for look in self.ledger.looks if not math.isnan(look.z)]
        return float([math.nan, *known][-1])

    @property
    def conditional_power(self) -> float:
        if self.record.stop in (Stop.BUDGET, Stop.POOL) and self.ledger.closed:
            return float(self.rejected)
        return self.ledger.conditional_power()

    @cached_property
    def all_looks(self) -> list[Any]:
        """So far, and to come."""
        return [*self.ledger.looks, *self.ledger.to_come(self.options.budget)]

    @property
    def side(self) -> int:
        """Of z, on which the test rejects; 0 for both."""
        return self.options.side

    @property
    def spending_name(self) -> str:
        return SPENDING_NAMES[self.options.spending]

    def looks(self) -> pd.DataFrame:
        return self._table.copy()

    @cached_property
    def _table(self) -> pd.DataFrame:
        ledger, looks = self.ledger, self.all_looks
        columns = {
            "labels": [look.labels for look in looks],
            "z": [look.z for look in looks],
            "boundary": [look.step.boundary for look in looks],
            "alpha_spent": [ledger.sides * ledger.spending.spent(look.step.t) for look in looks],
        }
        table = pd.DataFrame(columns | self.more_columns(), dtype=float).astype({"labels": int})
        powers = [ledger.conditional_power(k) for k in range(len(ledger.looks))]
        table["conditional_power"] = pd.Series(powers, dtype=float)
        return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="look"))

    def more_columns(self) -> dict[str, list[float]]:
        return {}

    def futility_notes(self) -> list[str]:
        if self.record.stop is not Stop.FUTILE:
            return []
        return [
            "The test stopped for futility: even under the effect for which the design has 80% "
            f"power, the chance of rejecting by the end is {self.conditional_power:.2g}. That is "
            "no evidence of no effect. To show that an effect is small, test one column with a "
            "`margin`. The stop does not bind: to go on, pass this result as `resume` without "
            f"`futility`, or in a study call {code('study.extend()')}."
        ]

    def stopping_method(self) -> str:
        others = []
        if self.options.futility:
            others.append(
                "(without binding, and from half the budget on) once the conditional power under "
                f"the design's alternative fell below {self.options.futility:g}"
            )
        return self.says.stopping_method("at the first look that crossed its boundary", *others)

    def looks_sections(self) -> list[Section]:
        table = self.looks()
        rows = [
            [str(look), *map(_cell, table.columns, values)] for look, *values in table.itertuples()
        ]
        header = [
            "look",
            *(name.replace("_pvalue", " p").replace("_", " ") for name in table.columns),
        ]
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
