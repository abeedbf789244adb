"""The cohort as it might be, had everyone been measured. Any formula can be evaluated on it.

In the *completed* cohort, the labelled units have their labels. The others have those labels too,
each as often as its weight says, so knots and quantiles are the cohort's. The *copies* give each
unit its possible labels, one in each copy.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from astats._base.types import Floats, Ints
from astats._twophase.links import Grades, Number
from astats._twophase.raking import rake
from astats._twophase.sample import TwoPhaseSample
from astats._twophase.working import Possible, WorkingModel

_CHUNK = 50_000  # units


class Copies(NamedTuple):
    """For the units of the cohort, in order."""

    completed: Floats  # by unit and variable
    values: Floats  # by copy, and then likewise
    chances: Floats  # by copy and unit


def copies_of(
    working: WorkingModel, sample: TwoPhaseSample, labels: Floats, cut: Sequence[bool]
) -> Copies:
    """``cut`` says which variables the formula may cut at their own quantiles. Such a number has
    the same values in every copy as in the completed cohort, so that no cut-off moves."""
    chunks = np.split(sample.cohort, range(_CHUNK, len(sample.cohort), _CHUNK))
    draws = _joined([working.draws(units) for units in chunks])
    completed = _completed(draws, sample, labels)
    matched = [
        j
        for j, link in enumerate(working.links)
        if cut[j] and isinstance(link, Number) and not isinstance(link, Grades)
    ]
    for j in matched:
        values = draws.values[..., j]
        np.put_along_axis(values, values.argsort(axis=1), np.sort(completed[:, j]), axis=1)
    if matched:
        return Copies(completed, *draws)
    values, chances = _joined([working.possible(units) for units in chunks])
    # The units take their possibilities in turn, so that each copy has every class.
    units = np.arange(len(sample.cohort))
    turns = (np.arange(len(values))[:, None] + units) % len(values)
    return Copies(completed, values[turns, units], chances[turns, units])


def _joined(parts: list[Possible]) -> Possible:
    return Possible(*(np.concatenate(own, axis=1) for own in zip(*parts, strict=True)))


def _completed(draws: Possible, sample: TwoPhaseSample, labels: Floats) -> Floats:
    labelled = sample.cohort.searchsorted(sample.labelled)
    others = np.delete(np.arange(len(sample.cohort)), labelled)
    completed = np.empty(draws.values.shape[1:])
    completed[labelled] = labels
    for j, values in enumerate(np.moveaxis(draws.values, -1, 0)):
        columns = np.column_stack([np.ones(len(completed)), values.mean(axis=0)])
        weights = rake(1 / sample.probabilities, columns[labelled], columns.sum(axis=0))[0]
        distinct, places = np.unique(labels[:, j], return_inverse=True)
        in_order = distinct[_stood_for(places, weights, len(others))]
        completed[others[values[0, others].argsort(kind="stable")], j] = in_order
    return completed


def _stood_for(places: Ints, weights: Floats, n: int) -> Ints:
    """For the ``n`` unlabelled units, in order: each label, as often as it stands for one."""
    totals = np.cumsum(np.bincount(places, np.maximum(weights - 1, 1e-12)))
    return np.asarray(totals.searchsorted((np.arange(n) + 0.5) / max(n, 1) * totals[-1]))
