"""What an estimate found, what it cost and what it rests on, in plain words."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.wording import and_list, count
from astats._core.ledgers import Stop
from astats._display import result_plots
from astats._display.figure import Figure
from astats._display.phrases import what_per
from astats._display.report import Report, Section, facts, figure, level, pvalue_text, table_of
from astats._engine.designs.weighted.ledger import Plates
from astats._engine.designs.weighted.options import WeightedOptions
from astats._inputs.formula.matrix import parts_of
from astats._inputs.values.label_types import Ordinal
from astats._results.columns import CheapColumns
from astats._results.effects import Effects, effects_of_model
from astats._results.estimate import methods
from astats._results.estimate.analysis import Analysis, event_words, first_analysis
from astats._results.estimate.reuse import counting
from astats._results.estimate.sample_words import SampleWords
from astats._results.limits import limit_facts, regression_limit_notes
from astats._results.words import Words
from astats._storage.record import Record
from astats._twophase.checks import MOST_SKEW
from astats._twophase.model import Model
from astats._twophase.scales import as_measure, is_ratio
from astats._version import __version__

_FEW_DEGREES = 8
_MOST_PLOTTED = 25  # plates


class EstimateWords(Words):
    title, known_name = "Weighted estimate from a two-phase sample", "known"
    failures_words = " (taken to be missing at random)"

    def __init__(self, record: Record, analysis: Analysis | None = None) -> None:
        """``analysis`` is by default that of the model which chose the rows."""
        super().__init__(record)
        assert isinstance(record.options, WeightedOptions) and isinstance(record.ledger, Plates)
        self.options, self.ledger = record.options, record.ledger
        self.analysis = analysis or first_analysis(record, record.ledger)
        self.model: Model = self.analysis.model
        self.found = self.analysis.coefficients.estimate
        self.of_sample = SampleWords(record, record.ledger)

    @cached_property
    def effects(self) -> Effects:
        found, units = self.analysis.coefficients
        return effects_of_model(self.model, found, units, self.analysis.per, self.options.alpha)

    @property
    def columns(self) -> CheapColumns:
        model, layout, features = self.ledger.model, self.ledger.layout, self.pool.features
        hidden = [*layout.costly, *range(model.intercept), model.column_of("stratum")]
        places = [j for j, (_, column) in enumerate(layout.features) if column not in hidden]
        names = [self.codebook.tested[j] for j in places] + self.codebook.adjusters
        return CheapColumns(names, [*features.T[places], *self.pool.covariates.T])

    @property
    def events_name(self) -> str:
        return str(event_words(self.codebook.label, self.codebook.levels[1]))

    @property
    def has_focus(self) -> bool:
        return not math.isnan(self.found.values[self.model.focus])

    @property
    def has_interaction(self) -> bool:
        return any(len(parts_of(term)) > 1 for term in self.model.terms)

    def require_estimate(self) -> None:
        if self.found.problem:
            raise InputError(f"There is no estimate yet: {self.found.problem}.")

    def report(self) -> Report:
        sections = [facts(self.title, self.facts())]
        if not self.found.problem:
            title = self.effects.measure.capitalize()
            if len(self.effects.shown) > 1 and not title.endswith("s"):
                title += "s"
            sections.append(self.effects.section(title + self._of_outcome()))
            if self.model.family.is_regression:
                sections.append(self._coefficients())
        notes = self.closing() + self._fit_cautions() + self._label_cautions()
        if self.options.budget:
            sections += self.course_sections()
        return Report(sections, notes)

    def standing(self) -> list[str]:
        lines = ["no estimate yet"]
        if self.has_focus:
            lines = [f"{self.effects.measure} {self.effects.phrase(self.model.focus)}"]
        if what := self._still_out(needed=False):
            lines.append(f"Still out, though no plate waits for them: {what}.")
        return lines

    def next_step(self) -> tuple[str, str]:
        sentence, call = super().next_step()
        if self.codebook.panel and call == "study.tell()":
            sentence = f"Next: {{}} records the values still out: {self._still_out(needed=True)}."
        return sentence, call

    def _still_out(self, *, needed: bool) -> str:
        """The values of the variables that the model has, or of the others."""
        answers, found = [own for block in self.ledger.blocks for own in block.answers], []
        for j, (name, book) in enumerate(self.codebook.by_variable.items()):
            n_out = sum(answer.of(j).waiting for answer in answers)
            if n_out and needed == (book.role != "recorded"):
                found.append(f"{n_out:,} of {name}")
        return ", ".join(found)

    def promise(self) -> str:
        what = "every coefficient"
        if len(self.model.names) == 1:
            what = f"the {self.model.measure}"
        return (
            f"This study will give {what} with its interval, as measuring everyone would estimate "
            "it. It will not give a p-value that is valid however often one looks: `ast_test()` "
            "does."
        )

    def opening(self) -> str:
        return methods.cohort(self.record, self.of_sample, super().opening())

    def methods(self) -> list[str]:
        drawing, stopping = methods.buying(self.record, self.ledger)
        return [*drawing, *self.fitting(), *stopping]

    def fitting(self) -> list[str]:
        graded = bool(self.graded)
        return methods.fitting(self.record, self.analysis, self.cluster, grades_as_numbers=graded)

    @property
    def cluster(self) -> str | None:
        return self.codebook.cluster

    @property
    def graded(self) -> list[str]:
        """The ordinal labels that count as numbers."""
        books = self.codebook.by_variable.items()
        return [
            name
            for name, book in books
            if book.label_type == Ordinal.name and book.role != "recorded"
        ]

    def label_warnings(self) -> list[str]:
        return regression_limit_notes(self.record)

    def closing(self) -> list[str]:
        """The finding and its guarantee, and anything that changes how to read them."""
        if self.found.problem:
            note = f"There is no estimate yet: {self.found.problem}."
            if self.record.stop is not Stop.POOL:
                note += " More labels may give one."
            return [note]
        notes = []
        if self.has_focus and self.model.family.is_regression:
            notes.append(self._finding())
        notes += [*self.unsound_notes(), self._guarantee()]
        if self.graded:
            notes.append("The ordinal label counts as its level's number: 1, 2, 3 and so on.")
        if self.has_interaction:
            notes.append(
                "As in any regression, the effect of a term in an interaction is that where its "
                "partner is 0, even if that is coded 1 and 2; or for a factor, at its reference "
                "level. The interaction says how that effect changes with the partner."
            )
        return notes + self._warnings() + self.of_sample.interim_notes()

    def sample_notes(self) -> list[str]:
        """What bears on any use of these labels."""
        return self.of_sample.interim_notes() + self._label_cautions()

    def _finding(self) -> str:
        n_labels = self.ledger.bought(self.ledger.counted)
        start = f"After {count(n_labels, 'label')}"
        if self.of_sample.exists:
            start = f"From {count(n_labels + len(self.pool.pilots), 'label')}"
        return (
            f"{start}, {self._focus_is()}. A random sample would need about {self._worth()} labels "
            "to be as precise."
        )

    def _focus_is(self) -> str:
        phrase = self.effects.phrase(self.model.focus)
        return f"the {self.effects.measure}{self._of_outcome()} is {phrase}"

    def _guarantee(self) -> str:
        words = (
            "This estimates what the same model would give on everyone, whether or not that model "
            "is true. The intervals rest on large samples"
        )
        if self.of_sample.exists:
            words += f", and on the earlier sample having been drawn {self.of_sample.drawn_how}"
        elif self.ledger.counted > 1:
            words += (
                ", and on probabilities that are approximate, since earlier labels steered the "
                "later plates"
            )
        return f"{words}."

    def _warnings(self) -> list[str]:
        """Where the intervals are known to fall short."""
        notes, is_mean = [], self.model.has_no_terms and self.found.positive
        if self.model is self.ledger.model:
            notes += self.of_sample.strata_notes()
        skew = self.analysis.details.skew
        if abs(skew) > MOST_SKEW and not (
            is_mean or self.analysis.event or self.model.measure == "risk difference"
        ):
            notes.append(
                f"The outcome's residuals are very skewed ({skew:.1f}). A sample tends to miss "
                "such a tail, so these intervals may be too narrow. A model of the outcome's log "
                "is safer."
            )
        return notes

    def figure(self) -> Figure:
        """The focus and its interval, plate by plate; with no plates, the effects."""
        ledger, focus, measure, lines = self.ledger, self.model.focus, self.model.measure, []
        if not ledger.blocks and self.of_sample.exists:
            return result_plots.forest(self.effects.table(), self.options.alpha, [])
        first = int(not self.of_sample.exists)
        plotted = np.linspace(first, ledger.counted, min(ledger.counted + 1 - first, _MOST_PLOTTED))
        for k in np.unique(plotted.round()).astype(int).tolist():
            found, units = ledger.coefficients(k)
            values = np.append(found.values[focus], found.ends(self.options.alpha)[focus])
            value, *ends = as_measure(values * units[focus], measure)
            lines.append([ledger.bought(k), value, *sorted(ends)])
        path = pd.DataFrame(lines, columns=["labels", "estimate", "low", "high"], dtype=float)
        what = what_per(self.model.names[focus], self.effects.per[focus])
        label = f"{measure.capitalize()} ({level(self.options.alpha)} interval)"
        title = what[:1].upper() + what[1:] or self.analysis.formula
        return result_plots.narrowing(path.dropna(), measure, label, title)

    def facts(self) -> dict[str, str]:
        record, model = self.record, self.model
        rows = {"Formula": self.analysis.formula, "Model": model.family.title}
        if self.analysis.event:
            rows["Event"] = self.analysis.event
        rows |= self.costly_facts()
        rows["Focus"] = model.names[model.focus]
        if model.partners and not model.family.is_regression:
            rows["Focus"] = f"the shares of {len(model.partners) + 1} classes"
        if (first := record.amendments.first_focus) is not None and model is self.ledger.model:
            now, then = (figure(value) or "none" for value in (self.ledger.focus, first))
            rows["Focus"] += f"; its coefficient is {now} as corrected, {then} as first recorded"
        if self.options.budget:
            rows["Design"] = f"weighted, in plates of {self.options.batch_size}"
        rows |= self._cohort_facts()
        if self.options.budget:
            rows["Labels"] = self.labels_bought()
        if self.n_failed:
            rows["Failed"] = f"{self.n_failed} of these{self.failed_in}"
        rows |= limit_facts(record)
        rows |= self.of_sample.shift_facts()
        if self.has_focus:
            weights = self.found.raked.weights
            rows["Worth"] = f"a random sample of about {self._worth()}, for the focus"
            rows["Largest weight"] = f"{weights.max():,.1f} (the mean is {weights.mean():,.1f})"
        if self.options.budget:
            rows["Stopped"] = record.stop.words.replace("test", "study")
        return rows | {"Seed": str(record.seed), "Version": f"astats {__version__}"}

    def costly_facts(self) -> dict[str, str]:
        rows = self.of_sample.costly_facts() | self.of_sample.proxy_facts()
        if self.codebook.adjust:
            rows["Auxiliary"] = and_list(self.codebook.adjust)
        return rows

    def _cohort_facts(self) -> dict[str, str]:
        rows, phase_one = self.of_sample.cohort_facts(), self.ledger.phase_one
        if self.codebook.subject:
            rows["Counts"] = counting(
                self.model.has_no_terms and phase_one.counted.one_each,
                over_time="entry" in self.model.extras,
            )
        if left_out := self.left_out():
            rows["Left out"] = left_out
        if self.codebook.n_imputed:
            rows["Imputed"] = f"missing values in {count(self.codebook.n_imputed, 'row')}"
        return rows

    def _of_outcome(self) -> str:
        word = "of"
        if self.model.measure == "difference":
            word = "in"
        elif is_ratio(self.model.measure) or self.model.measure in ("odds", "risk difference"):
            word = "for"
        return f" {word} {self.analysis.event or self.analysis.outcome}"

    def _worth(self) -> str:
        return f"{float(f'{self.found.worth[self.model.focus]:.2g}'):,.0f}"

    def _coefficients(self) -> Section:
        found, alpha = self.found, self.options.alpha
        low, high = found.ends(alpha).T
        table = {
            "term": self.model.names,
            "estimate": found.values,
            "std. error": found.errors,
            "df": found.df.round(),
            "p-value": list(map(pvalue_text, found.pvalues)),
            f"{50 * alpha:g}%": low,
            f"{100 - 50 * alpha:g}%": high,
        }
        section = table_of("Coefficients, per unit", pd.DataFrame(table))
        return replace(section, numeric=[False] + [True] * 6)

    def unsound_notes(self) -> list[str]:
        by_reason: dict[str, list[str]] = {}
        for j, reason in sorted(self.found.unsound.items()):
            by_reason.setdefault(reason, []).append(self.model.names[j])
        if self.ledger.guards_rare_groups or self.model is not self.ledger.model:
            words = "There is no estimate for {}: {}."
        else:
            words = "Do not trust the estimate for {}: {}."
        notes = [words.format(and_list(names), reason) for reason, names in by_reason.items()]
        if any("label" in reason for reason in by_reason):
            notes[-1] += " More labels may help, or merging a rare level with another."
        return notes

    def _fit_cautions(self) -> list[str]:
        codebook, found, notes = self.codebook, self.found, []
        if found.raked.given_up:
            notes.append(
                f"Raking could not meet {count(found.raked.given_up, 'constraint')}, and did "
                "without. The intervals allow for that."
            )
        if found.df[self.model.focus] < _FEW_DEGREES:
            notes.append(
                "Few rows carry most of the focus's variance, so its interval is rough. More "
                "labels would help."
            )
        filled = codebook.n_imputed and not np.isnan((codebook.fill or [np.nan])[0])
        if filled and self.model is self.ledger.model:
            notes.append("Missing terms were filled in, so the estimate is for the filled data.")
        return notes

    def _label_cautions(self) -> list[str]:
        return self.unread_notes() + self.of_sample.label_notes(has_failures=self.n_failed > 0)
