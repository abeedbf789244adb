"""Numeric labels that are only limits, such as "<0.5"."""

from collections import Counter

from astats._base.errors import warn
from astats._inputs.values.label_types import Numeric
from astats._storage.record import Record


def limits_of(record: Record) -> Counter[str]:
    """How many labels lie at each."""
    numeric = record.sample.codebook.label_type == Numeric.name
    answers = (answer for block in record.ledger.blocks for answer in block.answers)
    return Counter(answer.measured for answer in answers if numeric and answer.measured)


def limit_facts(record: Record) -> dict[str, str]:
    counts = ", ".join(f"{n:,} at {limit}" for limit, n in sorted(limits_of(record).items()))
    return {"At a limit": counts} if counts else {}


def limit_notes(record: Record) -> list[str]:
    """In a regression, a value at a limit counts as that limit."""
    limits = limits_of(record)
    sides = Counter(side for side, _ in {(text[0], text.lstrip("<>=")) for text in limits})
    regression = record.sample.pool.model is not None or record.sample.pool.estimated
    if not regression or max(sides.values(), default=0) < 2:
        return []
    return [
        f"The labels have different limits ({', '.join(sorted(limits))}), and each counts as its "
        "own. If the limits differ between kinds of row, as between laboratories, that can pass "
        "for an effect. Adjust for the laboratory, or use one limit for all."
    ]


def warn_of_limits(before: Record | None, after: Record) -> None:
    for note in limit_notes(after) if before is None or not limit_notes(before) else []:
        warn(note)
