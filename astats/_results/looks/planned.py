"""The summary and the methods text of the test with planned looks."""

import math

import numpy as np

from astats._base.arrays import standardised
from astats._base.types import Floats
from astats._base.wording import count
from astats._core.ledgers import Stop
from astats._display.report import level
from astats._engine.designs.planned.ledger import Looks
from astats._engine.designs.planned.options import PlannedOptions
from astats._inputs.values.label_types import Numeric
from astats._results.limits import regression_limit_notes
from astats._results.looks.words import LooksWords
from astats._results.testing.conclusion import paragraphs
from astats._twophase.forms import in_form


class PlannedWords(LooksWords):
    ledger: Looks
    options: PlannedOptions

    @property
    def short_name(self) -> str:
        return "planned looks"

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
        found = [finding, *self.futility_notes(), *paragraphs(self._assumptions())]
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
        if options.by_order:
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
            self.stopping_method(),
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
        if self.codebook.label_type != Numeric.name or self.trajectory["label"].count() < 20:
            return []
        ends = [in_form(self.ends.labels_at(side), self.options.form) for side in (1, -1)]
        if not _is_skewed(ends, plain=self.options.form is None):
            return []
        return [
            "The label is strongly skewed, so a few values decide the slope. If its spread also "
            "changes with the tested column, the p-value can be much too small. For such a label, "
            f"plan the test of `log({self.codebook.answer_column})`, or leave out `spending`."
        ]


def _is_skewed(ends: list[Floats], *, plain: bool) -> bool:
    """The runs that reject wrongly are those that missed the long tail, and so show little skew.

    So each end is judged by itself, and a positive label also by its spread beside its mean.
    """
    both = np.concatenate(ends)
    if min(map(len, ends)) < 5 or np.ptp(both) == 0:
        return False
    if abs(_skewness(both)) > 2:
        return True
    spreads = [float(end.std()) for end in ends]
    for end, spread in zip(ends, spreads, strict=True):
        if abs(_skewness(end)) > max(1, 3.5 * math.sqrt(6 / len(end))):
            return True
        wide = plain and both.min() >= 0 and spread > 0.5 * end.mean()
        if wide and (spread > 1.4 * min(spreads) or _skewness(end) > 0.7):
            return True
    return False


def _skewness(values: Floats) -> float:
    return float(np.mean(standardised(values) ** 3))
