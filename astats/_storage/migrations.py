"""All that earlier versions of the format need. R's own part is in r_wrapper/R/migrations.R."""

from collections.abc import Sequence
from typing import Any

from astats._base.errors import InputError
from astats._core.pool import priorities
from astats._storage import schema, wire
from astats._storage.record import Record
from astats._storage.schema import Entry, Tree

# What takes a study's file from each version to the next. Its setup and its entries stay as they
# were written, so that their digests hold, and are upgraded whenever they are read.
_COLUMNS_2 = ("rule TEXT", "pair INTEGER", "bet REAL", "measured TEXT")
STUDY_UPGRADES = {1: [f"ALTER TABLE ledger ADD COLUMN {new}" for new in _COLUMNS_2], 2: []}
_STATUS_1 = {-1: "waiting", -2: "failed", -3: "withdrawn"}


def upgraded(tree: Tree) -> Tree:
    """A setup or a record of any version, in today's schema."""
    version = tree.get("version", 1)
    if version > schema.VERSION:
        raise InputError(
            f"This result is in format {version}, from a newer astats; this one reads up to "
            f"format {schema.VERSION}. Upgrade astats."
        )
    tree = _from_1(tree) if version == 1 else tree
    return tree | {"options": {"label_type": "binary"} | tree["options"]}


def upgraded_entries(entries: list[Entry], setup: Tree) -> list[Entry]:
    """Version 1 had one rule for a whole study."""
    return [
        e._replace(rule=_rule_1(e.prob, setup)) if e.event == "ask" and not e.rule else e
        for e in entries
    ]


def decode_record(parts: Sequence[Any], learner: Any = None) -> Record:
    return schema.read_record(upgraded(wire.decode(parts)), learner)


def _rule_1(prediction: Any, tree: Tree) -> str:
    return "start-up" if prediction is None else str(tree["rule"])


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
