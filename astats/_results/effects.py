"""Effects for people: per SD, between two values, or in a unit of their own choice."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError, NotAvailable
from astats._base.names import setting
from astats._base.types import Floats
from astats._base.wording import show, suggest
from astats._core.ledgers import TestLedger
from astats._display.phrases import what_per
from astats._display.report import Section, between, level, shown
from astats._engine.options import TestOptions
from astats._inputs.formula.matrix import find_columns, parts_of, per_sd
from astats._storage.record import Record
from astats._twophase.estimands.estimand import Estimate
from astats._twophase.model import Model
from astats._twophase.scales import as_measure

_RESCALED = re.compile(r"I\(`?(?P<name>[^`*/]+?)`?\s*(?P<sign>[*/])\s*(?P<by>[\d.]+)\)")


@dataclass(frozen=True)
class Effects:
    measure: str  # such as "odds ratio"
    alpha: float
    names: list[str]
    terms: list[str]
    per: list[str]
    units: Floats
    coefficients: Floats  # per unit, as from glm
    ends_at: Callable[[float], Floats]  # by alpha
    shown: list[int]  # An intercept beside other terms is no effect.
    parents: Sequence[Sequence[int]] = ()  # These two are as in Model.
    nests: Sequence[Sequence[int]] = ()

    @cached_property
    def _ends(self) -> Floats:
        return self.ends_at(self.alpha)

    @property
    def params(self) -> pd.Series:
        return pd.Series(self.coefficients, self.names)

    def conf_int(self, alpha: float | None) -> pd.DataFrame:
        if alpha is None or check.fraction("alpha", alpha) == self.alpha:
            return pd.DataFrame(self._ends, self.names)
        return pd.DataFrame(self.ends_at(alpha), self.names)

    def table(self, per: Any = None) -> pd.DataFrame:
        units, words, named = self.units.copy(), list(self.per), []
        if per is not None and not isinstance(per, Mapping | pd.Series):
            raise InputError(f"`per` must name a term for each unit, not {show(per)}.")
        for name, amount in dict({} if per is None else per).items():
            columns, scale = self._columns(str(name))
            if check.number("per", amount) == 0:
                raise InputError(f"`per` must not be 0, as it is for {show(name)}.")
            for j in columns:
                units[j], words[j] = amount * scale, f"{amount:g}"
                if scale != 1:
                    words[j] += f" of {name}"
            named += columns
        for j, parents in enumerate(self.parents):
            if parents and j not in named:
                units[j], words[j] = units[list(parents)].prod(), _product(words, parents)
        low, high = as_measure(np.sort(self._ends * units[:, None]), self.measure).T
        head = self.measure.replace("risk difference", "difference").replace(" ", "_")
        effect = {head: as_measure(self.coefficients * units, self.measure)}
        table = pd.DataFrame({"term": self.names, "per": words, **effect, "low": low, "high": high})
        return table.iloc[self.shown].reset_index(drop=True)

    def phrases(self) -> list[str]:
        """Each effect in a few words."""
        return [
            f"{shown(value, self.measure)} {what_per(term, per)}".strip()
            + f" ({level(self.alpha)} interval {between(low, high, self.measure)})"
            for term, per, value, low, high in self.table().itertuples(index=False)
        ]

    def phrase(self, j: int) -> str:
        """Of one coefficient; if that is no effect, of the first that is."""
        if j not in self.shown:
            return self.phrases()[0]
        return self.phrases()[self.shown.index(j)]

    def section(self, title: str) -> Section:
        rows = [
            [term, per, shown(value, self.measure), between(low, high, self.measure)]
            for term, per, value, low, high in self.table().itertuples(index=False)
        ]
        header = ["term", "per", self.measure, f"{level(self.alpha)} interval"]
        return Section(title, header, rows, [False, False, True, True])

    def _columns(self, name: str) -> tuple[list[int], float]:
        """With the column's change for one unit of ``name``, which I(mass / 10) may rescale."""
        for nest in self.nests:
            term = self.terms[nest[0]]
            if name == term or (
                name not in self.terms and all(name in parts_of(self.names[j]) for j in nest)
            ):
                return list(nest), 1.0
        found = [(j, 1.0) for j in find_columns(name, self.names, self.terms)]
        for j, match in enumerate(map(_RESCALED.fullmatch, self.names)):
            if match and match["name"] == name and not found:
                found = [(j, float(match["by"]) ** {"*": 1, "/": -1}[match["sign"]])]
        if len(found) != 1 or not self.per[found[0][0]]:
            hint = suggest(name, [self.names[j] for j in self.shown])
            raise InputError(f"`per` must name one column of the effects, not {show(name)}. {hint}")
        return [found[0][0]], found[0][1]


def effects_of_test(record: Record, options: TestOptions, ledger: TestLedger) -> Effects:
    """The ledger works per SD, or per step between two values; ``glm`` works per unit."""
    pool, codebook = record.sample.pool, record.sample.codebook
    if (units := pool.units) is None:
        if options.by_order or options.design == "staged":
            raise NotAvailable(
                "This test has no effects, and its labels cannot give any. For an effect, buy with "
                f"`ast_estimate()`, or test one column with {setting('design', 'planned')}."
            )
        raise NotAvailable(
            f"This test has no odds ratios: it was run with {setting('effect', 'any')}. They "
            f"need {setting('effect', 'odds_ratio')}, which cannot be chosen afterwards."
        )
    # Format 2 took any factor's column for a level against the reference.
    per = [
        "contrast" if per == "level vs reference" and values.min() < 0 else per
        for per, values in zip(codebook.per, pool.features.T, strict=True)
    ]

    def ends(alpha: float) -> Floats:
        found = [ledger.interval(j, alpha) for j in range(len(units))]
        return np.asarray(found / units[:, None])

    measure = "difference"
    if options.odds_ratios:
        measure = "odds ratio"
    values, shown = ledger.estimate() / units, list(range(len(units)))
    names, terms = codebook.tested, codebook.terms
    return Effects(measure, options.alpha, names, terms, per, units, values, ends, shown)


def effects_of_model(
    model: Model, found: Estimate, units: Floats, per: Sequence[str], alpha: float
) -> Effects:
    words = list(per)
    for j, unit in enumerate(units.tolist()):
        if words[j] == "SD" and not np.isnan(unit):
            words[j] = per_sd(unit)
    for j, parents in enumerate(model.parents):
        if parents:
            words[j] = _product(words, parents)
    names, terms = model.names, list(model.terms)
    values, ends, shown = found.values, found.ends, model.effects
    return Effects(
        model.measure,
        alpha,
        names,
        terms,
        words,
        units,
        values,
        ends,
        shown,
        model.parents,
        model.nests,
    )


def _product(words: Sequence[str], parents: Sequence[int]) -> str:
    """What an interaction is per."""
    return " by ".join(words[j] for j in parents)
