"""The paper's bound on power, as users ask for it and hold it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.names import code, setting
from astats._base.types import Floats
from astats._core.bound import Evidence, Ranking
from astats._display import planning_plots
from astats._display.drawing import draw
from astats._display.figure import Figure
from astats._display.printable import Printable
from astats._display.report import Report, Section, figure, table_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DESIGNS = {
    "passive": "a random sample",
    "active": "the best cell",
    "ends": "half from each end",
}
_SCOPE = (
    "The budget counts test labels only: add the start-up labels. The bound is a normal "
    "approximation, for a frozen learner and known rates. A test that has to learn can need far "
    "more labels, and the adaptive test far fewer: {} gives their power."
)
# The range is from benchmarks/bound.py, and a test compares it with that table.
_ENDS = (
    "The bound is a normal approximation, for a learner that is fixed before the first label. With "
    "no error given, that learner knows the truth. The ends are the nearest to what astats buys, "
    "but its test has to learn: in our benchmarks it needed 1.1 to 1.6 times the ends' budget. "
    "{} gives the power of the real test."
)
_NO_GROWTH = (
    "Where the information, less the learner's error, is not positive, the bound promises no "
    "evidence from any label: it is not informative, and any power is unreachable."
)
_TOO_FEW = (
    "Where the expected evidence falls short of log(1/alpha), as for any power below 0.5, the "
    "formula is not informative: it is no lower bound there, since more variance would raise it."
)
_POOL_TOO_SMALL = "At the ends, no budget within the pool's {:,} rows reaches this power."
_ENDS_CALL = 'information(p).power_bound(power=0.8, design="ends")'
_DRAWS = 100


class Rows(NamedTuple):
    """What is known of a pool beyond its measures."""

    ranking: Ranking
    draws: Floats | None = None  # of estimated measures: mi, variance_max and mi_gain, by column
    caveat: str | None = None  # if they are from a test that the theorem is not about


@dataclass(frozen=True, eq=False, repr=False)
class PowerBound(Printable):
    """The result of :func:`astats.power_bound`.

    Attributes
    ----------
    budget, power : number or array
        Test labels, and the bound at that many. A power that no budget reaches has
        an infinite budget.
    informative : bool or array
        False where the formula is no lower bound; ``reason`` says why.
    table : DataFrame
        A row for each case, with every argument that varies.
    by_design : DataFrame or None
        Where the rows' probabilities are known: that table for each ``design``.
    """

    budget: Any
    power: Any
    informative: Any
    reason: str | None
    alpha: float
    design: str
    table: pd.DataFrame
    _growth: Floats = field(repr=False)
    _spread: Floats = field(repr=False)
    _estimated: bool = field(default=False, repr=False)
    # Pickles name this class, and the oldest lack what follows.
    by_design: pd.DataFrame | None = None
    _measures: Mapping[str, float] | None = None
    _rows: Rows | None = None

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Power against the budget, dotted where the formula is no bound."""
        return draw(self._figure(), ax)

    def _figure(self) -> Figure:
        cases = self.table
        if self.by_design is not None:
            cases = self.by_design
        budgets = cases["budget"].to_numpy(float)
        largest = 1.25 * max(budgets[np.isfinite(budgets)], default=800)
        if self._measures and self._rows:
            curves = design_curves(self._measures, self._rows, largest, self.alpha)
            return planning_plots.bound_curves(curves, cases)
        return planning_plots.bound_curves(self._curves(_grid(largest)), cases)

    def _curves(self, grid: Floats) -> pd.DataFrame:
        varying = self.table.drop(columns=["budget", "power", "informative"])
        varying = varying.drop(columns="target", errors="ignore")
        curves = {}
        for i, evidence in enumerate(map(Evidence, self._growth, self._spread)):
            name = ", ".join(f"{key} = {value:g}" for key, value in varying.iloc[i].items())
            curves[name] = _at(evidence, grid, self.alpha).assign(case=name)
        return pd.concat(curves.values(), ignore_index=True)

    def _report(self) -> Report:
        title = f"Power bound (Theorem 5.10), {self.design} design, alpha = {self.alpha:g}"
        sections, notes, scope = [_section(title, self.table)], [self.reason], _SCOPE
        if self.by_design is not None and self._rows:
            table = self.by_design.copy()
            table.insert(1, "buys", table["design"].map(DESIGNS))
            sections.append(_section("The three designs side by side", table))
            notes, scope = [self._rows.caveat, *notes], _ENDS
            if self._rows.draws is not None:
                sections.append(self._without_error(self._rows))
                notes.append(self._about_errors())
        if self._estimated:
            notes.append("The measures behind it are estimates, so this is no guarantee.")
        notes.append(scope.format(code("simulate_power()")))
        return Report(sections, list(filter(None, notes)))

    def _about_errors(self) -> str:
        meaning = (
            "The last table sets the learner's error to zero. Its interval shows how uncertain "
            "the effect still is."
        )
        if (self._growth <= 0).any():
            return f"The learner's estimated error outweighs the information. {meaning}"
        return meaning

    def _without_error(self, rows: Rows) -> Section:
        """The median and the 95% interval, over posterior draws of the truth."""
        assert rows.draws is not None
        given, solved = "budget", "power"
        if "target" in self.table:
            given, solved = "target", "budget"
        cases = self.table[given].to_numpy()
        by_draw = [
            _solved(
                self.design,
                {"mi": mi, "variance": variance, "mi_gain": gain, "eps1": 0, "eps2": 0},
                {given: cases},
                rows.ranking.without_error(k),
                self.alpha,
            )[0][solved]
            for k, (mi, variance, gain) in enumerate(rows.draws[:_DRAWS])
        ]
        ends = np.quantile(np.array(by_draw, float), [0.5, 0.025, 0.975], axis=0, method="nearest")
        table = pd.DataFrame({given: cases, solved: ends[0], "2.5%": ends[1], "97.5%": ends[2]})
        return _section(f"For a learner without error, {self.design} design", table)


