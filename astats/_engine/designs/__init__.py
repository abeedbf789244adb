"""The designs, and the one place that picks among them."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.names import code, setting
from astats._base.wording import show, suggest
from astats._engine.designs.anytime.design import Anytime
from astats._engine.designs.design import Design
from astats._engine.designs.planned.design import Planned
from astats._engine.designs.staged.design import Staged
from astats._engine.designs.weighted.design import Weighted
from astats._engine.options import QUESTION, Options, PoolOptions

DESIGNS: dict[str, type[Design[Any]]] = {
    design.options_type.design: design for design in (Anytime, Planned, Staged, Weighted)
}
NAMES = [
    "design",
    *dict.fromkeys(name for design in DESIGNS.values() for name in design.options_type.names()),
]


def design_of(options: Options) -> Design[Any]:
    return DESIGNS[options.design](options)


def picked(given: Mapping[str, Any]) -> type[Options]:
    """The options of the design that a user's arguments name, or else imply."""
    if given.get("design") is not None:
        return _named(check.choice("design", given["design"], DESIGNS), given)
    if given.get("costly") is not None:
        return Weighted.options_type
    if given.get("spending") is not None and str(given.get("effect")) == "any":
        return Staged.options_type
    if given.get("spending") is not None:
        return Planned.options_type
    return Anytime.options_type


def _named(design: str, given: Mapping[str, Any]) -> type[Options]:
    kind = DESIGNS[design].options_type
    if kind is Weighted.options_type and given.get("costly") is None:
        raise InputError(
            f"{setting('design', design)} is an estimate, and no test. Use `ast_estimate()`, or "
            "give a study `costly`."
        )
    return kind


def read_options(**given: Any) -> tuple[Any, PoolOptions]:
    """A user's arguments, checked, as those of their design and those of the pool."""
    kind = picked(given)
    for name, value in given.items():
        if name not in NAMES:
            raise InputError(f"There is no option {show(name)}. {_hint(name, kind)}")
        if name not in (*kind.names(), "design") and not _is_neutral(kind, name, value):
            raise kind.refusal(name, value)
    values = {}
    for own in fields(kind):
        if own.name in given and not (given[own.name] is None and own.default is None):
            values[own.name] = own.metadata["check"](own.name, given[own.name])
    of_pool = {name: given[name] for name in kind.pool_options if name in given}
    pooling = PoolOptions(**of_pool, asked=given)
    return kind(**values).settled(pooling), pooling


def for_columns(options: Options, given: PoolOptions, columns: int) -> Any:
    """Once the tested columns are known. With several, `spending` alone means the staged test."""
    asked = {name for name, value in given.asked.items() if value is not None}
    if columns < 2 or "spending" not in asked or asked & {"design", "effect", "adjust", "margin"}:
        return options
    if options.value_of("alternative") != "two-sided":
        return options
    return read_options(**{**given.asked, "effect": "any", "label_type": options.label_type})[0]


def gives_effects(given: Mapping[str, Any]) -> bool:
    """Whether a test with these arguments does, before its data are seen."""
    question = {name: given[name] for name in given.keys() & set(QUESTION)}
    return bool(read_options(budget=2, **question)[0].estimates)


def _is_neutral(kind: type[Options], name: str, value: Any) -> bool:
    if value is None:
        return True
    return isinstance(value, str | int | float) and value == kind.neutral.get(name)


def _hint(name: str, kind: type[Options]) -> str:
    if name in ("seed", "random_state"):
        return f"Use {code('rng')}."
    if kind is Weighted.options_type and name in ("strata", "weights", "weight", "subcoh"):
        return "For labels that exist already, give `sampling_strata` or `probability`."
    if name == "strata":
        return "Strata go in the formula, as in `label ~ x | site`."
    near = suggest(name, NAMES)
    if near.endswith("?"):
        return near
    return "The help page lists them."
