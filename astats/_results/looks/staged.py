"""The summary and the methods text of the staged test."""

import math
from functools import cached_property

from astats._base.wording import and_list, count, listing
from astats._core.permutation import ALWAYS
from astats._engine.designs.staged.ledger import Stages
from astats._results.limits import differing_limits
from astats._results.looks.words import LooksWords
from astats._results.testing import tables
from astats._results.testing.conclusion import paragraphs


class StagedWords(LooksWords):
    guarantee = "exact, and it allows for the looks"
    ledger: Stages

    @property
    def short_name(self) -> str:
        return "staged"

    @property
    def side(self) -> int:
        return 1

    @cached_property
    def ends(self) -> tables.Ends:
        if self.options.label_type == "nominal":
            evidence = self.ledger.contrasts.evidence(self.ledger.totals())
            return tables.ByClass(self.record, self.trajectory, self.columns, evidence)
        return tables.ByLabel(self.record, self.trajectory, self.columns, self.column_weights())

    @property
    def how_to_adjust(self) -> str:
        return "put it after a bar, as in `label ~ x | site`."

    def more_columns(self) -> dict[str, list[float]]:
        return {"stage_pvalue": [look.stage_pvalue for look in self.all_looks]}

    def method_words(self) -> str:
        stages = count(len(self.ledger.plan), "stage")
        return f"permutation test in {stages}, {self.spending_name} spending"

    def evidence_facts(self) -> dict[str, str]:
        return {}

    def facts(self) -> dict[str, str]:
        rows = super().facts()
        if self.ledger.rests_on_lot:
            rows["Decision"] += ", by the lot that broke ties"
        return rows

    def standing(self) -> list[str]:
        lines = super().standing()
        if self.ledger.rests_on_lot:
            lines[0] += "; the decision rests on the lot that broke ties"
        return lines

    def conclusion(self) -> list[str]:
        found = [self.says.dependence(), *self.futility_notes()]
        if self.ledger.rests_on_lot and self.rejected:
            found[0] = (
                f"The test rejects at level {self.options.alpha:g}, but by lot: do not report this "
                f"as evidence. {self._ties()} With another seed it might not have rejected. More "
                "labels, or a numeric column, would make ties rarer."
            )
        elif self.ledger.rests_on_lot:
            found.append(f"That decision rests on the lot. {self._ties()}")
        silent = [k for k, look in enumerate(self.ledger.looks, 1) if math.isnan(look.z)]
        if silent:
            found.append(
                f"Stage {and_list(list(map(str, silent)))} had nothing to permute: all its labels "
                "agree, or all their orders tie. Such a stage has no look, and leaves its weight "
                "to any next one."
            )
        used = max((look.labels for look in self.ledger.looks), default=0)
        if (waiting := self.ledger.bought() - used) > 0:
            found.append(
                f"Of the {self.ledger.bought():,} labels bought, {waiting:,} are not in the "
                "p-value: a stage counts once it is complete, and only until the test stops."
            )
        return found + paragraphs(self.says.assumptions())

    def promise(self) -> str:
        sentence = "Until the last stage is asked for, its budget can grow and recruits can join."
        return "\n".join([f"{super().promise()} {sentence}", *self.looks_lines()])

    def label_warnings(self) -> list[str]:
        if (limits := differing_limits(self.record, within_strata=True)) is None:
            return []
        return [
            f"The labels have different limits ({limits}). The staged test is exact only with one "
            "limit in each stratum. If laboratories differ in their limits, stratify by "
            "laboratory, as in `label ~ x | laboratory`, or report all values against the highest "
            "limit."
        ]

    def withdrawal_warning(self, rows: set[int]) -> str | None:
        if not (late := [row for row in self._withdrawn_late() if row in rows]):
            return None
        return (
            f"{listing(self.record.sample.ids_of(late))} was withdrawn from a stage whose labels "
            "are partly known. If those labels played any part in the decision, the p-value is not "
            "valid. The summary says so."
        )

    def cautions(self) -> list[str]:
        notes = super().cautions()
        if late := self._withdrawn_late():
            notes.append(
                f"{count(len(late), 'row')} ({listing(self.record.sample.ids_of(late))}) left a "
                "stage whose labels were partly known. If those labels played any part in that "
                "withdrawal, the p-value is not valid."
            )
        return notes

    def correction_note(self) -> str:
        note = super().correction_note()
        return f"{note} The corrected stage and the later ones were permuted anew."

    def methods(self) -> list[str]:
        says, plan = self.says, self.ledger.plan
        within = ""
        if self.codebook.strata:
            within = f", within strata of {and_list(self.codebook.strata)}"
        looks = and_list([f"{labels:,}" for labels in plan])
        sentences = [
            f"Subjects [were] selected in {count(len(plan), 'stage')}, ending after {looks} "
            "measurements. A stage's subjects [were] those expected to be most informative under a "
            f"Bayesian average of small models of {says.terms}, given the earlier stages, and "
            "[were] measured in random order (active sequential testing; Li et al., 2024).",
            f"Independence of {self.codebook.label} and {says.terms}{says.given} [was] tested at "
            f"level {self.options.alpha:g} by an exact permutation test. Each stage's results "
            f"[were] permuted{within}, at least {ALWAYS} times and more for a small p-value (Besag "
            "and Clifford, 1991), with ties broken at random. The statistic [was] the Bayes factor "
            "of that average, from all results so far.",
        ]
        if len(plan) > 1:
            sentences.append(
                "The stages' p-values [were] combined by the inverse normal method with fixed "
                "weights (Lehmacher and Wassmer, 1999), and compared with one-sided boundaries "
                f"from a Lan-DeMets spending function of {self.spending_name} type (Lan and "
                "DeMets, 1983)."
            )
            sentences.append(self.stopping_method())
        return sentences

    def _ties(self) -> str:
        ranges = [
            f"{look.stage_range[0]:.2g} to {look.stage_range[1]:.2g} in stage {k}"
            for k, look in enumerate(self.ledger.looks, 1)
            if look.stage_range[0] < look.stage_range[1]
        ]
        return (
            "Many permutations tie with the labels as they are, and ties are broken at random. "
            f"Over those, the p-value runs from {and_list(ranges)}."
        )

    def _withdrawn_late(self) -> list[int]:
        """The rows that left their stage once it had a label."""
        stage_of = {row: stage["stage"] for stage in self.ledger.stages for row in stage["rows"]}
        blocks, withdrawals = self.ledger.blocks, self.record.amendments.late_withdrawals
        return [
            row
            for row, block in withdrawals
            if stage_of.get(row, math.inf) <= blocks[block - 1].facts["stage"]
        ]
