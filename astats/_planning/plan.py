"""A simulated plan, as users hold it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._display import planning_plots
from astats._display.drawing import draw
from astats._display.figure import Figure
from astats._display.printable import Printable
from astats._display.report import Report, Section, between, facts, table_of
from astats._planning.fixed import FIXED, FixedRandom
from astats._planning.methods import PLANNED, STAGED
from astats._planning.power import Budget, budget_for, curves_of, is_stepped, smallest_budget

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NO_BOUNDS = (
    "This plan has no bounds. They need a scenario with a known chance of a yes/no label for each "
    "row, with no strata and no failures."
)
_POWER = 0.8
_WORDS = {name: design.words for name, design in FIXED.items()} | {
    PLANNED: "A test with planned looks",
    STAGED: "The staged test",
}


@dataclass(frozen=True, eq=False, repr=False)
class PowerSimulation(Printable):
    """The result of :func:`astats.simulate_power`.

    Attributes
    ----------
    table : DataFrame
        By ``method`` and ``budget``: ``power`` with its exact 95% interval ``power_low``
        to ``power_high``; ``mean_labels``, a run that does not stop counted at the budget;
        and the quartiles of those labels, ``labels_q25``, ``_q50`` and ``_q75``. A plan for
        odds ratios adds ``within_margin``, the share of runs that stop for that reason, and
        the medians of the interval's ends, ``interval_low`` and ``interval_high``.
    stopping_times : DataFrame
        A row for each run and a column for each method; infinite where it did not reject.
        A fixed design has the largest budget where it rejects at that size.
    measure : {"power", "assurance"}
        Assurance is power averaged over what a pilot leaves uncertain.
    alpha, margin, seed
        As used.

    Examples
    --------
    >>> from astats import scenarios, simulate_power
    >>> plan = simulate_power(scenarios.OddsRatio(2), 100, n_sim=50, rng=1)
    >>> plan.budget_for(0.8) < 100
    True
    >>> axes = plan.plot()
    """

    table: pd.DataFrame
    stopping_times: pd.DataFrame
    measure: str
    alpha: float
    seed: int
    _scenario: str
    _bound: pd.DataFrame | None
    # Pickles name this class, and the oldest lack what follows.
    margin: float | None = None
    _test: str | None = None
    _shares: pd.DataFrame | None = None  # by method and budget, as in power.py
    _spent: pd.DataFrame | None = None  # by run and method, the labels up to its stop
    _ranked: bool = False  # The intervals are of a slope.
    _bounds: pd.DataFrame | None = None  # of the three designs, where the truth is known
    _warning: str | None = None  # that the first method would give before any label is bought

    def budget_for(
        self, power: float = 0.8, method: str | None = None, decision: str = "rejected"
    ) -> int | None:
        """The smallest budget at which a method, by default the first, reached this power.

        Parameters
        ----------
        power : float
        method : str, optional
        decision : {"rejected", "within margin", "either"}
            What counts as a success.

        Returns
        -------
        int or None
            It need not be one of the budgets simulated. Its ``low`` and ``high`` are a 95% Monte
            Carlo interval. If even the largest fell short, a
            warning says so and the answer is None.
        """
        return budget_for(
            self._curves, self.margin, len(self.stopping_times), power, method, decision
        )

    def plot(self, ax: "Axes | None" = None, *, bounds: bool = False) -> "Axes":
        """Each method's whole curve with its 95% band, and Theorem 5.10 where it applies.

        With ``bounds``, it shows the theorem's passive bound, its active one, and that of the ends.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if not bounds:
            return draw(self._figure(), ax)
        if (figure := self._figure_with_bounds()) is None:
            raise InputError(NO_BOUNDS)
        return draw(figure, ax)

    @property
    def _curves(self) -> pd.DataFrame:
        if self._shares is None:
            return curves_of(self.stopping_times, self.table["budget"])
        return self._shares

    def _figure(self) -> Figure:
        drawn, margin = self._drawn(), self.margin is not None
        return planning_plots.power_curves(drawn, self.table, self.measure, margin, self._bound)

    def _figure_with_bounds(self) -> Figure | None:
        if self._bounds is None:
            return None
        drawn, margin = self._drawn(), self.margin is not None
        return planning_plots.power_curves(drawn, self.table, self.measure, margin, self._bounds)

    def _drawn(self) -> pd.DataFrame:
        """The table's methods up to the largest budget. A sequential test rises in steps."""
        curves, parts = self._curves, []
        for method in self.stopping_times.columns:
            rows = curves[curves["method"] == method]
            rows = rows[rows["budget"] <= self.table["budget"].max()]
            if is_stepped(rows):
                ends = np.repeat(rows["budget"].to_numpy(), 2)[1:]
                rows = rows.iloc[np.arange(len(ends)) // 2].assign(budget=ends)
            parts.append(rows)
        return pd.DataFrame(pd.concat(parts, ignore_index=True))

    def _report(self) -> Report:
        about = {"Scenario": self._scenario}
        if self._test:
            about["Test"] = self._test
        about["Runs"] = f"{len(self.stopping_times):,}, at level {self.alpha:g}, seed {self.seed}"
        names = ["method", "budget", self.measure, "2.5%", "97.5%", "mean labels"]
        table = self.table.iloc[:, :9].round(3).set_axis([*names, "25%", "median", "75%"], axis=1)
        sections = [facts(f"Simulated {self.measure}", about), self._needs("rejected")]
        if self.margin:
            sections.append(self._needs("within margin"))
        sections.append(table_of("By budget", table))
        if "interval_low" in self.table and self.table["interval_low"].notna().any():
            sections.append(self._intervals())
        notes = [
            "Budgets count start-up and failed labels, and are read at whole blocks. The last four "
            "columns by budget are the labels bought; a run that does not stop counts its budget."
        ]
        if self.measure == "assurance":
            notes.append(
                "Assurance is power averaged over the effects that the pilot leaves possible, no "
                "effect among them. No budget lifts it far above the chance that there is one."
            )
        if FixedRandom.name not in set(self._curves["method"]):
            notes.append('To compare with a random sample, add "fixed_random" to `methods`.')
        if STAGED in self.stopping_times:
            notes.append(
                "The staged test is simulated only at the budgets asked for, and read off a "
                "straight line between them. For a closer figure, give more `budgets`."
            )
        if self._warning:
            notes.append(self._warning)
        return Report(sections, [*notes, self._sentence()])

    def _intervals(self) -> Section:
        table = self.table[["method", "budget"]].copy()
        if self.margin:
            table["within margin"] = self.table["within_margin"].round(3)
        ends = zip(self.table["interval_low"], self.table["interval_high"], strict=True)
        if self._ranked:
            measure = "difference"
        else:
            measure = "odds ratio"
        table["median interval"] = [between(low, high, measure) for low, high in ends]
        return table_of(f"The {measure} as the study ends", table)

    def _need(self, method: str, decision: str) -> Budget | None:
        return smallest_budget(self._curves, method, decision, _POWER, len(self.stopping_times))

    def _need_words(self, method: str, decision: str) -> str:
        most = self._curves.loc[self._curves["method"] == method, "budget"].max()
        if (need := self._need(method, decision)) is None:
            return f"more than {most:,}"
        return f"{need:,}"

    def _mean_labels(self, method: str, budget: int) -> float:
        rows = self._curves[self._curves["method"] == method]
        if not is_stepped(rows):
            return float(np.interp(budget, rows["budget"], rows.get("labels", rows["budget"])))
        if self._spent is None:
            spent = self.stopping_times
        else:
            spent = self._spent
        return float(spent[method].clip(upper=budget).mean())

    def _needs(self, decision: str) -> Section:
        """Every design on the same footing."""
        rows = []
        for method in self._curves["method"].unique():
            need = self._need(method, decision)
            if need:
                there = [need.interval, f"{self._mean_labels(method, need):,.0f}"]
            else:
                there = ["", ""]
            rows.append([method, self._need_words(method, decision), *there])
        title = f"Budget for 80% {self.measure if decision == 'rejected' else decision}"
        return Section(
            title,
            ["method", "budget", "95% interval", "mean labels"],
            rows,
            [False, True, True, True],
        )

    def _sentence(self) -> str:
        """For the grant: of the first method, and of the decision that it reaches more often."""
        curves, method = self._curves, str(self.stopping_times.columns[0])
        own = curves[curves["method"] == method].set_index("budget")
        largest = int(self.table["budget"].max())
        shares = {name: float(own[name][largest]) for name in ("rejected", "within margin")}
        decision = max(shares, key=shares.__getitem__)
        budget = (need := self._need(method, decision)) or largest
        goal = f"{_POWER if need else shares[decision]:.0%} {self.measure}"
        if decision != "rejected":
            goal += f" to rule out an odds ratio of {self.margin:g}"
        sentence = f"With a budget of {budget:,} labels, the {method} test has {goal}"
        sentence += f" at level {self.alpha:g}"
        if method not in FIXED:
            sentence += f", and uses {self._mean_labels(method, budget):,.0f} on average"
        others = [name for name in _WORDS if name != method and name in set(curves["method"])]
        needs = (
            f" {_WORDS[name]} would need {self._need_words(name, decision)} labels for 80%."
            for name in others
        )
        return f"{sentence}.{''.join(needs)}{self._advice(decision)}"

    def _advice(self, decision: str) -> str:
        """Which design is cheapest, of those that are known to reach the power."""
        methods = list(map(str, self._curves["method"].unique()))
        needs = {method: need for method in methods if (need := self._need(method, decision))}
        if len(methods) < 2 or not needs:
            return ""
        largest, best = self.table["budget"].max(), min(needs, key=needs.__getitem__)
        if needs[best] > largest and len(needs) < len(methods):
            return " To see which design is cheapest, simulate larger `budgets`."
        thrifty = min(needs, key=lambda method: self._mean_labels(method, needs[method]))
        smallest, fewest = (
            _WORDS.get(m, f"The {m} test").removeprefix("A test with ") for m in (best, thrifty)
        )
        advice = f" The cheapest design, by its budget, is {smallest[0].lower()}{smallest[1:]}"
        if thrifty != best:
            advice += f"; on average, {fewest[0].lower()}{fewest[1:]} would use fewer labels"
        return f"{advice}."
