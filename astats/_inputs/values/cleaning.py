"""A table as every formula and subset sees it. docs/data.md has the rules."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from astats._inputs.values import text
from astats._inputs.values.columns import is_factor


def cleaned(
    frame: pd.DataFrame, names: Collection[Any], labels: Collection[Any] = ()
) -> pd.DataFrame:
    """With the text of these columns trimmed, and blanks missing. The frame itself is not changed.

    ``labels`` are read without regard to case, and so need no warning about it.
    """
    wanted, frame = {text.tidy(str(name)) for name in names}, frame.copy(deep=False)
    for place, (name, values) in enumerate(frame.items()):
        is_wanted = "." in wanted or text.tidy(str(name)) in wanted
        if is_wanted and _has_text(values):
            quiet = name in labels or text.tidy(str(name)) not in wanted
            if (new := _trimmed(values, quiet=quiet)) is not None:
                frame.isetitem(place, new)
    return frame


def _has_text(values: pd.Series) -> bool:
    if is_factor(values):
        return pd.api.types.infer_dtype(values.cat.categories) == "string"
    return values.dtype.kind in "OUT" and pd.api.types.infer_dtype(values) == "string"


def _trimmed(values: pd.Series, *, quiet: bool) -> Any:
    """None if there is nothing to trim."""
    if is_factor(values):
        codes, cells = values.cat.codes.to_numpy(), list(values.cat.categories)
    else:
        codes, cells = (np.asarray(own) for own in pd.factorize(values))  # type: ignore[assignment]
    levels = text.clean_levels(str(values.name), cells, factor=quiet or is_factor(values))
    if levels == list(cells):
        return None
    column = np.array([*levels, None], object)[codes]
    if is_factor(values):
        return pd.Categorical(column, list(dict.fromkeys(filter(None, levels))), values.cat.ordered)
    return column
