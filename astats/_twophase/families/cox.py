"""Cox regression, by Efron's (1977) partial likelihood.

The k-th of d tied events sees k / d of each of them gone. Tied events share their mean weight, as
in R's ``coxph``. A *risk set* is one stratum at one of its event times. Risk sets are numbered by
stratum and then by time, so each row is in a run of consecutive ones.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from astats._base.types import Bools, Floats, Ints
from astats._twophase.families.family import Family, events_and_any_majority

_ROUNDING = np.sqrt(np.finfo(float).eps)


class Cox(Family):
    name, title, link, effect = "cox", "Cox regression", "log", "hazard ratio"
    alone = "hazard ratio"
    has_intercept, has_time = False, True
    fitting_words = ", with Efron's method for ties,"

    def likelihood(self, y: Floats, weights: Floats) -> "PartialLikelihood":
        return PartialLikelihood(RiskSets(self, y), y, weights)

    def outcome_classes(self, y: Floats, weights: Floats) -> list[str]:
        return events_and_any_majority(y, weights)

    def tidied(self, y: Floats) -> Floats:
        """Times that differ only by rounding are tied, as by ``coxph``."""
        columns = [j for j, name in enumerate(self.extras) if name == "entry"] + [-2]
        times = np.unique(y[..., columns])
        apart = np.diff(times) > _ROUNDING * max(1, np.abs(times).mean())
        if apart.all():
            return y
        kept, y = times[np.append(True, apart)], y.copy()
        y[..., columns] = kept[kept.searchsorted(y[..., columns], "right") - 1]
        return y


class Spans(NamedTuple):
    """Each row is in the risk sets from ``first`` up to, but not including, ``stop``."""

    first: Ints
    stop: Ints
    last: Ints  # its last risk set; for a row in none, the nearest of its stratum
    own_event: Bools  # Its event is one of those of its last risk set.


class RiskSets:
    def __init__(self, family: Cox, y: Floats) -> None:
        self._family, events = family, y[y[:, -1] > 0]
        self._times = np.unique(events[:, -2])
        self._strata = np.unique(family.extra("stratum", events, 0.0))
        self._keys = np.unique(self._key(events, events[:, -2]))
        self.strata: Floats = self._strata[self._keys // (len(self._times) + 1) // 2]
        self.times: Floats = self._times[self._keys % (len(self._times) + 1) - 1]

    def __len__(self) -> int:
        return len(self._keys)

    def spans(self, y: Floats) -> Spans:
        entry = self._family.extra("entry", y, -np.inf)
        first = self._keys.searchsorted(self._key(y, entry), "right")
        stop = self._keys.searchsorted(self._key(y, y[..., -2]), "right")
        last = np.maximum(stop - 1, first).clip(max=len(self) - 1)
        own_event = (y[..., -1] > 0) & (stop > first) & (self.times[last] == y[..., -2])
        return Spans(first, stop, last, own_event)

    def totals(self, spans: Spans, values: Floats) -> Floats:
        """By risk set, the sums of the columns of ``values`` over its rows."""
        size = len(self) + 1
        leaving = [np.bincount(spans.stop, column, size) for column in values.T]
        entering = [np.bincount(spans.first, column, size) for column in values.T]
        changes = np.transpose(leaving) - np.transpose(entering)
        return np.asarray(np.cumsum(changes[:0:-1], axis=0)[::-1])

    def _key(self, y: Floats, times: Floats) -> Ints:
        """It rises with the stratum, and within that with the event times passed."""
        codes = self._family.extra("stratum", y, 0.0)
        # A stratum with no event falls between two others, and so in no risk set.
        strata = self._strata.searchsorted(codes) + self._strata.searchsorted(codes, "right")
        return strata * (len(self._times) + 1) + self._times.searchsorted(times, "right")


class PartialLikelihood:
    def __init__(self, sets: RiskSets, y: Floats, weights: Floats) -> None:
        self._sets, self._spans, self._weights = sets, sets.spans(y), weights
        events = np.flatnonzero(y[:, -1] > 0)
        self._events = events[np.argsort(self._spans.last[events], kind="stable")]
        _, self._starts, self._set, self._ties = np.unique_all(self._spans.last[self._events])
        self._gone = (np.arange(len(events)) - self._starts[self._set]) / self._ties[self._set]
        self._shared = (self._by_set(weights[self._events]) / self._ties)[self._set]

    def centre(self, x: Floats) -> Floats:
        return np.asarray(self._weights @ x / self._weights.sum())

    def at(self, x: Floats, eta: Floats) -> "CoxEvaluation":
        events, shared, gone = self._events, self._shared, self._gone[:, None]
        risks = self._weights * np.exp(eta.clip(-300, 300))
        rows = np.column_stack([risks, risks[:, None] * x])
        # By event: the risk that it was drawn from, and the mean row there.
        tied = self._by_set(rows[events])[self._set]
        sums = self._sets.totals(self._spans, rows)[self._set] - gone * tied
        at_risk = np.maximum(sums[:, 0], 1e-300)
        means = sums[:, 1:] / at_risk[:, None]
        steps = (shared / at_risk)[:, None] * np.insert(means, 0, 1, axis=1)
        hazard = Hazard(self._by_set(steps), self._by_set(gone * steps))
        baseline = Hazard(hazard.steps[:, :1], hazard.missed[:, :1])
        exposed = risks * baseline.over(self._spans)[:, 0]
        return CoxEvaluation(
            log_likelihood=float(self._weights[events] @ eta[events] - shared @ np.log(at_risk)),
            score=self._weights[events] @ x[events] - shared @ means,
            information=(x.T * exposed) @ x - (means.T * shared) @ means,
            sets=self._sets,
            at_risk=self._ties / self._by_set(1 / at_risk),
            hazard=hazard,
            means=self._by_set(means) / self._ties[:, None],
        )

    def _by_set(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._starts, axis=0)


class Hazard(NamedTuple):
    """By risk set. The first column is the baseline hazard; the rest, that times the mean row."""

    steps: Floats
    missed: Floats  # the part of a step that its own tied events do not see

    def over(self, spans: Spans) -> Floats:
        """Summed over each row's risk sets."""
        summed = np.insert(np.cumsum(self.steps, axis=0), 0, 0, axis=0)
        total = summed[spans.stop] - summed[spans.first]
        total[spans.own_event] -= self.missed[spans.last[spans.own_event]]
        return np.asarray(total)


