"""Standardised risks, rates and means, with their differences and ratios."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.names import code, named
from astats._base.types import Floats
from astats._base.wording import and_list, show
from astats._display import curve_plots
from astats._display.figure import Figure
from astats._display.report import Report, Section, between, figure, level, shown
from astats._inputs.costly import mentions
from astats._inputs.formula.coded import Coded
from astats._inputs.reanalysis.cohort import Cohort
from astats._inputs.reanalysis.frames import Frames
from astats._inputs.reanalysis.setting import Setting
from astats._results.estimate.refit import CohortModel, check_risk_sets, model_in
from astats._results.estimate.tables import variables as read
from astats._results.estimate.tables.follow_up import (
    causes_of,
    check_ends_at_event,
    picked_from,
    times_of,
)
from astats._results.estimate.tables.table import PlottedTable
from astats._results.estimate.words import EstimateWords
from astats._twophase.completion import Completion
from astats._twophase.estimands.estimand import Estimate, estimate
from astats._twophase.estimands.marginal import Marginal
from astats._twophase.estimands.regression import Regression
from astats._twophase.estimands.survival import thinned
from astats._twophase.intervals import share_ends

_MOST_STEPS = 100  # of a plotted curve
_CAUSAL = (
    "A standardised difference or ratio is causal only if the model holds all confounders, and has "
    "the right form."
)


class Standardised(PlottedTable):
    """``contrasts`` has each value against the first, as a difference and as a ratio."""

    contrasts: pd.DataFrame


def costly_as_in_model(words: EstimateWords, costly: Any, subset: Any) -> Any:
    """A refit's further costly variables, where a call names no others."""
    if (account := words.analysis.account) is None:
        return costly
    if account.subset and subset is None:
        raise InputError(
            f"This model was fitted to a subset ({account.subset}). Give the same `subset`."
        )
    if costly is None:
        return [name for name in account.costly if name not in words.codebook.by_variable]
    return costly


def marginal_of(
    first: EstimateWords,
    words: EstimateWords,
    cohort: Cohort,
    coded: Coded,
    setting: Setting,
    times: Any,
) -> Standardised:
    """Of the model that ``words`` has. ``coded`` has its rows in the cohort, and at the
    ``setting``."""
    places = [j for j, term in enumerate(coded.columns.terms) if mentions(setting.variable, term)]
    coded, columns = setting.split(coded, places)
    own = model_in(first, cohort, coded, words.analysis.outcome, words.model.family.name)
    model, frames, kept, alpha = own.model, own.frames, own.kept, first.options.alpha
    if any(not np.isfinite(values[:, kept]).all() for values in columns):
        raise InputError(
            f"A term of {show(setting.variable)} has no value at some of those in `at`."
        )
    times, (counts, by_subject) = _times(own, times), _counts(cohort, own)
    competing, others = _competing(cohort, own, coded)
    if "entry" in model.extras:
        y = frames.completed[-1]
        entry = model.family.extra("entry", y, 0.0)
        check_ends_at_event(cohort, np.column_stack([entry, y[:, -2:]]), kept)

    def completion_of(frames: Frames) -> Completion:
        return cohort.completion(frames, kept, by_subject=False, events=own.events)

    regressions = [
        Regression(model, completion_of(rows)) for rows in (frames, *map(frames.with_last, others))
    ]
    estimand = Marginal(
        regressions, [coded.has_constant + j for j in places], len(setting.choices), times
    )
    completion = completion_of(frames.beside(Frames.of([counts[None], *columns, *others])))
    check_risk_sets(model, frames, completion)
    found = estimate(
        completion, estimand, min(estimand.n_means + (estimand.n_contrasts > 0), estimand.size) - 1
    )
    if found.problem:
        raise InputError(f"There is no estimate: {found.problem}.")

    what = _what(own)
    table, contrasts = _tables(found, estimand, list(setting.choices), times, what, alpha)
    title = f"Standardised {what} of {own.event or words.analysis.outcome}, by {setting.name}"
    account = replace(own.account, by_subject=by_subject)
    notes = [
        f"Each figure is the cohort's mean prediction from {words.analysis.formula}, with everyone "
        f"at that value of {setting.name}. {_CAUSAL}",
        *_model_notes(own, competing, is_sample=bool(completion.sample.drawn.any())),
        *read.unsound_notes(found),
        *read.notes_of(first, account, account.costly),
    ]
    if times is None:
        drawn = curve_plots.by_value(
            table, setting.name, f"Standardised {what} ({level(alpha)} interval)"
        )
    else:
        drawn = _curves(estimand, completion, found, table, setting, str(coded.outcome[0].name))
    sections = [_section(title, table, setting.name, what, alpha)]
    if len(contrasts):
        against = f"Against {setting.name} = {_name(next(iter(setting.choices)))}"
        sections.append(_section(against, contrasts, setting.name, "estimate", alpha))
    sentences = _sentences(first, words.analysis.formula, own, setting.name, what, competing)
    result = Standardised(table, Report(sections, notes), sentences, drawn)
    result.contrasts = contrasts
    return result


def _times(own: CohortModel, asked: Any) -> Floats | None:
    if own.model.family.has_time:
        return times_of(asked, own.frames.completed[-1][own.kept, -2].max())
    if asked is not None:
        raise InputError(f"`times` is for a Cox model, and this is a {own.model.family.title}.")
    return None


