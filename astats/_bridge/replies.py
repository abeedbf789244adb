"""Results as the plain lists that R's objects are made of."""

from typing import Any

import pandas as pd

from astats._core.ledger import Stop
from astats._display.printable import Printable
from astats._errors import warn
from astats._planning.bound import PowerBound
from astats._planning.information import MEANINGS, Information
from astats._planning.simulation import PowerSimulation
from astats._results import narrative
from astats._results.conclusion import conclusion, what_per
from astats._results.diagnostics import Diagnostics
from astats._results.result import SequentialTwoSampleResult
from astats._storage import schema, wire
from astats._values.columns import embeddings
from astats._values.meanings import meanings_of


def _members(value: object, *names: str) -> dict[str, Any]:
    return {name: getattr(value, name) for name in names}


def _printed(value: Printable) -> dict[str, Any]:
    return {"report": value._report(), "format": schema.VERSION}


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


def result_reply(result: SequentialTwoSampleResult) -> dict[str, Any]:
    record, codebook = result._record, result._record.sample.codebook
    tables: dict[str, Any]
    try:
        diagnostics = result.diagnostics()
        tables = {"drivers": result._fits.drivers, "diagnostics": diagnostics.table.reset_index()}
    except (Exception, KeyboardInterrupt) as error:  # The labels must reach R, come what may.
        warn(f"The summary has no diagnostics ({error!r}).")
        diagnostics, tables = None, {"drivers": None, "diagnostics": None}
    report = narrative.report(record, result._stop, result._fits, diagnostics)
    rows = result._fits.trajectory["row"].to_numpy()
    return {
        **_members(result, "pvalue", "evalue", "w", "reject", "stop_reason", "stopping_time"),
        **_members(result, "n_labels", "alpha", "method", "budget", "levels", "trajectory"),
        **_members(codebook, "formula", "id_column", "coded"),
        **_members(result, "within_margin", "margin"),
        "effects": _effects(result) if record.options.odds_ratios else None,
        "seed": _seed(result.seed),
        "title": narrative.TITLE,
        "design": record.options.method.design,
        "format": schema.VERSION,
        "closing": _closing(result),
        "positions": record.sample.pool.source[rows] + 1,
        "unread": {str(key): str(value) for key, value in result.unread.items()},
        **tables,
        "report": report,
        "state": wire.encode(schema.write_record(record)),
    }


def _closing(result: SequentialTwoSampleResult) -> list[str]:
    """The paragraphs under R's printed test."""
    record, stop = result._record, result._stop
    why = f"{stop.words.capitalize()}. " if stop in (Stop.BUDGET, Stop.POOL) else ""
    finding, *rest = conclusion(record, stop, result._fits)
    left_out = narrative.left_out(record)
    return [why + finding, *rest] + [f"Left out: {left_out}."] * bool(left_out)


def _effects(result: SequentialTwoSampleResult) -> dict[str, Any]:
    table = result.effects()
    return {
        "table": table,
        "names": pd.Series(map(what_per, table["term"], table["per"])),
        "coef": result.params,
        "confint": result.conf_int().to_numpy(),
        "margins": pd.Series(result._record.options.margins, dtype=float),
        "alternative": result.alternative,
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
    members = _members(simulation, "table", "stopping_times", "measure", "alpha", "margin")
    extra = {"seed": _seed(simulation.seed), "bound": simulation._bound}
    extra |= {"shares": simulation._curves, "drawn": simulation._drawn()}
    return members | _printed(simulation) | extra
