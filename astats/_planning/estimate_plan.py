"""The plan of an estimate, as users hold it."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError, warn
from astats._base.types import Floats
from astats._base.wording import show
from astats._display import planning_plots
from astats._display.drawing import draw
from astats._display.figure import Figure
from astats._display.phrases import what_per
from astats._display.printable import Printable
from astats._display.report import Report, facts, figure, level, table_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class EstimatePlan(Printable):
    """The result of :func:`astats.plan_estimate`.

    Attributes
    ----------
    table : DataFrame
        By ``budget``: the median ``width`` of the focus's interval, as ``width`` means it in
        :func:`astats.ast_estimate`; that of a ``random`` sample with the usual interval; and the
        share of runs with ``no_estimate``, whose width counts as infinite.
    measure : str
        What the interval is of, such as "odds ratio".
    alpha, seed
        As used.
    """

    table: pd.DataFrame
    measure: str
    alpha: float
    seed: int
    _about: dict[str, str]
    _focus: str
    _rows: int
    _per: str = "?"  # Pickles name this class, and the oldest lack what follows.

    def budget_for(self, width: float) -> int | None:
        """The budget at which the median interval is this narrow.

        Returns
        -------
        int or None
            It may lie between the budgets simulated. If even the largest fell short, a warning
            says so and the answer is None.
        """
        return budget_for_width(self.table, self.measure, width)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The width against the budget, beside a random sample's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw(self._figure(), ax)

    def _figure(self) -> Figure:
        return planning_plots.widths(self.table, self._label())

    def _label(self) -> str:
        if self.measure.endswith("ratio"):
            return f"Interval of the {self.measure}: median upper end over lower"
        return f"Interval of the {self.measure}: median width"

    def _report(self) -> Report:
        names = ["budget", "width", "random sample", "no estimate"]
        table = table_of(self._label(), self.table.set_axis(names, axis=1))
        return Report([facts("Simulated precision", self._about), table], [self._sentence()])

    def _sentence(self) -> str:
        """For the grant, at the largest budget."""
        budget, width, random, _ = self.table.iloc[-1]
        if math.isinf(width):
            return "Most runs gave no estimate. Simulate larger `budgets`."
        size = f"be {figure(width)} wide"
        if self.measure.endswith("ratio"):
            size = f"reach a factor of {width**0.5:.2f} to either side of the estimate"
        sentence = (
            f"With a budget of {budget:,.0f} labels, the {level(self.alpha)} interval of the "
            f"{self._effect} is expected to {size}."
        )
        if math.isinf(random):
            return f"{sentence} A random sample of that size would mostly give no estimate."
        lengths = _lengths(np.array([random, width]), self.measure)
        needed = min(float(f"{budget * (lengths[0] / lengths[1]) ** 2:.2g}"), self._rows)
        sentence += f" A random sample would need about {needed:,.0f} labels for that."
        if needed < 1.05 * budget:
            sentence += " Here it is as good, and simpler."
        return sentence

    @property
    def _effect(self) -> str:
        """Such as "odds ratio per SD of age"."""
        return f"{self.measure} {what_per(self._focus, self._per)}".strip()


def _lengths(widths: Floats, measure: str) -> Floats:
    """On the scale where they fall as one over the root of the budget."""
    if measure.endswith("ratio"):
        return np.log(widths)
    return widths


def budget_for_width(table: pd.DataFrame, measure: str, width: Any) -> int | None:
    if check.number("width", width) <= (least := int(measure.endswith("ratio"))):
        raise InputError(f"For this {measure}, `width` must be above {least}, not {show(width)}.")
    budgets, widths = table["budget"].to_numpy(), table["width"].to_numpy()
    last = max(np.flatnonzero(widths > width), default=-1)
    if last == len(budgets) - 1:
        warn(
            f"The interval does not get as narrow as {width:g}: at the largest budget, "
            f"{budgets[-1]:,}, it is {widths[-1]:.3g}. Simulate larger `budgets`."
        )
        return None
    if last < 0:
        return int(budgets[0])
    precisions = _lengths(np.append(widths[last : last + 2], width), measure) ** -2
    budget = float(np.interp(precisions[2], precisions[:2], budgets[last : last + 2]))
    return math.ceil(budget - 1e-9)
