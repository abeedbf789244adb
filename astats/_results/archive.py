"""A test's record as plain values and arrays, for a study's file and for R's results."""

from typing import Any

import numpy as np
import pandas as pd

from astats._core.ledger import Block, Ledger
from astats._core.options import Options
from astats._core.pool import Pool
from astats._data import wire
from astats._data.sample import About, Sample
from astats._learners import AbsentLearner, describe
from astats._results.record import Amendments, Record


def setup_tree(sample: Sample, options: Options, seed: int, rule: str) -> dict[str, Any]:
    own = not isinstance(options.learner, str)
    learner = {"description": describe(options.learner)} if own else options.learner
    return {
        "pool": sample.pool,
        "ids": sample.ids,
        "about": sample.about,
        "options": {**vars(options), "learner": learner},
        "seed": str(seed),
        "rule": rule,
    }


def read_setup(tree: dict[str, Any], learner: Any = None) -> tuple[Sample, Options, int]:
    """A user's learner is never stored: it is ``learner``, or else absent."""
    arrays: Any = {name: v if v is None else np.asarray(v) for name, v in tree["pool"].items()}
    pool = Pool(**{**arrays, "features": np.ascontiguousarray(arrays["features"])})
    options = dict(tree["options"])
    if not isinstance(options["learner"], str):
        absent = AbsentLearner(options["learner"]["description"])
        options["learner"] = absent if learner is None else learner
    ids = pd.Index(tree["ids"], tupleize_cols=False)
    return Sample(pool, ids, About(**tree["about"])), Options(**options), int(tree["seed"])


def freeze(record: Record) -> list[bytes]:
    ledger = record.ledger
    return wire.encode(
        {
            **setup_tree(record.sample, record.options, record.seed, ledger.rule),
            "blocks": [[b.rows, b.probs, b.outcomes, b.rates] for b in ledger.blocks],
            "late": list(ledger.late.items()),
            "withdrawn": sorted(ledger.withdrawn),
            "unread": list(record.unread.items()),
            "amendments": record.amendments,
        }
    )


def thaw(parts: list[bytes], learner: Any = None) -> Record:
    tree = wire.decode(parts)
    sample, options, seed = read_setup(tree, learner)
    ledger = Ledger(
        tree["rule"],
        options.alpha,
        options.stop_on_reject,
        [Block(*block) for block in tree["blocks"]],
        dict(tree["late"]),
        set(tree["withdrawn"]),
    )
    amendments = Amendments(**tree["amendments"])
    return Record(sample, options, seed, ledger, dict(tree["unread"]), amendments)
