"""How much each row's label is expected to move an estimate, going by what is cheap.

A small, shrunken model predicts the label. It only steers, and so may be wrong. But raking uses
its mean influences, so stored studies depend on these values.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from astats._base.types import Floats, Ints
from astats._core.model import in_form
from astats._core.pool import Pool, standardised
from astats._core.regression import FAMILIES, Binomial, Family, Fit, Gaussian, regress
from astats._engine import tuning

_FITTED = 1000  # rows, to whose possible labels the user's model is fitted
_CHUNK = 20_000
_NODES, _CHANCES = np.polynomial.hermite_e.hermegauss(5)
_CHANCES = _CHANCES / _CHANCES.sum()


class Prediction(NamedTuple):
    """By row, the linear predictor and its posterior variance, on a standard scale."""

    mean: Floats
    doubt: Floats


class Cheap:
    """A pool's cheap variables: a known outcome, the other terms and the auxiliaries."""

    def __init__(self, pool: Pool, form: str | None) -> None:
        assert pool.model is not None
        self.pool, self.model, self.form = pool, pool.model, form
        first = slice(min(pool.founders or len(pool.features), 20_000))
        columns = pool.columns
        if self.model.family == "cox":  # A time counts by its rank.
            place = pool.features.shape[1] - 2
            columns[:, place] = np.sort(columns[first, place]).searchsorted(columns[:, place])
        # X0 and X1 have most columns in common.
        known = standardised(columns[first])
        alike = np.tril(np.abs(known.T @ known) > (1 - 1e-9) * len(known), -1).any(axis=1)
        z = standardised(columns[:, ~alike & (np.ptp(known, axis=0) > 0)], first.stop)
        self.z = np.insert(z.clip(-tuning.STEERING_CLIP, tuning.STEERING_CLIP), 0, 1, axis=1)


class Steering:
    """After these labels, for the pool's first ``size`` rows."""

    def __init__(self, cheap: Cheap, rows: Ints, labels: Floats, size: int) -> None:
        self._features, self._model = cheap.pool.features, cheap.model
        self._rows, self._size = rows, size
        z, values = cheap.z[:size], in_form(labels, cheap.form)
        self._centre, self._scale, self._noise = 0.0, 1.0, 1.0
        if not self._model.two_valued and len(values):
            self._centre, self._scale = float(values.mean()), float(values.std()) or 1.0
        targets = (values - self._centre) / self._scale
        family = (Binomial if self._model.two_valued else Gaussian)(
            targets[:, None], np.ones(len(rows))
        )
        beta, covariance = _shrunken(family, z[rows])
        mean, doubt = z @ beta, np.vecdot(z @ covariance, z)
        self._seen = Prediction(mean[rows], doubt[rows])
        # One step takes each row's own label out, or a surprising label would lower its own weight.
        doubt[rows] /= 1 - family.variance(mean[rows]) * doubt[rows]
        mean[rows] -= doubt[rows] * (targets - family.mean(mean[rows]))
        self._all = Prediction(mean, doubt)
        self._noise = (np.square(targets - mean[rows]).sum() + 2) / ((1 + doubt[rows]).sum() + 2)
        self._fit = self._fitted(slice(0, size, -(-size // _FITTED)))

    def spreads(self) -> Floats:
        """The SD of each row's influence on the focus. Alone, a focus with interactions would
        starve all but the reference group, so they count alike."""
        steered, parts = [self._model.focus, *self._model.partners], []
        for rows in self._chunks():
            h, chances = self._influences(rows, self._at(rows), steered)
            gaps = h - (chances[..., None] * h).sum(axis=0)
            parts.append((chances[..., None] * gaps * gaps).sum(axis=0))
        variances = np.concatenate(parts)
        return np.asarray(np.sqrt(variances @ (1 / (variances.mean(axis=0) + 1e-200))))

    def means(self) -> tuple[Floats, Floats]:
        """Each row's mean influences; and the labelled rows' again, with their own labels."""
        parts = [self._mean(rows, self._at(rows)) for rows in self._chunks()]
        return np.concatenate(parts), self._mean(self._rows, self._seen)

    def _mean(self, rows: Ints | slice, prediction: Prediction) -> Floats:
        h, chances = self._influences(rows, prediction, slice(None))
        return np.asarray(np.einsum("kn,knp->np", chances, h))

    def _influences(
        self, rows: Ints | slice, prediction: Prediction, which: slice | list[int]
    ) -> tuple[Floats, Floats]:
        values, chances = self._possible(prediction)
        features, model = self._features[rows], self._model
        x, y = partial(model.times, features, values), model.outcome(features, values)
        return self._fit.influences(x, y, which), chances

    def _possible(self, prediction: Prediction) -> tuple[Floats, Floats]:
        """Each row's possible values with their chances: two, or five Gauss-Hermite nodes."""
        mean, doubt = prediction
        if self._model.two_valued:
            p = expit(mean / np.sqrt(1 + np.pi / 8 * doubt)).clip(1e-6, 1 - 1e-6)
            return np.array([0 * p, 0 * p + 1]), np.array([1 - p, p])
        values = mean + _NODES[:, None] * np.sqrt(self._noise * (1 + doubt))
        return self._centre + self._scale * values, np.broadcast_to(_CHANCES[:, None], values.shape)

    def _fitted(self, rows: slice) -> Fit:
        """With a rare outcome, every event is among the rows fitted, at its own weight."""
        events = np.flatnonzero(self._model.known_events(self._features[: self._size]))
        weights = np.zeros(self._size)
        weights[rows] = rows.step
        if len(events) < 200 * rows.step:
            weights[events] = 1
        used = np.flatnonzero(weights)
        values, chances = self._possible(self._at(used))
        x, y = (
            np.broadcast_to(part, (*values.shape, part.shape[-1])).reshape(values.size, -1)
            for part in self._model.rows(self._features[used], values)
        )
        kind = FAMILIES[self._model.family]
        return regress(kind, x, y, (chances * weights[used]).ravel(), tolerance=0.05)

    def _at(self, rows: Ints | slice) -> Prediction:
        return Prediction(self._all.mean[rows], self._all.doubt[rows])

    def _chunks(self) -> list[slice]:
        return [slice(i, min(i + _CHUNK, self._size)) for i in range(0, self._size, _CHUNK)]


def _shrunken(family: Family, z: Floats) -> tuple[Floats, Floats]:
    """The posterior mode under normal priors, and the covariance there."""
    precision = tuning.STEERING_RIDGE[isinstance(family, Gaussian)] * np.eye(z.shape[1])
    precision[0, 0] = 1 / 4
    beta = np.zeros(z.shape[1])
    for _ in range(50):
        _, score, information = family.at(z, z @ beta)
        step = np.linalg.solve(information + precision, score - precision @ beta)
        beta += step / max(1, np.abs(step).max())
        if np.abs(step).max() < 1e-6:
            break
    return beta, np.linalg.inv(information + precision)
