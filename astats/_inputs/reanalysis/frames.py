"""Columns in the completed cohort and in each of its copies, with no copy held whole."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from astats._base.types import Floats, Ints
from astats._inputs.formula.coded import Coded


class Frames(NamedTuple):
    completed: Sequence[Floats]  # blocks of columns, side by side
    copies: Sequence[tuple[Sequence[int], Floats]]  # for each, where it differs, and those columns

    @classmethod
    def of(cls, columns: Sequence[Floats]) -> Self:
        """Each is by frame and row. A cheap one has one frame."""
        costly = [j for j, own in enumerate(columns) if len(own) > 1]
        n_frames = max(map(len, columns))
        copies = [
            (costly, np.transpose([columns[j][k] for j in costly])) for k in range(1, n_frames)
        ]
        return cls([np.transpose([own[0] for own in columns])], copies)

    @classmethod
    def of_model(cls, coded: Coded, ys: list[Floats]) -> Self:
        """Any intercept, the design matrix, and y, which ``ys`` has in each frame."""
        x, constant, copies = coded.columns.matrix, int(coded.has_constant), []
        for own, y in zip(coded.others, ys[1:], strict=True):
            differ = [
                j
                for j in range(y.shape[1])
                if not np.array_equal(y[:, j], ys[0][:, j], equal_nan=True)
            ]
            places = [*own.places, *(x.shape[1] + j for j in differ)]
            columns = np.hstack([own.x, y[:, differ]]) if differ else own.x
            copies.append(([constant + j for j in places], columns))
        if not any(places for places, _ in copies):
            copies = []
        return cls([np.broadcast_to(1.0, (len(x), constant)), x, ys[0]], copies)

    @property
    def costly(self) -> list[int]:
        return sorted({j for places, _ in self.copies for j in places})

    def columns(self) -> Iterator[Floats]:
        """Of the completed cohort."""
        for block in self.completed:
            yield from block.T

    def in_every_frame(self, j: int, completed: Floats) -> Floats:
        """One column, by frame and row."""
        if j not in self.costly:
            return completed[None]
        others = (x[:, list(own).index(j)] if j in own else completed for own, x in self.copies)
        return np.array([completed, *others])

    def take(self, rows: Ints) -> Floats:
        return np.hstack([block[rows] for block in self.completed])

    def take_in_copies(self, rows: Ints) -> Floats:
        values = np.repeat(self.take(rows)[None], max(len(self.copies), 1), axis=0)
        for own, (places, columns) in zip(values, self.copies, strict=False):
            own[:, places] = columns[rows]
        return values

    def last_in_every_frame(self) -> Floats:
        return self.in_every_frame(self._width - 1, self.completed[-1][:, -1])

    def first(self, width: int) -> "Frames":
        """With so many of its columns."""
        ends = np.cumsum([0, *(block.shape[1] for block in self.completed)])
        blocks = [
            block[:, : max(width - start, 0)]
            for block, start in zip(self.completed, ends, strict=False)
        ]
        copies = [
            ([j for j in own if j < width], x[:, np.less(own, width)]) for own, x in self.copies
        ]
        return Frames(blocks, copies)

    def with_last(self, column: Floats) -> "Frames":
        """That column, by frame and row, takes the place of the last."""
        return self.first(self._width - 1).beside(Frames.of([column]))

    @property
    def _width(self) -> int:
        return sum(block.shape[1] for block in self.completed)

    def beside(self, other: "Frames") -> "Frames":
        """With the other's columns after these."""
        width = self._width
        none: tuple[list[int], Floats] = [], self.completed[0][:, :0]
        n_copies = max(len(self.copies), len(other.copies))
        pairs = zip(*(own.copies or [none] * n_copies for own in (self, other)), strict=True)
        copies = [([*a, *(width + j for j in b)], np.hstack([x, y])) for (a, x), (b, y) in pairs]
        return Frames([*self.completed, *other.completed], copies)
