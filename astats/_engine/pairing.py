"""The choice of a pair: a high row and a low one, from one stratum or matched set."""

from collections.abc import Sequence

import numpy as np

from astats._base.arrays import standardised
from astats._base.types import Floats, Ints
from astats._core.blocks import WAITING, Block, Rule
from astats._core.pool import UnitPool
from astats._engine import tuning
from astats._engine.candidates import Candidates
from astats._engine.learners import Ranker
from astats._engine.learners.baseline import Baseline
from astats._engine.matching.twins import Twins


class Pairing:
    def __init__(
        self,
        pool: UnitPool,
        ranker: Ranker,
        baseline: Baseline | None,
        candidates: Candidates,
        shortlist: int,
        asked: Sequence[Sequence[int]],
        set_cost: float = tuning.SET_COST,
    ) -> None:
        self._twins = None
        if Twins.occur_in(pool):
            self._twins = Twins(pool, asked)
        self._asked = [sorted(pair) for pair in asked]
        self._made_of = None
        if pool.derived:
            self._made_of = standardised(pool.covariates, pool.n_initial_rows)
        self._ranker, self._free, self._shortlist = ranker, candidates, shortlist
        self._baseline, self._set_cost = baseline, set_cost
        self._outlying: Floats | None = None
        if pool.estimated:
            x = pool.features
            between = ((x > x.min(axis=0)) & (x < x.max(axis=0))).any(axis=0)
            squares = np.square(standardised(x[:, between], pool.n_initial_rows))
            heavy = np.square(squares).mean(axis=0) > tuning.HEAVY
            if (far := (squares[:, heavy] > tuning.OUTLYING**2).any(axis=1)).any():
                self._outlying = np.where(far, np.float32(np.inf), np.float32(0))
        if (sets := candidates.strata) is not None:
            self._order = np.lexsort((pool.priority, sets))
            self._sets, self._starts = np.unique(sets[self._order], return_index=True)
            self._sizes = np.diff(self._starts, append=len(sets))
            self._trust = self._trusted(pool.curves)
            self._scores: Floats | None = None
            self._left = self._sizes

    def take(
        self, rng: np.random.Generator, ahead: Sequence[Sequence[int]] = ()
    ) -> list[tuple[int, float]]:
        """Two rows, each with its chance of the event if there are no strata."""
        free, scores = self._free, self._ranker.scores(rng)
        if self._made_of is not None:
            scores = self._unexplained(scores, self._made_of)
        if free.strata is None:
            high, low = self._ends(free.order, scores, free.barred[free.order], free.count)
        else:
            rows, barred = self._best_set(scores, rng)
            high, low = self._ends(rows, scores, barred, int(np.count_nonzero(barred == 0)))
        pair = self._ranker.best_pair(high, low, ahead)
        if self._twins is not None:
            nearest = self._twins.nearest(pair[0][0], pair[1][0], rows[barred == 0])
            pair = [(row, prob) for row, (_, prob) in zip(nearest, pair, strict=True)]
        self._asked.append(sorted(free.take([row for row, _ in pair])))
        return pair

    def has_gap(self, scores: Floats) -> bool:
        """Whether any set has two rows left that differ in these scores."""
        self._refresh(scores, self._free.left[self._sets])
        return bool(self._gaps[0].max() > 0)

    def _unexplained(self, scores: Floats, w: Floats) -> Floats:
        """Less their regression on the adjusters over the pairs so far. A term such as x:sex has
        no matched sets, and one sex's extremes alone could not tell it from x."""
        first, second = np.array(self._asked, np.intp).reshape(-1, 2).T
        dw = w[first] - w[second]
        gram = dw.T @ dw + np.eye(w.shape[1])
        return np.asarray(scores - w @ np.linalg.solve(gram, (scores[first] - scores[second]) @ dw))

    def _ends(
        self, among: Ints | slice, scores: Floats, barred: Floats, left: int
    ) -> tuple[Ints, Ints]:
        scores, k = scores[among], min(self._shortlist, left // 2)
        high: Ints = (barred - scores).argpartition(k - 1)[:k]
        rest = barred + scores
        rest[high] = np.inf
        low: Ints = rest.argpartition(k - 1)[:k]
        if isinstance(among, slice):
            return (high, low)
        return (among[high], among[low])

    def _best_set(self, scores: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """The rows of the set where (gap in scores)^2 p(1 - p) is largest, and which are barred.

        Outliers are barred too, but only while a pair one SD apart is left without them: the
        carriers of a rare genotype are all outliers.
        """
        left = self._free.left[self._sets]
        self._refresh(scores, left)
        gaps, usable, outlying = self._gaps[0], left >= 2, None
        if self._outlying is not None and (wide := self._gaps[1] > self._spread).any():
            gaps, usable, outlying = self._gaps[1], wide, self._outlying
        best = 0
        if len(gaps) > 1:
            assert self._baseline is not None
            worth = self._baseline.variances()[self._sets] * self._trust
            gains = np.where(
                usable, gaps * gaps * worth / (1 + self._set_cost * (self._sizes - left)), -1
            )
            ties = np.flatnonzero(gains == gains.max())
            best = ties[0]
            if len(ties) > 1:
                best = ties[rng.integers(len(ties))]
        rows = self._order[self._starts[best] : self._starts[best] + self._sizes[best]]
        barred = self._free.barred[rows]
        if outlying is None:
            return rows, barred
        return rows, barred + outlying[rows]

    def _refresh(self, scores: Floats, left: Ints) -> None:
        """Each set's gap, with outliers and without. Under the same scores, few sets change."""
        first, stop = 0, len(left)
        if scores is self._scores:
            if not len(changed := np.flatnonzero(left != self._left)):
                return
            first, stop = changed.item(0), changed.item(-1) + 1
        else:
            self._gaps = np.empty((2, len(left)))
            self._spread = np.sqrt(scores.dot(scores) / len(scores))
        self._scores, self._left = scores, left
        starts = self._starts[first:stop]
        rows = self._order[starts[0] : starts[-1] + self._sizes[stop - 1]]
        scores, barred, starts = scores[rows], self._free.barred[rows], starts - starts[0]
        both: list[Floats] = [barred]
        if self._outlying is not None:
            both.append(barred + self._outlying[rows])
        for gaps, bars in zip(self._gaps, both, strict=False):
            highest = np.maximum.reduceat(scores - bars, starts)
            gaps[first:stop] = highest - np.minimum.reduceat(scores + bars, starts)

    def _trusted(self, curves: Floats | None) -> Floats | float:
        """Where the pool's curve is steep it is least sure, and its errors would pass for gaps."""
        if curves is None:
            return 1.0
        ordered, sizes = curves[self._order], self._sizes[:, None]
        means = np.add.reduceat(ordered, self._starts) / sizes
        steepness = (np.add.reduceat(ordered**2, self._starts) / sizes - means**2).sum(axis=1)
        return np.asarray((1 + tuning.DISTRUST * steepness) ** -tuning.SHARPLY)


def shuffled_block(
    rule: Rule, pairs: list[list[int]], others: list[int], rng: np.random.Generator
) -> Block:
    """No well knows which row is in it."""
    rows = [row for pair in pairs for row in pair] + others
    rng.shuffle(rows)
    places = {row: place for place, row in enumerate(rows)}
    block = Block(rule, rows, [WAITING] * len(rows))
    block.pairs = [sorted(places[row] for row in pair) for pair in pairs]
    return block
