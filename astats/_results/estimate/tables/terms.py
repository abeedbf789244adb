"""Tests of a model's terms: that each has no effect, and that its hazards are proportional."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from astats._base.errors import InputError
from astats._base.wording import show, suggest
from astats._display import curve_plots
from astats._display.drawing import draw
from astats._display.figure import Figure
from astats._display.phrases import what_per
from astats._display.report import Report, Section, figure, pvalue_text
from astats._results.estimate.tables.table import Table
from astats._results.estimate.words import EstimateWords
from astats._twophase.estimands.estimand import Estimate
from astats._twophase.estimands.hazards import Hazards

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class HazardsCheck(Table):
    """``table`` has a test for each term. ``pvalue`` is that of all terms together."""

    pvalue: float
    _figures: dict[str, Figure]

    def plot(self, ax: "Axes | None" = None, *, term: str | None = None) -> "Axes":
        """The hazard ratio of one term by period; by default, that of the focus."""
        drawn = self._drawn
        if term is not None:
            drawn = self._figures.get(term)
        if drawn is None:
            raise InputError(f"The model has no term {show(term)}. {suggest(term, self._figures)}")
        return draw(drawn, ax)


def wald_tests(words: EstimateWords) -> Table:
    words.require_estimate()
    table = _tests(words, words.found)
    notes = [
        "Each line tests that the term's coefficients are all 0, given the other terms. The tests "
        "rest on large samples."
    ]
    if words.has_interaction:
        notes.append("A term in an interaction is tested where its partner is 0, or its reference.")
    notes += words.unsound_notes()
    report = Report([_section(f"Wald tests: {words.analysis.formula}", table)], notes)
    sentence = (
        "Each term [was] tested, given the others, by a Wald F test with the variance from both "
        "phases of sampling."
    )
    return Table(table.set_axis(table["term"].tolist()), report, [sentence])


def hazards_check(words: EstimateWords) -> HazardsCheck:
    words.require_estimate()
    if (hazards := words.analysis.details.hazards) is None:
        raise InputError(f"Only a Cox model has hazards, and this is a {words.model.family.title}.")
    trends = replace(
        words.found, values=hazards.trends, covariance=hazards.covariance, df=hazards.df
    )
    table, known = _tests(words, trends), np.flatnonzero(~np.isnan(hazards.trends)).tolist()
    pvalue = trends.joint_test(known)[2]
    notes = [
        f"For all terms together, the p-value is {pvalue_text(pvalue) or 'not known'}.",
        "A small p-value says that the term's hazard ratio changes over time. The model's ratio is "
        "then an average over the follow-up, and its interval still holds for that average. A "
        "large p-value does not show that the hazards are proportional.",
        *words.unsound_notes(),
    ]
    report = Report([_section(f"Proportional hazards: {words.analysis.formula}", table)], notes)
    sentence = (
        "Proportional hazards [were] checked by a score test for each term times the rank of time "
        "(Grambsch and Therneau, 1994), with the variance from both phases of sampling."
    )
    figures = {term: _by_period(words, hazards, term, own) for term, own in _terms(words).items()}
    result = HazardsCheck(table, report, [sentence], figures[words.model.terms[words.model.focus]])
    result.pvalue, result._figures = pvalue, figures
    return result


def _terms(words: EstimateWords) -> dict[str, list[int]]:
    """With their coefficients."""
    found: dict[str, list[int]] = {}
    for j, term in enumerate(words.model.terms):
        if term:
            found.setdefault(term, []).append(j)
    if not found:
        raise InputError("The model has no terms to test.")
    return found


def _tests(words: EstimateWords, found: Estimate) -> pd.DataFrame:
    """With statsmodels' names."""
    lines = []
    for term, which in _terms(words).items():
        statistic, df, pvalue = found.joint_test(which)
        lines.append([term, statistic, len(which), df, pvalue])
    return pd.DataFrame(lines, columns=["term", "statistic", "df_constraint", "df_denom", "pvalue"])


def _section(title: str, table: pd.DataFrame) -> Section:
    rows = [
        [term, figure(f), str(size), figure(float(np.round(left))), pvalue_text(pvalue) or "none"]
        for term, f, size, left, pvalue in table.itertuples(index=False)
    ]
    header = ["term", "F", "df", "df of the error", "p-value"]
    return Section(title, header, rows, [False, True, True, True, True])


def _by_period(words: EstimateWords, hazards: Hazards, term: str, which: list[int]) -> Figure:
    effects, lines = words.effects, {}
    half = stdtrit(hazards.period_df, 1 - effects.alpha / 2) * hazards.errors
    for j in which:
        middle = hazards.by_period[:, j]
        logs = np.column_stack([middle, middle - half[:, j], middle + half[:, j]])
        ratios = np.exp((effects.units[j] * logs).clip(-50, 50))
        overall = np.exp(effects.units[j] * effects.coefficients[j])
        lines[what_per(effects.names[j], effects.per[j])] = ratios, overall
    return curve_plots.by_period(lines, hazards.edges, effects.alpha, term)
