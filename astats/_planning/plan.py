"""A simulated plan, as users hold it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from astats._display import plots
from astats._display.printable import Printable
from astats._display.report import Report, Section, facts, odds, table_of
from astats._planning.fixed import FIXED, FixedRandom
from astats._planning.power import budget_for, curves_of, smallest_budget

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POWER = 0.8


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
            It need not be one of the budgets simulated. If even the largest fell short, a
            warning says so and the answer is None.
        """
        return budget_for(self._curves, self.margin, power, method, decision)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each method's whole curve with its 95% band, and Theorem 5.10 where it applies.

        Returns
        -------
        matplotlib.axes.Axes
        """
        margin = self.margin is not None
        return plots.power_curves(self._drawn(), self.table, self.measure, margin, self._bound, ax)

    @property
    def _curves(self) -> pd.DataFrame:
        if self._shares is None:
            return curves_of(self.stopping_times, self.table["budget"])
        return self._shares

    def _plotted(self) -> dict[str, Any]:
        return {"bound": self._bound, "shares": self._curves, "drawn": self._drawn()}

    def _drawn(self) -> pd.DataFrame:
        """The table's methods up to the largest budget. A sequential test rises in steps."""
        curves, parts = self._curves, []
        for method in self.stopping_times.columns:
            rows = curves[curves["method"] == method]
            rows = rows[rows["budget"] <= self.table["budget"].max()]
            if method not in FIXED:
                ends = np.repeat(rows["budget"].to_numpy(), 2)[1:]
                rows = rows.iloc[np.arange(len(ends)) // 2].assign(budget=ends)
            parts.append(rows)
        return pd.DataFrame(pd.concat(parts, ignore_index=True))

    def _report(self) -> Report:
        about = {
            "Scenario": self._scenario,
            **({"Test": self._test} if self._test else {}),
            "Runs": f"{len(self.stopping_times):,}, at level {self.alpha:g}, seed {self.seed}",
            f"Budget for 80% {self.measure}": self._needs("rejected"),
            **({"For 80% within margin": self._needs("within margin")} if self.margin else {}),
        }
        names = ["method", "budget", self.measure, "2.5%", "97.5%", "mean labels"]
        table = self.table.iloc[:, :9].round(3).set_axis([*names, "25%", "median", "75%"], axis=1)
        sections = [facts(f"Simulated {self.measure}", about), table_of("By budget", table)]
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
        return Report(sections, [*notes, self._sentence()])

    def _intervals(self) -> Section:
        table = self.table[["method", "budget"]].copy()
        if self.margin:
            table["within margin"] = self.table["within_margin"].round(3)
        ends = zip(self.table["interval_low"], self.table["interval_high"], strict=True)
        table["median interval"] = [f"{odds(low)} to {odds(high)}" for low, high in ends]
        return table_of("The odds ratio as the study ends", table)

    def _need(self, method: str, decision: str) -> str:
        curves = self._curves
        need = smallest_budget(curves, method, decision, _POWER)
        most = curves.loc[curves["method"] == method, "budget"].max()
        return f"more than {most:,}" if need is None else f"{need:,}"

    def _needs(self, decision: str) -> str:
        return "; ".join(f"{m} {self._need(m, decision)}" for m in self.stopping_times.columns)

    def _sentence(self) -> str:
        """For the grant: of the first method, and of the decision that it reaches more often."""
        curves, method = self._curves, str(self.stopping_times.columns[0])
        own = curves[curves["method"] == method].set_index("budget")
        largest = int(self.table["budget"].max())
        shares = {name: float(own[name][largest]) for name in ("rejected", "within margin")}
        decision = max(shares, key=shares.__getitem__)
        need = smallest_budget(curves, method, decision, _POWER)
        budget = need or largest
        reached = _POWER if need else shares[decision]
        goal = f"{reached:.0%} {self.measure}"
        if decision != "rejected":
            goal += f" to rule out an odds ratio of {self.margin:g}"
        sentence = f"With a budget of {budget:,} labels, the {method} test has {goal}"
        sentence += f" at level {self.alpha:g}"
        if method not in FIXED:
            spent = self.stopping_times if self._spent is None else self._spent
            sentence += f", and uses {spent[method].clip(upper=budget).mean():,.0f} on average"
        others = [name for name in FIXED if name != method and name in set(curves["method"])]
        return f"{sentence}." + "".join(
            f" {FIXED[name].words} would need {self._need(name, decision)} labels for 80%."
            for name in others
        )
