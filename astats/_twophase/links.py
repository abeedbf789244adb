"""The links of the working model's chain: one costly variable, given what comes before it.

Shapes: ``earlier`` has the scores of the variables before, by possible value, unit and column.
A link's own possible values add an axis in front.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr, ndtri

from astats._base.types import Floats, Ints
from astats._twophase import ridge, tuning
from astats._twophase.forms import in_form, out_of_form
from astats._twophase.layout import LabelKind
from astats._twophase.predictors import SCALED_UNITS

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_FEW_VALUES = 6  # of a number, which are then its only possible ones
_ENOUGH_LABELS = 20  # to tell a number's values, range and scale


class Measured(NamedTuple):
    """A costly variable."""

    kind: LabelKind
    labels: Floats  # of the labelled units
    reading: Floats | None = None  # of its proxy, for every unit


class Link(ABC):
    n_options: int

    @abstractmethod
    def options(self, units: Ints, earlier: Floats) -> tuple[Floats, Floats]:
        """The values that each unit may have, and their chances."""

    @abstractmethod
    def scores(self, values: Floats) -> Floats:
        """As predictors of later variables, on a new last axis."""

    def drawn(self, units: Ints, earlier: Floats, uniforms: Floats) -> Floats:
        """One value for each of the ``uniforms``."""
        values, chances = self.options(units, earlier)
        places = (np.cumsum(chances, axis=0) < uniforms).sum(axis=0).clip(max=len(values) - 1)
        return np.asarray(values[places, 0, 0])


class Classes(Link):
    """A logistic regression for each class against the rest; for a yes/no label, for the event."""

    def __init__(self, z: Floats, labelled: Ints, earlier: Floats, measured: Measured) -> None:
        self._z, self._reading = z, measured.reading
        self.n_options = measured.kind.n_levels
        self._classes = np.arange(int(self.n_options == 2), self.n_options)
        prior = _prior(z, earlier, measured, tuning.CLASS_VARIANCE, tuning.PROXY_SLOPE_SD)
        if measured.reading is None:
            prior.mean[0] = -np.log(self.n_options - 1)
        self._fits = []
        for place, own in enumerate(self._classes):
            x = np.hstack([self._known(z[labelled], labelled, place), earlier])
            y = np.asarray(measured.labels == own, float)
            self._fits.append(ridge.logistic(x, y, ridge.folds_of(labelled), prior))

    def options(self, units: Ints, earlier: Floats) -> tuple[Floats, Floats]:
        chances, z = [], self._z.take(units, axis=0)
        for place, fit in enumerate(self._fits):
            mean, variance = _predicted(fit, units, self._known(z, units, place), earlier)
            chances.append(expit(mean / np.sqrt(1 + np.pi / 8 * variance)).clip(1e-6, 1 - 1e-6))
        if len(chances) == 1:
            chances.insert(0, 1 - chances[0])
        values, own = np.arange(float(self.n_options))[:, None, None], np.array(chances)
        # A likely class keeps its chance. Else the doubts about many others would add up.
        likely = (own > 0.5) & ((own > 0.5).sum(axis=0) == 1)
        kept, others = np.where(likely, own, 0), np.where(likely, 0, own)
        return values, kept + others / others.sum(axis=0) * (1 - kept.sum(axis=0))

    def scores(self, values: Floats) -> Floats:
        return np.asarray(2 * ((values[..., None] == self._classes) - 1 / self.n_options))

    def _known(self, z: Floats, units: Ints, place: int) -> Floats:
        if self._reading is None:
            return z.astype(float)
        return np.column_stack([z, self._reading[units, place]])


class Number(Link):
    """A linear regression with normal errors, on the scale that suits the labels."""

    n_options = len(_NODES)

    def __init__(self, z: Floats, labelled: Ints, earlier: Floats, measured: Measured) -> None:
        self._z, self._reading, labels = z, measured.reading, measured.labels
        self._range, self._earlier, self._labelled = _range_of(labels), earlier, labelled
        self._prior = _prior(z, earlier, measured, tuning.NUMBER_VARIANCE, tuning.PROXY_NUMBER_SD)
        forms = self._forms(measured)
        best = forms[0]
        if len(forms) > 1:
            best = max(forms, key=lambda form: self._fit(measured, form))
        self._fit(measured, best)

    def options(self, units: Ints, earlier: Floats) -> tuple[Floats, Floats]:
        mean, sd = self._normal(units, earlier)
        chances = (_WEIGHTS / _WEIGHTS.sum())[:, None, None]
        return self._as_labels(mean + sd * _NODES[:, None, None]), chances

    def drawn(self, units: Ints, earlier: Floats, uniforms: Floats) -> Floats:
        (mean, sd), noise = self._normal(units, earlier), ndtri(uniforms)
        return self._as_labels(mean + sd * (noise - noise.mean(axis=0)))

    def scores(self, values: Floats) -> Floats:
        return self._standardised(values).clip(-tuning.CLIP, tuning.CLIP)[..., None]

    def _forms(self, measured: Measured) -> list[str | None]:
        """The scales to choose from. The first formula's is taken as it is."""
        labels = measured.labels
        if measured.kind.form or len(labels) < _ENOUGH_LABELS or labels.min() < 0:
            return [measured.kind.form]
        if labels.min() > 0:
            return [None, "sqrt", "log"]
        return [None, "log1p"]

    def _fit(self, measured: Measured, form: str | None) -> float:
        """Fit on this scale, and give the log density of the labels, each from the other folds."""
        self._form, labelled, noise = form, self._labelled, 1.0
        self._centre, self._spread = self._usual_scale(measured.kind)
        if self._reading is not None:
            proxy = self._proxy_in_form(self._reading[:SCALED_UNITS, 0])
            self._proxy_scale = float(np.nanmean(proxy)), float(np.nanstd(proxy)) or 1.0
            (self._centre, self._spread), noise = self._proxy_scale, 1 - tuning.PROXY_SLOPE**2
        if len(labelled) > 1 and np.ptp(measured.labels) > 0:
            in_scale = in_form(measured.labels, form)
            self._centre, self._spread = float(in_scale.mean()), float(in_scale.std())
        known, y = self._known(labelled), self._standardised(measured.labels)
        x = np.hstack([known, self._earlier])
        self._model = ridge.linear(x, y, ridge.folds_of(labelled), self._prior)
        mean, variance = _predicted(self._model, labelled, known, self._earlier[None])
        self._noise = (np.square(y - mean).sum() + 2 * abs(noise)) / ((1 + variance).sum() + 2)
        step = 1e-6 * np.where(measured.labels == 0, self._spread, np.abs(measured.labels))
        slopes = (self._standardised(measured.labels + step) - y) / step
        return float(np.log(np.maximum(slopes, 1e-300)).sum() - len(y) / 2 * np.log(self._noise))

    def _usual_scale(self, kind: LabelKind) -> tuple[float, float]:
        """The centre and the spread, before any label."""
        if kind.form == "sqrt":  # It has no value below 0.
            return 7.0, 1.0
        return 0.0, 1.0

    def _normal(self, units: Ints, earlier: Floats) -> tuple[Floats, Floats]:
        """The mean and the SD, standardised."""
        mean, variance = _predicted(self._model, units, self._known(units), earlier)
        return mean, np.sqrt(self._noise * (1 + variance))

    def _known(self, units: Ints) -> Floats:
        z = self._z.take(units, axis=0)
        if self._reading is None:
            return z.astype(float)
        centre, spread = self._proxy_scale
        proxy = (self._proxy_in_form(self._reading[units, 0]) - centre) / spread
        return np.column_stack([z, np.nan_to_num(proxy)])

    def _proxy_in_form(self, proxy: Floats) -> Floats:
        """A value that has no log counts as the lowest that has."""
        assert self._reading is not None
        if self._form is None:
            return proxy
        first = self._reading[:SCALED_UNITS, 0]
        return in_form(np.maximum(proxy, first[first > 0].min(initial=1)), self._form)

    def _standardised(self, values: Floats) -> Floats:
        return (in_form(values, self._form) - self._centre) / self._spread

    def _as_labels(self, standardised: Floats) -> Floats:
        return out_of_form(self._centre + self._spread * standardised, self._form).clip(
            *self._range
        )


