"""The summary and the methods text of the test with planned looks."""

import math

import numpy as np

from astats._base.wording import count
from astats._core.forms import in_form
from astats._core.ledgers import Stop
from astats._core.pool import standardised
from astats._display.report import level
from astats._engine.designs.planned.ledger import Looks
from astats._results.limits import regression_limit_notes
from astats._results.looks.words import LooksWords
from astats._results.testing.conclusion import paragraphs

_SKEWED = 2


class PlannedWords(LooksWords):
    ledger: Looks

    @property
    def short_name(self) -> str:
        return "planned looks"

    @property
    def statistic(self) -> float:
        if not self.ledger.looks:
            return math.nan
        return self.ledger.looks[-1].z

    def looks_columns(self) -> dict[str, list[float]]:
        return self.ledger.table()

    def method_words(self) -> str:
        return f"at most {self.options.n_looks} planned looks, {self.spending_name} spending"

    def evidence_facts(self) -> dict[str, str]:
        if not self.ledger.looks:
            return {}
        nominal = self.ledger.nominal_pvalue
        return {"Nominal p": f"{nominal:.4g} (as if the last look were the only one)"}

    def only_unlike_pairs_count(self) -> bool:
        return self.ledger.labelled.paired and self.options.odds_ratios

    def conclusion(self) -> list[str]:
        says, effects, options = self.says, self.effects, self.options
        labels = bought = self.ledger.bought()
        if self.ledger.looks:
            labels = self.ledger.looks[-1].labels
        finding = says.finding(effects, labels)
        if options.margin and options.side:
            finding += f" Each end of the interval is a one-sided {level(options.alpha)} bound."
        if labels < bought:
            finding += (
                f" Of the {bought:,} labels bought, {bought - labels:,} came after the last look, "
                "and are not in these figures."
            )
        found = [finding, *paragraphs(self._assumptions())]
        if self.record.stop is Stop.REJECTED and not self.ledger.closed:
            found.append(says.how_to_go_on())
        low, high = effects.table()[["low", "high"]].iloc[0]
        if self.rejected and low < says.no_effect < high:
            found.append(says.weakened(self.ledger.stopping_time))
        return found + says.on_the_other_side(effects)

    def promise(self) -> str:
        return "\n".join([f"{super().promise()} Its budget cannot change.", *self.looks_lines()])

    def label_warnings(self) -> list[str]:
        return regression_limit_notes(self.record) + self._skew_notes()

    def methods(self) -> list[str]:
        options, says, paired = self.options, self.says, self.ledger.labelled.paired
        if options.ranked:
            model, variance = "a linear regression", "a sandwich variance, corrected"
            estimator = "slope [was] estimated by least squares"
            if paired:
                model += " within pairs"
        else:
            model, variance = "a logistic regression", "its variance corrected"
            estimator = "odds ratio [was] estimated with Firth's penalty (Firth, 1993)"
            if paired:
                model = "a conditional logistic regression"
        return [
            says.pairing_method(f"with one high and one low in {says.terms}"),
            says.model_method(model),
            f"The null of no effect [was] tested {says.level_method()} by the score test, with "
            f"{variance} for leverage, in a group sequential design with at most "
            f"{count(options.n_looks, 'look')} and a Lan-DeMets spending function of "
            f"{self.spending_name} type (Lan and DeMets, 1983).",
            f"The {estimator}. Its {level(options.alpha)} repeated confidence interval, and the "
            "repeated p-value, allow for the looks and rest on large samples.",
            says.stopping_method("at the first look that crossed its boundary"),
        ]

    def _assumptions(self) -> list[str]:
        sentences = [
            "The p-value and the interval rest on large samples, and hold at the planned looks.",
            *self.says.assumptions(),
        ]
        if self.pool.curves is not None:
            sentences.append(
                "The tested column follows the adjusters in a curve, so the level is approximate. "
                "The anytime-valid test, without `spending`, has more room for that."
            )
        return sentences

    def _skew_notes(self) -> list[str]:
        """A score test of a strongly skewed label needs far more labels to be near its level."""
        labels = [label for block in self.ledger.blocks for label in block.labels]
        if not self.options.ranked or len(labels) < 20:
            return []
        if abs(np.mean(standardised(in_form(labels, self.options.form)) ** 3)) <= _SKEWED:
            return []
        return [
            "The label is strongly skewed, so a few values decide the slope, and the level is "
            f"rough. For such a label, plan the test of `log({self.codebook.answer_column})`."
        ]
