"""What an estimate says of its sample and its labels, whatever model or table is made of them."""

from functools import cached_property

import numpy as np

from astats._base.wording import and_list, count
from astats._core.ledgers import Stop
from astats._engine.designs.weighted.ledger import Plates
from astats._inputs.costly import stored_costlies
from astats._results.estimate.label_checks import LabelChecks
from astats._results.limits import limit_facts, regression_limit_notes
from astats._storage.record import Record

_LEVEL = 0.05
_ROLES = {
    "exposure": "an exposure",
    "outcome": "the outcome",
    "inside": "in the outcome",
    "classes": "the outcome",
    "time": "the time",
    "status": "the status",
    "recorded": "in no model yet",
}


class SampleWords:
    def __init__(self, record: Record, plates: Plates) -> None:
        self._record, self._plates, self._pool = record, plates, record.sample.pool
        self._codebook, self._unit = record.sample.codebook, record.sample.codebook.unit
        self._checks = LabelChecks(plates, self._codebook)

    @property
    def exists(self) -> bool:
        """Whether some labels are an earlier sample."""
        return self._pool.probabilities is not None

    @property
    def drawn_how(self) -> str:
        """Of that sample."""
        if self._codebook.probability:
            return f"with the probabilities in {self._codebook.probability}"
        if self._codebook.sampling_strata:
            return f"at random within strata of {and_list(self._codebook.sampling_strata)}"
        return "at random"

    @cached_property
    def n_incomplete(self) -> int:
        """The units of that sample that lack one of the model's costly variables."""
        tried, n_needed = self._plates.tried(0), len(self._plates.layout.kinds)
        return int(np.isnan(tried.labels[:, :n_needed]).any(axis=1).sum())

    @cached_property
    def between_plates(self) -> dict[str, float]:
        return self._checks.between_plates()

    @cached_property
    def old_against_new(self) -> dict[str, float]:
        return self._checks.old_against_new()

    def chosen_for(self) -> str:
        """A sentence for a refit or a table."""
        if not self._plates.blocks:
            return "The labels are a sample that existed."
        if self.exists:
            return f"An earlier sample was topped up for {self._codebook.formula}."
        return f"The {self._unit}s were chosen for {self._codebook.formula}."

    def costly_facts(self) -> dict[str, str]:
        costlies = stored_costlies(self._record.sample)
        return {
            "Costly": "; ".join(
                f"{own.name}, {_ROLES[own.role]} ({own.kind.name})" for own in costlies
            )
        }

    def proxy_facts(self) -> dict[str, str]:
        agreement, lines = self._checks.agreement(), []
        for name, book in self._codebook.by_variable.items():
            if not book.proxy:
                continue
            lines.append(and_list(book.proxy))
            if len(book.proxy) > 3:
                lines[-1] = f"{book.proxy[0]} to {book.proxy[-1]}"
            if name in agreement and agreement[name].of_classes:
                lines[-1] += (
                    f", which agrees with {name} in {agreement[name].value:.0%} of the cohort"
                )
            elif name in agreement:
                lines[-1] += f", whose correlation with {name} is {agreement[name].value:.2f}"
        if not lines:
            return {}
        return {"Proxy": "; ".join(lines)}

    def cohort_facts(self) -> dict[str, str]:
        codebook, pool = self._codebook, self._pool
        present = np.ones(len(pool.features), bool)
        present[list(self._plates.withdrawn)] = False
        n_rows = int(self._plates.phase_one.members.counts[present].sum())
        n_subjects = None
        n_clusters = None
        if codebook.subject:
            n_subjects = int(present.sum())
        if pool.clusters is not None:
            n_clusters = len(np.unique(pool.clusters[present]))
        rows = {
            "Cohort": sizes_of(n_rows, n_subjects, codebook.subject, n_clusters, codebook.cluster)
        }
        if codebook.replay:
            rows["Cohort"] += " (a replay of known labels)"
        if pool.n_initial_rows:
            rows["Recruits"] = (
                f"{count(len(pool.features) - pool.n_initial_rows, self._unit)} of these, added "
                "later"
            )
        if self.exists:
            rows["Earlier sample"] = f"{count(len(pool.pilots), 'label')}, drawn {self.drawn_how}"
            if self.n_incomplete:
                rows["Earlier sample"] += f"; {self.n_incomplete:,} lack a costly variable"
        elif pool.pilots:
            rows["Known"] = f"{count(len(pool.pilots), 'label')} beforehand, each at weight 1"
        return rows

    def shift_facts(self) -> dict[str, str]:
        rows = {}
        if self.between_plates:
            rows["Plates"] = (
                f"{_differences(self.between_plates)} between the {self._plates.counted} plates "
                "(F test, given the cheap variables)"
            )
        if self.old_against_new:
            rows["Old and new"] = (
                f"{_differences(self.old_against_new)} between old and new labels, given the "
                "cheap variables"
            )
        return rows

    def interim_notes(self) -> list[str]:
        notes, plates = [], self._plates
        if self._record.stop is Stop.RUNNING:
            notes.append(
                "This is an interim result. Its intervals hold at the end, or at a stop for "
                "`width`. Stopping because one excludes no effect is not valid: `ast_test()` is "
                "made for that."
            )
        if (late := plates.bought() - plates.bought(plates.counted)) > 0:
            notes.append(
                f"Of the {plates.bought():,} labels bought, {late:,} are not in these figures: a "
                "plate counts once it is complete, and only until the study stops."
            )
        if waiting := len(self._pool.features) - plates.cohort(plates.counted):
            notes.append(
                f"{count(waiting, 'recruit')} have not caught up with the other rows, so the "
                "estimate is for the cohort without them. They are bought first."
            )
        return notes

    def label_notes(self, *, has_failures: bool) -> list[str]:
        record, notes = self._record, []
        if has_failures or self.n_incomplete:
            note = "Failed labels are taken to be missing at random"
            if self._plates.phase_one.known_events.any():
                note += ", given the outcome"
            notes.append(f"{note}. If high or low values fail more often, the estimate is biased.")
        if self._codebook.rescaled:
            notes.append(
                "The earlier sample has fewer labels than its probabilities expect. They were "
                f"rescaled, {self._codebook.rescaled}, which takes the failures to be at random."
            )
        if limit_facts(record):
            notes.append("A value at a limit counts as that limit. Use no cut-off beyond it.")
        if record.amendments.corrections:
            notes.append(
                "Labels were corrected or voided. Unless all were checked alike, report the "
                "estimate as first recorded."
            )
        return notes + regression_limit_notes(record) + self._shift_notes() + self._uneven_notes()

    def strata_notes(self) -> list[str]:
        if self._record.stop is Stop.RUNNING or not self._checks.has_small_strata():
            return []
        return [
            "Do not trust these hazard ratios: the strata have too few labels, which biases a "
            "weighted risk set. Refit with `cluster` in place of `strata()`, or with larger strata."
        ]

    def _shift_notes(self) -> list[str]:
        """A replay has no real plates."""
        notes = []
        if (names := _differing(self.between_plates)) and not self._codebook.replay:
            notes.append(
                f"The plates differ in {names} more than chance would easily explain (see Plates, "
                "in the summary). A plate's own error biases a mean or a prevalence, and weakens "
                "an effect. Check the laboratory's controls."
            )
        if names := _differing(self.old_against_new):
            notes.append(
                f"The new labels differ from the old in {names} more than chance would easily "
                "explain. A shift in the assay can pass for an effect. Measure some old specimens "
                "again, and correct the new values by what those show."
            )
        return notes

    def _uneven_notes(self) -> list[str]:
        if self._plates.counted < 2 or has_even_plates(self._record, self._plates):
            return []
        return [
            "The plates are uneven: the first ones hold the most informative rows, such as the "
            "cases. If the measurement shifts from plate to plate, that can pass for an effect. "
            "Plates are even only in a study with no `width` and no extension."
        ]


def has_even_plates(record: Record, plates: Plates) -> bool:
    """A top-up of a budget of 0 is no extension."""
    ceilings = [block.facts.get("ceiling", 1) for block in plates.blocks[:-1]]
    extended = bool(record.amendments.first_budget)
    return plates.evenly and not extended and max(ceilings, default=0) < 1


def sizes_of(
    n_rows: int,
    n_subjects: int | None,
    subject: str | None,
    n_clusters: int | None,
    cluster: str | None,
) -> str:
    words = count(n_rows, "row")
    if n_subjects is not None:
        words += f" of {count(n_subjects, 'subject')} ({subject})"
    if n_clusters is not None:
        words += f" in {count(n_clusters, 'cluster')} ({cluster})"
    return words


def _differences(pvalues: dict[str, float]) -> str:
    return and_list([f"p = {p:.2g} for a difference in {name}" for name, p in pvalues.items()])


def _differing(pvalues: dict[str, float]) -> str:
    if names := [name for name, p in pvalues.items() if p * len(pvalues) < _LEVEL]:
        return and_list(names)
    return ""
