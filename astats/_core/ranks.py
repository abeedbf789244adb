"""Numeric and ordinal labels in the anytime-valid test: only their order counts.

Stored studies depend on these values. docs/method.md proves the factor valid.
"""

import math
from bisect import bisect_left, bisect_right, insort
from collections.abc import Sequence
from typing import NamedTuple

from scipy.special import log_expit, ndtri

from astats._core.blocks import Answer


class Gap(NamedTuple):
    first: float  # normal scores among all values so far, these two as well
    second: float
    widest: float | None  # only if the pair brings a new limit: the gap that it could have had

    def log_factor(self, bet: float) -> float:
        """``bet`` is that the first row is the higher, were the gap 1.

        With the rows swapped, a new limit might not have shown, and the gap would have been
        another. So such a pair can win nothing, and loses as if its gap were the widest. Two
        values beyond one limit tie either way, and have a widest gap of 0.
        """
        logit = math.log(bet / (1 - bet)) * (self.first - self.second)
        if self.widest is not None:
            if logit > 0:
                logit = 0.0
            else:
                logit = -abs(math.log(bet / (1 - bet))) * self.widest
        return math.log(2) + float(log_expit(logit))


class History:
    """The values so far, and the tightest limits among them."""

    def __init__(self) -> None:
        self._values: list[float] = []
        self._floor, self._ceiling = -math.inf, math.inf

    def scores(self, answers: Sequence[Answer]) -> list[float]:
        """Take these in. Each is first raised to the highest lower limit, and likewise at the
        top."""
        for answer in answers:
            if (answer.measured or "").startswith("<"):
                self._floor = max(self._floor, answer.value)
            elif (answer.measured or "").startswith(">"):
                self._ceiling = min(self._ceiling, answer.value)
        values = [min(max(answer.value, self._floor), self._ceiling) for answer in answers]
        for value in values:
            insort(self._values, value)
        return list(map(self._score, values))

    def gap(self, first: Answer, second: Answer) -> Gap:
        before = self._floor, self._ceiling
        one, other = self.scores([first, second])
        if before == (self._floor, self._ceiling):
            return Gap(one, other, None)
        plain = [answer.value for answer in (first, second) if not answer.measured]
        crossing = before[0] < before[1] and self._floor >= self._ceiling
        tied_either_way = not (one != other or crossing or {self._floor, self._ceiling} & {*plain})
        if tied_either_way:
            return Gap(one, other, 0.0)
        return Gap(one, other, -2 * float(ndtri(0.5 / len(self._values))))

    def _score(self, value: float) -> float:
        if value <= self._floor:
            below = 0
        else:
            below = bisect_left(self._values, value)
        if value >= self._ceiling:
            up_to = len(self._values)
        else:
            up_to = bisect_right(self._values, value)
        return float(ndtri((below + up_to) / (2 * len(self._values))))
