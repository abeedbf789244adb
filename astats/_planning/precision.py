"""How narrow an estimate's interval will be, by simulation on the user's own cohort."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.types import Floats, Ints
from astats._base.wording import count, listing, show
from astats._core.pool import UnitPool
from astats._core.streams import Purpose, stream
from astats._display.progress import Progress, progress_bar
from astats._engine.designs import read_options
from astats._engine.designs.weighted.ledger import Plates
from astats._engine.designs.weighted.options import WeightedOptions, plate_for
from astats._engine.engine import Engine
from astats._engine.options import PoolOptions
from astats._inputs.building import build_sample
from astats._inputs.coded_data import CodedData
from astats._inputs.estimate_table import estimate_table
from astats._inputs.formula.functions import caller_names
from astats._inputs.values.label_types import Labels
from astats._planning.assumed import Assumed
from astats._planning.effect import with_effect
from astats._planning.estimate_plan import EstimatePlan
from astats._planning.parallel import check_budgets, run_all
from astats._twophase.estimands.regression import too_few
from astats._twophase.forms import in_form
from astats._twophase.model import Model
from astats._twophase.regression import regress
from astats._twophase.scales import width_of

_OPTIONS = (
    "auxiliary",
    "family",
    "focus",
    "label_type",
    "alpha",
    "batch_size",
    "id",
    "levels",
    "missing",
)


def plan_estimate(
    formula: str,
    data: Any,
    budgets: Any,
    *,
    costly: str,
    mean: float | None = None,
    sd: float | None = None,
    r_squared: float = 0,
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
        Each run goes through all of them.
    mean, sd : float, optional
        Of the costly variable, before any log. With no ``sd``, the mean is its prevalence. With
        neither, the data must hold it, and are replayed.
    r_squared : float
        The share of its variance that ``auxiliary`` explains.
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
        ``auxiliary``, ``family``, ``focus``, ``label_type``, ``alpha``, ``batch_size``, ``id``,
        ``levels`` and ``missing``, as in :func:`ast_estimate`.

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
    table = estimate_table(
        formula, data, caller_names(), checked, given, usual_type=assumed.label_type
    )[0]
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
    table: CodedData,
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
    seed, n_sim, replay = check.seed_from(rng), check.whole("n_sim", n_sim), assumed.mean is None
    if replay and (table.labels is None or table.labels.isna().mean() > 0.5):
        raise InputError(
            f"The data do not hold {show(options.costly)} for everyone. Give its `mean`, which for "
            "a yes/no variable is its prevalence, and for a number its `sd` too."
        )
    if not replay:
        table = replace(table, labels=None)
    sample, options, known = build_sample(table, options, given, seed, replay=replay)
    if budgets[-1] > sample.pool.size:
        raise InputError(
            f"`budgets` goes up to {budgets[-1]:,}, beyond the {sample.pool.size:,} rows."
        )
    draw: Callable[[np.random.Generator], Floats]
    effect = None
    if replay:
        draw = partial(_replayed, known.values)
    elif assumed.effect_size is None:
        draw = assumed.drawing(sample)
    else:
        effect = with_effect(sample, assumed, options.alpha)
        draw = effect.drawing
    plates = [options.batch_size if batch_size else plate_for(budget) for budget in budgets]
    trial = _Trial(sample.pool, options, dict(zip(budgets, plates, strict=True)), draw, seed)
    with progress_bar(n_sim, "run") as bar:
        runs = np.array(run_all(trial.runs, n_sim, n_jobs, progress or bar))
    model = sample.pool.model
    assert model is not None
    widths, pvalues = runs[..., 0], runs[..., 1]
    found = pd.DataFrame({"budget": budgets})
    found[["width", "random"]] = np.sort(widths, axis=0)[n_sim // 2]
    found["no_estimate"] = np.isinf(widths[..., 0]).mean(axis=0)
    plan = EstimatePlan(
        table=found,
        measure=model.measure,
        alpha=options.alpha,
        seed=seed,
        _about={
            "Formula": sample.codebook.formula,
            "Cohort": count(sample.pool.size, "row"),
            "Costly": f"{options.costly}: {assumed.words}",
            "Runs": f"{n_sim:,}, seed {seed}",
        },
        _focus=model.names[model.focus],
        _per=sample.codebook.per[model.focus],
        _rows=sample.pool.size,
        _runs=n_sim,
    )
    if effect is None:
        return plan
    found[["power", "random_power"]] = (pvalues <= options.alpha).mean(axis=0)
    return replace(
        plan, effect_size=assumed.effect_size, _hope=effect.words, _cohort_power=effect.cohort_power
    )


def _replayed(labels: Floats, rng: np.random.Generator) -> Floats:
    return labels


class _Found(NamedTuple):
    width: float = math.inf
    pvalue: float = math.nan


@dataclass(frozen=True)
class _Trial:
    pool: UnitPool
    options: WeightedOptions
    plates: Mapping[int, int]  # by budget, the plate on the way to it
    draw: Callable[[np.random.Generator], Floats]
    seed: int

    def runs(self, numbers: range, tick: Callable[[], object] = bool) -> list[list[list[_Found]]]:
        """By run and budget: ours, and a random sample's."""
        return [self._run(stream(self.seed, Purpose.SIMULATION, n), tick) for n in numbers]

    def _run(self, rng: np.random.Generator, tick: Callable[[], object]) -> list[list[_Found]]:
        labels = Labels(self.draw(rng))
        pool = replace(self.pool, priority=rng.random(self.pool.size))
        ledger, found, order = Plates(pool, self.options, (), ()), [], rng.permutation(pool.size)
        ledger.evenly = False  # One run serves every budget. The final width is as on even plates.
        for budget, plate in self.plates.items():
            tick()
            options = replace(self.options, budget=budget, batch_size=plate)
            Engine(pool, options, self.seed, ledger).run(labels.answers)
            ours = _Found(ledger.width(), ledger.pvalue)
            found.append([ours, self._random(ledger.model, order[:budget], labels.values)])
        return found

    def _random(self, model: Model, rows: Ints, labels: Floats) -> _Found:
        """With the usual interval of ``glm``, ``lm`` or ``coxph``."""
        x, y = model.rows(self.pool.features[rows], in_form(labels[rows], self.options.form))
        if too_few(model, y):
            return _Found()
        fit, j = regress(model.family, x, y, np.ones(len(x))), model.focus
        if not (fit.finite and fit.full_rank):
            return _Found()
        dispersion, df = model.family.dispersion(x, y, fit.coefficients)
        variance = dispersion * fit.covariance[j, j]
        half = stdtrit(df, 1 - self.options.alpha / 2) * math.sqrt(variance)
        if math.isnan(model.units[j]):
            unit = x[:, j].std(ddof=1)
        else:
            unit = model.units[j]
        low, high = (fit.coefficients[j] - half) * unit, (fit.coefficients[j] + half) * unit
        pvalue = 2 * stdtr(df, -abs(fit.coefficients[j]) / math.sqrt(variance))
        return _Found(width_of(low, high, model.measure), pvalue)
