"""Sides recruits with no formula: plain terms are read off the rows that a study has stored."""

import re

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.types import Floats
from astats._base.wording import listing, show
from astats._inputs.sample import Sample
from astats._inputs.values.columns import as_feature, column, expanded, is_factor, name_of
from astats._inputs.values.meanings import meanings_of

_AS_FACTOR = re.compile(r"(?:C|factor|as\.factor|ordered)\((?P<name>[^,]+)(,.*)?\)")


class Recoding:
    """The formula's variables, in the study's first pool and in the recruits."""

    def __init__(self, sample: Sample, stored: pd.DataFrame, frame: pd.DataFrame) -> None:
        meanings = meanings_of(frame)
        self._sample, (source, self._stored) = sample, sample.first_rows()
        frame = expanded(frame.rename(columns=str))
        self._old = {str(name): as_feature(v.iloc[source]) for name, v in stored.items()}
        self._old = {name: values for name, values in self._old.items() if values.notna().any()}
        self._new = {
            name: as_feature(column(frame, name, "in the formula"), dates=not is_factor(old))
            for name, old in self._old.items()
        }
        for name, words in meanings.items():
            if name in self._old and set(words.values()) & set(_names(self._old[name])):
                self._new[name] = _names(self._new[name]).replace(words).astype("category")
        self._size = len(frame)
        for name, old in self._old.items():
            if is_factor(old) or old.nunique() == 1:
                self._check_levels(name)
            elif is_factor(self._new[name]) and self._new[name].notna().any():
                raise InputError(f"Column {show(name)} is numeric in the study, but is text here.")

    def matrix(self) -> Floats:
        """The recruits' design matrix, blank where a column is not in use."""
        codebook, stored = self._sample.codebook, self._stored
        matrix = np.full((self._size, len(codebook.coded)), np.nan)
        places, terms = codebook.kept + codebook.adjusting, codebook.terms + codebook.adjuster_terms
        for j, term, values in zip(places, terms, stored.T, strict=True):
            matrix[:, j] = self._column(term, values)
        return matrix

    @property
    def need_formula(self) -> bool:
        try:
            self.matrix()
        except InputError:
            return True
        return False

    def _column(self, term: str, stored: Floats) -> Floats:
        """A plain column is the product of its term's numbers, times a constant for its levels."""
        factors, numbers = [], []
        for name in [term] if term in self._old else filter(None, term.split(":")):
            if name in self._old:
                wrapped = None
            else:
                wrapped = _AS_FACTOR.fullmatch(name)
            if wrapped:
                name = wrapped["name"]
            if name not in self._old:
                raise self._needs_formula(term)
            if wrapped or is_factor(self._old[name]):
                self._check_levels(name)
                factors.append(name)
            else:
                numbers.append(name)
        (levels, product), (new_levels, new_product) = (
            _parts(values, size, factors, numbers)
            for values, size in ((self._old, len(stored)), (self._new, self._size))
        )
        known = ~np.isnan(product)
        telling = known & (product != 0)
        constants = pd.Series(stored[telling] / product[telling]).groupby(levels[telling]).first()
        old, new = (
            np.where(values == 0, 0, constants.reindex(keys).to_numpy() * values)
            for keys, values in ((levels, product), (new_levels, new_product))
        )
        if (
            not np.allclose(old[known], stored[known])
            or (np.isnan(new) > np.isnan(new_product)).any()
        ):
            raise self._needs_formula(term)
        return new

    def _check_levels(self, name: str) -> None:
        old, new = (dict.fromkeys(_names(v[name]).dropna()) for v in (self._old, self._new))
        if unseen := [level for level in new if level not in old]:
            raise InputError(
                f"Column {show(name)} has the level {listing(unseen)}, which is new: the study's "
                f"terms know {listing(old, 12)}. Leave out these rows. Nothing was added."
            )

    def _needs_formula(self, term: str) -> InputError:
        return InputError(
            f"The term {show(term)} is computed, and no stored formula is ever evaluated. Hand "
            f"over {self._sample.codebook.formulas} again. Nothing was added."
        )


def _names(values: pd.Series) -> pd.Series:
    if is_factor(values):
        plain = values.astype(object)
    else:
        plain = values.astype(float)
    return plain.map(name_of, na_action="ignore")


def _parts(
    variables: dict[str, pd.Series], size: int, factors: list[str], numbers: list[str]
) -> tuple[np.ndarray, Floats]:
    """Each row's levels as one key, and the product of its numbers: NaN if anything is missing."""
    keys, product = np.full(size, "", object), np.ones(size)
    for name in numbers:
        product = product * variables[name].to_numpy(float)
    for name in factors:
        keys = keys + "\n" + _names(variables[name]).astype(object).fillna("").to_numpy(object)
        product[variables[name].isna().to_numpy()] = np.nan
    return keys, product
