"""A two-phase sample: the units bought, with their probabilities, strata and clusters."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from astats._base.types import Bools, Floats, Ints
from astats._twophase.ridge import Prior, logistic_mode


@dataclass(frozen=True)
class TwoPhaseSample:
    """Units keep the numbers that they have in the pool."""

    cohort: Ints  # all the units that an estimate is for, in order
    labelled: Ints
    probabilities: Floats  # for those, of having a label
    strata: Ints | None = None  # by unit of the pool: the groups of an earlier sample
    clusters: Floats | None = None  # likewise, any number that tells them apart

    @property
    def drawn(self) -> Bools:
        """The labelled units that were left to chance. The others stand for themselves alone."""
        return self.probabilities < 1

    @property
    def unlabelled(self) -> Ints:
        return self.cohort[~np.isin(self.cohort, self.labelled, kind="table")]

    @property
    def n_clusters(self) -> int | None:
        if self.clusters is None:
            return None
        return len(np.unique(self.clusters[self.cohort]))

    def with_everyone(self) -> "TwoPhaseSample":
        """For what is cheap."""
        return replace(self, labelled=self.cohort, probabilities=np.ones(len(self.cohort)))

    def among(self, kept: Bools) -> "TwoPhaseSample":
        """The pool's other units leave the cohort and the sample alike."""
        return replace(self.taking(kept[self.labelled]), cohort=self.cohort[kept[self.cohort]])

    def taking(self, chosen: Bools) -> "TwoPhaseSample":
        """With these of its labelled units."""
        return replace(
            self, labelled=self.labelled[chosen], probabilities=self.probabilities[chosen]
        )


class Tried(NamedTuple):
    """The units that were sent to be measured, whether or not that worked."""

    sample: TwoPhaseSample  # with the probabilities of having been sent
    labels: Floats  # by unit and variable; NaN where there is none
    new: Bools  # The others had their labels beforehand.
    earlier: Floats | None  # of that, if those are a sample. Else they stand for themselves alone.

    def among(self, kept: Bools) -> "Tried":
        """The pool's other units leave the cohort."""
        own = kept[self.sample.labelled]
        earlier = None if self.earlier is None else self.earlier[own]
        return Tried(self.sample.among(kept), self.labels[own], self.new[own], earlier)

    @property
    def stand_for_others(self) -> Bools:
        return self.new | (self.earlier is not None)

    def after_failures(
        self, failed: Bools, others: list[Floats], events: Bools
    ) -> tuple[TwoPhaseSample, Bools]:
        """The sample of those that have every needed label, and which they are.

        ``failed`` is by unit and needed variable. Failures are at random, given the known
        ``events`` and the unit's other labels, which ``others`` has as scores for each variable.
        """
        probabilities, earlier = self.sample.probabilities.copy(), 1.0 - self.new
        if self.earlier is not None:
            earlier = self.earlier
        kept = np.asarray(~(failed.all(axis=1) & np.isnan(others[0]).all(axis=1)))
        for own in (events, ~events):
            if (own & self.new & kept).any():  # Only a new label's part of a probability can fail.
                share = kept[own & self.new].mean()
                probabilities[own] -= (1 - share) * (probabilities - earlier)[own]
        for lost, scores in zip(failed.T, others, strict=True):
            tried = kept & self.stand_for_others
            if self.earlier is not None:  # The old labels may have failed more often than the new.
                scores = np.column_stack([scores, self.new])
            for own in (tried & events, tried & ~events):
                if lost[own].any() and not lost[own].all():
                    probabilities[own] *= _success(~lost[own], np.nan_to_num(scores[own]))
            kept &= ~lost
        return replace(self.sample, probabilities=probabilities).taking(kept), kept


def _success(succeeded: Bools, scores: Floats) -> Floats:
    """Each unit's chance of it, scaled so that those who succeeded stand for all."""
    x = np.insert(scores, 0, 1, axis=1)
    prior = Prior(np.zeros(x.shape[1]), np.append(100, np.ones(scores.shape[1])))
    chances = expit(x @ logistic_mode(x, succeeded.astype(float), prior))
    return np.asarray(np.minimum(chances * (succeeded / chances).mean(), 1))
