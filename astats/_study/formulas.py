"""A study's formulas: when it is created, and when the user hands them over again."""

import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from astats._engine.designs.weighted.options import WeightedOptions
from astats._engine.options import Options, PoolOptions
from astats._inputs.coded_data import CodedData, formula_table
from astats._inputs.costly import stored_costly
from astats._inputs.estimate_table import ModelCoder, estimate_table
from astats._inputs.formula import syntax
from astats._inputs.formula.matrix import Matrix
from astats._inputs.formula.rowwise import terms_by_all_rows
from astats._inputs.formula.sides import Sides, read_terms
from astats._study import setup
from astats._study.file import StudyFile


def study_table(
    formula: Any,
    data: Any,
    names: Mapping[str, Any],
    options: Options,
    given: PoolOptions,
    carried: Collection[str],
) -> tuple[CodedData, pd.DataFrame, Sides | ModelCoder]:
    if isinstance(options, WeightedOptions):
        return estimate_table(
            formula, data, names, options, given, carried=carried, for_recruits=True
        )
    return formula_table(
        formula,
        data,
        names,
        given,
        carried=carried,
        by_level=options.estimates,
        for_recruits=True,
    )


def coder_again(
    file: StudyFile, formula: Any, second: Any, names: Mapping[str, Any]
) -> tuple[Sides | ModelCoder, list[str]]:
    """The study's own coding, with the terms that recruits cannot be coded by.

    ``second`` are the adjusters, or the auxiliaries.
    """
    frame = file.first_frame()
    if file.first.pool.model:
        codings = _of_estimate(file, frame, formula, second, names)
    else:
        codings = _of_test(file, frame, formula, second, names)
    with warnings.catch_warnings(action="ignore"):
        for coder, matrices in codings:
            parts = list(filter(None, matrices))
            if setup.gives_design(file.first, np.hstack([part.matrix for part in parts])):
                return coder, terms_by_all_rows(
                    coder.apply, frame, [t for p in parts for t in p.terms]
                )
    raise setup.other_design(file.first.codebook)


_Codings = Iterator[tuple[Sides | ModelCoder, Sequence[Matrix | None]]]


def _of_test(
    file: StudyFile, frame: pd.DataFrame, formula: Any, adjust: Any, names: Mapping[str, Any]
) -> _Codings:
    sides = syntax.split_both(formula, adjust, need_label=False)
    # Format 2 kept a factor's contrasts for odds ratios, and a staged test may have levels.
    for by_level in (file.first.pool.estimated > 0, file.first.pool.estimated == 0):
        coder = read_terms(*sides, frame, names, [file.first.codebook.answer_column])
        yield coder, coder.fit(frame, impute=file.missing == "impute", by_level=by_level)


def _of_estimate(
    file: StudyFile, frame: pd.DataFrame, formula: Any, auxiliary: Any, names: Mapping[str, Any]
) -> _Codings:
    codebook, model = file.first.codebook, file.first.pool.model
    assert model is not None
    coder = ModelCoder(formula, auxiliary, frame, names, codebook.answer_column, codebook.id_column)
    features, _, extra = coder.fit(
        frame,
        stored_costly(file.first),
        model.family.name,
        file.first.ids,
        impute=file.missing == "impute",
        levels=codebook.outcome_levels,
    )
    yield coder, [features, extra]
