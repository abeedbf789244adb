"""An estimate's outcome: which family it calls for, and its columns as numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.names import setting
from astats._base.types import Floats
from astats._base.wording import show
from astats._core.families import FAMILIES, Binomial, Cox, Family, Gaussian
from astats._inputs.values.columns import as_feature, distinct
from astats._inputs.values.label_types import Binary, LabelType, Numeric
from astats._inputs.values.labels import find_levels, find_status, warn_if_reversed

_FEW_VALUES = 10


def family_of(
    known: list[pd.Series], costly: LabelType, name: str, asked: str | None
) -> type[Family]:
    """``known`` is the outcome, or the time and the status. A costly outcome has none."""
    timed = len(known) > 1
    if asked is not None and FAMILIES[asked].has_time != timed:
        raise InputError(
            f"{setting('family', Cox.name)} and `Surv(time, status)` on the left go together."
        )
    values, two_valued = len(costly.levels), isinstance(costly, Binary)
    if known:
        values = len(distinct(known[-1].dropna())[1])
        two_valued = values <= 2
        if values == 0 or (values == 1 and not timed):
            raise InputError(f"The outcome {show(name)} has fewer than two values. Check the data.")
    if asked is None:
        family = _usual_family(timed, values, name)
    else:
        family = FAMILIES[asked]
    if family.has_events and not two_valued:
        if known:
            what = str(known[-1].name)
        else:
            what = name
        raise InputError(
            f"{show(what)} must have two values in a {family.name} model. Recode it, as with a "
            "threshold."
        )
    return family


def _usual_family(timed: bool, values: int, name: str) -> type[Family]:
    if timed:
        return Cox
    if values == 2:
        return Binomial
    if 2 < values < _FEW_VALUES:
        raise InputError(
            f"The outcome {show(name)} has {values} values. For a linear model of it, set "
            f"{setting('family', Gaussian.name)}; for a logistic one, recode it to two."
        )
    return Gaussian


def levels_of(known: list[pd.Series], family: type[Family]) -> list[Any]:
    """The two values of a known yes/no outcome or status, the event last; else none."""
    if not (known and family.has_events):
        return []
    if family.has_time:
        return find_status(known[-1])
    levels = find_levels(known[-1], None)
    warn_if_reversed(str(known[-1].name), levels, "Make it a factor")
    return levels


def outcome_matrix(known: list[pd.Series], levels: Sequence[Any], ids: pd.Index) -> Floats:
    kinds: list[LabelType] = [Numeric(role="The time") for _ in known[:-1]]
    if levels:
        kinds.append(Binary(levels))
    elif known:
        kinds.append(Numeric(role="The outcome"))
    matrix = np.empty((len(ids), len(known)))
    for j, (kind, values) in enumerate(zip(kinds, known, strict=True)):
        if pd.api.types.infer_dtype(values).startswith("timedelta"):
            values = as_feature(values)
        matrix[:, j] = kind.read_column(values, ids).values
    return matrix
