"""The power of the test that will really be run."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.types import Floats
from astats._base.wording import count, listing, show
from astats._core.boundaries import SPENDING_NAMES
from astats._core.scales import as_measure
from astats._display.progress import Progress, progress_bar
from astats._engine.designs import read_options
from astats._engine.designs.anytime.methods import METHODS, Adaptive, Passive
from astats._engine.designs.spending import SpendingOptions
from astats._engine.options import QUESTION, TestOptions
from astats._inputs.formula import syntax
from astats._inputs.formula.coder import Coder, caller_names
from astats._inputs.formula.matrix import Matrix
from astats._planning import power
from astats._planning.fixed import FIXED, FixedRandom, FixedTails, size_grid
from astats._planning.looks import PLANNED, STEP
from astats._planning.parallel import check_budgets, run_all
from astats._planning.plan import PowerSimulation
from astats._planning.runs import Outcome, Trial, draw
from astats._planning.scenario import Adjust, Draw, Scenario, as_scenario

_OPTIONS = (
    *QUESTION,
    "alpha",
    *("looks", "learner", "batch_size", "n_init", "stop_on_reject", "label_type"),
    *("failure_rate", "cells"),
)
DEFAULT_METHODS = (Adaptive.name, Passive.name)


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
        Each run goes once to the largest, which gives the whole curve.
    methods : list of str
        Those of :func:`ast_test`, and two usual designs with one test at the end:
        "fixed_random", a random sample with logistic regression, and "fixed_tails", the two
        tails of one tested column. All meet the same pools. By default "fixed_random" takes
        the place of "passive" where there are strata, adjusters or odds ratios, or the label is
        no yes or no. "planned" is the test with planned looks, by default O'Brien-Fleming's. A
        plan for one odds ratio shows it too, and with ``spending`` shows it first.
    n_sim : int
        Runs for each method.
    n_jobs : int, optional
        Worker processes, as in joblib; -1 uses every core. The result does not depend on it.
    rng : int or Generator, optional
    **options
        ``adjust``, ``effect``, ``alternative``, ``margin``, ``spending``, ``looks``,
        ``label_type``, ``alpha``, ``batch_size``,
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
    scenario, seed, n_sim = (
        as_scenario(scenario, options.get("label_type")),
        check.seed_from(rng),
        check.whole("n_sim", n_sim),
    )
    budgets = check_budgets(budgets)
    if unknown := [name for name in options if name not in _OPTIONS]:
        raise InputError(
            f"A simulation has no option {listing(unknown)}, only {listing(_OPTIONS, 20)}."
        )
    given = {**options, "budget": budgets[-1]}
    failure_rate = check.number("failure_rate", given.pop("failure_rate", 0))
    if not 0 <= failure_rate < 1:
        raise InputError(f"`failure_rate` must be at least 0 and below 1, not {failure_rate:g}.")
    question = {name: given[name] for name in given.keys() & QUESTION}
    ratios = read_options(budget=2, **question)[0].estimates
    scenario = scenario._planned(given.get("adjust"), odds_ratios=ratios)
    first = draw(scenario, seed, 0)[2]
    given["adjust"] = first.adjusters

    shown, tests = _tests(methods, scenario, first, given)
    cells = given.get("cells")
    if (cells is None) == any(test.needs_cells for test in tests.values()):
        raise InputError("The partition method, and no other, takes `cells`: a number of them.")
    if cells is not None:
        cells = check.whole("cells", cells)
    sizes = {m: FIXED[m].sizes(budgets, len(first.labels)) for m in tests if m in FIXED}
    sizes |= {
        m: size_grid(budgets, max(8, budgets[-1] // 8), budgets[-1], STEP)
        for m in tests.keys() - FIXED
        if tests[m].value_of("spending")
    }
    trial = Trial(scenario, tests, sizes, budgets, cells, failure_rate, seed)
    with progress_bar(n_sim, "run") as bar:
        done = run_all(trial.runs, n_sim, n_jobs, progress or bar)
    outcomes = {method: [run[j] for run in done] for j, method in enumerate(tests)}
    return _plan(
        trial, outcomes, shown, _described([tests[method] for method in shown], first, failure_rate)
    )


def _tests(
    methods: Any, scenario: Scenario, first: Draw, given: dict[str, Any]
) -> tuple[list[str], dict[str, TestOptions]]:
    """The methods to show, and the options of all. By default a random sample is always tried."""

    if given.get("label_type") not in (None, first.label_type):
        raise InputError(
            f"The scenario draws a label that is {first.label_type}. Leave out `label_type`."
        )

    def options_of(method: str, beside_planned: bool = False) -> TestOptions:
        own = given | {"effect": given.get("effect") or scenario._effect}
        if method == PLANNED or (method in FIXED and first.label_type != "binary" and modelled):
            own["spending"] = given.get("spending") or "obrien-fleming"
            own = {name: v for name, v in own.items() if name not in ("learner", "n_init")}
        elif method in FIXED or beside_planned:
            own |= {"spending": None, "looks": None}
            own["effect"] = own["effect"] or (
                "odds_ratio" if given.get("spending") and first.label_type == "binary" else None
            )
        if method not in (Adaptive.name, PLANNED, *FIXED):
            own |= {"method": method, "effect": given.get("effect")}
        if method in FIXED:
            own["batch_size"] = None
        options, pooling = read_options(**own)
        settled: TestOptions = options.for_label(first.label_type, pooling)
        return settled

    modelled = (
        given.get("spending")
        or first.adjusters is not None
        or given.get("alternative") in ("greater", "less")
    )
    if methods is DEFAULT_METHODS:
        shown = [PLANNED, FixedRandom.name]
        if not given.get("spending"):
            own = options_of(Adaptive.name, True)
            plain = (
                first.strata is None
                and first.adjusters is None
                and not (own.estimates or own.ranked)
            )
            if plain:
                shown = list(methods)
            else:
                shown = [Adaptive.name, FixedRandom.name]
            one = own.odds_ratios and first.features.shape[1] == 1
            if first.adjusters is None:
                others = 0
            else:
                others = first.adjusters.shape[1]
            if one and own.budget >= others + 4:
                shown.append(PLANNED)
        return shown, {
            method: options_of(method, PLANNED in shown) for method in (*shown, FixedRandom.name)
        }
    if np.ndim(methods) == 0:
        methods = [methods]
    else:
        methods = list(methods) or [None]
    shown = [
        check.choice("methods", m, [*METHODS, PLANNED, *FIXED]) for m in dict.fromkeys(methods)
    ]
    if FixedTails.name in shown and first.features.shape[1] > 1 and not scenario._first_matters:
        raise InputError(
            f"{show(FixedTails.name)} needs exactly one tested column, and there are "
            f"{first.features.shape[1]}."
        )
    return shown, {method: options_of(method, PLANNED in shown) for method in shown}


def _described(tests: list[TestOptions], first: Draw, failure_rate: float) -> str:
    options = tests[0]
    parts = [
        f"{options.effect.replace('_', ' ')}, {options.alternative}"
        if options.estimates
        else "any effect"
    ]
    if options.margin:
        parts.append(f"margin {options.margin:g}")
    if first.adjusters is not None:
        parts.append(f"adjusted for {count(first.adjusters.shape[1], 'column')}")
    if first.strata is not None:
        parts.append(f"within {len(np.unique(first.strata)):,} strata")
    parts.append(f"blocks of {options.batch_size}")
    for planned in [test for test in tests if isinstance(test, SpendingOptions)][:1]:
        parts.append(f"planned: {planned.n_looks} looks, {SPENDING_NAMES[str(planned.spending)]}")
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
            rows.append(_rows(curves[method], budgets, labels, runs, options.ranked))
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
        _shares=pd.concat(curves.values(), ignore_index=True),
        _spent=pd.DataFrame(spent),
        _ranked=options.ranked,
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


def _passive_bound(trial: Trial) -> pd.DataFrame | None:
    if (truth := trial.scenario._truth()) is None or trial.failure_rate:
        return None
    grid = np.unique(np.ceil(np.linspace(1, trial.budgets[-1], 100)))
    table = truth.power_bound(grid, alpha=trial.tests[Passive.name].alpha, design="passive").table
    informative = table[table["informative"]]
    if len(informative):
        return informative[["budget", "power"]]
    return None
