"""All that earlier versions of the format need. R's own part is in r_wrapper/R/migrations.R."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from astats._base.errors import InputError
from astats._core.pool import priorities
from astats._storage import schema, wire
from astats._storage.record import Record
from astats._storage.schema import Entry, Tree
from astats._twophase.model import Model

# What takes a study's file from each version to the next. Its setup and its entries stay as they
# were written, so that their digests hold, and are upgraded whenever they are read.
_COLUMNS_2 = ("rule TEXT", "pair INTEGER", "bet REAL", "measured TEXT")
STUDY_UPGRADES = {
    1: [f"ALTER TABLE ledger ADD COLUMN {new}" for new in _COLUMNS_2],
    2: [],
    3: [],
    4: ["ALTER TABLE ledger ADD COLUMN variable TEXT"],
}
_STATUS_1 = {-1: "waiting", -2: "failed", -3: "withdrawn"}


def upgraded(tree: Tree) -> Tree:
    """A setup or a record of any version, in today's schema."""
    version = tree.get("version", 1)
    if version > schema.VERSION:
        raise InputError(
            f"This result is in format {version}, from a newer astats; this one reads up to "
            f"format {schema.VERSION}. Upgrade astats."
        )
    if version == 1:
        tree = _from_1(tree)
    if version <= 3:
        tree = _from_3(tree)
    if version <= 4 and tree["design"] == "weighted":
        tree = _from_4(tree)
    return tree


def upgraded_entries(entries: list[Entry], setup: Tree) -> list[Entry]:
    """Version 1 had one rule for a whole study."""
    entries = list(entries)
    for i, entry in enumerate(entries):
        if entry.event == "ask" and not entry.rule:
            entries[i] = entry._replace(rule=_rule_1(entry.prob, setup))
    return entries


def decode_record(parts: Sequence[Any], learner: Any = None) -> Record:
    return schema.read_record(upgraded(wire.decode(parts)), learner)


def _rule_1(prediction: Any, tree: Tree) -> str:
    if prediction is None:
        return "start-up"
    return str(tree["rule"])


def _from_4(tree: Tree) -> Tree:
    """An estimate's auxiliaries were its adjusters. With a costly exposure, its features were the
    whole design matrix at 0 and at 1, and then y. With a costly outcome, they lacked that."""
    pool, codebook = dict(tree["pool"]), tree["codebook"]
    model, features = Model(*pool["model"]), np.asarray(pool["features"])
    size, n_features = model.size, features.shape[1]
    form = (codebook.get("form") or [None, None])[1]
    kind = codebook.get("label_type", "binary"), len(codebook["levels"]), form
    layout: Tree = {"kinds": [kind], "probes": [[0], [1]]}
    if model.outcome_known:
        width, differ = n_features - size, features[:, :size] != features[:, size : 2 * size]
        layout["costly"] = np.flatnonzero(differ.any(axis=0)).tolist()
        layout["features"] = [[probe, j] for probe in (0, 1) for j in range(size)]
        layout["features"] += [[0, j] for j in range(size, width)]
    else:
        width, layout["costly"] = n_features + 1, [n_features]
        layout["features"] = [[0, j] for j in range(n_features)]
        layout["constants"] = [[0, n_features, 0.0], [1, n_features, 1.0]]
    pool |= {"layout": layout | {"width": width}, "auxiliaries": pool.pop("adjusters", None)}
    return tree | {"pool": pool}


def _from_3(tree: Tree) -> Tree:
    """Or from 2. The options told the design, and an estimate's terms were in the codebook."""
    pool, options = dict(tree["pool"]), {"label_type": "binary"} | tree["options"]
    pool["n_initial_rows"] = pool.pop("founders", None)
    design = "anytime"
    if options.get("spending"):
        design = "planned"
    if options.get("costly"):
        design = "weighted"
        pool["model"] = Model(*pool["model"])._replace(terms=tree["codebook"]["model_terms"])
    return tree | {"pool": pool, "options": options, "design": design}


def _from_1(tree: Tree) -> Tree:
    """Rows were numbered by their random rank, pilots last; a status was a negative label."""
    pool = dict(tree["pool"])
    labels = pool.pop("pilot_labels").tolist()
    size = len(pool["source"]) - len(labels)
    pool["pilots"] = list(enumerate(labels, start=size))
    pool["priority"] = priorities(size, len(labels), int(tree["seed"]))
    late, blocks = dict(tree.get("late", [])), []
    for rows, probs, outcomes, rates in tree.get("blocks", []):
        answers = [
            [_STATUS_1[z], late.get(row)] if z < 0 else ["labelled", z]
            for row, z in zip(rows, outcomes, strict=True)
        ]
        block = {"rows": rows, "probs": probs, "answers": answers, "rates": rates}
        blocks.append(block | {"rule": _rule_1(probs, tree)})
    new = {"pool": pool, "codebook": tree["about"], "options": tree["options"] | {"effect": "any"}}
    return tree | new | {"version": 2, "blocks": blocks}
