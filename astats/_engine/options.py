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
from astats._core.boundaries import SPENDING
from astats._core.pool import Pool
from astats._core.question import SIDES, Question
from astats._core.regression import FAMILIES
from astats._engine.methods import METHODS, Adaptive, Method

LEARNERS = ("mixture", "logistic", "svm", "knn")
LABEL_TYPES = ("binary", "ordinal", "numeric")
EFFECTS = ("any", "odds_ratio", "slope")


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


def _looks(name: str, value: Any) -> int:
    if check.whole(name, value) > 100:
        raise InputError(
            f"`looks` must be at most 100, not {show(value)}. To look after every block, leave out "
            "`spending`."
        )
    return check.whole(name, value)


def _name(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"`{name}` must be one name, in quotes, not {show(value)}.")
    return value


def _positive(name: str, value: Any) -> float:
    if check.number(name, value) <= 0:
        raise InputError(f"`{name}` must be positive, not {show(value)}.")
    return float(value)


def _option(default: Any, checker: Callable[[str, Any], Any], *traits: str) -> Any:
    """A "fixed" option cannot change on `resume`; a "simulated" one is taken by simulations too.

    One marked "test" or "estimate" serves only that. A default of None may be filled in.
    """
    return field(default=default, metadata={"check": checker, "traits": traits})


@dataclass(frozen=True)
class Options:
    """How a test is run. These are stored with it."""

    budget: int = _option(0, check.whole)
    method: type[Method] = _option(Adaptive, _method, "test", "fixed")
    alpha: float = _option(0.05, check.fraction, "fixed", "simulated")
    learner: Any = _option(None, _learner, "test", "simulated")
    batch_size: int = _option(None, check.whole, "simulated")
    n_init: int = _option(None, partial(check.whole, least=0), "test", "simulated")
    stop_on_reject: bool = _option(True, check.flag, "test", "simulated")
    effect: str = _option(
        None, partial(check.choice, allowed=EFFECTS), "test", "fixed", "simulated"
    )
    alternative: str = _option("two-sided", _alternative, "test", "fixed", "simulated")
    margin: float | None = _option(None, _margin, "test", "fixed", "simulated")
    spending: str | None = _option(
        None, partial(check.choice, allowed=SPENDING), "test", "fixed", "simulated"
    )
    looks: int = _option(10, _looks, "test", "fixed", "simulated")
    label_type: str | None = _option(None, partial(check.choice, allowed=LABEL_TYPES), "simulated")
    costly: str | None = _option(None, _name, "estimate", "fixed")
    family: str | None = _option(None, partial(check.choice, allowed=FAMILIES), "estimate")
    focus: str | None = _option(None, _name, "estimate", "fixed")
    width: float | None = _option(None, _positive, "estimate")
    form: str | None = _option(None, _name, "read")  # such as "log"; it is read off the formula

    @property
    def odds_ratios(self) -> bool:
        return self.effect == "odds_ratio"

    @property
    def estimates(self) -> bool:
        """Whether a test gives effects, and not only a p-value."""
        return self.effect != "any"

    @property
    def ranked(self) -> bool:
        return self.label_type not in (None, "binary")

    @property
    def one_column(self) -> str | None:
        """The option that needs exactly one tested column, if any."""
        if self.margin is not None or self.spending:
            return "`margin`" if self.margin else "`spending`"
        return setting("alternative", self.alternative) if SIDES[self.alternative] else None

    @property
    def margins(self) -> list[float]:
        """The odds ratios that the test tries to rule out."""
        signs = [SIDES[self.alternative]] if SIDES[self.alternative] else [-1, 1]
        return [self.margin**sign for sign in signs] if self.margin else []

    def question(self, pool: Pool) -> Question:
        bounds = list(map(math.log, self.margins))
        return Question(
            pool, SIDES[self.alternative], bounds, self.alpha, self.stop_on_reject, self.ranked
        )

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
    cells: Any = field(default=None, metadata={"traits": ["test"]})
    rates: Any = field(default=None, metadata={"traits": ["test"]})
    rng: Any = None
    asked_effect: Any = field(default=None, metadata={"traits": ["read"]})  # before any default
    adjust: Any = field(default=None, metadata={"traits": ["test"]})
    auxiliary: Any = field(default=None, metadata={"traits": ["estimate"]})