class Grades(Number):
    """A number with few values. Each has the chance of the normal's stretch that is nearest."""

    def __init__(
        self, z: Floats, labelled: Ints, earlier: Floats, measured: Measured, values: Floats
    ) -> None:
        self._values, self.n_options = values, len(values)
        super().__init__(z, labelled, earlier, measured)

    def options(self, units: Ints, earlier: Floats) -> tuple[Floats, Floats]:
        (mean, sd), grades = self._normal(units, earlier), self._standardised(self._values)
        cuts = np.concatenate([[-np.inf], (grades[1:] + grades[:-1]) / 2, [np.inf]])
        chances = np.diff(ndtr((cuts[:, None, None] - mean) / sd), axis=0) + 1e-6
        return self._values[:, None, None], chances / chances.sum(axis=0)

    def drawn(self, units: Ints, earlier: Floats, uniforms: Floats) -> Floats:
        return Link.drawn(self, units, earlier, uniforms)

    def _forms(self, measured: Measured) -> list[str | None]:
        return [measured.kind.form]

    def _usual_scale(self, kind: LabelKind) -> tuple[float, float]:
        values = in_form(self._values, kind.form)
        return float(values.mean()), float(values.std()) or 1.0


def link_for(z: Floats, labelled: Ints, earlier: Floats, measured: Measured) -> Link:
    kind, values = measured.kind, np.unique(measured.labels)
    if kind.has_classes:
        return Classes(z, labelled, earlier, measured)
    if kind.type == "ordinal":
        return Grades(z, labelled, earlier, measured, np.arange(1.0, kind.n_levels + 1))
    if 1 < len(values) <= _FEW_VALUES and len(labelled) >= _ENOUGH_LABELS:
        return Grades(z, labelled, earlier, measured, values)
    return Number(z, labelled, earlier, measured)


