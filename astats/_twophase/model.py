"""A regression as it is stored, and how a label completes one of its rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from astats._base.types import Bools, Floats
from astats._twophase.estimate_rules import RULES, EstimateRule
from astats._twophase.families import STORED, Family


class Model(NamedTuple):
    """Plain values only, as they are stored as JSON. A new field goes last, with a default.

    With a costly outcome, the pool's features are the design matrix. With a costly exposure, that
    matrix is affine in the exposure's value v: X0 + v (X1 - X0). The features are then X0, X1 and
    the outcome, side by side. Any extras, such as an offset, come just before the outcome.
    """

    family_name: str
    names: list[str]  # of the coefficients
    intercept: bool  # It comes first.
    exposure: bool
    two_valued: bool  # The label is 0 or 1.
    focus: int
    units: list[float]  # what each effect is per; NaN for an SD that must itself be estimated
    partners: Sequence[int] = ()  # the coefficients that steer the sample with the focus
    rule_version: int = 1
    terms: Sequence[str] = ()  # of each coefficient
    extras: Sequence[str] = ()  # as in the family
    # By coefficient, for an interaction: the main effects whose units multiply to its own.
    parents: Sequence[Sequence[int]] = ()
    baselines: Sequence[int] = ()  # With no intercept, a factor's levels each have their own.

    @property
    def family(self) -> Family:
        return STORED[self.family_name](tuple(self.extras))

    @property
    def rule(self) -> EstimateRule:
        return RULES[self.rule_version]

    @property
    def is_intercept_only(self) -> bool:
        return self.intercept and len(self.names) == 1

    @property
    def measure(self) -> str:
        """What an effect is called."""
        if self.is_intercept_only:
            return self.family.alone
        if len(self.baselines) == len(self.names):
            return self.family.baseline
        return self.family.effect

    @property
    def effects(self) -> list[int]:
        """The coefficients to report: those that are no intercept, if there are any."""
        everything = range(len(self.names))
        return [j for j in everything[self.intercept :] if j not in self.baselines] or [*everything]

    def rows(self, features: Floats, values: Floats) -> tuple[Floats, Floats]:
        """x and y. ``values`` has the rows on its last axis."""
        x = self.x_times(features, values, np.eye(len(self.names)))
        return x, self.outcome(features, values)

    def x_times(self, features: Floats, values: Floats, matrix: Floats) -> Floats:
        p = len(self.names)
        low = features[:, :p] @ matrix
        if not self.exposure:
            return low
        return low + values[..., None] * (features[:, p : 2 * p] @ matrix - low)

    def outcome(self, features: Floats, values: Floats) -> Floats:
        p = len(self.names)
        if self.exposure:
            return features[:, 2 * p :]
        extras = np.broadcast_to(features[:, p:], (*values.shape, len(self.extras)))
        return np.concatenate([extras, values[..., None]], axis=-1)

    def place_of(self, extra: str) -> int | None:
        """Of one of the extras, among the features."""
        if extra not in self.extras:
            return None
        if self.exposure:
            return 2 * len(self.names) + self.extras.index(extra)
        return len(self.names) + self.extras.index(extra)

    def known_events(self, features: Floats) -> Bools:
        """The rows that are known to have the event, before any label."""
        if self.exposure and self.family.has_events:
            return features[:, -1] > 0
        return np.zeros(len(features), bool)

    def at_both_values(self, features: Floats) -> tuple[Floats, Floats]:
        """X0 and X1. Their columns differ where they hold the costly variable."""
        p = len(self.names)
        if self.exposure:
            return features[:, :p], features[:, p : 2 * p]
        return features[:, :p], features[:, :p]
