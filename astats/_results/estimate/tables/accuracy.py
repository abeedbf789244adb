"""How well scores tell a truth: the measures, their differences, and the plots."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.types import Floats
from astats._base.wording import and_list, show
from astats._display import curve_plots
from astats._display.drawing import draw
from astats._display.figure import Figure
from astats._display.report import Report, Section, level, pvalue_text, table_of
from astats._inputs.reanalysis.cohort import Cohort
from astats._results.estimate.tables import variables as read
from astats._results.estimate.tables.scores import Scored, read_scores
from astats._results.estimate.tables.table import PlottedTable
from astats._results.estimate.tables.variables import EVERYONE, Joined, Variable, cell_text
from astats._results.estimate.words import EstimateWords
from astats._twophase.estimands import accuracy as measures
from astats._twophase.estimands import plug_in
from astats._twophase.estimands.estimand import Estimate
from astats._twophase.estimands.plug_in import FEWEST_ROWS, PlugIn, Statistic, side_by_side, within
from astats._twophase.raking import RakedSample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RESTS_ON = {
    "auc": "the rarer class of the truth",
    "sensitivity": "the class with the event",
    "specificity": "the class without the event",
    "ppv": "the class called positive",
    "npv": "the class called negative",
}
_NAMES = ["score", "group", "versus", "class", "measure"]
_LABELS_PER_CLASS = 15
_MOST_PRINTED = 12  # classes of a confusion matrix
_AUC = (
    "The influence of a subject on an AUC [was] its placement in the other class "
    "(DeLong et al., 1988). "
)
_INTERVALS = (
    "Intervals [were] taken on the logit scale, for kappa on Fisher's, and with few errors from "
    "the effective sample size (Korn and Graubard, 1998)."
)


class Accuracy(PlottedTable):
    """``differences`` compares the scores in pairs, and the groups. ``confusion`` has the cohort's
    estimated counts, by the true class and the one that the first score calls. ``plot()`` draws
    the ROC curves, or with more than two classes that matrix."""

    differences: pd.DataFrame
    confusion: pd.DataFrame | None = None
    _figures: dict[str, Figure]

    def plot_confusion(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the confusion matrix, on new axes or on ``ax``."""
        if self.confusion is None:
            raise InputError(
                "No score calls a class, so there is no confusion matrix. Give a `threshold`."
            )
        return draw(self._figures["confusion"], ax)


class _Part(NamedTuple):
    """Some measures of one score."""

    statistic: Statistic
    lines: list[dict[str, Any]]  # that name each
    column: int


def accuracy_of(
    first: EstimateWords,
    cohort: Cohort,
    terms: Sequence[Sequence[pd.Series]],
    by: Sequence[Sequence[pd.Series]],
    threshold: Any,
) -> Accuracy:
    """The truth is the first of ``terms``. Each has its values in each frame of the cohort."""
    scored, alpha = read_scores(cohort, terms, threshold), first.options.alpha
    groups = read.groups_of(cohort, [read.variable_of(cohort, own) for own in by])
    variables = [
        scored.truth,
        *(own for score in scored.scores.values() for own in score[:2] if own),
        groups,
    ]
    kept = np.logical_and.reduce([own.known for own in variables])
    joined, unit = read.together(cohort, variables, kept), cohort.account.unit
    if len(np.unique(joined.rows[:, 0])) < 2:
        raise InputError(read.too_few(f"One class of {show(scored.truth.name)}", 0, unit))
    overall, by_class = (list(_in_groups(own, groups)) for own in _parts(scored))
    table, found = _measured(joined, overall, _raked(joined, scored, overall), alpha)
    for start in range(0, len(by_class), 10):  # The same weights, so that all figures agree.
        table = pd.concat(
            [table, _measured(joined, by_class[start : start + 10], found.raked, alpha)[0]],
            ignore_index=True,
        )
    notes = _without_thin(table, joined.is_sample, unit) + read.unsound_notes(found)
    table = table[[name for name in (*_NAMES, "estimate", "low", "high") if name in table]]
    found = replace(found, values=table["estimate"].to_numpy()[: len(found.values)])
    differences = _differences(joined, overall, found, alpha)
    what = scored.event or scored.truth.name
    if called := [score.words for score in scored.scores.values() if score.words]:
        notes.append(f"Called positive: {'; '.join(called)}.")
    account = cohort.account_of(kept, by_subject=joined.by_subject)
    notes += read.notes_of(
        first, account, list(dict.fromkeys(own.name for own in variables if own.costly))
    )
    intervals = _AUC + _INTERVALS if scored.event else _INTERVALS
    sentences = read.sentences_of(first, account, f"The measures of accuracy for {what}", intervals)
    confusion, figures = _drawn(scored, overall, joined.rows, joined.weights(found))
    sections = _sections(f"Accuracy for {what}{groups.by}", table, differences, alpha)
    if confusion is not None and 2 < len(confusion) <= _MOST_PRINTED:
        counts = confusion.round().astype(int).reset_index(names="true", allow_duplicates=True)
        sections.append(
            table_of(
                "Confusion matrix: estimated counts in the cohort, by the class called", counts
            )
        )
    result = Accuracy(table, Report(sections, notes), sentences, next(iter(figures.values())))
    result.differences, result.confusion, result._figures = differences, confusion, figures
    return result


