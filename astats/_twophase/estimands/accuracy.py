"""How well scores tell a yes/no truth. A row has the truth first, and then each score."""

from collections.abc import Sequence

import numpy as np

from astats._base.types import Floats
from astats._twophase.estimands.plug_in import Solved, Statistic, ratios

AT_A_THRESHOLD = ("sensitivity", "specificity", "ppv", "npv", "accuracy")


def measures(thresholds: Sequence[float | None]) -> Statistic:
    """For each score its AUC, and with a threshold the measures ``AT_A_THRESHOLD``."""
    parts = []
    for column, threshold in enumerate(thresholds, start=1):
        parts.append(_auc(column))
        if threshold is not None:
            parts.append(_at_threshold(column, threshold))

    def statistic(rows: Floats, weights: Floats) -> Solved:
        solved = [part(rows, weights) for part in parts]
        return Solved(
            np.concatenate([own.values for own in solved]),
            lambda rows: np.hstack([own.influences(rows) for own in solved]),
            lambda rows: np.hstack([own.members(rows) for own in solved]),
        )

    return statistic


def roc_curve(truth: Floats, score: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The shares of the others, and of the events, that each threshold calls positive."""
    places = np.unique(-score, return_inverse=True)[1]
    others, events = (np.cumsum(np.bincount(places, weights * own)) for own in (1 - truth, truth))
    return np.append(0, others / others[-1]), np.append(0, events / events[-1])


def _at_threshold(column: int, threshold: float) -> Statistic:
    def parts(rows: Floats) -> tuple[Floats, Floats]:
        truth, called = rows[:, 0] > 0, rows[:, column] >= threshold
        members = np.column_stack([truth, ~truth, called, ~called, np.ones(len(rows))])
        return (truth == called)[:, None].astype(float), members

    return ratios(parts)


def _auc(column: int) -> Statistic:
    """A row's influence is its placement among the other class (DeLong et al., 1988)."""

    def statistic(rows: Floats, weights: Floats) -> Solved:
        scores, places = np.unique(rows[:, column], return_inverse=True)
        others, events = (
            np.append(0, np.cumsum(np.bincount(places, weights * own)))
            for own in (1 - rows[:, 0], rows[:, 0])
        )

        def placements(rows: Floats) -> Floats:
            low, high = (scores.searchsorted(rows[:, column], side) for side in ("left", "right"))
            above_others = (others[low] + others[high]) / 2 / others[-1]
            below_events = 1 - (events[low] + events[high]) / 2 / events[-1]
            return np.asarray(np.where(rows[:, 0] > 0, above_others, below_events))

        auc = (weights * rows[:, 0]) @ placements(rows) / events[-1]
        rarer = float(events[-1] < others[-1])

        def influences(rows: Floats) -> Floats:
            totals = np.where(rows[:, 0] > 0, events[-1], others[-1])
            return np.asarray((placements(rows) - auc) / totals)[:, None]

        def members(rows: Floats) -> Floats:
            return np.asarray(rows[:, :1] == rarer, float)

        return Solved(np.array([auc]), influences, members)

    return statistic
