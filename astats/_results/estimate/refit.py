"""Another model on an estimate's sample. The rows and their probabilities stay."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base.errors import InputError, warn
from astats._base.types import Bools, Floats, Ints
from astats._base.wording import count
from astats._inputs.estimable import aliased_in, check_strata
from astats._inputs.features import as_shares, outcomes_of
from astats._inputs.formula.coded import Coded
from astats._inputs.formula.matrix import Matrix, parts_of
from astats._inputs.outcome import family_of, levels_of
from astats._inputs.reanalysis.account import Account
from astats._inputs.reanalysis.cohort import FEWEST_LABELS, Cohort
from astats._inputs.reanalysis.frames import Frames
from astats._inputs.regression import ESTIMATED, bare_model, cheap_unit, with_units
from astats._inputs.values.columns import as_feature, is_factor
from astats._inputs.values.meanings import warn_if_codes
from astats._results.estimate.analysis import Analysis, ComputedDetails, event_words
from astats._results.estimate.words import EstimateWords
from astats._twophase.completion import Completion
from astats._twophase.estimands.coefficients import coefficients_of
from astats._twophase.families import Family, Shares
from astats._twophase.model import Model

_SOME_ROWS, _CHUNK_CELLS = 2000, 2_000_000


class CohortModel(NamedTuple):
    """A model, with its rows in a cohort."""

    model: Model
    per: list[str]
    event: str | None
    frames: Frames
    kept: Bools  # the rows that have every value
    events: Bools | None  # where they are known
    account: Account


def refitted(
    first: EstimateWords,
    cohort: Cohort,
    coded: Coded,
    formula: str,
    outcome: str,
    family: str | None,
) -> Analysis:
    """``coded`` has the model's rows in the completed cohort, and then in each copy."""
    model, per, event, frames, kept, events, account = model_in(
        first, cohort, coded, outcome, family
    )
    completion = cohort.completion(frames, kept, by_subject=account.by_subject, events=events)
    check_risk_sets(model, frames, completion)
    found = coefficients_of(model, completion, _raked_first(first.model, model))
    details = ComputedDetails(model, lambda: completion, found.estimate.raked)
    return Analysis(model, found, formula, outcome, event, per, details, account)


def model_in(
    first: EstimateWords, cohort: Cohort, coded: Coded, outcome: str, asked_family: str | None
) -> CohortModel:
    coded, family, levels = _response(first, cohort, coded, outcome, asked_family)
    columns = coded.named_columns()
    frames = Frames.of_model(_filled(first, cohort, coded), outcomes_of(coded, levels, cohort.ids))
    kept = _complete_rows(cohort, frames, columns, outcome)
    model, per = _model(first, family, coded, frames, np.flatnonzero(kept))
    by_subject = model.has_no_terms and cohort.once_for_each(frames, kept)
    account = cohort.account_of(kept, by_subject=by_subject)
    if not frames.copies:
        account = replace(account, costly=[])
    elif account.n_labelled < FEWEST_LABELS:
        raise InputError(
            f"Only {account.n_labelled} of the bought {account.unit}s have every variable of this "
            f"model. It needs at least {FEWEST_LABELS}."
        )
    if account.n_incomplete:
        warn(f"This model leaves out {count(account.n_incomplete, 'row')} with missing values.")
    for name, values in zip(columns.terms, frames.columns(), strict=False):
        if name in cohort.meanings and name in model.names and name not in account.costly:
            warn_if_codes(name, values, cohort.meanings[name])
    events = event = None
    if model.outcome_known and family.has_events:
        events = frames.completed[-1][:, -1] > 0
    if levels:
        event = event_words(coded.outcome[-1].name, levels[1])
    return CohortModel(model, per, event, frames, kept, events, account)


def check_risk_sets(model: Model, frames: Frames, completion: Completion) -> None:
    sample = completion.sample
    if "stratum" in model.extras and sample.drawn.any():
        strata = frames.completed[-1][
            completion.members.firsts(sample.cohort), model.extras.index("stratum")
        ]
        labels = np.isin(sample.cohort, sample.labelled).astype(float)
        check_strata(strata, labels, completion.known_events[sample.cohort] + 1e-9)


