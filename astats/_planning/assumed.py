"""What a plan assumes of a costly variable that nobody has measured yet."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from astats._base import checks as check
from astats._base.arrays import standardised
from astats._base.errors import InputError
from astats._base.types import Floats, Ints
from astats._base.wording import show
from astats._engine.designs.weighted.options import WeightedOptions
from astats._inputs.sample import Sample
from astats._inputs.values.label_types import Binary, LabelType, Nominal, Numeric, Ordinal
from astats._inputs.values.threshold import COMPARISONS
from astats._planning.truths import at_prevalence
from astats._twophase.predictors import normal_scores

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

    def possible(self, units: Ints) -> tuple[Floats, Floats]:
        """The values and their chances, by possibility and unit."""
        own = self.own[units]
        if self.labels is None:
            return np.array([np.zeros_like(own), np.ones_like(own)]), np.array([1 - own, own])
        values = np.array([self.labels(own, np.full(len(own), noise)) for noise in _NOISES])
        return values, np.full(values.shape, 1 / len(_NOISES))


class Assumed(NamedTuple):
    """Each of the first three may be a mapping by costly variable."""

    mean: Any  # None replays the data
    sd: Any
    r_squared: Any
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
        if mean is None and (sd is not None or r_squared):
            raise InputError(
                "`sd` and `r_squared` need a `mean`. With none, the data are replayed."
            )
        return cls(mean, sd, r_squared, effect_size, per)

    def by_variable(self, options: WeightedOptions) -> "dict[str, Distribution]":
        """None of them, for a replay."""
        if self.mean is None:
            return {}
        shared = dict.fromkeys(options.variables, self.r_squared)
        means, sds = (options.by_variable(name, getattr(self, name)) for name in ("mean", "sd"))
        if isinstance(self.r_squared, Mapping):
            shared = options.by_variable("r_squared", self.r_squared)
        return {
            name: Distribution.checked(name, means[name], sds[name], shared[name] or 0)
            for name in means
        }

    def label_types(self, options: WeightedOptions) -> dict[str, str]:
        return {name: own.label_type for name, own in self.by_variable(options).items()}


class Distribution(NamedTuple):
    """Of one costly variable."""

    name: str
    mean: float
    sd: float | None
    r_squared: float
    shares: Sequence[float] = ()  # of its classes, if it is nominal

    @classmethod
    def checked(cls, name: str, mean: Any, sd: Any, r_squared: Any) -> Self:
        if not 0 <= check.number("r_squared", r_squared) < 1:
            raise InputError(f"`r_squared` must be at least 0 and below 1, not {show(r_squared)}.")
        if np.ndim(mean) == 1:
            shares = check.within("mean", mean)
            if sd is not None or shares.min() <= 0 or abs(shares.sum() - 1) > 0.02:
                raise InputError(
                    "Several numbers in `mean` are the shares of classes. They add up to 1, and "
                    "have no `sd`."
                )
            return cls(name, math.nan, None, float(r_squared), (shares / shares.sum()).tolist())
        if mean is None:
            raise InputError(
                f"`mean` has no value for {show(name)}. Give one for each costly variable."
            )
        if sd is None and not 0 < check.number("mean", mean) < 1:
            raise InputError(
                f"With no `sd`, `mean` is a prevalence, between 0 and 1, not {show(mean)}."
            )
        if sd is not None and check.number("sd", sd) <= 0:
            raise InputError(f"`sd` must be positive, not {show(sd)}.")
        return cls(name, check.number("mean", mean), sd and float(sd), float(r_squared))

    @property
    def label_type(self) -> str:
        if self.shares:
            return Nominal.name
        if self.sd:
            return Numeric.name
        return Binary.name

    @property
    def words(self) -> str:
        if self.shares:
            size = f"shares {', '.join(f'{share:.2g}' for share in self.shares)}"
        elif self.sd:
            size = f"mean {self.mean:g} and SD {self.sd:g}"
        else:
            size = f"prevalence {self.mean:g}"
        if self.r_squared:
            size += f", {self.r_squared:.0%} explained by the auxiliaries or its proxy"
        return f"drawn with {size}"

    def drawing(self, sample: Sample, direction: Any = 0.0, share: float = 0) -> Drawing:
        """``direction`` has mean 0 and SD 1 over the rows. ``share``, between -1 and 1, is its
        correlation with what the auxiliaries leave of the variable."""
        book = sample.codebook.by_variable[self.name]
        kind, proxy, left = book.reader, self.signal(sample), math.sqrt(1 - share**2)
        self._check_fits(kind)
        if self.r_squared and not (book.proxy or sample.codebook.adjust):
            raise InputError(
                "`r_squared` is what `auxiliary` or `proxy` explains: give one of them too."
            )
        if not (self.sd or self.shares):
            tilt = _LOGISTIC_SD * share / left * direction
            return Drawing(_chances(proxy, tilt, self.mean, self.r_squared))
        if book.form and self.mean <= 0:
            raise InputError(
                "`mean` is that of the variable before its log or root, and so is positive."
            )
        rest = math.sqrt(1 - self.r_squared)
        own = math.sqrt(self.r_squared) * proxy + rest * share * direction
        return Drawing(own, partial(self._numbers, kind, rest * left))

    def signal(self, sample: Sample) -> Floats:
        """What ``r_squared`` is of, as one column: its proxy, or else each auxiliary alike."""
        j = list(sample.codebook.by_variable).index(self.name)
        if (reading := sample.pool.phase_one.predictors.readings[j]) is None:
            return standardised(standardised(sample.pool.covariates).sum(axis=1))
        if reading.shape[1] > 1:
            reading = reading.argmax(axis=1, keepdims=True).astype(float)
        return standardised(np.nan_to_num(normal_scores(reading[:, 0])))

    def _check_fits(self, kind: LabelType) -> None:
        need = None
        if self.shares and not kind.kind.has_classes:
            need = "needs one number as its `mean`, and its `sd`"
        elif self.shares or isinstance(kind, Nominal):
            if len(self.shares) != len(kind.levels):
                need = "needs as its `mean` one number, or if it has classes, the share of each"
        elif self.sd and isinstance(kind, Binary) and not kind.measured:
            need = "has no `sd`: its `mean` is its prevalence"
        elif not (self.sd or isinstance(kind, Binary)):
            need = "needs its `sd`"
        if need:
            raise InputError(
                f"The costly variable {show(self.name)} is {kind.name}, and so {need}."
            )

    def _numbers(self, kind: LabelType, noise_sd: float, own: Floats, noise: Floats) -> Floats:
        """Normal; but log-normal for a time, or under a log or a root, which need positive
        values."""
        z = own + noise_sd * noise
        if self.sd is None:
            return ndtri(np.cumsum(self.shares)[:-1]).searchsorted(z).astype(float)
        if isinstance(kind, Numeric) and (kind.form or kind.is_time):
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


def drawn(drawings: Sequence[Drawing], rng: np.random.Generator) -> Floats:
    """By unit and variable. The variables are independent, given what is cheap."""
    return np.column_stack([own(rng) for own in drawings])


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
