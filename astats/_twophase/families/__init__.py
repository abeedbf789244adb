"""The families of regression. A caller asks a family, and never compares its name."""

from astats._twophase.families.cox import Cox
from astats._twophase.families.family import Family
from astats._twophase.families.glm import Binomial, Gaussian, Poisson, Risk

__all__ = ["FAMILIES", "STORED", "Binomial", "Cox", "Family", "Gaussian"]

FAMILIES: dict[str, type[Family]] = {
    family.name: family for family in (Binomial, Gaussian, Poisson, Cox)
}
STORED = FAMILIES | {Risk.key: Risk}  # by their keys
