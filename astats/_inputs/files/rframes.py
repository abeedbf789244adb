"""R's data frames and formulas, as rpy2 hands them over. No converter is involved."""

import threading
from typing import Any
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from astats._base.errors import InputError, warn
from astats._base.wording import NO_GROUPS
from astats._inputs.values import meanings
from astats._inputs.values.columns import name_of

# Each column becomes a plain vector that says for itself where it is missing.
_COLUMN = """function(x) {
  if (is.list(x) && !is.object(x) || inherits(x, "AsIs") && is.list(x)) x <- do.call(rbind, x)
  if (is.numeric(x) && NCOL(x) > 1L) return(list("matrix", as.double(x), nrow(x)))
  if (!is.null(attr(x, "na_values")) || !is.null(attr(x, "na_range"))) {
    range <- attr(x, "na_range")
    codes <- attr(x, "na_values")
    x <- as.vector(unclass(x))
    x[x %in% codes | if (is.null(range)) FALSE else x >= range[1L] & x <= range[2L]] <- NA
  }
  if (inherits(x, "haven_labelled")) x <- as.vector(unclass(x))
  if (is.list(x) && !inherits(x, "POSIXlt") || NCOL(x) > 1L) return(list("compound"))
  if (is.factor(x)) {
    absent <- is.na(as.character(x))
    return(list("factor", as.integer(x), absent, enc2utf8(levels(x)), is.ordered(x)))
  }
  if (inherits(x, "integer64")) return(list("long", bit64::as.character.integer64(x), is.na(x)))
  if (inherits(x, c("Date", "POSIXt"))) {
    zone <- if (inherits(x, "Date")) "UTC" else c(attr(x, "tzone"), "")[1L]
    if (!nzchar(zone)) zone <- suppressWarnings(Sys.timezone())
    return(list("time", as.double(as.POSIXct(x)), is.na(x), paste(zone)))
  }
  if (is.character(x)) return(list("text", enc2utf8(x), is.na(x)))
  list(typeof(x), as.double(x), is.na(x))
}"""
_MEANINGS = """function(frame) lapply(frame, function(x) {
  labels <- attr(x, "labels", exact = TRUE)
  list(unname(if (is.character(labels)) labels else as.double(labels)), as.character(names(labels)))
})"""


def check_thread() -> None:
    if threading.current_thread() is not threading.main_thread():
        raise RuntimeError("R is not thread-safe: use it, and astats.r, from the main thread only.")


def r_function(code: str) -> Any:
    """The R function that ``code`` evaluates to."""
    from rpy2 import rinterface

    check_thread()
    if not rinterface.embedded.isinitialized():
        rinterface.initr()
    return rinterface.baseenv["eval"](rinterface.parse(code), rinterface.baseenv)


def as_array(vector: Any) -> Any:
    """A view of an R vector of numbers or bytes, valid while the vector lives."""
    if len(vector):
        return np.asarray(vector)
    return np.zeros(0, np.uint8)


def read_r_formula(formula: Any) -> str:
    text = r_function("function(x) enc2utf8(if (is.character(x)) x else deparse1(x))")(formula)
    return str(text[0])


def read_r_frame(frame: Any) -> pd.DataFrame:
    """Indexed by R's row names, as text."""
    if not r_function("is.data.frame")(frame)[0]:
        raise InputError("An R object given as data must be a data frame.")
    names = list(r_function("function(x) enc2utf8(names(x))")(frame))
    index = pd.Index(list(r_function("function(x) enc2utf8(rownames(x))")(frame)))
    parts = r_function(f"function(frame) lapply(frame, {_COLUMN})")(frame)
    columns = {j: _column(names[j], *parts[j]) for j in range(len(names))}
    table = pd.DataFrame(columns, index=pd.RangeIndex(len(index)))
    table.attrs[meanings.KEY] = {
        name: dict(zip(map(name_of, codes), words, strict=True))
        for name, (codes, words) in zip(names, r_function(_MEANINGS)(frame), strict=True)
        if len(words)
    }
    if r_function("function(x) inherits(x, 'grouped_df')")(frame)[0]:
        warn(f"`data` is grouped, and its groups are pooled. {NO_GROUPS}")
    return table.set_axis(names, axis=1).set_axis(index)


def _column(name: str, kinds: Any, *parts: Any) -> pd.Series:
    kind = kinds[0]
    if kind == "matrix":
        return pd.Series(list(np.array(as_array(parts[0])).reshape(-1, parts[1][0]).T + 0.0))
    if kind not in ("factor", "long", "time", "text", "double", "integer", "logical"):
        raise InputError(f"Column {name!r} must hold one number, date or text per row.")
    values, absent = parts[0], as_array(parts[1]).astype(bool)
    if kind in ("text", "long"):
        read: type = str
        if kind == "long":
            read = int
        cells = [None if gap else read(cell) for cell, gap in zip(values, absent, strict=True)]
        if kind == "long":
            return pd.Series(cells, dtype="Int64")
        return pd.Series(cells, dtype=object)
    numbers = as_array(values)
    if kind == "factor":
        levels = np.array([level if type(level) is str else None for level in parts[2]], object)
        known, ordered = [level for level in levels if level is not None], bool(parts[3][0])
        cells = list(np.append(levels, [None])[np.where(absent, 0, numbers) - 1])
        return pd.Series(pd.Categorical(cells, known, ordered=ordered))
    series = pd.Series(np.where(absent, np.nan, numbers))
    if kind == "time":
        times, zone = pd.to_datetime(series, unit="s", utc=True), parts[2][0]
        return times.dt.tz_convert(
            zone if zone != "UTC" and zone in available_timezones() else None
        )
    if kind == "double":
        return series
    if kind == "integer":
        return series.astype("Int64")
    return series.astype("boolean")
