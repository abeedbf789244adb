"""The summary of a test: what was tested, what was decided and what it cost."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.special import bdtr

from astats._base.names import setting
from astats._base.types import Floats
from astats._base.wording import and_list, count, listing
from astats._core.ledgers import Stop, TestLedger
from astats._display.report import Report, Section, facts
from astats._engine.options import TestOptions
from astats._inputs.columns import selection_rule
from astats._inputs.values.label_types import Binary
from astats._results.columns import CheapColumns
from astats._results.diagnostics import Diagnostics, diagnose
from astats._results.effects import Effects, effects_of_test
from astats._results.fits import Fits
from astats._results.limits import limit_facts
from astats._results.testing import tables
from astats._results.testing.conclusion import Conclusion
from astats._results.words import Words
from astats._storage.record import Record
from astats._version import __version__

_NULLS = {"two-sided": "", "greater": "at most ", "less": "at least "}


class TestWords(Words):
    title, known_name = "Active sequential two-sample test", "pilots"
    statistic_name: ClassVar[str]
    guarantee: ClassVar[str]  # beside the p-value
    bound_design = "active"  # the form of Theorem 5.10 that is nearest to this test

    def __init__(self, record: Record) -> None:
        super().__init__(record)
        assert isinstance(record.options, TestOptions) and isinstance(record.ledger, TestLedger)
        self.options, self.ledger = record.options, record.ledger
        self.rejected = self.ledger.rejected_at is not None

    @property
    @abstractmethod
    def statistic(self) -> float: ...

    @property
    @abstractmethod
    def short_name(self) -> str:
        """Of the method, for a title."""

    @abstractmethod
    def method_words(self) -> str:
        """For the summary's line on the method."""

    @abstractmethod
    def evidence_facts(self) -> dict[str, str]:
        """The summary's lines after the p-value."""

    @abstractmethod
    def conclusion(self) -> list[str]:
        """The finding first, and then what it assumes and what could follow."""

    @property
    def evalue(self) -> float:
        return math.nan

    @property
    def conditional_power(self) -> float | None:
        return None

    def looks(self) -> pd.DataFrame | None:
        return None

    def looks_sections(self) -> list[Section]:
        return []

    def only_unlike_pairs_count(self) -> bool:
        return True

    def correction_note(self) -> str:
        return (
            "Labels were corrected or voided. Re-checking only the surprising labels inflates the "
            "evidence: unless all were checked alike, report the p-value as first recorded."
        )

    @cached_property
    def fits(self) -> Fits:
        return Fits(self.record, self.trajectory)

    @cached_property
    def effects(self) -> Effects:
        return effects_of_test(self.record, self.options, self.ledger)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return diagnose(self.record, self.fits, None, None)

    @cached_property
    def says(self) -> Conclusion:
        return Conclusion(self.record, self.options, self.rejected)

    @cached_property
    def ends(self) -> tables.Ends:
        return tables.Ends(self.record, self.trajectory, self.columns, self.column_weights())

    @property
    def columns(self) -> CheapColumns:
        names = self.codebook.tested + self.codebook.adjusters
        return CheapColumns(names, [*self.pool.features.T, *self.pool.covariates.T])

    def column_weights(self) -> Floats | None:
        """The posterior weight of each tested column's term."""
        if self.options.estimates:
            return None
        weights = self.fits.drivers.set_index("term")["weight"]
        return weights[self.codebook.terms].to_numpy()

    @property
    def margins(self) -> list[float]:
        return self.options.margins

    @property
    def has_diagnostics(self) -> bool:
        return self.options.binary

    def tables(self) -> dict[str, pd.DataFrame]:
        return super().tables() | {"compared": self.ends.compared()}

    def report(self) -> Report:
        sections = [facts(self.title, self.facts())]
        if self.options.estimates:
            sections.append(self.effects.section(self.says.effects_title()))
        sections += [*self.looks_sections(), *self.course_sections()]
        notes = [*self.conclusion(), *self.cautions(), *self.label_warnings()]
        if self.trajectory["label"].isna().all():
            return Report(sections, notes)
        if self.pool.strata is not None:
            sections.append(tables.by_stratum(self.record, self.trajectory))
            notes += tables.never_sampled(self.record, self.trajectory)
        sections += [self.ends.section(), tables.balance_section(super().tables()["balance"])]
        if self.has_diagnostics and not self.options.estimates:
            sections.append(self.diagnostics._section(brief=True))
        notes += self.ends.notes()
        return Report(sections, notes)

    def closing(self) -> list[str]:
        paragraphs = self.conclusion()
        if self.record.stop in (Stop.BUDGET, Stop.POOL, Stop.FUTILE):
            paragraphs[0] = f"{self.record.stop.words.capitalize()}. {paragraphs[0]}"
        if left_out := self.left_out():
            paragraphs.append(f"Left out: {left_out}.")
        return paragraphs

    def standing(self) -> list[str]:
        lines = [f"p-value {self.ledger.pvalue:.4g}, at level {self.options.alpha:g}"]
        if self.options.estimates:
            known = [words for words in self.effects.phrases() if not words.startswith("none")]
            lines += [f"{self.effects.measure.capitalize()} {words}" for words in known]
            if known and self.says.numeric_columns:
                lines.append("It compares the high rows with the low, and not the whole cohort.")
        return lines

    def promise(self) -> str:
        effect, option = "an odds ratio", setting("effect", "odds_ratio")
        if self.options.by_order:
            effect = "a slope"
        if self.options.by_order or self.looks() is not None:
            option = f"{setting('design', 'planned')} and one tested column"
        if self.options.estimates:
            terms = ", ".join(dict.fromkeys(self.codebook.terms[:6]))
            return (
                f"This study will give a p-value, and {effect} with its interval for {terms}. It "
                "will not give the effects of adjusters, or a prevalence."
            )
        return (
            f"This study will give a p-value for any dependence. It will not give {effect}: for "
            f"that, create it with {option}, which cannot be chosen later."
        )

    def withdrawal_warning(self, rows: set[int]) -> str | None:
        partners = {block.rows[j] for block in self.ledger.blocks for _, j in block.broken_pairs}
        if not partners & rows:
            return None
        return (
            f"{listing(self.record.sample.ids_of(sorted(partners & rows)))} was withdrawn after "
            "its partner's label was known. If that label played any part in the decision, the "
            "p-value is not valid. The summary counts such pairs."
        )

    @property
    def how_to_adjust(self) -> str:
        return "move it to `adjust`."

    def cautions(self) -> list[str]:
        codebook, known_rates, notes = self.codebook, self.pool.rates is not None, []
        if len(set(codebook.terms)) > 1 and not self.options.estimates:
            notes.append(
                "The terms are tested jointly: none is adjusted for the others, and any one alone "
                "can make the test reject. To hold a variable fixed, " + self.how_to_adjust
            )
        if known_rates:
            notes.append(
                'With rates given, the null is "independent, and at this rate": a wrong rate alone '
                "makes the test reject, so an estimated rate is not valid."
            )
        if codebook.n_unlabelled or self.ledger.withdrawn or self.n_failed:
            notes.append(selection_rule(known_rates=known_rates))
        broken = self.ends.broken_pairs()
        if bdtr(min(broken), sum(broken), 0.5) < 0.005:
            notes.append(
                "The broken pairs lean one way more than chance would explain. If a row was "
                "withdrawn or failed because of its partner's label, the p-value is not valid."
            )
        if self.record.amendments.corrections:
            notes.append(self.correction_note())
        return notes + self.unread_notes()

    def facts(self) -> dict[str, str]:
        options, ledger, codebook = self.options, self.ledger, self.codebook
        rows = {"Formula": codebook.formula}
        if codebook.adjust:
            rows["Adjusted for"] = and_list(codebook.adjust)
        rows |= self._label_facts() | {"Null": self._null()}
        if options.margin:
            rows["Margin"] = f"an odds ratio of {options.margin:g}"
        rows["Method"] = f"{self.method_words()}, blocks of {options.batch_size}"
        if options.batch_size == 1:
            rows["Method"] = f"{self.method_words()}, one label at a time"
        rows |= self._pool_facts()
        rows["Decision"] = f"null not rejected at level {options.alpha:g}"
        if self.rejected:
            rows["Decision"] = f"null rejected at level {options.alpha:g}"
        rows["p-value"] = f"{ledger.pvalue:.4g} ({self.guarantee})"
        if (first := self.record.amendments.first_pvalue) is not None:
            rows["p-value"] = f"{ledger.pvalue:.4g} as corrected; {first:.4g} as first recorded"
        rows |= self.evidence_facts() | {"Labels": self.labels_bought()}
        rows |= limit_facts(self.record) | self._pair_facts()
        rows["Stopped"] = self.record.stop.words
        if self.rejected and self.record.stop is not Stop.REJECTED:
            rows["Stopped"] += f"; the evidence sufficed after {ledger.stopping_time} labels"
        return rows | {"Seed": str(self.record.seed), "Version": f"astats {__version__}"}

    def _null(self) -> str:
        options, side = self.options, _NULLS[self.options.alternative]
        if not options.estimates:
            null = "the label is independent of the features"
            if self.codebook.adjust:
                null += ", given the adjusters"
        elif len(self.codebook.kept) > 1:
            null = "every odds ratio is 1"
        elif options.by_order:
            null = f"the slope is {side}0"
        else:
            null = f"the odds ratio is {side}1"
        if self.codebook.strata:
            null += " within each stratum"
        if self.pool.rates is not None:
            null += ", and at the rates given"
        return null

    def _label_facts(self) -> dict[str, str]:
        label, levels = self.codebook.label, self.codebook.levels
        if self.codebook.label_type == Binary.name:
            return {"Event": f"{label} = {levels[1]} (reference: {levels[0]})"}
        words = f"{label}, {self.codebook.label_type}"
        if levels and self.options.by_order:
            words += f": {' < '.join(map(str, levels))}"
        elif levels:
            words += f": {', '.join(map(str, levels))}"
        return {"Label": words}

    def _pair_facts(self) -> dict[str, str]:
        rows, (differ, pairs) = {}, tables.unlike_pairs(self.record)
        if pairs and self.only_unlike_pairs_count():
            rows["Pairs"] = (
                f"{differ:,} of {pairs:,} had different labels, and carried the evidence"
            )
        if self.n_failed:
            rows["Failed"] = self.ends.failures()
        if sum(broken := self.ends.broken_pairs()):
            rows["Broken pairs"] = (
                f"{sum(broken)} lost one row; the label that is left points to a higher value at "
                f"the high end in {broken[0]}, and at the low end in {broken[1]}"
            )
        return rows

    def _pool_facts(self) -> dict[str, str]:
        codebook, pool = self.codebook, self.pool
        rows = {"Pool": f"{count(pool.size, 'row')}, {count(len(codebook.kept), 'feature')}"}
        if pool.strata is not None:
            rows["Pool"] += f", {len(np.unique(pool.strata[pool.askable])):,} strata"
        if pool.adjusted and pool.sets is not None:
            rows["Pool"] += f", {count(len(np.unique(pool.sets)), 'matched set')}"
        if codebook.cells:
            rows["Pool"] += f", {count(len(codebook.cells), 'cell')}"
        if codebook.replay:
            rows["Pool"] += " (a replay of known labels)"
        if pool.n_initial_rows is not None:
            recruits = count(len(pool.features) - pool.n_initial_rows, "row")
            rows["Recruits"] = f"{recruits} of these, added later; SDs are those of the first rows"
        if pool.pilots:
            rows["Pilot"] = f"{count(len(pool.pilots), 'label')}, used only to train the learner"
        if left_out := self.left_out():
            rows["Left out"] = left_out
        if codebook.n_imputed:
            rows["Imputed"] = f"missing features in {count(codebook.n_imputed, 'row')}"
        if pool.unpairable:
            rows["Not paired"] = f"{count(len(pool.unpairable), 'row')} with a filled adjuster"
            if pool.estimated:
                rows["Not paired"] += " or tested value"
        if unused := sorted(
            set(range(len(codebook.coded))) - {*codebook.kept, *codebook.adjusting}
        ):
            names = listing(codebook.coded[j] for j in unused)
            rows["Unused"] = f"{names} (constant, empty or a copy)"
        return rows
