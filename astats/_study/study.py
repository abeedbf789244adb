"""The study that users hold."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from astats import _checks as check
from astats._core.blocks import FAILED
from astats._core.ledger import Stop
from astats._data.sample import build_sample
from astats._data.table import formula_table, row_values
from astats._engine.engine import Engine
from astats._engine.options import read_options
from astats._errors import InputError, StudyError, count, listing, show
from astats._formula import syntax
from astats._formula.coder import caller_names
from astats._formula.coding import Coding, read_terms
from astats._names import code
from astats._results.conclusion import headline
from astats._results.result import SequentialTwoSampleResult
from astats._storage import migrations, schema, wire
from astats._storage.record import Record
from astats._storage.schema import Entry
from astats._study import history, setup, sheets
from astats._study.store import Store, Transaction
from astats._values.columns import as_feature, column
from astats._values.ids import Finder
from astats._values.labels import read_label

_NEXT_STEPS = {
    Stop.REJECTED: ("The null is rejected. {} reports it.", "study.result().summary()"),
    Stop.MARGIN: ("The effect is within the margin. {} reports it.", "study.result().summary()"),
    Stop.BUDGET: ("The budget is spent. {} raises it.", "study.extend()"),
    Stop.POOL: ("No rows are left. {} reports the test.", "study.result().summary()"),
    Stop.RUNNING: ("Next: {} gives the rows to label.", "study.ask()"),
}


@dataclass(frozen=True)
class Verification:
    """True if the file is intact. ``pvalue`` is recomputed from the ledger, or None if not."""

    ok: bool
    pvalue: float | None
    problems: list[str]

    def __bool__(self) -> bool:
        return self.ok


class Study:
    """A test in one file: ask for rows, close the laptop, and come back with their labels.

    Begin with :meth:`create`, and return with :meth:`open`. Whatever a call has
    recorded is on the disk when it returns, and a call that fails records nothing.

    Examples
    --------
    >>> import tempfile
    >>> from astats.datasets import load_wilms
    >>> path = tempfile.mkdtemp() + "/wilms.study"
    >>> pool = load_wilms().drop(columns="histol")
    >>> study = Study.create(path, "histol ~ age + stage", pool, budget=200, levels=[1, 2])
    >>> first, second = study.ask().index
    >>> Study.open(path).tell({first: 1, second: 2})
    >>> study.result().n_labels
    2
    """

    def __init__(self, path: str | os.PathLike[str], *, learner: Any = None) -> None:
        self._store = Store(path)
        with self._store.transaction(write=False) as file:
            self._identity = file.setup_digest()
            tree = migrations.upgraded(wire.decode(self._intact(*file.section("setup"))))
        own = None if learner is False else learner
        self._sample, self._options, self._seed = schema.read_setup(tree, own)
        self._setup, self._sheet, self._missing = tree, tree["sheet"], tree["missing"]
        self._id_name: str = tree["id_name"]
        self._finder = Finder(
            self._sample.ids_of(self._sample.pool.askable), self._sample.pool.askable
        )
        self._coder: Coding | None = None
        setup.check_learner(tree["options"]["learner"], learner)

    @property
    def path(self) -> Path:
        return self._store.path

    @classmethod
    def create(
        cls,
        path: str | os.PathLike[str],
        formula: str,
        data: Any,
        *,
        budget: int,
        columns: Sequence[str] = (),
        **options: Any,
    ) -> Self:
        """Begin a study in a new file.

        Parameters
        ----------
        path : path
            It must not exist yet.
        formula, data, budget, **options
            As for :func:`ast_test`, less ``oracle`` and ``resume``. Labels already in
            ``data`` are pilot labels. Give ``levels`` unless the labels will be 0 and 1.
        columns : list of str
            What the laboratory needs to see beside the ids. Leave out the features,
            so that whoever labels stays blind.
        """
        Store(path).check_vacant()
        checked, given = read_options(budget=budget, **options)
        columns, seed = _as_list(columns), check.seed_from(given.rng)
        table, frame, coder = formula_table(formula, data, caller_names(), given, carried=columns)
        given = replace(given, cells=row_values("cells", given.cells, frame))
        sample, _ = build_sample(table, checked, given, seed, replay=False)
        sheet = {name: column(frame, name, "in `columns`") for name in columns if name != given.id}
        variables = pd.DataFrame({str(name): as_feature(frame[name]) for name in coder.variables})
        setup.write(
            path, sample, checked, seed, given.missing, sheet, variables, list(frame.columns)
        )
        study = cls(path, learner=checked.learner)
        study._coder = coder
        return study

    @classmethod
    def open(
        cls,
        path: str | os.PathLike[str],
        *,
        learner: Any = None,
        formula: str | None = None,
        adjust: Any = None,
    ) -> Self:
        """Open a study. No code in the file is run, and no stored formula is evaluated.

        Parameters
        ----------
        learner : classifier or False, optional
            The user's own learner again, if the study has one. False opens the study
            without it, for everything but new blocks and predictions.
        formula, adjust : str, optional
            The formulas again, if ``result().predict`` has to code factors or transforms.
        """
        study = cls(path, learner=learner)
        if formula is not None:
            study._coder = study._coding(formula, adjust, caller_names())
        return study

    def ask(self, more: bool = False, *, file: Any = None) -> pd.DataFrame:
        """The rows to label now: the same until they are answered, and none when it is over.

        Parameters
        ----------
        more : bool
            Send out one more block while earlier ones are still out, and return it alone.
        file : path, optional
            Also write the rows as a .csv, .tsv or .xlsx sheet.

        Returns
        -------
        DataFrame
            Indexed by id, with the chosen ``columns`` and a blank column for the label.
        """
        more, codebook = check.flag("more", more), self._sample.codebook
        header = [self._id_name, *self._sheet.columns, codebook.label]
        target = None if file is None else sheets.check_sheet_path(file, header)
        with self._store.transaction(write=True) as stored:
            ledger = (record := self._record(stored)).ledger
            rows = [] if more or ledger.decision else ledger.waiting
            engine = Engine(self._sample.pool, record.options, self._seed, ledger)
            if not rows and (block := engine.ask()):
                stored.append(history.asking(ledger))
                rows = block.rows
        sheet: pd.DataFrame = self._sheet.take(self._sample.pool.source[rows])
        sheet.index = self._sample.ids_of(rows).rename(self._id_name)
        sheet[codebook.label] = pd.Series(None, index=sheet.index, dtype=object)
        if target is not None:
            sheets.write_sheet(sheet, target)
        return sheet

    def tell(self, labels: Any = None, failed: Iterable[Any] = ()) -> None:
        """Record answers, all or none: a whole block or part of one, in any order.

        Parameters
        ----------
        labels : mapping, Series, DataFrame or path
            From id to label, or a table with the id and label columns. A blank means
            "not back yet", and the word "failed" that the measurement failed.
        failed : ids
            Rows whose measurement failed. They count against the budget.
        """
        from_file = isinstance(labels, str | os.PathLike)
        answers = sheets.read_answers(labels, self._sample.codebook, self._id_name)
        answers += [(key, FAILED) for key in _as_list(failed)]

        def change(record: Record) -> list[Entry]:
            asked = {row for block in record.ledger.blocks for row in block.rows}
            keys = (key for key, _ in answers)
            rows = self._finder.find(keys, could_be=asked.__contains__ if from_file else None)
            return history.telling(
                record, [(r, z) for r, (_, z) in zip(rows, answers, strict=True)]
            )

        self._append(change)

    def correct(self, id: Any, label: Any, reason: str) -> None:
        """Change a recorded label. The old one stays in the ledger, and the summary tells."""
        levels = self._sample.codebook.levels
        if isinstance(id, list):
            raise InputError("`id` must be one id: correct one label at a time.")
        if (z := read_label(label, levels)) is None:
            raise InputError(f"`label` must be one of {listing(levels)}, not {show(label)}.")
        (row,) = self._finder.find([id], could_be=None)
        self._append(lambda record: history.correcting(record, row, z, reason))

    def extend(self, total: int, stop_on_reject: bool | None = None) -> None:
        """Raise the budget to ``total`` labels in all. The p-value and intervals stay valid.

        With ``stop_on_reject=False`` the study goes on after a rejection, to narrow its interval.
        """
        total = check.whole("total", total)
        stop = None if stop_on_reject is None else check.flag("stop_on_reject", stop_on_reject)
        self._append(lambda record: history.extending(record, total, stop))

    def withdraw(self, ids: Iterable[Any]) -> None:
        """Take rows that have no answer yet out of the pool, at no cost."""
        rows = self._finder.find(_as_list(ids), could_be=None)
        self._append(lambda record: history.withdrawing(record, rows))

    def result(self) -> SequentialTwoSampleResult:
        """The test as it stands."""
        with self._store.transaction(write=False) as file:
            return SequentialTwoSampleResult(self._record(file), self._coder)

    def ledger(self) -> pd.DataFrame:
        """Every entry, in the order written: asks, labels, failures and each later change."""
        with self._store.transaction(write=False) as file:
            return history.as_frame(self._intact(*file.ledger()), self._sample)

    def verify(self) -> Verification:
        """Look for damaged or edited rows, and recompute the p-value from the ledger."""
        with self._store.transaction(write=False) as file:
            problems = file.integrity() + file.ledger()[1]
            problems += file.section("setup")[1] + file.section("variables")[1]
            pvalue = None if problems else self._record(file).ledger.pvalue
        return Verification(not problems, pvalue, problems)

    def _record(self, file: Transaction) -> Record:
        return self._replay(self._entries(file))

    def _entries(self, file: Transaction) -> list[Entry]:
        entries = self._intact(*file.ledger())
        if file.setup_digest() != self._identity:
            raise StudyError(f"{self._store.name} now holds another study. Open it again.")
        return migrations.upgraded_entries(entries, self._setup)

    def _replay(self, entries: list[Entry]) -> Record:
        return history.replay(entries, self._sample, self._options, self._seed)

    def _append(self, change: Callable[[Record], list[Entry]]) -> None:
        """A change, and in the same transaction the bets on any block that it completes."""
        with self._store.transaction(write=True) as file:
            entries = self._entries(file)
            new = change(record := self._replay(entries))
            if any(block.lacks_bets for block in record.ledger.blocks):
                new += history.betting(self._replay(entries + new))
            file.append(new)

    def _intact(self, content: list[Any], problems: list[str]) -> list[Any]:
        if problems:
            raise StudyError(
                f"{self._store.name} cannot be trusted. {' '.join(problems[:3])} Restore it from "
                "a copy."
            )
        return content

    def _coding(self, formula: Any, adjust: Any, names: Mapping[str, Any]) -> Coding:
        """The study's own coding, from its formulas as the user hands them over again."""
        frame, sides = self._variables(), syntax.split_both(formula, adjust, need_label=False)
        coding = read_terms(*sides, frame, names, [self._sample.codebook.label])
        with warnings.catch_warnings(action="ignore"):
            designs = coding.fit(frame, impute=self._missing == "impute")
        setup.check_design(self._sample, np.hstack([d.matrix for d in designs if d]))
        return coding

    def _variables(self) -> pd.DataFrame:
        """The data's columns, blank but for the formula's variables."""
        with self._store.transaction(write=False) as file:
            tree = wire.decode(self._intact(*file.section("variables")))
        frame: pd.DataFrame = tree["values"].reindex(columns=list(dict.fromkeys(tree["columns"])))
        return frame

    def __repr__(self) -> str:
        try:
            return "\n".join(self._status())
        except StudyError as error:
            return str(error)

    def _status(self) -> list[str]:
        result = self.result()
        waiting = len(result._record.ledger.waiting)
        words, call = _NEXT_STEPS[result._stop]
        if waiting and result._stop is Stop.RUNNING:
            words, call = (
                f"Next: {{}} records the {count(waiting, 'label')} still out.",
                "study.tell()",
            )
        ratios = headline(result._record, result._fits) if self._options.odds_ratios else []
        return [
            f"Study {self.path.name}: {self._sample.codebook.formula}",
            f"{result.n_labels} of {result.budget} labels bought; p-value {result.pvalue:.4g}, "
            f"at level {result.alpha:g}",
            *(f"Odds ratio {ratio}" for ratio in ratios if not ratio.startswith("none")),
            words.format(code(call)),
        ]


def _as_list(ids: Any) -> list[Any]:
    if isinstance(ids, pd.DataFrame):
        ids = ids.index
    return [] if ids is None else list(ids) if pd.api.types.is_list_like(ids) else [ids]
