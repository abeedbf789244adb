"""Theorem 5.10: an approximate lower bound on the power of a test with a frozen learner."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.names import code
from astats._base.types import Floats
from astats._display import planning_plots
from astats._display.drawing import draw
from astats._display.figure import Figure
from astats._display.printable import Printable
from astats._display.report import Report, table_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SCOPE = (
    "The budget counts test labels only: add the start-up labels. The bound is a normal "
    "approximation, for a frozen learner and known rates. A test that has to learn can need far "
    "more labels, and the adaptive test far fewer: {} gives their power."
)
_NO_GROWTH = (
    "Where the information, less the learner's error, is not positive, the bound promises no "
    "evidence from any label: it is not informative, and any power is unreachable."
)
_TOO_FEW = (
    "Where the expected evidence falls short of log(1/alpha), as for any power below 0.5, the "
    "formula is not informative: it is no lower bound there, since more variance would raise it."
)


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

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Power against the budget, dotted where the formula is no bound."""
        return draw(self._figure(), ax)

    def _figure(self) -> Figure:
        return planning_plots.bound_curves(self._curves(), self.table)

    def _curves(self) -> pd.DataFrame:
        budgets = self.table["budget"].to_numpy(float)
        largest = 1.25 * max(budgets[np.isfinite(budgets)], default=800)
        grid = np.unique(np.ceil(np.linspace(1, max(largest, 10), 200)))
        varying = self.table.drop(columns=["budget", "power", "informative"])
        varying = varying.drop(columns="target", errors="ignore")
        curves = {}
        for i, (growth, spread) in enumerate(zip(self._growth, self._spread, strict=True)):
            name = ", ".join(f"{key} = {value:g}" for key, value in varying.iloc[i].items())
            power, informative = _bound(grid, growth, spread, self.alpha)
            curves[name] = pd.DataFrame(
                {"case": name, "budget": grid, "power": power, "informative": informative}
            )
        return pd.concat(curves.values(), ignore_index=True)

    def _report(self) -> Report:
        title = f"Power bound (Theorem 5.10), {self.design} design, alpha = {self.alpha:g}"
        estimated = "The measures behind it are estimates, so this is no guarantee."
        notes = [
            self.reason,
            estimated if self._estimated else None,
            _SCOPE.format(code("simulate_power()")),
        ]
        return Report([table_of(title, self.table)], list(filter(None, notes)))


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
        Sampling in the best cell, or at random.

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
    if (budget is None) == (power is None):
        raise InputError("Give exactly one of `budget` and `power`; the other is solved for.")
    alpha = check.fraction("alpha", alpha)
    active = check.choice("design", design, ("active", "passive")) == "active"
    given = {
        "mi": check.within("mi", mi, 0),
        "variance": check.within("variance", variance, 0),
        "mi_gain": check.within("mi_gain", mi_gain),
        "eps1": _error("eps1", eps1),
        "eps2": _error("eps2", eps2),
    }
    if budget is None:
        given["target"] = _each(check.fraction, "power", power)
    else:
        given["budget"] = _each(check.whole, "budget", budget)
    try:
        shape = np.broadcast_shapes(*(values.shape for values in given.values()))
    except ValueError:
        sizes = ", ".join(f"`{k}` has {v.size}" for k, v in given.items() if v.size > 1)
        raise InputError(f"The arrays must be of one length, but {sizes}.") from None
    case = {name: np.broadcast_to(values, shape).ravel() for name, values in given.items()}

    growth = case["mi"] - np.sqrt(case["eps1"])
    if active:
        growth = growth + case["mi_gain"] - np.sqrt(case["eps1"]) - np.sqrt(case["eps2"])
    spread = np.sqrt(case["variance"]) + np.sqrt(case["eps1"])
    n: Any = case["budget"] if power is None else _solve(case["target"], growth, spread, alpha)
    reachable = np.isfinite(n)
    bound, informative = _bound(np.where(reachable, n, 1), growth, spread, alpha)
    bound = np.where(reachable, bound, 0)
    if (n < 2**62).all():
        n = n.astype(np.int64)

    shown = {k: v for k, v in case.items() if k == "target" or given[k].size > 1}
    reasons = []
    if (growth <= 0).any():
        reasons.append(_NO_GROWTH)
    if (~informative & (growth > 0)).any():
        reasons.append(_TOO_FEW)
    answers = {"budget": n, "power": bound, "informative": informative}
    return PowerBound(
        **{name: v.reshape(shape) if shape else v.item() for name, v in answers.items()},
        reason=" ".join(reasons) or None,
        alpha=alpha,
        design=design,
        table=pd.DataFrame({**shown, **answers}),
        _growth=growth,
        _spread=spread,
    )


def _each(checker: Any, name: str, values: Any) -> Floats:
    array = check.within(name, values)
    for value in np.unique(array):
        checker(name, value)
    return array


def _error(name: str, values: Any) -> Floats:
    """A learner that is sure and wrong has an infinite error, which voids the bound."""
    infinite = np.asarray(values, dtype=object) == np.inf
    return np.where(infinite, np.inf, check.within(name, np.where(infinite, 0, values), 0))


def _bound(n: Floats, growth: Any, spread: Any, alpha: float) -> tuple[Floats, Any]:
    """Phi((log(alpha)/sqrt(N) + sqrt(N) g) / spread), and whether it is a bound."""
    numerator = (np.log(alpha) + n * growth) / np.sqrt(n)
    with np.errstate(divide="ignore", invalid="ignore"):
        z = numerator / spread
    certain = (spread == 0) | np.isinf(numerator)
    return np.where(certain, numerator >= 0, ndtr(z)), numerator >= 0


def _solve(power: Floats, growth: Floats, spread: Floats, alpha: float) -> Floats:
    """The positive root of g x^2 - z spread x + log(alpha), which is sqrt(N)."""
    reachable = growth > 0
    growth, spread = np.where(reachable, growth, 1), np.where(reachable, spread, 0)
    b = ndtri(power) * spread
    with np.errstate(over="ignore"):
        n = np.ceil(((b + np.sqrt(b**2 - 4 * growth * np.log(alpha))) / (2 * growth)) ** 2)
    reachable &= np.isfinite(n)
    n = np.where(reachable, np.maximum(n, 1), 1)
    # Rounding can leave the root one label off on either side.
    n = n - ((n > 1) & (_bound(np.maximum(n - 1, 1), growth, spread, alpha)[0] >= power))
    n = n + (_bound(n, growth, spread, alpha)[0] < power)
    return np.where(reachable, n, np.inf)
