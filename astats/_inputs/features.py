"""The first model's columns at its probes, as the pool keeps them."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.types import Floats
from astats._inputs.costly import Costly, in_model, mentions, stored_costlies
from astats._inputs.formula.coded import Coded, Variant
from astats._inputs.formula.matrix import Matrix, parts_of
from astats._inputs.outcome import family_of, levels_of, nominal_outcome, outcome_matrix
from astats._inputs.sample import Sample
from astats._inputs.values.columns import name_of
from astats._twophase.families import Family, Shares
from astats._twophase.layout import Layout, Probe
from astats._twophase.model import RULE


class ModelInputs(NamedTuple):
    """What the features are of."""

    costlies: list[Costly]
    family: Family
    columns: Matrix  # of the model, with no rows
    intercept: bool
    outcome: str
    outcome_levels: list[Any]  # of a yes/no outcome or status that is not itself a label
    layout: Layout


def first_features(
    coded: Coded,
    costlies: list[Costly],
    probes: Sequence[Probe],
    outcome: str,
    asked_family: str | None,
    ids: pd.Index,
    cheap: Sequence[str],
    earlier: Sample | None = None,
) -> tuple[Matrix, ModelInputs]:
    """``coded`` is at these probes. A result to go on from, ``earlier``, keeps a frozen layout."""
    coded, modelled = _with_labels(coded, costlies, probes), in_model(costlies)
    family, levels = _response(coded, modelled, outcome, asked_family)
    frozen = earlier is not None and _is_frozen(earlier)
    columns, kinds = coded.named_columns(), [own.kind.kind for own in modelled]
    ys = outcomes_of(coded, levels, ids, fold_case=frozen)
    names, terms = _names(coded, columns, levels, modelled, cheap)
    if earlier is not None and frozen:
        layout = replace(earlier.pool.phase_one.layout, kinds=kinds)
    else:
        layout = _layout(coded, ys, Layout(kinds, len(names), probes, (), ()), terms)
    names, terms = ([own[column] for _, column in layout.features] for own in (names, terms))
    if any(own.role in ("outcome", "status") for own in modelled):
        levels = []
    inputs = ModelInputs(costlies, family, columns, coded.has_constant, outcome, levels, layout)
    return Matrix(_gathered(coded, ys, layout), names, terms), inputs


def stored_features(coded: Coded, sample: Sample, ids: pd.Index) -> Floats:
    """Of any rows, as this sample's were made."""
    layout, costlies = sample.pool.phase_one.layout, stored_costlies(sample)
    coded = _with_labels(coded, costlies, layout.probes)
    ys = outcomes_of(coded, sample.codebook.outcome_levels, ids, fold_case=_is_frozen(sample))
    if ys[0].shape[1] + coded.columns.matrix.shape[1] + coded.has_constant != layout.width:
        return np.zeros((len(ids), 0))  # It is another formula.
    return _gathered(coded, ys, layout)


def as_shares(coded: Coded, classes: Sequence[Any]) -> Coded:
    """With the outcome's classes as the columns, and no outcome."""
    names, places = list(map(name_of, classes)), list(range(len(classes)))
    if coded.columns.columns or coded.extras:
        raise nominal_outcome(str(coded.outcome[0].name), classes[-1])

    def indicators(outcome: pd.Series) -> Floats:
        codes, cells = pd.factorize(outcome)
        found = np.array([[name_of(cell) == name for name in names] for cell in cells], float)
        return np.vstack([found, np.full(len(names), np.nan)])[codes]

    first, others = indicators(coded.outcome[0]), []
    for own in coded.others:
        x = indicators(own.outcome[0])
        differ = [j for j in places if not np.array_equal(x[:, j], first[:, j], equal_nan=True)]
        others.append(Variant(differ, x[:, differ], [], {}))
    return Coded(Matrix(first, names, [""] * len(names)), False, [], {}, others)


def outcomes_of(
    coded: Coded, levels: Sequence[Any], ids: pd.Index, *, fold_case: bool = False
) -> list[Floats]:
    """y in each frame. Frames that share their outcome share the array."""
    if not coded.outcome:  # The columns are the indicators of its classes.
        return [np.zeros((len(ids), 0))] * len(coded.variants)
    found = [outcome_matrix(coded.outcome, coded.extras, levels, ids, fold_case=fold_case)]
    with warnings.catch_warnings(action="ignore"):  # The others would repeat any.
        for own in coded.others:
            if own.outcome is coded.outcome:
                found.append(found[0])
            else:
                found.append(
                    outcome_matrix(own.outcome, own.extras, levels, ids, fold_case=fold_case)
                )
    return found


