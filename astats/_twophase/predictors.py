"""What the working model predicts from: all that is cheap, as standardised columns by unit."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logit, ndtri

from astats._base.types import Floats
from astats._twophase import tuning
from astats._twophase.layout import LabelKind

SCALED_UNITS = 20_000  # The pool is in random order, so its first units are a random sample.
_LEAST_SHARE = 0.02


class Predictors(NamedTuple):
    z: Floats  # with a constant first. It is in single precision, to save memory.
    readings: Sequence[Floats | None]  # by costly variable, its proxy as from ``reading_of``

    def joined(self, columns: Iterable[Floats]) -> "Predictors":
        """With more columns."""
        if not (more := list(columns)):
            return self
        return self._replace(z=np.hstack([self.z, standardised_once(more, len(self.z))[:, 1:]]))


def standardised_once(
    columns: Sequence[Floats], n_units: int, n_first: int | None = None
) -> Floats:
    """A constant, and each column that varies and repeats no other. A gap is a typical value.

    The scales are those of the first units, so that recruits change no earlier value.
    """
    first = slice(min(n_first or n_units, SCALED_UNITS))
    kept: list[tuple[Floats, float, float]] = []
    seen = np.empty((len(columns), first.stop))
    for values in columns:
        known = values[first][~np.isnan(values[first])]
        if not len(known) or np.ptp(known) == 0:
            continue
        centre, spread = float(known.mean()), float(known.std())
        scaled = np.nan_to_num((values[first] - centre) / spread)
        scaled /= np.linalg.norm(scaled)
        if np.abs(seen[: len(kept)] @ scaled).max(initial=0) < 1 - 1e-9:
            seen[len(kept)] = scaled
            kept.append((values, centre, spread))
    z = np.ones((n_units, 1 + len(kept)), np.float32)
    for j, (values, centre, spread) in enumerate(kept, start=1):
        z[:, j] = np.nan_to_num((values - centre) / spread).clip(-tuning.CLIP, tuning.CLIP)
    return z


def indicators(codes: Floats, in_random_order: Floats) -> Iterator[Floats]:
    """Of the commonest values, if each has a fair share of the units."""
    values, counts = np.unique(in_random_order[:SCALED_UNITS], return_counts=True)
    for value in values[counts > _LEAST_SHARE * counts.sum()]:
        yield np.asarray(codes == value, np.float32)


def ranks(values: Floats, n_first: int | None = None) -> Floats:
    """Between 0 and 1, among the first units."""
    ordered = np.sort(values[:n_first][~np.isnan(values[:n_first])][:SCALED_UNITS])
    places = (ordered.searchsorted(values) + ordered.searchsorted(values, "right") + 1) / 2
    return np.where(np.isnan(values), np.nan, places / (len(ordered) + 1))


def normal_scores(values: Floats) -> Floats:
    return np.asarray(ndtri(ranks(values)))


def label_scores(labels: Floats, kind: LabelKind) -> Floats:
    """As columns that may explain something else; NaN where there is no label."""
    if kind.type == "nominal":
        return np.where(np.isnan(labels)[:, None], np.nan, labels[:, None] == range(kind.n_levels))
    return normal_scores(labels)[:, None]


def reading_of(proxy: Floats, holds: str, kind: LabelKind, n_first: int | None = None) -> Floats:
    """By unit: a number with its gaps, or for each class the logit of its probability.

    ``proxy`` ``holds`` "classes", "probabilities" or a "number". A yes/no label has one column.
    """
    if not kind.has_classes:
        return proxy
    gaps, chances = np.asarray(np.isnan(proxy).any(axis=1)), proxy
    if holds == "classes":
        chances = np.asarray(proxy == np.arange(kind.n_levels), float)
        if kind.type == "binary":
            chances = chances[:, 1:]
    shares = chances[:n_first][~gaps[:n_first]].mean(axis=0)
    if holds == "classes":
        chances = (1 - tuning.PROXY_GUESSES) * chances + tuning.PROXY_GUESSES * shares
    chances = np.where(gaps[:, None], shares, chances)
    return np.asarray(logit(chances.clip(tuning.PROXY_SUREST, 1 - tuning.PROXY_SUREST)))


def other_labels(labels: Floats, kinds: Sequence[LabelKind], needed: Sequence[int]) -> list[Floats]:
    """For each ``needed`` variable, the scores of all the others."""
    none = np.zeros((len(labels), 0))
    if len(kinds) == 1:
        return [none]
    scores = [label_scores(own, kind) for own, kind in zip(labels.T, kinds, strict=True)]
    return [np.hstack([none, *scores[:j], *scores[j + 1 :]]) for j in needed]
