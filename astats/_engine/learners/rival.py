"""The null's best fit to the pairs, which the evidence is measured against.

That fit is free in the adjusters, and so gains from any chance likeness between them and the
labels: about half a nat for each adjuster. A pair on which it bets the wrong way takes that gain
back. This only guides the choice of pairs, so it may be rough; ratio.py finds the exact fit.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from astats._base.types import Floats, Ints
from astats._engine import tuning
from astats._engine.learners.baseline import Baseline

_AHEAD = 0.125  # the information on its logit that a pair is expected to bring


class Rival:
    """For one tested column, with the residuals ``x``."""

    def __init__(self, x: Floats, baseline: Baseline) -> None:
        self._baseline = baseline
        self._rows = np.column_stack([x, baseline.adjusters])
        self._discordant = self._rows[:0]  # the event's row less the other's
        self._ridge = tuning.RIVAL_RIDGE * np.eye(baseline.adjusters.shape[1])

    def learn(self, rows: Sequence[int], labels: Sequence[float]) -> None:
        if len(rows) == 2 and labels[0] != labels[1]:
            if labels[0] > labels[1]:
                event, other = rows
            else:
                event, other = rows[::-1]
            difference = self._rows[event] - self._rows[other]
            self._discordant = np.concatenate((self._discordant, difference[None]))

    def losses(
        self, high: Ints, low: Ints, slope: float, null: float, ahead: Sequence[Sequence[int]]
    ) -> Floats:
        """What each pair is expected to cost the fit at ``null`` if ``slope`` is true, per half
        unit of the pair's information, and beyond what the gap alone costs it.

        One Newton step from the baseline's gamma puts the fit's logit off by e = dw'V score,
        with V the inverse information. That turns the squared error (b dx)^2, for b = slope -
        null, into (b dx - e)^2, and refitting wins back the leverage dw'V dw. The pairs ``ahead``
        on the plate have no labels yet, and count by the score that a typical slope gives them.
        """
        dx, dw = self._discordant[:, 0], self._discordant[:, 1:]
        missed = expit(-null * dx - dw.dot(self._baseline.gamma))
        information = (dw.T * (missed * (1 - missed))).dot(dw) + self._ridge
        score = missed.dot(dw)
        pull = (slope - null) * score
        if ahead:
            first, second = self._rows[np.transpose(ahead)]
            expected = _AHEAD * (first - second).T.dot(first - second)
            information += expected[1:, 1:]
            pull += tuning.TYPICAL * expected[0, 1:]
        pairs = self._rows.take(high, axis=0)[:, None] - self._rows.take(low, axis=0)
        dx, dw = pairs[..., 0], pairs[..., 1:]
        solved = dw @ np.linalg.inv(information)
        leverage = np.vecdot(solved, dw)
        change = np.square(solved @ score) - 2 * dx * (solved @ pull) - leverage
        return np.asarray(change / (1 + leverage / 4))
