"""The staged test's statistic for any label. A nominal one sets each class against the rest."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import logsumexp

from astats._base.types import Floats, Ints
from astats._core.blocks import Answer, answer_of
from astats._engine.designs.staged.statistic import BayesFactor, Posterior, Stage, Totals

_MOST_STEERING = 5  # classes
ByClass = dict[int, Totals]  # Any other label counts as one class.


class Permutable(NamedTuple):
    statistic: Callable[[Floats], Floats]  # of each row of a matrix of the labels in any order
    labels: Floats
    strata: Ints


class Contrasts:
    def __init__(self, factor: BayesFactor, *, nominal: bool) -> None:
        self._factor, self._nominal = factor, nominal

    def added(self, totals: ByClass, answers: dict[int, Answer]) -> ByClass:
        factor, stages = self._factor, self._stages(totals, answers)
        return {
            own: factor.added(totals.get(own, factor.nothing), stage)
            for own, stage in stages.items()
        }

    def permutable(self, earlier: ByClass, answers: dict[int, Answer]) -> Permutable | None:
        """None if no permutation could change the statistic."""
        factor, stages = self._factor, self._stages(earlier, answers)
        if not any(stage.can_differ for stage in stages.values()):
            return None
        by_class = {
            own: factor.of_labels(earlier.get(own, factor.nothing), stage)
            for own, stage in stages.items()
        }
        if not self._nominal:
            return Permutable(by_class[0], stages[0].labels, stages[0].strata)

        def statistic(classes: Floats) -> Floats:
            """One class may differ, or all. Of k contrasts, k - 1 are free."""
            logs = np.array([own(np.asarray(classes == k, float)) for k, own in by_class.items()])
            one = logsumexp(logs, axis=0) - np.log(len(logs))
            return np.asarray(np.logaddexp(one, logs.mean(axis=0) * (len(logs) - 1)))

        rows = factor.in_order(answers).tolist()
        labels = np.array([answers[row].value for row in rows], float)
        return Permutable(statistic, labels, next(iter(stages.values())).strata)

    def evidence(self, totals: ByClass) -> dict[int, float]:
        """By class, its log Bayes factor against the rest."""
        return {own: self._factor.of_totals(totals[own]) for own in totals}

    def posterior(self, totals: ByClass, tempering: float) -> Posterior:
        """For classes, the second moment is the mean of theirs, among those that stand out most."""
        if len(totals) < 2:
            return self._factor.posterior(
                next(iter(totals.values()), self._factor.nothing), tempering
            )
        evidence = self.evidence(totals)
        first = sorted(totals, key=evidence.__getitem__, reverse=True)[:_MOST_STEERING]
        means, columns, roots = zip(
            *(self._factor.posterior(totals[own], tempering) for own in first), strict=True
        )
        return Posterior(
            np.zeros_like(means[0]),
            np.concatenate(columns),
            block_diag(*roots) / np.sqrt(len(first)),
        )

    def _stages(self, totals: ByClass, answers: dict[int, Answer]) -> dict[int, Stage]:
        """For every class seen so far, which no permutation of these answers changes."""
        if not self._nominal:
            return {0: self._factor.stage(answers)}
        classes = sorted({*totals, *(int(answer.value) for answer in answers.values())})
        return {
            own: self._factor.stage(
                {row: answer_of(int(a.value == own)) for row, a in answers.items()}
            )
            for own in classes
        }
