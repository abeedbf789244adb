"""What a summary says of numeric labels at a limit, such as "<0.5"."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from astats._inputs.values.label_types import Numeric
from astats._storage.record import Record


class _Limit(NamedTuple):
    row: int
    side: str  # These two begin with the variable's name, where there are several.
    text: str


def _limits(record: Record) -> Iterator[_Limit]:
    codebook = record.sample.codebook
    for j, (name, book) in enumerate(codebook.by_variable.items()):
        if book.label_type != Numeric.name:
            continue
        prefix = f"{name} " if codebook.panel else ""
        for row, measured in _measured(record, j):
            yield _Limit(row, prefix + measured[0], prefix + measured)


def _measured(record: Record, variable: int) -> Iterator[tuple[int, str]]:
    for row, j, measured in record.sample.pool.pilots_measured:
        if j == variable:
            yield row, measured
    for block in record.ledger.blocks:
        for row, answer in zip(block.rows, block.answers, strict=True):
            if measured := answer.of(variable).measured:
                yield row, measured


def limits_of(record: Record) -> Counter[str]:
    """How many labels lie at each."""
    return Counter(limit.text for limit in _limits(record))


def limit_facts(record: Record) -> dict[str, str]:
    if limits := sorted(limits_of(record).items()):
        return {"At a limit": ", ".join(f"{n:,} at {limit}" for limit, n in limits)}
    return {}


def differing_limits(record: Record, *, within_strata: bool = False) -> str | None:
    """All the limits, if there are two on one side."""
    limits, strata = list(_limits(record)), record.sample.pool.groups
    seen = {(strata[own.row] if within_strata else 0, own.side, own.text) for own in limits}
    if len({(stratum, side) for stratum, side, _ in seen}) == len(seen):
        return None
    return ", ".join(sorted({own.text for own in limits}))


def regression_limit_notes(record: Record) -> list[str]:
    """In a regression, a value at a limit counts as that limit."""
    if (limits := differing_limits(record)) is None:
        return []
    return [
        f"The labels have different limits ({limits}), and each counts as its own. If the limits "
        "differ between kinds of row, as between laboratories, that can pass for an effect. Adjust "
        "for the laboratory, or use one limit for all."
    ]
