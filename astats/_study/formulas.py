"""A study's formulas: when it is created, and when the user hands them over again."""

import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base.types import Floats
from astats._engine.designs.weighted.options import WeightedOptions
from astats._engine.options import Options, PoolOptions
from astats._inputs.building import build_sample
from astats._inputs.coded_data import formula_table, row_values
from astats._inputs.estimate_pool import estimate_sample
from astats._inputs.estimate_table import EstimateCoder, coder_for, estimate_data
from astats._inputs.formula import syntax
from astats._inputs.formula.rowwise import terms_by_all_rows
from astats._inputs.formula.sides import Sides, read_terms
from astats._inputs.sample import Sample
from astats._study import setup
from astats._study.file import StudyFile


class Beginning(NamedTuple):
    sample: Sample
    options: Options
    frame: pd.DataFrame
    by_unit: pd.DataFrame  # With subjects, the first row of each.
    coder: Sides | EstimateCoder


def beginning(
    formula: Any,
    data: Any,
    names: Mapping[str, Any],
    options: Options,
    given: PoolOptions,
    carried: Collection[str],
    seed: int,
) -> Beginning:
    if isinstance(options, WeightedOptions):
        found, coder = estimate_data(
            formula, data, names, options, given, carried=carried, for_study=True
        )
        sample, options, _ = estimate_sample(found, options, given, seed, replay=False)
        by_all_rows = terms_by_all_rows(coding(coder, sample), found.frame, found.terms)
        sample = replace(sample, codebook=replace(sample.codebook, by_all_rows=by_all_rows))
        return Beginning(
            sample, options, found.frame, found.subjects.one_row_each(found.frame), coder
        )
    table, frame, sides = formula_table(
        formula, data, names, given, carried=carried, by_level=options.estimates, for_recruits=True
    )
    given = replace(given, cells=row_values("cells", given.cells, frame))
    sample, options, _ = build_sample(table, options, given, seed, replay=False)
    return Beginning(sample, options, frame, frame, sides)


def coding(coder: Sides | EstimateCoder, sample: Sample) -> Callable[[pd.DataFrame], Floats]:
    """From any rows to all their columns."""
    if isinstance(coder, EstimateCoder):
        return partial(coder.apply, sample=sample)
    return coder.apply


def coder_again(
    file: StudyFile, formula: Any, second: Any, names: Mapping[str, Any]
) -> tuple[Sides | EstimateCoder, list[str]]:
    """The study's own coding, with the terms that recruits cannot be coded by.

    ``second`` are the adjusters, or the auxiliaries.
    """
    frame, sample = file.first_frame(), file.first
    with warnings.catch_warnings(action="ignore"):
        for coder, matrix, terms in _codings(file, frame, formula, second, names):
            if setup.gives_design(sample, matrix):
                return coder, terms_by_all_rows(coding(coder, sample), frame, terms)
    raise setup.other_design(sample.codebook)


def _codings(
    file: StudyFile, frame: pd.DataFrame, formula: Any, second: Any, names: Mapping[str, Any]
) -> Iterator[tuple[Sides | EstimateCoder, Floats, list[str]]]:
    """Each with its columns, and the terms of those."""
    sample, impute = file.first, file.missing == "impute"
    if sample.pool.model:
        coder = coder_for(sample, frame, formula, second, names, impute)
        yield coder, coder.apply(frame, sample), sample.codebook.terms + coder.auxiliary_terms
        return
    sides = syntax.split_both(formula, second, need_label=False)
    # Format 2 kept a factor's contrasts for odds ratios, and a staged test may have levels.
    for by_level in (sample.pool.estimated > 0, sample.pool.estimated == 0):
        terms = read_terms(*sides, frame, names, [sample.codebook.answer_column])
        parts = list(filter(None, terms.fit(frame, impute=impute, by_level=by_level)))
        yield (
            terms,
            np.hstack([own.matrix for own in parts]),
            [t for own in parts for t in own.terms],
        )
