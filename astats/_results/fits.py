"""What is worked out from a test's labels when first needed. The p-value depends on none of it."""

from functools import cached_property

import numpy as np
import pandas as pd

from astats._base.types import Floats
from astats._core.blocks import Block, answer_of
from astats._core.pool import UnitPool
from astats._core.ranks import History
from astats._engine.learners import AbsentLearner, Predictor, make_learner
from astats._engine.learners.mixture import Posterior, Ranks
from astats._engine.learners.training import TrainingSet, pilot_sets, training_sets
from astats._engine.options import needs_binary
from astats._storage.record import Record

_TOGETHER = "(all terms together)"


def _training_sets(pool: UnitPool, blocks: list[Block]) -> list[TrainingSet]:
    return pilot_sets(pool) + [part for block in blocks for part in training_sets(pool, block)]


def require_binary(record: Record, what: str) -> None:
    if not record.options.binary:
        raise needs_binary(what, record.sample.codebook.label_type)


class Fits:
    def __init__(self, record: Record, trajectory: pd.DataFrame) -> None:
        self._record, self.trajectory = record, trajectory
        self._learner = record.options.value_of("learner")

    @cached_property
    def pool(self) -> UnitPool:
        """What these models are of: with adjusters, residuals within matched sets."""
        pool = self._record.sample.pool
        if not pool.adjusted:
            return pool
        return pool.within

    @cached_property
    def posterior(self) -> Posterior:
        """Of all labels, whichever learner chose them: only the mixture has a posterior."""
        return Posterior(self.pool, _training_sets(self.pool, self._record.ledger.blocks))

    def predict_rows(self, matrix: Floats) -> Floats:
        """For rows of the design matrix; NaN where one cannot be used."""
        require_binary(self._record, "`predict`")
        features = self._record.sample.features_of(matrix)
        usable = np.isfinite(features).all(axis=1)
        probs = np.full(len(features), np.nan)
        if usable.any():
            probs[usable] = self._predict(features[usable])
        return probs

    def _predict(self, features: Floats) -> Floats:
        """By the test's own learner, as it ended. With adjusters, by the mixture on all columns."""
        pool = self._record.sample.pool
        if not pool.adjusted:
            return self._final.predict(features)
        whole = pool.columns
        pool = UnitPool(whole, pool.source, pool.priority, pool.pilots, pool.strata)
        fitted = Posterior(pool, _training_sets(pool, self._record.ledger.blocks))
        return fitted.given_effect().predict(features)

    def predict_or_stand_in(self, features: Floats) -> Floats:
        """For rows of ``pool``."""
        if isinstance(self._learner, AbsentLearner):
            return self.posterior.given_effect().predict(features)
        return self._final.predict(features)

    @cached_property
    def _final(self) -> Posterior | Predictor:
        record, pool = self._record, self.pool
        blocks = list(filter(record.design.learns_from, record.ledger.blocks))
        if self._learner == "mixture":
            if len(blocks) < len(record.ledger.blocks):
                return Posterior(pool, _training_sets(pool, blocks)).given_effect()
            return self.posterior.given_effect()
        learner = make_learner(self._learner, pool, record.seed)
        for rows, labels in _training_sets(pool, blocks):
            learner.learn(rows, labels)
        return learner

    def _of_ranks(self) -> Ranks:
        learner, history = Ranks(self.pool), History()
        sets = _training_sets(self.pool, self._record.ledger.blocks)
        scores = iter(history.scores([answer_of(z) for _, labels in sets for z in labels]))
        for rows, _ in filter(all, sets):
            learner.learn(rows, [next(scores) for _ in rows])
        return learner

    @cached_property
    def drivers(self) -> pd.DataFrame:
        """Each term's share of the mixture's weight, and the shape of its part."""
        if self._record.options.label_type == "nominal":
            raise needs_binary("`drivers`", "nominal")
        learner = (
            self._of_ranks() if self._record.options.by_order else self.posterior.given_effect()
        )
        basis, models = learner.basis, learner.models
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
