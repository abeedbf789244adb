"""How well scores tell a truth. A row has the truth first, and then each score."""

import numpy as np

from astats._base.types import Floats
from astats._twophase.estimands.plug_in import Cells, Statistic, ratios, side_by_side

AT_A_THRESHOLD = ("sensitivity", "specificity", "ppv", "npv", "accuracy")
OF_AGREEMENT = ("f1", "kappa")
OVERALL = ("accuracy", "kappa", "f1")
BY_CLASS = ("sensitivity", "ppv", "f1")


def roc_curve(truth: Floats, score: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The shares of the others, and of the events, that each threshold calls positive."""
    places = np.unique(-score, return_inverse=True)[1]
    others, events = (np.cumsum(np.bincount(places, weights * own)) for own in (1 - truth, truth))
    return np.append(0, others / others[-1]), np.append(0, events / events[-1])


def confusion(rows: Floats, weights: Floats, column: int, n_classes: int) -> Floats:
    """By the true class and the one that is called."""
    cells = (rows[:, 0] * n_classes + rows[:, column]).astype(np.intp)
    return np.bincount(cells, weights, n_classes**2).reshape(n_classes, n_classes).astype(float)


def at_a_threshold(column: int) -> Statistic:
    """The column is 1 where the score calls the event."""

    def parts(rows: Floats) -> tuple[Floats, Floats]:
        truth, called = rows[:, 0], rows[:, column]
        members = [truth, 1 - truth, called, 1 - called, np.ones(len(rows))]
        return _is_right(rows, column), np.column_stack(members)

    return ratios(parts)


def agreement(column: int) -> Statistic:
    """Likewise."""
    f1 = ratios(lambda rows: (_is_right(rows, column), rows[:, :1] + rows[:, column, None]))
    return side_by_side([f1, _kappa(column, 2)])


def overall(column: int, n_classes: int) -> Statistic:
    """The column has the class that is called."""
    accuracy = ratios(lambda rows: (_is_right(rows, column), _everyone(rows)))
    return side_by_side([accuracy, _kappa(column, n_classes), _macro_f1(column, n_classes)])


def of_class(column: int, own: int) -> Statistic:
    def parts(rows: Floats) -> tuple[Floats, Floats]:
        truth, called = (np.asarray(rows[:, j] == own, float) for j in (0, column))
        return _is_right(rows, column), np.column_stack([truth, called, truth + called])

    return ratios(parts)


def called(column: int, n_classes: int) -> Statistic:
    """The share of rows that is called each class."""

    def parts(rows: Floats) -> tuple[Floats, Floats]:
        is_called = np.asarray(rows[:, column, None] == np.arange(n_classes), float)
        return is_called, np.ones_like(is_called)

    return ratios(parts)


def auc(column: int) -> Statistic:
    """A row's influence is its placement among the other class (DeLong et al., 1988)."""

    def statistic(rows: Floats, weights: Floats) -> Cells:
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

        area = (weights * rows[:, 0]) @ placements(rows) / events[-1]
        rarer = float(events[-1] < others[-1])

        def influences(rows: Floats) -> Floats:
            totals = np.where(rows[:, 0] > 0, events[-1], others[-1])
            return np.asarray((placements(rows) - area) / totals)[:, None]

        def members(rows: Floats) -> Floats:
            return np.asarray(rows[:, :1] == rarer, float)

        return Cells(np.array([area]), influences, members)

    return statistic


def _is_right(rows: Floats, column: int) -> Floats:
    return np.asarray(rows[:, :1] == rows[:, column, None], float)


def _everyone(rows: Floats) -> Floats:
    return np.ones((len(rows), 1))


def _by_cell(value: float, influences: Floats, column: int) -> Cells:
    """``influences`` are by the cells of the confusion matrix."""

    def of_rows(rows: Floats) -> Floats:
        return influences[rows[:, :1].astype(np.intp), rows[:, column, None].astype(np.intp)]

    return Cells(np.array([value]), of_rows, _everyone)


def _kappa(column: int, n_classes: int) -> Statistic:
    def statistic(rows: Floats, weights: Floats) -> Cells:
        shares = confusion(rows, weights, column, n_classes) / weights.sum()
        true, called, right = shares.sum(axis=1), shares.sum(axis=0), shares.trace()
        chance = true @ called
        kappa = (right - chance) / (1 - chance)
        changes = np.eye(n_classes) - right - (1 - kappa) * (called[:, None] + true - 2 * chance)
        return _by_cell(kappa, changes / (1 - chance) / weights.sum(), column)

    return statistic


def _macro_f1(column: int, n_classes: int) -> Statistic:
    """The mean over the classes that are true or called in some row."""

    def statistic(rows: Floats, weights: Floats) -> Cells:
        counts = confusion(rows, weights, column, n_classes)
        sizes = counts.sum(axis=0) + counts.sum(axis=1)
        inverse, n_seen = np.where(sizes > 0, 1 / sizes, 0), np.count_nonzero(sizes)
        f1 = 2 * counts.diagonal() * inverse
        changes = np.diag(2 * inverse) - (f1 * inverse)[:, None] - f1 * inverse
        return _by_cell(f1.sum() / np.float64(n_seen), changes / n_seen, column)

    return statistic
