"""The power of the test that will really be run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from astats import _checks as check
from astats._display import plots
from astats._display.printable import Printable
from astats._display.progress import Progress, progress_bar
from astats._display.report import Report, facts, table_of
from astats._engine.methods import METHODS, Passive
from astats._engine.options import having, read_options
from astats._errors import InputError, listing, show, warn
from astats._planning.runs import stopping_times
from astats._planning.scenario import Scenario, as_scenario
from astats._types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OPTIONS = (*having("planned"), "cells")


@dataclass(frozen=True, eq=False, repr=False)
class PowerSimulation(Printable):
    """The result of :func:`astats.simulate_power`.

    Attributes
    ----------
    table : DataFrame
        By ``method`` and ``budget``: ``power`` with its exact 95% interval ``power_low``
        to ``power_high``; ``mean_labels``, a run that does not reject counted at the
        budget; and the quartiles of those labels, ``labels_q25``, ``_q50`` and ``_q75``.
    stopping_times : DataFrame
        A row for each run and a column for each method; infinite where it did not reject.
    measure : {"power", "assurance"}
        Assurance is power averaged over what a pilot leaves uncertain.
    """

    table: pd.DataFrame
    stopping_times: pd.DataFrame
    measure: str
    alpha: float
    seed: int
    _scenario: str = field(repr=False)
    _bound: pd.DataFrame | None = field(repr=False)

    def budget_for(self, power: float = 0.8, method: str | None = None) -> int | None:
        """The smallest budget at which a method, by default the first, reached this power.

        It need not be one of the budgets simulated. If even the largest fell short, a
        warning says so and the answer is None.
        """
        return budget_for(self.stopping_times, power, method)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The methods side by side, with Theorem 5.10 where it applies."""
        return plots.power_curves(self.table, self.measure, self._bound, ax)

    def _report(self) -> Report:
        needs = {
            str(method): _quantile(times.to_numpy(), 0.8)
            for method, times in self.stopping_times.items()
        }
        largest = f"more than {self.table['budget'].max():,}"
        about = {
            "Scenario": self._scenario,
            "Runs": f"{len(self.stopping_times):,}, at level {self.alpha:g}, seed {self.seed}",
            f"Budget for 80% {self.measure}": "; ".join(
                f"{method} {largest if need is None else need}" for method, need in needs.items()
            ),
        }
        names = ["method", "budget", self.measure, "2.5%", "97.5%", "mean labels"]
        table = self.table.round(3).set_axis([*names, "25%", "median", "75%"], axis=1)
        notes = [
            "Budgets count start-up labels, and are read at whole blocks. The last four columns "
            "are the labels bought, a run that does not reject counted at its budget."
        ]
        if self.measure == "assurance":
            notes.append(
                "Assurance is power averaged over the effects that the pilot leaves possible, no "
                "effect among them. No budget lifts it far above the chance that there is one."
            )
        sections = [facts(f"Simulated {self.measure}", about), table_of("By budget", table)]
        return Report(sections, notes)


def simulate_power(
    scenario: Any,
    budgets: Any,
    *,
    methods: Sequence[str] = ("adaptive", "passive"),
    n_sim: int = 1000,
    n_jobs: int | None = None,
    rng: Any = None,
    **options: Any,
) -> PowerSimulation:
    """Simulate whole tests, to find their power and the labels they need.

    Parameters
    ----------
    scenario : scenario or callable
        One of :mod:`astats.scenarios`, or a function that takes a NumPy generator and
        returns ``(features, labels)`` or ``(features, labels, strata)``.
    budgets : int or list of int
        Each run goes once to the largest, which gives the whole curve.
    methods : list of str
        All meet the same pools.
    n_sim : int
        Runs for each method.
    n_jobs : int, optional
        Worker processes, as in joblib; -1 uses every core. The result does not depend on it.
    rng : int or Generator, optional
    **options
        ``alpha``, ``batch_size``, ``learner`` and ``n_init`` as in :func:`ast_test`, and
        ``cells``, a number of k-means cells, for the partition method.

    Examples
    --------
    >>> from astats.scenarios import GaussianShift
    >>> strong = GaussianShift(auc=0.8)
    >>> simulate_power(strong, 60, methods=["adaptive"], n_sim=50, rng=1).budget_for(0.8) < 30
    True
    """
    return simulate(scenario, budgets, methods, n_sim, n_jobs, rng, options)


