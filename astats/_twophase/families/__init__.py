"""The families of regression. A caller asks a family, and never compares its name."""

from typing import Any

from astats._base.errors import InputError
from astats._base.wording import listing, show
from astats._twophase.families.cox import Cox
from astats._twophase.families.family import Family
from astats._twophase.families.glm import Binomial, Gaussian, Poisson, Risk, RiskDifference, Shares

__all__ = ["FAMILIES", "STORED", "Binomial", "Cox", "Family", "Gaussian", "Shares", "family_named"]

FAMILIES: dict[str, type[Family]] = {
    family.name: family for family in (Binomial, Gaussian, Poisson, Cox)
}
STORED = FAMILIES | {str(own.key): own for own in (Risk, RiskDifference, Shares)}  # by their keys


def family_named(name: Any) -> type[Family]:
    if str(name).startswith(("multinom", "ordinal", "polr", "cumulative")):
        raise InputError(
            f"There is no {name} model. Take one class against the rest, as in "
            '`I(subtype == "B") ~ x`, or grades at a cut-off, as in `I(grade >= 2) ~ x`.'
        )
    if not isinstance(name, str) or name not in FAMILIES:
        raise InputError(f"`family` must be one of {listing(FAMILIES)}, not {show(name)}.")
    return FAMILIES[name]
