"""The options of an estimate."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.names import code
from astats._base.wording import show, suggest
from astats._engine.options import LABEL_TYPES, Options, PoolOptions, option
from astats._twophase.families import family_named

MOST_COSTLY = 10


def _focus(name: str, value: Any) -> str | tuple[str, ...]:
    if not isinstance(value, list | tuple) or not value:
        return check.text(name, value)
    return tuple(check.text(name, term) for term in value)


def _costly(name: str, value: Any) -> str | tuple[str, ...]:
    """Several are sorted, so that their order changes nothing."""
    names = sorted(set(np.atleast_1d(_focus(name, value)).tolist()))
    if len(names) > MOST_COSTLY:
        raise InputError(f"`costly` may name up to {MOST_COSTLY} variables, not {len(names)}.")
    if len(names) == 1:
        return str(names[0])
    return tuple(names)


def _label_type(name: str, value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: check.choice(name, own, LABEL_TYPES) for key, own in value.items()}
    if isinstance(value, list | tuple):
        raise InputError(f"Name the variable of each `{name}`, as in {code('{variable: value}')}.")
    return check.choice(name, value, LABEL_TYPES)


@dataclass(frozen=True)
class WeightedOptions(Options):
    design, noun, second_formula = "weighted", "estimate", "auxiliary"
    pool_options = (
        *Options.pool_options,
        *("auxiliary", "proxy", "probability", "sampling_strata", "subject", "cluster"),
    )

    budget: int = option(0, partial(check.whole, least=0))
    label_type: Any = option(None, _label_type)  # With several variables, a mapping.
    costly: str | tuple[str, ...] = option(None, _costly, "fixed")
    family: str | None = option(None, lambda _, value: family_named(value).name)
    focus: str | tuple[str, ...] | None = option(None, _focus, "fixed")
    width: float | None = option(None, check.positive)

    def __post_init__(self) -> None:
        for name in ("costly", "focus"):
            if isinstance(stored := getattr(self, name), list):
                object.__setattr__(self, name, tuple(stored))

    @property
    def variables(self) -> list[str]:
        if isinstance(self.costly, str):
            return [self.costly]
        return list(self.costly)

    def by_variable(self, name: str, value: Any) -> dict[str, Any]:
        """An option that may be a mapping by costly variable."""
        if not isinstance(value, Mapping):
            if value is not None and len(self.variables) > 1 and name != "label_type":
                raise InputError(
                    f"With several costly variables, `{name}` must say which each value is for. "
                    f"Name them, as in {code('{variable: value}')}."
                )
            return dict.fromkeys(self.variables, value)
        for key in value:
            if key not in self.variables:
                raise InputError(
                    f"`{name}` names {show(key)}, which is not costly. "
                    f"{suggest(key, self.variables)}"
                )
        return {variable: value.get(variable) for variable in self.variables}

    @classmethod
    def refusal(cls, name: str, value: Any) -> InputError:
        message = f"`{name}` is an option of a test, and an estimate has none."
        if name == "adjust":
            message += " Every term of its formula is adjusted for the others."
        return InputError(message)

    def settled(self, given: PoolOptions) -> Self:
        if given.probability is not None and given.sampling_strata is not None:
            raise InputError(
                "Give `probability` or `sampling_strata`, not both. Each says how the labels that "
                "exist were drawn: by a known chance for each row, or at random within groups."
            )
        if self.budget == 0 and given.probability is None and given.sampling_strata is None:
            raise InputError(
                "With a `budget` of 0 nothing is bought, so the labels that exist must be a "
                "sample. Say how it was drawn, with `probability` or `sampling_strata`."
            )
        return replace(self, batch_size=self.batch_size or plate_for(self.budget))


def plate_for(budget: int) -> int:
    """The default: an eighth of the budget, and at least 10."""
    return max(-(-budget // 8), 10)
