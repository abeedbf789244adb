"""Results as the plain lists that R's objects are made of."""

from typing import Any

import pandas as pd

from astats._base.errors import warn
from astats._core.ledgers import Stop
from astats._core.question import SIDES
from astats._display.printable import Printable, parts_of
from astats._inputs.costly import Costly
from astats._inputs.values.columns import embeddings
from astats._inputs.values.meanings import meanings_of
from astats._planning.bound import PowerBound
from astats._planning.estimate_plan import EstimatePlan
from astats._planning.information import MEANINGS, Information
from astats._planning.plan import PowerSimulation
from astats._results import narrative
from astats._results.conclusion import conclusion
from astats._results.diagnostics import Diagnostics, diagnose
from astats._results.effects import Effects, effects_of_estimate, what_per
from astats._results.estimate import EstimateResult
from astats._results.estimate_report import ESTIMATE_TITLE, estimate_closing
from astats._results.fits import Fits
from astats._results.result import result_of
from astats._storage import schema, wire
from astats._storage.record import Record


def _members(value: object, *names: str) -> dict[str, Any]:
    return {name: getattr(value, name) for name in names}


def _printed(value: Printable) -> dict[str, Any]:
    return {**parts_of(value), "format": schema.VERSION}


def _seed(seed: int) -> float | str:
    return float(seed) if seed <= 2**53 else str(seed)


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


def result_reply(record: Record) -> dict[str, Any]:
    result, codebook = result_of(record), record.sample.codebook
    own = _estimate_reply if isinstance(result, EstimateResult) else _test_reply
    return {
        **_members(result, "design", "stop_reason", "n_labels", "alpha", "budget", "levels"),
        **_members(result, "label_type", "trajectory"),
        **_members(codebook, "formula", "id_column"),
        **own(result, record),
        "tables": result.tables(),
        "methods_text": result.methods_text(),
        "seed": _seed(result.seed),
        "format": schema.VERSION,
        "unread": {str(key): str(value) for key, value in result.unread.items()},
        "state": wire.encode(schema.write_record(record)),
    }


def _test_reply(result: Any, record: Record) -> dict[str, Any]:
    fits, tables = Fits(record), dict[str, Any](drivers=None, diagnostics=None)
    try:
        diagnostics = None if record.options.ranked else diagnose(record, fits, None, None)
        if diagnostics is not None:
            tables = {"drivers": fits.drivers, "diagnostics": diagnostics.table.reset_index()}
    except (Exception, KeyboardInterrupt) as error:  # The labels must reach R, come what may.
        warn(f"The summary has no diagnostics ({error!r}).")
        diagnostics = None
    return {
        **_members(result, "pvalue", "evalue", "w", "reject", "stopping_time", "method"),
        **_members(result, "within_margin", "margin", "statistic", "spending", "looks"),
        "coded": record.sample.codebook.coded,
        "effects": _effects(record, fits.effects) if record.sample.pool.estimated else None,
        "title": narrative.TITLE,
        "side": SIDES[record.options.alternative],
        "sampling": record.options.method.sampling,
        "closing": _closing(record, fits),
        "positions": record.sample.pool.source[fits.trajectory["row"]] + 1,
        "report": narrative.report(record, fits, diagnostics),
        **tables,
    }


def _estimate_reply(result: Any, record: Record) -> dict[str, Any]:
    effects, found = effects_of_estimate(record), record.plates.estimate()
    return {
        **_members(result, "family", "focus", "worth", "nobs", "bse", "pvalues", "df"),
        **parts_of(result),
        "method": ESTIMATE_TITLE,
        "effects": _effects(record, effects),
        "vcov": found.covariance,
        "intercept": record.plates.model.intercept,
        "bought": result.bought().reset_index(names="id"),
        "closing": estimate_closing(record, effects),
    }


def _effects(record: Record, effects: Effects) -> dict[str, Any]:
    table = effects.table()
    return {
        "table": table,
        "names": pd.Series(list(map(what_per, table["term"], table["per"]))),
        "columns": pd.Series(effects.names),
        "coef": effects.params,
        "confint": effects.conf_int(None).to_numpy(),
        "margins": pd.Series(record.options.margins, dtype=float),
        "alternative": record.options.alternative,
    }


def costly_reply(costly: Costly) -> dict[str, Any]:
    return _members(costly, "name", "two_values", "as_factor", "exposure")


def plan_reply(plan: EstimatePlan) -> dict[str, Any]:
    return _members(plan, "table", "measure", "alpha") | _printed(plan) | {"seed": _seed(plan.seed)}


def _closing(record: Record, fits: Fits) -> list[str]:
    """The paragraphs under R's printed test."""
    stop = record.stop
    why = f"{stop.words.capitalize()}. " if stop in (Stop.BUDGET, Stop.POOL) else ""
    finding, *rest = conclusion(record, fits)
    left_out = narrative.left_out(record)
    return [why + finding, *rest] + [f"Left out: {left_out}."] * bool(left_out)


def information_reply(information: Information) -> dict[str, Any]:
    reply = _members(information, *MEANINGS) | _printed(information)
    reply["by_cell"] = information.by_cell.reset_index()
    if isinstance(information, Diagnostics):
        reply |= _members(information, "exact", "evidence_per_label")
        reply["table"] = information.table.reset_index()
        reply["spending"] = information.spending.reset_index()
    return reply


def bound_reply(bound: PowerBound) -> dict[str, Any]:
    members = _members(bound, "table", "reason", "alpha", "design")
    return members | _printed(bound)


def simulation_reply(simulation: PowerSimulation) -> dict[str, Any]:
    members = _members(simulation, "table", "stopping_times", "measure", "alpha", "margin")
    return members | _printed(simulation) | {"seed": _seed(simulation.seed)}
