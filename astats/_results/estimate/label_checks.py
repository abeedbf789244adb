"""What the labels show of themselves: shifts between plates or assays, and a proxy's worth."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from astats._base.types import Bools, Floats
from astats._engine.designs.weighted.ledger import Plates
from astats._inputs.sample import Codebook
from astats._twophase.checks import (
    FEWEST_IN_A_STRATUM,
    groups_pvalue,
    labels_per_stratum,
    shift_pvalue,
)
from astats._twophase.forms import in_form

# From the cheap predictors, the values, and which of the labelled units those are of.
_Test = Callable[[Floats, Floats, Bools], float]


class Agreement(NamedTuple):
    """With the labels, as their weights estimate it for the cohort."""

    value: float
    of_classes: bool  # It is the share that agree; or else a correlation.


class LabelChecks:
    """Each is by the name of a costly variable, for those that can be checked."""

    def __init__(self, plates: Plates, codebook: Codebook) -> None:
        self._plates, self._names = plates, list(codebook.by_variable)
        self._tried = plates.tried(plates.counted, len(plates.pool.features))

    def between_plates(self) -> dict[str, float]:
        """The p-values."""
        plate_of = self._plates.plate_of()
        plates = np.array([plate_of.get(unit, -1) for unit in self._tried.sample.labelled.tolist()])

        def test(z: Floats, values: Floats, used: Bools) -> float:
            return groups_pvalue(z, values, plates[used, None] == np.unique(plates[used]))

        return self._pvalues(test, plates >= 0)

    def old_against_new(self) -> dict[str, float]:
        tried = self._tried
        if tried.earlier is None or not tried.new.any():
            return {}
        chances = (1 - tried.earlier / tried.sample.probabilities).clip(0, 1)

        def test(z: Floats, values: Floats, used: Bools) -> float:
            return shift_pvalue(z, values, tried.new[used], chances[used])

        return self._pvalues(test, np.ones(len(chances), bool))

    def agreement(self) -> dict[str, Agreement]:
        phase_one, sample, found = self._plates.phase_one, self._tried.sample, {}
        for j, _, first, last in phase_one.layout.proxies:
            assert phase_one.proxies is not None
            kind, labels = phase_one.layout.kinds[j], self._tried.labels[:, j]
            proxy = phase_one.proxies[sample.labelled, first : last + 1]
            if not kind.has_classes:
                with np.errstate(all="ignore"):
                    labels, proxy = in_form(labels, kind.form), in_form(proxy, kind.form)
            known = np.isfinite(labels) & np.isfinite(proxy).all(axis=1)
            labels, proxy, weights = labels[known], proxy[known], 1 / sample.probabilities[known]
            if known.sum() < 5:
                continue
            if kind.has_classes:
                agree = np.average(_likeliest(proxy) == labels, weights=weights)
                found[self._names[j]] = Agreement(float(agree), True)
            elif np.ptp(labels) > 0 and np.ptp(proxy) > 0:
                (first, both), (_, second) = np.cov(labels, proxy[:, 0], aweights=weights)
                found[self._names[j]] = Agreement(float(both / np.sqrt(first * second)), False)
        return found

    def has_small_strata(self) -> bool:
        """Of a Cox model. Version 0.4 did not refuse them, and failed labels may make them."""
        phase_one, sample = self._plates.phase_one, self._tried.sample
        if (place := phase_one.layout.place(phase_one.model.column_of("stratum"))) is None:
            return False
        strata = np.unique(phase_one.features[:, place], return_inverse=True)[1]
        sizes, events = (np.bincount(strata, own) for own in (None, phase_one.known_events + 1e-9))
        labels = np.bincount(strata[sample.labelled], minlength=len(sizes))
        found = labels_per_stratum(sizes.astype(float), labels.astype(float), events.astype(float))
        return len(sizes) > 1 and found < FEWEST_IN_A_STRATUM / 2

    def _pvalues(self, test: _Test, among: Bools) -> dict[str, float]:
        phase_one, found = self._plates.phase_one, {}
        for name, kind, labels in zip(
            self._names, phase_one.layout.kinds, self._tried.labels.T, strict=False
        ):
            used = ~np.isnan(labels) & among
            z = phase_one.predictors.z[self._tried.sample.labelled[used]]
            columns = [in_form(labels[used], kind.form)]
            if kind.type == "nominal":
                columns = [np.asarray(labels[used] == k, float) for k in np.unique(labels[used])]
            pvalues = np.array([test(z, values, used) for values in columns])
            if np.isfinite(pvalues).any():
                found[name] = min(float(np.nanmin(pvalues)) * len(pvalues), 1)
        return found


def _likeliest(proxy: Floats) -> Floats:
    """One column has classes, or the probability of an event."""
    if proxy.shape[1] == 1:
        return np.asarray(np.floor(proxy[:, 0] + 0.5))
    return np.asarray(proxy.argmax(axis=1), float)