def _parts(scored: Scored) -> tuple[list[_Part], list[_Part]]:
    """Those of each score; and with more than two classes, those of each class."""
    overall, later, by_class = [], [], []
    classes, column = scored.truth.levels or [], 0

    def part(score: str, statistic: Statistic, names: Sequence[str], **more: Any) -> _Part:
        lines = [{"score": score, "measure": own, **more} for own in names]
        return _Part(statistic, lines, column)

    for name, score in scored.scores.items():
        if score.graded:
            column += 1
            overall.append(part(name, measures.auc(column), ["auc"]))
        if not score.called:
            continue
        column += 1
        if scored.event:  # The rows of version 0.4's tables keep their places.
            overall.append(part(name, measures.at_a_threshold(column), measures.AT_A_THRESHOLD))
            later.append(part(name, measures.agreement(column), measures.OF_AGREEMENT))
            continue
        overall.append(part(name, measures.overall(column, len(classes)), measures.OVERALL))
        for k, own in enumerate(classes):
            of_class = measures.of_class(column, k)
            by_class.append(part(name, of_class, measures.BY_CLASS, **{"class": own}))
    return overall + later, by_class


def _in_groups(parts: list[_Part], groups: Variable) -> Iterator[_Part]:
    if not groups.name:
        yield from parts
        return
    for code, name in enumerate([EVERYONE, *(groups.levels or [])], start=-1):
        for own in parts:
            lines = [line | {"group": name} for line in own.lines]
            yield _Part(
                within(code, own.statistic) if code >= 0 else own.statistic, lines, own.column
            )


def _raked(joined: Joined, scored: Scored, parts: list[_Part]) -> RakedSample | None:
    """With enough labels, also to how often the first score calls each of several classes. The
    confusion matrix's columns then add up to what is known."""
    n_classes, first = len(scored.truth.levels or []), next(iter(scored.scores.values())).called
    if scored.event or first is None or first.costly:
        return None
    if len(joined.rows) < _LABELS_PER_CLASS * n_classes:
        return None
    statistics = [own.statistic for own in parts]
    return joined.estimate(side_by_side([*statistics, measures.called(1, n_classes)])).raked


def _measured(
    joined: Joined, parts: list[_Part], raked: RakedSample | None, alpha: float
) -> tuple[pd.DataFrame, Estimate]:
    """With ``n``, the labelled units behind each measure."""
    statistic, rows = side_by_side([own.statistic for own in parts]), joined.rows
    table = pd.DataFrame([line for own in parts for line in own.lines])
    found = joined.estimate(statistic, raked=raked)
    members = PlugIn(statistic).members(rows, joined.weights(found))
    hits = rows[:, :1] == rows[:, [own.column for own in parts for _ in own.lines]]
    is_auc = (table["measure"] == "auc").to_numpy()
    # An AUC has no rarer side but its class.
    hits[:, is_auc] = np.arange(len(rows))[:, None] % 2 == 0
    scale = np.where(table["measure"] == "kappa", 2.0, 1.0)  # That runs from -1.
    shares = replace(
        found, values=1 - (1 - found.values) / scale, covariance=np.square(found.errors / scale)
    )
    low, high = 1 - scale * (1 - joined.share_ends(shares, hits, members, alpha).T)
    return table.assign(
        estimate=found.values, low=low, high=high, n=joined.n_units(members > 0)
    ), found


def _without_thin(table: pd.DataFrame, is_sample: bool, unit: str) -> list[str]:
    """Make the measures with too few labels missing, and say why."""
    thin, notes = table["n"] < (FEWEST_ROWS if is_sample else 1), []
    keys = [name for name in ("score", "group") if name in table]
    for _, own in table[thin].groupby(keys, sort=False):
        whose = ", in the group ".join(own.iloc[0][keys])
        if "class" not in own:
            for measure, n in zip(own["measure"], own["n"], strict=True):
                what = f"There is no {measure} for {whose}: {_RESTS_ON.get(measure, 'it')}"
                notes.append(read.too_few(what, n, unit))
            continue
        if classes := list(own["class"].dropna().unique()):
            notes.append(
                f"For {whose}, some measures of {and_list(classes)} are missing: each needs "
                f"{FEWEST_ROWS} bought {unit}s of its class."
            )
        if is_sample and (own["measure"] == "f1").any():
            thin |= (
                (table[keys] == own.iloc[0][keys]).all(axis=1)
                & table["class"].isna()
                & (table["measure"] == "f1")
            )
            notes[-1] += " So the macro f1 is missing too."
    table.loc[thin, ["estimate", "low", "high"]] = np.nan
    return notes


