"""Learners: they rank the pool, and predict a block's labels before it is asked for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from astats._core.pool import Pool
from astats._core.streams import Purpose, stream
from astats._errors import InputError
from astats._learners.mixture import Mixture, Posterior, TrainingSet
from astats._learners.refit import Refit
from astats._types import Floats, Ints

__all__ = ["Posterior", "TrainingSet"]


class Learner(Protocol):
    shortlist: int

    def learn(self, rows: Sequence[int], labels: Sequence[int]) -> None:
        """Take in the labels of pool rows, all of one stratum."""

    def scores(self, rng: np.random.Generator) -> Floats:
        """A ranking of the pool, higher where label 1 is likelier."""

    def best_pair(self, high: Ints, low: Ints) -> list[tuple[int, float]]:
        """One row from each of two shortlists, with its probability of label 1."""

    def probabilities(self, rows: Sequence[int]) -> list[float]:
        """The probability of label 1 for a block's rows, strictly between 0 and 1."""

    def predict(self, features: Floats) -> Floats: ...


@dataclass(frozen=True)
class AbsentLearner:
    """Stands for a user's learner, which is never stored, until it is handed over again."""

    description: str

    def __repr__(self) -> str:
        return self.description


def make_learner(learner: Any, pool: Pool, seed: int) -> Learner:
    if isinstance(learner, AbsentLearner):
        raise InputError(
            f"This needs the test's own learner, {learner}, which is not stored. For a "
            "study, hand it over as `learner` when opening it."
        )
    if learner == "mixture":
        return Mixture(pool)
    return Refit(learner, pool.features, int(stream(seed, Purpose.LEARNER).integers(2**31)))


def pilot_sets(pool: Pool) -> list[TrainingSet]:
    sets: dict[int, TrainingSet] = {}
    for row, label in pool.pilots.items():
        rows, labels = sets.setdefault(0 if pool.strata is None else pool.strata[row], ([], []))
        rows.append(row)
        labels.append(label)
    return list(sets.values())


def describe(learner: Any) -> str:
    """What tells one learner from another. Defaults are left out, as upgrades add to them."""
    if isinstance(learner, str):
        return learner
    from sklearn import config_context
    from sklearn.base import BaseEstimator

    with config_context(print_changed_only=True):
        whole = isinstance(learner, BaseEstimator)
        text = learner.__repr__(N_CHAR_MAX=10**6) if whole else repr(learner)
    text = re.sub(r"<(?:[\w<>]+\.)*(\w+) object at 0x\w+>", r"\1()", text)
    return " ".join(re.sub(r" at 0x\w+", "", text).split())


def learner_name(learner: Any) -> str:
    return describe(learner).partition("(")[0]