def _section(title: str, table: pd.DataFrame) -> Section:
    section = table_of(title, table)
    for row in section.rows:
        row[:] = ["unreachable" if cell == figure(math.inf) else cell for cell in row]
    return section


def power_bound(
    budget: Any = None,
    power: Any = None,
    *,
    mi: Any,
    variance: Any,
    mi_gain: Any = 0,
    eps1: Any = 0,
    eps2: Any = 0,
    alpha: float = 0.05,
    design: str = "active",
) -> PowerBound:
    """The paper's lower bound on power, or the smallest budget at which it reaches a power.

    Parameters
    ----------
    budget, power : number or array
        Give one, and the other is solved for. The budget leaves out start-up labels.
    mi, mi_gain, eps1, eps2 : number or array
        As from :func:`information`, in nats.
    variance : number or array
        The largest relative entropy variance over the cells and the pool
        (``variance_max``). The pool's own would promise too much.
    alpha : float
    design : {"active", "passive"}
        Sampling in the best cell, or at random. The design "ends", which is nearest to what astats
        buys, needs the rows: use the ``power_bound`` of :func:`information`.

    Returns
    -------
    PowerBound
        With ``budget``, ``power``, whether it is ``informative``, and a ``table`` of these.

    References
    ----------
    Li et al. (2024), Active Sequential Two-Sample Testing, TMLR, Theorem 5.10.

    Examples
    --------
    >>> power_bound(power=0.8, mi=0.02, variance=0.04, mi_gain=0.05, eps1=1e-4, eps2=1e-4).budget
    125
    """
    measures = {"mi": mi, "variance": variance, "mi_gain": mi_gain, "eps1": eps1, "eps2": eps2}
    return bound_of(budget, power, alpha, design, None, **measures)


def bound_of(
    budget: Any, power: Any, alpha: float, design: str, rows: Rows | None, **measures: Any
) -> PowerBound:
    alpha, design = check.fraction("alpha", alpha), check.choice("design", design, DESIGNS)
    given = _checked(budget, power, measures)
    try:
        shape = np.broadcast_shapes(*(values.shape for values in given.values()))
    except ValueError:
        sizes = ", ".join(f"`{k}` has {v.size}" for k, v in given.items() if v.size > 1)
        raise InputError(f"The arrays must be of one length, but {sizes}.") from None
    case = {name: np.broadcast_to(values, shape).ravel() for name, values in given.items()}
    shown = {k: v for k, v in case.items() if k == "target" or given[k].size > 1}
    ranking, by_design = rows and rows.ranking, None
    if design == "ends":
        _check_ends(ranking or None, case)
    if rows:
        tables = {name: _solved(name, case, case, rows.ranking, alpha)[0] for name in DESIGNS}
        by_design = pd.concat(
            [pd.DataFrame({"design": name, **shown, **found}) for name, found in tables.items()],
            ignore_index=True,
        ).dropna(subset="power")
    answers, evidence = _solved(design, case, case, ranking or None, alpha)
    reasons = []
    if (evidence.growth <= 0).any():
        reasons.append(_NO_GROWTH)
    elif rows and np.isinf(answers["budget"]).any():
        reasons.append(_POOL_TOO_SMALL.format(rows.ranking.size))
    if (~answers["informative"] & (evidence.growth > 0) & np.isfinite(answers["budget"])).any():
        reasons.append(_TOO_FEW)
    return PowerBound(
        **{name: v.reshape(shape) if shape else v.item() for name, v in answers.items()},
        reason=" ".join(reasons) or None,
        alpha=alpha,
        design=design,
        table=pd.DataFrame({**shown, **answers}),
        by_design=by_design,
        _growth=evidence.growth,
        _spread=evidence.spread,
        _estimated=rows is not None and rows.draws is not None,
        _measures=measures,
        _rows=rows,
    )


