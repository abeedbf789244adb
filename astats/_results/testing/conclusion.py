"""The sentences in which a test states its finding, its assumptions and its methods."""

from astats._base.names import code, setting
from astats._base.wording import and_list, count
from astats._core.ledgers import Stop
from astats._display.phrases import what_per
from astats._engine.options import TestOptions
from astats._results.effects import Effects
from astats._storage.record import Record

_DIRECTIONS = {"two-sided": "differs from", "greater": "is above", "less": "is below"}
_SIDES = {
    "two-sided": "two-sided",
    "greater": "one-sided, for an increase",
    "less": "one-sided, for a decrease",
}


class Conclusion:
    def __init__(self, record: Record, options: TestOptions, rejected: bool) -> None:
        self._record, self._options, self._rejected = record, options, rejected
        self._codebook, self._pool = codebook, pool = record.sample.codebook, record.sample.pool
        self._ended_without = not rejected and record.stop is not Stop.RUNNING
        self.effect, self.no_effect = f"difference in {codebook.label}", 0
        if options.odds_ratios:
            self.effect = f"odds ratio for {codebook.label} = {codebook.levels[1]}"
            self.no_effect = 1
        per = zip(codebook.tested, codebook.per, strict=False)
        self.numeric_columns = [
            name for name, words in per if words.startswith("SD =") and not pool.derived
        ]

    @property
    def given(self) -> str:
        parts = {"adjusted for": self._codebook.adjust, "within": self._codebook.strata}
        return "".join(f", {words} {and_list(names)}" for words, names in parts.items() if names)

    @property
    def terms(self) -> str:
        terms = list(dict.fromkeys(self._codebook.terms))
        if len(terms) > 8:
            return f"{len(terms)} variables"
        return and_list(terms)

    def effects_title(self) -> str:
        title = self.effect[0].upper() + self.effect[1:]
        if self._pool.estimated > 1:
            return title.replace("ratio", "ratios", 1)
        return title

    def dependence(self) -> str:
        """The finding of a test with no effects."""
        terms = list(dict.fromkeys(self._codebook.terms))
        subject, verb = terms[0], "depends on"
        if len(terms) > 1:
            subject = f"the {len(terms)} terms, taken together"
        if self._options.by_order:
            verb = "tends to be higher or lower with"
        claim = f"{self._codebook.label} {verb} {subject}{self.given}"
        if self._pool.rates is not None:
            claim += ", or that the rates given are wrong"
        sentence = self._evidence(claim)
        if self._ended_without:
            sentence += (
                " That does not show independence: more labels might have found a dependence."
            )
        return sentence

    def finding(self, effects: Effects, labels: int) -> str:
        """Of a test with effects, from so many labels."""
        table, options = effects.table(), self._options
        if len(table) > 1:
            ratios = self.effect.replace("ratio", "ratios", 1)
            claim = f"at least one of the {len(table)} {ratios} differs from 1{self.given}"
            sentences = [self._evidence(claim), "Their intervals hold for all of them at once."]
        else:
            found = f"is {effects.phrases()[0]}"
            if table.iloc[:, 2].isna().all():
                found = f"cannot be estimated {what_per(*table.iloc[0, :2])}"
            sentences = [
                f"After {count(labels, 'label')}, the {self.effect} {found}{self.given}.",
                self._evidence(f"it {_DIRECTIONS[options.alternative]} {self.no_effect}"),
            ]
        if options.margin is not None:
            sentences.append(self._margin(options.margin))
        elif self._ended_without:
            sentences.append("That does not show that there is no effect.")
        return " ".join(sentences)

    def assumptions(self) -> list[str]:
        """As sentences."""
        options, sentences = self._options, []
        scale, verb, effect = "the log odds", "are", "odds ratio"
        if options.by_order:
            scale, verb, effect = "the label's mean", "is", "difference"
        if self.numeric_columns:
            sentences.append(
                f"This assumes that {scale} {verb} linear in {and_list(self.numeric_columns)}. The "
                f"{effect} is one between the high and the low rows. Under a U-shape it can differ "
                f"from the whole cohort's, even in its direction; {setting('effect', 'any')} looks "
                "for any shape, and `ast_estimate()` gives the cohort's."
            )
        if self._codebook.adjust:
            sentences.append(
                f"The guarantee needs {scale} to be linear in the adjusters, as they are coded. If "
                "one acts non-linearly, the p-value can be too small."
            )
            if self._pool.derived:
                sentences.append("The tested term is made of them, so matching cannot help.")
            else:
                sentences.append("Matching reduces that risk, but does not remove it.")
        if options.by_order and not options.estimates:
            sentences.append(
                "The test looks for higher or lower labels, and not for a change in their spread "
                "alone."
            )
        return sentences

    def how_to_go_on(self) -> str:
        return (
            "The test stopped at the first evidence, so the interval is wide. To narrow it, go on "
            f"with {setting('stop_on_reject', False)}: pass this result as `resume`, or in a study "
            f"call {code('study.extend()')}. The interval stays valid."
        )

    def weakened(self, stopping_time: int | None) -> str:
        return (
            f"The p-value keeps its lowest point, and first reached {self._options.alpha:g} after "
            f"{stopping_time} labels. The interval uses the evidence as it stands now, which is "
            f"weaker, and so includes {self.no_effect}."
        )

    def on_the_other_side(self, effects: Effects) -> list[str]:
        low, high = effects.table()[["low", "high"]].iloc[0]
        side, none = self._options.side, self.no_effect
        if (side > 0 and high < none) or (side < 0 and low > none):
            return [
                f"The interval has two sides, and excludes {none} on the side that the one-sided "
                "test does not look at. So the p-value is large, although there is an effect."
            ]
        return []

    def pairing_method(self, ends: str) -> str:
        codebook, sentence = self._codebook, "Subjects [were] selected in pairs"
        if codebook.strata:
            sentence += f", in the same stratum of {and_list(codebook.strata)}"
        if codebook.adjust and not self._pool.derived:
            sentence += f", matched on {and_list(codebook.adjust)}"
        sentence += f", {ends}."
        if self._pool.unpairable:
            sentence += " Subjects with an imputed value in the model [were] not selected."
        return sentence

    def model_method(self, name: str) -> str:
        label = self._codebook.label
        if self._options.odds_ratios:
            label += f" = {self._codebook.levels[1]}"
        sentence = f"The model [was] {name} of {label} on {self.terms}{self.given}"
        if self._pool.curves is not None:
            sentence += ", and for the curve in which the tested term follows those in the cohort"
        sentence += "."
        if self.numeric_columns:
            sentence += (
                " The effect therefore compares subjects with high and low values. If the "
                "relation is not linear, it can differ from the whole cohort's, even in sign."
            )
        return sentence

    def level_method(self) -> str:
        return f"at level {self._options.alpha:g} ({_SIDES[self._options.alternative]})"

    def stopping_method(self, evidence: str, *others: str) -> str:
        reasons = []
        if self._options.stop_on_reject:
            reasons.append(evidence)
        if self._options.margin:
            reasons.append(f"once odds ratios of {self._options.margin:g} or beyond were ruled out")
        return f"The rule [was] to stop {' or '.join([*reasons, *others, 'at the budget'])}."

    def _evidence(self, claim: str) -> str:
        if self._rejected:
            start = "There is evidence"
        elif self._record.stop is Stop.RUNNING:
            start = "So far there is not enough evidence"
        else:
            start = "There is not enough evidence"
        return f"{start}, at level {self._options.alpha:g}, that {claim}."

    def _margin(self, margin: float) -> str:
        if self._record.stop is not Stop.MARGIN:
            return f"Effects as large as the margin, {margin:g}, are not ruled out."
        large, small = f"{margin:g} or more", f"{1 / margin:.3g} or less"
        beyond = {"greater": large, "less": small, "two-sided": f"{large}, and of {small},"}
        return f"Odds ratios of {beyond[self._options.alternative]} are ruled out."


def paragraphs(sentences: list[str]) -> list[str]:
    """One paragraph of these sentences, or none."""
    if not sentences:
        return []
    return [" ".join(sentences)]
