"""Any kind of table as a pandas frame."""

import os
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.wording import NO_GROUPS
from astats._inputs.files.files import read_table
from astats._inputs.files.wanted import Wanted
from astats._inputs.values.threshold import with_limits


def from_r(value: object) -> bool:
    return any(kind.__module__.startswith("rpy2.") for kind in type(value).__mro__)


def as_frame(data: Any, wanted: Wanted | None = None) -> pd.DataFrame:
    """The result may be the user's own frame: it is only ever read."""
    frame = _as_frame(data, wanted or Wanted())
    if wanted:
        return reduce(with_limits, wanted.measured, frame)
    return frame


def _as_frame(data: Any, wanted: Wanted) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, str | os.PathLike):
        return read_table(data, wanted)
    if type(data).__name__ == "LazyFrame":
        data = data.collect()
    if type(data).__name__.endswith("GroupBy"):
        raise InputError(f"`data` is grouped. Give the frame itself. {NO_GROUPS}")
    if from_r(data):
        return _from_r_frame(data)
    if type(data).__module__.startswith("polars.") and hasattr(data, "get_columns"):
        return pd.DataFrame({values.name: _from_polars(values) for values in data.get_columns()})
    if hasattr(data, "to_pandas"):
        return pd.DataFrame(data.to_pandas())
    if isinstance(data, Mapping) or (isinstance(data, np.ndarray) and data.dtype.names):
        try:
            if isinstance(data, Mapping):
                return pd.DataFrame(_by_row(data))
            return pd.DataFrame(data)
        except ValueError as error:
            raise InputError(f"The columns of `data` do not make a table: {error}.") from None
    raise InputError(
        "`data` must be a data frame, a dict of columns, or the path of a file, not "
        f"{type(data).__name__}."
    )


def _by_row(columns: Mapping[Any, Any]) -> dict[Any, Any]:
    """A matrix among the columns is an embedding."""
    return {
        k: list(v) if isinstance(v, np.ndarray) and v.ndim == 2 else v for k, v in columns.items()
    }


def _from_polars(values: Any) -> pd.Series:
    """Column by column, since polars' own conversion needs pyarrow and rounds long ids."""
    if hasattr(values.dtype, "categories") and type(values.dtype).__name__ == "Enum":
        return pd.Series(pd.Categorical(values.to_list(), values.dtype.categories.to_list()))
    if values.dtype.is_integer() and values.null_count():
        return pd.Series(values.to_list(), dtype="Int64")
    array = values.to_numpy()
    if array.ndim == 1:
        return pd.Series(array)
    return pd.Series(list(array))


def _from_r_frame(data: Any) -> pd.DataFrame:
    # An rpy2 object exists only where rpy2 is loaded, so this import costs nothing.
    from astats._inputs.files.rframes import read_r_frame

    return read_r_frame(data)
