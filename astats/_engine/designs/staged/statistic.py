"""The mixture's log Bayes factor from all labels so far, in closed form.

Each stage adds its scores U, the sums of label times column, and their variance V. Both are
centred within the stage's strata. A model whose slopes have the prior N(m, S) then has

    log BF = ((U + S^-1 m)' (V + S^-1)^-1 (U + S^-1 m) - m' S^-1 m - log det(I + V S)) / 2.

Any statistic would give a valid p-value. This one decides only the power.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import logsumexp, ndtri

from astats._base.types import Floats, Ints
from astats._core.blocks import Answer
from astats._core.pool import UnitPool
from astats._engine.learners import prior
from astats._engine.learners.basis import Basis
from astats._engine.matching.curves import centred

_PER_LOGIT = math.sqrt(math.pi / 8)  # normal scores
_CELLS = 15_000  # permutations times models. So many stay in the processor's cache.


class Stage(NamedTuple):
    """Labelled rows, sorted by stratum. Both arrays are centred within strata."""

    x: Floats
    labels: Floats
    strata: Ints  # numbered from 0

    @property
    def variances(self) -> Floats:
        """Of each row's label, over the permutations."""
        sizes = np.bincount(self.strata)
        by_stratum = np.bincount(self.strata, self.labels**2) / np.maximum(sizes - 1, 1)
        return np.asarray(by_stratum[self.strata])

    @property
    def can_differ(self) -> bool:
        """Whether any permutation changes the scores. No permutation changes this answer."""
        return bool((self.variances @ self.x**2 > 1e-10).any())


class Totals(NamedTuple):
    scores: Floats
    variances: Floats  # the diagonal of V
    joint: Floats  # V for the columns of the joint models


class Posterior(NamedTuple):
    """Of the slopes, over all models."""

    mean: Floats
    columns: Ints  # These two give the second moment: x[columns] @ root has it as its square.
    root: Floats


