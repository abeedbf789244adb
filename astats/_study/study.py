"""The study that users hold."""

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError, StudyError, warn
from astats._base.wording import NO_SAMPLE, listing, show
from astats._core.blocks import FAILED, WAITING, Answer
from astats._engine.designs import read_options
from astats._inputs.estimate_table import EstimateCoder
from astats._inputs.files.frames import as_frame
from astats._inputs.formula import syntax
from astats._inputs.formula.computed import Expressions
from astats._inputs.formula.functions import caller_names
from astats._inputs.formula.sides import Sides
from astats._inputs.new_rows import NewRows
from astats._inputs.recruits import Recruits
from astats._inputs.sample import Sample
from astats._inputs.values.columns import column
from astats._inputs.values.ids import subjects_of
from astats._results.estimate.reanalyses import Reanalyses
from astats._results.estimate.result import EstimateResult
from astats._results.estimate.words import EstimateWords
from astats._results.result import result_of, warn_of_labels, words_of
from astats._storage.record import Record
from astats._storage.schema import Entry
from astats._study import answers, changes, history, lines, setup, sheets
from astats._study.file import StudyFile, Verification
from astats._study.formulas import beginning, coder_again, coding
from astats._study.status import status
from astats._study.store import Store


class Study(Reanalyses[EstimateResult]):
    """A test or an estimate in one file: ask for rows, and come back later with their labels.

    Begin with :meth:`create`, and return with :meth:`open`. Whatever a call has
    recorded is on the disk when it returns, and a call that fails records nothing.

    Examples
    --------
    The examples of the methods use this study, in which two labels have come back.

    >>> import tempfile
    >>> from astats.datasets import load_flchain
    >>> folder, cohort = tempfile.mkdtemp(), load_flchain()
    >>> pool = cohort.drop(columns="death")
    >>> study = Study.create(f"{folder}/a.study", "death ~ kappa", pool[:5000], budget=200)
    >>> first, second = study.ask().index
    >>> study.tell({first: 0, second: 1})
    """

    def __init__(self, path: str | os.PathLike[str], *, learner: Any = None) -> None:
        self._hold(StudyFile(path, learner))

    def _hold(self, file: StudyFile) -> None:
        self._file = file
        self._codebook = self._file.first.codebook
        self._coder: Sides | EstimateCoder | None = None
        self._by_all_rows: list[str] = []

    @property
    def path(self) -> Path:
        return self._file.store.path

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
            ``data`` are pilot labels. Give ``levels`` or ``label_type``, unless it is a test
            whose labels are 0 and 1.
            With ``costly`` the study is an estimate, and takes the options of
            :func:`ast_estimate`. A costly variable that is not in the formula is recorded too, for
            a later refit, and no plate waits for it.
        columns : list of str
            What the laboratory needs to see beside the ids. Leave out the features,
            so that whoever labels stays blind.

        Returns
        -------
        Study

        Examples
        --------
        >>> plates = Study.create(f"{folder}/b.study", "y ~ age", pool, budget=240, batch_size=24)
        """
        Store(path).check_vacant()
        checked, given = read_options(budget=budget, **options)
        columns, seed = _as_list(columns), check.seed_from(given.rng)
        begun = beginning(formula, data, caller_names(), checked, given, columns, seed)
        sample, checked, frame, by_unit, coder = begun
        shown = [name for name in columns if name != sample.codebook.id_column]
        sheet = {name: column(by_unit, name, "in `columns`") for name in shown}
        variables = coder.values(frame)
        names = [name for name in frame.columns if f"{name}[1]" not in variables] + list(variables)
        setup.write(path, sample, checked, seed, given.missing, sheet, variables, names)
        study = cls(path, learner=checked.value_of("learner"))
        study._coder = coder
        study._file.store_first_figures()
        print(words_of(study._file.read()[0]).promise(), file=sys.stderr)
        return study

    @classmethod
    def open(
        cls,
        path: str | os.PathLike[str],
        *,
        learner: Any = None,
        formula: str | None = None,
        adjust: Any = None,
        auxiliary: Any = None,
    ) -> Self:
        """Open a study. No code in the file is run, and no stored formula is evaluated.

        Parameters
        ----------
        learner : classifier or False, optional
            The user's own learner again, if the study has one. False opens the study
            without it, for everything but new blocks and predictions.
        formula, adjust, auxiliary : str, optional
            The formulas again, if ``result().predict`` has to code factors or transforms.

        Returns
        -------
        Study

        Examples
        --------
        >>> Study.open(f"{folder}/a.study").result().n_labels
        2
        """
        study = cls(path, learner=learner)
        if formula is not None:
            study._code_by(formula, adjust, auxiliary, caller_names())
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
            Indexed by id, with the chosen ``columns`` and a blank column for each label.

        Examples
        --------
        >>> study.ask(file=f"{folder}/plate.xlsx").shape
        (2, 1)
        """
        more = check.flag("more", more)

        def sheet_of(sample: Sample, rows: list[int]) -> pd.DataFrame:
            sheet: pd.DataFrame = self._file.sheet.take(sample.pool.source[rows])
            sheet.index = sample.ids_of(rows).rename(self._file.id_name)
            for label in self._codebook.by_variable:
                sheet[label] = pd.Series(None, index=sheet.index, dtype=object)
            return sheet

        def sheet_for(ids: list[Any]) -> pd.DataFrame:
            sample = self._file.read()[0].sample
            return sheet_of(sample, sample.find(ids))

        target = None
        if file is not None:
            target = sheets.check_sheet_path(file, sheet_for)
        rows: list[int] = []

        def change(record: Record) -> list[Entry]:
            if record.ledger.waiting and not (more or record.ledger.decision):
                rows.extend(record.ledger.waiting)
                return []
            if entries := changes.asking(record):
                rows.extend(record.ledger.blocks[-1].rows)
            return entries

        sheet = sheet_of(self._file.change(change)[0].sample, rows)
        if target is not None:
            sheets.write_sheet(sheet, target)
        return sheet

    def tell(
        self,
        labels: Any = None,
        failed: Iterable[Any] | Mapping[str, Any] = (),
        *,
        id: str | None = None,
        label: str | Mapping[str, str] | None = None,
        ignore: Iterable[Any] = (),
        sheet: str | int | None = None,
        recode: Mapping[Any, Any] | None = None,
        replicates: str | None = None,
    ) -> None:
        """Record answers, all or none: a whole block or part of one, in any order.

        Parameters
        ----------
        labels : mapping, Series, DataFrame or path
            From id to label, or a table with the id and label columns. A blank means
            "not back yet", and the word "failed" that the measurement failed. Under a
            threshold, as in ``I(crp > 3)``, give the measured numbers. Several costly variables
            have a column each, and may come back apart. ``failed``, ``label`` and ``recode`` may
            then be mappings by variable.
        failed : ids
            Rows whose measurement failed, whatever remark the table has for them. They count
            against the budget.
        id, label : str, optional
            What the table calls these two columns, if not as the study does.
        ignore : ids
            Lines of the table that are not the study's, such as control wells.
        sheet : str or int, optional
            A workbook's sheet, by name or by position from 0.
        recode : mapping, optional
            What words stand for, as in ``{"Undetermined": ">40"}``.
        replicates : {"mean", "median"}, optional
            How to combine several numbers for one id. Under a threshold, those that agree need
            no rule. The ledger keeps each.

        Examples
        --------
        >>> good, clotted = study.ask().index
        >>> study.tell({good: 1}, failed=[clotted])
        """
        file, waiting = self._file, []
        if self._codebook.panel:
            waiting = changes.waiting_variables(file.read()[0])
        names = lines.Names(id, label, file.id_name, self._codebook, file.known(), waiting)
        told = lines.read_lines(labels, names, _as_list(ignore), sheet, recode)
        from_file = isinstance(labels, str | os.PathLike)

        def change(record: Record) -> list[Entry]:
            entries, failures = [], _failures(record, failed, list(told))
            for name in self._codebook.by_variable:
                own, lost = told.get(name, []), failures.get(name, [])
                found = answers.by_row(record, name, own, lost, from_file=from_file)
                entries += changes.telling(
                    record, name, answers.combined(record, name, found, replicates)
                )
            return entries

        before, after = self._file.change(change)
        changes.warn_of_late(before, after)
        given = [answer for block in after.ledger.blocks for answer in block.answers]
        if after.ledger.bought() >= 10 > before.ledger.bought():
            self._codebook.reader.watch(given)
        warn_of_labels(before, after)

    def add(
        self, data: Any, formula: str | None = None, adjust: Any = None, *, auxiliary: Any = None
    ) -> None:
        """Add recruits to the pool; with planned looks, before the last look. The evidence stays.

        Parameters
        ----------
        data : DataFrame, dict or path
            New rows with new ids and no labels. They are coded as the first rows were.
        formula, adjust, auxiliary : str, optional
            The study's own again. They are needed only where terms or strata are computed,
            as in ``bs(age, 4)``, since no stored formula is ever evaluated.

        Examples
        --------
        >>> study.add(pool[5000:])
        """
        codebook, names = self._codebook, caller_names()
        frame, strata = as_frame(data, self._file.wanted()), None
        fitted: list[str] = []
        if formula is not None:
            self._code_by(formula, adjust, auxiliary, names)
            parts = syntax.split_both(formula, adjust, need_label=False, survival=True)[0]
            computed = Expressions(parts, frame, names)
            strata, fitted = computed.strata(), computed.strata_by_all_rows()
        subjects, matrix = subjects_of(frame, codebook.subject, codebook.id_column), None
        if self._coder is not None:
            matrix = coding(self._coder, self._file.first)(frame)
        self._file.add(Recruits(frame, subjects, strata, matrix, self._by_all_rows + fitted))

    def correct(self, id: Any, label: Any, reason: str, *, variable: str | None = None) -> None:
        """Change a recorded label, or a failure recorded by mistake.

        The old answer stays in the ledger, and the summary gives the p-value both ways. With
        several costly variables, name the ``variable``.

        Examples
        --------
        >>> study.correct(first, 1, "the register was misread")
        """
        if variable is None and self._codebook.panel:
            raise InputError(
                f"Say which `variable` changes: {listing(self._codebook.by_variable, 10)}."
            )
        (name,) = self._variables(variable)
        reader = self._codebook.by_variable[name].reader
        answer = reader.read(label)
        if not answers.says_failed(label, reader) and answer in (None, FAILED):
            raise InputError(f"{reader.expected}: `label` is {show(label)}.")
        self._amend(id, [name], answer or FAILED, reason)

    def void(self, id: Any, reason: str, *, variable: str | None = None) -> None:
        """Make a recorded label a failure, as when quality control fails later.

        The label stays in the ledger, and the summary gives the p-value both ways. With several
        costly variables it voids all that are recorded, or one ``variable``.

        Examples
        --------
        >>> study.void(second, "another person of the same name")
        """
        self._amend(id, self._variables(variable), FAILED, reason)

    def extend(self, total: int | None = None, stop_on_reject: bool | None = None) -> None:
        """Raise the budget to ``total`` labels in all, which keeps the guarantees.

        The staged test enlarges the stages not yet asked for. With planned looks for one effect,
        the budget cannot change. After a stop for futility, any call goes on, also one with no
        arguments.

        With ``stop_on_reject=False`` the study goes on after a rejection, to narrow its interval.

        Examples
        --------
        >>> study.extend(300, stop_on_reject=False)
        """
        if total is not None:
            total = check.whole("total", total)
        if stop_on_reject is not None:
            stop_on_reject = check.flag("stop_on_reject", stop_on_reject)
        self._file.change(lambda record: changes.extending(record, total, stop_on_reject))

    def withdraw(self, ids: Iterable[Any]) -> None:
        """Take rows that have no answer yet out of the pool, at no cost.

        Examples
        --------
        >>> study.withdraw(study.ask().index[:1])
        """
        ids = _as_list(ids)
        before, after = self._file.change(
            lambda record: changes.withdrawing(record, record.sample.find(ids))
        )
        if warning := words_of(after).withdrawal_warning(
            after.ledger.withdrawn - before.ledger.withdrawn
        ):
            warn(warning)

    def result(self) -> Any:
        """The test or the estimate, as it stands.

        Returns
        -------
        SequentialTwoSampleResult or EstimateResult

        Examples
        --------
        >>> study.result().stop_reason
        'still running'
        """
        return result_of(self._file.read()[0], self._coder)

    def ledger(self) -> pd.DataFrame:
        """Every entry, in the order written: asks, labels, failures and each later change.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> study.ledger()["event"].tolist()
        ['ask', 'ask', 'label', 'label']
        """
        record, entries = self._file.read()
        return history.ledger_table(entries, record.sample)

    def verify(self) -> Verification:
        """Look for damaged or edited rows, and recompute the p-value from the ledger.

        Returns
        -------
        Verification
            With ``ok``, the recomputed ``pvalue`` and a list of ``problems``.

        Examples
        --------
        >>> study.verify().ok
        True
        """
        pvalue, problems = self._file.verify()
        return Verification(not problems, pvalue, problems)

    def _first_words(self) -> EstimateWords:
        if not isinstance(words := words_of(self._file.read()[0]), EstimateWords):
            raise InputError(NO_SAMPLE)
        return words

    def _model_words(self) -> tuple[EstimateWords, bool]:
        return self._first_words(), self._coder is not None

    def _estimate_of(self, words: EstimateWords, coder: NewRows) -> EstimateResult:
        return EstimateResult(words, coder)

    def _variables(self, variable: str | None) -> list[str]:
        if variable is None:
            return list(self._codebook.by_variable)
        return list(
            lines.by_variable("variable", {check.text("variable", variable): None}, self._codebook)
        )

    def _amend(self, id: Any, variables: list[str], answer: Answer, reason: str) -> None:
        if isinstance(id, list):
            raise InputError("`id` must be one id: change one label at a time.")

        def change(record: Record) -> list[Entry]:
            (row,) = record.sample.find([id])
            told = [
                name
                for name in variables
                if changes.answers_for(record, name).get(row, WAITING).paid
            ]
            changed = (
                changes.correcting(record, row, name, answer, reason) for name in told or variables
            )
            return [entry for own in changed for entry in own]

        self._file.change(change)

    def _code_by(self, formula: Any, adjust: Any, auxiliary: Any, names: Mapping[str, Any]) -> None:
        second = adjust
        if second is None:
            second = auxiliary
        self._coder, self._by_all_rows = coder_again(self._file, formula, second, names)

    def __repr__(self) -> str:
        try:
            return status(self.path.name, self._file.read()[0])
        except StudyError as error:
            return str(error)


def study_of(file: StudyFile) -> Study:
    (study := Study.__new__(Study))._hold(file)
    return study


def _failures(record: Record, failed: Any, told: list[str]) -> dict[str, list[Any]]:
    """The ids, by variable. Plain ids are for the variables ``told``, or else all that are out."""
    codebook = record.sample.codebook
    if codebook.panel and isinstance(failed, Mapping):
        return {
            name: _as_list(ids)
            for name, ids in lines.by_variable("failed", failed, codebook).items()
        }
    ids = _as_list(failed)
    if told or not codebook.panel:
        return dict.fromkeys(told or codebook.by_variable, ids)
    known = {name: changes.answers_for(record, name) for name in codebook.by_variable}
    found = dict[str, list[Any]]()
    for id, row in zip(ids, record.sample.find(ids), strict=True):
        for name in [name for name in known if known[name].get(row, WAITING).waiting] or known:
            found.setdefault(name, []).append(id)
    return found


def _as_list(ids: Any) -> list[Any]:
    if isinstance(ids, pd.DataFrame):
        ids = ids.index
    if ids is None:
        return []
    if pd.api.types.is_list_like(ids):
        return list(ids)
    return [ids]
