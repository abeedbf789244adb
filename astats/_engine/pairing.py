"""The choice of a pair: a high row and a low one, from one stratum or matched set."""

import numpy as np

from astats._core.matching import standardised
from astats._core.pool import Pool
from astats._engine.bettor import Bettor
from astats._engine.candidates import Candidates
from astats._types import Floats, Ints

_OUTLYING = 3  # SDs. A row further out says little about the slope where most rows are.
_SPREAD = 0.02  # What each label already taken from a set costs it, as a share of its worth.


class Pairing:
    def __init__(self, pool: Pool, bettor: Bettor, candidates: Candidates, shortlist: int) -> None:
        self._bettor, self._free, self._shortlist = bettor, candidates, shortlist
        self._outlying: Floats | None = None
        if pool.units is not None:
            x = pool.features
            between = ((x > x.min(axis=0)) & (x < x.max(axis=0))).any(axis=0)
            far = (np.abs(standardised(x[:, between])) > _OUTLYING).any(axis=1)
            self._outlying = np.where(far, np.float32(np.inf), np.float32(0))
        if (sets := candidates.strata) is not None:
            self._order = np.lexsort((pool.priority, sets))
            self._sets, self._starts = np.unique(sets[self._order], return_index=True)
            self._sizes = np.diff(self._starts, append=len(sets))

    def take(self, rng: np.random.Generator) -> list[tuple[int, float]]:
        """Two rows, each with its chance of the event if there are no strata."""
        free, scores = self._free, self._bettor.learner.scores(rng)
        if free.strata is None:
            pair = self._best_of(free.order, scores, free.barred, free.count)
        else:
            rows, barred = self._best_set(scores, rng)
            pair = self._best_of(rows, scores, barred, int((barred[rows] == 0).sum()))
        free.take([row for row, _ in pair])
        return pair

    def _best_of(
        self, among: Ints | slice, scores: Floats, barred: Floats, left: int
    ) -> list[tuple[int, float]]:
        scores, barred = scores[among], barred[among]
        k = min(self._shortlist, left // 2)
        high: Ints = (barred - scores).argpartition(k - 1)[:k]
        rest = barred + scores
        rest[high] = np.inf
        low: Ints = rest.argpartition(k - 1)[:k]
        if not isinstance(among, slice):
            high, low = among[high], among[low]
        return self._bettor.learner.best_pair(high, low)

    def _best_set(self, scores: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """The rows of the set where (gap in scores)^2 p(1 - p) is largest, and which are barred.

        Outliers are barred too, but only while a pair one SD apart is left without them: the
        carriers of a rare genotype are all outliers.
        """
        barred, left = self._free.barred, self._free.left[self._sets]
        ordered, usable = scores[self._order], np.zeros(0, bool)
        if self._outlying is not None:
            gaps = self._gaps(ordered, without := barred + self._outlying)
            usable = gaps > np.sqrt(scores.dot(scores) / len(scores))
        if usable.any():
            barred = without
        else:
            gaps, usable = self._gaps(ordered, barred), left >= 2
        best = 0
        if len(gaps) > 1:
            assert self._bettor.baseline is not None
            taken = self._sizes - left
            worth = self._bettor.baseline.variances()[self._sets] / (1 + _SPREAD * taken)
            gains = np.where(usable, gaps * gaps * worth, -1)
            ties = np.flatnonzero(gains == gains.max())
            best = ties[rng.integers(len(ties)) if len(ties) > 1 else 0]
        return self._order[self._starts[best] : self._starts[best] + self._sizes[best]], barred

    def _gaps(self, ordered: Floats, barred: Floats) -> Floats:
        barred = barred[self._order]
        highest = np.maximum.reduceat(ordered - barred, self._starts)
        return np.asarray(highest - np.minimum.reduceat(ordered + barred, self._starts))