def simulate(
    scenario: Any,
    budgets: Any,
    methods: Any,
    n_sim: Any,
    n_jobs: Any,
    rng: Any,
    options: Mapping[str, Any],
    progress: Progress | None = None,
) -> PowerSimulation:
    scenario, seed, n_sim = as_scenario(scenario), check.seed_from(rng), check.whole("n_sim", n_sim)
    budgets = sorted({check.whole("budgets", b) for b in check.within("budgets", budgets).flat})
    methods = [methods] if np.ndim(methods) == 0 else list(methods)
    methods = [check.choice("methods", m, METHODS) for m in dict.fromkeys(methods or [None])]
    if unknown := [name for name in options if name not in _OPTIONS]:
        raise InputError(
            f"A simulation has no option {listing(unknown)}, only {listing(_OPTIONS)}."
        )
    if n_jobs is not None and (check.number("n_jobs", n_jobs) % 1 or n_jobs == 0):
        raise InputError(f"`n_jobs` must be a number of workers, or -1, not {show(n_jobs)}.")
    tests = [read_options(budget=budgets[-1], method=method, **options)[0] for method in methods]
    cells = options.get("cells")
    if (cells is None) == any(test.method.needs_cells for test in tests):
        raise InputError("The partition method, and no other, takes `cells`: a number of them.")
    cells = None if cells is None else check.whole("cells", cells)

    with progress_bar(n_sim, "run") as bar:
        workers = None if n_jobs is None else int(n_jobs)
        times = stopping_times(scenario, tests, cells, seed, n_sim, workers, progress or bar)
    rows = [_row(m, b, times[:, j]) for j, m in enumerate(methods) for b in budgets]
    passive = any(test.method is Passive for test in tests)
    return PowerSimulation(
        table=pd.DataFrame(rows),
        stopping_times=pd.DataFrame(times, columns=methods),
        measure=scenario._measure,
        alpha=tests[0].alpha,
        seed=seed,
        _scenario=repr(scenario),
        _bound=_passive_bound(scenario, budgets[-1], tests[0].alpha) if passive else None,
    )


def _row(method: str, budget: int, times: Floats) -> dict[str, Any]:
    n, k = len(times), int((times <= budget).sum())
    labels = np.minimum(times, budget)
    quartiles = np.quantile(labels, [0.25, 0.5, 0.75], method="inverted_cdf")
    return {
        "method": method,
        "budget": budget,
        "power": k / n,
        # Clopper and Pearson's interval
        "power_low": float(betaincinv(k, n - k + 1, 0.025)) if k else 0.0,
        "power_high": float(betaincinv(k + 1, n - k, 0.975)) if k < n else 1.0,
        "mean_labels": float(labels.mean()),
        **{f"labels_q{q}": int(v) for q, v in zip((25, 50, 75), quartiles, strict=True)},
    }


def _passive_bound(scenario: Scenario, budget: int, alpha: float) -> pd.DataFrame | None:
    if (truth := scenario._truth()) is None:
        return None
    grid = np.unique(np.ceil(np.linspace(1, budget, 100)))
    table = truth.power_bound(grid, alpha=alpha, design="passive").table
    return (
        table.loc[table["informative"], ["budget", "power"]] if table["informative"].any() else None
    )


def _quantile(times: Floats, power: float) -> int | None:
    time = np.sort(times)[max(math.ceil(round(power * len(times), 9)), 1) - 1]
    return int(time) if np.isfinite(time) else None


def budget_for(times: pd.DataFrame, power: Any, method: Any) -> int | None:
    method = check.choice(
        "method", times.columns[0] if method is None else method, list(times.columns)
    )
    budget = _quantile(times[method].to_numpy(), check.fraction("power", power))
    if budget is None:
        warn(
            f"The {method} method does not reach {power:g}: at the largest budget it has "
            f"{np.isfinite(times[method]).mean():.3g}. Simulate larger `budgets`."
        )
    return budget
