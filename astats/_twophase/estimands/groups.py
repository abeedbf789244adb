"""The groups of a model's categorical terms, and those with too few labels to be estimated."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from astats._base.types import Bools, Floats, Ints
from astats._base.wording import count
from astats._twophase.families.family import FEWEST_EVENTS, OUTCOME_CLASSES, in_class
from astats._twophase.model import Model


class Factor(NamedTuple):
    """A term whose k columns take at most k + 1 values together, as a yes/no term's one does."""

    term: str
    columns: list[int]
    key: Floats  # x times this tells the levels apart
    keys: Floats  # of each level
    levels: Ints  # of each row


class ThinGroup(NamedTuple):
    rows: Bools  # among the labelled
    fewest: int  # in its thinnest class
    reason: str


def factors_of(model: Model, x: Floats, *, cells: bool = False) -> Iterator[Factor]:
    """With ``cells``, an interaction is taken with its main effects, however those are coded."""
    for term in filter(None, dict.fromkeys(model.terms)):
        columns = [j for j, own in enumerate(model.terms) if own == term]
        if cells and model.parents:
            columns = sorted({*columns, *(k for j in columns for k in model.parents[j])})
        key = np.zeros((x.shape[1], 1))
        key[columns, 0] = np.exp(np.linspace(0, 1, len(columns)))  # No two levels share a sum.
        if len(np.unique(_keys(x[:200], key))) <= len(columns) + 1:
            keys, levels = np.unique(_keys(x, key), return_inverse=True)
            if len(keys) <= len(columns) + 1:
                yield Factor(term, columns, key, keys, levels)


def thin_groups(
    model: Model,
    rows: Floats,
    weights: Floats,
    units: Ints,
    unlabelled: Callable[[], Iterable[Floats]],
) -> Iterator[ThinGroup]:
    """Groups with fewer than five labelled events, or non-events, while the cohort may have more.

    So few cannot show their own variance, and an interval would be far too narrow. The rows of one
    of the ``units`` count once. ``unlabelled`` gives the possible rows of the other units.
    """
    x, y = rows[:, : model.size], rows[:, model.size :]
    for factor in factors_of(model, x, cells=True):
        others = cache(partial(_cells_among, unlabelled, factor, model.size))
        for level, key in enumerate(factor.keys.tolist()):
            own, counts = factor.levels == level, {}
            for name in model.family.outcome_classes(y, weights):
                n = len(np.unique(units[own & in_class(name, y)]))
                if n < FEWEST_EVENTS and (n == 0 or key in others()[name]):
                    counts[name] = n
            if len(np.unique(units[own])) == 1:
                counts["rows"] = 1
            if counts:
                name = min(counts, key=counts.__getitem__)
                reason = (
                    f"{level_name(model, factor, x, own)} has "
                    f"{count(counts[name], 'labelled row')}{OUTCOME_CLASSES[name]}, "
                    f"and needs {FEWEST_EVENTS}"
                )
                yield ThinGroup(own, counts[name], reason)


def level_name(model: Model, factor: Factor, x: Floats, rows: Bools) -> str:
    values = x[rows.argmax(), factor.columns]
    names = [model.names[j] for j in factor.columns]
    if any(model.terms[j] != factor.term for j in factor.columns):
        return f"one cell of {factor.term}"
    if names == [factor.term]:
        return f"the group with {factor.term} = {values[0]:g}"
    if not values.any():
        return f"the reference level of {factor.term}"
    if np.count_nonzero(values) == 1:
        return f"the group {names[np.abs(values).argmax()]}"
    return f"one level of {factor.term}"


def _cells_among(
    chunks: Callable[[], Iterable[Floats]], factor: Factor, size: int
) -> dict[str, set[float]]:
    """By class of the outcome, the keys of the levels that some row has."""
    found: dict[str, set[float]] = {name: set() for name in OUTCOME_CLASSES}
    for rows in chunks():
        keys = _keys(rows[..., :size], factor.key)
        for name, seen in found.items():
            seen.update(np.unique(keys[in_class(name, rows)]).tolist())
    return found


def _keys(x: Floats, key: Floats) -> Floats:
    """In single precision, so that rounding cannot split a level."""
    return (x @ key)[..., 0].astype(np.float32)
