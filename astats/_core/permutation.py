"""A permutation p-value that is exactly uniform under the null. docs/method.md proves it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from astats._base.types import Bools, Floats, Ints

ALWAYS = 999  # permutations
ENOUGH = 5  # that exceed the observed value
_DIGITS = 5  # of a statistic. It may be built in single precision, and rounding must break no tie.
_CELLS = 200_000  # of a batch of permutations


class Pvalue(NamedTuple):
    """With what it would have been, had all its ties fallen one way or the other."""

    value: float
    low: float
    high: float


def permutation_pvalue(
    statistic: Callable[[Floats], Floats],
    labels: Floats,
    strata: Ints,
    rng: np.random.Generator,
    most: int,
) -> Pvalue:
    """``statistic`` scores each row of a matrix of labels. ``strata`` must be sorted.

    Every value, the observed one too, draws a lot that breaks its ties.
    """
    observed = statistic(labels[None]).round(_DIGITS).item()
    lot = rng.random()
    jitter = rng.random()
    size, drawn = _batch_size(labels), []

    def exceeding() -> Iterator[Bools]:
        while True:
            drawn.append(values := statistic(_permuted(labels, strata, size, rng)).round(_DIGITS))
            yield (values > observed) | ((values == observed) & (rng.random(size) > lot))

    pvalue = sequential_pvalue(exceeding(), 1 - jitter, ALWAYS, ENOUGH, most)
    values = np.concatenate(drawn)
    above, tied = int((values > observed).sum()), int((values == observed).sum())
    if not tied:
        return Pvalue(pvalue, pvalue, pvalue)
    low, high = (above + 1) / (len(values) + 1), (above + tied + 1) / (len(values) + 1)
    return Pvalue(pvalue, min(pvalue, low), max(pvalue, high))


def varies(
    statistic: Callable[[Floats], Floats], labels: Floats, strata: Ints, rng: np.random.Generator
) -> bool:
    """Whether any two of about a thousand permutations differ.

    The observed order plays no part in this, so a p-value from other draws stays uniform.
    """
    size, seen = min(_batch_size(labels), 32), set[float]()
    for _ in range(0, ALWAYS, size):
        seen.update(statistic(_permuted(labels, strata, size, rng)).round(_DIGITS).tolist())
        if len(seen) > 1:
            return True
    return False


def _batch_size(labels: Floats) -> int:
    return max(min(ALWAYS, _CELLS // len(labels)), 1)


def sequential_pvalue(
    exceeding: Iterator[Bools], jitter: float, always: int, enough: int, most: int
) -> float:
    """Besag and Clifford's (1991) rule, after ``always`` draws: go on until ``enough`` exceed.

    Each way to end has a range of p-values as long as its chance. ``jitter`` is uniform, and picks
    one in that range.
    """
    drawn, places = 0, list[int]()  # of those that exceed, counted from 1
    while drawn < always or (len(places) < enough and drawn < most):
        batch = next(exceeding)[: most - drawn]
        places += (drawn + 1 + np.flatnonzero(batch)).tolist()
        drawn += len(batch)
    if (early := sum(place <= always for place in places)) >= enough:
        return (early + jitter) / (always + 1)
    if len(places) < enough:
        return (len(places) + jitter) / (most + 1)
    last = places[enough - 1]
    return enough / (last + 1) + jitter * (enough / last - enough / (last + 1))


def _permuted(labels: Floats, strata: Ints, size: int, rng: np.random.Generator) -> Floats:
    return labels[(strata + rng.random((size, len(labels)))).argsort(axis=1)]
