"""Every option of a test, declared and checked once."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.names import code, setting
from astats._base.wording import show, suggest
from astats._core.pool import Pool
from astats._core.question import SIDES, Question
from astats._engine.methods import METHODS, Adaptive, Method

LEARNERS = ("mixture", "logistic", "svm", "knn")
EFFECTS = ("any", "odds_ratio")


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


def _alternative(name: str, value: Any) -> str:
    return check.choice(name, "two-sided" if str(value) == "two.sided" else value, SIDES)


def _margin(name: str, value: Any) -> float:
    if check.number(name, value) <= 1:
        raise InputError(
            f"`margin` must be an odds ratio above 1, such as 1.5, not {show(value)}. It stands "
            "for its inverse too."
        )
    return float(value)


def _option(default: Any, checker: Callable[[str, Any], Any], *traits: str) -> Any:
    """A "fixed" option cannot change on `resume`; a "planned" one is taken by simulations too.

    Where the default is None, the method may supply one.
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
    stop_on_reject: bool = _option(True, check.flag, "planned")
    effect: str = _option(None, partial(check.choice, allowed=EFFECTS), "fixed", "planned")
    alternative: str = _option("two-sided", _alternative, "fixed", "planned")
    margin: float | None = _option(None, _margin, "fixed", "planned")

    @property
    def odds_ratios(self) -> bool:
        return self.effect == "odds_ratio"

    @property
    def one_column(self) -> str | None:
        """The option that needs exactly one tested column, if any."""
        if self.margin is not None:
            return "`margin`"
        return setting("alternative", self.alternative) if SIDES[self.alternative] else None

    @property
    def margins(self) -> list[float]:
        """The odds ratios that the test tries to rule out."""
        signs = [SIDES[self.alternative]] if SIDES[self.alternative] else [-1, 1]
        return [self.margin**sign for sign in signs] if self.margin else []

    def question(self, pool: Pool) -> Question:
        bounds = list(map(math.log, self.margins))
        return Question(pool, SIDES[self.alternative], bounds, self.alpha, self.stop_on_reject)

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
    adjust: Any = None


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
            values[name] = getattr(values.get("method"), name, option.default)
    options, adjusted = Options(**values), given.get("adjust") is not None
    if options.effect is None:
        options = replace(options, effect=EFFECTS[bool(adjusted or options.one_column)])
    _check_together(options, adjusted)
    return options, PoolOptions(**{name: given[name] for name in given.keys() - values.keys()})


def _hint(name: str) -> str:
    if name in ("seed", "random_state"):
        return f"Use {code('rng')}."
    if name == "strata":
        return "Strata go in the formula, as in `label ~ x | site`."
    near = suggest(name, NAMES)
    return near if near.endswith("?") else "The help page lists them."


def _check_together(options: Options, adjusted: bool) -> None:
    if options.one_column and not options.odds_ratios:
        raise InputError(
            f"{options.one_column} speaks of an odds ratio, and {setting('effect', 'any')} has "
            f"none. Use {setting('effect', 'odds_ratio')}."
        )
    if options.method is not Adaptive and (adjusted or options.odds_ratios):
        what = "`adjust`" if adjusted else options.one_column or setting("effect", options.effect)
        raise InputError(
            f"{what} needs {setting('method', Adaptive.name)}, not {show(options.method.name)}."
        )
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
