"""Learners: they rank the pool, and predict labels that they have not seen."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from astats._core.blocks import Block, Status
from astats._core.pool import Pool
from astats._core.streams import Purpose, stream
from astats._errors import InputError
from astats._learners.mixture import Mixture, Posterior, TrainingSet
from astats._learners.models import Bet
from astats._learners.refit import Refit
from astats._types import Floats, Ints

__all__ = ["Mixture", "Posterior", "Refit", "TrainingSet"]


class Learner(Protocol):
    shortlist: int

    def learn(self, rows: Sequence[int], labels: Sequence[int], offset: float = 0.0) -> None:
        """Take in the labels of rows of one stratum; ``offset`` is as for ``learn_within``."""

    def scores(self, rng: np.random.Generator) -> Floats:
        """A ranking of the pool, higher where label 1 is likelier."""

    def best_pair(
        self, high: Ints, low: Ints, ahead: Sequence[Sequence[int]]
    ) -> list[tuple[int, float]]:
        """One row from each of two shortlists, with its probability of label 1. The pairs
        ``ahead`` are on the same plate already."""

    def probabilities(self, rows: Sequence[int]) -> list[float]:
        """The probability of label 1 for a block's rows, strictly between 0 and 1."""

    def bet(self, pair: Sequence[int], logits: Sequence[float]) -> Bet:
        """The bet on two rows, to whose logits their stratum and adjusters add ``logits``."""


@dataclass(frozen=True)
class AbsentLearner:
    """Stands for a user's learner, which is never stored, until it is handed over again."""

    description: str

    def __repr__(self) -> str:
        return self.description


def make_learner(learner: Any, pool: Pool, seed: int) -> Mixture | Refit:
    if isinstance(learner, AbsentLearner):
        raise InputError(
            f"This needs the test's own learner, {learner}, which is not stored. For a "
            "study, hand it over as `learner` when opening it."
        )
    if learner == "mixture":
        return Mixture(pool)
    state = int(stream(seed, Purpose.LEARNER).integers(2**31))
    return Refit(learner, pool.features, state, pool.founders)


def pilot_sets(pool: Pool) -> list[TrainingSet]:
    return _by_stratum(pool, pool.pilots)


def training_sets(pool: Pool, block: Block) -> list[TrainingSet]:
    """A block's labels: one set for each pair, even if empty, and then the rest by stratum."""
    answers = zip(block.rows, block.answers, strict=True)
    labels = {row: a.label or 0 for row, a in answers if a.status is Status.LABELLED}
    pairs = [[row for i in pair if (row := block.rows[i]) in labels] for pair in block.pairs or []]
    return [(rows, [labels.pop(row) for row in rows]) for rows in pairs] + _by_stratum(pool, labels)


def _by_stratum(pool: Pool, labelled: dict[int, int]) -> list[TrainingSet]:
    sets: dict[int, TrainingSet] = {}
    for row, label in labelled.items():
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
