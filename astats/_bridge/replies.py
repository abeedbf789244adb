"""Results as the plain lists that R's objects are made of."""

from dataclasses import replace
from typing import Any

import pandas as pd

from astats._bridge.dialect import in_r
from astats._display.report import Printable, Report
from astats._errors import warn
from astats._planning.bound import PowerBound
from astats._planning.information import MEANINGS, Information
from astats._planning.simulation import PowerSimulation
from astats._results import account, archive
from astats._results.diagnostics import Diagnostics
from astats._results.result import SequentialTwoSampleResult


def _members(value: object, *names: str) -> dict[str, Any]:
    return {name: getattr(value, name) for name in names}


def _in_r(report: Report) -> Report:
    return replace(report, notes=[in_r(note) for note in report.notes])


def _printed(value: Printable) -> dict[str, Any]:
    return {"report": _in_r(value._report())}


def _seed(seed: int) -> float | str:
    return float(seed) if seed <= 2**53 else str(seed)


def frame_reply(frame: pd.DataFrame) -> dict[str, Any]:
    """Positions are no row names: R numbers its rows itself, from 1."""
    named = frame.index.is_unique and not frame.index.equals(pd.RangeIndex(len(frame)))
    return {"frame": frame, "row_names": frame.index.to_flat_index() if named else None}


def result_reply(result: SequentialTwoSampleResult) -> dict[str, Any]:
    record, about = result._record, result._record.sample.about
    tables: dict[str, Any]
    try:
        diagnostics = result.diagnostics()
        tables = {"drivers": result._fits.drivers, "diagnostics": diagnostics.table.reset_index()}
    except (Exception, KeyboardInterrupt) as error:  # The labels must reach R, come what may.
        warn(f"The summary has no diagnostics ({error!r}).")
        diagnostics, tables = None, {"drivers": None, "diagnostics": None}
    report = account.report(record, result.stop_reason, result._fits, diagnostics)
    rows = result._fits.trajectory["row"].to_numpy()
    return {
        **_members(result, "pvalue", "evalue", "w", "reject", "stop_reason", "stopping_time"),
        **_members(result, "n_labels", "alpha", "method", "budget", "levels", "trajectory"),
        **_members(about, "formula", "id_column", "coded"),
        "seed": _seed(result.seed),
        "title": account.TITLE,
        "conclusion": account.conclusion(record, result.stop_reason),
        "positions": record.sample.pool.source[rows] + 1,
        "unread": {str(key): str(value) for key, value in result.unread.items()},
        **tables,
        "report": _in_r(report),
        "state": archive.freeze(record),
    }


def information_reply(information: Information) -> dict[str, Any]:
    reply = _members(information, *MEANINGS) | _printed(information)
    reply["by_cell"] = information.by_cell.reset_index()
    if isinstance(information, Diagnostics):
        reply |= _members(information, "exact", "evidence_per_label")
        reply["table"] = information.table.reset_index()
        reply["spending"] = information.spending.reset_index()
        reply["worth"] = information._worth
    return reply


def bound_reply(bound: PowerBound) -> dict[str, Any]:
    members = _members(bound, "table", "reason", "alpha", "design")
    return members | _printed(bound) | {"curves": bound._curves()}


def simulation_reply(simulation: PowerSimulation) -> dict[str, Any]:
    members = _members(simulation, "table", "stopping_times", "measure", "alpha")
    extra = {"seed": _seed(simulation.seed), "bound": simulation._bound}
    return members | _printed(simulation) | extra
