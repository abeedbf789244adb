"""What a plan assumes of a costly variable that nobody has measured yet."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from astats._base import checks as check
from astats._base.arrays import standardised
from astats._base.errors import InputError
from astats._base.types import Floats
from astats._base.wording import show
from astats._core.pool import UnitPool
from astats._inputs.sample import Sample
from astats._inputs.values.label_types import Binary, LabelType, Numeric, Ordinal
from astats._inputs.values.threshold import COMPARISONS
from astats._planning.truths import at_prevalence
from astats._twophase.prediction import Possible

_NOISES = standardised(ndtri(np.arange(0.5, 8) / 8))  # equally likely
_LOGISTIC_SD = math.pi / math.sqrt(3)
_BANDS = 50  # of the proxy, within which its chances count as one


@dataclass(frozen=True)
class Drawing:
    """The labels of a pool, each from a standard normal noise and its row's own part."""

    own: Floats  # by row: what the auxiliaries and any effect add
    # From those parts and the noises. With none, the labels are yes or no, and these their chances.
    labels: Callable[[Floats, Floats], Floats] | None = None

    def __call__(self, rng: np.random.Generator) -> Floats:
        if self.labels is None:
            return (rng.random(len(self.own)) < self.own).astype(float)
        return self.labels(self.own, rng.standard_normal(len(self.own)))

    def possible(self, rows: slice) -> Possible:
        own = self.own[rows]
        if self.labels is None:
            values = np.array([np.zeros_like(own), np.ones_like(own)])
            return Possible(values, np.array([1 - own, own]))
        values = np.array([self.labels(own, np.full(len(own), noise)) for noise in _NOISES])
        return Possible(values, np.full(values.shape, 1 / len(_NOISES)))


class Assumed(NamedTuple):
    mean: float | None  # None replays the data
    sd: float | None
    r_squared: float
    effect_size: float | None = None
    per: Any = None

    @classmethod
    def checked(
        cls, mean: Any, sd: Any, r_squared: Any, effect_size: Any = None, per: Any = None
    ) -> Self:
        if effect_size is not None:
            effect_size = check.number("effect_size", effect_size)
            if mean is None:
                raise InputError(
                    "`effect_size` needs a costly variable that is drawn: a replayed one has the "
                    "effect that it has. Give its `mean`, and for a number its `sd` too."
                )
        elif per is not None:
            raise InputError("`per` is the unit of `effect_size`: give that too.")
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
        return cls(check.number("mean", mean), sd and float(sd), float(r_squared), effect_size, per)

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
        if self.effect_size is None:
            size += ", and no effect of its own"
        return f"drawn with {size}"

    def drawing(self, sample: Sample, direction: Any = 0.0, share: float = 0) -> Drawing:
        """``direction`` has mean 0 and SD 1 over the rows. ``share``, between -1 and 1, is its
        correlation with what the auxiliaries leave of the variable."""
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
        proxy, left = proxy_of(pool), math.sqrt(1 - share**2)
        if not self.sd:
            tilt = _LOGISTIC_SD * share / left * direction
            return Drawing(_chances(proxy, tilt, self.mean, self.r_squared))
        if sample.codebook.form and self.mean <= 0:
            raise InputError(
                "`mean` is that of the variable before its log or root, and so is positive."
            )
        rest = math.sqrt(1 - self.r_squared)
        own = math.sqrt(self.r_squared) * proxy + rest * share * direction
        return Drawing(own, partial(self._numbers, kind, rest * left))

    def _numbers(self, kind: LabelType, noise_sd: float, own: Floats, noise: Floats) -> Floats:
        """Normal; but log-normal under a log or a root, which need positive values."""
        assert self.mean is not None and self.sd is not None
        z = own + noise_sd * noise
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


def proxy_of(pool: UnitPool) -> Floats:
    """The auxiliaries as one column, to which each adds alike."""
    return standardised(standardised(pool.covariates).sum(axis=1))


def _chances(proxy: Floats, tilt: Any, prevalence: float, r_squared: float) -> Floats:
    groups = np.unique(proxy, return_inverse=True)[1] * _BANDS // max(len(np.unique(proxy)), _BANDS)

    def explained(slope: float) -> float:
        chances = at_prevalence(slope * proxy + tilt, prevalence)
        if np.any(tilt):  # Only what the proxy tells counts.
            chances = (np.bincount(groups, chances) / np.bincount(groups))[groups]
        return float(chances.var()) / (prevalence * (1 - prevalence))

    if r_squared > (most := explained(30)):
        raise InputError(
            f"At a prevalence of {prevalence:g}, these auxiliaries can explain at most "
            f"{most:.2f} of the variance. Lower `r_squared`."
        )
    if r_squared and explained(0) < r_squared:
        slope = brentq(lambda slope: explained(slope) - r_squared, 0, 30)
    else:
        slope = 0
    return at_prevalence(slope * proxy + tilt, prevalence)
