"""What R can ask of a study."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from astats._bridge import replies, requests
from astats._bridge.callbacks import Host
from astats._bridge.operations import operation
from astats._bridge.requests import plain
from astats._inputs.costly import stored_costlies
from astats._inputs.recruits import Recruits
from astats._inputs.values import meanings
from astats._inputs.values.ids import subjects_of
from astats._results.result import words_of
from astats._study import setup
from astats._study.file import StudyFile
from astats._study.recoding import Recoding
from astats._study.store import Store
from astats._study.study import study_of


@operation
def study_create(
    host: Host, path: Any, model: Any, budget: Any, options: Any, seed: Any, **stored: Any
) -> None:
    Store(path).check_vacant()
    seed = requests.seed_from(seed)
    sample, checked, _ = requests.sample_from(host, model, budget, options, seed, replay=False)
    shown, columns = stored["sheet"], stored["columns"].tolist()
    if subject := sample.codebook.subject:
        shown = subjects_of(requests.frame_from(model["costly"]), subject, None).one_row_each(shown)
    sheet = {name: values for name, values in shown.items() if name != sample.codebook.id_column}
    setup.write(
        path, sample, checked, seed, options["missing"], sheet, stored["variables"], columns
    )
    StudyFile(path, checked.value_of("learner")).store_first_figures()


@operation
def study_open(host: Host, study: Any, variables: bool) -> Any:
    file = requests.file_from(host, study)
    layout = file.first.pool.layout
    return {
        "path": str(file.store.path),
        "label": file.first.codebook.answer_column,
        "odds_ratios": file.first.pool.estimated > 0,
        "reserved": pd.Series(file.first.codebook.reserved, dtype=object),
        "costly": layout and replies.costlies_reply(stored_costlies(file.first), layout.probes),
        "variables": file.first_frame() if variables else None,
    }


@operation
def study_check_design(host: Host, study: Any, x: Any, last: bool) -> bool:
    sample = requests.file_from(host, study).first
    if not (same := setup.gives_design(sample, requests.matrix_from(x, sample))) and last:
        raise setup.other_design(sample.codebook)
    return same


@operation
def study_ask(host: Host, study: Any, more: Any, file: Any) -> Any:
    opened = requests.study_from(host, study)
    rows = opened.ask(plain(more), file=file).reset_index()
    return {"rows": rows, "labels": pd.Series(list(opened._codebook.by_variable), dtype=object)}


@operation
def study_tell(host: Host, study: Any, labels: Any, options: Any) -> None:
    file = requests.file_from(host, study)
    if isinstance(labels, dict) and "by_variable" in labels:
        labels = labels["by_variable"]
    elif isinstance(labels, dict):
        if "table" in labels:
            answers = labels["table"]
        else:
            answers = labels["values"]
        if "table" in labels:
            answers.attrs[meanings.KEY] = labels.get("meanings") or {}
        elif labels.get("meanings"):
            levels = file.first.codebook.levels
            answers = pd.Series(meanings.as_levels(answers.tolist(), labels["meanings"], levels))
        if labels["ids"] is None:
            labels = answers
        else:
            labels = answers.set_axis(pd.Index(labels["ids"]))
    elif isinstance(labels, pd.Series):
        labels = labels.tolist() or None
    study_of(file).tell(labels, **requests.options_from(host, options))


@operation
def study_columns(host: Host, study: Any) -> Any:
    file = requests.file_from(host, study)
    wanted, stored = file.wanted(), file.variables()[0]
    return {
        "names": pd.Series(list(wanted.names), dtype=object),
        "verbatim": pd.Series(list(wanted.verbatim), dtype=object),
        "computed": Recoding(
            file.first, stored, stored.iloc[file.first.first_rows()[0]]
        ).need_formula,
    }


@operation
def study_add(
    host: Host, study: Any, data: Any, row_names: Any, strata: Any, x: Any, **more: Any
) -> None:
    file = requests.file_from(host, study)
    data.attrs[meanings.KEY] = more["meanings"] or {}
    codebook = file.first.codebook
    subjects = subjects_of(data.set_axis(pd.Index(row_names)), codebook.subject, codebook.id_column)
    if strata is not None:
        strata = [values for _, values in strata.items()]
    file.add(
        Recruits(
            data, subjects, strata, requests.matrix_from(x, file.first), plain(more["by_all_rows"])
        )
    )


@operation
def study_change(host: Host, study: Any, change: str, arguments: Any) -> None:
    opened = requests.study_from(host, study)
    changes: dict[str, Callable[..., None]] = {
        "correct": opened.correct,
        "void": opened.void,
        "extend": opened.extend,
        "withdraw": opened.withdraw,
    }
    changes[change](**requests.options_from(host, arguments))


@operation
def study_read(host: Host, study: Any, what: str) -> Any:
    opened = study_of(file := requests.file_from(host, study))
    readers: dict[str, Callable[[], Any]] = {
        "result": lambda: replies.result_reply(opened.result()),
        "ledger": opened.ledger,
        "verify": opened.verify,
        "promise": lambda: words_of(file.read()[0]).promise(),
        "status": lambda: repr(opened),
    }
    return readers[what]()
