"""Refits and tables for R, in two steps: R gets the cohort's copies, and sends back its terms."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._bridge import replies, requests
from astats._bridge.callbacks import Host
from astats._bridge.operations import operation
from astats._bridge.requests import plain
from astats._display.curve_plots import effect_curve
from astats._inputs.new_rows import no_curve, not_row_by_row
from astats._inputs.reanalysis.cohort import Cohort, Request, Subset, check_cheap
from astats._inputs.reanalysis.matching import first_variables
from astats._inputs.values.ids import check_ids
from astats._results.estimate.predictions import on_scale, predictions
from astats._results.estimate.refit import refitted
from astats._results.estimate.refit_words import words_for
from astats._results.estimate.result import EstimateResult
from astats._results.estimate.tables.accuracy import accuracy_of
from astats._results.estimate.tables.describe import description
from astats._results.estimate.tables.survival import survival_of
from astats._results.estimate.words import EstimateWords


@operation
def first_columns(host: Host, result: Any, costly: Any, subset: Any, auxiliary: Any) -> Any:
    """What R must send of the data. ``subset`` and ``auxiliary`` are their variables' names."""
    sample = requests.estimate_from(host, result)._record.sample
    first = sample.codebook.answer_column
    check_cheap([first, *plain(costly)], plain(subset), plain(auxiliary))
    variables = pd.Series(first_variables(sample), dtype=object)
    return {"costly": first, "id_column": sample.codebook.id_column, "variables": variables}


@operation
def cohort_copies(host: Host, result: Any, request: Any) -> Any:
    with warnings.catch_warnings(action="ignore"):  # The second step gives them.
        cohort = _cohort(host, result, request)[1]
    columns = [
        {name: pd.Series(values) for name, values in own.items()} for own in cohort.costly_columns()
    ]
    return {"positions": cohort.positions + 1, "columns": columns}


@operation
def refit(host: Host, result: Any, request: Any, coded: Any, outcome: str, family: Any) -> Any:
    first, cohort = _cohort(host, result, request)
    coded = list(map(requests.coded_from, coded))
    analysis = refitted(first, cohort, coded, request["text"], outcome, plain(family))
    return replies.result_reply(EstimateResult(words_for(first.record, analysis)))


@operation
def describe(host: Host, result: Any, request: Any, terms: Any, by: Any) -> Any:
    table = description(*_cohort(host, result, request), _by_term(terms), _by_term(by))
    return replies.table_reply(table)


@operation
def accuracy(host: Host, result: Any, request: Any, terms: Any, threshold: Any) -> Any:
    table = accuracy_of(*_cohort(host, result, request), _by_term(terms), plain(threshold))
    return replies.table_reply(table)


@operation
def survival(host: Host, result: Any, request: Any, terms: Any, coded: Any, times: Any) -> Any:
    (first, cohort), coded = _cohort(host, result, request), list(map(requests.coded_from, coded))
    return replies.table_reply(survival_of(first, cohort, _by_term(terms), coded, plain(times)))


@operation
def wald_tests(host: Host, result: Any) -> Any:
    fit = requests.estimate_from(host, result)
    return {"table": fit.wald_test_terms().table, "notes": fit._words.unsound_notes()}


@operation
def check_hazards(host: Host, result: Any) -> Any:
    return replies.table_reply(requests.estimate_from(host, result).check_hazards())


@operation
def predict_estimate(
    host: Host, result: Any, x: Any, offset: Any, reference: Any, alpha: Any
) -> Any:
    words = requests.estimate_from(host, result)._words
    table, errors, measure = predictions(words, x, offset.to_numpy(), reference, alpha)
    return {
        "link": table,
        "response": on_scale(table, measure),
        "errors": errors,
        "measure": measure,
    }


@operation
def curve_figure(
    host: Host, table: pd.DataFrame, reference: Any, measure: str, alpha: float
) -> Any:
    x, at = table.iloc[:, 0], check.number("reference", reference)
    return effect_curve(x.to_numpy(), table.iloc[:, 1:], str(x.name), at, measure, alpha)


@operation
def refuse_prediction(host: Host, curve: str | None = None) -> None:
    if curve:
        raise no_curve(curve)
    raise not_row_by_row()


def _cohort(host: Host, result: Any, request: Any) -> tuple[EstimateWords, Cohort]:
    first = EstimateWords(requests.record_from(host, result))
    ids, auxiliary, subset = pd.Index(request["row_names"]), request["auxiliary"], request["subset"]
    if request["ids"] is not None:
        ids = check_ids(request["ids"].rename(first.codebook.id_column), ids)
    read = Request(
        request["frame"],
        ids,
        request["text"],
        plain(request["variables"]),
        plain(request["costly"]),
        auxiliary and requests.design_from(auxiliary),
        subset and Subset(np.asarray(subset["mask"], bool), subset["text"]),
        request["in_model"],
        request["other_rows"],
    )
    return first, Cohort(first.record.sample, first.ledger, read)


def _by_term(frames: list[pd.DataFrame]) -> list[list[pd.Series]]:
    return [[frame.iloc[:, j] for frame in frames] for j in range(frames[0].shape[1])]
