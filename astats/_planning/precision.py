"""How narrow an estimate's interval will be, by simulation on the user's own cohort."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.types import Floats
from astats._base.wording import and_list, count, listing, show
from astats._display.progress import Progress, progress_bar
from astats._engine.designs import read_options
from astats._engine.designs.weighted.ledger import Plates
from astats._engine.designs.weighted.options import WeightedOptions, plate_for
from astats._engine.options import PoolOptions
from astats._inputs.estimate_data import EstimateData
from astats._inputs.estimate_pool import estimate_sample
from astats._inputs.estimate_table import estimate_data
from astats._inputs.formula.functions import caller_names
from astats._planning.assumed import Assumed, drawn
from astats._planning.effect import with_effect
from astats._planning.estimate_plan import EstimatePlan
from astats._planning.estimate_runs import EstimateTrial
from astats._planning.parallel import check_budgets, run_all
from astats._twophase.working import Possible

_OPTIONS = (
    *("auxiliary", "proxy", "probability", "sampling_strata", "subject", "cluster", "family"),
    *("focus", "label_type", "alpha", "batch_size", "id", "levels", "missing"),
)


def plan_estimate(
    formula: str,
    data: Any,
    budgets: Any,
    *,
    costly: str | Sequence[str],
    mean: Any = None,
    sd: Any = None,
    r_squared: Any = 0,
    effect_size: float | None = None,
    per: Any = None,
    n_sim: int = 200,
    n_jobs: int | None = None,
    rng: Any = None,
    **options: Any,
) -> EstimatePlan:
    """Simulate :func:`ast_estimate` on your own cohort, for the width or the power of a budget.

    Parameters
    ----------
    formula, data, costly
        As in :func:`ast_estimate`.
    budgets : int or list of int
        Each run goes through all of them. With a sample that exists they count new labels, and
        are set against more of its own design.
    mean, sd : float, optional
        Of the costly variable, before any log; for several, mappings by variable. With no ``sd``,
        the mean is its prevalence, or a list of its classes' shares. With neither, the data must
        hold it, and are replayed. A sample that exists needs neither: its labels predict the rest.
    r_squared : float
        The share of its variance that its ``proxy`` explains, or else ``auxiliary``.
    effect_size : float, optional
        The focus's true odds, hazard or rate ratio, or its difference. It needs ``mean``. By
        default the costly variable is drawn with no effect of its own.
    per : float or dict, optional
        What that effect is per, as in an estimate's ``effects``: by default one SD.
    n_sim : int
    n_jobs : int, optional
        Worker processes, as in joblib; -1 uses every core. The result does not depend on it.
    rng : int or Generator, optional
    **options
        Those of :func:`ast_estimate`, but for ``oracle``, ``width`` and ``resume``.

    Returns
    -------
    EstimatePlan
        Print it, or use its ``table``, ``budget_for`` and ``plot``.

    Examples
    --------
    >>> from astats.datasets import load_wilms
    >>> plan = plan_estimate(
    ...     "rel ~ marker + stage", load_wilms(), [100, 200], costly="marker", mean=0.3, n_sim=10,
    ...     rng=1,
    ... )
    >>> bool((plan.table["width"] < plan.table["random"]).all())
    True
    """
    assumed = Assumed.checked(mean, sd, r_squared, effect_size, per)
    budgets, checked, given = plan_options(budgets, {"costly": costly or "", **options})
    types = assumed.label_types(checked)
    table = estimate_data(formula, data, caller_names(), checked, given, usual_types=types)[0]
    return simulate_estimates(
        table, checked, given, assumed, budgets, options.get("batch_size"), n_sim, n_jobs, rng
    )


def plan_options(
    budgets: Any, options: Mapping[str, Any]
) -> tuple[list[int], WeightedOptions, PoolOptions]:
    if unknown := [name for name in options if name not in ("costly", *_OPTIONS)]:
        raise InputError(f"A plan has no option {listing(unknown)}, only {listing(_OPTIONS, 20)}.")
    budgets = check_budgets(budgets)
    return budgets, *read_options(budget=budgets[0], **options)


def simulate_estimates(
    table: EstimateData,
    options: WeightedOptions,
    given: PoolOptions,
    assumed: Assumed,
    budgets: list[int],
    batch_size: Any,
    n_sim: Any,
    n_jobs: Any,
    rng: Any,
    progress: Progress | None = None,
) -> EstimatePlan:
    seed = check.seed_from(rng)
    n_sim = check.whole("n_sim", n_sim)
    distributions = assumed.by_variable(options)
    exists, names = table.has_sample, options.variables
    _check_source(table, names, exists=exists, is_drawn=bool(distributions))
    if distributions:
        table = replace(table, frame=table.frame.drop(columns=names, errors="ignore"))
    sample, options, known = estimate_sample(
        table, options, given, seed, replay=not (distributions or exists)
    )
    pool, unit, in_order = sample.pool, sample.codebook.unit, list(sample.codebook.by_variable)
    if budgets[-1] > pool.size:
        raise InputError(
            f"`budgets` goes up to {budgets[-1]:,}, beyond the {count(pool.size, unit)}."
        )
    draw: Callable[[np.random.Generator], Floats]
    effect = None
    about = {"Formula": sample.codebook.formula, "Cohort": count(len(pool.features), unit)}
    source = "; ".join(f"{name}: {own.words}" for name, own in distributions.items())
    if exists:
        now = Plates(pool, options, (), ())
        source = f"{and_list(names)}: drawn as the earlier labels predict"
        possible = pool.phase_one.working_model(
            *pool.phase_one.after_failures(now.tried(0))
        ).possible(pool.askable)
        draw, about["Earlier sample"] = partial(_predicted, possible), _earlier_words(now)
    elif not distributions:
        draw = partial(_replayed, known.values.reshape(pool.size, -1))
        source = f"{and_list(names)}: replayed from the data"
    elif assumed.effect_size is None:
        draw = partial(drawn, [distributions[name].drawing(sample) for name in in_order])
        source += ", and no effect of its own"
    else:
        effect = with_effect(
            sample, assumed, [distributions[name] for name in in_order], options.alpha, seed
        )
        draw = partial(drawn, effect.drawings)
    plates = [options.batch_size if batch_size else plate_for(budget) for budget in budgets]
    trial = EstimateTrial(pool, options, dict(zip(budgets, plates, strict=True)), draw, seed)
    with progress_bar(n_sim, "run") as bar:
        runs = np.array(run_all(trial.runs, n_sim, n_jobs, progress or bar))
    model = pool.phase_one.model
    widths, pvalues = runs[..., 0], runs[..., 1]
    found = pd.DataFrame({"budget": budgets})
    found[["width", "random"]] = np.sort(widths, axis=0)[n_sim // 2]
    found["no_estimate"] = np.isinf(widths[..., 0]).mean(axis=0)
    plan = EstimatePlan(
        table=found,
        measure=model.measure,
        alpha=options.alpha,
        seed=seed,
        _about=about | {"Costly": source, "Runs": f"{n_sim:,}, seed {seed}"},
        _focus=model.names[model.focus],
        _per=sample.codebook.per[model.focus],
        _rows=sample.pool.size,
        _runs=n_sim,
        _tops_up=exists,
    )
    if effect is None:
        return plan
    found[["power", "random_power"]] = (pvalues <= options.alpha).mean(axis=0)
    return replace(
        plan, effect_size=assumed.effect_size, _hope=effect.words, _cohort_power=effect.cohort_power
    )


def _check_source(table: EstimateData, names: list[str], *, exists: bool, is_drawn: bool) -> None:
    if exists and is_drawn:
        raise InputError(
            "With a sample that exists, its labels predict the others. Leave out `mean`."
        )
    for name in [] if exists or is_drawn else names:
        if (
            name not in table.frame
            or table.frame[name].groupby(table.subjects.owners).count().eq(0).mean() > 0.5
        ):
            raise InputError(
                f"The data do not hold {show(name)} for everyone. Give its `mean`, which for a "
                "yes/no variable is its prevalence, and for a number its `sd` too. If its labels "
                "are a sample, say how that was drawn, with `sampling_strata` or `probability`."
            )


def _earlier_words(plates: Plates) -> str:
    words = count(len(plates.pool.pilots), "label")
    if math.isinf(plates.width()):
        return f"{words}, which give no estimate"
    return f"{words}, which give a width of {plates.width():.3g}"


def _replayed(labels: Floats, rng: np.random.Generator) -> Floats:
    return labels


def _predicted(possible: Possible, rng: np.random.Generator) -> Floats:
    """The pool's units that can be asked for come first, in order."""
    units = np.arange(possible.chances.shape[1])
    places = (possible.chances.cumsum(axis=0)[:-1] < rng.random(len(units))).sum(axis=0)
    return np.asarray(possible.values[places, units])
