"""A model's rows at any labels, with no formula.

Before anything is bought, the host evaluates the formula at a few *probes*. A probe sets each
costly variable to one of its classes, or a number to 0 or 1 (under its log, if it has one). A row
is linear in each number and in each class's indicator, so any other labels follow from the probes.
"""

import itertools
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from astats._base.types import Floats
from astats._twophase.forms import in_form, out_of_form

Probe = Sequence[int]  # by variable


class LabelKind(NamedTuple):
    """A yes/no label is 0 or 1, a class counts from 0, a grade from 1, and a number is itself."""

    type: str  # "binary", "nominal", "ordinal" or "numeric"
    n_levels: int = 0
    form: str | None = None  # a function of a number that the first formula has, such as "log"

    @property
    def has_classes(self) -> bool:
        return self.type in ("binary", "nominal")

    @property
    def n_probes(self) -> int:
        if self.has_classes:
            return self.n_levels
        return 2

    def basis(self, labels: Floats, level: int) -> Floats:
        """How much of the change to this probe the labels make."""
        if self.type == "nominal":
            return np.asarray(labels == level, float)
        return in_form(labels, self.form)


class _Change(NamedTuple):
    """What a probe adds to some columns, beyond the probes that it is made of."""

    probe: Probe
    columns: list[int]
    features: list[int]
    signs: Floats  # by those features and columns
    constant: Floats

    def sizes(self, features: Floats) -> Floats:
        """By row and column."""
        return np.asarray(self.signs.T @ features.T[self.features] + self.constant[:, None]).T


@dataclass(frozen=True)
class Layout:
    """The pool's features are the rows at the first probe, which is all 0, and then the columns
    that differ at other probes. What is the same in every row is stored once, as a constant."""

    kinds: Sequence[LabelKind]
    width: int  # of a row
    probes: Sequence[Probe]
    costly: Sequence[int]  # the columns that depend on a label
    features: Sequence[Sequence[int]]  # the probe and the column of each
    constants: Sequence[Sequence[Any]] = ()  # a probe, a column and its value
    # For each proxy: its variable, what it holds, and its first and last column among the pool's.
    proxies: Sequence[Sequence[Any]] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "kinds", [LabelKind(*kind) for kind in self.kinds])

    def place(self, column: int | None) -> int | None:
        """Of a column at the first probe, among the features."""
        return self._places.get((0, column))

    def rows(self, features: Floats, labels: Floats) -> Floats:
        """``labels`` are by row and variable, after any leading axes."""
        first, *others = self._changes
        # Each column lies in one piece of memory, which is several times faster for few columns.
        rows = np.empty((*labels.shape[:-2], self.width, len(features))).swapaxes(-1, -2)
        rows[:] = first.sizes(features)
        for change in others:
            bases = [
                self.kinds[j].basis(labels[..., j], level)
                for j, level in enumerate(change.probe)
                if level
            ]
            size, share = change.sizes(features), math.prod(bases)
            for place, column in enumerate(change.columns):
                rows[..., column] += share * size[:, place]
        return rows

    def at_probes(self, features: Floats) -> Iterator[Floats]:
        """The rows at each."""
        for probe in self.probes:
            labels = [
                out_of_form(np.array(float(v)), k.form)
                for v, k in zip(probe, self.kinds, strict=True)
            ]
            yield self.rows(features, np.broadcast_to(labels, (len(features), len(labels))))

    @cached_property
    def _places(self) -> dict[tuple[int, int | None], int]:
        return {(probe, column): place for place, (probe, column) in enumerate(self.features)}

    @cached_property
    def _changes(self) -> list[_Change]:
        numbers = {tuple(probe): k for k, probe in enumerate(self.probes)}
        constants = {(probe, column): value for probe, column, value in self.constants}
        changes = []
        for probe in self.probes:
            signs, constant = np.zeros((len(self.features), self.width)), np.zeros(self.width)
            # By inclusion and exclusion, over the probes that set some of its variables back to 0.
            for part in itertools.product(*({0, level} for level in probe)):
                sign = (-1) ** (np.count_nonzero(probe) - np.count_nonzero(part))
                for column in self.costly if any(probe) else range(self.width):
                    key = numbers[part], column
                    if key not in self._places and key not in constants:
                        key = 0, column
                    if key in constants:
                        constant[column] += sign * constants[key]
                    else:
                        signs[self._places[key], column] += sign
            columns = np.flatnonzero(signs.any(axis=0) | (constant != 0) | (not any(probe)))
            used = np.flatnonzero(signs.any(axis=1))
            signs, constant = signs[np.ix_(used, columns)], constant[columns]
            changes.append(_Change(probe, columns.tolist(), used.tolist(), signs, constant))
        return changes


def probes_for(kinds: Sequence[LabelKind], together: Collection[Collection[int]]) -> list[Probe]:
    """Variables that stand ``together`` in a term are probed in every combination."""
    probes = set[tuple[int, ...]]()
    for group in together:
        counts = [kind.n_probes if j in group else 1 for j, kind in enumerate(kinds)]
        probes.update(itertools.product(*map(range, counts)))
    return [list(probe) for probe in sorted(probes)]