@dataclass(frozen=True)
class CoxEvaluation:
    log_likelihood: float
    score: Floats
    information: Floats
    sets: RiskSets
    at_risk: Floats  # by risk set, its weighted risks
    hazard: Hazard
    means: Floats  # the mean row of each risk set

    def row_scores(self, x: Floats, y: Floats, eta: Floats, onto: Floats) -> Floats:
        """The score residuals of Lin and Wei (1989)."""
        spans = self.sets.spans(y)
        exposure, risks = self.hazard.over(spans), np.exp(eta.clip(-300, 300))[..., None]
        expected = risks * (x * exposure[..., :1] - exposure[..., 1:] @ onto)
        return np.asarray(y[..., -1:] * (x - (self.means @ onto)[spans.last]) - expected)

    def scores_over_time(
        self, x: Floats, y: Floats, eta: Floats, onto: Floats, by_set: Floats
    ) -> tuple[Floats, Floats]:
        """``row_scores`` with each risk set counted so many times, which must be above 0; and the
        part of those that a row was expected to add."""
        hazard = Hazard(*(by_set[:, None] * part for part in self.hazard))
        last, counted = self.sets.spans(y).last, y.copy()
        counted[..., -1] *= by_set[last]
        scores = replace(self, hazard=hazard).row_scores(x, counted, eta, onto)
        return scores, counted[..., -1:] * (x - (self.means @ onto)[last]) - scores

    def risk_shares(self, y: Floats, eta: Floats) -> Floats:
        """Each row's mean share of the risk in its own risk sets, for a unit of weight."""
        parts = (np.column_stack([own[:, 0], own[:, 0] / self.at_risk]) for own in self.hazard)
        hazard, shared = Hazard(*parts).over(self.sets.spans(y)).T
        return np.asarray(np.exp(eta.clip(-300, 300)) * shared / np.maximum(hazard, 1e-300))

    def curvature(self, x: Floats, y: Floats, eta: Floats) -> Floats:
        """Nearly: each row is set against the mean of its own risk sets."""
        exposure = self.hazard.over(self.sets.spans(y))
        hazard = np.maximum(exposure[:, :1], 1e-300)
        return np.asarray(
            np.sqrt(np.exp(eta.clip(-300, 300))[:, None] * hazard) * (x - exposure[:, 1:] / hazard)
        )
