"""Models of a test's labels, made when first needed. The p-value never depends on them."""

from collections import Counter
from functools import cached_property

import numpy as np
import pandas as pd

from astats._core.engine import teaches
from astats._core.ledger import Block
from astats._learners import AbsentLearner, Learner, Lesson, Posterior, make_learner, pilot_lessons
from astats._results.record import Record
from astats._types import Floats

_TOGETHER = "(all terms together)"


class Fits:
    def __init__(self, record: Record) -> None:
        self._record = record

    @cached_property
    def posterior(self) -> Posterior:
        """Of all labels, whichever learner chose them: only the mixture knows its own doubt."""
        return Posterior(self._record.sample.pool, self._lessons(self._record.ledger.blocks))

    def predict(self, features: Floats) -> Floats:
        """By the test's own learner, as it ended."""
        return self._final.predict(features)

    def predict_or_stand_in(self, features: Floats) -> Floats:
        if isinstance(self._record.options.learner, AbsentLearner):
            return self.posterior.given_effect().predict(features)
        return self.predict(features)

    @cached_property
    def _final(self) -> Posterior | Learner:
        record = self._record
        blocks = [block for block in record.ledger.blocks if teaches(block, record.options)]
        if record.options.learner == "mixture":
            frozen = len(blocks) < len(record.ledger.blocks)
            fitted = Posterior(record.sample.pool, self._lessons(blocks)) if frozen else None
            return (fitted or self.posterior).given_effect()
        learner = make_learner(record.options.learner, record.sample.pool, record.seed)
        for rows, labels in self._lessons(blocks):
            learner.learn(rows, labels)
        return learner

    def _lessons(self, blocks: list[Block]) -> list[Lesson]:
        bought = [(block.labelled(block.rows), block.labelled(block.outcomes)) for block in blocks]
        return pilot_lessons(self._record.sample.pool) + bought

    @cached_property
    def drivers(self) -> pd.DataFrame:
        """Each term's share of the mixture's weight, and the shape of its part."""
        basis, models = self.posterior.basis, self.posterior.given_effect().models
        columns, alone = basis.columns, models.single_weights()
        linear, curved = alone[columns["linear"]], np.zeros(len(basis.signs))
        slopes = models.mean()[columns["linear"]]
        curved[basis.curved] += alone[columns["square"]]
        for side in basis.pairs:
            np.add.at(curved, side, alone[columns["product"]] / 2)
        for weight, means in models.joint_means():
            by_feature = basis.axes @ (means / np.sqrt(basis.variances + 1))
            if by_feature.any():
                linear += weight * by_feature**2 / (by_feature**2).sum()
                slopes += weight * by_feature

        terms = self._record.sample.about.terms
        parts = {"linear": linear, "curved": curved, "slope": slopes * basis.signs}
        table = pd.DataFrame(parts).groupby(np.array(terms), sort=False).sum()
        shape = np.where(table["slope"] > 0, "rises", "falls").astype(object)
        shape[table["curved"] > table["linear"]] = "curved or interacting"
        shape[np.array(list(Counter(terms).values())) > 1] = "several columns"
        weight = (table["linear"] + table["curved"]).to_numpy()
        drivers = {
            "term": [*table.index, _TOGETHER],
            "weight": [*weight, max(1 - weight.sum(), 0)],
            "event rate": [*shape, "local or radial"],
        }
        return pd.DataFrame(drivers).sort_values("weight", ascending=False, ignore_index=True)
