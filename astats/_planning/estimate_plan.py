"""The plan of an estimate, as users hold it."""

import math
from dataclasses import dataclass
from itertools import pairwise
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
from astats._planning.power import Budget, exact_interval, smallest_budget

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POWER = 0.8
_FAR_APART = 2  # a ratio of budgets, beyond which a straight line between their powers is poor


@dataclass(frozen=True, eq=False, repr=False)
class EstimatePlan(Printable):
    """The result of :func:`astats.plan_estimate`.

    Attributes
    ----------
    table : DataFrame
        By ``budget``: the median ``width`` of the focus's interval, as ``width`` means it in
        :func:`astats.ast_estimate`; that of a ``random`` sample with the usual interval; and the
        share of runs with ``no_estimate``, whose width counts as infinite. With a sample that
        exists, ``random`` is for as many more labels by its own design. With an ``effect_size``,
        also the ``power`` of the focus's two-sided test, and a random sample's, ``random_power``.
    measure : str
        What the interval is of, such as "odds ratio".
    alpha, seed, effect_size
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
    _runs: int = 0
    effect_size: float | None = None
    _hope: str = ""  # that effect in words
    _cohort_power: float = math.nan  # with everyone measured
    _tops_up: bool = False

    def budget_for(self, width: float | None = None, *, power: float | None = None) -> int | None:
        """The budget at which the median interval is this narrow, or the test has this power.

        Returns
        -------
        int or None
            It may lie between the budgets simulated. If even the largest fell short, a warning
            says so and the answer is None. A budget for a power has a 95% Monte Carlo interval,
            ``low`` to ``high``.
        """
        if (width is None) == (power is None):
            raise InputError("Give exactly one of `width` and `power`.")
        if power is None:
            return budget_for_width(self.table, self.measure, width)
        if self.effect_size is None:
            raise InputError(
                "This plan has no effect, and so no power. Plan again with `effect_size`, or ask "
                "for a `width`."
            )
        return budget_for_power(self.table, self._runs, self._cohort_power, power)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The width against the budget, or with an effect the power, beside a random sample's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw(self._figure(), ax)

    def _figure(self) -> Figure:
        if self.effect_size is not None:
            return planning_plots.estimate_power(self.table, self._hope)
        return planning_plots.widths(self.table, self._label(), self._other)

    @property
    def _other(self) -> str:
        if self._tops_up:
            return "more of the old design"
        return "a random sample"

    def _label(self) -> str:
        if self.measure.endswith("ratio"):
            return f"Interval of the {self.measure}: median upper end over lower"
        return f"Interval of the {self.measure}: median width"

    def _report(self) -> Report:
        names = ["budget", "width", self._other.removeprefix("a "), "no estimate"]
        widths = table_of(self._label(), self.table.iloc[:, :4].set_axis(names, axis=1))
        if self.effect_size is None:
            return Report([facts("Simulated precision", self._about), widths], [self._sentence()])
        low, high = exact_interval(self.table["power"].to_numpy(), self._runs)
        columns: dict[str, Any] = {
            "2.5%": low,
            "97.5%": high,
            "random sample": self.table["random_power"],
        }
        powers = table_of("Power", self.table[["budget", "power"]].assign(**columns).round(2))
        about = facts("Simulated power and precision", self._about | {"Effect": self._hope})
        return Report([about, powers, widths], [self._sentence(), self._power_sentence()])

    def _power_sentence(self) -> str:
        """For the grant: at the budget for 80%, or else at the largest."""
        last, to_detect = self.table.iloc[-1], f"to detect {self._hope}, at level {self.alpha:g}"
        if (need := _smallest(self.table, "power", _POWER, self._runs)) is None:
            sentence = f"With {last['budget']:,.0f} labels, we have {last['power']:.0%} power"
            return f"{sentence} {to_detect}. {_short_of(_POWER, self._cohort_power)}"
        power = max(_POWER, self.table["power"].iloc[0])
        sentence = f"With {need:,} labels, we have {power:.0%} power {to_detect}."
        if (random := _smallest(self.table, "random_power", _POWER, self._runs)) is None:
            sentence += f" A random sample would need more than {last['budget']:,.0f} for 80%."
        else:
            sentence += f" A random sample would have 80% with {random:,}."
        for low, high in pairwise(self.table["budget"]):
            if low < need < high and high > _FAR_APART * low:
                sentence += (
                    f" But the nearest `budgets`, {low:,} and {high:,}, are far apart, so {need:,} "
                    "may be far too many. Simulate some between them."
                )
        return sentence

    def _sentence(self) -> str:
        """For the grant, at the largest budget."""
        budget, width, random = self.table.iloc[-1, :3]
        if math.isinf(width):
            return "Most runs gave no estimate. Simulate larger `budgets`."
        size = f"be {figure(width)} wide"
        if self.measure.endswith("ratio"):
            size = f"reach a factor of {width**0.5:.2f} to either side of the estimate"
        sentence = (
            f"With a budget of {budget:,.0f} labels, the {level(self.alpha)} interval of the "
            f"{self._effect} is expected to {size}."
        )
        if self._tops_up and math.isinf(random):
            return f"{sentence} More of the old design would mostly give no estimate."
        if self._tops_up:
            return (
                f"{sentence} Its width is {figure(width)}, and with as many more of the old "
                f"design {figure(random)}."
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


def budget_for_power(
    table: pd.DataFrame, runs: int, cohort_power: float, power: Any
) -> Budget | None:
    budget = _smallest(table, "power", check.fraction("power", power), runs)
    if budget is None:
        last = table.iloc[-1]
        warn(
            f"The power does not reach {power:g}: at the largest budget, {last['budget']:,.0f}, it "
            f"is {last['power']:.2g}. {_short_of(power, cohort_power)}"
        )
    return budget


def _smallest(table: pd.DataFrame, column: str, power: float, runs: int) -> Budget | None:
    curve = table.assign(method=column, labels=table["budget"])
    return smallest_budget(curve, column, column, power, runs)


def _short_of(power: float, cohort_power: float) -> str:
    if cohort_power < power:
        return (
            f"No budget can reach {power:.0%}: measuring the whole cohort would give about "
            f"{cohort_power:.0%}."
        )
    return f"For {power:.0%}, simulate larger `budgets`."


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
