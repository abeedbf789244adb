"""How an option is declared, and the options that designs share. Each design adds its own."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, ClassVar, Self

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.names import setting
from astats._base.wording import INDEPENDENT_ROWS, show
from astats._core.pool import UnitPool
from astats._core.question import SIDES, Question

LABEL_TYPES = ("binary", "ordinal", "numeric", "nominal")
EFFECTS = ("any", "odds_ratio", "slope")
LARGE_PLATE = 16  # rows
# They say what a test asks.
QUESTION = ("design", "effect", "alternative", "margin", "spending", "adjust")


def option(default: Any, checker: Callable[[str, Any], Any], *traits: str) -> Any:
    """A "fixed" option cannot change on `resume`. A "read" one comes from the formula.

    A default of None may be filled in by ``settled``.
    """
    return field(default=default, metadata={"check": checker, "traits": traits})


@dataclass(frozen=True)
class PoolOptions:
    """How a pool is made. Each is checked against the data, at the border."""

    id: Any = None
    levels: Any = None
    missing: Any = "drop"
    rng: Any = None
    cells: Any = None
    rates: Any = None
    adjust: Any = None
    auxiliary: Any = None
    proxy: Any = None
    probability: Any = None
    sampling_strata: Any = None
    subject: Any = None
    cluster: Any = None
    asked: Mapping[str, Any] = field(default_factory=dict)  # every option, before any default


@dataclass(frozen=True)
class Options:
    """How a study is run. These are stored with it."""

    design: ClassVar[str]
    noun: ClassVar[str]  # what a message calls such a study
    second_formula: ClassVar[str]  # the option that holds the terms beside the formula
    pool_options: ClassVar[tuple[str, ...]] = ("id", "levels", "missing", "rng")
    # Options of other designs, each with the one value that changes nothing here.
    neutral: ClassVar[dict[str, Any]] = {}

    budget: int = option(0, check.whole)
    alpha: float = option(0.05, check.fraction, "fixed")
    batch_size: int = option(None, check.whole)
    label_type: str | None = option(None, partial(check.choice, allowed=LABEL_TYPES))
    form: str | None = option(None, check.text, "read")  # such as "log"

    @classmethod
    def names(cls) -> list[str]:
        """Of all that a user may give."""
        own = [own.name for own in fields(cls) if "read" not in own.metadata["traits"]]
        return [*own, *cls.pool_options]

    @classmethod
    def fixed_names(cls) -> list[str]:
        return [own.name for own in fields(cls) if "fixed" in own.metadata["traits"]]

    @classmethod
    def refusal(cls, name: str, value: Any) -> InputError:
        """Of an option that belongs to another design."""
        raise NotImplementedError

    def settled(self, given: PoolOptions) -> Self:
        """With the defaults that depend on other options, and checked together."""
        return self

    def for_label(self, label_type: str, given: PoolOptions) -> Self:
        """Once the data have settled the type of the label."""
        return replace(self, label_type=label_type)

    def value_of(self, name: str) -> Any:
        """Of any design's option."""
        return getattr(self, name, self.neutral.get(name))

    @property
    def binary(self) -> bool:
        return self.label_type in (None, "binary")

    @property
    def by_order(self) -> bool:
        """Whether labels can be compared by their order, as numbers and grades can."""
        return self.label_type in ("ordinal", "numeric")

    @property
    def estimates(self) -> bool:
        """Whether it gives effects, and not only a p-value."""
        return True

    @property
    def needs_cells(self) -> bool:
        return False


def _alternative(name: str, value: Any) -> str:
    if isinstance(value, str) and value == "two.sided":
        return "two-sided"
    return check.choice(name, value, SIDES)


def _margin(name: str, value: Any) -> float:
    if check.number(name, value) <= 1:
        raise InputError(
            f"`margin` must be an odds ratio above 1, such as 1.5, not {show(value)}. It stands "
            "for its inverse too."
        )
    return float(value)


@dataclass(frozen=True)
class TestOptions(Options):
    noun, second_formula = "test", "adjust"
    pool_options = (*Options.pool_options, "adjust", "cells", "rates")

    stop_on_reject: bool = option(True, check.flag)
    effect: str = option(None, partial(check.choice, allowed=EFFECTS), "fixed")
    alternative: str = option("two-sided", _alternative, "fixed")
    margin: float | None = option(None, _margin, "fixed")

    @classmethod
    def refusal(cls, name: str, value: Any) -> InputError:
        if name in ("subject", "cluster"):
            return InputError(f"A test cannot take `{name}`. {INDEPENDENT_ROWS}")
        return InputError(
            f"`{name}` is an option of an estimate. Use `ast_estimate()`, or give a study `costly`."
        )

    def settled(self, given: PoolOptions) -> Self:
        if self.effect is None and (given.adjust is not None or self.one_column):
            return replace(self, effect="odds_ratio")
        if self.one_column and self.effect == "any":
            raise InputError(
                f"{self.one_column} speaks of one effect, and {setting('effect', 'any')} has "
                f"none. Leave out `effect`, or use {setting('effect', 'odds_ratio')}."
            )
        return replace(self, effect=self.effect or "any")

    def for_label(self, label_type: str, given: PoolOptions) -> Self:
        if label_type == "nominal" and self.design != "staged":
            raise InputError(
                f"The {self.design} test cannot take a nominal label. For k groups, use "
                f"{setting('design', 'staged')}; for one class against the rest, write "
                '`I(subtype == "B") ~ x`.'
            )
        if label_type == "binary" and self.effect == "slope":
            raise InputError(
                f"{setting('effect', 'slope')} needs a numeric or ordinal label, and this one is "
                f"binary. Set `label_type`."
            )
        if label_type != "binary" and self.margin:
            raise needs_binary("`margin`", label_type)
        if label_type != "binary" and given.asked.get("effect") == "odds_ratio":
            raise needs_binary(setting("effect", "odds_ratio"), label_type)
        return replace(self, label_type=label_type)

    @property
    def odds_ratios(self) -> bool:
        return self.effect == "odds_ratio"

    @property
    def estimates(self) -> bool:
        return self.effect != "any"

    @property
    def side(self) -> int:
        return SIDES[self.alternative]

    @property
    def one_column(self) -> str | None:
        """The option that needs exactly one tested column, if any."""
        if self.margin is not None:
            return "`margin`"
        if self.side:
            return setting("alternative", self.alternative)
        return None

    @property
    def margins(self) -> list[float]:
        """The odds ratios that the test tries to rule out."""
        if self.margin is None:
            return []
        if self.side:
            return [self.margin**self.side]
        return [self.margin**-1, self.margin]

    def question(self, pool: UnitPool) -> Question:
        bounds = list(map(math.log, self.margins))
        return Question(pool, self.side, bounds, self.alpha, self.stop_on_reject, self.by_order)


def check_pairs_fit(options: TestOptions) -> None:
    """For a test that compares the rows of a block."""
    if options.batch_size < 2:
        raise InputError(
            "The adaptive method compares the rows of a block with each other, so `batch_size` "
            f"must be at least 2. To label one row at a time, use {setting('method', 'bimodal')}."
        )


def needs_binary(what: str, label_type: str) -> InputError:
    return InputError(
        f"{what} needs a binary label, and this one is {label_type}. Do without it, or give the "
        "label a threshold, as in `I(crp > 3) ~ memory`."
    )
