"""Models of a test's labels, made when first needed. The p-value never depends on them."""

from functools import cached_property

import numpy as np
import pandas as pd

from astats._core.blocks import Block
from astats._learners import (
    AbsentLearner,
    Learner,
    Posterior,
    TrainingSet,
    make_learner,
    pilot_sets,
)
from astats._results.trajectory import trajectory_of
from astats._storage.record import Record
from astats._types import Floats

_TOGETHER = "(all terms together)"


class Fits:
    def __init__(self, record: Record) -> None:
        self._record = record

    @cached_property
    def trajectory(self) -> pd.DataFrame:
        return trajectory_of(self._record)

    @cached_property
    def posterior(self) -> Posterior:
        """Of all labels, whichever learner chose them: only the mixture knows its own doubt."""
        return Posterior(self._record.sample.pool, self._training_sets(self._record.ledger.blocks))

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
        blocks = list(filter(record.options.method.learns_from, record.ledger.blocks))
        if record.options.learner == "mixture":
            frozen = len(blocks) < len(record.ledger.blocks)
            fitted = Posterior(record.sample.pool, self._training_sets(blocks)) if frozen else None
            return (fitted or self.posterior).given_effect()
        learner = make_learner(record.options.learner, record.sample.pool, record.seed)
        for rows, labels in self._training_sets(blocks):
            learner.learn(rows, labels)
        return learner

    def _training_sets(self, blocks: list[Block]) -> list[TrainingSet]:
        bought = [(block.labelled(block.rows), block.labels) for block in blocks]
        return pilot_sets(self._record.sample.pool) + bought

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

        codes, terms = pd.factorize(np.array(self._record.sample.codebook.terms))
        straight, bent, slope = (
            np.bincount(codes, v) for v in (linear, curved, slopes * basis.signs)
        )
        shape = np.where(slope > 0, "event rate rises", "event rate falls").astype(object)
        shape[bent > straight] = "curved or interacting"
        shape[np.bincount(codes) > 1] = "several columns"
        shares = straight + bent
        drivers = {
            "term": [*terms.tolist(), _TOGETHER],
            "weight": [*shares, max(1 - shares.sum(), 0)],
            "pattern": [*shape, "local or radial"],
        }
        return pd.DataFrame(drivers).sort_values("weight", ascending=False, ignore_index=True)
