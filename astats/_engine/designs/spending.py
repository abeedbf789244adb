"""What the designs with `spending` share: their options, and a ledger of looks."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar

import numpy as np

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.names import setting
from astats._base.wording import listing, show
from astats._core.blocks import Block
from astats._core.boundaries import SPENDING, Spending, Step, smallest_alpha
from astats._core.conditional_power import POWER
from astats._core.ledgers import Stop, TestLedger
from astats._engine.options import PoolOptions, TestOptions, option

MOST_LOOKS = 100


def _looks(name: str, value: Any) -> int | tuple[int, ...]:
    """A number of looks, or the labels at each."""
    looks: int | tuple[int, ...]
    if np.ndim(value) == 0:
        looks = number = check.whole(name, value)
    else:
        looks = tuple(check.whole(name, labels, least=2) for labels in value)
        number = len(looks)
        if not looks or any(later - earlier < 2 for earlier, later in pairwise(looks)):
            raise InputError(
                "`looks` lists the labels bought in all at each look, so it must rise, by two or "
                f"more each time. It is {listing(looks, 12) or 'empty'}."
            )
    if number > MOST_LOOKS:
        raise InputError(
            f"`looks` must be at most {MOST_LOOKS}, not {number}. To look after every block, leave "
            "out `spending`."
        )
    return looks


def _futility(name: str, value: Any) -> float:
    if not 0 < check.number(name, value) < POWER:
        raise InputError(
            f"`futility` is the conditional power below which the test stops, such as 0.1. It must "
            f"lie between 0 and {POWER}, not {show(value)}."
        )
    return float(value)


@dataclass(frozen=True)
class SpendingOptions(TestOptions):
    neutral: ClassVar[dict[str, Any]] = {"method": "adaptive", "learner": "mixture", "n_init": 0}

    spending: str = option(None, partial(check.choice, allowed=SPENDING), "fixed")
    looks: Any = option(None, _looks, "fixed")
    futility: float | None = option(None, _futility)

    def __post_init__(self) -> None:
        if isinstance(self.looks, list):  # as it is stored
            object.__setattr__(self, "looks", tuple(self.looks))

    @classmethod
    def refusal(cls, name: str, value: Any) -> InputError:
        anytime = f"Only {setting('design', 'anytime')}, with no `spending`,"
        if name == "method":
            return InputError(
                f"The {cls.design} test needs {setting(name, 'adaptive')}, not {show(value)}. "
                f"{anytime} has the other methods."
            )
        if name in ("learner", "n_init"):
            return InputError(
                f"The {cls.design} test ranks the rows itself: leave out `learner` and `n_init`. "
                f"{anytime} takes them."
            )
        return super().refusal(name, value)

    def settled(self, given: PoolOptions) -> Self:
        if isinstance(self.looks, tuple) and self.looks[-1] > self.budget:
            raise InputError(
                f"`looks` goes up to {self.looks[-1]} labels, beyond the budget of {self.budget}."
            )
        return replace(super().settled(given), spending=self.spending or "obrien-fleming")

    @property
    def n_looks(self) -> int:
        """At most."""
        return len(self.listed_looks) or int(self.looks)

    @property
    def listed_looks(self) -> list[int]:
        """The labels at each look, if ``looks`` lists them. The last is at the budget."""
        if not isinstance(self.looks, tuple):
            return []
        return [labels for labels in self.looks if labels < self.budget - 1] + [self.budget]


class AnyLook(Protocol):
    @property
    def blocks(self) -> int:
        """Counted, with its own."""

    @property
    def labels(self) -> int: ...

    @property
    def z(self) -> float: ...

    @property
    def step(self) -> Step: ...


_Look = TypeVar("_Look", bound=AnyLook)


class LooksLedger(TestLedger, Generic[_Look]):
    """A subclass finds each look's z, and hands it to ``_take``."""

    sides: int

    def __init__(
        self, options: SpendingOptions, blocks: Iterable[Block], withdrawn: Iterable[int]
    ) -> None:
        self._rules, self.spending = options, Spending(options.spending, options.alpha, self.sides)
        self.looks: list[_Look] = []
        super().__init__(blocks, withdrawn)

    @property
    @abstractmethod
    def closed(self) -> bool:
        """Whether the last look's rows have been asked for."""

    @abstractmethod
    def to_come(self, budget: int) -> Sequence[_Look]:
        """The looks that are planned to follow, with no z."""

    @abstractmethod
    def steps_up_to(self, look: int) -> Sequence[Step]:
        """All that this look's boundary depends on."""

    @abstractmethod
    def chance_after(self, look: int) -> float:
        """That a later look rejects, under the effect for which the design has 80% power."""

    def toward(self, z: float) -> float:
        """How far z lies toward the alternative."""
        return z

    def conditional_power(self, look: int | None = None) -> float:
        """After one look; by default, as things stand."""
        if look is None:
            look = len(self.looks) - 1
        if look < 0:
            return POWER
        if self._rejected_by(self.looks[look]):
            return 1.0
        return self.chance_after(look)

    def path(self) -> list[tuple[float, float]]:
        """The p-value is the smallest alpha at which a look so far would have rejected."""
        pvalues, alpha = [1.0] * self.counted, self._rules.alpha
        for k, look in enumerate(self.looks):
            found = pvalues[-1]
            if not math.isnan(look.z):
                found = smallest_alpha(
                    self.spending, self.steps_up_to(k), self.toward(look.z), found
                )
            # Rounding must not part it from the boundaries, which decide.
            if self._rejected_by(look):
                found = min(found, alpha)
            else:
                found = max(found, math.nextafter(alpha, 1))
            pvalues[look.blocks - 1 :] = [found] * (self.counted - look.blocks + 1)
        return [(math.nan, pvalue) for pvalue in pvalues]

    def check_open_to_recruits(self) -> None:
        if self.closed or self.decision not in (None, Stop.FUTILE):
            raise InputError(
                "The rows of the last look are chosen, and no alpha is left for another, so "
                "recruits could not be used. Nothing was added."
            )

    def _take(self, look: _Look) -> None:
        self.looks.append(look)
        if self.rejected_at is None and self.toward(look.z) >= look.step.boundary:
            self.rejected_at = self.counted - 1
            if self._rules.stop_on_reject:
                self.decision = Stop.REJECTED
        futility = self._rules.futility
        if futility and 0.5 <= look.step.t < 1 and self.conditional_power() < futility:
            self.decision = Stop.FUTILE

    def _rejected_by(self, look: _Look) -> bool:
        return self.rejected_at is not None and look.blocks > self.rejected_at
