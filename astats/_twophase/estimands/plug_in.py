"""Estimands that are plain functions of weighted rows, as a table's cells are."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from astats._base.types import Floats
from astats._twophase.estimands.estimand import Estimand, Solved
from astats._twophase.variance import Leverage

FEWEST_ROWS = 5  # labelled, behind any value


class Cells(NamedTuple):
    values: Floats
    influences: Callable[[Floats], Floats]  # of any rows, by row and value
    members: Callable[[Floats], Floats]  # likewise: which rows each value rests on


# From a matrix of rows, and their weights.
Statistic = Callable[[Floats, Floats], Cells]


class PlugIn(Estimand):
    def __init__(self, statistic: Statistic) -> None:
        self._statistic = statistic

    def members(self, rows: Floats, weights: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._statistic(rows, weights).members(rows)

    def solve(self, rows: Floats, weights: Floats) -> Solved:
        with np.errstate(divide="ignore", invalid="ignore"):  # A group may have no rows.
            cells = self._statistic(rows, weights)
        totals = np.maximum(weights @ cells.members(rows), 1e-300)

        def influences(rows: Floats) -> Floats:
            with np.errstate(divide="ignore", invalid="ignore"):
                found = cells.influences(rows.reshape(-1, rows.shape[-1]))
            return np.where(np.isfinite(found), found, 0).reshape(*rows.shape[:-1], -1)

        return Solved(cells.values, influences, lambda rows: Leverage(cells.members(rows) / totals))


def ratios(parts: Callable[[Floats], tuple[Floats, Floats]]) -> Statistic:
    """Means within groups. ``parts`` gives any rows' values, and how much each row counts."""

    def statistic(rows: Floats, weights: Floats) -> Cells:
        values, members = parts(rows)
        totals = np.maximum(weights @ members, 1e-300)
        means = np.where(totals > 1e-300, weights @ (values * members) / totals, np.nan)

        def influences(rows: Floats) -> Floats:
            values, members = parts(rows)
            return np.asarray(members * (values - means) / totals)

        return Cells(means, influences, lambda rows: parts(rows)[1])

    return statistic


def within(group: float, statistic: Statistic) -> Statistic:
    """Of the rows whose last column is this group."""

    def of_group(rows: Floats, weights: Floats) -> Cells:
        cells = statistic(rows, np.where(rows[:, -1] == group, weights, 0))
        return Cells(
            cells.values,
            lambda rows: np.where(rows[:, -1:] == group, cells.influences(rows), 0),
            lambda rows: np.where(rows[:, -1:] == group, cells.members(rows), 0),
        )

    return of_group


def side_by_side(parts: Sequence[Statistic]) -> Statistic:
    def statistic(rows: Floats, weights: Floats) -> Cells:
        solved = [part(rows, weights) for part in parts]
        return Cells(
            np.concatenate([own.values for own in solved]),
            lambda rows: np.hstack([own.influences(rows) for own in solved]),
            lambda rows: np.hstack([own.members(rows) for own in solved]),
        )

    return statistic


def differences(statistic: Statistic, firsts: list[int], seconds: list[int]) -> Statistic:
    """Between pairs of its values."""

    def apart(rows: Floats, weights: Floats) -> Cells:
        cells = statistic(rows, weights)

        def influences(rows: Floats) -> Floats:
            own = cells.influences(rows)
            return own[:, firsts] - own[:, seconds]

        def members(rows: Floats) -> Floats:
            return cells.members(rows)[:, firsts]

        return Cells(cells.values[firsts] - cells.values[seconds], influences, members)

    return apart


def quantiles(values: Floats, weights: Floats, shares: list[float]) -> Floats:
    """R's default, with each value repeated as often as its weight says."""
    order = np.argsort(values)
    totals, places = np.cumsum(weights[order]), np.multiply(shares, max(weights.sum() - 1, 0))
    below, above = (
        values[order][totals.searchsorted(np.floor(places) + step).clip(max=len(values) - 1)]
        for step in (0.5, 1.5)
    )
    return np.asarray(below + places % 1 * (above - below))
