"""What the engine, a study, the bridge and a simulation need of a design."""

from collections.abc import Iterable
from typing import ClassVar, Protocol

import numpy as np

from astats._core.blocks import Block
from astats._core.ledgers import Ledger
from astats._core.pool import Pool


class Chooser(Protocol):
    """Chooses the blocks of one run, from its pool, its seed and its ledger alone."""

    @property
    def largest(self) -> int:
        """The largest block that could still be had."""

    def block(self, size: int, spent: int, rng: np.random.Generator) -> Block:
        """The next block, after ``spent`` labels."""

    def catch_up(self) -> None:
        """Learn from the complete blocks, and write any bets that they lack."""


class Design(Protocol):
    """One way to choose rows, to stop and to analyse."""

    name: ClassVar[str]

    @property
    def smallest_block(self) -> int: ...

    def check(self, pool: Pool) -> None:
        """Refuse a pool that the design cannot serve."""

    def prepared(self, pool: Pool, earlier: Pool | None = None) -> Pool:
        """With all that is worked out before any label; for recruits, in line with ``earlier``."""

    def ledger(self, pool: Pool, blocks: Iterable[Block], withdrawn: Iterable[int]) -> Ledger: ...

    def chooser(self, pool: Pool, ledger: Ledger, seed: int) -> Chooser: ...

    def check_extension(self) -> None:
        """Refuse another budget, if the design cannot take one."""

    def check_recruits(self, ledger: Ledger, recruits: int) -> None:
        """Refuse so many new rows, or warn of them, if they come too late."""
