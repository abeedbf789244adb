"""Table 1: each variable, for everyone and by group."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.types import Bools, Floats
from astats._base.wording import and_list, show
from astats._display.report import Report, Section, figure, level
from astats._inputs.reanalysis.cohort import Cohort
from astats._inputs.reanalysis.frames import Frames
from astats._inputs.values.columns import as_feature, is_factor
from astats._results.estimate.tables import variables as read
from astats._results.estimate.tables.table import Table
from astats._results.estimate.tables.variables import EVERYONE, Variable
from astats._results.estimate.words import EstimateWords
from astats._twophase.estimands.plug_in import FEWEST_ROWS, quantiles, ratios

_FIGURES = ["mean", "low", "high", "sd", "q1", "median", "q3"]
_COLUMNS = ["variable", "level", "group", *_FIGURES, "n", "n_bought"]
_MOST_LEVELS = 50
_INTERVALS = (
    "Intervals [used] Student's t: for a positive variable's mean on the log scale, and for a "
    "share on the logit scale. A share with few subjects on its rarer side [used] the effective "
    "sample size instead (Korn and Graubard, 1998)."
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
    # If the groups differ within a subject, they count rows, and so must the column for everyone.
    in_rows = bool(cohort.account.subject) and not _is_by_subject(cohort, groups, groups)
    everyone = replace(read.groups_of(cohort, []), known=groups.known, counts_rows=in_rows)
    columns = [everyone]
    if by:
        columns.append(groups)
    variables = [_as_described(read.variable_of(cohort, own)) for own in terms]
    alpha, notes = first.options.alpha, list[str]()
    parts = [
        pd.DataFrame(
            [line for own in columns for line in _lines(cohort, variable, own, alpha, notes)],
            columns=_COLUMNS,
        )
        for variable in variables
    ]
    sizes = pd.concat([_sizes(cohort, own) for own in columns])
    rows = [
        ["Cohort", "n", *(f"{n:,.0f}" for n in sizes["n"])],
        ["Bought", "n", *(f"{n:,}" for n in sizes["n_bought"])],
    ]
    if in_rows:
        rows[0][1], rows[1][1] = "rows", "subjects"
    for variable, part, own in zip(variables, parts, terms, strict=True):
        rows += _printed(variable, part, groups, alpha, _time_kind(own[0]))
        if counts := _missing(cohort, variable, groups):
            rows.append(["", "missing, n", *counts])
    header = ["", "", *sizes.index]
    section = Section(f"The cohort{groups.by}", header, rows, [False, False, *[True] * len(sizes)])
    if dates := [str(own[0].name) for own in terms if _time_kind(own[0]) == "date"]:
        notes.append(f"In the table's data, dates count as days since 1970: {and_list(dates)}.")
    by_row = [own.name for own in variables if not _is_by_subject(cohort, own, groups)]
    account, counting = cohort.account_of(groups.known, by_subject=not by_row), None
    if 0 < len(by_row) < len(variables):
        counting = f"each row for {and_list(by_row)}, and otherwise each subject once"
    costly = list(dict.fromkeys(own.name for own in (*variables, groups) if own.costly))
    notes = [*dict.fromkeys(notes), *read.notes_of(first, account, costly, counting)]
    sentences = read.sentences_of(first, account, "Means, quartiles and shares", _INTERVALS)
    return Table(pd.concat(parts, ignore_index=True), Report([section], notes), sentences)


def _is_by_subject(cohort: Cohort, variable: Variable, groups: Variable) -> bool:
    frames = Frames.of([groups.values, variable.values])
    return bool(cohort.account.subject) and cohort.once_for_each(
        frames, variable.known & groups.known
    )


def _time_kind(values: pd.Series) -> str | None:
    kind = pd.api.types.infer_dtype(values)
    if kind.startswith("timedelta"):
        return "duration"
    if kind == "string" and is_factor(as_feature(values, dates=False)) != is_factor(
        as_feature(values)
    ):
        return "date"
    if kind.startswith("date"):
        return "date"
    return None


def _as_described(variable: Variable) -> Variable:
    """A number with two values is a category."""
    if 0 < variable.n_values <= 2:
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
    cohort: Cohort, variable: Variable, groups: Variable, alpha: float, notes: list[str]
) -> Iterator[dict[str, Any]]:
    """It adds to the ``notes`` why any figures are missing."""
    kept, shown = variable.known & groups.known, _shown_levels(variable)
    if not kept.any():
        notes.append(f"{variable.name} is missing for everyone.")
        yield from (
            {"variable": variable.name, "level": name, "group": group, "n": 0, "n_bought": 0}
            for group in groups.levels or []
            for _, name in shown
        )
        return
    joined, places = read.together(cohort, [groups, variable], kept), [k for k, _ in shown]
    for code, group in enumerate(groups.levels or []):

        def parts(rows: Floats, code: int = code) -> tuple[Floats, Floats]:
            values = rows[:, 1:]
            if variable.levels:
                values = (values == places).astype(float)
            return values, np.broadcast_to(rows[:, :1] == code, values.shape).astype(float)

        own, n_bought = joined.rows[:, 0] == code, cohort.bought(kept & (groups.values[0] == code))
        line = {"variable": variable.name, "group": group, "n_bought": n_bought}
        if not own.any() or (joined.is_sample and n_bought < FEWEST_ROWS):
            notes.append(
                read.too_few(
                    f"Some figures are missing: the group {group}", n_bought, cohort.account.unit
                )
            )
            yield from (line | {"level": name} for _, name in shown)
            continue
        found = joined.estimate(ratios(parts))
        notes += read.unsound_notes(found)
        weights, (values, members) = joined.weights(found), parts(joined.rows)
        line["n"] = weights[own].sum()
        if not groups.costly:
            line["n"] = _count(cohort, kept & (groups.values[0] == code), joined.by_subject)
        if variable.levels:
            ends = joined.share_ends(found, values > 0, members, alpha)
        else:
            ends = replace(found, positive=bool(values[own].min() >= 0 < found.values[0])).ends(
                alpha
            )
            line |= _spread(joined.rows[own, 1], weights[own])
        for (_, name), mean, (low, high) in zip(shown, found.values, ends, strict=True):
            yield line | {"level": name, "mean": mean, "low": low, "high": high}


def _count(cohort: Cohort, marked: Bools, by_subject: bool) -> int:
    if by_subject:
        return len(np.unique(cohort.members.owners[marked]))
    return int(marked.sum())


def _spread(values: Floats, weights: Floats) -> dict[str, float]:
    squares = np.average(np.square(values - np.average(values, weights=weights)), weights=weights)
    q1, median, q3 = quantiles(values, weights, [0.25, 0.5, 0.75])
    sd = np.nan
    if len(values) > 1:
        sd = np.sqrt(squares * len(values) / (len(values) - 1))
    return {"sd": sd, "q1": q1, "median": median, "q3": q3}


def _sizes(cohort: Cohort, groups: Variable) -> pd.DataFrame:
    """The size of a costly group is an estimate."""
    joined = read.together(cohort, [groups], groups.known)
    codes = np.arange(len(groups.levels or []))
    marked = [groups.known & (groups.values[0] == code) for code in codes]
    sizes: Any = [_count(cohort, own, joined.by_subject) for own in marked]
    if groups.costly:
        found = joined.estimate(
            ratios(
                lambda rows: (np.asarray(rows == codes, float), np.ones((len(rows), len(codes))))
            )
        )
        sizes = joined.weights(found) @ (joined.rows == codes)
    bought = list(map(cohort.bought, marked))
    return pd.DataFrame({"n": sizes, "n_bought": bought}, groups.levels)


def _printed(
    variable: Variable, part: pd.DataFrame, groups: Variable, alpha: float, time_kind: str | None
) -> list[list[str]]:
    """A count is exact, and an estimate has its interval."""
    estimated, rows = variable.costly or groups.costly, list[list[str]]()

    def add(what: str, cells: pd.DataFrame, template: str) -> None:
        texts = []
        for _, cell in cells.iterrows():
            numbers = {name: _shown(float(cell[name]), name, time_kind) for name in _FIGURES}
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
    rows[0][0] = variable.name
    if time_kind == "duration":
        rows[0][0] += ", days"
    return rows


def _missing(cohort: Cohort, variable: Variable, groups: Variable) -> list[str]:
    """By column, in what the variable's figures count; nothing if it has no gaps."""
    gaps = groups.known & ~variable.known
    by_subject = bool(gaps.any()) and _is_by_subject(cohort, variable, groups)
    if by_subject:
        owners = cohort.members.owners
        gaps &= ~np.isin(owners, owners[groups.known & variable.known])
    if not gaps.any():
        return []
    counts = [f"{_count(cohort, gaps, by_subject):,}"]
    for code in range(len(groups.levels or [])) if groups.name else []:
        n = _count(cohort, gaps & (groups.values[0] == code), by_subject)
        counts.append("" if groups.costly else f"{n:,}")
    return counts


def _shown(value: float, name: str, time_kind: str | None) -> str:
    if time_kind != "date" or np.isnan(value):
        return figure(value)
    if name == "sd":
        return f"{figure(value)} days"
    return str(np.datetime64(round(value), "D"))
