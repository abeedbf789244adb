"""Survival by group: its values at given times, and its curves with their bands."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.names import named
from astats._base.types import Floats
from astats._display import curve_plots
from astats._display.report import Report, Section, figure, level
from astats._inputs.outcome import levels_of
from astats._inputs.reanalysis.cohort import Cohort
from astats._inputs.regression import Coded
from astats._results.estimate.refit import outcomes
from astats._results.estimate.tables import variables as read
from astats._results.estimate.tables.table import PlottedTable
from astats._results.estimate.tables.variables import Variable
from astats._results.estimate.words import EstimateWords
from astats._twophase.estimands.estimand import with_variance
from astats._twophase.estimands.plug_in import FEWEST_ROWS, Variables, effective_sizes
from astats._twophase.estimands.survival import Curve, survival_at, survival_ends
from astats._twophase.families import Cox

_RAKED_AT = [0.25, 0.5, 0.75, 1.0]  # quantiles of the event times
_MOST_STEPS, _MOST_CELLS = 200, 10_000_000  # of a plotted curve; of rows times steps
_INTERVALS = (
    "Intervals [were] pointwise, on the log-log scale, and before any event from the effective "
    "sample size (Korn and Graubard, 1998)."
)


def survival_of(
    first: EstimateWords,
    cohort: Cohort,
    terms: Sequence[Sequence[pd.Series]],
    coded: list[Coded],
    times: Any,
) -> PlottedTable:
    """``terms`` make the groups, and ``coded`` has the outcome, in each frame of the cohort."""
    follow_up, event = _follow_up(cohort, coded)
    groups = read.groups_of(cohort, [read.variable_of(cohort, own) for own in terms])
    kept = np.logical_and.reduce([own.known for own in (groups, *follow_up)])
    joined, alpha = read.together(cohort, [groups, *follow_up], kept), first.options.alpha
    observed, status = (own.values[0, kept] for own in follow_up[1:])
    times = _times(times, observed.max())
    anchors = np.quantile(np.append(observed[status > 0], observed.min()), _RAKED_AT)
    parts, curves, notes = [], {}, []
    for code, name in enumerate(groups.levels or []):
        part, title = pd.DataFrame({"group": name, "time": times}), name
        if groups.name:
            title = f"{groups.name} = {name}"
        own = joined.labelled[joined.labelled[:, 0] == code]
        if len(own) < FEWEST_ROWS and (joined.copies is not None or not len(own)):
            notes.append(read.too_few(f"A curve is missing: the group {title}", len(own)))
            parts.append(part.assign(survival=np.nan, low=np.nan, high=np.nan))
            continue
        curve = _Weighted(joined, code, anchors, alpha)
        parts.append(part.join(curve.at(times)))
        if parts[-1]["survival"].hasnans:
            notes.append(
                f"In the group {title}, no row with a label is followed past {curve.last:g}."
            )
        curves[title] = curve.steps()
    table, account = pd.concat(parts, ignore_index=True), cohort.account_of(kept)
    costly = [own.name for own in (groups, *follow_up) if own.costly]
    title = f"Survival{groups.by}, with the event {event} ({level(alpha)} intervals)"
    report = Report([_section(title, parts, groups)], notes + read.notes_of(first, account, costly))
    sentences = read.sentences_of(
        first, account, "Survival curves (Kaplan and Meier, 1958)", _INTERVALS
    )
    return PlottedTable(table, report, sentences, curve_plots.survival(curves, follow_up[1].name))


class _Weighted:
    """One group's curve. Its weights are raked once, so that it never rises."""

    def __init__(self, joined: Variables, group: int, anchors: Floats, alpha: float) -> None:
        raked = joined.sample.raked(joined.predicted(survival_at(group, anchors)), first=1)
        self._raked, self._alpha = replace(raked, expected_variances=None), alpha
        self._joined, self._own = joined, joined.labelled[:, 0] == group
        self._curve = Curve(joined.labelled, raked.weights, group)
        self.last = float(joined.labelled[self._own, 2].max())

    def at(self, times: Floats) -> pd.DataFrame:
        size = min(_MOST_STEPS, _MOST_CELLS // 5 // len(self._own) + 1)
        parts = [self._at(times[start : start + size]) for start in range(0, len(times), size)]
        return pd.concat(parts, ignore_index=True)

    def steps(self) -> pd.DataFrame:
        """To plot. The interval may be given at fewer times than the curve."""
        times = _thinned(self._curve.times, _MOST_STEPS)
        times = np.unique([min(0, *times[:1], self.last), *times, self.last])
        steps = pd.DataFrame({"time": times, "survival": self._curve.at(times).values})
        some = _thinned(times, max(_MOST_CELLS // len(self._own), 20))
        ends = self.at(some)[["low", "high"]].set_axis(pd.Index(some))
        steps = steps.join(ends, on="time").ffill()
        steps.loc[steps["survival"] == 1, ["low", "high"]] = 1.0
        return steps

    def _at(self, times: Floats) -> pd.DataFrame:
        rows, weights = self._joined.labelled, self._raked.weights
        fitted = self._joined.fitted(lambda *_: self._curve.at(times), weights)
        found = with_variance(self._raked, fitted)
        at_start = self._own[:, None] & ((rows[:, 2:3] >= times) | (rows[:, 3:] > 0))
        low, high = survival_ends(found, effective_sizes(at_start, weights), self._alpha).T
        table = pd.DataFrame({"survival": found.values, "low": low, "high": high})
        table[(times > self.last) & (found.values > 0)] = np.nan
        return table


def _follow_up(cohort: Cohort, coded: list[Coded]) -> tuple[list[Variable], str]:
    """The entry, the time and the status; and the event in words."""
    completed = coded[0]
    if len(completed.outcome) != 2 or set(completed.extras) - {"entry"}:
        raise InputError(
            "The formula must be as `Surv(time, status) ~ group`, or for everyone `~ 1`, with no "
            "`strata()` or `offset()`."
        )
    family, (time, status) = Cox(tuple(completed.extras)), completed.outcome
    levels = levels_of(completed.outcome, family)
    y = outcomes(coded, levels, cohort)
    known = ~np.isnan(y).any(axis=(0, 2))
    y[:, known] = family.tidied(y[:, known])
    entry = family.extra("entry", y, float(np.nanmin(y[..., -2])) - 1)
    columns = zip(("entry", time.name, status.name), (entry, y[..., -2], y[..., -1]), strict=True)
    event = "in every row"
    if status.name:
        event = f"{status.name} = {named(str(levels[1]))}"
    return [read.from_values(cohort, str(name), values) for name, values in columns], event


def _times(asked: Any, last: float) -> Floats:
    """By default a few round ones."""
    if asked is None:
        power = 10 ** np.floor(np.log10(max(last, 1e-9) / 6))
        step = next(power * k for k in (1, 2, 5, 10) if last <= 6 * power * k)
        return np.asarray(step * np.arange(1, max(last // step, 1) + 1)).clip(max=last)
    times = check.within("times", asked).ravel()
    if times.max() > last:
        raise InputError(
            f"`times` holds {times.max():g}, which is past the last follow-up, at {last:g}. Give "
            "times in the unit of the data."
        )
    return times


def _thinned(times: Floats, most: int) -> Floats:
    return times[np.unique(np.linspace(0, len(times) - 1, min(most, len(times))).astype(np.intp))]


def _section(title: str, parts: list[pd.DataFrame], groups: Variable) -> Section:
    def cell(survival: float, low: float, high: float) -> str:
        if np.isnan(survival):
            return "none"
        return f"{survival:.3f} ({low:.3f}, {high:.3f})"

    columns = [list(map(cell, part["survival"], part["low"], part["high"])) for part in parts]
    rows = [list(row) for row in zip(map(figure, parts[0]["time"]), *columns, strict=True)]
    header = ["time", *(groups.levels or [])]
    return Section(title, header, rows, [True] * len(header))
