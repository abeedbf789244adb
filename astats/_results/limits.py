"""What a summary says of numeric labels: limits such as "<0.5", and skew."""

from collections import Counter

import numpy as np

from astats._base.errors import warn
from astats._core.model import in_form
from astats._core.pool import standardised
from astats._inputs.values.label_types import Numeric
from astats._storage.record import Record

_SKEWED = 2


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


def label_notes(record: Record) -> list[str]:
    return limit_notes(record) + skew_notes(record)


def warn_of_labels(before: Record | None, after: Record) -> None:
    """Of what the summary has come to say about the labels' values."""
    for note in label_notes(after):
        if before is None or note not in label_notes(before):
            warn(note)


def skew_notes(record: Record) -> list[str]:
    """A score test of a strongly skewed label needs far more labels to be near its level."""
    labels = [label for block in record.ledger.blocks for label in block.labels]
    if record.options.effect != "slope" or len(labels) < 20:
        return []
    if abs(np.mean(standardised(in_form(labels, record.options.form)) ** 3)) <= _SKEWED:
        return []
    name = record.sample.codebook.answer_column
    return [
        "The label is strongly skewed, so a few values decide the slope, and the level is rough. "
        f"For such a label, plan the test of `log({name})`."
    ]
