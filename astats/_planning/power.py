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


def smallest_budget(curves: pd.DataFrame, method: str, decision: str, power: float) -> int | None:
    """The budget from which on the power holds. Between a fixed design's sizes it is a line."""
    rows = curves[curves["method"] == method]
    budgets, shares = rows["budget"].to_numpy(), rows[decision].to_numpy()
    last = max(np.flatnonzero(shares < power - 1e-9), default=-1)
    if last == len(budgets) - 1:
        return None
    if method not in FIXED or last < 0:
        return int(budgets[last + 1])
    size = np.interp(power, shares[last : last + 2], budgets[last : last + 2])
    return min(2 * math.ceil(size / 2), int(budgets[last + 1]))


def budget_for(
    curves: pd.DataFrame, margin: float | None, power: Any, method: Any, decision: Any
) -> int | None:
    methods = list(curves["method"].unique())
    method = check.choice("method", methods[0] if method is None else method, methods)
    power, decision = check.fraction("power", power), check.choice("decision", decision, DECISIONS)
    if decision == "within margin" and margin is None:
        raise InputError("This plan has no margin to rule out. Simulate it again with `margin`.")
    budget = smallest_budget(curves, method, decision, power)
    if budget is None:
        largest = curves[curves["method"] == method].iloc[-1]
        warn(
            f"The {method} method does not reach {power:g}: at the largest budget, "
            f"{largest['budget']:,}, it has {largest[decision]:.3g}. Simulate larger `budgets`."
        )
    return budget