def _counts(cohort: Cohort, own: CohortModel) -> tuple[Floats, bool]:
    """How much each row counts in the mean; and whether each subject then counts once."""
    by_subject, owners = cohort.once_for_each(own.frames, own.kept), cohort.members.owners
    if "entry" in own.model.extras and not by_subject and cohort.account.subject:
        if not cohort.once_for_each(own.frames.first(own.model.size), own.kept):
            raise InputError(
                "The model has time-varying covariates, so a subject has no one risk to average. "
                "Refit it with the covariates as they were at the start."
            )
        by_subject = True
    if by_subject:
        return 1 / np.maximum(np.bincount(owners, own.kept), 1)[owners], True
    return np.ones(len(owners)), False


def _competing(cohort: Cohort, own: CohortModel, coded: Coded) -> tuple[str | None, list[Floats]]:
    """If the status picks some of several events: the others in words, and by frame and row."""
    if not (own.model.family.has_time and (name := picked_from(cohort, coded.outcome[-1]))):
        return None, []
    causes = causes_of(cohort, cohort.values_of(name), cohort.in_whole_table(name))
    status = own.frames.last_in_every_frame()
    others = np.asarray((causes.codes > 0) & (status == 0), float)
    if not (codes := np.unique(causes.codes[0][(others[0] > 0) & own.kept])).size:
        return None, []
    return f"{name} = {and_list([causes.names[int(k) - 1] for k in codes])}", [others]


def _what(own: CohortModel) -> str:
    family = own.model.family
    if family.key == "poisson" and "offset" in family.extras:
        return "mean count"
    if family.key == "poisson":
        return "rate"
    if family.key == "gaussian":
        return "mean"
    return "risk"


def _model_notes(own: CohortModel, competing: str | None, *, is_sample: bool) -> list[str]:
    family, notes = own.model.family, []
    if competing:
        notes.append(
            f"These are cumulative incidences. The competing events ({competing}) have a Cox model "
            "of their own, with the same terms."
        )
    elif family.has_time:
        notes.append(
            "This assumes that no other event competes. If one does, write the status as "
            '`event == "relapse"`, for a column that has every cause; see '
            f"{code('fit.incidence()')} too."
        )
    if family.takes_counts and "offset" in family.extras:
        exposure = np.exp(family.extra("offset", own.frames.completed[-1], 0.0)[own.kept]).mean()
        notes.append(
            f"Each row keeps its offset. For rates, divide by the mean exposure, {exposure:.4g}."
        )
    if own.account.subset:
        notes.append("The model is fitted within the subset.")
    if is_sample:
        notes.append("The weights are raked for this table, which moves the coefficients a little.")
    return notes


def _tables(
    found: Estimate,
    estimand: Marginal,
    values: list[Any],
    times: Floats | None,
    what: str,
    alpha: float,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    keys, n_means = pd.DataFrame({"value": values}), estimand.n_means
    if times is not None:
        keys = keys.merge(pd.DataFrame({"time": times}), how="cross")
    means, ends = found.contrasts(np.eye(estimand.size)[:n_means]), found.ends(alpha)
    if what == "risk" and not (np.abs(means.values - 0.5) >= 0.5).any():
        ends[:n_means] = share_ends(means, means.values, np.full(n_means, np.inf), alpha)
    elif what in ("rate", "mean count"):
        ends[:n_means] = replace(means, positive=True).ends(alpha)
    figures = np.column_stack([found.values, ends])
    columns, n_contrasts = ["estimate", "low", "high"], estimand.n_contrasts
    differences, logs = figures[n_means:][: 2 * n_contrasts].reshape(2, n_contrasts, 3)
    later = keys[n_means - n_contrasts :].reset_index(drop=True)
    contrasts = [
        later.assign(measure=measure).join(pd.DataFrame(own, columns=columns))
        for measure, own in (("difference", differences), ("ratio", np.exp(logs.clip(max=700))))
    ]
    return keys.join(pd.DataFrame(figures[:n_means], columns=columns)), pd.concat(
        contrasts, ignore_index=True
    )


def _curves(
    estimand: Marginal,
    completion: Completion,
    found: Estimate,
    table: pd.DataFrame,
    setting: Setting,
    time: str,
) -> Figure:
    rows, weights = completion.labelled, completion.labelled_rows.by_row(found.raked.weights)
    observed = estimand.event_times(rows)
    grid = np.union1d(
        thinned(observed[observed < table["time"].max()], _MOST_STEPS), [0, *table["time"]]
    )
    names = (f"{setting.name} = {_name(value)}" for value in setting.choices)
    curves = dict(zip(names, estimand.curves(rows, weights, grid), strict=True))
    return curve_plots.adjusted(
        curves, grid, table, time, f"Everyone at each value of {setting.name}"
    )


def _name(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    return named(str(value))


def _section(title: str, table: pd.DataFrame, variable: str, what: str, alpha: float) -> Section:
    names = [name for name in ("value", "time", "measure") if name in table]
    rows = []
    for line in table.to_dict("records"):
        measure = line.get("measure", what)
        keys = [_name(line["value"]), *(figure(line[name]) for name in names[1:])]
        rows.append(
            [*keys, shown(line["estimate"], measure), between(line["low"], line["high"], measure)]
        )
    header = [variable, *names[1:], what, f"{level(alpha)} interval"]
    return Section(title, header, rows, [name not in (variable, "measure") for name in header])


def _sentences(
    first: EstimateWords,
    formula: str,
    own: CohortModel,
    variable: str,
    what: str,
    competing: str | None,
) -> list[str]:
    how = (
        f"Each [was] the cohort's mean prediction from the {own.model.family.title} {formula}, "
        f"with everyone at one value of {variable}. Its interval [used] the influence on both the "
        "coefficients and the mean"
    )
    if own.model.family.has_time:
        how += ", and on the weighted baseline hazard"
    if competing:
        how += f". The competing events ({competing}) [were] given a Cox model with the same terms"
    return read.sentences_of(first, own.account, f"Standardised {what}s", f"{how}.")
