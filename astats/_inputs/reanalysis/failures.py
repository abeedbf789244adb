"""Whether failed labels go with a column that the estimate does not use."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from astats._base.errors import warn
from astats._base.types import Floats
from astats._base.wording import show
from astats._engine.designs.weighted.ledger import Plates
from astats._inputs.reanalysis.matching import first_variables
from astats._inputs.sample import Sample
from astats._inputs.values.ids import matched, subjects_of
from astats._twophase.checks import groups_pvalue
from astats._twophase.predictors import ranks

_LEVEL = 0.01  # for all the columns together
_FEWEST_FAILURES, _FEWEST_IN_A_GROUP, _MOST_GROUPS = 5, 10, 50


def warn_of_failures(
    frame: pd.DataFrame, sample: Sample, plates: Plates, used: Collection[str], subject: str | None
) -> None:
    """``frame`` is the user's table, and ``used`` are the columns that a call has besides."""
    codebook, tried = sample.codebook, plates.tried(plates.counted)
    failed = np.isnan(tried.labels[tried.new, : len(plates.layout.kinds)]).any(axis=1)
    if min(failed.sum(), (~failed).sum()) < _FEWEST_FAILURES:
        return
    units = tried.sample.labelled[tried.new]
    subjects = subjects_of(frame, subject or codebook.subject, codebook.id_column)
    places = matched(sample.ids_of(units), subjects.ids)
    rows = subjects.firsts[places[places >= 0]]
    units = units[places >= 0]
    failed = np.asarray(failed)[places >= 0]
    known = {*used, *codebook.variables, *first_variables(sample), *codebook.by_variable}
    known = {name for name in (*known, codebook.id_column) if name and name != codebook.cluster}
    z, pvalues = plates.phase_one.predictors.z[units], {}
    for name, values in frame.items():
        if (
            name not in known
            and values.isna().mean() < 0.2
            and (more := _columns(values.iloc[rows])).size
        ):
            pvalues[name] = groups_pvalue(z, failed.astype(float), more)
    found = pd.Series(pvalues, dtype=float).dropna()
    if len(found) and found.min() * len(found) < _LEVEL:
        warn(
            f"Measurements fail more often at some values of {show(found.idxmin())} (p = "
            f"{found.min():.1g}). If that column bears on the costly variable too, the estimate is "
            "biased. Add it to `auxiliary`, which a refit or a table can do."
        )


def _columns(values: pd.Series) -> Floats:
    """The indicators of its larger groups, or its ranks."""
    try:
        codes = pd.factorize(values)[0]
    except TypeError:  # It holds lists.
        return np.zeros((len(values), 0))
    if codes.max() >= _MOST_GROUPS and values.dtype.kind in "iufM":
        return np.nan_to_num(ranks(values.rank().to_numpy(float, na_value=np.nan)), nan=0.5)[
            :, None
        ]
    large = np.flatnonzero(np.bincount(codes + 1) >= _FEWEST_IN_A_GROUP) - 1
    return np.asarray(codes[:, None] == large, float)
