"""What a regression is: its family, its coefficients, and what each is per."""

from collections.abc import Sequence
from typing import NamedTuple

from astats._twophase.families import STORED, Family

RULE = 3  # by which labels become an estimate today. legacy/ has the earlier ones.


class Model(NamedTuple):
    """Plain values only, as they are stored as JSON. A new field goes last, with a default.

    One of its rows has the design matrix's columns, and then the family's y.
    """

    family_name: str
    names: list[str]  # of the coefficients
    intercept: bool  # It comes first.
    outcome_known: bool  # for everyone
    two_valued: bool  # Only legacy/ reads this.
    focus: int
    units: list[float]  # what each effect is per; NaN for an SD that must itself be estimated
    partners: Sequence[int] = ()  # the coefficients that steer the sample with the focus
    rule_version: int = 1
    terms: Sequence[str] = ()  # of each coefficient
    extras: Sequence[str] = ()  # as in the family
    # By coefficient, for an interaction: the main effects whose units multiply to its own.
    parents: Sequence[Sequence[int]] = ()
    baselines: Sequence[int] = ()  # With no intercept, a factor's levels each have their own.
    nests: Sequence[Sequence[int]] = ()  # Each has one variable's slopes, level by level.
    aliased: Sequence[int] = ()  # the coefficients that an interaction's empty cells leave missing

    @property
    def family(self) -> Family:
        return STORED[self.family_name](tuple(self.extras))

    @property
    def size(self) -> int:
        return len(self.names)

    @property
    def has_no_terms(self) -> bool:
        """It is a prevalence, a mean, or the shares of classes."""
        return not any(self.terms) and (self.intercept or not self.family.is_regression)

    @property
    def measure(self) -> str:
        """What an effect is called."""
        if self.has_no_terms:
            return self.family.alone
        if len(self.baselines) == self.size:
            return self.family.baseline
        return self.family.effect

    @property
    def effects(self) -> list[int]:
        """The coefficients to report: those that are no intercept, if there are any."""
        everything = range(self.size)
        return [j for j in everything[self.intercept :] if j not in self.baselines] or [*everything]

    def column_of(self, extra: str) -> int | None:
        """Of one of the extras, in a row."""
        if extra not in self.extras:
            return None
        return self.size + self.extras.index(extra)
