"""Which rows belong to which unit. A *unit* is what is bought: a row, or a subject with several."""

from typing import Any, NamedTuple

import numpy as np

from astats._base.types import Floats, Ints


class Rows(NamedTuple):
    """The rows of some units, unit by unit."""

    numbers: Ints
    counts: Ints | None = None  # by unit; None if each has one

    @property
    def owners(self) -> Ints:
        """For each row, its unit's place among these units."""
        if self.counts is None:
            return np.arange(len(self.numbers))
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def by_row(self, values: Any, axis: int = 0) -> Any:
        """From values by unit."""
        if self.counts is None:
            return values
        return np.repeat(values, self.counts, axis=axis)

    def summed(self, values: Floats, axis: int = 0) -> Floats:
        """By unit."""
        if self.counts is None:
            return values
        return np.add.reduceat(values, np.cumsum(self.counts) - self.counts, axis=axis)


class Members:
    def __init__(self, owners: Ints, n_units: int) -> None:
        """``owners`` has each row's unit, or -1 for a row that is left out."""
        self.owners, kept = owners, np.flatnonzero(owners >= 0)
        self.counts = np.bincount(owners[kept], minlength=n_units)
        self.one_each = bool(self.counts.max(initial=0) <= 1)
        self._starts = np.cumsum(self.counts) - self.counts
        self._order = kept[np.argsort(owners[kept], kind="stable")]

    def of(self, units: Ints) -> Rows:
        if self.one_each:
            return Rows(self.firsts(units))
        counts = self.counts[units]
        shifts = np.repeat(self._starts[units] - (np.cumsum(counts) - counts), counts)
        return Rows(self._order[np.arange(len(shifts)) + shifts], counts)

    def firsts(self, units: Ints) -> Ints:
        return np.asarray(self._order[self._starts[units]])

    def are_constant(self, values: Floats) -> bool:
        """Whether no unit has two of these values. Their last axis runs over the rows."""
        firsts = self.firsts(self.owners[self._order])
        return bool(np.array_equal(values[..., self._order], values[..., firsts], equal_nan=True))

    def with_one_row_each(self) -> "Members":
        units, owners = np.flatnonzero(self.counts), np.full(len(self.owners), -1)
        owners[self.firsts(units)] = units
        return Members(owners, len(self.counts))

    def means(self, columns: Floats) -> Floats:
        """By unit and column, over the rows that have a value."""
        means = np.full((len(self.counts), columns.shape[1]), np.nan)
        for j, values in enumerate(columns.T):
            known = (self.owners >= 0) & ~np.isnan(values)
            owners, first = self.owners[known], np.zeros(len(self.counts))
            first[owners] = values[known]  # A value that is constant comes back exactly.
            sizes = np.bincount(owners, minlength=len(first))
            sums = np.bincount(owners, values[known] - first[owners], len(first))
            means[sizes > 0, j] = (first + sums / np.maximum(sizes, 1))[sizes > 0]
        return means
