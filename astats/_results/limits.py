"""What a summary says of numeric labels at a limit, such as "<0.5"."""

from collections import Counter

from astats._inputs.values.label_types import Numeric
from astats._storage.record import Record


def limits_of(record: Record) -> Counter[str]:
    """How many labels lie at each."""
    numeric = record.sample.codebook.label_type == Numeric.name
    answers = (answer for block in record.ledger.blocks for answer in block.answers)
    return Counter(answer.measured for answer in answers if numeric and answer.measured)


def limit_facts(record: Record) -> dict[str, str]:
    if limits := sorted(limits_of(record).items()):
        return {"At a limit": ", ".join(f"{n:,} at {limit}" for limit, n in limits)}
    return {}


def differing_limits(record: Record, *, within_strata: bool = False) -> str | None:
    """All the limits, if there are two on one side."""
    limits, strata, seen = limits_of(record), record.sample.pool.groups, set()
    for block in record.ledger.blocks:
        for row, answer in zip(block.rows, block.answers, strict=True):
            if answer.measured and answer.measured in limits:
                stratum = strata[row] if within_strata else 0
                seen.add((stratum, answer.measured[0], answer.label))
    if len({(stratum, side) for stratum, side, _ in seen}) == len(seen):
        return None
    return ", ".join(sorted(limits))


def regression_limit_notes(record: Record) -> list[str]:
    """In a regression, a value at a limit counts as that limit."""
    if (limits := differing_limits(record)) is None:
        return []
    return [
        f"The labels have different limits ({limits}), and each counts as its own. If the limits "
        "differ between kinds of row, as between laboratories, that can pass for an effect. Adjust "
        "for the laboratory, or use one limit for all."
    ]
