"""Table 1: each variable, for everyone and by group."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.types import Floats
from astats._base.wording import and_list, show
from astats._display.report import Report, Section, figure, level
from astats._inputs.reanalysis.cohort import Cohort
from astats._results.estimate.tables import variables as read
from astats._results.estimate.tables.table import Table
from astats._results.estimate.tables.variables import EVERYONE, Variable
from astats._results.estimate.words import EstimateWords
from astats._twophase.estimands.plug_in import (
    FEWEST_ROWS,
    effective_sizes,
    quantiles,
    ratios,
    share_ends,
)

_COLUMNS = [
    "variable",
    "level",
    "group",
    "mean",
    "low",
    "high",
    "sd",
    "q1",
    "median",
    "q3",
    "n",
    "n_bought",
]
_MOST_LEVELS = 50
_INTERVALS = (
    "Intervals [used] Student's t; for a share on the logit scale, and for a share of 0 or 1 from "
    "the effective sample size (Korn and Graubard, 1998)."
)


def description(
    first: EstimateWords,
    cohort: Cohort,
    terms: Sequence[Sequence[pd.Series]],
    by: Sequence[Sequence[pd.Series]],
) -> Table:
    """Each term has its values in each frame of the cohort."""
    if not terms:
        raise InputError("Name at least one variable to describe.")
    groups = read.groups_of(cohort, [read.variable_of(cohort, own) for own in by])
    if by and EVERYONE in (groups.levels or []):
        raise InputError(f"A group is called {show(EVERYONE)}, as the column for everyone is.")
    everyone = replace(read.groups_of(cohort, []), known=groups.known)
    columns = [everyone]
    if by:
        columns.append(groups)
    variables = [_as_described(read.variable_of(cohort, own)) for own in terms]
    alpha, account = first.options.alpha, cohort.account_of(groups.known)
    parts = [
        pd.DataFrame(
            [line for own in columns for line in _lines(cohort, variable, own, alpha)],
            columns=_COLUMNS,
        )
        for variable in variables
    ]
    sizes = pd.concat([_sizes(cohort, own) for own in columns])
    rows = [
        ["Cohort", "n", *(f"{n:,.0f}" for n in sizes["n"])],
        ["Bought", "n", *(f"{n:,}" for n in sizes["n_bought"])],
    ]
    for variable, part in zip(variables, parts, strict=True):
        rows += _printed(variable, part, groups, alpha)
    header = ["", "", *sizes.index]
    section = Section(f"The cohort{groups.by}", header, rows, [False, False, *[True] * len(sizes)])
    table = pd.concat(parts, ignore_index=True)
    thin = table[table["mean"].isna()].drop_duplicates(["group", "n_bought"])
    notes = [
        read.too_few(f"Some figures are missing: the group {name}", n)
        for name, n in zip(thin["group"], thin["n_bought"], strict=True)
    ]
    if dates := [str(own[0].name) for own in terms if own[0].dtype.kind == "M"]:
        notes.append(f"Dates count as days since 1970: {and_list(dates)}.")
    costly = [own.name for own in (*variables, groups) if own.costly]
    notes += read.notes_of(first, account, list(dict.fromkeys(costly)))
    sentences = read.sentences_of(first, account, "Means, quartiles and shares", _INTERVALS)
    return Table(table, Report([section], notes), sentences)


def _as_described(variable: Variable) -> Variable:
    """A number with two values is a category."""
    if variable.n_values <= 2:
        variable = variable.as_levels()
    if len(variable.levels or []) > _MOST_LEVELS:
        raise InputError(
            f"{show(variable.name)} has {variable.n_values:,} levels, which are too many for a "
            "table. If it is a number, make it one."
        )
    return variable


def _shown_levels(variable: Variable) -> list[tuple[int, str]]:
    """Of a yes/no variable, only the yes."""
    levels = list(enumerate(variable.levels or [""]))
    if [name.lower() for _, name in levels] in (["0", "1"], ["false", "true"]):
        return levels[1:]
    return levels


def _lines(
    cohort: Cohort, variable: Variable, groups: Variable, alpha: float
) -> Iterator[dict[str, Any]]:
    kept, shown = variable.known & groups.known, _shown_levels(variable)
    joined, places = read.together(cohort, [groups, variable], kept), [k for k, _ in shown]
    bought = groups.values[0, cohort.sample.rows[kept[cohort.sample.rows]]]
    for code, group in enumerate(groups.levels or []):

        def parts(rows: Floats, code: int = code) -> tuple[Floats, Floats]:
            values = rows[:, 1:]
            if variable.levels:
                values = (values == places).astype(float)
            return values, np.broadcast_to(rows[:, :1] == code, values.shape)

        own = joined.labelled[:, 0] == code
        line = {"variable": variable.name, "group": group, "n_bought": int((bought == code).sum())}
        if own.sum() < FEWEST_ROWS and (joined.copies is not None or not own.any()):
            yield from (line | {"level": name} for _, name in shown)
            continue
        found = joined.estimate(ratios(parts))
        weights, ends = found.raked.weights, found.ends(alpha)
        line["n"] = weights[own].sum()
        if not groups.costly:
            line["n"] = (groups.values[0, kept] == code).sum()
        if variable.levels:
            sizes = effective_sizes(parts(joined.labelled)[1], weights)
            ends = share_ends(found, sizes, alpha)
        else:
            line |= _spread(joined.labelled[own, 1], weights[own])
        for (_, name), mean, (low, high) in zip(shown, found.values, ends, strict=True):
            yield line | {"level": name, "mean": mean, "low": low, "high": high}


def _spread(values: Floats, weights: Floats) -> dict[str, float]:
    squares = np.average(np.square(values - np.average(values, weights=weights)), weights=weights)
    q1, median, q3 = quantiles(values, weights, [0.25, 0.5, 0.75])
    sd = np.nan
    if len(values) > 1:
        sd = np.sqrt(squares * len(values) / (len(values) - 1))
    return {"sd": sd, "q1": q1, "median": median, "q3": q3}


def _sizes(cohort: Cohort, groups: Variable) -> pd.DataFrame:
    """The size of a costly group is an estimate."""
    joined, codes = (
        read.together(cohort, [groups], groups.known),
        np.arange(len(groups.levels or [])),
    )
    found = joined.estimate(
        ratios(lambda rows: ((rows == codes).astype(float), np.ones((len(rows), len(codes)))))
    )
    rows = cohort.sample.rows[groups.known[cohort.sample.rows]]
    bought = (groups.values[0, rows, None] == codes).sum(axis=0)
    return pd.DataFrame({"n": found.values * groups.known.sum(), "n_bought": bought}, groups.levels)


def _printed(
    variable: Variable, part: pd.DataFrame, groups: Variable, alpha: float
) -> list[list[str]]:
    """A count is exact, and an estimate has its interval."""
    estimated, rows = variable.costly or groups.costly, list[list[str]]()

    def add(what: str, cells: pd.DataFrame, template: str) -> None:
        texts = []
        for _, cell in cells.iterrows():
            numbers = {name: figure(float(cell[name])) for name in _COLUMNS[3:]}
            percents = {f"{name}_%": f"{100 * cell[name]:.1f}" for name in ("mean", "low", "high")}
            count = f"{cell['mean'] * cell['n']:,.0f}"
            texts.append(template.format(**numbers, **percents, count=count))
            if np.isnan(cell["mean"]):
                texts[-1] = "none"
        rows.append(["", what, *texts])

    for _, name in _shown_levels(variable):
        cells = part[part["level"] == name]
        if variable.levels is None:
            add("mean (SD)", cells, "{mean} ({sd})")
            if estimated:
                add(f"{level(alpha)} interval", cells, "{low} to {high}")
            add("median (IQR)", cells, "{median} ({q1}, {q3})")
        elif estimated:
            add(f"{name}, % (interval)", cells, "{mean_%} ({low_%}, {high_%})")
        else:
            add(f"{name}, n (%)", cells, "{count} ({mean_%})")
    if (gaps := groups.known & ~variable.known).any():
        counts = [f"{gaps.sum():,}", *[""] * (len(rows[0]) - 3)]
        if groups.name and not groups.costly:
            counts[1:] = (
                f"{(groups.values[0, gaps] == k).sum():,}" for k in range(len(counts) - 1)
            )
        rows.append(["", "missing, n", *counts])
    rows[0][0] = variable.name
    return rows
