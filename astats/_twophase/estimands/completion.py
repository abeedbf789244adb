"""A regression's rows for the whole cohort, at each value that their costly variable might have."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from astats._base.types import Bools, Floats, Ints
from astats._twophase.model import Model
from astats._twophase.prediction import Possible, Prediction


class PossibleRows(NamedTuple):
    """The leading axis runs over the possible values. It may be absent where they do not matter."""

    x_times: Callable[[Floats], Floats]  # x times a matrix
    y: Floats
    chances: Floats

    def mean(self, values: Floats) -> Floats:
        """Of anything by possible value, row and column."""
        return np.asarray((self.chances[..., None] * values).sum(axis=0))

    def variance(self, values: Floats) -> Floats:
        return self.mean(np.square(values - self.mean(values)))


class Completion(Protocol):
    @property
    def known_events(self) -> Bools:
        """For every row of the cohort."""

    @property
    def two_valued(self) -> bool:
        """Whether all that is costly is yes or no."""

    def labelled(self) -> tuple[Floats, Floats]:
        """x and y of the labelled rows, at their labels."""

    def possible(self, rows: Ints | slice) -> PossibleRows:
        """Each row as if its own label had not been seen."""

    def possible_with_own_label(self) -> PossibleRows:
        """For the labelled rows."""


@dataclass(frozen=True)
class StoredCompletion:
    """Of the model that a pool was made for. Its rows need no formula."""

    model: Model
    features: Floats
    rows: Ints
    values: Floats
    prediction: Prediction

    @property
    def known_events(self) -> Bools:
        return self.model.known_events(self.features)

    @property
    def two_valued(self) -> bool:
        return self.model.two_valued

    def labelled(self) -> tuple[Floats, Floats]:
        return self.model.rows(self.features[self.rows], self.values)

    def possible(self, rows: Ints | slice) -> PossibleRows:
        return self._at(rows, self.prediction.possible(rows))

    def possible_with_own_label(self) -> PossibleRows:
        return self._at(self.rows, self.prediction.possible_with_own_label())

    def _at(self, rows: Ints | slice, possible: Possible) -> PossibleRows:
        features, model = self.features[rows], self.model
        x_times = partial(model.x_times, features, possible.values)
        return PossibleRows(x_times, model.outcome(features, possible.values), possible.chances)


@dataclass(frozen=True)
class CopiedCompletion:
    """Of any model: its formula was evaluated on each of the cohort's copies."""

    at_labels: tuple[Floats, Floats]
    x: Floats  # by copy, row and column
    y: Floats  # likewise; or by row and column, if it is known
    chances: Floats
    rows: Ints
    chances_with_own_label: Floats
    known_events: Bools
    two_valued: bool

    def labelled(self) -> tuple[Floats, Floats]:
        return self.at_labels

    def possible(self, rows: Ints | slice) -> PossibleRows:
        return PossibleRows(self.x[:, rows].__matmul__, self.y[..., rows, :], self.chances[:, rows])

    def possible_with_own_label(self) -> PossibleRows:
        return self.possible(self.rows)._replace(chances=self.chances_with_own_label)
