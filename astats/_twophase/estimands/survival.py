"""Aalen and Johansen's cumulative incidence, weighted. With one cause it is one less Kaplan and
Meier's curve. A row has its group, entry and time, and its cause from 1, or 0 if it is censored."""

import numpy as np

from astats._base.types import Floats
from astats._twophase.estimands.plug_in import Cells, Statistic


class Curve:
    def __init__(self, rows: Floats, weights: Floats, group: float, cause: int) -> None:
        self._group, self._cause, own = group, cause, rows[:, 0] == group
        (_, entry, time, status), weights = rows[own].T, weights[own]
        self.times, places = np.unique(time[status > 0], return_inverse=True)
        events, of_cause = (
            np.bincount(places, counted[status > 0], len(self.times))
            for counted in (weights, np.where(status == cause, weights, 0))
        )
        at_risk = self._from(time, weights) - self._from(entry, weights)
        self._left = np.maximum(at_risk - events, 1e-9 * at_risk)
        self.survival = np.append(1, np.cumprod(np.maximum(1 - events / at_risk, 0)))
        self._steps = self.survival[:-1] / at_risk  # of the incidence, for a unit of weight
        self.incidence = np.append(0, np.cumsum(self._steps * of_cause))
        greenwood = events / at_risk / self._left
        self._greenwood = np.append(0, np.cumsum(greenwood))
        expected = self._steps * of_cause / at_risk + self.incidence[1:] * greenwood
        self._expected = np.append(0, np.cumsum(expected))

    def at(self, times: Floats) -> Cells:
        passed = self.times.searchsorted(times, "right")
        incidence = self.incidence[passed]

        def influences(rows: Floats) -> Floats:
            """An event adds a step, and takes its share of all later steps away."""
            found, own = np.zeros((len(rows), len(times))), rows[:, 0] == self._group
            if not len(self.times):
                return found
            _, entry, time, status = rows[own].T[..., None]
            first, last = (self.times.searchsorted(end, "right") for end in (entry, time))
            start, stop = np.minimum(first, passed), np.minimum(last, passed)
            expected = self._expected[stop] - self._expected[start]
            expected -= incidence * (self._greenwood[stop] - self._greenwood[start])
            place = np.maximum(last - 1, 0)
            event = np.where(status == self._cause, self._steps[place], 0)
            event = event - (incidence - self.incidence[last]) / self._left[place]
            found[own] = np.where((time <= times) & (status > 0), event, 0) - expected
            return found

        def members(rows: Floats) -> Floats:
            own = (rows[:, :1] == self._group).astype(float)
            return np.broadcast_to(own, (len(rows), len(times)))

        return Cells(incidence, influences, members)

    def _from(self, ends: Floats, weights: Floats) -> Floats:
        """By event time, the weight of the rows whose end is at or after it."""
        passed = self.times.searchsorted(ends, "right")
        leaving = np.bincount(passed, weights, len(self.times) + 1)
        return np.cumsum(leaving[:0:-1], dtype=float)[::-1]


def incidence_at(group: float, cause: int, times: Floats) -> Statistic:
    return lambda rows, weights: Curve(rows, weights, group, cause).at(times)


def thinned(times: Floats, most: int) -> Floats:
    return times[np.unique(np.linspace(0, len(times) - 1, min(most, len(times))).astype(np.intp))]
