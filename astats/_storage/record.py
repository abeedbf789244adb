"""All there is to know about one test."""

from dataclasses import dataclass, field
from typing import Any

from astats._core.ledger import Ledger
from astats._data.sample import Sample
from astats._engine.options import Options


@dataclass(frozen=True)
class Amendments:
    """What was changed in the course of a study, which its summary must disclose."""

    corrections: list[dict[str, Any]] = field(default_factory=list)  # row, old, new, reason, time
    first_pvalue: float | None = None
    first_budget: int | None = None


@dataclass(frozen=True, eq=False)
class Record:
    sample: Sample
    options: Options
    seed: int
    ledger: Ledger
    unread: dict[int, Any] = field(default_factory=dict)  # answers not understood, by pool row
    amendments: Amendments = field(default_factory=Amendments)
