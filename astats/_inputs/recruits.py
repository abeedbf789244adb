"""New rows for a sample that is under way. Its earlier rows keep their numbers and values."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError, warn
from astats._base.names import setting
from astats._base.types import Bools, Floats, Ints
from astats._base.wording import listing, show
from astats._core.pool import taken
from astats._core.streams import Purpose, stream
from astats._engine.designs.design import Design
from astats._inputs.columns import usable_rows
from astats._inputs.costly import stored_costlies
from astats._inputs.estimate_data import clusters_of
from astats._inputs.estimate_pool import proxy_by_unit, rows_in_order, unit_fields
from astats._inputs.proxies import read_proxy
from astats._inputs.sample import Codebook, Sample, as_if_filled, modelled_columns
from astats._inputs.values.columns import column, name_of
from astats._inputs.values.ids import Finder, Subjects
from astats._inputs.values.meanings import meanings_of, named_groups


@dataclass(frozen=True)
class Recruits:
    frame: pd.DataFrame
    subjects: Subjects
    strata: list[pd.Series] | None  # These two are None where no formula was at hand.
    matrix: Floats | None
    by_all_rows: list[str]  # as in the Codebook, which older studies lack

    @property
    def ids(self) -> pd.Index:
        return self.subjects.ids

    @property
    def row_ids(self) -> pd.Index:
        return self.ids[self.subjects.owners]


def intake(
    sample: Sample, recruits: Recruits, matrix: Floats, missing: str, design: Design[Any], seed: int
) -> dict[str, Any]:
    """All that ``joined`` needs, as it is stored."""
    pool, codebook, ids = sample.pool, sample.codebook, _new_ids(sample, recruits)
    strata, stratum_values = _strata(
        sample, _strata_columns(codebook, recruits), meanings_of(recruits.frame)
    )
    used = matrix[:, codebook.kept + codebook.adjusting]
    terms = codebook.terms + codebook.adjuster_terms
    # The codebook knows what is filled.
    if missing == "raise":
        policy = "raise"
    else:
        policy = "impute"
    usable, gaps = usable_rows(
        list(zip(terms, used.T, strict=True)), strata, recruits.row_ids, policy
    )
    usable &= ~np.isnan(sample.features_of(matrix)).any(axis=1)
    if not usable.any():
        raise InputError("Every new row has a missing feature or stratum, so none was added.")
    rng = stream(seed, Purpose.RECRUITS, len(sample.ids))
    order = rng.permutation(np.flatnonzero(np.bincount(recruits.subjects.owners, usable)))
    rows = {
        "source": len(sample.ids) + order,
        "priority": rng.random(len(order)),
        "strata": taken(strata, order),
        **dict.fromkeys(["cells", "adjusters", "filled"]),
    }
    modelled, tested = modelled_columns(pool), len(codebook.kept)
    if pool.model is None:
        values = sample.features_of(matrix[order])
        rows["features"] = values[:, :tested]
    else:
        rows |= _for_estimate(sample, recruits, matrix, usable, order)
    if pool.cells is not None:
        rows["cells"] = _cells(codebook, recruits.frame.iloc[order])
    if pool.adjusted:
        rows["adjusters"] = values[:, tested:]
    if pool.filled is not None:
        rows["filled"] = np.isnan(used[order, modelled]).any(axis=1)
    counts = {
        "n_incomplete": codebook.n_incomplete + int((~usable).sum()),
        "n_imputed": codebook.n_imputed + int((usable & gaps).sum()),
        "stratum_values": stratum_values,
    }
    new = {"ids": ids, "rows": rows, "sets": None, "codebook": counts}
    grown = design.prepared(joined(sample, new).pool, pool)
    for name in ("curves", "residuals"):
        whole = getattr(grown, name)
        if whole is None:
            rows[name] = None
        else:
            rows[name] = whole[len(pool.features) :]
    return new | {"sets": grown.sets}


def _for_estimate(
    sample: Sample, recruits: Recruits, matrix: Floats, usable: Bools, order: Ints
) -> dict[str, Any]:
    pool, codebook, subjects = sample.pool, sample.codebook, recruits.subjects
    rows, owners = rows_in_order(subjects, usable, order)
    features, auxiliaries = np.hsplit(sample.features_of(matrix[rows]), [len(codebook.kept)])
    fields = unit_fields(
        features,
        auxiliaries if codebook.adjusting else None,
        owners if codebook.subject else None,
        len(order),
    )
    if codebook.subject:
        fields |= {
            "visit_subjects": len(pool.features) + owners,
            "visit_source": np.full(len(rows), -1),
        }
    if codebook.cluster:
        fields["clusters"] = clusters_of(recruits.frame, codebook.cluster, subjects)[order]
    if pool.probabilities is not None:  # They had no chance to be in the earlier sample.
        fields["probabilities"] = np.zeros(len(order))
    if pool.sampling_strata is not None:
        fields["sampling_strata"] = np.full(len(order), pool.sampling_strata.max() + 1)
    costlies, books, proxies = stored_costlies(sample), list(codebook.by_variable.values()), []
    for j, holds, *_ in pool.phase_one.layout.proxies:
        values = read_proxy(recruits.frame, books[j].proxy, costlies[j], holds)[1]
        proxies.append(proxy_by_unit(values, holds, subjects)[order])
    if proxies:
        fields["proxies"] = np.hstack(proxies)
    return fields


def joined(sample: Sample, new: dict[str, Any]) -> Sample:
    pool, added = sample.pool, dict(new["rows"])
    if pool.model is not None and added.get("adjusters") is not None:  # So format 4 called them.
        added["auxiliaries"] = added.pop("adjusters")
    rows: dict[str, Any] = {
        name: None if values is None else np.concatenate([getattr(pool, name), values])
        for name, values in added.items()
    }
    if pool.filled is not None and "filled" not in rows:
        rows["filled"] = as_if_filled(replace(pool, **rows), sample.codebook)
    sets = None
    if new["sets"] is not None:
        sets = np.asarray(new["sets"])
    pool = replace(
        pool, **rows, sets=sets, n_initial_rows=pool.n_initial_rows or len(pool.features)
    )
    ids = sample.ids.append(pd.Index(new["ids"], tupleize_cols=False)).rename(sample.ids.name)
    return Sample(pool, ids, replace(sample.codebook, **new["codebook"]))


def check_row_by_row(codebook: Codebook, recruits: Recruits) -> None:
    """A term such as I(age - mean(age)) would be computed from the recruits' own mean."""
    for term in (*codebook.by_all_rows, *recruits.by_all_rows):
        raise InputError(
            f"{show(term)} depends on all the rows, so recruits cannot be coded as the first "
            "rows were. A study that takes recruits needs fixed numbers there, or a plain "
            "`scale()`. Nothing was added."
        )


