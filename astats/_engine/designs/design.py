"""What the engine, a study, the bridge and a simulation need of a design."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from astats._core.blocks import Block
from astats._core.ledgers import Ledger
from astats._core.pool import UnitPool
from astats._engine.options import Options

_Options = TypeVar("_Options", bound=Options)


class Chooser(Protocol):
    """Chooses the blocks of one run, from its pool, its seed and its ledger alone."""

    @property
    def largest(self) -> int:
        """The largest block that could still be had."""

    def block(self, size: int, spent: int, rng: np.random.Generator) -> Block:
        """The next block, after ``spent`` labels."""

    def catch_up(self) -> None:
        """Learn from the complete blocks, and write any bets that they lack."""


class Design(ABC, Generic[_Options]):
    """One way to choose rows, to stop and to analyse. By default, any change is allowed."""

    options_type: type[_Options]
    smallest_block = 1

    def __init__(self, options: _Options) -> None:
        self.options = options

    @abstractmethod
    def check(self, pool: UnitPool) -> None:
        """Refuse a pool that the design cannot serve."""

    @abstractmethod
    def ledger(
        self, pool: UnitPool, blocks: Iterable[Block], withdrawn: Iterable[int]
    ) -> Ledger: ...

    @abstractmethod
    def chooser(self, pool: UnitPool, ledger: Ledger, seed: int) -> Chooser: ...

    def restored(
        self,
        pool: UnitPool,
        blocks: Iterable[Block],
        withdrawn: Iterable[int],
        figures: dict[str, Any],
    ) -> Ledger:
        """With what an earlier ledger gave as its ``figures``."""
        return self.ledger(pool, blocks, withdrawn)

    def prepared(self, pool: UnitPool, earlier: UnitPool | None = None) -> UnitPool:
        """With all that is worked out before any label; for recruits, in line with ``earlier``."""
        return pool

    def advice(self, pool: UnitPool) -> str | None:
        """A warning before any label is bought, if another design would do far better."""
        return None

    def learns_from(self, block: Block) -> bool:
        """Whether the block's labels teach the design's learner."""
        return True

    def check_extension(self, ledger: Ledger) -> None:
        """Refuse another budget, if the design cannot take one."""
        return

    def check_recruits(self, ledger: Ledger, recruits: int) -> None:
        """Refuse so many new rows, or warn of them, if they come too late."""
        return

    def check_resumed(self, earlier: _Options) -> None:
        """Refuse a change of options, beyond those that are declared fixed."""
        return

    def resumed_pool(self, earlier: UnitPool, anew: UnitPool) -> UnitPool:
        """The earlier one, since the evidence rests on what was worked out for it."""
        return replace(earlier, filled=anew.filled)

    def retyped(self, blocks: list[Block]) -> list[Block]:
        """The blocks to go on from, once their labels are read as another type."""
        return blocks
