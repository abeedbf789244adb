"""The ledger of the staged test: a permutation p-value for each stage, combined at its look.

Every block's ``facts`` hold its ``stage``, from 0. A stage's first block also holds its ``rows``,
in the order in which they are handed out; the labels that should be spent at its ``end``; whether
it is the ``last``; and the ``seed`` of its permutations. The very first holds the ``plan``: the
labels at each look, which fix the weights and the boundaries for good. A stage's final block holds
its ``pvalues``, by a digest of the labels so far, so that only a correction computes one anew; and
likewise their ``ranges`` over the ties.
"""

import hashlib
import math
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from astats._core.blocks import Answer, Block, Status, answer_of
from astats._core.boundaries import Step
from astats._core.conditional_power import crossing_chance, design_drift
from astats._core.permutation import Pvalue, permutation_pvalue, varies
from astats._core.pool import UnitPool
from astats._engine.designs.spending import LooksLedger
from astats._engine.designs.staged.contrasts import ByClass, Contrasts
from astats._engine.designs.staged.options import StagedOptions
from astats._engine.designs.staged.statistic import BayesFactor

_MOST_PERMUTATIONS = 20_000, 1_000_000  # Between these, 20 / alpha.


class StageLook(NamedTuple):
    blocks: int  # counted, with its own
    labels: int
    z: float  # NaN, as is its p-value, if the stage says nothing
    step: Step
    stage_pvalue: float
    stage_range: tuple[float, float] = math.nan, math.nan  # of that p-value, over its ties
    z_range: tuple[float, float] = math.nan, math.nan  # had every tie so far fallen one way


