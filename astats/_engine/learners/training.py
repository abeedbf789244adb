"""Labels in the sets that learners take them in."""

from astats._core.blocks import Block, Status
from astats._core.pool import UnitPool

TrainingSet = tuple[list[int], list[float]]  # rows of one stratum, and their labels


def pilot_sets(pool: UnitPool) -> list[TrainingSet]:
    return _by_stratum(pool, pool.pilots)


def training_sets(pool: UnitPool, block: Block) -> list[TrainingSet]:
    """A block's labels: one set for each pair, even if empty, and then the rest by stratum."""
    answers = zip(block.rows, block.answers, strict=True)
    labels = {row: a.value for row, a in answers if a.status is Status.LABELLED}
    pairs = [[row for i in pair if (row := block.rows[i]) in labels] for pair in block.pairs or []]
    return [(rows, [labels.pop(row) for row in rows]) for rows in pairs] + _by_stratum(pool, labels)


def _by_stratum(pool: UnitPool, labelled: dict[int, float]) -> list[TrainingSet]:
    sets: dict[int, TrainingSet] = {}
    for row, label in labelled.items():
        if pool.strata is None:
            rows, labels = sets.setdefault(0, ([], []))
        else:
            rows, labels = sets.setdefault(pool.strata[row], ([], []))
        rows.append(row)
        labels.append(label)
    return list(sets.values())