_FIELDS = [*fields(Options), *fields(PoolOptions)]


def having(trait: str) -> list[str]:
    return [option.name for option in _FIELDS if trait in option.metadata.get("traits", ())]


NAMES = [option.name for option in _FIELDS if option.name not in having("read")]


def read_options(**given: Any) -> tuple[Options, PoolOptions]:
    estimating = given.get("costly") is not None
    for name, value in given.items():
        if name not in NAMES:
            raise InputError(f"There is no option {show(name)}. {_hint(name)}")
        if value is not None and name in having("test" if estimating else "estimate"):
            raise _other_design(name, estimating)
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
    if not estimating:
        _check_together(options, adjusted)
    elif given.get("batch_size") is None:
        options = replace(options, batch_size=plate_for(options.budget))
    rest = {name: given[name] for name in given.keys() - values.keys()}
    return options, PoolOptions(**rest, asked_effect=values["effect"])


def for_label(options: Options, given: PoolOptions, label_type: str) -> Options:
    """The options of a test, once the data have settled the type of its label."""
    options = replace(options, label_type=label_type)
    if options.costly or not options.ranked:
        if options.effect == "slope":
            raise InputError(
                f"{setting('effect', 'slope')} needs a numeric or ordinal label, and this one is "
                f"binary. Set `label_type`."
            )
        return options
    binary = {
        setting("method", options.method.name): options.method is not Adaptive,
        "This `learner`": options.learner != "mixture",
        "`margin`": options.margin,
        setting("effect", "odds_ratio"): given.asked_effect == "odds_ratio",
    }
    for what in filter(binary.get, binary):
        raise needs_binary(what, label_type)
    if options.spending:
        return replace(options, effect="slope")
    if given.adjust is not None or options.estimates:
        what = (
            "`adjust`"
            if given.adjust is not None
            else options.one_column or setting("effect", "slope")
        )
        raise InputError(
            f"For a label that is {label_type}, {what} needs planned looks: add "
            f"{setting('spending', 'obrien-fleming')}. Strata after a bar need none."
        )
    return options


def needs_binary(what: str, label_type: str) -> InputError:
    return InputError(
        f"{what} needs a binary label, and this one is {label_type}. Do without it, or give the "
        "label a threshold, as in `I(crp > 3) ~ memory`."
    )


def plate_for(budget: int) -> int:
    """An estimate's default: an eighth of the budget, and at least 10."""
    return max(-(-budget // 8), 10)


def _other_design(name: str, estimating: bool) -> InputError:
    if estimating:
        terms = " Every term of its formula is adjusted for the others." * (name == "adjust")
        return InputError(f"`{name}` is an option of a test, and an estimate has none.{terms}")
    return InputError(
        f"`{name}` is an option of an estimate. Use `ast_estimate()`, or give a study `costly`."
    )


def _hint(name: str) -> str:
    if name in ("seed", "random_state"):
        return f"Use {code('rng')}."
    if name == "strata":
        return "Strata go in the formula, as in `label ~ x | site`."
    near = suggest(name, NAMES)
    return near if near.endswith("?") else "The help page lists them."


def _check_together(options: Options, adjusted: bool) -> None:
    if options.looks != Options.looks and not options.spending:
        raise InputError(
            f"`looks` needs planned looks: add {setting('spending', 'obrien-fleming')}."
        )
    if (
        options.spending
        and options.method is Adaptive
        and (options.n_init or options.learner != "mixture")
    ):
        raise InputError(
            "With `spending`, rows are ranked by the tested column: leave out `learner` and "
            "`n_init`."
        )
    if options.one_column and not options.estimates:
        raise InputError(
            f"{options.one_column} speaks of one effect, and {setting('effect', 'any')} has "
            f"none. Leave out `effect`, or use {setting('effect', 'odds_ratio')}."
        )
    if options.method is not Adaptive and (adjusted or options.estimates):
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
