"""A design matrix, and the limit on its size."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError, warn
from astats._base.names import setting
from astats._base.types import Floats
from astats._base.wording import listing, show
from astats._inputs.values.columns import as_feature, column

MOST_CELLS = 500_000_000
MOST_INTERACTIONS = 10_000


@dataclass(frozen=True)
class Matrix:
    matrix: Floats  # a row for each row of the data; NaN where missing
    columns: list[str]
    terms: list[str]  # the formula's term that each column belongs to
    variables: Sequence[str] = ()  # that the terms are made of
    # By column of a factor: "b vs a" for a level against the reference, or else "contrast".
    compares: Mapping[str, str] = field(default_factory=dict)


def per_sd(spread: float) -> str:
    return f"SD = {float(f'{spread:.3g}'):,g}"


def find_columns(name: str, columns: Sequence[str], terms: Sequence[str]) -> list[int]:
    """By the column's name, or else by its term's. Spaces and backticks do not count."""

    def places(names: Sequence[str]) -> list[int]:
        return [
            j for j, n in enumerate(names) if re.sub(r"[\s`]", "", n) == re.sub(r"[\s`]", "", name)
        ]

    return places(columns) or places(terms)


def check_interactions(count: float) -> None:
    if count > MOST_INTERACTIONS:
        raise InputError(
            f"The formula would expand to about {count:,.0f} interaction terms, above the limit of "
            f"{MOST_INTERACTIONS:,}. Cross fewer columns. The default learner looks for "
            "interactions by itself."
        )


def count_terms(node: Any, sizes: Mapping[str, int]) -> tuple[float, float]:
    """At most how many terms a node of formulaic's syntax tree makes, and from how many columns.

    A name in ``sizes`` stands for that many columns.
    """
    terms = columns = 0.0
    while getattr(node, "args", None) and node.operator.symbol in "+-":  # A long sum is deep.
        node, *rest = node.args
        for more, leaves in (count_terms(other, sizes) for other in rest):
            terms, columns = terms + more, columns + leaves
    if not getattr(node, "args", None):
        return terms + sizes.get(str(node), 1), columns + sizes.get(str(node), 1)
    (a, left), (b, right) = (count_terms(side, sizes) for side in (node.args[0], node.args[-1]))
    made = {":": a * b, "*": a + b + a * b}.get(node.operator.symbol, a + b)
    if node.operator.symbol in ("**", "^") and str(node.args[1]).isdigit():
        power = min(int(str(node.args[1])), 20)
        # formulaic tries every ordering of a product, so a high power costs more than it makes.
        made = max(sum(math.comb(int(a), k + 1) for k in range(power)), int(a) ** power // 100)
    return terms + min(made, 1e15), columns + left + right


def check_size(rows: int, widths: Mapping[str, float]) -> None:
    """Refuse, before it is allocated, a matrix whose terms have these numbers of columns."""
    if not widths:
        raise InputError("The formula has no features. Name at least one after the ~.")
    total = sum(widths.values())
    if rows * total > MOST_CELLS:
        term = max(widths, key=lambda name: widths[name])
        raise InputError(
            f"The design matrix would have {rows:,} rows by {total:,.0f} columns, above the "
            f"limit of {MOST_CELLS:,} cells. Its widest term is {show(term)}, with "
            f"{widths[term]:,.0f}. Simplify the formula, or use a random part of the rows."
        )


def if_costly(name: str) -> str:
    return f"If it is the costly variable, use `ast_estimate()` with {setting('costly', name)}."


def check_not_empty(names: list[str], *, adjusters: bool, others: bool) -> None:
    """For variables that are missing in every row. Only a tested one among others is left out."""
    why = ""
    if any("scale(" in str(name) for name in names):
        why = " scale() makes a constant missing."
    if names and (adjusters or not others):
        if adjusters:
            role = "variable"
        else:
            role = "tested term"
        raise InputError(
            f"The {role} {listing(names)} is missing in every row.{why} Check how the data were "
            f"read, or take it out. {if_costly(names[0])}"
        )
    if names:
        warn(f"Left out of the features, as missing in every row: {listing(names)}.{why}")


def comparisons(columns: list[str], levels: list[str], contrasts: Floats) -> dict[str, str]:
    """What a factor's columns compare, from their values at each level."""
    ones, zeros = contrasts == 1, contrasts == 0
    reference = np.flatnonzero(zeros.all(axis=1))
    if not ((ones | zeros).all() and (ones.sum(axis=0) == 1).all()):
        return dict.fromkeys(columns, "contrast")
    named = zip(columns, ones.argmax(axis=0), strict=True)
    return {name: f"{levels[i]} vs {levels[j]}" for name, i in named for j in reference}


def numeric_matrix(frame: pd.DataFrame, names: list[Any]) -> Floats:
    matrix = np.empty((len(frame), len(names)), order="F")
    for j, name in enumerate(names):
        values = as_feature(column(frame, name, "a feature"))
        if isinstance(values.dtype, pd.CategoricalDtype):
            raise InputError(
                f"Feature {show(name)} is not numeric. To have it coded, use a formula."
            )
        matrix[:, j] = values
    return matrix


def array_frame(exog: Any) -> pd.DataFrame:
    """An array of features, a row for each subject, as a frame with columns x1, x2, ..."""
    if isinstance(exog, pd.Series):
        if exog.name is None:
            return exog.to_frame("x1")
        return exog.to_frame(exog.name)
    if hasattr(exog, "toarray"):
        check_size(exog.shape[0], {"exog": exog.shape[1]})
        exog = exog.toarray()
    try:
        if np.ma.isMA(exog):
            array = np.ma.filled(exog.astype(float), np.nan)
        else:
            array = np.asarray(exog)
    except ValueError:
        array = np.empty(())
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2:
        raise InputError("The features must be a table, with a row for each subject.")
    return pd.DataFrame(array, columns=[f"x{j + 1}" for j in range(array.shape[1])], copy=False)


def parts_of(term: str) -> list[str]:
    """Of an interaction. A colon in brackets, or in `splines::ns`, is none of its own."""
    return re.split(r"(?<!:):(?!:)(?![^(\[]*[)\]])", term)
