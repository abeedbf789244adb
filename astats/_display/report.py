"""A report: tables of text and notes in plain words, which Python and R both print."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Section:
    title: str
    header: list[str] | None
    rows: list[list[str]]
    numeric: list[bool]  # which columns to align right


@dataclass(frozen=True)
class Report:
    sections: list[Section]
    notes: list[str]


def figure(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        if value:
            return "yes"
        return "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        if abs(value) < 1e-13:
            return "0"
        if 1000 <= abs(value) < 1e7:
            return f"{value:,.0f}"
        return f"{value:.3g}"
    return str(value)


def odds(ratio: float) -> str:
    if math.isnan(ratio):
        return "none"
    if ratio == math.inf:
        return "infinity"
    if 0.1 <= ratio < 1000:
        return f"{ratio:.2f}"
    return f"{ratio:.2g}"


def shown(value: float, measure: str) -> str:
    """An effect, such as an odds ratio or a difference."""
    if measure.endswith("ratio") or not math.isfinite(value):
        if value == -math.inf:
            return "-infinity"
        return odds(value)
    return figure(float(value))


def between(low: float, high: float, measure: str) -> str:
    if math.isnan(low):
        return "none"
    return f"{shown(low, measure)} to {shown(high, measure)}"


def table_of(title: str, frame: pd.DataFrame, most: int = 60) -> Section:
    rows = [
        list(map(figure, row))
        for row in zip(*(values.tolist()[:most] for _, values in frame.items()), strict=True)
    ]
    if len(frame) > most:
        title += f" (first {most} of {len(frame):,} rows)"
    numeric = [dtype.kind in "biuf" for dtype in frame.dtypes]
    return Section(title, list(frame.columns), rows, numeric)


def facts(title: str, rows: dict[str, str]) -> Section:
    return Section(title, None, [[f"{name}:", value] for name, value in rows.items()], [False] * 2)


def level(alpha: float) -> str:
    return f"{100 * (1 - alpha):.6g}%"


def pvalue_text(pvalue: float) -> str:
    if math.isnan(pvalue):
        return ""
    if pvalue < 1e-4:
        return "<0.0001"
    return f"{pvalue:.2g}"
