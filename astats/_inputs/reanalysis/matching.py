"""Whether a table is the cohort that a sample was drawn from, and where its rows are."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.types import Bools, Floats, Ints
from astats._base.wording import count, listing, show
from astats._inputs.formula.forms import form_of
from astats._inputs.sample import Sample
from astats._inputs.values.columns import as_feature, column, distinct, is_factor, name_of
from astats._twophase.forms import in_form

# A variable, alone or as the one variable of a call such as ns(age, df = 3).
_OF_ONE = re.compile(r"(?:[\w.:]+\()*(?P<name>[^(),]+)(?:,(?:\s*\w+\s*=|[^A-Za-z]|c\()*)?\)*")


def positions_in(ids: pd.Index, sample: Sample, rows: Ints, *, others: bool) -> Ints:
    """Of these rows of the pool, among a table's ``ids``. With ``others`` it may hold more."""
    own = sample.ids
    if own.dtype != ids.dtype or not own.isin(ids).all():
        own, ids = own.map(name_of), ids.map(name_of)
    wanted = own.take(sample.pool.source[rows])
    positions = ids.get_indexer(wanted)
    if len(lacking := wanted[positions < 0]):
        raise InputError(
            f"`data` lacks {count(len(lacking), 'row')} of the cohort ({listing(lacking, 4)}). "
            "Give the whole cohort, with the ids that it had. For a part of it, use `subset`."
        )
    if not others and len(strangers := ids[~ids.isin(own)]):
        raise InputError(
            f"`data` has {count(len(strangers), 'row')} that the sample was not drawn from "
            f"({listing(strangers, 4)}). The labels say nothing of them, so leave them out."
        )
    return positions


def first_variables(sample: Sample) -> list[str]:
    """Those that can be checked against the pool."""
    return list(dict.fromkeys(name for name, *_ in _checkable(sample)))


def check_first_variables(frame: pd.DataFrame, ids: pd.Index, sample: Sample, rows: Ints) -> None:
    """``frame`` holds these rows of the pool. Sorting without the ids would show here."""
    for name, term, coded, stored in _checkable(sample):
        if name not in frame.columns:
            continue
        values = as_feature(column(frame, name, "a variable of the first model"))
        differ = _differ(values, term, coded, stored[rows], plain=frame[name].dtype.kind in "iuf")
        differ[values.isna()] = sample.codebook.fill is None  # The pool may have filled a gap.
        if differ.any():
            raise InputError(
                f"{show(name)} in `data` is not what the estimate had, in "
                f"{count(int(differ.sum()), 'row')} ({listing(ids[differ], 4)}). Sorting or "
                "merging may have renumbered the rows: keep their names, or use an `id`. A "
                "corrected or recoded variable needs a new name."
            )


def _checkable(sample: Sample) -> Iterator[tuple[str, str, str, Floats]]:
    """The pool's columns that come from one cheap variable: it, the term, the name, the values."""
    pool, codebook = sample.pool, sample.codebook
    terms, names = codebook.terms + codebook.adjuster_terms, codebook.tested + codebook.adjusters
    seen = set()
    for term, coded, values in zip(
        terms, names, [*pool.features.T, *pool.covariates.T], strict=True
    ):
        match = _OF_ONE.fullmatch(term)
        if match and coded not in seen and match["name"] != codebook.answer_column:
            seen.add(coded)
            yield match["name"].strip("`"), term, coded, values


def _differ(values: pd.Series, term: str, coded: str, stored: Floats, *, plain: bool) -> Bools:
    """A number is compared as it is. Else rows with one value must have been coded alike."""
    form, tolerance = form_of(term), 1e-7 * np.abs(stored).max()
    if plain and not is_factor(values) and coded == term and (form or "(" not in term):
        with np.errstate(all="ignore"):
            expected = in_form(values.to_numpy(float), form and form.function)
    else:
        expected = pd.Series(stored).groupby(distinct(values)[0]).transform("median").to_numpy()
    return np.asarray(~(np.abs(stored - expected) <= tolerance))
