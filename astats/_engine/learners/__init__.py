"""Learners: they rank the pool, and predict labels that they have not seen."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from astats._base.errors import InputError
from astats._base.types import Floats, Ints
from astats._core.pool import UnitPool
from astats._core.question import Question
from astats._core.streams import Purpose, stream
from astats._engine.learners.baseline import Baseline
from astats._engine.learners.mixture import Mixture, Ranks
from astats._engine.learners.posteriors import Bet
from astats._engine.learners.refit import Refit
from astats._engine.learners.slopes import Slopes


class Ranker(Protocol):
    def scores(self, rng: np.random.Generator) -> Floats:
        """A ranking of the pool, higher where label 1 is likelier."""

    def best_pair(
        self, high: Ints, low: Ints, ahead: Sequence[Sequence[int]]
    ) -> list[tuple[int, float]]:
        """One row from each of two shortlists, with its probability of label 1. The pairs
        ``ahead`` are on the same plate already."""


class Learner(Ranker, Protocol):
    shortlist: int

    def learn(
        self, rows: Sequence[int], labels: Sequence[float], logits: Sequence[float] = (0,)
    ) -> None:
        """Take in the labels of rows of one stratum, to which that and the adjusters add
        ``logits``."""

    def bet(self, pair: Sequence[int], logits: Sequence[float]) -> Bet:
        """The bet on two rows, to whose logits their stratum and adjusters add ``logits``."""


class Predictor(Learner, Protocol):
    """A learner that also knows the rate, as rules without pairs need."""

    def probabilities(self, rows: Sequence[int]) -> list[float]:
        """The probability of label 1 for a block's rows, strictly between 0 and 1."""

    def predict(self, features: Floats) -> Floats: ...


@dataclass(frozen=True)
class AbsentLearner:
    """Stands for a user's learner, which is never stored, until it is handed over again."""

    description: str

    def __repr__(self) -> str:
        return self.description


def make_learner(learner: Any, pool: UnitPool, seed: int) -> Predictor:
    if isinstance(learner, AbsentLearner):
        raise InputError(
            f"This needs the test's own learner, {learner}, which is not stored. For a "
            "study, hand it over as `learner` when opening it."
        )
    if learner == "mixture":
        return Mixture(pool)
    state = int(stream(seed, Purpose.LEARNER).integers(2**31))
    return Refit(learner, pool.features, state, pool.n_initial_rows)


def choose_learner(
    learner: Any, question: Question, baseline: Baseline | None, seed: int
) -> Learner:
    if question.by_order:
        return Ranks(question.pool.within)
    if learner == "mixture" and baseline and question.pool.estimated:
        return Slopes(question, baseline)
    return make_learner(learner, question.pool.within, seed)


def describe(learner: Any) -> str:
    """What tells one learner from another. Defaults are left out, as upgrades add to them."""
    if isinstance(learner, str):
        return learner
    from sklearn import config_context
    from sklearn.base import BaseEstimator

    with config_context(print_changed_only=True):
        whole = isinstance(learner, BaseEstimator)
        if whole:
            text = learner.__repr__(N_CHAR_MAX=10**6)
        else:
            text = repr(learner)
    text = re.sub(r"<(?:[\w<>]+\.)*(\w+) object at 0x\w+>", r"\1()", text)
    return " ".join(re.sub(r" at 0x\w+", "", text).split())


def learner_name(learner: Any) -> str:
    return describe(learner).partition("(")[0]