def _prior(
    z: Floats, earlier: Floats, measured: Measured, variance: float, proxy_sd: float
) -> ridge.Prior:
    """Of the constant, the cheap predictors, any proxy, and the earlier variables."""
    n_cheap, n_earlier = z.shape[1] - 1, earlier.shape[1]
    variance *= min(1, tuning.USEFUL_PREDICTORS / max(n_cheap + n_earlier, 1))
    variances = np.append(tuning.INTERCEPT_VARIANCE, np.full(n_cheap + n_earlier, variance))
    means = np.zeros(len(variances))
    if measured.reading is None:
        return ridge.Prior(means, variances)
    return ridge.Prior(
        np.insert(means, z.shape[1], tuning.PROXY_SLOPE),
        np.insert(tuning.BESIDE_A_PROXY * variances, z.shape[1], proxy_sd**2),
    )


def _predicted(
    fit: ridge.CrossFit, units: Ints, known: Floats, earlier: Floats
) -> tuple[Floats, Floats]:
    """The linear predictor from the other folds, and the variance of its cheap part."""
    coefficients, size = fit.coefficients.take(ridge.folds_of(units), axis=0), known.shape[1]
    mean = np.einsum("ij,ij->i", known, coefficients[:, :size])
    mean = mean + np.einsum("kij,ij->ki", earlier, coefficients[:, size:])
    return mean, np.einsum("ij,ij->i", known @ fit.covariance[:size, :size], known)


def _range_of(labels: Floats) -> tuple[float, float]:
    """Of the possible values: a log or a root that takes every label takes them too."""
    if len(labels) < _ENOUGH_LABELS // 2:
        return -np.inf, np.inf
    low, high = float(labels.min()), float(labels.max())
    lowest = low - 2 * (high - low)
    for barrier in (-1, 0):
        if low >= barrier:
            lowest = max(lowest, (low + barrier) / 2)
    return lowest, high + 2 * (high - low)