def _differences(joined: Joined, parts: list[_Part], found: Estimate, alpha: float) -> pd.DataFrame:
    """Of two scores in one group, and of one score in two groups."""
    measured = [line for own in parts for line in own.lines]
    lines, firsts, seconds = [], [], []
    for (i, first), (j, second) in itertools.combinations(enumerate(measured), 2):
        differ = [name for name in first if first[name] != second[name]]
        if differ == ["score"] or (differ == ["group"] and first["group"] != EVERYONE):
            lines.append(first | {"versus": second[differ[0]]})
            firsts.append(i)
            seconds.append(j)
    names = [name for name in _NAMES if name in (*measured[0], "versus")]
    differences, identity = pd.DataFrame(lines, columns=names), np.eye(len(measured))
    apart = found.contrasts(identity[firsts] - identity[seconds])
    if lines and joined.is_sample:
        # Two scores may agree in every labelled row. The working model expects some to differ.
        statistic = side_by_side([own.statistic for own in parts])
        direct = joined.estimate(plug_in.differences(statistic, firsts, seconds), raked=found.raked)
        apart = replace(apart, covariance=np.fmax(apart.covariance, direct.errors**2))
    most = np.where(differences["measure"] == "kappa", 2, 1)
    low, high = apart.ends(alpha).T.clip(-most, most)
    return differences.assign(estimate=apart.values, low=low, high=high, pvalue=apart.pvalues)


def _drawn(
    scored: Scored, parts: list[_Part], rows: Floats, weights: Floats
) -> tuple[pd.DataFrame | None, dict[str, Figure]]:
    """The confusion matrix, and the plots."""
    columns = {
        (own.lines[0]["score"], own.lines[0]["measure"] == "auc"): own.column for own in parts
    }
    classes, figures = scored.truth.levels or [], {}
    if scored.event:
        curves = {
            name: measures.roc_curve(rows[:, 0], rows[:, j], weights)
            for (name, is_auc), j in columns.items()
            if is_auc
        }
        figures["roc"] = curve_plots.roc(curves, scored.event)
    for (name, is_auc), j in columns.items():
        if not is_auc:
            counts = pd.DataFrame(
                measures.confusion(rows, weights, j, len(classes)), classes, classes
            )
            figures["confusion"] = curve_plots.confusion(counts, scored.truth.name, name)
            return counts.rename_axis(index=scored.truth.name, columns=name), figures
    return None, figures


def _sections(
    title: str, table: pd.DataFrame, differences: pd.DataFrame, alpha: float
) -> list[Section]:
    sections = []
    if "class" in table:
        sections.append(_by_class(table.dropna(subset="class"), alpha))
        table = (
            table[table["class"].isna()]
            .drop(columns="class")
            .replace({"measure": {"f1": "macro f1"}})
        )
    sections.insert(0, _section(title, table, alpha))
    if len(differences) and "group" in table:
        sections.append(
            _section(
                "Differences: the first less the one that it is set against", differences, alpha
            )
        )
    elif len(differences):
        sections.append(
            _section("Differences: the first score less the second", differences, alpha)
        )
    return sections


def _by_class(table: pd.DataFrame, alpha: float) -> Section:
    names = [name for name in _NAMES[:-1] if name in table]
    rows = [
        [*map(str, keys), *map(cell_text, own["estimate"], own["low"], own["high"])]
        for keys, own in table.groupby(names, sort=False)
    ]
    header = [*names, *measures.BY_CLASS]
    return Section(
        f"By class ({level(alpha)} intervals)", header, rows, [name not in names for name in header]
    )


def _section(title: str, table: pd.DataFrame, alpha: float) -> Section:
    names = [name for name in _NAMES if name in table]
    header, rows = [*names, "estimate", f"{level(alpha)} interval"], []
    blocks = table.groupby(
        [name for name in ("score", "group", "versus") if name in table], sort=False
    )
    for _, line in table.iloc[np.argsort(blocks.ngroup().to_numpy(), kind="stable")].iterrows():
        cells = [f"{line['estimate']:z.3f}", f"{line['low']:z.3f} to {line['high']:z.3f}"]
        if np.isnan(line["estimate"]):
            cells = ["none", ""]
        if "pvalue" in table:
            cells.append(pvalue_text(line["pvalue"]))
        rows.append([*line[names], *cells])
    if "pvalue" in table:
        header.append("p-value")
    return Section(title, header, rows, [name not in names for name in header])
