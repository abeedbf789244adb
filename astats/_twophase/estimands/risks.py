"""The risk of an event by given times, from a Cox model of it and one of any competing event.

Time is cut into steps. In each, both hazards count as constant, as in R's multi-state ``survfit``.
With no competing event the steps do not matter: the risk is 1 - exp(-cumulative hazard).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from astats._base.types import Floats, Ints
from astats._twophase.estimands.survival import thinned
from astats._twophase.families.cox import CoxEvaluation, Hazard
from astats._twophase.regression import Fit

_CELLS = 200_000  # of rows times steps, at a time


class Averaged(NamedTuple):
    """A mean prediction at each time, and for each cause what changes it."""

    means: Floats
    slopes: list[Floats]  # by row and time: a row's linear predictor
    of_baseline: list[Floats]  # by coefficient and time: what a coefficient takes from the baseline
    by_set: list[Floats]  # by risk set and time: a step in the baseline hazard


class CoxRisks:
    def __init__(self, fits: list[Fit], times: Floats, most_steps: int) -> None:
        self._fits, self._times = fits, times
        self._models = [fit.at_maximum for fit in fits if isinstance(fit.at_maximum, CoxEvaluation)]
        self._strata = np.unique(np.concatenate([own.sets.strata for own in self._models]))
        self._ends = np.unique(times)
        if len(fits) > 1:
            events = np.unique(np.concatenate([own.sets.times for own in self._models]))
            self._ends = np.union1d(times, thinned(events[events < times.max()], most_steps))
        self._asked, self._cells, self._hazards = self._ends.searchsorted(times), [], []
        for own in self._models:
            # One more stratum has no events, and one more step has all that come too late.
            self._cells.append(
                (
                    self._strata.searchsorted(own.sets.strata),
                    self._ends.searchsorted(own.sets.times),
                )
            )
            hazards = np.zeros((len(self._strata) + 1, len(self._ends) + 1))
            np.add.at(hazards, self._cells[-1], own.hazard.steps[:, 0])
            self._hazards.append(hazards[:, :-1])

    def of(self, etas: list[Floats], y: Floats) -> Floats:
        """By row and time."""
        found = [_by_step(hazards)[0][:, self._asked] for *_, hazards in self._chunks(etas, y)]
        return np.concatenate(found)

    def averaged(self, etas: list[Floats], y: Floats, shares: Floats) -> Averaged:
        """A step's hazard adds to the risk there, and takes its share of all later risk away."""
        n_causes, means = len(self._fits), np.zeros(len(self._times))
        slopes = np.zeros((n_causes, len(y), len(self._times)))
        gains = np.zeros((n_causes, len(self._strata) + 1, len(self._ends) + 1))
        losses = np.zeros((n_causes, len(self._strata) + 1, len(self._times)))
        # By step and time, whether the step has ended by then.
        passed = np.asarray(np.arange(len(self._ends))[:, None] <= self._asked, float)
        for rows, strata, hazards in self._chunks(etas, y):
            risks, before, within = _by_step(hazards)
            asked = risks[:, self._asked]
            means += shares[rows] @ asked
            for k, direct in enumerate(_changes(hazards, within)):
                gain, scale = before * direct + risks, shares[rows] * _ratios(etas[k][rows])
                added, taken = (hazards[k] * gain) @ passed, asked * (hazards[k] @ passed)
                slopes[k, rows] = shares[rows, None] * (added - taken)
                by_stratum = csc_array(
                    (scale, strata, np.arange(len(scale) + 1)), (len(self._strata) + 1, len(scale))
                )
                gains[k, :, :-1] += np.asarray(by_stratum @ gain)
                losses[k] += by_stratum @ asked
        by_set, of_baseline = [], []
        for k, (fit, own, (strata, steps)) in enumerate(
            zip(self._fits, self._models, self._cells, strict=True)
        ):
            change = gains[k, strata, steps, None] - losses[k, strata]
            by_set.append(np.where(steps[:, None] <= self._asked, change, 0))
            of_baseline.append(
                np.linalg.pinv(fit.whitening).T @ own.hazard.steps[:, 1:].T @ by_set[-1]
            )
        return Averaged(means, list(slopes), of_baseline, by_set)

    def of_baseline(self, averages: list[Averaged], x: Floats, ys: list[Floats]) -> Floats:
        """Each row's influence through the baseline hazards, by row, and by value and time."""
        total = np.zeros((len(x), len(averages) * len(self._times)))
        for k, (fit, own, y) in enumerate(zip(self._fits, self._models, ys, strict=True)):
            by_set = np.hstack([found.by_set[k] for found in averages]) / own.at_risk[:, None]
            spans = own.sets.spans(y)
            expected = Hazard(*(part[:, :1] * by_set for part in own.hazard)).over(spans)
            total += y[:, -1:] * by_set[spans.last] - _ratios(fit.eta(x, y))[:, None] * expected
        return total

    def _chunks(self, etas: list[Floats], y: Floats) -> Iterator[tuple[slice, Ints, list[Floats]]]:
        """Some rows, their strata, and for each cause their hazards in each step."""
        codes = self._fits[0].family.extra("stratum", y, 0.0)
        strata = np.where(
            np.isin(codes, self._strata), self._strata.searchsorted(codes), len(self._strata)
        )
        for start in range(0, len(y), step := _CELLS // len(self._ends) + 1):
            rows = slice(start, start + step)
            pairs = zip(self._hazards, etas, strict=True)
            yield (
                rows,
                strata[rows],
                [own[strata[rows]] * _ratios(eta[rows, None]) for own, eta in pairs],
            )


def _ratios(eta: Floats) -> Floats:
    return np.asarray(np.exp(eta.clip(-200, 200)))


def _by_step(hazards: list[Floats]) -> tuple[Floats, Floats, Floats]:
    """The risk by each step's end; the survival to its start; and the mean survival within it."""
    both = np.maximum(sum(hazards), 1e-100)
    within = -np.expm1(-both) / both
    before = np.exp(both - np.cumsum(both, axis=1))
    return np.cumsum(before * hazards[0] * within, axis=1), before, within


def _changes(hazards: list[Floats], within: Floats) -> list[Floats]:
    """In a step's own risk, for a change in each cause's hazard."""
    both = np.maximum(sum(hazards), 1e-100)
    competing = hazards[0] / both * (np.exp(-both) - within)
    return [within + competing, competing][: len(hazards)]