class BayesFactor:
    def __init__(self, pool: UnitPool, ranked: bool) -> None:
        self._pool, self._ranked = pool, ranked
        self.basis = Basis(pool.features[: pool.n_initial_rows], distinct_bumps=True)
        _, singles, self._joints = prior.any_effect(self.basis)
        columns, weights, means, sds = singles  # The last model is that of no effect.
        self._singles = prior.Singles(columns[:-1], weights[:-1], means[:-1], sds[:-1])
        k = len(self._joints.columns)
        self.nothing = Totals(
            np.zeros(self.basis.size), np.zeros(self.basis.size), np.zeros((k, k))
        )

    def in_order(self, answers: dict[int, Answer]) -> Ints:
        """Their rows, as a stage has them."""
        rows = np.array(list(answers), np.intp)
        return rows[np.argsort(self._pool.groups[rows], kind="stable")]

    def stage(self, answers: dict[int, Answer]) -> Stage:
        """From the labels, by row."""
        rows = self.in_order(answers)
        strata = np.unique(self._pool.groups[rows], return_inverse=True)[1]
        labels = np.array([answers[row].value for row in rows.tolist()], float)
        if not len(rows):
            return Stage(np.zeros((0, self.basis.size)), labels, strata)
        if self._ranked:
            limits = [answers[row].measured or "" for row in rows.tolist()]
            labels = _PER_LOGIT * _normal_scores(_within_limits(labels, limits, strata))
        x = self.basis.expand(self._pool.features[rows]).astype(float)
        return Stage(_centred(x, strata), centred(labels[:, None], strata)[:, 0], strata)

    def added(self, totals: Totals, stage: Stage) -> Totals:
        variances, joint = stage.variances, stage.x[:, self._joints.columns]
        return Totals(
            totals.scores + stage.labels @ stage.x,
            totals.variances + variances @ stage.x**2,
            totals.joint + (joint.T * variances) @ joint,
        )

    def of_labels(self, earlier: Totals, stage: Stage) -> Callable[[Floats], Floats]:
        """The log Bayes factor, for each row of a matrix of the stage's labels in any order."""
        by_model = self._by_model(self.added(earlier, stage))

        size = max(_CELLS // len(self._singles.columns), 16)

        def of_chunk(labels: Floats) -> Floats:
            logs = by_model(earlier.scores + labels @ stage.x)
            top = logs.max(axis=1)
            logs -= top[:, None]
            return np.asarray(top + np.log(np.exp(logs, out=logs).sum(axis=1)))

        def statistic(labels: Floats) -> Floats:
            starts = range(0, len(labels), size)
            return np.concatenate([of_chunk(labels[start : start + size]) for start in starts])

        return statistic

    def of_totals(self, totals: Totals) -> float:
        return float(logsumexp(self._by_model(totals)(totals.scores[None])))

    def posterior(self, totals: Totals, tempering: float) -> Posterior:
        """With the models' Bayes factors raised to the power ``tempering``."""
        singles, joints = self._singles, self._joints
        priors = np.log(np.concatenate([singles.weights, joints.weights]))
        logs = priors + tempering * (self._by_model(totals)(totals.scores[None])[0] - priors)
        weights = np.exp(logs - logs.max())
        alone, together = np.split(weights / weights.sum(), [len(singles.columns)])
        variances = 1 / (totals.variances[singles.columns] + singles.sds**-2)
        means = variances * (totals.scores[singles.columns] + singles.means / singles.sds**2)
        mean = np.bincount(singles.columns, alone * means, self.basis.size).astype(float)
        squares = np.bincount(singles.columns, alone * (means**2 + variances), self.basis.size)
        covariances = np.linalg.inv(self._joint_precisions(totals))
        slopes = covariances @ totals.scores[joints.columns]
        mean[joints.columns] = together @ slopes
        second = np.tensordot(together, covariances + slopes[:, None] * slopes[:, :, None], 1)
        largest = np.argsort(-squares, kind="stable")[: prior.MOST_STEERING_COLUMNS]
        largest = largest[squares[largest] > 1e-3 * (squares.max() + second.max())]
        root = block_diag(np.diag(np.sqrt(squares[largest])), np.linalg.cholesky(second))
        return Posterior(mean, np.concatenate([largest, joints.columns]), root)

    def _by_model(self, totals: Totals) -> Callable[[Floats], Floats]:
        """From rows of scores U to each model's log of its prior weight times its Bayes factor."""
        singles, joints = self._singles, self._joints
        precisions = totals.variances[singles.columns] + singles.sds**-2
        shifts = singles.means / singles.sds**2
        penalties = singles.means * shifts + np.log(precisions * singles.sds**2)
        roots = np.linalg.cholesky(self._joint_precisions(totals))
        log_dets = np.log(roots.diagonal(axis1=1, axis2=2) ** 2 * joints.variances).sum(axis=1)
        constants = np.log([*singles.weights, *joints.weights]) - np.append(penalties, log_dets) / 2
        whitenings, halves = np.linalg.inv(roots).mT, 0.5 / precisions

        def by_model(scores: Floats) -> Floats:
            alone = scores.take(singles.columns, axis=1)
            alone += shifts
            alone *= alone
            alone *= halves
            whitened = scores.take(joints.columns, axis=1) @ whitenings
            logs = np.hstack([alone, np.vecdot(whitened, whitened).T / 2])
            logs += constants
            return logs

        return by_model

    def _joint_precisions(self, totals: Totals) -> Floats:
        variances = self._joints.variances
        return np.asarray(totals.joint + np.eye(variances.shape[1]) / variances[:, None])


def _centred(x: Floats, strata: Ints) -> Floats:
    """For rows that are sorted by stratum."""
    starts = np.flatnonzero(np.diff(strata, prepend=-1))
    return np.asarray(x - (np.add.reduceat(x, starts) / np.bincount(strata)[:, None])[strata])


def _within_limits(labels: Floats, limits: Sequence[str], strata: Ints) -> Floats:
    """Raised to their stratum's highest lower limit, and likewise at the top."""
    floors, ceilings = np.full(len(labels), -np.inf), np.full(len(labels), np.inf)
    for label, limit, stratum in zip(labels, limits, strata, strict=True):
        if limit.startswith("<"):
            floors[stratum] = max(floors[stratum], label)
        elif limit.startswith(">"):
            ceilings[stratum] = min(ceilings[stratum], label)
    return np.asarray(np.minimum(np.maximum(labels, floors[strata]), ceilings[strata]))


def _normal_scores(values: Floats) -> Floats:
    """Of their mid-ranks."""
    ordered = np.sort(values)
    ranks = ordered.searchsorted(values) + ordered.searchsorted(values, "right")
    return np.asarray(ndtri(ranks / (2 * len(values))))
