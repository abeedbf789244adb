"""Several costly variables of one unit, read together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from astats._base.types import Floats, Ints
from astats._core.blocks import Answer, joined
from astats._inputs.values.label_types import Labels, LabelType


@dataclass(frozen=True)
class Panel(LabelType):
    """An answer is a mapping by variable."""

    name = "panel"
    readers: Mapping[str, LabelType]
    n_needed: int  # Those after them are in no model yet.

    def read(self, value: Any) -> Answer | None:
        parts = [own.read(value[name]) for name, own in self.readers.items() if name in value]
        if len(parts) < len(self.readers) or None in parts:
            return None
        return joined(list(filter(None, parts)), self.n_needed)

    def watch(self, answers: Sequence[Answer]) -> None:
        for j, reader in enumerate(self.readers.values()):
            reader.watch([answer.of(j) for answer in answers])

    @property
    def expected(self) -> str:
        return "; ".join(f"{name}: {own.expected}" for name, own in self.readers.items())

    @property
    def advice(self) -> str:
        return ""


class PanelLabels(NamedTuple):
    """As ``Labels``, for each variable."""

    parts: Sequence[Labels]
    n_needed: int

    @property
    def values(self) -> Floats:
        return np.column_stack([part.values for part in self.parts])

    def take(self, rows: Ints) -> "PanelLabels":
        return self._replace(parts=[part.take(rows) for part in self.parts])

    def answers(self, rows: Sequence[int]) -> list[Answer]:
        by_variable = [part.answers(rows) for part in self.parts]
        return [joined(own, self.n_needed) for own in zip(*by_variable, strict=True)]
