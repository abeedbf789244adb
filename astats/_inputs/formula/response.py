"""The parts of an estimate's formula that get no coefficient: the outcome, strata and offsets."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from astats._base.errors import InputError
from astats._base.wording import show
from astats._inputs.formula import syntax
from astats._inputs.formula.computed import Expressions


def is_survival(label: str | None) -> bool:
    return str(label).startswith("Surv(")


def response_names(parts: syntax.Parts) -> list[str]:
    """Everything in these parts that could be a column."""
    extras = [own for found in _extras(parts).values() for own in found]
    return parts.names_in(parts.label) + [n for own in extras for n in own.names_in(own.label)]


def outcome_of(
    parts: syntax.Parts, frame: pd.DataFrame, names: Mapping[str, Any]
) -> list[pd.Series]:
    """For ``Surv``, the time and the status."""
    found = [evaluated(own, frame, names, "the outcome") for own in outcome_parts(parts)]
    if is_survival(parts.label) and len(found) == 1:
        found.append(pd.Series(1, found[0].index, name=""))
    return found


def extras_of(
    parts: syntax.Parts, frame: pd.DataFrame, names: Mapping[str, Any]
) -> dict[str, pd.DataFrame]:
    extras = {
        kind: pd.concat([evaluated(own, frame, names, f"the {kind}") for own in found], axis=1)
        for kind, found in _extras(parts).items()
    }
    for call in parts.specials:
        if re.search(r"\bna[._]group\s*=\s*(True|TRUE)\b", call):
            for own in _columns_in(call):
                values = extras["stratum"][str(own.label)]
                extras["stratum"][str(own.label)] = values.astype(object).fillna("NA")
    return extras


def outcome_parts(parts: syntax.Parts) -> list[syntax.Parts]:
    """The outcome; or for ``Surv``, the time and any status."""
    if is_survival(parts.label):
        return _survival(parts)[-2:]
    return [parts]


def cluster_in(parts: syntax.Parts) -> list[str]:
    """What stands in ``cluster()``."""
    calls = [call for call in parts.specials if call.startswith("cluster")]
    return [argument.strip("`") for call in calls for argument in syntax.arguments(call)]


def evaluated(
    parts: syntax.Parts, frame: pd.DataFrame, names: Mapping[str, Any], role: str
) -> pd.Series:
    """The formula's label."""
    values = Expressions(parts, frame, names).get(str(parts.label), role)
    return values.rename(parts.label).reset_index(drop=True)


def survival_arguments(label: str, names: Sequence[str], values: Sequence[str]) -> list[int]:
    """The places of any entry, of the time and of any status, among the arguments of ``Surv()``."""
    places = {name: place for place, name in enumerate(names) if name}
    kind = None
    if "type" in places:
        kind = values[places.pop("type")].strip("\"'")
    free = [name for name in ("time", "time2", "event") if name not in places]
    unnamed = [place for place, name in enumerate(names) if not name and values[place]]
    places |= zip(free, unnamed, strict=False)
    found = [places.pop(name) for name in ("time", "time2", "event") if name in places]
    usual = {1: "right", 2: "right", 3: "counting"}.get(len(found))
    if places or len(unnamed) > len(free) or not usual or kind not in (None, usual):
        raise only_right_censored(label)
    return found


def only_right_censored(label: str) -> InputError:
    return InputError(
        f"{show(label)} must be `Surv(time, status)` or `Surv(start, stop, status)`: only right "
        "censoring is handled."
    )


def _survival(parts: syntax.Parts) -> list[syntax.Parts]:
    label, names, values = str(parts.label), [], []
    for argument in syntax.arguments(label):
        match = re.fullmatch(r"(?:(\w+)\s*=(?!=)\s*)?(.*)", argument, re.DOTALL)
        assert match is not None
        names.append(match[1] or "")
        values.append(match[2])
    return [syntax.expression(values[j]) for j in survival_arguments(label, names, values)]


def _extras(parts: syntax.Parts) -> dict[str, list[syntax.Parts]]:
    found: dict[str, list[syntax.Parts]] = {"offset": [], "stratum": [], "entry": []}
    for call in parts.specials:
        if call.startswith("offset"):
            found["offset"] += _columns_in(call)
        elif call.startswith("strata"):
            found["stratum"] += _columns_in(call)
    if is_survival(parts.label):
        found["entry"] = _survival(parts)[:-2]
    return {kind: own for kind, own in found.items() if own}


def _columns_in(call: str) -> list[syntax.Parts]:
    """Less the options that R's ``strata()`` has."""
    arguments = syntax.arguments(call)
    return [
        syntax.expression(own)
        for own in arguments
        if not re.match(r"(na[._]group|shortlabel|sep)\s*=(?!=)", own)
    ]
