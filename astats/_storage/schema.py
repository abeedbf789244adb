"""The one stored form of a test, for studies, pickles and R's results.

It is apart from the classes in memory: a name is stored only if it is listed here, or is an option
of the study's design. One that a file lacks takes its default.
Any other change raises VERSION, and needs a migration.
docs/format.md describes the format.
"""

from dataclasses import asdict, fields, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._core.blocks import Answer, Block, Rule, Status
from astats._core.pool import UnitPool
from astats._engine.designs import DESIGNS, design_of
from astats._engine.learners import AbsentLearner, describe
from astats._engine.options import Options
from astats._inputs.sample import Codebook, Sample, as_if_filled
from astats._storage.record import Amendments, Record
from astats._twophase.layout import Layout
from astats._twophase.model import Model

VERSION = 5

Tree = dict[str, Any]
STORED = {
    UnitPool: "features source priority pilots strata cells rates "
    "adjusters units curves residuals sets n_initial_rows filled derived model layout auxiliaries "
    "proxies probabilities sampling_strata pilots_measured clusters visits visit_subjects "
    "visit_source",
    Codebook: "label levels formula id_column replay coded kept terms fill strata cells "
    "n_unlabelled n_incomplete n_imputed stratum_values adjusting adjuster_terms per threshold "
    "cell_column codes by_all_rows label_type form outcome outcome_levels costly_term model_terms "
    "variables proxy role as_factor panel n_recorded_only subject cluster probability "
    "sampling_strata rescaled",
    Block: "rule rows answers probs rates pairs bets facts",
    Amendments: "corrections first_pvalue first_budget first_focus late_withdrawals",
}


class Entry(NamedTuple):
    """One event in a study's ledger. ``value`` is a label, a budget or a number of recruits."""

    event: str
    row: int | None = None
    block: int | None = None
    prob: float | None = None
    rate: float | None = None
    value: float | None = None
    note: str | None = None
    time: str = ""
    rule: str | None = None
    pair: int | None = None
    bet: float | None = None
    measured: str | None = None
    variable: str | None = None  # where there are several costly ones


def _stored(value: Any, **instead: Any) -> Tree:
    return {name: getattr(value, name) for name in STORED[type(value)].split()} | instead


def write_setup(sample: Sample, options: Options, seed: int) -> Tree:
    stored = {own.name: getattr(options, own.name) for own in fields(options)}
    if not isinstance(stored.get("learner", ""), str):
        stored["learner"] = {"description": describe(stored["learner"])}
    layout = sample.pool.layout and asdict(sample.pool.layout)
    return {
        "version": VERSION,
        "pool": _stored(sample.pool, pilots=list(sample.pool.pilots.items()), layout=layout),
        "ids": sample.ids,
        "codebook": _stored(sample.codebook),
        "design": options.design,
        "options": stored,
        "seed": str(seed),
    }


def read_setup(tree: Tree, learner: Any = None) -> tuple[Sample, Options, int]:
    """A user's learner is never stored: it is ``learner``, or else absent."""
    pool: Tree = {
        name: np.ascontiguousarray(v) if isinstance(v, np.ndarray | pd.Series) else v
        for name, v in (tree["pool"] | {"pilots": dict(tree["pool"]["pilots"])}).items()
    }
    pool["model"] = pool.get("model") and Model(*pool["model"])
    pool["layout"] = pool.get("layout") and Layout(**pool["layout"])
    ids = pd.Index(tree["ids"], tupleize_cols=False)
    sample = Sample(UnitPool(**pool), ids, Codebook(**tree["codebook"]))
    if "filled" not in pool:
        filled = as_if_filled(sample.pool, sample.codebook)
        sample = replace(sample, pool=replace(sample.pool, filled=filled))
    return sample, _read_options(tree, learner), int(tree["seed"])


def _read_options(tree: Tree, learner: Any) -> Options:
    """Earlier formats stored the options of every design."""
    kind, stored = DESIGNS[tree["design"]].options_type, tree["options"]
    options = {own.name: stored[own.name] for own in fields(kind) if own.name in stored}
    if not isinstance(options.get("learner", ""), str):
        options["learner"] = learner
        if learner is None:
            options["learner"] = AbsentLearner(stored["learner"]["description"])
    found: Options = kind(**options)
    return found


def write_record(record: Record) -> Tree:
    return write_setup(record.sample, record.options, record.seed) | {
        "blocks": [
            _stored(block, rule=block.rule.value, answers=list(map(_plain, block.answers)))
            for block in record.ledger.blocks
        ],
        "figures": record.ledger.figures(),
        "withdrawn": sorted(record.ledger.withdrawn),
        "unread": list(record.unread.items()),
        "amendments": _stored(record.amendments),
    }


def read_record(tree: Tree, learner: Any = None) -> Record:
    sample, options, seed = read_setup(tree, learner)
    blocks = []
    for block in tree["blocks"]:
        answers = [_answer(*own) for own in block["answers"]]
        blocks.append(Block(**block | {"rule": Rule(block["rule"]), "answers": answers}))
    ledger = design_of(options).restored(
        sample.pool, blocks, tree["withdrawn"], tree.get("figures", {})
    )
    amendments = Amendments(**tree["amendments"])
    return Record(sample, options, seed, ledger, dict(tree["unread"]), amendments)


def _plain(answer: Answer) -> list[Any]:
    return [answer.status.value, answer.label, answer.measured, *map(_plain, answer.parts)]


def _answer(status: str, label: Any, measured: str | None = None, *parts: list[Any]) -> Answer:
    return Answer(Status(status), label, measured, tuple(_answer(*part) for part in parts))
