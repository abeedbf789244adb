"""All there is to know about one test."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from astats._core.ledgers import Ledger, Stop
from astats._engine.designs import design_of
from astats._engine.designs.design import Design
from astats._engine.engine import Engine
from astats._engine.options import Options
from astats._inputs.sample import Sample


@dataclass(frozen=True)
class Amendments:
    """What was changed in the course of a study, which its summary must disclose."""

    corrections: list[dict[str, Any]] = field(default_factory=list)  # row, old, new, reason, time
    first_pvalue: float | None = None
    first_budget: int | None = None
    first_focus: float | None = None
    # Each row that was withdrawn once labels had come, with the last block that had one, from 1.
    late_withdrawals: list[list[int]] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Record:
    sample: Sample
    options: Options
    seed: int
    ledger: Ledger
    unread: dict[int, Any] = field(default_factory=dict)  # answers not understood, by pool row
    amendments: Amendments = field(default_factory=Amendments)

    @property
    def design(self) -> Design[Any]:
        return design_of(self.options)

    def engine(self) -> Engine:
        """One that goes on from here, in this ledger."""
        return Engine(self.sample.pool, self.options, self.seed, self.ledger)

    @cached_property
    def stop(self) -> Stop:
        return self.engine().stop
