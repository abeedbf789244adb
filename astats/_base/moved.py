"""Released pickles name private modules. These forwards find each class where it is now."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# By former module, the modules that now hold its names.
_MOVED = {
    "_errors": "_base.errors",
    "_model": "_api.test",
    "_core.ledger": "_storage.pickles",
    "_core.options": "_storage.pickles",
    "_results.record": "_storage.pickles",
    "_planning.simulation": "_planning.plan",
    "_data": "_inputs",
    "_data.formula": "_inputs.formula.coder",
    "_data.sample": "_inputs.sample _storage.pickles",
    "_data.table": "_inputs.coded_data",
    "_inputs.table": "_inputs.coded_data",
    "_core.model": "_twophase.model",
    "_formula": "_inputs.formula",
    "_formula.coder": "_inputs.formula.coder",
    "_formula.coding": "_inputs.formula.sides",
    "_formula.design": "_inputs.formula.matrix",
    "_values": "_inputs.values",
    "_values.ids": "_inputs.values.ids",
    "_values.threshold": "_inputs.values.threshold",
    "_learners": "_engine.learners",
    "_learners.basis": "_engine.learners.basis",
    "_learners.mixture": "_engine.learners.mixture",
    "_learners.models": "_engine.learners.posteriors",
}
_RENAMED = {"Coding": "Sides", "Design": "Matrix", "Table": "CodedData"}


class Forwards:
    """A finder and loader for ``sys.meta_path``."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, former = name.partition(".")
        known = package == "astats" and former in _MOVED
        if known:
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        def find(name: str) -> Any:
            if name.startswith("__"):  # The import system looks for these.
                raise AttributeError(name)
            for home in _MOVED[module.__name__.partition(".")[2]].split():
                members = vars(importlib.import_module(f"astats.{home}"))
                if _RENAMED.get(name, name) in members:
                    return members[_RENAMED.get(name, name)]
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        vars(module)["__getattr__"] = find


def forward() -> None:
    sys.meta_path.append(Forwards())
