"""An open study's file: what it holds, checked and brought up to date at every reading."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from astats._base.errors import StudyError, warn
from astats._base.wording import count
from astats._inputs import recruits
from astats._inputs.files.wanted import Wanted
from astats._inputs.sample import Sample
from astats._inputs.values.columns import column, is_factor
from astats._storage import migrations, schema, wire
from astats._storage.record import Record
from astats._storage.schema import Entry
from astats._study import changes, history, setup
from astats._study.recoding import Recoding
from astats._study.store import Store, Transaction


@dataclass(frozen=True)
class _Rows:
    """The rows after so many intakes. It is replaced whole, since threads may share a study."""

    sample: Sample
    sheet: pd.DataFrame
    intakes: tuple[str | None, ...] = ()  # their digests


@dataclass(frozen=True)
class Verification:
    """True if the file is intact. ``pvalue`` is recomputed from the ledger, or None if not."""

    ok: bool
    pvalue: float | None
    problems: list[str]

    def __bool__(self) -> bool:
        return self.ok


class StudyFile:
    def __init__(self, path: Any, learner: Any) -> None:
        self.store = Store(path)
        with self.store.transaction(write=False) as file:
            self._identity = file.digest()
            self._setup = tree = migrations.upgraded(self._section(file, "setup"))
        if learner is False:
            own = None
        else:
            own = learner
        self.first, self._options, self._seed = schema.read_setup(tree, own)
        self.missing: str = tree["missing"]
        self.id_name: str = tree["id_name"]
        self._first_rows = self._rows = _Rows(self.first, tree["sheet"])
        setup.check_learner(tree["options"].get("learner", "mixture"), learner)

    @property
    def sheet(self) -> pd.DataFrame:
        """What the laboratory sees of each row of the data, as of the last reading."""
        return self._rows.sheet

    def read(self) -> tuple[Record, list[Entry]]:
        with self.store.transaction(write=False) as file:
            return self._read(file)

    def change(self, change: Callable[[Record], list[Entry]]) -> tuple[Record, Record]:
        """The study before and after. Any block that is completed gets its bets as well."""
        with self.store.transaction(write=True) as file:
            before, entries = self._read(file)
            new = change(before)
            after = history.replay(entries + new, before.sample, self._options, self._seed)
            new += changes.betting(after) + changes.stored_facts(after, entries + new)
            file.append(new + changes.stored_figures(after, entries))
        return before, after

    def store_first_figures(self) -> None:
        """A sample that exists has them before anything is asked."""
        if self.first.pool.probabilities is not None:
            self.change(lambda record: [])

    def wanted(self) -> Wanted:
        """What to look for in a file of recruits."""
        codebook, variables = self.first.codebook, self.variables()[0]
        codes = [
            codebook.id_column,
            codebook.cell_column,
            codebook.cluster,
            *codebook.strata,
            *self.sheet,
        ]
        verbatim = [str(name) for name in filter(None, codes) if name not in variables]
        verbatim += [str(name) for name, values in variables.items() if is_factor(values)]
        return Wanted(
            [*variables.columns, *verbatim, *codebook.by_variable, *codebook.proxies], verbatim
        )

    def known(self) -> list[str]:
        """The columns that it has stored."""
        return [*map(str, self.sheet), *map(str, self.variables()[0])]

    def add(self, new: recruits.Recruits) -> None:
        recruits.check_row_by_row(self.first.codebook, new)
        recruits.check_unlabelled(self.first.codebook, new)
        variables = Recoding(self.first, self.variables()[0], new.frame)
        if new.matrix is None:
            matrix = variables.matrix()
        else:
            matrix = new.matrix
        by_unit = new.subjects.one_row_each(new.frame)
        sheet = {name: column(by_unit, name, "for the sheet").array for name in self.sheet}
        with self.store.transaction(write=True) as file:
            record, entries = self._read(file)
            tree = recruits.intake(
                record.sample, new, matrix, self.missing, record.design, self._seed
            )
            record.design.check_recruits(record.ledger, len(tree["rows"]["source"]))
            tree["sheet"] = pd.DataFrame(sheet, pd.RangeIndex(len(new.ids)))
            name, added = _intake_name(len(_intakes(entries))), len(tree["rows"]["source"])
            file.write_section(name, wire.encode(tree))
            entry = Entry("add", value=added, note=file.digest(name))
            file.append([entry])
            self._section(file, name)  # What cannot be read back is not committed.
        if left_out := len(new.ids) - added:
            warn(
                f"{count(left_out, f'new {self.first.codebook.unit}')} with missing values stayed "
                "out of the pool."
            )

    def variables(self) -> tuple[pd.DataFrame, list[str]]:
        """The formula's variables in the first data, and the names of all its columns."""
        with self.store.transaction(write=False) as file:
            tree = self._section(file, "variables")
        return tree["values"], list(dict.fromkeys(tree["columns"]))

    def first_frame(self) -> pd.DataFrame:
        """The data's columns, blank but for the formula's variables."""
        values, columns = self.variables()
        return values.reindex(columns=columns)

    def verify(self) -> tuple[float | None, list[str]]:
        with self.store.transaction(write=False) as file:
            entries, problems = file.ledger()
            problems += file.integrity() + file.section("setup")[1] + file.section("variables")[1]
            for k, digest in enumerate(_intakes(entries)):
                problems += file.section(_intake_name(k), digest)[1]
            if problems:
                return None, problems
            ledger = self._read(file)[0].ledger
            return ledger.pvalue, ledger.problems()

    def _read(self, file: Transaction) -> tuple[Record, list[Entry]]:
        entries = migrations.upgraded_entries(self._intact(*file.ledger()), self._setup)
        if file.digest() != self._identity:
            raise StudyError(f"{self.store.name} now holds another study. Open it again.")
        intakes, rows = _intakes(entries), self._rows
        if rows.intakes != intakes[: len(rows.intakes)]:  # The file was restored from a copy.
            rows = self._first_rows
        for k in range(len(rows.intakes), len(intakes)):
            tree = self._section(file, _intake_name(k), intakes[k])
            sheet = pd.concat([rows.sheet, tree["sheet"]], ignore_index=True)
            rows = _Rows(recruits.joined(rows.sample, tree), sheet, intakes[: k + 1])
        self._rows = rows
        return history.replay(entries, rows.sample, self._options, self._seed), entries

    def _section(self, file: Transaction, name: str, digest: str | None = None) -> Any:
        return wire.decode(self._intact(*file.section(name, digest)))

    def _intact(self, content: list[Any], problems: list[str]) -> list[Any]:
        if problems:
            raise StudyError(
                f"{self.store.name} cannot be trusted. {' '.join(problems[:3])} Restore it from "
                "a copy."
            )
        return content


def _intakes(entries: list[Entry]) -> tuple[str | None, ...]:
    return tuple(entry.note for entry in entries if entry.event == "add")


def _intake_name(earlier: int) -> str:
    return f"recruits {earlier + 1}"
