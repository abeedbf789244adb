"""Classifiers that are fitted anew whenever labels have arrived."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from astats._base.errors import warn
from astats._base.types import Floats, Ints
from astats._engine.learners.posteriors import Bet

_SHRINK = 0.01  # toward one half, as in the paper's experiments; it keeps every log finite


class Refit:
    """A named or a user's classifier. It depends on the labels so far and the seed alone."""

    shortlist = 1

    def __init__(
        self, learner: Any, features: Floats, seed: int, n_initial_rows: int | None = None
    ) -> None:
        self._learner, self._features, self._seed = learner, features, seed
        self._first = features[:n_initial_rows]
        self._rows: list[int] = []
        self._labels: list[float] = []
        self._model: Any = None
        self._fitted = self._warned = False
        self._pool: Floats | None = None

    def learn(
        self, rows: Sequence[int], labels: Sequence[float], logits: Sequence[float] = (0,)
    ) -> None:
        self._rows += rows
        self._labels += labels
        self._fitted, self._pool = False, None

    def scores(self, rng: np.random.Generator | None = None) -> Floats:
        if self._pool is None:
            self._pool = self.predict(self._features)
        return self._pool

    def best_pair(
        self, high: Ints, low: Ints, ahead: Sequence[Sequence[int]]
    ) -> list[tuple[int, float]]:
        return [(row, self.scores().item(row)) for row in (high.item(0), low.item(0))]

    def probabilities(self, rows: Sequence[int]) -> list[float]:
        if self._pool is None:
            probs = self.predict(self._features[rows])
        else:
            probs = self._pool[rows]
        return list(probs.tolist())

    def bet(self, pair: Sequence[int], logits: Sequence[float]) -> Bet:
        first, second = self.probabilities(pair)
        odds = first / (1 - first) * (1 - second) / second
        odds *= math.exp(max(-5, min(logits[0] - logits[1], 5)))
        return Bet(odds / (1 + odds), first, second)

    def predict(self, features: Floats) -> Floats:
        """With one class so far, or a classifier that fails, every row gets the running rate."""
        probs = np.full(len(features), (sum(self._labels) + 1) / (len(self._labels) + 2))
        try:
            if not self._fitted:
                self._fitted, self._model = True, None
                self._model = self._fit()
            if self._model is not None:
                probs = self._predict(features)
        except Exception as error:  # A learner's failure must never cost the labels bought.
            if not self._warned:
                self._warned = True
                warn(
                    f"The learner failed ({error}). Whenever it fails, rows are picked at "
                    "random: the test stays valid, but loses power."
                )
        return np.asarray((1 - _SHRINK) * probs + _SHRINK / 2)

    def _fit(self) -> Any:
        rarer = min(self._labels.count(0), self._labels.count(1))
        if rarer == 0 or (rarer == 1 and self._learner == "svm"):
            return None
        model = self._new_model(rarer)
        model.fit(self._prepare(self._features[self._rows]), np.array(self._labels))
        return model

    def _predict(self, features: Floats) -> Floats:
        table = np.asarray(self._model.predict_proba(self._prepare(features)), dtype=float)
        if table.shape != (len(features), 2) or not np.isfinite(table).all():
            raise ValueError("it did not give a finite probability for each row")
        if table.min() < -1e-6 or table.max() > 1 + 1e-6:
            raise ValueError("it gave a probability outside [0, 1]")
        event = list(getattr(self._model, "classes_", (0, 1))).index(1)
        return np.asarray(table[:, event].clip(0, 1))

    @cached_property
    def _scaling(self) -> tuple[Floats, Floats]:
        return self._first.mean(axis=0), self._first.std(axis=0)

    def _prepare(self, features: Floats) -> Floats:
        """Named learners get standardised features. A user's gets a copy, which it may change."""
        if not isinstance(self._learner, str):
            return features.copy()
        return np.asarray((features - self._scaling[0]) / self._scaling[1])

    def _new_model(self, rarer: int) -> Any:
        """The named learners have the settings of the paper's experiments."""
        if not isinstance(self._learner, str):
            return self._seeded_clone()
        if self._learner == "logistic":
            from sklearn.linear_model import LogisticRegression

            return LogisticRegression(solver="lbfgs", max_iter=500)  # with its default penalty of 1
        if self._learner == "knn":
            from sklearn.neighbors import KNeighborsClassifier

            return KNeighborsClassifier(math.ceil(len(self._labels) ** 0.9), algorithm="brute")
        from sklearn.calibration import CalibratedClassifierCV
        from sklearn.svm import SVC

        return CalibratedClassifierCV(SVC(gamma="auto"), cv=min(rarer, 5), ensemble=False)

    def _seeded_clone(self) -> Any:
        from sklearn.base import clone

        model = clone(self._learner, safe=False)
        if hasattr(model, "get_params"):
            unseeded = [
                name
                for name, value in model.get_params().items()
                if name.rpartition("__")[2] == "random_state" and value is None
            ]
            model.set_params(**dict.fromkeys(unseeded, self._seed))
        return model
