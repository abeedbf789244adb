"""The groups of a model's categorical terms, and those with too few labels to be estimated."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from astats._base.types import Bools, Floats, Ints
from astats._base.wording import count
from astats._twophase.estimands.completion import PossibleRows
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
        if len(np.unique(_keys(x[:200].dot, key))) <= len(columns) + 1:
            keys, levels = np.unique(_keys(x.dot, key), return_inverse=True)
            if len(keys) <= len(columns) + 1:
                yield Factor(term, columns, key, keys, levels)


def thin_groups(
    model: Model, x: Floats, y: Floats, weights: Floats, unlabelled: Callable[[], PossibleRows]
) -> Iterator[ThinGroup]:
    """Groups with fewer than five labelled events, or non-events, while the cohort may have more.

    So few rows cannot show their own variance, and an interval would be far too narrow.
    """
    for factor in factors_of(model, x, cells=True):
        for level, key in enumerate(factor.keys):
            rows, counts = factor.levels == level, {}
            for name in model.family.outcome_classes(y, weights):
                n = int(in_class(name, y[rows]).sum())
                if n < FEWEST_EVENTS and (
                    n == 0 or _may_have_more(unlabelled(), factor, key, name)
                ):
                    counts[name] = n
            if rows.sum() == 1:
                counts["rows"] = 1
            if counts:
                name = min(counts, key=counts.__getitem__)
                reason = (
                    f"{level_name(model, factor, x, rows)} has "
                    f"{count(counts[name], 'labelled row')}{OUTCOME_CLASSES[name]}, "
                    f"and needs {FEWEST_EVENTS}"
                )
                yield ThinGroup(rows, counts[name], reason)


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


def _may_have_more(unlabelled: PossibleRows, factor: Factor, key: float, name: str) -> bool:
    in_group = _keys(unlabelled.x_times, factor.key) == key
    return bool((in_group & in_class(name, unlabelled.y)).any())


def _keys(x_times: Callable[[Floats], Floats], key: Floats) -> Floats:
    """In single precision, so that rounding cannot split a level."""
    return x_times(key)[..., 0].astype(np.float32)
