"""Refits and tables for R, in two steps: R gets the cohort's copies, and sends back its terms."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._bridge import replies, requests
from astats._bridge.callbacks import Host
from astats._bridge.operations import operation
from astats._bridge.requests import plain
from astats._display.curve_plots import effect_curve
from astats._inputs.estimate_data import cluster_of
from astats._inputs.formula.harmless import check_harmless
from astats._inputs.new_rows import no_curve, not_row_by_row
from astats._inputs.reanalysis.cohort import Cohort, Request, Subset, check_cheap
from astats._inputs.reanalysis.failures import warn_of_failures
from astats._inputs.reanalysis.matching import first_variables
from astats._inputs.reanalysis.setting import Setting, by_all_rows, check_in_terms
from astats._inputs.values.columns import name_of
from astats._results.estimate.predictions import on_scale, predictions
from astats._results.estimate.refit import refitted
from astats._results.estimate.refit_words import words_for
from astats._results.estimate.result import EstimateResult
from astats._results.estimate.reuse import added_roles
from astats._results.estimate.tables.accuracy import accuracy_of
from astats._results.estimate.tables.describe import description
from astats._results.estimate.tables.marginal import costly_as_in_model, marginal_of
from astats._results.estimate.tables.survival import incidence_of, survival_of
from astats._results.estimate.words import EstimateWords


@operation
def first_columns(host: Host, result: Any, costly: Any, subset: Any, auxiliary: Any) -> Any:
    """What R must send of the data. ``subset`` and ``auxiliary`` are their variables' names."""
    words = requests.estimate_from(host, result)._words
    sample, first = words.record.sample, list(words.codebook.by_variable)
    check_cheap([*first, *plain(costly)], plain(subset), plain(auxiliary))
    return {
        "costly": pd.Series(first, dtype=object),
        "id_column": sample.codebook.id_column,
        "variables": pd.Series(first_variables(sample), dtype=object),
        "has_failures": words.n_failed > 0,
        **added_roles(words.record, words.analysis.account),
    }


@operation
def costly_as_in_refit(host: Host, result: Any, costly: Any, subset: Any) -> Any:
    words = requests.estimate_from(host, result)._words
    return pd.Series(np.ravel(costly_as_in_model(words, plain(costly), subset) or []), dtype=object)


@operation
def check_stored_formula(host: Host, formula: str) -> None:
    check_harmless(formula)


@operation
def check_failures(host: Host, result: Any, table: Any) -> None:
    first = EstimateWords(requests.record_from(host, result))
    warn_of_failures(requests.frame_from(table), first.record.sample, first.ledger, [], None)


@operation
def cohort_copies(host: Host, result: Any, request: Any) -> Any:
    with warnings.catch_warnings(action="ignore"):  # The second step gives them.
        first, cohort = _cohort(host, result, request)
        setting = _setting(first, cohort, request)

    def as_columns(frames: Iterable[dict[str, Any]]) -> list[dict[str, pd.Series]]:
        return [{name: _for_r(values) for name, values in own.items()} for own in frames]

    return {
        "positions": cohort.positions + 1,
        "ids": pd.Series(list(map(name_of, cohort.ids)), dtype=object)
        if request["in_model"]
        else None,
        "graded": cohort.graded,
        "behind": as_columns([cohort.numbers_behind()])[0],
        "columns": as_columns(cohort.costly_columns()),
        "settings": as_columns(setting.columns() if setting else []),
    }


@operation
def refit(host: Host, result: Any, request: Any, coded: Any, outcome: str, family: Any) -> Any:
    first, cohort = _cohort(host, result, request)
    analysis = refitted(
        first, cohort, requests.coded_from(coded), request["text"], outcome, plain(family)
    )
    return replies.result_reply(EstimateResult(words_for(first.record, analysis)))


@operation
def marginal(host: Host, result: Any, request: Any, coded: Any, times: Any) -> Any:
    first, cohort = _cohort(host, result, request)
    words = requests.estimate_from(host, result)._words
    setting = _setting(first, cohort, request)
    assert setting is not None
    return replies.table_reply(
        marginal_of(first, words, cohort, requests.coded_from(coded), setting, plain(times))
    )


@operation
def describe(host: Host, result: Any, request: Any, terms: Any, by: Any) -> Any:
    table = description(*_cohort(host, result, request), _by_term(terms), _by_term(by))
    return replies.table_reply(table)


@operation
def accuracy(host: Host, result: Any, request: Any, terms: Any, by: Any, threshold: Any) -> Any:
    table = accuracy_of(
        *_cohort(host, result, request), _by_term(terms), _by_term(by), plain(threshold)
    )
    return replies.table_reply(table)


@operation
def over_time(
    host: Host, result: Any, request: Any, what: str, terms: Any, coded: Any, times: Any
) -> Any:
    first, cohort = _cohort(host, result, request)
    table_of = {"survival": survival_of, "incidence": incidence_of}[what]
    return replies.table_reply(
        table_of(first, cohort, _by_term(terms), requests.coded_from(coded), plain(times))
    )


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
def refuse_prediction(host: Host, curve: str | None = None, setting: str | None = None) -> None:
    if curve:
        raise no_curve(curve)
    if setting:
        raise by_all_rows(setting)
    raise not_row_by_row()


def _cohort(host: Host, result: Any, request: Any) -> tuple[EstimateWords, Cohort]:
    first, frame = EstimateWords(requests.record_from(host, result)), requests.frame_from(request)
    auxiliary, subset = request["auxiliary"], request["subset"]
    read = Request(
        frame,
        requests.frame_from(request["labels"]),
        request["text"],
        plain(request["variables"]),
        plain(request["costly"]),
        auxiliary and requests.design_from(auxiliary),
        subset and Subset(np.asarray(subset["mask"], bool), subset["text"]),
        request["subject"],
        cluster_of(request["cluster"], plain(request["clusters"])),
        request["in_model"],
        request["other_rows"],
    )
    cohort = Cohort(first.record.sample, first.ledger, read)
    cohort.check_order(plain(request["by_order"]))
    warn_of_failures(frame, first.record.sample, first.ledger, read.known, read.subject)
    return first, cohort


def _for_r(values: Any) -> pd.Series:
    """R's levels are text, in which 3.0 is "3"."""
    if isinstance(values, pd.Categorical) and values.categories.dtype.kind == "f":
        values = values.rename_categories(name_of)
    return pd.Series(values)


def _setting(first: EstimateWords, cohort: Cohort, request: Any) -> Setting | None:
    if (asked := request.get("setting")) is None:
        return None
    known = [name for name in plain(asked["known"]) if name in cohort.variables]
    check_in_terms(plain(asked["variable"]), known)
    return Setting(cohort, first.codebook, request["text"], asked["variable"], plain(asked["at"]))


def _by_term(frames: list[pd.DataFrame]) -> list[list[pd.Series]]:
    """A frame after the first has only the terms that may differ, by their places."""
    first, *others = frames
    return [
        [values, *(own.get(str(j), values).rename(str(name)) for own in others)]
        for j, (name, values) in enumerate(first.items(), start=1)
    ]
