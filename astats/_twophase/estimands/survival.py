"""Kaplan and Meier's curve, weighted. A row has its group, entry, time and status."""

import numpy as np
from scipy.special import stdtrit

from astats._base.types import Floats
from astats._twophase.estimands.estimand import Estimate
from astats._twophase.estimands.plug_in import Solved, Statistic, ends_with_no_miss


class Curve:
    def __init__(self, rows: Floats, weights: Floats, group: float) -> None:
        self._group, own = group, rows[:, 0] == group
        (_, entry, time, status), weights = rows[own].T, weights[own]
        self.times, places = np.unique(time[status > 0], return_inverse=True)
        events = np.bincount(places, weights[status > 0], len(self.times))
        at_risk = self._from(time, weights) - self._from(entry, weights)
        self._left = np.maximum(at_risk - events, 1e-9 * at_risk)
        self.survival = np.append(1, np.cumprod(np.maximum(1 - events / at_risk, 0)))
        self._greenwood = np.append(0, np.cumsum(events / at_risk / self._left))

    def at(self, times: Floats) -> Solved:
        passed = self.times.searchsorted(times, "right")
        survival = self.survival[passed]

        def influences(rows: Floats) -> Floats:
            found, own = np.zeros((len(rows), len(times))), rows[:, 0] == self._group
            if not len(self.times):
                return found
            _, entry, time, status = rows[own].T[..., None]
            first, last = (self.times.searchsorted(end, "right") for end in (entry, time))
            expected = self._greenwood[np.minimum(last, passed)]
            expected -= self._greenwood[np.minimum(first, passed)]
            event = np.where(time <= times, status / self._left[np.maximum(last - 1, 0)], 0)
            found[own] = survival * (expected - event)
            return found

        def members(rows: Floats) -> Floats:
            own = (rows[:, :1] == self._group).astype(float)
            return np.broadcast_to(own, (len(rows), len(times)))

        return Solved(survival, influences, members)

    def _from(self, ends: Floats, weights: Floats) -> Floats:
        """By event time, the weight of the rows whose end is at or after it."""
        passed = self.times.searchsorted(ends, "right")
        return np.cumsum(np.bincount(passed, weights, len(self.times) + 1)[:0:-1], dtype=float)[
            ::-1
        ]


def survival_at(group: float, times: Floats) -> Statistic:
    return lambda rows, weights: Curve(rows, weights, group).at(times)


def survival_ends(found: Estimate, sizes: Floats, alpha: float) -> Floats:
    """On the log-log scale."""
    survival = found.values.clip(1e-12, 1 - 1e-12)
    half = stdtrit(found.df, 1 - alpha / 2) * found.errors / -(survival * np.log(survival))
    ends = survival[:, None] ** np.exp(half.clip(max=50)[:, None] * [1, -1])
    return ends_with_no_miss(found.values, ends, sizes, alpha)
