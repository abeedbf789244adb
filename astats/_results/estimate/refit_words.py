"""What a refit says otherwise than the estimate whose sample it reuses."""

from collections import Counter

from astats._base.names import code
from astats._base.wording import and_list, count
from astats._display import result_plots
from astats._display.figure import Figure
from astats._inputs.formula.matrix import parts_of
from astats._inputs.reanalysis.measured import only_plain
from astats._inputs.values.label_types import Ordinal
from astats._results.estimate import methods, reuse
from astats._results.estimate.analysis import Analysis
from astats._results.estimate.words import EstimateWords
from astats._storage.record import Record


class RefitWords(EstimateWords):
    title = "Weighted estimate, refitted to a two-phase sample"

    def __init__(self, record: Record, analysis: Analysis) -> None:
        super().__init__(record, analysis)
        assert analysis.account is not None
        self.account = analysis.account

    @property
    def cluster(self) -> str | None:
        return self.account.cluster

    @property
    def graded(self) -> list[str]:
        books = self.codebook.by_variable.items()
        used = [
            name
            for name, book in books
            if book.label_type == Ordinal.name and name in self.account.costly
        ]
        return [name for name in used if only_plain(name, self.analysis.formula)]

    def figure(self) -> Figure:
        return result_plots.forest(self.effects.table(), self.options.alpha, [])

    def methods(self) -> list[str]:
        drawing, stopping = methods.buying(self.record, self.ledger)
        return [
            *drawing,
            *stopping,
            *reuse.chosen_for(self.record),
            *self.fitting(),
            *reuse.sentences(self.record, self.account),
        ]

    def fitting(self) -> list[str]:
        if self.account.costly:
            return super().fitting()
        return [
            f"The {self.model.family.title} {self.analysis.formula} has no costly variable, and "
            "[was] fitted to everyone, with standard errors of the sandwich form.",
            *reuse.dependence(self.account.subject, self.cluster),
        ]

    def closing(self) -> list[str]:
        notes = super().closing()
        if curves := self._curves:
            notes.append(
                f"The coefficients of {and_list(curves)} mean little one by one. "
                f"{code('fit.wald_test_terms()')} tests them together, and "
                f"{code('fit.plot_curve()')} draws the curve."
            )
        if self.account.subset:
            notes.insert(0, f"This is for a subset of the cohort ({self.account.subset}).")
        return notes + reuse.notes(self.account)

    def facts(self) -> dict[str, str]:
        rows = super().facts()
        if not self.account.costly:
            return {name: rows[name] for name in rows if name not in ("Worth", "Largest weight")}
        return rows

    def costly_facts(self) -> dict[str, str]:
        rows = {"Costly": "none of its variables"}
        if self.account.costly:
            rows = {"Costly": and_list(self.account.costly)} | self.of_sample.proxy_facts()
        if auxiliary := list(dict.fromkeys(self.codebook.adjust + self.account.auxiliary)):
            rows["Auxiliary"] = and_list(auxiliary)
        if self.ledger.blocks:
            rows[f"{self.codebook.unit.capitalize()}s chosen for"] = self.codebook.formula
        return rows

    def _cohort_facts(self) -> dict[str, str]:
        rows, account = super()._cohort_facts(), self.account
        rows.pop("Imputed", None)
        if account.subset:
            rows["Subset"] = account.subset
        if account.subject:
            rows["Counts"] = reuse.counting(
                account.by_subject, over_time="entry" in self.model.extras
            )
        if (
            account.subset
            or account.n_incomplete
            or account.n_failed
            or account.subject
            or account.cluster
        ):
            rows["In this model"] = (
                f"{reuse.sizes(account)}; {count(account.n_labelled, account.unit)} labelled"
            )
        if account.n_incomplete:
            rows["In this model"] += f"; {account.n_incomplete:,} more have missing values"
        return rows

    @property
    def _curves(self) -> list[str]:
        """The terms that have several numeric columns, as a spline has."""
        widths = Counter(self.model.terms)
        by_term = zip(self.model.terms, self.analysis.per, strict=True)
        wide = [term for term, per in by_term if widths[term] > 1 and per.startswith("SD")]
        return [term for term in dict.fromkeys(wide) if len(parts_of(term)) == 1]

    def _finding(self) -> str:
        if list(self.model.terms).count(self.model.terms[self.model.focus]) > 1:
            return (
                f"The model is fitted to {count(len(self.found.raked.weights), self.account.unit)}."
            )
        if not self.account.costly:
            return f"In all {count(self.account.n_rows, 'row')}, {self._focus_is()}."
        labelled = count(self.account.n_labelled, f"labelled {self.account.unit}")
        return f"From {labelled}, {self._focus_is()}."

    def _guarantee(self) -> str:
        if not self.account.costly:
            return "This model has no costly variable, so it is fitted to everyone, unweighted."
        return f"{self.of_sample.chosen_for()} {super()._guarantee()}"


def words_for(record: Record, analysis: Analysis) -> EstimateWords:
    if analysis.account is None:
        return EstimateWords(record, analysis)
    return RefitWords(record, analysis)
