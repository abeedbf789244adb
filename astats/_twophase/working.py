"""The working model: each unit's possible labels, with their chances.

It is a chain of small regressions: each costly variable given the cheap ones and those before it.
A unit is predicted from the other folds, so its own label plays no part. Steering, raking and the
variance all use it. It may be wrong, which costs precision and not validity.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from astats._base.types import Floats, Ints
from astats._twophase.links import Link, Measured, link_for

_MOST_COMBINATIONS = 25
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29)


class Possible(NamedTuple):
    values: Floats  # by possibility, unit and variable
    chances: Floats  # by possibility and unit


class WorkingModel:
    def __init__(self, z: Floats, labelled: Ints, variables: Sequence[Measured]) -> None:
        """``variables`` must come in an order that does not depend on how a call was written."""
        self.links: list[Link] = []
        earlier = np.zeros((len(labelled), 0))
        for measured in variables:
            self.links.append(link := link_for(z, labelled, earlier, measured))
            earlier = np.hstack([earlier, link.scores(measured.labels)])
        self._combinations = math.prod(link.n_options for link in self.links)
        self._enumerates = len(variables) == 1 or self._combinations <= _MOST_COMBINATIONS

    @property
    def n_possible(self) -> int:
        if self._enumerates:
            return self._combinations
        return self._n_draws

    def possible(self, units: Ints) -> Possible:
        """All combinations of the variables' values while they are few, and else joint draws."""
        if not self._enumerates:
            return self.draws(units)
        n = len(units)
        values, earlier, chances = np.zeros((1, n, 0)), np.zeros((1, n, 0)), np.ones((1, n))
        for link in self.links:
            own, own_chances = link.options(units, earlier)
            shape = link.n_options, *chances.shape
            own = np.broadcast_to(own, shape).reshape(-1, n)
            chances = np.broadcast_to(own_chances * chances, shape).reshape(-1, n)
            repeats = link.n_options, 1, 1
            values = np.concatenate([np.tile(values, repeats), own[..., None]], axis=-1)
            if link is not self.links[-1]:
                earlier = np.concatenate([np.tile(earlier, repeats), link.scores(own)], axis=-1)
        return Possible(values, chances)

    def draws(self, units: Ints) -> Possible:
        """Equally likely ones. They lie on a lattice, which each unit shifts in its own way."""
        size, values = self._n_draws, []
        earlier = np.zeros((size, len(units), 0))
        for j, link in enumerate(self.links):
            shifts = (units + 0.5) * math.sqrt(_PRIMES[j % len(_PRIMES)] + 30 * (j // len(_PRIMES)))
            uniforms = (np.arange(size)[:, None] * (j % (size - 1) + 1) / size + shifts) % 1
            values.append(link.drawn(units, earlier, uniforms.clip(1e-9, 1 - 1e-9)))
            earlier = np.concatenate([earlier, link.scores(values[-1])], axis=-1)
        return Possible(np.stack(values, axis=-1), np.full((size, len(units)), 1 / size))

    @property
    def _n_draws(self) -> int:
        """A prime, large enough that no two variables move together."""
        if len(self.links) == 1:
            return 5
        if len(self.links) <= 5:
            return 11
        return 23
