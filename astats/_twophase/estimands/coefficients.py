"""A model's coefficients. A first fit and a refit both get them here."""

from typing import NamedTuple

import numpy as np
from scipy.special import logit

from astats._base.types import Floats
from astats._base.wording import count
from astats._twophase.completion import Completion
from astats._twophase.estimands.estimand import (
    Estimand,
    Estimate,
    Fitted,
    NoEstimate,
    Solved,
    estimate,
)
from astats._twophase.estimands.regression import Regression, units_of
from astats._twophase.families.family import FEWEST_EVENTS
from astats._twophase.model import Model
from astats._twophase.variance import Leverage


class Coefficients(NamedTuple):
    estimate: Estimate
    units: Floats  # what each effect is per


def coefficients_of(model: Model, completion: Completion, first: int) -> Coefficients:
    """Raking serves the coefficient ``first`` first."""
    found = estimate(completion, estimand_of(model, completion), first)
    if found.problem:
        return Coefficients(found, np.array(model.units))
    weights = completion.labelled_rows.by_row(found.raked.weights)
    return Coefficients(found, units_of(model, completion.labelled, weights))


def estimand_of(model: Model, completion: Completion, which: list[int] | None = None) -> Estimand:
    if model.family.is_regression:
        return Regression(model, completion, which)
    return _ClassShares(model, which)


class _ClassShares(Estimand):
    """The logit of each class's share. A row has the classes' indicators."""

    def __init__(self, model: Model, which: list[int] | None) -> None:
        self._names, self.size, self._which = model.names, model.size, which or slice(None)

    def solve(self, rows: Floats, weights: Floats) -> Solved:
        total = weights.sum()
        shares = (weights @ rows / total).clip(1e-9, 1 - 1e-9)
        slopes = 1 / (total * shares * (1 - shares))
        return Solved(
            logit(shares),
            lambda rows: ((rows - shares) * slopes)[..., self._which],
            lambda rows: Leverage(np.full(rows.shape, 1 / total)),
        )

    def fit(self, rows: Floats, weights: Floats) -> Fitted:
        fitted, unsound = super().fit(rows, weights), {}
        for j, n in enumerate(rows.sum(axis=0).astype(int).tolist()):
            if min(n, len(rows) - n) < FEWEST_EVENTS:
                fitted.values[j] = np.nan
                unsound[j] = (
                    f"it has {count(n, 'labelled row')} of {len(rows):,}, and needs "
                    f"{FEWEST_EVENTS} with it and {FEWEST_EVENTS} without"
                )
        if len(unsound) == self.size:
            raise NoEstimate("every class has too few labels")
        return fitted._replace(unsound=unsound)
