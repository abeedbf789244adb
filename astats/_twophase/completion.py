"""What an estimand is given: the labelled rows, and any unit's rows at its possible labels."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from astats._base.types import Bools, Floats, Ints
from astats._twophase.members import Members, Rows
from astats._twophase.sample import TwoPhaseSample

# Of a chunk of possible rows. No copy of the cohort is held whole, and a chunk stays in the cache.
_CELLS, _FEWEST_ROWS = 50_000, 4000
_RARE_EVENTS = 200


class PossibleRows(NamedTuple):
    values: Floats  # by possibility, row and column
    chances: Floats  # by possibility and unit
    rows: Rows

    def mean(self, by_unit: Floats) -> Floats:
        """Of anything by possibility, unit and column."""
        return np.asarray(np.einsum("kij,ki->ij", by_unit, self.chances))

    def flat(self) -> tuple[Floats, Floats]:
        """As rows with weights."""
        chances = self.rows.by_row(self.chances, axis=1)
        return self.values.reshape(-1, self.values.shape[-1]), chances.ravel()


@dataclass(frozen=True)
class Completion:
    sample: TwoPhaseSample
    members: Members
    labelled: Floats  # by row of the labelled units, and column
    at_possible_labels: Callable[[Ints, Rows], tuple[Floats, Floats]]  # as in PossibleRows
    n_possible: int
    known_events: Bools  # by unit of the pool

    @cached_property
    def labelled_rows(self) -> Rows:
        return self.members.of(self.sample.labelled)

    def possible(self, units: Ints) -> PossibleRows:
        rows = self.members.of(units)
        return PossibleRows(*self.at_possible_labels(units, rows), rows)

    @cached_property
    def chunk_size(self) -> int:
        """In units."""
        n_rows = max(_CELLS / self.labelled.shape[1], _FEWEST_ROWS)
        return max(int(n_rows / self._rows_of_a_unit), 50)

    def in_chunks(self, units: Ints) -> Iterator[PossibleRows]:
        for start in range(0, len(units), self.chunk_size):
            yield self.possible(units[start : start + self.chunk_size])

    def stand_in(self, n_rows: int) -> tuple[Floats, Floats]:
        """About so many possible rows, with weights, that stand for the whole cohort.

        The pool is in random order, so every so-manyth unit will do. Rare events are taken
        more often.
        """
        cohort = self.sample.cohort
        step = int(np.ceil(len(cohort) / max(n_rows / self._rows_of_a_unit, 200)))
        weights, events = np.zeros(len(cohort)), self.known_events[cohort]
        weights[::step] = step
        if (event_step := max(events.sum() // _RARE_EVENTS, 1)) < step:
            weights[events] = 0
            weights[np.flatnonzero(events)[::event_step]] = event_step
        possible = self.possible(cohort[weights > 0])
        return possible._replace(chances=possible.chances * weights[weights > 0]).flat()

    @cached_property
    def _rows_of_a_unit(self) -> float:
        """The possible ones, on average."""
        return self.n_possible * float(self.members.counts[self.sample.cohort].mean())
