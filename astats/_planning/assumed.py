"""What a plan assumes of a costly variable that nobody has measured yet."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.optimize import brentq

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.types import Floats
from astats._base.wording import show
from astats._core.pool import standardised
from astats._inputs.sample import Sample
from astats._inputs.values.label_types import Binary, LabelType, Numeric, Ordinal
from astats._inputs.values.threshold import COMPARISONS
from astats._planning.truths import at_prevalence


class Assumed(NamedTuple):
    mean: float | None  # None replays the data
    sd: float | None
    r_squared: float

    @classmethod
    def checked(cls, mean: Any, sd: Any, r_squared: Any) -> Self:
        if not 0 <= check.number("r_squared", r_squared) < 1:
            raise InputError(f"`r_squared` must be at least 0 and below 1, not {show(r_squared)}.")
        if mean is None:
            if sd is not None or r_squared:
                raise InputError(
                    "`sd` and `r_squared` need a `mean`. With none, the data are replayed."
                )
            return cls(None, None, 0)
        if sd is None and not 0 < check.number("mean", mean) < 1:
            raise InputError(
                f"With no `sd`, `mean` is a prevalence, between 0 and 1, not {show(mean)}."
            )
        if sd is not None and check.number("sd", sd) <= 0:
            raise InputError(f"`sd` must be positive, not {show(sd)}.")
        return cls(check.number("mean", mean), sd and float(sd), float(r_squared))

    @property
    def label_type(self) -> str | None:
        if self.mean is None:
            return None
        if self.sd:
            return Numeric.name
        return Binary.name

    @property
    def words(self) -> str:
        if self.mean is None:
            return "replayed from the data"
        if self.sd:
            size = f"mean {self.mean:g} and SD {self.sd:g}"
        else:
            size = f"prevalence {self.mean:g}"
        if self.r_squared:
            size += f", {self.r_squared:.0%} explained by the auxiliaries"
        return f"drawn with {size}, and no effect of its own"

    def drawing(self, sample: Sample) -> Callable[[np.random.Generator], Floats]:
        """A function that draws a label for each row of the pool."""
        assert self.mean is not None
        pool, kind = sample.pool, sample.codebook.reader
        if self.r_squared and not pool.adjusted:
            raise InputError("`r_squared` is what the auxiliaries explain: give `auxiliary` too.")
        if bool(self.sd) == isinstance(kind, Binary) and not (self.sd and kind.measured):
            if self.sd:
                need = "has no `sd`: its `mean` is its prevalence"
            else:
                need = "needs its `sd`"
            raise InputError(f"The costly variable is {kind.name}, and so {need}.")
        proxy = standardised(standardised(pool.covariates).sum(axis=1))
        if not self.sd:
            return partial(_yes_or_no, _chances(proxy, self.mean, self.r_squared))
        if sample.codebook.form and self.mean <= 0:
            raise InputError(
                "`mean` is that of the variable before its log or root, and so is positive."
            )
        return partial(self._numbers, proxy, kind)

    def _numbers(self, proxy: Floats, kind: LabelType, rng: np.random.Generator) -> Floats:
        """Normal; but log-normal under a log or a root, which need positive values."""
        assert self.mean is not None and self.sd is not None
        noise = rng.standard_normal(len(proxy))
        z = math.sqrt(self.r_squared) * proxy + math.sqrt(1 - self.r_squared) * noise
        if isinstance(kind, Numeric) and kind.form:
            variance = math.log1p((self.sd / self.mean) ** 2)
            return np.asarray(self.mean * np.exp(math.sqrt(variance) * z - variance / 2))
        values = np.asarray(self.mean + self.sd * z)
        if isinstance(kind, Binary) and kind.threshold:
            return np.asarray(
                COMPARISONS[kind.threshold.comparison](values, kind.threshold.cut), float
            )
        if isinstance(kind, Ordinal):
            return values.round().clip(1, len(kind.levels))
        return values


def _chances(proxy: Floats, prevalence: float, r_squared: float) -> Floats:
    def explained(slope: float) -> float:
        return float(at_prevalence(slope * proxy, prevalence).var()) / (
            prevalence * (1 - prevalence)
        )

    if r_squared > (most := explained(30)):
        raise InputError(
            f"At a prevalence of {prevalence:g}, these auxiliaries can explain at most "
            f"{most:.2f} of the variance. Lower `r_squared`."
        )
    if r_squared:
        slope = brentq(lambda slope: explained(slope) - r_squared, 0, 30)
    else:
        slope = 0
    return at_prevalence(slope * proxy, prevalence)


def _yes_or_no(chances: Floats, rng: np.random.Generator) -> Floats:
    return (rng.random(len(chances)) < chances).astype(float)
