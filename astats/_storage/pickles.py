"""The classes that version 1 pickled. They load as bare attributes, and become today's record."""

from types import SimpleNamespace

from astats._engine.learners import describe
from astats._storage import record, schema
from astats._storage.migrations import upgraded
from astats._storage.schema import Tree

About = Amendments = Block = Ledger = Options = SimpleNamespace


class Record:
    def __setstate__(self, state: Tree) -> None:
        old, ledger, options = state["sample"], vars(state["ledger"]), {**vars(state["options"])}
        learner = options["learner"]
        if not isinstance(learner, str):
            options["learner"] = {"description": describe(learner)}
        tree = ledger | {
            "pool": vars(old.pool),
            "ids": old.ids,
            "about": vars(old.about),
            "options": options,
            "seed": state["seed"],
            "unread": state["unread"],
            "blocks": [[b.rows, b.probs, b.outcomes, b.rates] for b in ledger["blocks"]],
            "amendments": vars(state["amendments"]),
        }
        vars(self).update(vars(schema.read_record(upgraded(tree), learner)))
        self.__class__ = record.Record  # type: ignore[assignment]