def _is_frozen(sample: Sample) -> bool:
    return sample.pool.phase_one.model.rule_version < RULE


def _with_labels(coded: Coded, costlies: Sequence[Costly], probes: Sequence[Probe]) -> Coded:
    """Where a label is itself a column of y, that column is its probe: 0 or 1."""
    variants = coded.variants
    for j, costly in enumerate(in_model(costlies)):
        if costly.role == "classes":
            return as_shares(coded, costly.kind.levels)
        if costly.role == "time" and "entry" in coded.extras:
            raise InputError(
                "A costly time cannot be bought with a time of entry. Buy for `Surv(time, "
                "status)`, and add the entry in a refit."
            )
        for k, probe in enumerate(probes if costly.is_outcome else []):
            outcome, place = list(variants[k].outcome), -1 - int(costly.role == "time")
            outcome[place] = pd.Series(
                float(probe[j]), outcome[place].index, name=outcome[place].name
            )
            variants[k] = variants[k]._replace(outcome=outcome)
    return coded._replace(outcome=variants[0].outcome, others=variants[1:])


def _response(
    coded: Coded, costlies: Sequence[Costly], outcome: str, asked: str | None
) -> tuple[Family, list[Any]]:
    if not coded.outcome:
        return Shares(), []
    known = coded.outcome
    if any(own.role in ("inside", "status") for own in costlies):
        known = [*known[:-1], pd.concat([own.outcome[-1] for own in coded.variants])]
    label = next((own.kind for own in costlies if own.role == "outcome"), None)
    family = family_of(known, coded.extras, label, outcome, asked)
    if label is not None:
        return family, []
    return family, levels_of(known, family, coded.whole)


def _names(
    coded: Coded,
    columns: Matrix,
    levels: Sequence[Any],
    costlies: Sequence[Costly],
    cheap: Sequence[str],
) -> tuple[list[str], list[str]]:
    """Of a row's columns; and the terms that recruits are coded by, in which what is costly is a
    constant."""
    known = [" + ".join(map(str, parts.columns)) for parts in coded.extras.values()]
    known += [str(values.name) for values in coded.outcome]

    def is_constant(part: str) -> bool:
        has_costly = any(mentions(own.name, part) for own in costlies)
        return has_costly and not any(mentions(name, part) for name in cheap)

    terms = [":".join(p for p in parts_of(t) if not is_constant(p)) for t in columns.terms]
    terms += ["" if is_constant(term) else term for term in known]
    if "stratum" in coded.extras:
        place = len(columns.terms) + list(coded.extras).index("stratum")
        terms[place] = f"C({terms[place]})"
    if levels and terms[-1]:
        terms[-1] = f"C({terms[-1]})"
    return [*columns.columns, *known], terms


def _column(coded: Coded, ys: list[Floats], probe: int, column: int) -> Floats:
    x, variant = coded.columns.matrix, coded.variants[probe]
    if (j := column - coded.has_constant) < 0:
        return np.ones(len(x))
    if j >= x.shape[1]:
        return ys[probe][:, j - x.shape[1]]
    if j in variant.places:
        return variant.x[:, list(variant.places).index(j)]
    return x[:, j]


def _layout(coded: Coded, ys: list[Floats], bare: Layout, terms: list[str]) -> Layout:
    size, changed = bare.width - ys[0].shape[1], []
    for probe, (own, y) in enumerate(zip(coded.variants, ys, strict=True)):
        changed += [(probe, coded.has_constant + j) for j in own.places]
        for j in range(y.shape[1] if y is not ys[0] else 0):
            if not np.array_equal(y[:, j], ys[0][:, j], equal_nan=True):
                changed.append((probe, size + j))
    costly = sorted({column for _, column in changed})
    features, constants = [], []
    for probe, column in [*((0, column) for column in range(bare.width)), *changed]:
        values = _column(coded, ys, probe, column)
        always_kept = column not in costly or (probe == 0 and column < size)
        if always_kept or terms[column] or np.ptp(values) != 0:
            features.append([probe, column])
        else:
            constants.append([probe, column, float(values[0])])
    return replace(bare, costly=costly, features=features, constants=constants)


def _gathered(coded: Coded, ys: list[Floats], layout: Layout) -> Floats:
    features = np.empty((len(ys[0]), len(layout.features)), order="F")
    for place, (probe, column) in enumerate(layout.features):
        features[:, place] = _column(coded, ys, probe, column)
    return features
