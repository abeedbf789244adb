"""An estimate's outcome: which family it calls for, and its columns as numbers."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError, warn
from astats._base.names import setting
from astats._base.types import Floats
from astats._base.wording import count, listing, show
from astats._inputs.values.columns import as_feature, distinct, groups
from astats._inputs.values.label_types import Binary, LabelType, Numeric
from astats._inputs.values.labels import find_levels, find_status, warn_if_reversed
from astats._twophase.families import FAMILIES, Binomial, Cox, Family, Gaussian

_FEW_VALUES = 10


def family_of(
    known: list[pd.Series],
    extras: Collection[str],
    costly: LabelType | None,
    name: str,
    asked: str | None,
) -> Family:
    """``known`` is the outcome, or the time and the status. A ``costly`` outcome has none."""
    timed = len(known) > 1
    if asked is not None and FAMILIES[check.choice("family", asked, FAMILIES)].has_time != timed:
        raise InputError(
            f"{setting('family', Cox.name)} and `Surv(time, status)` on the left go together."
        )
    if "stratum" in extras and not timed:
        raise InputError(
            "`strata()` needs a Cox model. Here, put that variable among the terms, as a factor."
        )
    if known:
        values = len(distinct(known[-1].dropna())[1])
        two_valued, what = values <= 2, str(known[-1].name)
        if values == 0 or (values == 1 and not timed):
            raise InputError(f"The outcome {show(name)} has fewer than two values. Check the data.")
    else:
        assert costly is not None
        values, two_valued, what = len(costly.levels), isinstance(costly, Binary), name
    if asked is None and "offset" in extras and not timed:
        raise InputError(
            f"With an offset, name the family. For rates, it is {setting('family', 'poisson')}."
        )
    if asked is None:
        family = _usual_family(timed, values, name)
    else:
        family = FAMILIES[asked]
    if family.has_events and not (two_valued or family.takes_counts):
        raise InputError(
            f"{show(what)} must have two values in a {family.name} model. Recode it, as with a "
            "threshold."
        )
    return family(tuple(extras)).for_outcome(two_valued)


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


def levels_of(known: list[pd.Series], family: Family) -> list[Any]:
    """The two values of a known yes/no outcome or status, the event last; else none."""
    if not (known and family.has_events):
        return []
    if family.has_time:
        return find_status(known[-1])
    if (
        family.takes_counts
        and known[-1].dtype.kind in "iuf"
        and not known[-1].dropna().isin([0, 1]).all()
    ):
        if set(known[-1].dropna()) == {1, 2}:
            warn(
                f"{show(known[-1].name)} is 1 or 2, and is read as a count. For events, recode it."
            )
        return []
    levels = find_levels(known[-1], None)
    warn_if_reversed(str(known[-1].name), levels, "Make it a factor")
    return levels


def outcome_matrix(
    known: list[pd.Series], extras: Mapping[str, pd.DataFrame], levels: Sequence[Any], ids: pd.Index
) -> Floats:
    """The ``extras``, and then the outcome, as a family takes them."""
    columns = []
    for name, parts in extras.items():
        if name == "stratum":
            columns.append(_stratum_codes(parts))
        else:
            kind = Numeric(role=f"The {name}")
            columns.append(np.sum([_numbers(kind, part, ids) for _, part in parts.items()], axis=0))
    columns += [_numbers(Numeric(role="The time"), values, ids) for values in known[:-1]]
    if levels:
        columns.append(_numbers(Binary(levels), known[-1], ids))
    elif known:
        columns.append(_numbers(Numeric(role="The outcome"), known[-1], ids))
    matrix = np.reshape(columns, (len(columns), len(ids))).T
    if "entry" in extras:
        entry = matrix[:, list(extras).index("entry")]
        if (empty := matrix[:, -2] - entry < 1e-7 * np.maximum(np.abs(entry), 1)).any():
            warn(
                f"Left out, as their follow-up does not end after it starts: "
                f"{count(int(empty.sum()), 'row')} ({listing(ids[empty])})."
            )
            entry[empty] = np.nan
    return matrix


def _numbers(kind: LabelType, values: pd.Series, ids: pd.Index) -> Floats:
    if pd.api.types.infer_dtype(values).startswith("timedelta"):
        values = as_feature(values)
    if values.dtype.kind == "M":
        raise InputError(
            f"{show(values.name)} holds dates. Subtract the date on which follow-up starts."
        )
    if values.dtype.kind == "f" and np.isinf(values).any():
        rows = ids[np.isinf(values.to_numpy())]
        raise InputError(
            f"{show(values.name)} is infinite in {count(len(rows), 'row')} ({listing(rows)}), as "
            "the log of 0 is. Leave these rows out, or make them missing."
        )
    return kind.read_column(values, ids).values


def _stratum_codes(parts: pd.DataFrame) -> Floats:
    """A digest of the values, so that recruits are coded alike with no list of the strata."""
    codes, values = groups([part for _, part in parts.items()])
    names = ("\0".join(stratum).lower().encode() for stratum in zip(*values, strict=True))
    digests = [int.from_bytes(hashlib.sha256(name).digest()[:7]) >> 4 for name in names]
    return np.array([*digests, np.nan])[codes]