def _response(
    first: EstimateWords, cohort: Cohort, coded: Coded, outcome: str, asked: str | None
) -> tuple[Coded, Family, list[Any]]:
    """With the outcome's two levels, if it has those."""
    values = coded.outcome[-1]
    if len(coded.outcome) == 1 and is_factor(values) and not values.cat.ordered and asked is None:
        classes = as_feature(values, dates=False)
        if is_factor(classes) and len(values.cat.categories) > 2 and not coded.columns.columns:
            return as_shares(coded, list(values.cat.categories)), Shares(), []
    is_first = "".join(outcome.split()) == "".join(first.analysis.outcome.split())
    if asked is None and is_first and first.model.family.is_regression:
        asked = first.model.family.name
    known = coded.outcome
    if is_first and not first.model.outcome_known:  # The labels so far may all be alike.
        known = [*known[:-1], pd.concat([own.outcome[-1] for own in coded.variants])]
    label = cohort.yes_or_no(values)
    if label and label.role == "outcome" and len(known) == 1:
        family = family_of(known, coded.extras, label.kind, outcome, asked)
        return coded, family, list(label.kind.levels)
    family = family_of(known, coded.extras, None, outcome, asked)
    if label and family.has_events:
        return coded, family, list(label.kind.levels)
    return coded, family, levels_of(known, family, coded.whole)


def _has_same_columns(first: EstimateWords, coded: Coded) -> bool:
    return set(coded.named_columns().columns) == set(first.model.names)


def _filled(first: EstimateWords, cohort: Cohort, coded: Coded) -> Coded:
    """A model with the first one's columns has its gaps filled, if that one had. In an interaction
    with a costly variable, what fills a gap depends on the label."""
    codebook, columns, layout = first.codebook, coded.columns, first.ledger.layout
    if not codebook.n_imputed or not _has_same_columns(first, coded):
        return coded
    rows = np.flatnonzero(np.isnan(columns.matrix).any(axis=1))
    fill = np.nan_to_num(np.array(codebook.fill, float)[: len(layout.features)])
    order = np.array([first.model.names.index(name) for name in columns.columns], np.intp)

    def filled(x: Floats, places: Any, labels: Floats) -> Floats:
        typical = layout.rows(np.tile(fill, (len(rows), 1)), labels)[:, order[places]]
        x = x.copy()
        x[rows] = np.where(np.isnan(x[rows]), typical, x[rows])
        return x

    completed, *copies = cohort.first_labels(rows)
    matrix = filled(columns.matrix, slice(None), completed)
    others = [
        own._replace(x=filled(own.x, list(own.places), labels))
        for own, labels in zip(coded.others, copies, strict=True)
    ]
    return coded._replace(columns=replace(columns, matrix=matrix), others=others)


def _complete_rows(cohort: Cohort, frames: Frames, columns: Matrix, outcome: str) -> Bools:
    kept = np.ones(len(cohort.positions), bool)
    for j, values in enumerate(frames.columns()):
        kept &= cohort.known(frames.in_every_frame(j, values), [*columns.terms[j:], outcome][0])
    if not kept.any():
        raise InputError("Every row has a missing value in some variable of this model.")
    return kept


def _model(
    first: EstimateWords, family: Family, coded: Coded, frames: Frames, rows: Ints
) -> tuple[Model, list[str]]:
    """With what each effect is per. The focus is the first costly term."""
    columns = coded.named_columns()
    model, by_column = bare_model(family, columns, coded.has_constant), list(frames.columns())
    costly = [j for j in frames.costly if j < model.size]
    units = [cheap_unit(values[rows]) for values in by_column[: model.size]]
    is_as_first = _has_same_columns(first, coded)
    for j in costly:
        if units[j][1].startswith("SD"):
            units[j] = ESTIMATED
        if is_as_first:  # Such as "per level", for a grade
            place = first.model.names.index(model.names[j])
            if place in first.ledger.layout.costly and np.isfinite(first.model.units[place]):
                units[j] = first.model.units[place], first.analysis.per[place]
    some = frames.take(rows[:: len(rows) // _SOME_ROWS + 1])[:, : model.size]
    model, per = with_units(model, columns, units, some, lambda j: by_column[j][rows])

    def chunks() -> Iterator[Floats]:
        return map(
            frames.take, np.array_split(rows, len(rows) * len(by_column) // _CHUNK_CELLS + 1)
        )

    model = model._replace(aliased=aliased_in(model, chunks))
    focus = [j for j in (*costly, *model.effects) if j not in model.aliased]
    outcome_known = family.is_regression and costly == frames.costly
    return model._replace(focus=focus[0], outcome_known=outcome_known), per


def _raked_first(first: Model, model: Model) -> int:
    """The coefficient that the sample was chosen for, if this model has it."""
    wanted = set(parts_of(first.names[first.focus]))
    places = [j for j, name in enumerate(model.names) if set(parts_of(name)) == wanted]
    if places and (places[0] in model.effects):
        return places[0]
    return model.focus