def check_unlabelled(codebook: Codebook, recruits: Recruits) -> None:
    frame, books = recruits.frame, codebook.by_variable.values()
    readers = {name: book.reader for book in books for name in (book.label, book.answer_column)}
    for name in readers.keys() & set(frame.columns):
        reader = readers[name]
        answers = map(reader.read, column(frame, name, "the label"))
        if given := [
            i for i, answer in enumerate(answers) if not answer or answer.label is not None
        ]:
            raise InputError(
                f"The new rows {listing(recruits.row_ids[given])} come with their label "
                f"{show(name)}. A study takes only the labels that it asks for: leave out these "
                "rows. Nothing was added."
            )


def _new_ids(sample: Sample, recruits: Recruits) -> pd.Index:
    ids, finder = recruits.ids, Finder(sample.ids, np.arange(len(sample.ids)))
    if known := [value for value in ids if finder.knows(value)]:
        by_row = ""
        if sample.codebook.id_column is None:
            by_row = " With no `id` column, the rows' own names are their ids."
        raise InputError(
            f"The study already has the id {listing(known)}. Give only new rows, each with a new "
            f"id.{by_row} Nothing was added."
        )
    names = [name_of(value) for value in ids]
    if sample.ids.dtype.kind in "iu" and all(n.isdigit() and n == str(int(n)) for n in names):
        return pd.Index(list(map(int, names)))
    if ids.dtype.kind in "iu":
        return pd.Index(names)
    return ids


def _strata_columns(codebook: Codebook, recruits: Recruits) -> list[pd.Series]:
    frame, strata = recruits.frame, recruits.strata
    if strata is None:
        if any(name not in frame.columns and "(" in name for name in codebook.strata):
            raise InputError(f"The strata are computed. Hand over {codebook.formulas} again.")
        strata = [column(frame, name, "a stratum") for name in codebook.strata]
    if [str(values.name) for values in strata] != codebook.strata:
        raise InputError(f"`formula` has other strata than the study's {codebook.formulas}.")
    return strata


def _strata(sample: Sample, columns: list[pd.Series], meanings: Any) -> tuple[Ints | None, Any]:
    """Each recruit's stratum, and the values of all strata, any new ones last."""
    codes, found = named_groups(columns, meanings)
    if sample.pool.strata is None or found is None:
        return None, None
    values = sample.codebook.stratum_values
    if values is None:
        warn("This study's file has no names for its strata, so recruits get strata of their own.")
        values = [[f"no. {s + 1}" for s in range(sample.pool.strata.max() + 1)]] * len(columns)
    # A file spells TRUE or a date in its own way.
    for known, names in zip(values, found, strict=True):
        spellings = {_spelling(name): name for name in known}
        names[:] = [spellings.get(_spelling(name), name) for name in names]
    numbers = {names: s for s, names in enumerate(zip(*values, strict=True))}
    places = [numbers.setdefault(names, len(numbers)) for names in zip(*found, strict=True)]
    return np.array([*places, -1])[codes], list(map(list, zip(*numbers, strict=True)))


def _spelling(name: str) -> str:
    if name.lower() in ("true", "false"):
        return name.lower()
    return name.removesuffix(" 00:00:00")


def _cells(codebook: Codebook, frame: pd.DataFrame) -> Ints:
    if codebook.cell_column is None:
        raise InputError(
            f"With {setting('method', 'partition')}, recruits can be added only if `cells` was "
            "the name of a column. Nothing was added."
        )
    names = [name_of(cell) for cell in column(frame, codebook.cell_column, "the `cells`")]
    if unknown := [name for name in dict.fromkeys(names) if name not in codebook.cells]:
        raise InputError(f"The study has no cell {listing(unknown)}. Nothing was added.")
    return np.array([codebook.cells.index(name) for name in names])
