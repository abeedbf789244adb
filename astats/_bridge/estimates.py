"""What R can ask about an estimate, besides running it."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._bridge import replies, requests
from astats._bridge.callbacks import Host
from astats._bridge.operations import operation
from astats._bridge.requests import plain
from astats._bridge.workers import with_workers
from astats._inputs.costly import stored_costly
from astats._inputs.estimate_table import costly_among_extras, no_strata
from astats._inputs.formula.response import only_right_censored, survival_arguments
from astats._inputs.values.columns import name_of
from astats._inputs.values.label_types import Ordinal
from astats._planning.assumed import Assumed
from astats._planning.estimate_plan import budget_for_power, budget_for_width
from astats._planning.precision import plan_options, simulate_estimates
from astats._results.estimate.result import bought_rows


@operation
def costly(host: Host, costly: Any) -> Any:
    """R needs the variable's two values to code its term."""
    return replies.costly_reply(requests.costly_from(costly))


@operation
def refuse_estimate(host: Host, censored: str | None = None, costly: str | None = None) -> None:
    if censored:
        raise only_right_censored(censored)
    if costly:
        raise costly_among_extras(costly)
    raise no_strata()


@operation
def survival_places(host: Host, label: str, names: pd.Series, values: pd.Series) -> Any:
    return pd.Series(survival_arguments(label, names.tolist(), values.tolist())) + 1


@operation
def two_phases(host: Host, result: Any) -> Any:
    """The cohort, with all that `survey` needs to rake as we did."""
    words = requests.estimate_from(host, result)._words
    plates, sample, raked = (
        words.ledger,
        words.record.sample,
        words.ledger.coefficients().estimate.raked,
    )
    if problem := words.found.problem:
        raise InputError(f"There is no estimate yet, and so no design: {problem}.")
    drawn, variable = raked.sample, stored_costly(sample)
    regression = plates.regression(drawn, plates.counted)
    means = regression.predicted().means
    columns = np.insert(means[:, list(raked.raked_on)], 0, 1, axis=1)
    columns[drawn.rows[~drawn.drawn]] = 0
    rows = np.setdiff1d(np.arange(drawn.n_rows), drawn.withdrawn)
    used = bought_rows(words).query("weight > 0")
    if isinstance(variable.kind, Ordinal):
        used["label"] = [list(variable.kind.levels).index(grade) + 1 for grade in used["label"]]
    return {
        "positions": sample.pool.source[rows] + 1,
        "ids": pd.Series(list(map(name_of, sample.ids_of(rows))), dtype=object),
        "id_column": sample.codebook.id_column,
        "size": len(sample.ids),
        "bought": used.reindex(rows),
        "raking": columns[rows],
        "costly": replies.costly_reply(variable),
        "threshold": variable.threshold,
        "x": regression.x[np.argsort(drawn.rows)],
    }


@operation
def plan(host: Host, model: Any, budgets: Any, options: Any, assumed: Any, **rest: Any) -> Any:
    given = requests.options_from(host, options)
    budgets, checked, pooling = plan_options(plain(budgets), given)
    n_sim, n_jobs = plain(rest["n_sim"]), plain(rest["n_jobs"])
    work = partial(
        simulate_estimates,
        requests.table_from(model),
        checked,
        pooling,
        Assumed.checked(**requests.options_from(host, assumed)),
        budgets,
        given.get("batch_size"),
        n_sim,
        n_jobs,
        requests.seed_from(rest["seed"]),
    )
    if n_jobs in (None, 1):
        found = work(host.progress)
    else:
        found = with_workers(work, host.progress)
    return replies.plan_reply(found)


@operation
def budget_for_precision(host: Host, table: pd.DataFrame, measure: str, width: Any) -> Any:
    return budget_for_width(table, measure, plain(width))


@operation
def budget_for_effect(host: Host, table: pd.DataFrame, runs: int, cohort: float, power: Any) -> Any:
    budget = budget_for_power(table, int(runs), cohort, plain(power))
    return budget and {"budget": int(budget), "interval": budget.interval}
