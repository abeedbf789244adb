"""Which methods a plan simulates, and the options of each."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.wording import show
from astats._engine.designs import read_options
from astats._engine.designs.anytime.methods import METHODS, Adaptive, Passive
from astats._engine.options import LARGE_PLATE, TestOptions
from astats._planning.fixed import FIXED, FixedExtremes, FixedRandom, FixedTails
from astats._planning.scenario import Draw, Scenario

PLANNED, STAGED = "planned", "staged"
DEFAULT_METHODS = (Adaptive.name, Passive.name)
_OF_SPENDING, _OF_LEARNING = ("spending", "looks", "futility"), ("learner", "n_init")


class Methods:
    """``given`` are the plan's options, and ``first`` is a pool from its scenario."""

    def __init__(
        self, asked: Any, scenario: Scenario, first: Draw, given: Mapping[str, Any]
    ) -> None:
        if given.get("label_type") not in (None, first.label_type):
            raise InputError(
                f"The scenario draws a label that is {first.label_type}. Leave out `label_type`."
            )
        if given.get("design") is not None:
            raise InputError(
                'A plan compares designs, so name them in `methods`: "adaptive" is the '
                'anytime-valid test, and the others are "planned" and "staged".'
            )
        self._scenario, self._first, self._given = scenario, first, given
        self._columns, self._binary = first.features.shape[1], first.label_type == "binary"
        one_effect = given.get("margin") or given.get("alternative") in ("greater", "less")
        self._modelled = bool(one_effect or first.adjusters is not None)
        self._spending = given.get("spending") is not None
        any_effect = given.get("effect") == "any" or (not given.get("effect") and self._columns > 1)
        self._staged = any_effect and not self._modelled  # what `spending` would mean
        self.shown: list[str] = [PLANNED]
        if asked is DEFAULT_METHODS:
            self.shown = self._defaults()
            self.simulated = list(dict.fromkeys([*self.shown, FixedRandom.name]))
        else:
            self.shown = self.simulated = self._checked(asked)

    def options(self, method: str, budget: int) -> TestOptions:
        own = {**self._given, "budget": budget}
        own["effect"] = own.get("effect") or self._scenario._effect
        if method == STAGED:
            own = self._with_spending(own) | {"effect": "any"}
            if (own.get("batch_size") or 0) < LARGE_PLATE:  # Smaller plates change nothing.
                own["batch_size"] = None
        elif method == PLANNED:
            own = self._with_spending(own)
            if own["effect"] == "any":
                own["effect"] = None
        elif method in FIXED:
            own = self._of_fixed(own)
        elif {PLANNED, STAGED} & set(self.shown):
            own = self._without_spending(own)
        if method in METHODS and method != Adaptive.name:
            own |= {"method": method, "effect": self._given.get("effect")}
        options, pooling = read_options(**own)
        settled: TestOptions = options.for_label(self._first.label_type, pooling)
        return settled

    def is_run_for_each_budget(self, method: str) -> bool:
        """Otherwise one run, to the largest budget, tells them all."""
        own_looks = np.ndim(self._given.get("looks", 0)) or self._given.get("futility")
        return method == STAGED or (method == PLANNED and bool(own_looks))

    def _with_spending(self, own: dict[str, Any]) -> dict[str, Any]:
        own = own | dict.fromkeys(_OF_LEARNING)
        return own | {"spending": own.get("spending") or "obrien-fleming"}

    def _without_spending(self, own: dict[str, Any]) -> dict[str, Any]:
        """The same question, for a test with no looks."""
        if self._spending and self._binary and not self._staged:
            own = own | {"effect": own["effect"] or "odds_ratio"}
        return own | dict.fromkeys(_OF_SPENDING)

    def _of_fixed(self, own: dict[str, Any]) -> dict[str, Any]:
        """Only the designs with `spending` have a slope."""
        own = self._without_spending(own) | {"batch_size": None}
        if not self._binary and (self._modelled or (self._spending and not self._staged)):
            return self._with_spending(own)
        return own

    def _defaults(self) -> list[str]:
        if self._spending and self._staged:
            return [STAGED, FixedExtremes.name, FixedRandom.name]
        if self._spending:
            return [PLANNED, FixedRandom.name]
        first, own = self._first, self.options(Adaptive.name, self._given["budget"])
        shown = [Adaptive.name, FixedRandom.name]
        if first.strata is None and not (self._modelled or own.estimates or own.by_order):
            shown = list(DEFAULT_METHODS)
        adjusters = 0 if first.adjusters is None else first.adjusters.shape[1]
        if own.odds_ratios and self._columns == 1 and own.budget >= adjusters + 4:
            shown.append(PLANNED)
        several = self._columns > 1 or own.batch_size >= LARGE_PLATE
        if several and not (own.estimates or self._modelled):
            shown += [STAGED, FixedExtremes.name]
        return shown

    def _checked(self, asked: Any) -> list[str]:
        if np.ndim(asked) == 0:
            asked = [asked]
        known = [*METHODS, PLANNED, STAGED, *FIXED]
        shown = [check.choice("methods", name, known) for name in dict.fromkeys([*asked] or [None])]
        if FixedTails.name in shown and self._columns > 1 and not self._scenario._first_matters:
            raise InputError(
                f"{show(FixedTails.name)} needs exactly one tested column, and there are "
                f"{self._columns}. For several, use {show(FixedExtremes.name)}."
            )
        return shown
