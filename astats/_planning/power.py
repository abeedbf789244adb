"""Power as a function of the budget, and the budget for a power."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from astats._base import checks as check
from astats._base.errors import InputError, warn
from astats._base.types import Bools, Floats
from astats._planning.fixed import FIXED

DECISIONS = ("rejected", "within margin", "either")


def exact_interval(share: Floats, runs: int) -> tuple[Floats, Floats]:
    """Clopper and Pearson's, at 95%."""
    k = np.rint(share * runs)
    low, high = betaincinv(k, runs - k + 1, 0.025), betaincinv(k + 1, runs - k, 0.975)
    return np.where(k > 0, low, 0.0), np.where(k < runs, high, 1.0)


def curve(method: str, budgets: Any, decisions: Bools) -> pd.DataFrame:
    """The share of runs with each decision. ``decisions`` is by run, budget and decision."""
    shares = [*decisions.mean(axis=0).T, decisions.any(axis=2).mean(axis=0)]
    low, high = exact_interval(shares[0], len(decisions))
    columns = dict(zip(DECISIONS, shares, strict=True)) | {"low": low, "high": high}
    return pd.DataFrame({"method": method, "budget": np.asarray(budgets, int)} | columns)


def stopping_curve(method: str, times: Floats, budgets: Any) -> pd.DataFrame:
    """From each run's labels up to its two decisions: at the budgets, and wherever it rises."""
    steps = np.union1d(times[np.isfinite(times)], [0, *budgets])
    return curve(method, steps, times[:, None, :] <= steps[:, None])


def curves_of(times: pd.DataFrame, budgets: Any) -> pd.DataFrame:
    """For a plan that was stored with its stopping times alone."""
    never = np.full(len(times), np.inf)
    return pd.concat(
        stopping_curve(str(method), np.column_stack([values, never]), budgets)
        for method, values in times.items()
    )


class Budget(int):
    """A simulated budget. ``low`` and ``high`` give its 95% Monte Carlo interval, and ``high`` is
    None if that reaches beyond the budgets simulated."""

    low: int
    high: int | None

    @property
    def interval(self) -> str:
        if self.high:
            return f"{self.low:,} to {self.high:,}"
        return f"at least {self.low:,}"

    def __repr__(self) -> str:
        return f"{self:d} (95% Monte Carlo interval: {self.interval})"

    def __str__(self) -> str:
        return f"{self:d}"


def is_stepped(rows: pd.DataFrame) -> bool:
    """Whether one method's curve is known at every budget, and not only size by size."""
    by_size = rows["method"].iloc[0] in FIXED or ("labels" in rows and rows["labels"].notna().any())
    return not by_size


def smallest_budget(
    curves: pd.DataFrame, method: str, decision: str, power: float, runs: int
) -> Budget | None:
    rows = curves[curves["method"] == method]
    shares = rows[decision].to_numpy()
    if (found := _crossing(rows, shares, power)) is None:
        return None
    budget, (low, high) = Budget(found), exact_interval(shares, runs)
    budget.low, budget.high = _crossing(rows, high, power) or 1, _crossing(rows, low, power)
    return budget


def _crossing(rows: pd.DataFrame, shares: Floats, power: float) -> int | None:
    """The budget from which on the power holds. Between the sizes that were tried it is a line."""
    budgets, last = (
        rows["budget"].to_numpy(),
        max(np.flatnonzero(shares < power - 1e-9), default=-1),
    )
    if last == len(budgets) - 1:
        return None
    if is_stepped(rows) or last < 0:
        return int(budgets[last + 1])
    size = np.interp(power, shares[last : last + 2], budgets[last : last + 2])
    return min(2 * math.ceil(size / 2), int(budgets[last + 1]))


def budget_for(
    curves: pd.DataFrame, margin: float | None, runs: int, power: Any, method: Any, decision: Any
) -> Budget | None:
    methods = list(curves["method"].unique())
    if method is None:
        method = methods[0]
    method = check.choice("method", method, methods)
    power, decision = check.fraction("power", power), check.choice("decision", decision, DECISIONS)
    if decision == "within margin" and margin is None:
        raise InputError("This plan has no margin to rule out. Simulate it again with `margin`.")
    budget = smallest_budget(curves, method, decision, power, runs)
    if budget is None:
        largest = curves[curves["method"] == method].iloc[-1]
        warn(
            f"The {method} method does not reach {power:g}: at the largest budget, "
            f"{largest['budget']:,}, it has {largest[decision]:.3g}. Simulate larger `budgets`."
        )
    return budget
