"""Every option of a test, declared and checked once."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

from astats import _checks as check
from astats._engine.methods import METHODS, Adaptive, Method
from astats._errors import InputError, show, suggest
from astats._names import code, setting

LEARNERS = ("mixture", "logistic", "svm", "knn")


def _learner(name: str, learner: Any) -> Any:
    if isinstance(learner, str):
        return check.choice(name, learner, LEARNERS)
    if isinstance(learner, type):
        raise InputError(f"`learner` must be an instance: write `{learner.__name__}()`.")
    if not (hasattr(learner, "fit") and hasattr(learner, "predict_proba")):
        raise InputError(
            f"`learner` must be one of {', '.join(map(repr, LEARNERS))}, or a classifier with "
            f"`fit` and `predict_proba`, not {show(learner)}. A classifier that only has scores "
            "can be wrapped in `CalibratedClassifierCV`."
        )
    return learner


def _method(name: str, method: Any) -> type[Method]:
    return METHODS[check.choice(name, method, METHODS)]


def _option(default: Any, checker: Callable[[str, Any], Any], *traits: str) -> Any:
    """A "fixed" option cannot change on `resume`; a "planned" one is taken by simulations too.

    Where the default is None, the method supplies it.
    """
    return field(default=default, metadata={"check": checker, "traits": traits})


@dataclass(frozen=True)
class Options:
    """How a test is run. These are stored with it."""

    budget: int = _option(0, check.whole)
    method: type[Method] = _option(Adaptive, _method, "fixed")
    alpha: float = _option(0.05, check.fraction, "fixed", "planned")
    learner: Any = _option(None, _learner, "planned")
    batch_size: int = _option(None, check.whole, "planned")
    n_init: int = _option(None, partial(check.whole, least=0), "planned")
    stop_on_reject: bool = _option(True, check.flag)

    @property
    def least(self) -> int:
        """The fewest labels that could give any evidence."""
        return self.n_init + self.method.smallest_block


@dataclass(frozen=True)
class PoolOptions:
    """How a pool is made. Each is checked against the data, at the border."""

    id: Any = None
    levels: Any = None
    missing: Any = "drop"
    cells: Any = None
    rates: Any = None
    rng: Any = None


NAMES = [option.name for kind in (Options, PoolOptions) for option in fields(kind)]


def having(trait: str) -> list[str]:
    return [option.name for option in fields(Options) if trait in option.metadata["traits"]]


def read_options(**given: Any) -> tuple[Options, PoolOptions]:
    for name in given:
        if name not in NAMES:
            raise InputError(f"There is no option {show(name)}. {_hint(name)}")
    values: dict[str, Any] = {}
    for option in fields(Options):
        name = option.name
        if name in given and not (given[name] is None and option.default is None):
            values[name] = option.metadata["check"](name, given[name])
        else:
            values[name] = (
                getattr(values["method"], name) if option.default is None else option.default
            )
    options = Options(**values)
    _check_together(options)
    return options, PoolOptions(**{name: given[name] for name in given.keys() - values.keys()})


def _hint(name: str) -> str:
    if name in ("seed", "random_state"):
        return f"Use {code('rng')}."
    if name == "strata":
        return "Strata go in the formula, as in `label ~ x | site`."
    near = suggest(name, NAMES)
    return near if near.endswith("?") else "The help page lists them."


def _check_together(options: Options) -> None:
    if options.batch_size < options.method.smallest_block:
        raise InputError(
            "The adaptive method compares the rows of a block with each other, so `batch_size` "
            f"must be at least 2. To label one row at a time, use {setting('method', 'bimodal')}."
        )
    if options.budget < options.least:
        raise InputError(
            f"`budget` is {options.budget}, which leaves nothing to test with after a start-up "
            f"of {options.n_init} (`n_init`). Raise `budget` to at least {options.least}."
        )
