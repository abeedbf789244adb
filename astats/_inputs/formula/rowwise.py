"""Which terms take a row's value from the other rows too, as a mean or a quantile does.

That is found by trying each term on a few parts of the data.
"""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.types import Floats, Ints
from astats._base.wording import show

_ORDERED_ROWS = 2000


def terms_by_all_rows(
    code: Callable[[pd.DataFrame], Floats], frame: pd.DataFrame, terms: list[str]
) -> list[str]:
    """``terms`` are those of the design matrix's columns."""
    if not any("(" in term for term in terms):
        return []
    return by_all_rows(lambda part: pd.DataFrame(code(part), columns=terms), frame)


def by_all_rows(compute: Callable[[pd.DataFrame], pd.DataFrame], frame: pd.DataFrame) -> list[str]:
    """The names of the computed columns that change when some rows are taken alone."""
    found: list[str] = []
    with warnings.catch_warnings(action="ignore"):
        whole = compute(frame)
        names = list(map(str, whole))
        computed = [j for j, name in enumerate(names) if "(" in name and name not in names[:j]]
        for rows in (part for j in computed for part in _parts(whole.iloc[:, j])):
            try:
                alone = compute(frame.iloc[rows])
            except InputError:  # Recruits like these would be refused anyway.
                continue
            found += [
                n for j, n in enumerate(names) if _differ(whole.iloc[rows, j], alone.iloc[:, j])
            ]
    return list(dict.fromkeys(found))


def _parts(values: pd.Series) -> list[Ints]:
    """The rows at each end, and the lowest and the highest third."""
    order = values.reset_index(drop=True).dropna().sort_values().index.to_numpy()
    step = len(order) // 3000 + 1
    if not len(order):
        return []
    sizes = 1, len(order) // 3 + 1
    return [ends[:size:step] for ends in (order, order[::-1]) for size in sizes]


def _differ(whole: pd.Series, alone: pd.Series) -> bool:
    if whole.dtype.kind == alone.dtype.kind == "f":
        return not np.allclose(whole, alone, rtol=1e-9, equal_nan=True)
    return list(map(str, whole)) != list(map(str, alone))


def by_order(compute: Callable[[pd.DataFrame], pd.DataFrame], frame: pd.DataFrame) -> list[str]:
    """The names of the computed columns that change when the rows come in another order."""
    some = frame.iloc[:: len(frame) // _ORDERED_ROWS + 1]
    with warnings.catch_warnings(action="ignore"):
        try:
            forward, backward = compute(some), compute(some[::-1])[::-1]
        except InputError:  # Quantile groups may have other names in these rows.
            return []
    pairs = zip(forward.items(), backward.items(), strict=True)
    return list(dict.fromkeys(str(name) for (name, a), (_, b) in pairs if _differ(a, b)))


def depends_on_order(term: str) -> InputError:
    return InputError(
        f"{show(term)} depends on the order of the rows. So it cannot be computed where some rows "
        "are left out, or from a variable that most rows lack. If it is cheap, make it a column of "
        "`data` first."
    )
