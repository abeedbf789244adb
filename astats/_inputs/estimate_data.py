"""What either language hands over for an estimate. Everything has a row for each row of the
data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.types import Floats
from astats._base.wording import count, listing, show
from astats._engine.designs.weighted.options import WeightedOptions
from astats._engine.options import PoolOptions
from astats._inputs.features import ModelInputs
from astats._inputs.formula.matrix import Matrix
from astats._inputs.outcome import digests
from astats._inputs.proxies import proxy_names
from astats._inputs.values.columns import name_of
from astats._inputs.values.ids import Subjects, column_or_index, groups_in


class Roles(NamedTuple):
    """The columns that describe the sample, by name."""

    id: str | None
    subject: str | None
    cluster: str | None
    probability: str | None
    proxies: dict[str, list[str]]  # by costly variable

    @property
    def codes(self) -> list[str]:
        """Those whose values are names."""
        return list(filter(None, [self.id, self.subject, self.cluster]))

    @property
    def columns(self) -> list[str]:
        proxies = (name for names in self.proxies.values() for name in names)
        return [*self.codes, *filter(None, [self.probability]), *proxies]


def roles_of(options: WeightedOptions, given: PoolOptions, in_formula: Sequence[str]) -> Roles:
    """``in_formula`` is what stands in ``cluster()``."""
    subject, probability = (
        _name(name, getattr(given, name)) for name in ("subject", "probability")
    )
    proxies = options.by_variable("proxy", given.proxy)
    roles = Roles(
        given.id if isinstance(given.id, str) else _name("id", given.id),
        subject,
        cluster_of(given.cluster, in_formula),
        probability,
        {name: proxy_names(own, options.variables) for name, own in proxies.items()},
    )
    for role in ("id", "subject", "cluster", "probability"):
        if (name := getattr(roles, role)) in options.variables:
            raise InputError(f"The costly variable {show(name)} cannot also be the `{role}`.")
    return roles


def cluster_of(given: Any, in_formula: Sequence[str]) -> str | None:
    names = list(dict.fromkeys(filter(None, [_name("cluster", given), *in_formula])))
    if len(names) > 1:
        raise InputError(
            f"There can be one cluster, and there are {listing(names)}. If one lies within the "
            "other, name the larger."
        )
    return next(iter(names), None)


def _name(option: str, value: Any) -> str | None:
    if value is None:
        return None
    return check.text(option, value)


@dataclass(frozen=True)
class EstimateData:
    inputs: ModelInputs
    features: Matrix
    auxiliaries: Matrix | None
    frame: pd.DataFrame  # with any labels, and the columns that ``roles`` names
    roles: Roles
    subjects: Subjects
    sampling_strata: list[pd.Series] | None
    formula: str
    variables: list[str]  # the cheap ones
    by_all_rows: Sequence[str] = ()  # as in the Codebook; only for studies

    @property
    def has_sample(self) -> bool:
        """Whether its labels are one that exists."""
        return self.roles.probability is not None or self.sampling_strata is not None

    @property
    def terms(self) -> list[str]:
        return [
            term for part in filter(None, [self.features, self.auxiliaries]) for term in part.terms
        ]


def of_each(subjects: Subjects, values: Floats, what: str, advice: str) -> Floats:
    """By subject, the one value that its rows have, gaps aside."""
    if len(subjects.ids) == len(values):
        return values
    known, found = ~np.isnan(values), np.full(len(subjects.ids), np.nan)
    found[subjects.owners[known]] = values[known]
    if (differ := known & (values != found[subjects.owners])).any():
        ids = subjects.ids[np.unique(subjects.owners[differ])]
        raise InputError(
            f"{what} differs within {count(len(ids), 'subject')} ({listing(ids)}). {advice}"
        )
    return found


def clusters_of(frame: pd.DataFrame, name: str, subjects: Subjects) -> Floats:
    """By subject."""
    values = column_or_index(frame, name, "the `cluster`")
    codes, firsts = groups_in(values, "cluster", frame.index)
    by_row = digests(map(name_of, values.iloc[firsts]))[codes]
    advice = "A subject must lie in one cluster."
    return of_each(subjects, by_row, f"The cluster {show(name)}", advice)


def label_differs(name: str) -> tuple[str, str]:
    """For ``of_each``."""
    advice = (
        "A subject's rows share one label. If each row has its own, name that column as `cluster`, "
        "and not as `subject`."
    )
    return f"The costly variable {show(name)}", advice
