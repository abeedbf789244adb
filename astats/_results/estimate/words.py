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
from astats._engine.designs.weighted.ledger import Coefficients, Plates
from astats._engine.designs.weighted.options import WeightedOptions
from astats._inputs.regression import parts_of
from astats._inputs.values.label_types import Ordinal
from astats._results.columns import CheapColumns
from astats._results.effects import Effects, effects_of_model
from astats._results.estimate import methods
from astats._results.estimate.analysis import Analysis, first_analysis
from astats._results.limits import limit_facts, regression_limit_notes
from astats._results.words import Words
from astats._storage.record import Record
from astats._twophase.model import Model
from astats._twophase.scales import as_measure, is_ratio
from astats._version import __version__

_FEW_DEGREES = 8
_MOST_PLOTTED = 25  # plates
_PLATES_LEVEL = 0.05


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

    @cached_property
    def effects(self) -> Effects:
        return self._effects(self.analysis.coefficients)

    @property
    def columns(self) -> CheapColumns:
        model, features = self.ledger.model, self.pool.features
        low, high = model.at_both_values(features)
        places = [
            j for j in range(model.intercept, low.shape[1]) if (low[:, j] == high[:, j]).all()
        ]
        if model.exposure:
            known = range(2 * low.shape[1], features.shape[1])
            places += [j for j in known if j != model.place_of("stratum")]
        names = [self.codebook.tested[j] for j in places] + self.codebook.adjusters
        return CheapColumns(names, [*features.T[places], *self.pool.covariates.T])

    @property
    def events_name(self) -> str:
        return f"{self.codebook.label} = {self.codebook.levels[1]}"

    @property
    def has_focus(self) -> bool:
        return not math.isnan(self.found.values[self.model.focus])

    @property
    def has_interaction(self) -> bool:
        return any(len(parts_of(term)) > 1 for term in self.model.terms)

    def require_estimate(self) -> None:
        if self.found.problem:
            raise InputError(f"There is no estimate yet: {self.found.problem}.")

    @cached_property
    def plates_pvalue(self) -> float:
        return self.ledger.plates_pvalue()

    def report(self) -> Report:
        sections = [facts(self.title, self.facts())]
        if not self.found.problem:
            title = self.effects.measure.capitalize()
            if len(self.effects.shown) > 1 and not title.endswith("s"):
                title += "s"
            sections += [self.effects.section(title + self._of_outcome()), self._coefficients()]
        notes = self.closing() + self._fit_cautions() + self._label_cautions()
        return Report(sections + self.course_sections(), notes)

    def standing(self) -> list[str]:
        if not self.has_focus:
            return ["no estimate yet"]
        return [f"{self.effects.measure} {self.effects.phrase(self.model.focus)}"]

    def promise(self) -> str:
        what = "every coefficient"
        if len(self.model.names) == 1:
            what = f"the {self.model.measure}"
        return (
            f"This study will give {what} with its interval, as measuring everyone would estimate "
            "it. It will not give a p-value that is valid however often one looks: `ast_test()` "
            "does."
        )

    def methods(self) -> list[str]:
        return [
            methods.drawing(self.record, self.ledger),
            *self.fitting(),
            methods.stopping(self.options, self.ledger.model),
        ]

    def fitting(self) -> list[str]:
        return methods.fitting(self.record, self.analysis, grades_as_numbers=self.grades_as_numbers)

    @property
    def grades_as_numbers(self) -> bool:
        return self.codebook.label_type == Ordinal.name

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
        if self.has_focus:
            notes.append(self._finding())
        notes += [*self.unsound_notes(), self._guarantee()]
        if self.grades_as_numbers:
            notes.append("The ordinal label counts as its level's number: 1, 2, 3 and so on.")
        if self.has_interaction:
            notes.append(
                "As in any regression, the effect of a term in an interaction is that where its "
                "partner is 0, even if that is coded 1 and 2; or for a factor, at its reference "
                "level. The interaction says how that effect changes with the partner."
            )
        return notes + self._interim_notes()

    def sample_notes(self) -> list[str]:
        """What bears on any use of these labels."""
        return self._interim_notes() + self._label_cautions()

    def _finding(self) -> str:
        labels = count(self.ledger.bought(self.ledger.counted), "label")
        return (
            f"After {labels}, {self._focus_is()}. A random sample would need about {self._worth()} "
            "labels to be as precise."
        )

    def _focus_is(self) -> str:
        phrase = self.effects.phrase(self.model.focus)
        return f"the {self.effects.measure}{self._of_outcome()} is {phrase}"

    def _guarantee(self) -> str:
        return (
            "This estimates what the same model would give on everyone, whether or not that model "
            "is true. The intervals rest on large samples, and on probabilities that are "
            "approximate, since earlier labels steered the later plates."
        )

    def figure(self) -> Figure:
        """The focus and its interval, plate by plate."""
        ledger, focus, measure, lines = self.ledger, self.model.focus, self.model.measure, []
        plotted = np.linspace(1, ledger.counted, min(ledger.counted, _MOST_PLOTTED))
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
        record, codebook, model = self.record, self.codebook, self.model
        rows = {"Formula": self.analysis.formula, "Model": model.family.title}
        if self.analysis.event:
            rows["Event"] = self.analysis.event
        rows |= self.costly_facts()
        rows["Focus"] = model.names[model.focus]
        if (first := record.amendments.first_focus) is not None and model is self.ledger.model:
            now, then = (figure(value) or "none" for value in (self.ledger.focus, first))
            rows["Focus"] += f"; its coefficient is {now} as corrected, {then} as first recorded"
        rows["Design"] = f"weighted, in plates of {self.options.batch_size}"
        rows |= self._cohort_facts() | {"Labels": self.labels_bought()}
        if self.n_failed:
            rows["Failed"] = f"{self.n_failed} of these"
        rows |= limit_facts(record)
        if not math.isnan(self.plates_pvalue):
            rows["Plates"] = (
                f"p = {self.plates_pvalue:.2g} for a difference in {codebook.answer_column} "
                f"between the {self.ledger.counted} plates (F test, given the cheap variables)"
            )
        if self.has_focus:
            weights = self.found.raked.weights
            rows["Worth"] = f"a random sample of about {self._worth()}, for the focus"
            rows["Largest weight"] = f"{weights.max():,.1f} (the mean is {weights.mean():,.1f})"
        rows["Stopped"] = record.stop.words.replace("test", "study")
        return rows | {"Seed": str(record.seed), "Version": f"astats {__version__}"}

    def costly_facts(self) -> dict[str, str]:
        codebook, role = self.codebook, "the outcome"
        if self.model.exposure:
            role = "an exposure"
        rows = {"Costly": f"{codebook.answer_column}, {role} ({codebook.label_type})"}
        if codebook.adjust:
            rows["Auxiliary"] = and_list(codebook.adjust)
        return rows

    def _cohort_facts(self) -> dict[str, str]:
        codebook, pool = self.codebook, self.pool
        rows = {"Cohort": count(len(pool.features) - len(self.ledger.withdrawn), "row")}
        if codebook.replay:
            rows["Cohort"] += " (a replay of known labels)"
        if pool.n_initial_rows:
            rows["Recruits"] = f"{len(pool.features) - pool.n_initial_rows:,} of these, added later"
        if pool.pilots:
            rows["Known"] = f"{count(len(pool.pilots), 'label')} beforehand, each at weight 1"
        if left_out := self.left_out():
            rows["Left out"] = left_out
        if codebook.n_imputed:
            rows["Imputed"] = f"missing values in {count(codebook.n_imputed, 'row')}"
        return rows

    def _effects(self, coefficients: Coefficients) -> Effects:
        return effects_of_model(self.model, *coefficients, self.analysis.per, self.options.alpha)

    def _of_outcome(self) -> str:
        word = "of"
        if self.model.measure == "difference":
            word = "in"
        elif is_ratio(self.model.measure) or self.model.measure == "odds":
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
        if self.model.rule.guards_rare_groups:
            words = "There is no estimate for {}: {}."
        else:
            words = "Do not trust the estimate for {}: {}."
        notes = [words.format(and_list(names), reason) for reason, names in by_reason.items()]
        if notes:
            notes[-1] += " More labels may help, or merging a rare level with another."
        return notes

    def _interim_notes(self) -> list[str]:
        notes, ledger = [], self.ledger
        if self.record.stop is Stop.RUNNING:
            notes.append(
                "This is an interim result. Its intervals hold at the end, or at a stop for "
                "`width`. Stopping because one excludes no effect is not valid: `ast_test()` is "
                "made for that."
            )
        if (late := ledger.bought() - ledger.bought(ledger.counted)) > 0:
            notes.append(
                f"Of the {ledger.bought():,} labels bought, {late:,} are not in these figures: a "
                "plate counts once it is complete, and only until the study stops."
            )
        if waiting := len(self.pool.features) - ledger.cohort(ledger.counted):
            notes.append(
                f"{count(waiting, 'recruit')} have not caught up with the other rows, so the "
                "estimate is for the cohort without them. They are bought first."
            )
        return notes

    def _plates_notes(self) -> list[str]:
        """A replay has no real plates."""
        if self.codebook.replay or not self.plates_pvalue < _PLATES_LEVEL:
            return []
        return [
            f"The plates differ in {self.codebook.answer_column} more than chance would easily "
            "explain (see Plates, in the summary). A plate's own error biases a mean or a "
            "prevalence, and weakens an effect. Check the laboratory's controls."
        ]

    def _uneven_notes(self) -> list[str]:
        extended = self.record.amendments.first_budget is not None
        ceilings = [block.facts.get("ceiling", 1) for block in self.ledger.blocks[:-1]]
        if self.ledger.counted < 2 or not (extended or max(ceilings, default=0) >= 1):
            return []
        return [
            "The plates are uneven: the first ones hold the most informative rows, such as the "
            "cases. If the measurement shifts from plate to plate, that can pass for an effect. "
            "Plates are even only in a study with no `width` and no extension."
        ]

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
        record, notes = self.record, []
        if self.n_failed:
            note = "Failed labels are taken to be missing at random"
            if self.ledger.model.known_events(self.pool.features).any():
                note += ", given the outcome"
            notes.append(f"{note}. If high or low values fail more often, the estimate is biased.")
        if limit_facts(record):
            notes.append("A value at a limit counts as that limit.")
        if record.amendments.corrections:
            notes.append(
                "Labels were corrected or voided. Unless all were checked alike, report the "
                "estimate as first recorded."
            )
        notes += self.unread_notes() + regression_limit_notes(record)
        return notes + self._plates_notes() + self._uneven_notes()
