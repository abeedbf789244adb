"""The truth and the scores of a table of accuracy, as numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError, warn
from astats._base.names import named
from astats._base.wording import listing, show, suggest
from astats._inputs.reanalysis.cohort import Cohort
from astats._inputs.values.columns import as_written, is_factor, name_of
from astats._inputs.values.label_types import Binary
from astats._inputs.values.labels import (
    MOST_CLASSES,
    eventfulness,
    find_levels,
    key_of,
    warn_if_reversed,
)
from astats._results.estimate.analysis import event_words
from astats._results.estimate.tables import variables as read
from astats._results.estimate.tables.variables import Variable


class Score(NamedTuple):
    graded: Variable | None  # for an AUC
    called: Variable | None  # the class that it calls, numbered as the truth's
    words: str = ""  # for what it calls positive


class Scored(NamedTuple):
    truth: Variable  # Its levels are the classes, with any event last.
    event: str | None  # if there are two
    scores: dict[str, Score]


def read_scores(cohort: Cohort, terms: Sequence[Sequence[pd.Series]], threshold: Any) -> Scored:
    """The truth is the first of ``terms``. Each has its values in each frame of the cohort."""
    if len(terms) < 2:
        raise InputError("Name at least one score after the ~, as in `truth ~ score`.")
    truth, *scores = (read.variable_of(cohort, list(map(as_written, own))) for own in terms)
    for own in (truth, *scores):
        own.require_values()
    if _has_many_classes(truth):
        if threshold is not None:
            raise InputError(
                f"{show(truth.name)} has more than two classes, so there is no `threshold`."
            )
        return _as_classes(truth, scores)
    truth, event = _yes_or_no(cohort, terms[0], truth)
    scores = [
        _in_order(_event_last(cohort, score, own[0]), own[0], truth)
        for score, own in zip(scores, terms[1:], strict=True)
    ]
    cuts = _thresholds(scores, threshold)
    return Scored(
        truth, event, {own.name: _at(own, cut) for own, cut in zip(scores, cuts, strict=True)}
    )


def _has_many_classes(truth: Variable) -> bool:
    values = truth.values[:, truth.known]
    if (
        truth.levels is None
        and (truth.n_values > MOST_CLASSES or (values[0] % 1).any())
        and truth.n_values > 2
    ):
        raise InputError(
            f"The truth must be yes or no, or up to {MOST_CLASSES} classes, but {show(truth.name)} "
            f"has {truth.n_values:,} distinct values. Make two of them, as in `I({truth.name} > "
            "3)`."
        )
    return truth.n_values > 2


def _as_classes(truth: Variable, scores: list[Variable]) -> Scored:
    """They are matched by name. A class that is only ever called comes last."""
    if truth.levels is None:
        # A number that is predicted for the unlabelled rows takes the nearest class.
        seen = np.unique(truth.values[0, truth.known])
        nearest = seen[((seen[1:] + seen[:-1]) / 2).searchsorted(truth.values)]
        truth = replace(truth, values=np.where(truth.known, nearest, np.nan)).as_levels()
    classes, found = {key_of(name): name for name in truth.levels or []}, {}
    for score in scores:
        names = (score.as_levels().levels or []) if score.n_values <= 2 * MOST_CLASSES else ["..."]
        strays = [name for name in names if key_of(name) not in classes]
        if 2 * len(strays) >= len(names):
            raise InputError(
                f"With more than two classes, a score must name one of them in each row. The truth "
                f"{show(truth.name)} has {listing(truth.levels or [], 6)}, and {show(score.name)} "
                f"has {listing(names, 6)}."
            )
        classes |= {key_of(name): name for name in strays}
        found[score.name] = Score(None, _recoded(score.as_levels(), list(classes.values())))
    return Scored(replace(truth, levels=list(classes.values())), None, found)


def _recoded(score: Variable, classes: list[str]) -> Variable:
    keys = list(map(key_of, classes))
    places = np.array([*(keys.index(key_of(name)) for name in score.levels or []), np.nan])
    return replace(
        score, values=places[np.nan_to_num(score.values, nan=-1).astype(np.intp)], levels=classes
    )


def _yes_or_no(
    cohort: Cohort, frames: Sequence[pd.Series], truth: Variable
) -> tuple[Variable, str]:
    """As 0 and 1, with the event in words."""
    if truth.n_values != 2:
        raise InputError(f"The truth {show(truth.name)} has one value in all rows that are known.")
    if label := cohort.yes_or_no(frames[0]):
        levels = list(label.kind.levels)
    else:
        levels = find_levels(frames[0], None)
        if not is_factor(frames[0]):
            warn_if_reversed(truth.name, levels, "Make it a factor")
    values = np.array([Binary(levels).read_column(own, cohort.ids).values for own in frames])
    names = [named(name_of(level)) for level in levels]
    return read.from_values(cohort, truth.name, values, names), str(
        event_words(truth.name, levels[1])
    )


def _event_last(cohort: Cohort, score: Variable, given: pd.Series) -> Variable:
    """A yes/no label may have been bought with its smaller value as the event."""
    label = cohort.yes_or_no(given)
    if label is None or given.dtype.kind not in "biuf":
        return score
    levels = label.kind.levels
    if levels[0] < levels[1]:
        return score
    return _recoded(score.as_levels(), [named(name_of(level)) for level in levels])


def _in_order(score: Variable, given: pd.Series, truth: Variable) -> Variable:
    """A higher value stands for the event. A score with the truth's own classes goes by their
    names."""
    classes = truth.levels or []
    if score.n_values < 2:
        raise InputError(f"The score {show(score.name)} has one value in all rows that are known.")
    if score.n_values == 2:
        keys = list(map(key_of, score.as_levels().levels or []))
        if keys[::-1] == list(map(key_of, classes)):
            return _recoded(score.as_levels(), classes)
    if score.levels is None or pd.api.types.infer_dtype(given) == "boolean":
        return score
    if set(map(key_of, score.levels)) == set(map(key_of, classes)):
        return _recoded(score, classes)
    if given.dtype.kind in "iuf" or (is_factor(given) and given.cat.ordered):
        return score
    if is_factor(given) and len(score.levels) == 2:
        warn_if_reversed(score.name, score.levels, "Give its levels in order")
        return score
    positive = max(
        score.levels[::-1],
        key=lambda name: (key_of(name) == key_of(classes[1]), eventfulness(name)),
    )
    raise InputError(
        f"The score {show(score.name)} is text ({listing(score.levels, 3)}), which has no order. "
        f"Make it a number, or a comparison such as `I({score.name} == {show(positive)})`."
    )


def _thresholds(scores: list[Variable], threshold: Any) -> list[float | None]:
    """A yes/no score needs none. An ordered factor's is one of its levels."""
    names = [score.name for score in scores]
    if isinstance(threshold, Mapping | pd.Series):
        given = dict(threshold)
    else:
        graded = [own.name for own in scores if own.n_values > 2]
        given = dict.fromkeys(graded or [own.name for own in scores if not own.levels], threshold)
    for name in given:
        if name not in names:
            raise InputError(f"`threshold` names {show(name)}, no score. {suggest(name, names)}")
    cuts: list[float | None] = []
    for score in scores:
        cut, values = given.get(score.name), score.values[0, score.known]
        if isinstance(cut, np.floating):
            cut = float(str(cut))
        if cut is not None and score.levels:
            cut = score.levels.index(check.choice("threshold", name_of(cut), score.levels))
        elif cut is not None and not values.min() < check.number("threshold", cut) <= values.max():
            warn(f"At a threshold of {cut:g}, {show(score.name)} calls every row the same.")
        elif cut is None and score.n_values == 2:
            cut = values.max()
        cuts.append(cut)
    return cuts


def _at(score: Variable, cut: float | None) -> Score:
    if cut is None:
        return Score(score, None)
    shown, sign = f"{cut:g}", ">="
    if score.levels:
        shown = score.levels[int(cut)]
    if score.n_values == 2 and cut == np.nanmax(score.values[0]):
        sign = "="
    # R and files hand over a number of single precision as a double, which may lie just below.
    reached = (score.values >= cut) | (score.values == np.float32(cut))
    return Score(
        score, replace(score, values=reached.astype(float)), f"{score.name} {sign} {shown}"
    )
