"""Survival, and cumulative incidence, by group: values at given times, and curves with bands."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.names import code
from astats._base.types import Floats
from astats._base.wording import show
from astats._display import curve_plots
from astats._display.report import Report, Section, figure, level
from astats._inputs.features import outcomes_of
from astats._inputs.formula.coded import Coded
from astats._inputs.outcome import levels_of
from astats._inputs.reanalysis.account import Account
from astats._inputs.reanalysis.cohort import Cohort
from astats._inputs.values.meanings import in_words
from astats._results.estimate.analysis import event_words
from astats._results.estimate.tables import variables as read
from astats._results.estimate.tables.follow_up import (
    causes_of,
    check_ends_at_event,
    picked_from,
    times_of,
)
from astats._results.estimate.tables.table import PlottedTable
from astats._results.estimate.tables.variables import Joined, Variable, cell_text
from astats._results.estimate.words import EstimateWords
from astats._twophase.estimands.plug_in import FEWEST_ROWS, side_by_side
from astats._twophase.estimands.survival import Curve, incidence_at, thinned
from astats._twophase.families import Cox
from astats._twophase.intervals import incidence_ends

_RAKED_AT = [0.25, 0.5, 0.75, 1.0]  # quantiles of the event times
_MOST_STEPS, _MOST_CELLS = 200, 10_000_000  # of a plotted curve; of rows times steps
_INTERVALS = (
    "Intervals [were] pointwise, on the log-log scale, and with few events from the effective "
    "sample size (Korn and Graubard, 1998)."
)
_Terms = Sequence[Sequence[pd.Series]]


class _Curves(NamedTuple):
    """Of the incidence."""

    table: pd.DataFrame
    steps: dict[tuple[str, str], pd.DataFrame]  # by group and cause
    groups: Variable
    account: Account
    notes: list[str]


def survival_of(
    first: EstimateWords, cohort: Cohort, terms: _Terms, coded: Coded, times: Any
) -> PlottedTable:
    """``terms`` make the groups, and ``coded`` has the outcome, in each frame of the cohort."""
    time, status = _outcome(coded)
    if label := cohort.yes_or_no(status):
        levels = list(label.kind.levels)
    else:
        levels = levels_of(coded.outcome, Cox(), coded.whole)
    found = _curves(first, cohort, terms, _follow_up(cohort, coded, levels), [""], times)
    table = _as_survival(found.table.drop(columns="cause"))
    event = event_words(status.name, levels[1])
    title = f"Survival{found.groups.by}, with the event {event or 'in every row'}"
    section = _section(title, table, "survival", first.options.alpha)
    steps = {group: _as_survival(own) for (group, _), own in found.steps.items()}
    sentences = read.sentences_of(
        first, found.account, "Survival curves (Kaplan and Meier, 1958)", _INTERVALS
    )
    if name := picked_from(cohort, status):
        found.notes.append(
            f"If {name} has other events that can come first, one minus survival overstates the "
            f"risk. Use {code('fit.incidence()')} for that."
        )
    drawn = curve_plots.over_time(steps, str(time.name), "survival")
    return PlottedTable(table, Report([section], found.notes), sentences, drawn)


def incidence_of(
    first: EstimateWords, cohort: Cohort, terms: _Terms, coded: Coded, times: Any
) -> PlottedTable:
    time, status = _outcome(coded)
    if name := picked_from(cohort, status):
        raise InputError(
            f"The status {show(status.name)} would count any other event as censoring, which "
            f"overstates the risk. Give every cause, as in `Surv({time.name}, {name})`."
        )
    causes = causes_of(cohort, [own.outcome[-1] for own in coded.variants], coded.whole)
    variants = [
        own._replace(outcome=[own.outcome[0], pd.Series(codes, name=status.name)])
        for own, codes in zip(coded.variants, causes.codes, strict=True)
    ]
    coded = coded._replace(outcome=variants[0].outcome, others=variants[1:])
    names = in_words(causes.names, cohort.meanings.get(str(status.name), {}))
    found = _curves(first, cohort, terms, _follow_up(cohort, coded, []), names, times)
    sections = [
        _section(
            f"Cumulative incidence of {status.name} = {cause}{found.groups.by}",
            own,
            "incidence",
            first.options.alpha,
        )
        for cause, own in found.table.groupby("cause", sort=False)
    ]
    steps = {
        f"{status.name} = {cause}; {group}".removesuffix("; all"): own
        for (group, cause), own in found.steps.items()
    }
    what = (
        "Cumulative incidences, with the other causes as competing events "
        "(Aalen and Johansen, 1978),"
    )
    sentences = read.sentences_of(first, found.account, what, _INTERVALS)
    drawn = curve_plots.over_time(steps, str(time.name), "incidence")
    return PlottedTable(found.table, Report(sections, found.notes), sentences, drawn)


def _curves(
    first: EstimateWords,
    cohort: Cohort,
    terms: _Terms,
    follow_up: list[Variable],
    causes: list[str],
    times: Any,
) -> _Curves:
    groups = read.groups_of(cohort, [read.variable_of(cohort, own) for own in terms])
    kept = np.logical_and.reduce([own.known for own in (groups, *follow_up)])
    check_ends_at_event(cohort, np.column_stack([own.values[0] for own in follow_up]), kept)
    joined, unit = read.together(cohort, [groups, *follow_up], kept), cohort.account.unit
    observed, status = (own.values[0, kept] for own in follow_up[1:])
    times = times_of(times, observed.max())
    anchors = np.quantile(np.append(observed[status > 0], observed.min()), _RAKED_AT)
    parts, steps, notes = [], {}, []
    for group, name in enumerate(groups.levels or []):
        title, n_own = name, int(joined.n_units(joined.rows[:, 0] == group))
        if groups.name:
            title = f"{groups.name} = {name}"
        blanks = [pd.DataFrame({"group": name, "cause": cause, "time": times}) for cause in causes]
        if not n_own or (joined.is_sample and n_own < FEWEST_ROWS):
            notes.append(read.too_few(f"A curve is missing: the group {title}", n_own, unit))
            parts += [own.assign(incidence=np.nan, low=np.nan, high=np.nan) for own in blanks]
            continue
        curves = _Weighted(joined, group, len(causes), anchors, first.options.alpha)
        for k, (cause, blank) in enumerate(zip(causes, blanks, strict=True), start=1):
            parts.append(blank.join(curves.at(k, times)))
            steps[title, cause] = curves.steps(k)
        if curves.notes:
            notes += curves.notes
        elif parts[-1]["incidence"].hasnans:
            notes.append(
                f"In the group {title}, no {unit} with a label is followed past {curves.last:g}."
            )
    account, counting = cohort.account_of(kept, by_subject=joined.by_subject), None
    if follow_up[0].name:
        counting = "a subject's rows as its intervals"
    costly = [own.name for own in (groups, *follow_up) if own.costly]
    notes = [*dict.fromkeys(notes), *read.notes_of(first, account, costly, counting)]
    return _Curves(pd.concat(parts, ignore_index=True), steps, groups, account, notes)


class _Weighted:
    """One group's curves. Its weights are raked once, so that no incidence ever falls."""

    def __init__(
        self, joined: Joined, group: int, n_causes: int, anchors: Floats, alpha: float
    ) -> None:
        found = joined.estimate(
            side_by_side([incidence_at(group, k + 1, anchors) for k in range(n_causes)]), 1
        )
        self._joined, self._group, self._alpha, self._raked = joined, group, alpha, found.raked
        self._weights, self._own = joined.weights(found), joined.rows[:, 0] == group
        self.last, self.notes = float(joined.rows[self._own, 2].max()), read.unsound_notes(found)
        sample = joined.completion.sample
        self._n_rows = (
            len(joined.rows) * joined.completion.n_possible
        )  # that an interval goes through
        if sample.clusters is not None:
            self._n_rows = len(sample.cohort) * joined.completion.n_possible

    def at(self, cause: int, times: Floats) -> pd.DataFrame:
        size = min(_MOST_STEPS, _MOST_CELLS // 5 // self._n_rows + 1)
        parts = [
            self._at(cause, times[start : start + size]) for start in range(0, len(times), size)
        ]
        return pd.concat(parts, ignore_index=True)

    def steps(self, cause: int) -> pd.DataFrame:
        """To plot. The interval may be given at fewer times than the curve."""
        curve = Curve(self._joined.rows, self._weights, self._group, cause)
        times = thinned(curve.times, _MOST_STEPS)
        times = np.unique([min(0, *times[:1], self.last), *times, self.last])
        steps = pd.DataFrame({"time": times, "incidence": curve.at(times).values})
        some = thinned(times, int(np.clip(_MOST_CELLS // 4 // self._n_rows, 10, 50)))
        reach = self.at(cause, some).set_axis(pd.Index(some))
        for end in ("low", "high"):
            steps[end] = (
                steps["incidence"] + np.interp(times, some, reach[end] - reach["incidence"])
            ).clip(0, 1)
        steps.loc[steps["incidence"] == 0, ["low", "high"]] = 0.0
        return steps

    def _at(self, cause: int, times: Floats) -> pd.DataFrame:
        joined, rows = self._joined, self._joined.rows
        found = joined.estimate(incidence_at(self._group, cause, times), raked=self._raked)
        at_start = self._own[:, None] & ((rows[:, 2:3] >= times) | (rows[:, 3:] > 0))
        events = joined.n_units(
            self._own[:, None] & (rows[:, 2:3] <= times) & (rows[:, 3:] == cause)
        )
        sizes = joined.effective_sizes(at_start, found)
        low, high = incidence_ends(found, sizes, events.astype(float), self._alpha).T
        table = pd.DataFrame({"incidence": found.values, "low": low, "high": high})
        if Curve(rows, self._weights, self._group, cause).survival[-1] > 0:
            table[times > self.last] = np.nan
        return table


def _outcome(coded: Coded) -> list[pd.Series]:
    if len(coded.outcome) != 2 or set(coded.extras) - {"entry"}:
        raise InputError(
            "The formula must be as `Surv(time, status) ~ group`, or for everyone `~ 1`, with no "
            "`strata()` or `offset()`."
        )
    return coded.outcome


def _follow_up(cohort: Cohort, coded: Coded, levels: list[Any]) -> list[Variable]:
    """The entry, the time and the status. An entry that is not in the formula has no name."""
    family, y = Cox(tuple(coded.extras)), np.array(outcomes_of(coded, levels, cohort.ids))
    known = ~np.isnan(y).any(axis=(0, 2))
    y[:, known] = family.tidied(y[:, known])
    entry = family.extra("entry", y, float(np.nanmin(y[..., -2])) - 1)
    names = ["".join(coded.extras), *(str(own.name) for own in coded.outcome)]
    columns = zip(names, (entry, y[..., -2], y[..., -1]), strict=True)
    return [read.from_values(cohort, name, values) for name, values in columns]


def _as_survival(table: pd.DataFrame) -> pd.DataFrame:
    turned = table.assign(
        incidence=1 - table["incidence"], low=1 - table["high"], high=1 - table["low"]
    )
    return turned.rename(columns={"incidence": "survival"})


def _section(title: str, table: pd.DataFrame, column: str, alpha: float) -> Section:
    by_group = dict(iter(table.groupby("group", sort=False)))
    columns = [
        list(map(cell_text, own[column], own["low"], own["high"])) for own in by_group.values()
    ]
    times = next(iter(by_group.values()))["time"]
    rows = [list(row) for row in zip(map(figure, times), *columns, strict=True)]
    header = ["time", *map(str, by_group)]
    return Section(f"{title} ({level(alpha)} intervals)", header, rows, [True] * len(header))
