"""Whether a table is the cohort that a sample was drawn from, and where its rows are."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from astats._base.errors import InputError, warn
from astats._base.types import Bools, Floats, Ints
from astats._base.wording import count, listing, show
from astats._inputs.costly import mentions
from astats._inputs.formula.forms import form_of
from astats._inputs.sample import Sample
from astats._inputs.values.columns import as_feature, column, distinct, is_factor
from astats._inputs.values.ids import Subjects, matched, subjects_of
from astats._twophase.forms import in_form
from astats._twophase.members import Members
from astats._twophase.sample import Tried

# A variable, alone or as the one variable of a call such as ns(age, df = 3).
_OF_ONE = re.compile(r"(?:[\w.:]+\()*(?P<name>[^(),]+)(?:,(?:\s*\w+\s*=|[^A-Za-z]|c\()*)?\)*")


def units_of_rows(
    frame: pd.DataFrame, sample: Sample, cohort: Ints, subject: str | None, *, others: bool
) -> tuple[Ints, Subjects]:
    """For each row of the table, its unit in the pool, or -1 if it is not in the ``cohort``.

    With ``others``, the table may hold rows that the sample was not drawn from. A table of subjects
    may have other rows than the first one had, and lack some subjects.
    """
    codebook, source = sample.codebook, sample.pool.source
    subjects = subjects_of(frame, subject, codebook.id_column)
    places, noun = matched(subjects.ids, sample.ids), "subject" if subject else "row"
    units = np.full(len(sample.ids) + 1, -1)
    units[source[cohort]] = cohort
    lacking = sample.ids_of(cohort[~np.isin(cohort, units[places], kind="table")])
    if len(lacking) and not (subject and len(lacking) < len(cohort)):
        raise InputError(
            f"`data` lacks {count(len(lacking), noun)} of the cohort ({listing(lacking, 4)}). "
            "Give the whole cohort, with the ids that it had. For a part of it, use `subset`."
        )
    if not others and len(strangers := subjects.ids[places < 0]):
        raise InputError(
            f"`data` has {count(len(strangers), noun)} that the sample was not drawn from "
            f"({listing(strangers, 4)}). The labels say nothing of them, so leave them out."
        )
    if len(lacking):
        warn(
            f"`data` has no row for {count(len(lacking), noun)} of the cohort "
            f"({listing(lacking, 4)}). The estimate is for the others."
        )
    owners = units[places][subjects.owners]
    if not subject:
        _check_same_rows(frame, subjects.ids, sample, owners)
    return owners, subjects


def first_variables(sample: Sample) -> list[str]:
    """Those that can be checked against the pool."""
    return list(
        dict.fromkeys([*(name for name, *_ in _checkable(sample)), *sample.codebook.proxies])
    )


def warn_of_other_labels(
    held: pd.DataFrame, sample: Sample, tried: Tried, members: Members
) -> None:
    """``held`` is what the table has for the costly variables. Only bought rows are read."""
    rows = members.of(tried.sample.labelled)
    for j, (name, book) in enumerate(sample.codebook.by_variable.items()):
        if list(held.columns).count(name) != 1:
            continue
        cells, labels = held[name].iloc[rows.numbers], rows.by_row(tried.labels[:, j])
        codes, values = distinct(cells)
        answers = map(book.reader.read, values)
        theirs = np.array([*(own and own.label for own in answers), None], float)[codes]
        # Rounding is no difference.
        differ = np.abs(theirs - labels) > 0.01 * pd.Series(labels).std()
        if len(ids := sample.ids_of(rows.by_row(tried.sample.labelled)[differ]).unique()):
            warn(
                f"{show(name)} in `data` differs from the label that was bought, for "
                f"{count(len(ids), 'id')} ({listing(ids, 4)}). The bought labels are used. If the "
                "table was sorted or merged, its rows may no longer match them: use an `id`. To "
                "use corrected values, give their column a new name, and name that in `costly`."
            )


def _check_same_rows(frame: pd.DataFrame, ids: pd.Index, sample: Sample, owners: Ints) -> None:
    checkable, kept = first_variables(sample), owners >= 0
    known = [name for name in checkable if name in frame.columns]
    if checkable and not (known or sample.codebook.id_column):
        warn(
            "`data` has no `id` and none of the first model's variables, so nothing shows whether "
            "its rows are the right ones. If it was sorted or merged, keep those variables in it."
        )
    frame, ids, rows = frame[known][kept], ids[kept], owners[kept]
    for name, differ in (*_first_variables(frame, sample, rows), *_proxies(frame, sample, rows)):
        if differ.any():
            raise InputError(
                f"{show(name)} in `data` is not what the estimate had, in "
                f"{count(int(differ.sum()), 'row')} ({listing(ids[differ], 4)}). Sorting or "
                "merging may have renumbered the rows: keep their names, or use an `id`. A "
                "corrected or recoded variable needs a new name."
            )


def _first_variables(
    frame: pd.DataFrame, sample: Sample, rows: Ints
) -> Iterator[tuple[str, Bools]]:
    """Where each differs from these ``rows`` of the pool. Sorting without the ids shows here."""
    read: dict[str, pd.Series] = {}
    for name, term, coded, stored in _checkable(sample):
        if name not in frame.columns:
            continue
        if name not in read:
            read[name] = as_feature(column(frame, name, "a variable of the first model"))
        values = read[name]
        differ = _differ(values, term, coded, stored[rows], plain=frame[name].dtype.kind in "iuf")
        differ[values.isna()] = sample.codebook.fill is None  # The pool may have filled a gap.
        yield name, differ


def _proxies(frame: pd.DataFrame, sample: Sample, rows: Ints) -> Iterator[tuple[str, Bools]]:
    """Likewise. A number is stored as it is. Else rows with one value must be stored alike."""
    phase_one, books = sample.pool.phase_one, list(sample.codebook.by_variable.values())
    if phase_one.proxies is None or sample.codebook.subject:
        return
    for j, holds, first, last in phase_one.layout.proxies:
        stored = phase_one.proxies[rows, first : last + 1]
        if len(books[j].proxy) > stored.shape[1]:  # Of two classes, one is stored.
            continue
        for name in filter(frame.columns.__contains__, books[j].proxy):
            values = column(frame, name, "the `proxy`")
            if holds != "classes" and values.dtype.kind == "f" and books[j].label_type != "ordinal":
                expected = values.to_numpy(float, na_value=np.nan)[:, None]
            else:
                by_value = pd.DataFrame(stored).groupby(distinct(values)[0])
                expected = by_value.transform("median").to_numpy()
            differ = np.abs(stored - expected) > 2e-3 * np.maximum(np.abs(stored), 1)
            yield name, differ[:, differ.sum(axis=0).argmin()]


def _checkable(sample: Sample) -> Iterator[tuple[str, str, str, Floats]]:
    """The pool's columns that come from one cheap variable: it, the term, the name, the values."""
    pool, codebook = sample.pool, sample.codebook
    terms, names = codebook.terms + codebook.adjuster_terms, codebook.tested + codebook.adjusters
    seen = set()
    for term, coded, values in zip(
        terms, names, [*pool.features.T, *pool.covariates.T], strict=True
    ):
        if coded in seen or not (match := _OF_ONE.fullmatch(term)):
            continue
        seen.add(coded)
        name = match["name"].strip("`")
        inside = [own for own in codebook.variables if mentions(own, name)]
        if name not in codebook.variables and len(inside) == 1:  # as in I(truth == predicted)
            name = inside[0]
        if name not in codebook.by_variable:
            yield name, term, coded, values


def _differ(values: pd.Series, term: str, coded: str, stored: Floats, *, plain: bool) -> Bools:
    """A number is compared as it is. Else rows with one value must have been coded alike."""
    form, tolerance = form_of(term), 1e-7 * np.abs(stored).max()
    if plain and not is_factor(values) and coded == term and (form or "(" not in term):
        with np.errstate(all="ignore"):
            expected = in_form(values.to_numpy(float), form and form.function)
    else:
        expected = pd.Series(stored).groupby(distinct(values)[0]).transform("median").to_numpy()
    return np.asarray(~(np.abs(stored - expected) <= tolerance))
