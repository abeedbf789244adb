"""The options of an estimate."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

from astats._base import checks as check
from astats._base.errors import InputError
from astats._engine.options import Options, PoolOptions, option
from astats._twophase.families import FAMILIES


def _focus(name: str, value: Any) -> str | tuple[str, ...]:
    if not isinstance(value, list | tuple) or not value:
        return check.text(name, value)
    return tuple(check.text(name, term) for term in value)


@dataclass(frozen=True)
class WeightedOptions(Options):
    design, noun, second_formula = "weighted", "estimate", "auxiliary"
    pool_options = (*Options.pool_options, "auxiliary")

    costly: str = option(None, check.text, "fixed")
    family: str | None = option(None, partial(check.choice, allowed=FAMILIES))
    focus: str | tuple[str, ...] | None = option(None, _focus, "fixed")
    width: float | None = option(None, check.positive)

    def __post_init__(self) -> None:
        stored: Any = self.focus
        if isinstance(stored, list):
            object.__setattr__(self, "focus", tuple(stored))

    @classmethod
    def refusal(cls, name: str, value: Any) -> InputError:
        message = f"`{name}` is an option of a test, and an estimate has none."
        if name == "adjust":
            message += " Every term of its formula is adjusted for the others."
        return InputError(message)

    def settled(self, given: PoolOptions) -> Self:
        return replace(self, batch_size=self.batch_size or plate_for(self.budget))


def plate_for(budget: int) -> int:
    """The default: an eighth of the budget, and at least 10."""
    return max(-(-budget // 8), 10)
