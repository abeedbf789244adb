"""Results as the plain lists that R's objects are made of."""

from collections.abc import Sequence
from functools import singledispatch
from typing import Any

import pandas as pd

from astats._base.errors import warn
from astats._display import result_plots
from astats._display.phrases import what_per
from astats._display.printable import Printable, parts_of
from astats._display.report import Report, facts
from astats._inputs.costly import Costly, in_model
from astats._inputs.values.columns import embeddings
from astats._inputs.values.meanings import meanings_of
from astats._planning.bound import PowerBound
from astats._planning.estimate_plan import EstimatePlan
from astats._planning.information import MEANINGS, Information
from astats._planning.plan import NO_BOUNDS, PowerSimulation
from astats._results.base import Result
from astats._results.diagnostics import Diagnostics
from astats._results.estimate.result import EstimateResult
from astats._results.estimate.stored_refit import encode_refit
from astats._results.estimate.tables.table import Table
from astats._results.testing.result import SequentialTwoSampleResult
from astats._results.words import Words
from astats._storage import schema, wire
from astats._twophase.layout import Probe


def _members(value: object, *names: str) -> dict[str, Any]:
    return {name: getattr(value, name) for name in names}


def _printed(value: Printable) -> dict[str, Any]:
    return {**parts_of(value), "format": schema.VERSION}


def _seed(seed: int) -> float | str:
    if seed <= 2**53:
        return float(seed)
    return str(seed)


def frame_reply(frame: pd.DataFrame) -> dict[str, Any]:
    """Positions are no row names: R numbers its rows itself, from 1."""
    named = frame.index.is_unique and not frame.index.equals(pd.RangeIndex(len(frame)))
    matrices = embeddings(frame)
    return {
        "frame": frame.drop(columns=list(matrices)),
        "matrices": matrices,
        "meanings": meanings_of(frame),
        "row_names": frame.index.to_flat_index() if named else None,
    }


def result_reply(result: Result) -> dict[str, Any]:
    words = result._words
    return {
        **_members(result, "design", "stop_reason", "n_labels", "alpha", "budget", "levels"),
        **_members(result, "label_type", "trajectory"),
        **_members(words.codebook, "formula", "id_column"),
        "title": words.title,
        "closing": words.closing(),
        "figure": words.figure(),
        "tables": result.tables(),
        "methods_text": result.methods_text(),
        "seed": _seed(result.seed),
        "format": schema.VERSION,
        "unread": {str(key): str(value) for key, value in result.unread.items()},
        "state": wire.encode(schema.write_record(words.record)),
        **_own_reply(result),
    }


@singledispatch
def _own_reply(result: Result) -> dict[str, Any]:
    raise NotImplementedError


@_own_reply.register
def _(result: SequentialTwoSampleResult) -> dict[str, Any]:
    words = result._words
    reply = {
        **_members(result, "pvalue", "evalue", "w", "reject", "stopping_time", "within_margin"),
        **_members(result, "margin", "statistic", "looks", "conditional_power"),
        **_members(words, "short_name", "statistic_name", "bound_design"),
        "kind": "test",
        "coded": words.codebook.coded,
        "positions": words.pool.source[words.trajectory["row"]] + 1,
        **dict.fromkeys(["effects", "drivers", "diagnostics"]),
    }
    if words.options.estimates:
        reply["effects"] = _effects(words) | {"alternative": result.alternative}
    try:
        if words.has_diagnostics:
            reply["drivers"] = words.fits.drivers
            reply["diagnostics"] = words.diagnostics.table.reset_index()
        reply["report"] = words.report()
    except (Exception, KeyboardInterrupt) as error:  # The labels must reach R, come what may.
        warn(f"The summary has no diagnostics ({error!r}).")
        reply["report"] = Report([facts(words.title, words.facts())], words.conclusion())
    return reply


@_own_reply.register
def _(result: EstimateResult) -> dict[str, Any]:
    words, sigma = result._words, None
    if not words.found.problem:
        sigma = words.analysis.details.sigma
    return {
        "refit": encode_refit(words.analysis),
        "sigma": sigma,
        **_members(result, "family", "focus", "worth", "nobs", "bse", "pvalues", "df"),
        "kind": "estimate",
        "formula": words.analysis.formula,
        "report": words.report(),
        "effects": _effects(words),
        "vcov": words.found.covariance,
        "intercept": words.model.intercept,
        "positive": words.found.positive,
        "link": words.model.family.link,
        "bought": result.bought().reset_index(names="id"),
    }


def _effects(words: Words) -> dict[str, Any]:
    effects = words.effects
    table = effects.table()
    return {
        "table": table,
        "figure": result_plots.forest(table, effects.alpha, words.margins),
        "measure": effects.measure,
        "none": pd.Series(result_plots.no_effect(effects.measure), dtype=float),
        "names": pd.Series(list(map(what_per, table["term"], table["per"]))),
        "columns": pd.Series(effects.names),
        "coef": effects.params,
        "confint": effects.conf_int(None).to_numpy(),
        "margins": pd.Series(words.margins, dtype=float),
    }


def table_reply(table: Table) -> dict[str, Any]:
    """With its public members, such as ``differences``."""
    members = {name: value for name, value in vars(table).items() if not name.startswith("_")}
    more: dict[str, Any] = {
        "methods_text": table.methods_text(),
        "figures": getattr(table, "_figures", None),
    }
    if isinstance(confusion := members.get("confusion"), pd.DataFrame):
        members["confusion"] = confusion.to_numpy()
        more["classes"] = {str(axis.name): pd.Series(axis) for axis in confusion.axes}
    return members | more | _printed(table)


def costlies_reply(costlies: Sequence[Costly], probes: Sequence[Probe]) -> dict[str, Any]:
    """What R needs to evaluate a formula at the probes."""
    described = [
        _members(own, "name", "probe_values", "as_factor", "role", "threshold")
        | {"type": own.kind.name, "levels": list(own.kind.levels)}
        for own in in_model(costlies)
    ]
    return {"costlies": described, "probes": probes}


def plan_reply(plan: EstimatePlan) -> dict[str, Any]:
    members = _members(plan, "table", "measure", "alpha", "effect_size")
    members |= {"seed": _seed(plan.seed), "runs": plan._runs, "cohort_power": plan._cohort_power}
    return members | _printed(plan)


def information_reply(information: Information) -> dict[str, Any]:
    reply = _members(information, *MEANINGS) | _printed(information)
    reply["by_cell"] = information.by_cell.reset_index()
    if rows := information._rows:
        reply["rows"] = rows.ranking._asdict() | _members(rows, "draws", "caveat")
    if isinstance(information, Diagnostics):
        reply |= _members(information, "exact", "evidence_per_label")
        reply["table"] = information.table.reset_index()
        reply["spending"] = information.spending.reset_index()
    return reply


def bound_reply(bound: PowerBound) -> dict[str, Any]:
    members = _members(bound, "table", "reason", "alpha", "design", "by_design")
    return members | _printed(bound)


def simulation_reply(simulation: PowerSimulation) -> dict[str, Any]:
    members = _members(simulation, "table", "stopping_times", "measure", "alpha", "margin")
    members |= {"seed": _seed(simulation.seed), "shares": simulation._curves}
    members["with_bounds"] = simulation._figure_with_bounds() or NO_BOUNDS
    return members | _printed(simulation)
