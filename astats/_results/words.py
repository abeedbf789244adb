"""What a design says of one study. Each design has a subclass, and result.py picks it."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar

import pandas as pd

from astats._base.wording import count, show
from astats._core.blocks import Status
from astats._core.ledgers import Stop
from astats._display.figure import Figure
from astats._display.report import Report, Section, figure, table_of
from astats._inputs.values.columns import name_of
from astats._inputs.values.label_types import Binary
from astats._results.columns import CheapColumns, balance
from astats._results.effects import Effects
from astats._results.trajectory import trajectory_of
from astats._storage.record import Record

REPORT_IT = "study.result().summary()"
_NEXT_STEPS = {
    Stop.REJECTED: ("The null is rejected. {} reports it.", REPORT_IT),
    Stop.MARGIN: ("The effect is within the margin. {} reports it.", REPORT_IT),
    Stop.NARROW: ("The interval is narrow enough. {} reports it.", REPORT_IT),
    Stop.FUTILE: ("A rejection has become unlikely. To go on all the same: {}.", "study.extend()"),
    Stop.BUDGET: ("The budget is spent. {} raises it.", "study.extend()"),
    Stop.POOL: ("No rows are left. {} takes new ones.", "study.add()"),
    Stop.RUNNING: ("Next: {} gives the rows to label.", "study.ask()"),
}


class Words(ABC):
    title: ClassVar[str]
    known_name: ClassVar[str]  # of the labels that were there beforehand
    failures_words: ClassVar[str] = ""  # what is assumed of failed labels, for a methods section

    def __init__(self, record: Record) -> None:
        self.record, self.pool, self.codebook = record, record.sample.pool, record.sample.codebook

    @property
    @abstractmethod
    def effects(self) -> Effects: ...

    @property
    @abstractmethod
    def columns(self) -> CheapColumns:
        """The cheap columns, which the tables describe."""

    @abstractmethod
    def report(self) -> Report:
        """The summary."""

    @abstractmethod
    def closing(self) -> list[str]:
        """The paragraphs under a result that R prints."""

    @abstractmethod
    def figure(self) -> Figure: ...

    @abstractmethod
    def methods(self) -> list[str]:
        """Sentences for a methods section. A verb in brackets, as "[was]", takes its tense."""

    @abstractmethod
    def promise(self) -> str:
        """What a new study will give and will not, while that can still be changed."""

    @abstractmethod
    def standing(self) -> list[str]:
        """The lines of a printed study on its result so far."""

    def opening(self) -> str:
        """Of a methods section."""
        codebook, options = self.codebook, self.record.options
        subjects = f"{len(self.pool.features):,} subjects"
        if codebook.n_incomplete:
            left_out = (
                count(codebook.n_incomplete, "row")
                if codebook.subject
                else f"{codebook.n_incomplete:,}"
            )
            subjects += f", after {left_out} with missing values [were] left out"
        plates = f"in blocks of {options.batch_size}"
        if options.batch_size == 1:
            plates = "one at a time"
        sentence = (
            f"Of {subjects}, at most {options.budget:,} [were] selected, {plates}, to have "
            f"{codebook.answer_column} measured."
        )
        if codebook.replay:
            sentence += (
                " This was a replay: values already known were revealed only where selected."
            )
        return sentence

    def label_warnings(self) -> list[str]:
        """What the labels so far give reason to warn of."""
        return []

    def withdrawal_warning(self, rows: set[int]) -> str | None:
        """Of these rows, which have just been withdrawn."""
        return None

    def next_step(self) -> tuple[str, str]:
        """For a printed study: a sentence with a place for a call, and that call."""
        if (waiting := len(self.record.ledger.waiting)) and self.record.stop is Stop.RUNNING:
            return f"Next: {{}} records the {count(waiting, 'label')} still out.", "study.tell()"
        return _NEXT_STEPS[self.record.stop]

    @property
    def margins(self) -> list[float]:
        """To mark in a forest plot."""
        return []

    @property
    def events_name(self) -> str:
        return "events"

    @cached_property
    def trajectory(self) -> pd.DataFrame:
        return trajectory_of(self.record)

    @property
    def n_failed(self) -> int:
        return int((self.trajectory["phase"] == "failed").sum())

    @property
    def failed_in(self) -> str:
        """With several costly variables, those that have failed, as in " for copper"."""
        answers = [own for block in self.record.ledger.blocks for own in block.answers]
        failed = [answer for answer in answers if answer.status is Status.FAILED]
        names = [
            name
            for j, name in enumerate(self.codebook.by_variable)
            if any(answer.of(j).status is Status.FAILED for answer in failed)
        ]
        if self.codebook.panel and names:
            return f" for {' or '.join(names)}"
        return ""

    def tables(self) -> dict[str, pd.DataFrame]:
        bought = self.trajectory["row"].to_numpy()
        return {"flow": self.flow(), "balance": balance(self.columns, self.pool.askable, bought)}

    def flow(self) -> pd.DataFrame:
        n_units = len(self.record.sample.ids)
        counts = {"in the data": n_units, "left out": n_units - len(self.pool.features)}
        if self.pool.pilots:
            counts[self.known_name] = len(self.pool.pilots)
        counts["pool"] = self.pool.size
        counts["asked"] = sum(len(block.rows) for block in self.record.ledger.blocks)
        counts["failed"], counts["labelled"] = self.n_failed, len(self.trajectory) - self.n_failed
        if self.codebook.label_type == Binary.name:
            counts[self.events_name] = int(self.trajectory["label"].sum())
        return pd.DataFrame([counts])

    def course_sections(self) -> list[Section]:
        """The flow of rows, and any corrections."""
        sections = [table_of(f"Flow of {self.codebook.unit}s", self.flow())]
        if corrections := self.record.amendments.corrections:
            table = pd.DataFrame(map(self._correction, corrections))
            sections.append(table_of("Corrections", table, most=len(table)))
        return sections

    def left_out(self) -> str:
        reasons = [
            (self.codebook.n_incomplete, "row", "with missing values"),
            (self.codebook.n_unlabelled, self.codebook.unit, "with no label"),
            (len(self.record.ledger.withdrawn), self.codebook.unit, "withdrawn"),
        ]
        return ", ".join(f"{count(n, noun)} {why}" for n, noun, why in reasons if n)

    def labels_bought(self) -> str:
        record, phases = self.record, self.trajectory["phase"].value_counts()
        bought = len(self.trajectory) + len(record.unread)
        line = f"{bought:,} bought, of a budget of {record.options.budget:,}"
        if record.amendments.first_budget is not None:
            line += f", extended from {record.amendments.first_budget:,}"
        details = {
            "start-up": phases.get("init", 0),
            "late, and not evidence": phases.get("late", 0),
            "not understood": len(record.unread),
            "more not back yet": len(record.ledger.waiting) - len(record.unread),
        }
        return line + "".join(f"; {figure(n)} {what}" for what, n in details.items() if n)

    def unread_notes(self) -> list[str]:
        if not self.record.unread:
            return []
        return [f"Not understood, and kept as given: {show(list(self.record.unread.values()))}."]

    def _correction(self, entry: dict[str, Any]) -> dict[str, str]:
        book = self.codebook.by_variable.get(entry.get("variable", ""), self.codebook)

        def shown(label: float | None) -> str:
            if label is None:
                return "failed"
            return book.reader.shown(label)

        return {
            "id": name_of(self.record.sample.ids_of([entry["row"]])[0]),
            **{name: entry[name] for name in entry.keys() & {"variable"}},
            "from": shown(entry["old"]),
            "to": shown(entry["new"]),
            "date": entry["time"][:10],
            "reason": entry["reason"],
        }
