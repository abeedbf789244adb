"""One regression on a study's sample, with the names that its report needs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from astats._base.types import Ints
from astats._core.model import Model
from astats._engine.designs.weighted.ledger import Coefficients, Plates
from astats._estimands.regression import Regression
from astats._storage.record import Record


@dataclass(frozen=True)
class Analysis:
    model: Model
    coefficients: Coefficients
    formula: str
    outcome: str
    event: str | None  # such as "death = 1"
    per: Sequence[str]  # what each effect is per; "SD" where that is estimated
    rows: Ints  # the pool's numbers of the labelled rows that it uses
    regression: Callable[[], Regression]  # It is large, and so is made when needed.


def first_analysis(record: Record, plates: Plates) -> Analysis:
    """Of the model that chose the rows."""
    codebook, model, event = record.sample.codebook, plates.model, None
    if codebook.outcome_levels and codebook.tested[-1]:
        event = f"{codebook.tested[-1]} = {codebook.outcome_levels[1]}"
    elif model.family.has_events and model.two_valued and not model.exposure:
        event = f"{codebook.label} = {codebook.levels[1]}"
    outcome = str(codebook.outcome)
    found = plates.coefficients()
    rows = found.estimate.raked.sample.rows
    regression = partial(plates.regression, found.estimate.raked.sample, plates.counted)
    return Analysis(model, found, codebook.formula, outcome, event, codebook.per, rows, regression)
