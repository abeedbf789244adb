"""How well scores tell a yes/no truth: the table, the differences and the ROC curves."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError, warn
from astats._base.names import named
from astats._base.types import Floats
from astats._base.wording import listing, show, suggest
from astats._display import curve_plots
from astats._display.report import Report, Section, level, pvalue_text
from astats._inputs.reanalysis.cohort import Cohort
from astats._inputs.values.columns import is_factor
from astats._inputs.values.label_types import Binary
from astats._inputs.values.labels import find_levels, warn_if_reversed
from astats._results.estimate.tables import variables as read
from astats._results.estimate.tables.table import PlottedTable
from astats._results.estimate.tables.variables import Variable
from astats._results.estimate.words import EstimateWords
from astats._twophase.estimands.accuracy import AT_A_THRESHOLD, measures, roc_curve
from astats._twophase.estimands.estimand import Estimate
from astats._twophase.estimands.plug_in import FEWEST_ROWS, effective_sizes, share_ends

_RESTS_ON = {
    "auc": "the rarer class of the truth",
    "sensitivity": "the class with the event",
    "specificity": "the class without the event",
    "ppv": "the class called positive",
    "npv": "the class called negative",
    "accuracy": "the sample",
}
_INTERVALS = (
    "The influence of a subject on an AUC [was] its placement in the other class (DeLong et al., "
    "1988). Intervals [were] taken on the logit scale, and for a share of 0 or 1 from the "
    "effective sample size (Korn and Graubard, 1998)."
)


class Accuracy(PlottedTable):
    """``differences`` compares the scores in pairs. The plot is of the ROC curves."""

    differences: pd.DataFrame


def accuracy_of(
    first: EstimateWords, cohort: Cohort, terms: Sequence[Sequence[pd.Series]], threshold: Any
) -> Accuracy:
    """The truth is the first of ``terms``. Each has its values in each frame of the cohort."""
    if len(terms) < 2:
        raise InputError("Name at least one score after the ~, as in `truth ~ score`.")
    (truth, event), scores = _truth(cohort, terms[0]), [_score(cohort, own) for own in terms[1:]]
    cuts, alpha = _thresholds(scores, threshold), first.options.alpha
    kept = np.logical_and.reduce([own.known for own in (truth, *scores)])
    joined, statistic = read.together(cohort, [truth, *scores], kept), measures(cuts)
    if (fewest := np.bincount(joined.labelled[:, 0].astype(int), minlength=2).min()) == 0:
        raise InputError(read.too_few(f"One class of {show(truth.name)}", int(fewest)))
    found = joined.estimate(statistic)
    weights = found.raked.weights
    members = statistic(joined.labelled, weights).members(joined.labelled)
    table = pd.DataFrame(
        [
            (score.name, measure)
            for score, cut in zip(scores, cuts, strict=True)
            for measure in ("auc", *AT_A_THRESHOLD)
            if measure == "auc" or cut is not None
        ],
        columns=["score", "measure"],
    )
    counts, notes = members.sum(axis=0).astype(int), []
    thin = (counts == 0) | ((counts < FEWEST_ROWS) & (joined.copies is not None))
    for j in np.flatnonzero(thin).tolist():
        found.values[j], (score, measure) = np.nan, table.iloc[j]
        what = f"There is no {measure} for {score}: {_RESTS_ON[measure]}"
        notes.append(read.too_few(what, counts[j]))
    table["estimate"] = found.values
    table[["low", "high"]] = share_ends(found, effective_sizes(members, weights), alpha)
    differences = _differences(table, found, alpha)
    sections = [_section(f"Accuracy for {event}", table, alpha)]
    if len(differences):
        sections.append(
            _section("Differences: the first score less the second", differences, alpha)
        )
    called = [
        _called(score, cut) for score, cut in zip(scores, cuts, strict=True) if cut is not None
    ]
    if called:
        notes.append(f"Called positive: {'; '.join(called)}.")
    account = cohort.account_of(kept)
    notes += read.notes_of(first, account, [own.name for own in (truth, *scores) if own.costly])
    curves = {
        score.name: roc_curve(joined.labelled[:, 0], joined.labelled[:, j], weights)
        for j, score in enumerate(scores, start=1)
    }
    sentences = read.sentences_of(
        first, account, f"The measures of accuracy for {event}", _INTERVALS
    )
    result = Accuracy(table, Report(sections, notes), sentences, curve_plots.roc(curves, event))
    result.differences = differences
    return result


def _truth(cohort: Cohort, frames: Sequence[pd.Series]) -> tuple[Variable, str]:
    """As 0 and 1, with the event in words."""
    name, completed = str(frames[0].name), frames[0]
    if (n_values := read.variable_of(cohort, frames[:1]).n_values) != 2:
        raise InputError(
            f"The truth must be yes or no, but {show(name)} has {n_values:,} distinct values. "
            f"Make two of them, as in `I({name} > 3)`."
        )
    levels = find_levels(completed, None)
    if not is_factor(completed):
        warn_if_reversed(name, levels, "Make it a factor")
    values = np.array([Binary(levels).read_column(own, cohort.ids).values for own in frames])
    return read.from_values(cohort, name, values), f"{name} = {named(str(levels[1]))}"


def _score(cohort: Cohort, frames: Sequence[pd.Series]) -> Variable:
    score, given = read.variable_of(cohort, frames), frames[0]
    if score.n_values < 2:
        raise InputError(f"The score {show(score.name)} has one value in all rows that are known.")
    if score.levels is None or pd.api.types.infer_dtype(given) == "boolean":
        return score
    if not (is_factor(given) and (given.cat.ordered or len(score.levels) == 2)):
        raise InputError(
            f"The score {show(score.name)} is text ({listing(score.levels, 3)}), which has no "
            "order. Make it a number, or a comparison such as "
            f"`I({score.name} == {show(score.levels[-1])})`."
        )
    return score


def _thresholds(scores: list[Variable], threshold: Any) -> list[float | None]:
    """A yes/no score needs none. An ordered factor's is one of its levels."""
    names = [score.name for score in scores]
    if isinstance(threshold, Mapping | pd.Series):
        given = dict(threshold)
    else:
        graded = [own.name for own in scores if own.n_values > 2]
        given = dict.fromkeys(graded or [own.name for own in scores if not own.levels], threshold)
    for name in given:
        if name not in names:
            raise InputError(f"`threshold` names {show(name)}, no score. {suggest(name, names)}")
    cuts: list[float | None] = []
    for score in scores:
        cut, values = given.get(score.name), score.values[0, score.known]
        if cut is not None and score.levels:
            cut = score.levels.index(check.choice("threshold", str(cut), score.levels))
        elif cut is not None and not values.min() < check.number("threshold", cut) <= values.max():
            warn(f"At a threshold of {cut:g}, {show(score.name)} calls every row the same.")
        elif cut is None and score.n_values == 2:
            cut = values.max()
        cuts.append(cut)
    return cuts


