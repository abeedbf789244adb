"""Trees of values, columns and frames as JSON and raw bytes.

This is both what crosses to R and what is stored, so it may only ever be extended.
Decoding runs no code. docs/format.md describes it; r_wrapper/R/wire.R is its other end.
"""

import dataclasses
import json
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

_NA = -(2**31)  # R's missing integer


def encode(tree: Any) -> list[bytes]:
    """The JSON, followed by the blobs that it refers to by number, from 1."""
    parts = [b""]

    def blob(values: Any, dtype: str) -> int:
        parts.append(np.asarray(values, dtype=dtype).tobytes())
        return len(parts) - 1

    def plain(node: Any) -> Any:
        if isinstance(node, np.generic):
            node = node.item()
        if isinstance(node, float) and not math.isfinite(node):
            return {"$": "number", "blob": blob([node], "<f8")}
        if node is None or isinstance(node, (str, int, float)):
            return node
        if isinstance(node, (list, tuple)):
            return [plain(item) for item in node]
        if isinstance(node, pd.DataFrame):
            columns = [_encode_column(values, blob) for _, values in node.items()]
            names = list(map(str, node.columns))
            return {"$": "frame", "n": len(node), "names": names, "columns": columns}
        if isinstance(node, np.ndarray) and node.ndim == 2:
            return {"$": "matrix", "n": len(node), "blobs": [blob(v, "<f8") for v in node.T]}
        if isinstance(node, np.ndarray | pd.Index | pd.Series):
            return _encode_column(pd.Series(node), blob)
        if isinstance(node, bytes):
            parts.append(node)
            return {"$": "bytes", "blob": len(parts) - 1}
        if dataclasses.is_dataclass(node):
            node = vars(node)
        if isinstance(node, Mapping):
            return {key: plain(value) for key, value in node.items()}
        return str(node)

    parts[0] = json.dumps(plain(tree), allow_nan=False, default=str).encode()
    return parts


def _encode_column(values: pd.Series, blob: Any) -> dict[str, Any]:
    if isinstance(values.dtype, pd.CategoricalDtype):
        codes = values.cat.codes.to_numpy(np.int64)
        return {
            "$": "factor",
            "levels": [v if isinstance(v, int) else str(v) for v in values.cat.categories.tolist()],
            "ordered": bool(values.cat.ordered),
            "blob": blob(np.where(codes < 0, _NA, codes + 1), "<i4"),
        }
    if values.dtype == object:
        values = values.convert_dtypes()
    kind = values.dtype.kind
    if kind == "f":
        return {"$": "double", "blob": blob(values.to_numpy(float, na_value=np.nan), "<f8")}
    if kind == "M":
        times = pd.to_datetime(values, utc=True) - pd.Timestamp(0, unit="s", tz="UTC")
        return {"$": "time", "zone": _zone(values), "blob": blob(times.dt.total_seconds(), "<f8")}
    if kind in "biu" and np.abs(values.to_numpy(float, na_value=0)).max(initial=0) < -_NA:
        numbers = values.to_numpy(float, na_value=_NA)
        if kind == "b":
            return {"$": "logical", "blob": blob(numbers, "<i4")}
        return {"$": "integer", "blob": blob(numbers, "<i4")}
    if len(values) and all(isinstance(value, tuple) for value in values):
        items = [[v.item() if isinstance(v, np.generic) else v for v in row] for row in values]
        return {"$": "tuples", "values": items, "text": [str(tuple(row)) for row in items]}
    cells = [
        None if absent else str(v) for v, absent in zip(values.tolist(), values.isna(), strict=True)
    ]
    if kind in "iu":
        return {"$": "long", "values": cells}
    return {"$": "text", "values": cells}


def _zone(times: pd.Series) -> str | None:
    """A name or an offset that gives the same local times, whichever library made the zone."""
    zone = getattr(times.dtype, "tz", None)
    if zone is None:
        return None
    offsets = [f"{time:%z}" for time in times.dropna()[:1]]
    names = re.findall(r"[\w+-]+(?:/[\w+-]+)*", str(zone).rpartition("zoneinfo/")[2])[:1]
    local = times.dt.tz_localize(None)
    for name in [*names, *(f"{offset[:3]}:{offset[3:5]}" for offset in offsets)]:
        if _is_zone(name) and _in_zone(times, name).dt.tz_localize(None).equals(local):
            return str(name)
    return "UTC"


def _is_zone(name: str | None) -> bool:
    try:
        pd.Timestamp(0, tz=name)
    except (KeyError, ValueError, OSError):
        return False
    return True


def _in_zone(times: pd.Series, name: str | None) -> pd.Series:
    """In UTC, if this machine does not know the zone."""
    if _is_zone(name):
        return pd.Series(times.dt.tz_convert(name))
    return pd.Series(times.dt.tz_convert("UTC"))


def decode(parts: Sequence[Any]) -> Any:
    """Columns come back as Series."""

    def restore(node: dict[str, Any]) -> Any:
        kind = node.get("$")
        if kind is None:
            return node
        if kind == "frame":
            frame = pd.DataFrame(dict(enumerate(node["columns"])), index=pd.RangeIndex(node["n"]))
            return frame.set_axis(node["names"], axis=1)
        if kind == "matrix":
            columns = [np.frombuffer(parts[number], "<f8") for number in node["blobs"]]
            return np.array(columns).reshape(len(columns), node["n"]).T
        if kind == "bytes":
            return bytes(parts[node["blob"]])
        if kind == "number":
            return float(np.frombuffer(parts[node["blob"]], "<f8")[0])
        return _decode_column(kind, node, parts)

    return json.loads(bytes(parts[0]), object_hook=restore)


def _decode_column(kind: str, node: dict[str, Any], parts: Sequence[Any]) -> pd.Series:
    if kind == "text":
        return pd.Series(node["values"], dtype=object).infer_objects()
    if kind == "tuples":
        return pd.Series([tuple(row) for row in node["values"]], dtype=object)
    if kind == "long":
        numbers = [cell and int(cell) for cell in node["values"]]
        if None in numbers:
            return pd.Series(numbers, dtype="Int64")
        return pd.Series(numbers)
    if kind in ("double", "time"):
        doubles = np.frombuffer(parts[node["blob"]], "<f8")
        # R's NA is a signalling NaN, on which NumPy's arithmetic would warn.
        series = pd.Series(np.where(np.isnan(doubles), np.nan, doubles))
        if kind == "double":
            return series
        times = pd.to_datetime(series, unit="s", utc=True).dt.round("us")
        return _in_zone(times, node.get("zone"))
    integers = np.frombuffer(parts[node["blob"]], "<i4").astype(np.int64)
    absent = integers == _NA
    if kind == "factor":
        codes = np.where(absent, -1, integers - 1)
        return pd.Series(pd.Categorical.from_codes(codes, node["levels"], ordered=node["ordered"]))
    logical = kind == "logical"
    if absent.any():
        return (
            pd.Series(integers, dtype="Int64")
            .mask(absent)
            .astype("boolean" if logical else "Int64")
        )
    if logical:
        return pd.Series(integers.astype(bool))
    return pd.Series(integers)
