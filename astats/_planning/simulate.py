"""The power of the test that will really be run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.types import Floats
from astats._base.wording import count, listing
from astats._core.boundaries import SPENDING_NAMES
from astats._core.pool import UnitPool, units_of
from astats._display.progress import Progress, progress_bar
from astats._engine.designs import design_of, gives_effects
from astats._engine.designs.anytime.methods import Passive
from astats._engine.designs.spending import SpendingOptions
from astats._engine.options import QUESTION, TestOptions
from astats._inputs.formula import syntax
from astats._inputs.formula.coder import Coder
from astats._inputs.formula.functions import caller_names
from astats._inputs.formula.matrix import Matrix
from astats._planning import power
from astats._planning.bound import design_curves, power_bound
from astats._planning.fixed import FIXED, size_grid
from astats._planning.looks import STEP
from astats._planning.methods import DEFAULT_METHODS, PLANNED, Methods
from astats._planning.parallel import check_budgets, run_all
from astats._planning.plan import PowerSimulation
from astats._planning.runs import Outcome, Trial, draw
from astats._planning.scenario import Adjust, Draw, as_scenario
from astats._twophase.scales import as_measure

_OPTIONS = (
    *QUESTION,
    "alpha",
    *("looks", "futility", "learner", "batch_size", "n_init", "stop_on_reject", "label_type"),
    *("failure_rate", "cells"),
)


def simulate_power(
    scenario: Any,
    budgets: Any,
    *,
    methods: Sequence[str] = DEFAULT_METHODS,
    n_sim: int = 1000,
    n_jobs: int | None = None,
    rng: Any = None,
    **options: Any,
) -> PowerSimulation:
    """Simulate whole studies, to find their power and the labels they need.

    Parameters
    ----------
    scenario : scenario or callable
        One of :mod:`astats.scenarios`, or a function that takes a NumPy generator and
        returns ``(features, labels)`` or ``(features, labels, strata)``.
    budgets : int or list of int
        Each run goes once to the largest, which gives the whole curve. The staged test is run for
        each budget, so give several to find the one that it needs.
    methods : list of str
        Those of :func:`ast_test`; "planned" and "staged", its two tests with ``spending``, by
        default O'Brien-Fleming's; and three usual designs with one test at the end. These are
        "fixed_random", a random sample; "fixed_tails", the two tails of one tested column; and
        "fixed_extremes", the most extreme rows over all columns. All meet the same pools.
        By default "fixed_random" takes the place of "passive" where there are strata, adjusters
        or odds ratios, or the label is no yes or no. A plan for one odds ratio shows "planned"
        too. One for several columns, or on plates of 16 or more, shows "staged" and
        "fixed_extremes" too. With ``spending``, that design comes first.
    n_sim : int
        Runs for each method.
    n_jobs : int, optional
        Worker processes, as in joblib; -1 uses every core. The result does not depend on it.
    rng : int or Generator, optional
    **options
        ``adjust``, ``effect``, ``alternative``, ``margin``, ``spending``, ``looks``,
        ``futility``, ``label_type``, ``alpha``, ``batch_size``,
        ``stop_on_reject``, ``learner`` and ``n_init``, as in :func:`ast_test`; ``failure_rate``,
        the share of measurements that fail; and ``cells``, a number of k-means cells, for the
        partition method. ``adjust`` names columns of the scenario, which are then not tested.

    Returns
    -------
    PowerSimulation
        Print it, or use its ``table``, ``budget_for`` and ``plot``.

    Examples
    --------
    >>> from astats.scenarios import OddsRatio
    >>> plan = simulate_power(OddsRatio(2), 100, n_sim=50, rng=1)
    >>> plan.budget_for(0.8) < plan.budget_for(0.8, "fixed_random")
    True
    """
    if options.get("adjust") is not None:
        options["adjust"] = _adjust(options["adjust"], caller_names())
    return simulate(scenario, budgets, methods, n_sim, n_jobs, rng, options)


def _adjust(terms: Any, names: Mapping[str, Any]) -> Adjust:
    parts = syntax.split_both("~ .", terms, need_label=False)[1]
    assert parts is not None
    if parts.has_dot or parts.strata:
        raise InputError("In a plan, `adjust` must name its terms. Give strata to the scenario.")

    def code(frame: pd.DataFrame, missing: str) -> Matrix:
        return Coder(parts, frame, names).fit(frame, impute=missing == "impute", adjusters=True)

    return Adjust(parts.feature_names, code)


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
    scenario = as_scenario(scenario, options.get("label_type"))
    seed = check.seed_from(rng)
    n_sim = check.whole("n_sim", n_sim)
    budgets = check_budgets(budgets)
    if unknown := [name for name in options if name not in _OPTIONS]:
        raise InputError(
            f"A simulation has no option {listing(unknown)}, only {listing(_OPTIONS, 20)}."
        )
    given = {**options, "budget": budgets[-1]}
    failure_rate = check.number("failure_rate", given.pop("failure_rate", 0))
    if not 0 <= failure_rate < 1:
        raise InputError(f"`failure_rate` must be at least 0 and below 1, not {failure_rate:g}.")
    ratios = gives_effects(given)
    scenario = scenario._planned(given.get("adjust"), odds_ratios=ratios)
    first = draw(scenario, seed, 0)[2]
    given["adjust"] = first.adjusters

    chosen = Methods(methods, scenario, first, given)
    tests = {method: chosen.options(method, budgets[-1]) for method in chosen.simulated}
    by_budget = {
        method: [chosen.options(method, budget) for budget in budgets]
        for method in filter(chosen.is_run_for_each_budget, tests)
    }
    cells = given.get("cells")
    if (cells is None) == any(test.needs_cells for test in tests.values()):
        raise InputError("The partition method, and no other, takes `cells`: a number of them.")
    if cells is not None:
        cells = check.whole("cells", cells)
    sizes = {m: FIXED[m].sizes(budgets, len(first.labels)) for m in tests if m in FIXED}
    if PLANNED in tests:
        sizes[PLANNED] = size_grid(budgets, max(8, budgets[-1] // 8), budgets[-1], STEP)
    sizes |= dict.fromkeys(by_budget, np.array(budgets))
    trial = Trial(scenario, tests, sizes, by_budget, budgets, cells, failure_rate, seed)
    with progress_bar(n_sim, "run") as bar:
        done = run_all(trial.runs, n_sim, n_jobs, progress or bar)
    outcomes = {method: [run[j] for run in done] for j, method in enumerate(tests)}
    words = _described([tests[method] for method in chosen.shown], first, failure_rate)
    plan = _plan(trial, outcomes, chosen.shown, words)
    return replace(plan, _warning=_advice(tests[chosen.shown[0]], first))


def _advice(options: TestOptions, first: Draw) -> str | None:
    """As the test itself would give it."""
    units = units_of(first.features) if options.estimates else None
    rows = np.arange(len(first.labels))
    pool = UnitPool(first.features, rows, rows / len(rows), adjusters=first.adjusters, units=units)
    return design_of(options).advice(pool)


def _described(tests: list[TestOptions], first: Draw, failure_rate: float) -> str:
    options, parts = tests[0], ["any effect"]
    if options.estimates:
        parts = [f"{options.effect.replace('_', ' ')}, {options.alternative}"]
    if options.margin:
        parts.append(f"margin {options.margin:g}")
    if first.adjusters is not None:
        parts.append(f"adjusted for {count(first.adjusters.shape[1], 'column')}")
    if first.strata is not None:
        parts.append(f"within {len(np.unique(first.strata)):,} strata")
    parts.append(f"blocks of {options.batch_size}")
    for test in {t.design: t for t in tests[::-1] if isinstance(t, SpendingOptions)}.values():
        parts.append(
            f"{test.design}: {count(test.n_looks, 'look')}, {SPENDING_NAMES[test.spending]}"
        )
        if test.futility:
            parts.append(f"stops for futility at {test.futility:g}")
    if failure_rate:
        parts.append(f"{100 * failure_rate:g}% of measurements fail")
    if not options.stop_on_reject:
        parts.append("goes on after a rejection")
    return "; ".join(parts)


def _plan(
    trial: Trial, outcomes: dict[str, list[Outcome]], shown: list[str], test: str
) -> PowerSimulation:
    budgets, options = trial.budgets, trial.tests[shown[0]]
    times = {method: np.array([run[:2] for run in runs]) for method, runs in outcomes.items()}
    curves, spent, rows = {}, {}, []
    for method, runs in outcomes.items():
        spent[method] = times[method][:, 0 if options.stop_on_reject else 1 :].min(axis=1)
        if method in trial.sizes:
            sizes, labels = trial.sizes[method], np.array([run.spent for run in runs])
            curves[method] = power.curve(method, sizes, np.array([run.by_size for run in runs]))
            curves[method]["labels"] = labels.mean(axis=0)
            labels = labels[:, sizes.searchsorted(budgets)]
        else:
            curves[method] = power.stopping_curve(method, times[method], budgets)
            labels = np.minimum(spent[method][:, None], budgets)
        if method in shown:
            rows.append(_rows(curves[method], budgets, labels, runs, options.by_order))
    table = pd.concat(rows, ignore_index=True)
    ratios = any(trial.tests[method].estimates for method in shown)
    return PowerSimulation(
        table=table if ratios else table.iloc[:, :-3],
        stopping_times=pd.DataFrame({method: times[method][:, 0] for method in shown}),
        measure=trial.scenario._measure,
        alpha=options.alpha,
        seed=trial.seed,
        margin=options.margin,
        _scenario=repr(trial.scenario),
        _test=test,
        _bound=_passive_bound(trial) if Passive.name in shown else None,
        _bounds=_bounds(trial, options.alpha),
        _shares=pd.concat(curves.values(), ignore_index=True),
        _spent=pd.DataFrame(spent),
        _ranked=options.by_order,
    )


def _rows(
    curve: pd.DataFrame, budgets: Sequence[int], labels: Floats, runs: list[Outcome], ranked: bool
) -> pd.DataFrame:
    names = {"rejected": "power", "low": "power_low", "high": "power_high"}
    rows = curve[curve["budget"].isin(budgets)].rename(columns=names)
    quartiles = np.quantile(labels, [0.25, 0.5, 0.75], axis=0, method="inverted_cdf").astype(int)
    ends = np.full((len(budgets), 2), np.nan)
    if runs[0].intervals is not None:
        intervals = np.array([run.intervals for run in runs])
        ends = as_measure(
            np.sort(intervals, axis=0)[len(runs) // 2], "difference" if ranked else "odds ratio"
        )
    return rows[["method", "budget", *names.values()]].assign(
        mean_labels=labels.mean(axis=0),
        **{f"labels_q{q}": values for q, values in zip((25, 50, 75), quartiles, strict=True)},
        within_margin=rows["within margin"],
        interval_low=ends[:, 0],
        interval_high=ends[:, 1],
    )


def _bounds(trial: Trial, alpha: float) -> pd.DataFrame | None:
    if (truth := trial.scenario._truth()) is None or truth._rows is None or trial.failure_rate:
        return None
    curves = design_curves(truth._for_bound, truth._rows, trial.budgets[-1], alpha)
    return curves[curves["informative"]]


def _passive_bound(trial: Trial) -> pd.DataFrame | None:
    if (truth := trial.scenario._truth()) is None or trial.failure_rate:
        return None
    grid = np.unique(np.ceil(np.linspace(1, trial.budgets[-1], 100)))
    alpha = trial.tests[Passive.name].alpha
    table = power_bound(grid, alpha=alpha, design="passive", **truth._for_bound).table
    informative = table[table["informative"]]
    if len(informative):
        return informative[["budget", "power"]]
    return None
