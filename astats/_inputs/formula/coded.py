"""What either language makes of an estimate's formula, on several frames of the same rows."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.names import named
from astats._base.types import Floats
from astats._inputs.formula.matrix import Matrix


class Variant(NamedTuple):
    """Another frame, by the columns of the design matrix that differ from the first one's."""

    places: Sequence[int]
    x: Floats
    outcome: list[pd.Series]
    extras: Mapping[str, pd.DataFrame]


class Coded(NamedTuple):
    columns: Matrix  # in the first frame, with no intercept
    intercept: bool  # The formula has one. A Cox model still has none.
    outcome: list[pd.Series]  # for Cox, the time and the status
    extras: Mapping[str, pd.DataFrame]  # by their name in a family, the columns that make each
    others: Sequence[Variant] = ()
    whole: pd.Series | None = None  # a cheap outcome or status before any subset

    @property
    def has_constant(self) -> bool:
        return self.intercept and len(self.outcome) == 1

    @property
    def variants(self) -> list[Variant]:
        """Every frame, the first one too."""
        return [Variant([], self.columns.matrix[:, :0], self.outcome, self.extras), *self.others]

    def named_columns(self) -> Matrix:
        """With no rows, and with any intercept."""
        names, terms = self.columns.columns, self.columns.terms
        if self.has_constant:
            names, terms = [named("Intercept"), *names], ["", *terms]
        if not names:
            raise InputError("The formula has no terms. For a prevalence or a mean, write `y ~ 1`.")
        variables, compares = self.columns.variables, self.columns.compares
        return Matrix(np.zeros((0, len(names))), names, terms, variables, compares)
