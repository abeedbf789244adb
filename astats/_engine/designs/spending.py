"""The options that the designs with `spending` share."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.names import setting
from astats._base.wording import show
from astats._core.boundaries import SPENDING
from astats._engine.options import TestOptions, option


def _looks(name: str, value: Any) -> int:
    if check.whole(name, value) > 100:
        raise InputError(
            f"`looks` must be at most 100, not {show(value)}. To look after every block, leave out "
            "`spending`."
        )
    return check.whole(name, value)


@dataclass(frozen=True)
class SpendingOptions(TestOptions):
    neutral: ClassVar[dict[str, Any]] = {"method": "adaptive", "learner": "mixture", "n_init": 0}

    spending: str = option(None, partial(check.choice, allowed=SPENDING), "fixed")
    looks: Any = option(None, _looks, "fixed")

    @classmethod
    def refusal(cls, name: str, value: Any) -> InputError:
        if name == "method":
            return InputError(f"`spending` needs {setting(name, 'adaptive')}, not {show(value)}.")
        if name in ("learner", "n_init"):
            return InputError(
                "With `spending`, the design ranks the rows itself: leave out `learner` and "
                "`n_init`."
            )
        return super().refusal(name, value)

    @property
    def n_looks(self) -> int:
        return int(self.looks)
