"""Which rows the staged test buys: those whose labels are expected to tell the most."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, logit

from astats._base.types import Bools, Floats, Ints
from astats._core.blocks import WAITING, Block, Rule
from astats._core.pool import UnitPool
from astats._engine import tuning
from astats._engine.designs.staged.ledger import Stages
from astats._engine.designs.staged.options import StagedOptions
from astats._engine.designs.staged.statistic import Posterior
from astats._engine.matching.curves import means_by

_CHUNK = 50_000  # rows
_SMALL_STRATUM = 20  # rows. Such a stratum joins a shortlist whole.


class Staging:
    """All of a stage's rows are chosen and shuffled at once, and then handed out block by block."""

    def __init__(self, pool: UnitPool, options: StagedOptions, ledger: Stages) -> None:
        self._pool, self._options, self._ledger = pool, options, ledger

    @property
    def largest(self) -> int:
        if left := self._left_in_stage():
            return len(left)
        if self._ledger.closed:
            return 0
        return min(self._wanted(), int(self._free().sum()))

    def block(self, size: int, spent: int, rng: np.random.Generator) -> Block:
        facts: dict[str, Any] = {"stage": len(self._ledger.stages) - 1}
        if not (rows := self._left_in_stage()):
            facts = self._new_stage(rng)
            rows = facts["rows"]
        rows = rows[:size]
        return Block(Rule.STAGED, rows, [WAITING] * len(rows), facts=facts)

    def catch_up(self) -> None:
        """There are no bets."""

    def _left_in_stage(self) -> list[int]:
        if not self._ledger.blocks:
            return []
        taken = self._ledger.taken
        return [row for row in self._ledger.stages[-1]["rows"] if row not in taken]

    def _wanted(self) -> int:
        """The next stage's size. It makes up for rows that were withdrawn."""
        ledger = self._ledger
        end = ledger.ends(self._options.budget)[len(ledger.stages)]
        return end - ledger.bought() - len(ledger.waiting)

    def _free(self, chosen: list[int] | None = None) -> Bools:
        """The rows that can still be asked for, and have a partner in their stratum."""
        strata, free = self._pool.groups, np.ones(len(self._pool.features), bool)
        free[[*self._pool.pilots, *self._ledger.taken, *(chosen or [])]] = False
        return free & (np.bincount(strata, free) > 1)[strata]

    def _new_stage(self, rng: np.random.Generator) -> dict[str, Any]:
        ledger, wanted = self._ledger, self._wanted()
        number, rows = len(ledger.stages), self._chosen(wanted)
        facts = {
            "stage": number,
            "rows": rng.permutation(rows).tolist(),
            "end": ledger.ends(self._options.budget)[number],
            "full": len(rows) >= wanted - 1,
            "last": number + 1 == len(ledger.plan) or not self._free(rows).any(),
            "seed": int(rng.integers(2**52)),
        }
        if number == 0:
            facts["plan"] = ledger.plan
        return facts

    def _chosen(self, size: int) -> list[int]:
        ledger, pool = self._ledger, self._pool
        posterior = ledger.contrasts.posterior(ledger.totals(), tuning.STAGE_TEMPERING)
        variances = self._label_variances(posterior)
        rows = self._shortlist(posterior, variances, size)
        spread = self._columns[rows][:, posterior.columns] @ posterior.root.astype(np.float32)
        strata = np.unique(pool.groups[rows], return_inverse=True)[1]
        return list(rows[most_informative(spread, variances[rows], strata, size)].tolist())

    def _label_variances(self, posterior: Posterior) -> Floats:
        """A label tells most where its rate is near one half."""
        pool, ledger = self._pool, self._ledger
        labels = dict(pool.pilots)
        for block in ledger.blocks[: ledger.looks[-1].blocks if ledger.looks else 0]:
            labels |= zip(block.labelled(block.rows), block.labels, strict=True)
        if not (self._options.binary and labels):
            return np.full(len(pool.features), 0.25, np.float32)
        rows, events, strata = list(labels), np.array([*labels.values()]), pool.groups
        overall, sizes = (events.sum() + 1) / (len(events) + 2), np.bincount(strata)
        rates = (np.bincount(strata[rows], events, len(sizes)) + tuning.STAGE_SHRINK * overall) / (
            np.bincount(strata[rows], minlength=len(sizes)) + tuning.STAGE_SHRINK
        )
        logits = self._columns @ (tuning.STAGE_TILT * posterior.mean).astype(np.float32)
        p = expit((logits - logits[rows].mean() + logit(rates)[strata]).clip(-9, 9))
        return np.asarray(p * (1 - p), np.float32)

    def _shortlist(self, posterior: Posterior, variances: Floats, size: int) -> Ints:
        """By priority: the rows furthest out, some at random, and the partners that these need."""
        pool, free = self._pool, self._free()
        order, root = pool.askable[free[pool.askable]], posterior.root.astype(np.float32)
        distances = np.concatenate(
            [
                np.square(self._columns[start : start + _CHUNK, posterior.columns] @ root).sum(1)
                for start in range(0, len(free), _CHUNK)
            ]
        )
        many = tuning.STAGE_SHORTLIST + 2 * size
        listed = np.zeros(len(free), bool)
        listed[order[np.argsort(-(variances * distances)[order], kind="stable")[:many]]] = True
        listed[order[: many // 2]] = True
        in_list, in_pool = np.bincount(pool.groups, listed), np.bincount(pool.groups, free)
        listed |= ((in_list == 1) | ((in_list > 0) & (in_pool <= _SMALL_STRATUM)))[pool.groups]
        return order[listed[order]]

    @cached_property
    def _columns(self) -> Floats:
        """The basis for every row, less its stratum's mean."""
        pool = self._pool
        columns = self._ledger.bayes_factor.basis.expand(pool.features)
        if pool.strata is not None:
            columns -= means_by(columns, pool.strata).astype(np.float32)[pool.strata]
        return columns


def most_informative(spread: Floats, variances: Floats, strata: Ints, size: int) -> list[int]:
    """Row by row, the one that adds the most information; ties fall to the first.

    The square of a row of ``spread`` is its expected squared logit, about its stratum's mean. A row
    counts by how far it lies from its stratum's chosen rows, so a stratum's first needs a second.
    Each direction counts for less as it is covered, as in a Bayesian D-optimal design.
    """
    spread, chosen = spread.copy(), list[int]()
    held = np.zeros(strata.max() + 1, np.float32)  # by stratum, the variances of its chosen rows
    weights, partner_in = variances.copy(), None
    free = np.ones(len(spread), bool)
    while len(chosen) < size:
        allowed = free
        if partner_in is not None:
            allowed = free & (strata == partner_in)
        elif len(chosen) == size - 1:
            allowed = free & (held[strata] > 0)
        if not allowed.any():
            break
        row = int(np.where(allowed, weights * np.vecdot(spread, spread), -1).argmax())
        stratum, gap = strata[row], spread[row].copy()
        members: Ints | slice = slice(None)
        if len(held) > 1:
            members = np.flatnonzero(strata == stratum)
        information = tuning.STAGE_DIMINISHING * weights[row] * (gap @ gap)
        partner_in = stratum if held[stratum] == 0 else None
        held[stratum] += variances[row]
        spread[members] -= variances[row] / held[stratum] * gap
        weights[members] = 1 / (1 / variances[members] + 1 / held[stratum])
        if partner_in is None and information > 0:
            shrunk = (1 - (1 + information) ** -0.5) / (gap @ gap)
            spread -= (spread @ gap)[:, None] * (shrunk * gap)
        chosen.append(row)
        free[row] = False
    return chosen
