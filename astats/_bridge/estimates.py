"""What R can ask about an estimate, besides running it."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from astats._api.run import as_before
from astats._base.errors import InputError
from astats._base.types import Floats
from astats._bridge import replies, requests
from astats._bridge.callbacks import Host
from astats._bridge.operations import operation
from astats._bridge.requests import plain
from astats._bridge.workers import with_workers
from astats._engine.designs import read_options
from astats._inputs.costly import stored_costlies
from astats._inputs.estimate_pool import check_cheap_strata
from astats._inputs.estimate_table import costly_among_extras, no_strata
from astats._inputs.formula.response import only_right_censored, survival_arguments
from astats._inputs.reanalysis.matching import units_of_rows, warn_of_other_labels
from astats._planning.assumed import Assumed
from astats._planning.estimate_plan import budget_for_power, budget_for_width
from astats._planning.precision import plan_options, simulate_estimates
from astats._results.estimate.result import bought_rows
from astats._twophase.members import Members


@operation
def probes(host: Host, found: Any, options: Any, resume: Any) -> Any:
    given = requests.options_from(host, options) | {"budget": 1}
    checked, pooling = as_before(
        *read_options(**given), resume and requests.record_from(host, resume)
    )
    check_cheap_strata(checked.variables, pooling.sampling_strata or "")
    return replies.costlies_reply(*requests.costlies_from(found, checked, pooling))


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
def two_phases(host: Host, result: Any, table: Any, other_rows: bool) -> Any:
    """The cohort's rows in the table, with all that `survey` needs to rake as we did.

    With no table, they are those that a study has stored.
    """
    words = requests.estimate_from(host, result)._words
    plates, sample, codebook = words.ledger, words.record.sample, words.codebook
    if problem := words.found.problem:
        raise InputError(f"There is no estimate yet, and so no design: {problem}.")
    cohort = (raked := plates.raked()).sample.cohort
    if table is None:
        positions = sample.first_rows()[0]
        owners = np.full(positions.max() + 1, -1)
        owners[positions] = plates.phase_one.members.owners[: len(positions)]
    else:
        frame = requests.frame_from(table)
        owners = units_of_rows(frame, sample, cohort, codebook.subject, others=other_rows)[0]
    members = Members(owners, len(sample.pool.features))
    if not members.counts[cohort].all():
        raise InputError("Give the whole cohort as `data`, with any recruits.")
    if table is not None:
        warn_of_other_labels(frame, sample, plates.tried(plates.counted), members)
    if plates.model.has_no_terms and plates.phase_one.counted.one_each:
        members = members.with_one_row_each()
    rows = members.of(cohort)
    columns: Floats = np.zeros((len(cohort), 0))
    if raked.columns_of is not None:
        columns = raked.columns_of(cohort)
        columns[cohort.searchsorted(raked.sample.labelled[~raked.sample.drawn])] = 0
    in_order = np.argsort(
        plates.completion().labelled_rows.by_row(raked.sample.labelled), kind="stable"
    )
    return {
        "positions": rows.numbers + 1,
        "units": rows.by_row(cohort),
        "bought": bought_rows(words).query("weight > 0").reindex(rows.by_row(cohort)),
        "raking": rows.by_row(columns),
        "clusters": None
        if sample.pool.clusters is None
        else rows.by_row(sample.pool.clusters[cohort]),
        "has_subjects": codebook.subject is not None,
        "x": plates.completion().labelled[in_order, : plates.model.size],
        **replies.costlies_reply(stored_costlies(sample), []),
    }


@operation
def plan(host: Host, model: Any, budgets: Any, options: Any, assumed: Any, **rest: Any) -> Any:
    given = requests.options_from(host, options)
    budgets, checked, pooling = plan_options(plain(budgets), given)
    n_sim, n_jobs = plain(rest["n_sim"]), plain(rest["n_jobs"])
    work = partial(
        simulate_estimates,
        requests.estimate_data_from(model, checked, pooling),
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
