"""The tested terms and the adjusters, coded side by side."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.types import Floats
from astats._inputs.formula import syntax
from astats._inputs.formula.coder import Coder
from astats._inputs.formula.matrix import Matrix
from astats._inputs.values.columns import expanded


@dataclass(frozen=True)
class Sides:
    tested: Coder
    adjusters: Coder | None = None

    @property
    def _coders(self) -> list[Coder]:
        return [self.tested, *filter(None, [self.adjusters])]

    @property
    def variables(self) -> list[Any]:
        return list(dict.fromkeys(name for coder in self._coders for name in coder.variables))

    @property
    def factors(self) -> list[Any]:
        return [name for coder in self._coders for name in coder.factors]

    def fit(
        self, frame: pd.DataFrame, *, impute: bool, by_level: bool = False
    ) -> tuple[Matrix, Matrix | None]:
        design = self.tested.fit(frame, impute=impute, by_level=by_level)
        if self.adjusters is None:
            return design, None
        return design, self.adjusters.fit(frame, impute=impute, adjusters=True)

    def apply(self, frame: pd.DataFrame) -> Floats:
        """The tested columns, then the adjusters'."""
        frame = self._flat(frame)
        return np.hstack([coder.apply(frame) for coder in self._coders])

    def values(self, frame: pd.DataFrame) -> pd.DataFrame:
        frame = self._flat(frame)
        return pd.DataFrame(
            {k: v for coder in self._coders for k, v in coder.values(frame).items()}
        )

    def _flat(self, frame: pd.DataFrame) -> pd.DataFrame:
        return expanded(frame, {str(name).rpartition("[")[0] for name in self.variables})


def read_terms(
    parts: syntax.Parts,
    adjust: syntax.Parts | None,
    frame: pd.DataFrame,
    names: Mapping[str, Any],
    reserved: Collection[Any],
) -> Sides:
    """A dot on either side leaves out the variables of the other."""
    if adjust is None:
        return Sides(Coder(parts, frame, names, reserved))
    if parts.has_dot and adjust.has_dot:
        raise InputError(
            "Only one of `formula` and `adjust` can have a dot. Name the other's terms."
        )
    adjust = replace(adjust, label=parts.label, strata=parts.strata, computed=parts.computed)
    if adjust.has_dot:
        tested = Coder(parts, frame, names, reserved)
        return Sides(tested, Coder(adjust, frame, names, [*reserved, *tested.variables]))
    adjusters = Coder(adjust, frame, names, reserved)
    return Sides(Coder(parts, frame, names, [*reserved, *adjusters.variables]), adjusters)