def _called(score: Variable, cut: float) -> str:
    shown = f"{cut:g}"
    if score.levels:
        shown = score.levels[int(cut)]
    if score.n_values == 2 and cut == np.nanmax(score.values[0]):
        return f"{score.name} = {shown}"
    return f"{score.name} >= {shown}"


def _differences(table: pd.DataFrame, found: Estimate, alpha: float) -> pd.DataFrame:
    scores, names = table["score"].tolist(), table["measure"].tolist()
    pairs = [
        (i, j) for i, j in itertools.combinations(range(len(table)), 2) if names[i] == names[j]
    ]
    matrix: Floats = np.zeros((len(pairs), len(table)))
    for row, (i, j) in enumerate(pairs):
        matrix[row, [i, j]] = 1, -1
    lines = [(scores[i], scores[j], names[i]) for i, j in pairs]
    differences, apart = (
        pd.DataFrame(lines, columns=["score", "versus", "measure"]),
        found.contrasts(matrix),
    )
    low, high = apart.ends(alpha).clip(-1, 1).T
    return differences.assign(estimate=apart.values, low=low, high=high, pvalue=apart.pvalues)


def _section(title: str, table: pd.DataFrame, alpha: float) -> Section:
    names = [name for name in ("score", "versus", "measure") if name in table]
    header, rows = [*names, "estimate", f"{level(alpha)} interval"], []
    for _, line in table.iterrows():
        cells = [f"{line['estimate']:.3f}", f"{line['low']:.3f} to {line['high']:.3f}"]
        if np.isnan(line["estimate"]):
            cells = ["none", ""]
        if "pvalue" in table:
            cells.append(pvalue_text(line["pvalue"]))
        rows.append([*line[names], *cells])
    if "pvalue" in table:
        header.append("p-value")
    return Section(title, header, rows, [name not in names for name in header])
