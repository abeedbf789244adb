"""The cohort as it might be, had everyone been measured. Any formula can be evaluated on it.

There is a *completed* cohort, in which the labelled rows have their labels. And there are *copies*,
which between them give each row its possible values, as if its own label had not been seen. In the
completed cohort, and for a number in every copy, the costly variable holds the same values: the
labels, each as often as its weight says. So knots and quantiles are the cohort's, and never move.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import ndtri

from astats._base.types import Floats, Ints
from astats._twophase.estimate_rules import NEWEST, RULES
from astats._twophase.prediction import Prediction

_DRAWS = 5  # of a number, for each row: one from each fifth of its predicted distribution
_MOST_LEVELS = 6  # combined, of the variables that get a copy for each of their values


class Copies(NamedTuple):
    """A value is its place among the variable's distinct labels."""

    completed: Ints  # by variable and row
    copies: list[Ints]  # each likewise
    chances: Floats  # by copy and row
    with_own_label: Floats  # the same for the labelled rows, with that label seen
    discrete: bool  # Every possible value of every variable has its copy.


class _Options(Protocol):
    """The possible values of one variable."""

    values: Ints  # by option and row
    chances: Floats
    with_own_label: Floats


def copies_of(z: Floats, rows: Ints, labels: Sequence[Ints], weights: Floats) -> Copies:
    """``labels`` has each variable's, in the labelled ``rows``. ``z`` predicts them."""
    completed, combined = [], 1
    levels: list[_Options] = []
    numbers: list[_Options] = []
    options: list[_Options] = []
    for places in labels:
        number = _Number(z, rows, places, weights, seed=len(numbers))
        completed.append(number.completed)
        if combined * (places.max() + 1) <= _MOST_LEVELS:
            combined *= places.max() + 1
            levels.append(_Levels(z, rows, places))
            options.append(levels[-1])
        else:
            numbers.append(number)
            options.append(number)
    nodes = range(_DRAWS if numbers else 1)
    copies, chances, with_own_label = [], [], []
    for node, *chosen in itertools.product(nodes, *(range(len(own.values)) for own in levels)):
        picks = [(own, chosen[levels.index(own)] if own in levels else node) for own in options]
        copies.append(np.array([own.values[k] for own, k in picks]))
        chances.append(np.prod([own.chances[k] for own, k in picks], axis=0))
        with_own_label.append(np.prod([own.with_own_label[k] for own, k in picks], axis=0))
    return Copies(
        np.array(completed), copies, _shares(chances), _shares(with_own_label), not numbers
    )


class _Number:
    """It is predicted by its normal scores, and so may be skewed."""

    def __init__(self, z: Floats, rows: Ints, places: Ints, weights: Floats, seed: int) -> None:
        shares = np.bincount(places, weights) / weights.sum()
        scores = ndtri(np.cumsum(shares) - shares / 2)[places]
        prediction = Prediction(z, rows, scores, False, RULES[NEWEST])
        # Fixed nodes would tie the rows that look alike. Ranks would then magnify the small shift
        # from leaving out a row's own label, until the copies seemed to predict that label.
        rng, shape = np.random.default_rng(seed), (_DRAWS, len(z))
        fifths = rng.permuted(np.broadcast_to(np.arange(_DRAWS)[:, None], shape), axis=0)
        nodes = ndtri((fifths + rng.random(shape)) / _DRAWS)
        mean, sd = prediction.normal()
        latent, others = mean + sd * nodes, np.delete(np.arange(len(z)), rows)
        stood_for = _stood_for(places, weights * len(z) / weights.sum(), len(others))
        self.completed = np.empty(len(z), np.intp)
        self.completed[rows] = places
        self.completed[others[latent[0, others].argsort()]] = stood_for
        self.values = np.empty(latent.shape, np.intp)
        np.put_along_axis(self.values, latent.argsort(axis=1), np.sort(self.completed), axis=1)
        self.chances = np.broadcast_to(1.0, latent.shape)
        seen_mean, seen_sd = prediction.normal(with_own_label=True)
        seen = (latent[:, rows] - seen_mean) / seen_sd
        self.with_own_label = np.exp((nodes[:, rows] ** 2 - np.minimum(seen**2, 100)) / 2)


class _Levels:
    def __init__(self, z: Floats, rows: Ints, places: Ints) -> None:
        size = places.max() + 1
        self.values = (np.arange(size)[:, None] + np.arange(len(z))) % size
        is_level = (places == np.arange(size)[:, None]).astype(float)
        fits = [Prediction(z, rows, own, True, RULES[NEWEST]) for own in is_level]
        unseen = np.array([fit.possible(slice(None)).chances[1] for fit in fits])
        seen = np.array([fit.possible_with_own_label().chances[1] for fit in fits])
        self.chances = np.take_along_axis(unseen, self.values, axis=0)
        self.with_own_label = np.take_along_axis(seen, self.values[:, rows], axis=0)


def _stood_for(places: Ints, weights: Floats, n: int) -> Ints:
    """For the ``n`` unlabelled rows, in order: each label, as often as it stands for one."""
    totals = np.cumsum(np.bincount(places, np.maximum(weights - 1, 1e-12)))
    return np.asarray(totals.searchsorted((np.arange(n) + 0.5) / max(n, 1) * totals[-1]))


def _shares(parts: list[Floats]) -> Floats:
    stacked = np.array(parts)
    return np.asarray(stacked / stacked.sum(axis=0))
