"""The families of regression. A caller asks a family, and never compares its name."""

from astats._core.families.cox import Cox
from astats._core.families.family import Family
from astats._core.families.glm import Binomial, Gaussian

__all__ = ["FAMILIES", "Binomial", "Cox", "Family", "Gaussian"]

FAMILIES: dict[str, type[Family]] = {family.name: family for family in (Binomial, Gaussian, Cox)}
