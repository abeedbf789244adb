"""An estimate's outcome: which family it calls for, and its columns as numbers."""

import hashlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError, warn
from astats._base.names import setting
from astats._base.types import Floats
from astats._base.wording import count, listing, show
from astats._inputs.values.columns import as_feature, distinct, groups
from astats._inputs.values.label_types import Binary, LabelType, Numeric
from astats._inputs.values.labels import (
    competing_events,
    find_levels,
    find_status,
    is_blank,
    key_of,
    warn_if_reversed,
)
from astats._inputs.values.threshold import read_number
from astats._twophase.families import FAMILIES, Binomial, Cox, Family, Gaussian, family_named

_FEW_VALUES = 10


def family_of(
    known: list[pd.Series],
    extras: Collection[str],
    costly: LabelType | None,
    name: str,
    asked: str | None,
) -> Family:
    """``known`` is the outcome, or the time and the status. It is not read if ``costly`` is the
    type of a label that is itself the outcome."""
    timed = len(known) > 1
    if asked is not None and family_named(asked).has_time != timed:
        raise InputError(
            f"{setting('family', Cox.name)} and `Surv(time, status)` on the left go together."
        )
    if "stratum" in extras and not timed:
        raise InputError(
            "`strata()` needs a Cox model. Here, put that variable among the terms, as a factor."
        )
    if costly is not None:
        values, two_valued = len(costly.levels), isinstance(costly, Binary)
        one_apart = two_valued
    else:
        cells = distinct(known[-1].dropna())[1]
        values = len({key for key in map(key_of, cells[:1000]) if not is_blank(key)})
        two_valued, one_apart = values <= 2, _are_one_apart(cells)
        if values == 0 or (values == 1 and not timed):
            raise InputError(f"The outcome {show(name)} has fewer than two values. Check the data.")
        if timed and not two_valued:
            find_status(known[-1])
        if (
            not two_valued
            and not any(map(read_number, cells[:1000]))
            and known[-1].dtype.kind == "O"
        ):
            raise nominal_outcome(name, cells[-1])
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
            f"{show(name)} must have two values in a {family.name} model. Give it a threshold, as "
            f"in `I({name} > 3)`."
        )
    if not family.has_events:  # A difference is one in risk only between values that are 1 apart.
        two_valued = one_apart
    return family(tuple(extras)).for_outcome(two_valued)


def nominal_outcome(name: str, example: Any) -> InputError:
    return InputError(
        f"The outcome {show(name)} has unordered classes, and there is no model for those. Take "
        f"one class against the rest, as in `I({name} == {show(str(example))})`. `{name} ~ 1` "
        "gives the share of each class of a costly variable."
    )


def _are_one_apart(cells: list[Any]) -> bool:
    keys = [key for key in map(key_of, cells[:3]) if isinstance(key, float)]
    return len(keys) == len(cells) == 2 and abs(keys[0] - keys[1]) == 1


def _usual_family(timed: bool, values: int, name: str) -> type[Family]:
    if timed:
        return Cox
    if values == 2:
        return Binomial
    if 2 < values < _FEW_VALUES:
        raise InputError(
            f"The outcome {show(name)} has {values} values. For a linear model of it, set "
            f"{setting('family', Gaussian.name)}, and for counts {setting('family', 'poisson')}. "
            f"For a logistic one, take one value against the rest, as in `I({name} == 2)`."
        )
    return Gaussian


def levels_of(known: list[pd.Series], family: Family, whole: pd.Series | None = None) -> list[Any]:
    """The two values of a known yes/no outcome or status, the event last; else none.

    They are read from the ``whole`` table, since a subset may hold only one of them.
    """
    if not (known and family.has_events):
        return []
    in_whole = {}
    if whole is not None:
        in_whole = {key: v for v in distinct(whole)[1][:100] if not is_blank(key := key_of(v))}
        if len(in_whole) == 2:
            known = [whole.rename(str(known[-1].name))]
    if family.has_time:
        levels = find_status(known[-1])
        if len(in_whole) > 2:
            _check_part_of_status(str(known[-1].name), levels, in_whole)
        return levels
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


def _check_part_of_status(name: str, levels: list[Any], in_whole: dict[Any, Any]) -> None:
    """A subset has left two of its values. The others may be competing events, or mean unknown."""
    if 0 in in_whole and key_of(levels[0]) != 0:
        raise competing_events(name, list(in_whole.values()))
    warn(
        f"The status {show(name)} has {len(in_whole)} values before the subset "
        f"({listing(in_whole.values())}). The event is taken to be {show(levels[1])}. If another "
        "value is a competing event, keep its rows, and write the status as "
        f"`{name} == {show(levels[1])}`."
    )


def outcome_matrix(
    known: list[pd.Series],
    extras: Mapping[str, pd.DataFrame],
    levels: Sequence[Any],
    ids: pd.Index,
    *,
    fold_case: bool = False,
) -> Floats:
    """The ``extras``, and then the outcome, as a family takes them.

    Format 4 took no notice of a stratum's case, and its studies ``fold_case`` still.
    """
    columns = []
    for name, parts in extras.items():
        if name == "stratum":
            columns.append(_stratum_codes(parts, fold_case))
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
    if isinstance(kind, Numeric) and pd.api.types.infer_dtype(values) == "boolean":
        values = values.astype("Float64")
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


def digests(names: Iterable[str]) -> Floats:
    """A number for each name, so that recruits are coded alike with no list of the names."""
    found = (hashlib.sha256(name.encode()).digest()[:7] for name in names)
    return np.array([int.from_bytes(own) >> 4 for own in found], float)


def _stratum_codes(parts: pd.DataFrame, fold_case: bool) -> Floats:
    def spelled(value: str) -> str:
        if fold_case or value.lower() in ("true", "false"):
            return value.lower()
        return value

    codes, values = groups([part for _, part in parts.items()])
    names = ("\0".join(map(spelled, stratum)) for stratum in zip(*values, strict=True))
    return np.append(digests(names), np.nan)[codes]