def design_curves(
    measures: Mapping[str, float], rows: Rows, largest: float, alpha: float
) -> pd.DataFrame:
    """Each design's bound, up to a budget. The design is in the column ``case``."""
    curves = []
    for name, words in DESIGNS.items():
        found = _solved(name, measures, {"budget": _grid(largest)}, rows.ranking, alpha)[0]
        curves.append(pd.DataFrame(found).assign(case=f"{name}: {words}"))
    return pd.concat(curves, ignore_index=True).dropna(subset="power")


def _grid(largest: float) -> Floats:
    return np.unique(np.ceil(np.linspace(1, max(largest, 10) ** 0.5, 120) ** 2))


def _at(evidence: Evidence, budgets: Floats, alpha: float) -> pd.DataFrame:
    power, informative = evidence.power(budgets, alpha)
    return pd.DataFrame({"budget": budgets, "power": power, "informative": informative})


def _solved(
    design: str,
    measures: Mapping[str, Any],
    asked: Mapping[str, Any],
    ranking: Ranking | None,
    alpha: float,
) -> tuple[dict[str, Any], Evidence]:
    """``asked`` has each case's ``budget``, or its ``target`` power."""
    mi, variance, eps1, n = (
        measures["mi"],
        measures["variance"],
        measures["eps1"],
        asked.get("budget"),
    )
    if design == "ends":
        assert ranking is not None
        if n is None:
            n = np.array([ranking.budget(power, alpha) for power in asked["target"]], float)
        evidence = Evidence(*np.transpose([ranking.at_ends(min(k, ranking.size)) for k in n]))
    elif design == "active":
        evidence = Evidence.active(mi, variance, measures["mi_gain"], eps1, measures["eps2"])
    else:
        evidence = Evidence.passive(mi, variance, eps1)
    if n is None:
        n = evidence.budget(asked["target"], alpha)
    reachable = np.isfinite(n)
    power, informative = evidence.power(np.where(reachable, n, 1), alpha)
    if design == "ends" and ranking is not None:
        power = np.where(n > ranking.size, np.nan, power)
    if (n < 2**62).all():
        n = n.astype(np.int64)
    answers = {"budget": n, "power": np.where(reachable, power, 0), "informative": informative}
    return answers, evidence


def _check_ends(ranking: Ranking | None, case: Mapping[str, Floats]) -> None:
    if ranking is None:
        raise InputError(
            f"{setting('design', 'ends')} needs each row's probability, which bare measures do not "
            f"hold. Give the rows, a scenario or a result, as in {code(_ENDS_CALL)}."
        )
    if "budget" in case and case["budget"].max() > ranking.size:
        raise InputError(f"At the ends, `budget` can be at most the pool's {ranking.size:,} rows.")


def _checked(budget: Any, power: Any, measures: Mapping[str, Any]) -> dict[str, Floats]:
    if (budget is None) == (power is None):
        raise InputError("Give exactly one of `budget` and `power`; the other is solved for.")
    given = {
        "mi": check.within("mi", measures["mi"], 0),
        "variance": check.within("variance", measures["variance"], 0),
        "mi_gain": check.within("mi_gain", measures["mi_gain"]),
        "eps1": _error("eps1", measures["eps1"]),
        "eps2": _error("eps2", measures["eps2"]),
    }
    if budget is None:
        return given | {"target": _each(check.fraction, "power", power)}
    return given | {"budget": _each(check.whole, "budget", budget)}


def _each(checker: Any, name: str, values: Any) -> Floats:
    array = check.within(name, values)
    for value in np.unique(array):
        checker(name, value)
    return array


def _error(name: str, values: Any) -> Floats:
    """A learner that is sure and wrong has an infinite error, which voids the bound."""
    infinite = np.asarray(values, dtype=object) == np.inf
    return np.where(infinite, np.inf, check.within(name, np.where(infinite, 0, values), 0))