class Stages(LooksLedger[StageLook]):
    sides = 1

    def __init__(
        self,
        pool: UnitPool,
        options: StagedOptions,
        blocks: Iterable[Block],
        withdrawn: Iterable[int],
    ) -> None:
        self._pool, self._options = pool, options
        self._answers: list[dict[int, Answer]] = [{}]  # by stage, with the one under way
        self._digest = hashlib.sha256()
        self._sums = np.zeros(3)  # of w times z, for each part of a Pvalue
        self._weighted = 0.0  # the sum of w squared
        self._totals: list[ByClass] = []
        super().__init__(options, blocks, withdrawn)

    @property
    def stages(self) -> list[dict[str, Any]]:
        """The facts of those that have been asked for."""
        return [block.facts for block in self.blocks if "rows" in block.facts]

    @property
    def closed(self) -> bool:
        return any(stage["last"] for stage in self.stages)

    @property
    def spent_as_planned(self) -> bool:
        return len(self.stages) == len(self.plan) and self.stages[-1]["full"]

    @property
    def plan(self) -> list[int]:
        if self.blocks:
            return list(self.blocks[0].facts["plan"])
        return self._options.stage_ends()

    @cached_property
    def bayes_factor(self) -> BayesFactor:
        return BayesFactor(self._pool, self._options.by_order)

    @cached_property
    def contrasts(self) -> Contrasts:
        return Contrasts(self.bayes_factor, nominal=self._options.label_type == "nominal")

    def totals(self) -> ByClass:
        """Of the pilots, and the stages that have had their look."""
        if not self._totals:
            pilots = {row: answer_of(label) for row, label in self._pool.pilots.items()}
            self._totals.append(self.contrasts.added({}, pilots))
        for answers in self._answers[len(self._totals) - 1 : len(self.looks)]:
            self._totals.append(self.contrasts.added(self._totals[-1], _labelled(answers)))
        return self._totals[-1]

    def steps(self) -> tuple[Step, ...]:
        plan = self.plan
        correlations = [math.sqrt(before / now) for before, now in pairwise([0, *plan])]
        looks = (Step(n / plan[-1], c, math.nan) for n, c in zip(plan, correlations, strict=True))
        return self.spending.boundaries(looks)

    def ends(self, budget: int) -> list[int]:
        """The labels at each look. The stages not yet asked for share any extension."""
        ends, plan = [stage["end"] for stage in self.stages], [0, *self.plan]
        while len(ends) < len(self.plan) and not self.closed:
            k, before = len(ends), max(ends, default=0)
            share = (plan[k + 1] - plan[k]) / (plan[-1] - plan[k])
            ends.append(before + round(share * (budget - before)))
        return ends

    def steps_up_to(self, look: int) -> tuple[Step, ...]:
        steps = self.steps()
        return steps[: [step.t for step in steps].index(self.looks[look].step.t) + 1]

    def to_come(self, budget: int) -> list[StageLook]:
        ends, steps = self.ends(budget), self.steps()
        steps = (*steps[: len(ends) - 1], steps[-1])
        looks = [StageLook(0, n, math.nan, s, math.nan) for n, s in zip(ends, steps, strict=True)]
        return looks[len(self.looks) :]

    def chance_after(self, look: int) -> float:
        """A stage that said nothing has left its weight to the next."""
        said = [own for own in self.looks[: look + 1] if not math.isnan(own.z)]
        t, z, steps = 0.0, 0.0, self.steps()
        if said:
            t, z = said[-1].step.t, said[-1].z
        later = [step for step in steps if step.t > self.looks[look].step.t]
        return crossing_chance(later, 1, design_drift(steps, 1), t, z)

    @property
    def rests_on_lot(self) -> bool:
        """Whether ties that fell otherwise would have given the other decision."""
        if self.rejected_at is None:
            return any(look.z_range[1] >= look.step.boundary for look in self.looks)
        return not any(look.z_range[0] >= look.step.boundary for look in self.looks)

    def _count(self, block: Block) -> None:
        facts, answers = self.stages[block.facts["stage"]], self._answers[-1]
        answers |= zip(block.rows, block.answers, strict=True)
        following = self.blocks[self.counted : self.counted + 1]
        if any(later.facts["stage"] == block.facts["stage"] for later in following):
            return
        if not all(row in answers or row in self.withdrawn for row in facts["rows"]):
            return
        step = self.steps()[block.facts["stage"]]
        if facts["last"]:  # It takes all the weight that is left, and the final boundary.
            step = self.steps()[-1]
        pvalue = self._stored_pvalue(block, facts["seed"])
        z = highest = lowest = math.nan
        if not math.isnan(pvalue.value):
            self._sums -= math.sqrt(step.t - self._weighted) * ndtri(np.minimum(pvalue, 1 - 1e-16))
            (z, highest, lowest), self._weighted = (self._sums / math.sqrt(step.t)).tolist(), step.t
        self._answers.append({})
        labels, ranges = self.bought(self.counted), ((pvalue.low, pvalue.high), (lowest, highest))
        self._take(StageLook(self.counted, labels, z, step, pvalue.value, *ranges))

    def _stored_pvalue(self, block: Block, seed: int) -> Pvalue:
        labelled, facts = _labelled(self._answers[-1]), block.facts
        lines = [(row, float(answer.value), answer.measured) for row, answer in labelled.items()]
        self._digest.update(repr((self._options.by_order, lines)).encode())
        if (key := self._digest.hexdigest()[:16]) not in facts.get("pvalues", {}):
            found = self._permuted(labelled, seed)
            facts["pvalues"] = facts.get("pvalues", {}) | {key: found and found.value}
            if found and found.low < found.high:
                facts["ranges"] = facts.get("ranges", {}) | {key: [found.low, found.high]}
        value = float(facts["pvalues"][key] or math.nan)
        return Pvalue(value, *facts.get("ranges", {}).get(key, [value, value]))

    def _permuted(self, labelled: dict[int, Answer], seed: int) -> Pvalue | None:
        stage = self.contrasts.permutable(self.totals(), labelled)
        if stage is None or not varies(*stage, np.random.default_rng([seed, 1])):
            return None
        most = int(np.clip(20 / self._options.alpha, *_MOST_PERMUTATIONS)) - 1
        rng = np.random.default_rng(seed)
        return permutation_pvalue(*stage, rng, most)


def _labelled(answers: dict[int, Answer]) -> dict[int, Answer]:
    return {row: answer for row, answer in answers.items() if answer.status is Status.LABELLED}
