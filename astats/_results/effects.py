"""Effects for people: per SD, between two values, or in a unit of their own choice."""

import re
from collections.abc import Callable, Mapping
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
from astats._core.model import as_measure
from astats._display.report import Section, between, shown
from astats._inputs.formula.matrix import find_columns, per_sd
from astats._storage.record import Record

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
    first: int = 0  # An intercept beside other terms is no effect.

    @cached_property
    def _ends(self) -> Floats:
        return self.ends_at(self.alpha)

    @property
    def params(self) -> pd.Series:
        return pd.Series(self.coefficients, self.names)

    def conf_int(self, alpha: float | None) -> pd.DataFrame:
        own = alpha is None or check.fraction("alpha", alpha) == self.alpha
        return pd.DataFrame(self._ends if own else self.ends_at(alpha or 0), self.names)

    def table(self, per: Any = None) -> pd.DataFrame:
        units, words = self.units.copy(), list(self.per)
        if per is not None and not isinstance(per, Mapping | pd.Series):
            raise InputError(f"`per` must name a term for each unit, not {show(per)}.")
        for name, amount in ({} if per is None else per).items():
            j, scale = self._column(str(name))
            if check.number("per", amount) == 0:
                raise InputError(f"`per` must not be 0, as it is for {show(name)}.")
            units[j], words[j] = amount * scale, f"{amount:g}" + f" of {name}" * (scale != 1)
        low, high = as_measure(np.sort(self._ends * units[:, None]), self.measure).T
        effect = {
            self.measure.replace(" ", "_"): as_measure(self.coefficients * units, self.measure)
        }
        table = pd.DataFrame({"term": self.names, "per": words, **effect, "low": low, "high": high})
        return table[self.first :].reset_index(drop=True)

    def phrases(self) -> list[str]:
        """Each effect in a few words."""
        return [
            f"{shown(value, self.measure)} {what_per(term, per)}".strip()
            + f" ({level(self.alpha)} interval {between(low, high, self.measure)})"
            for term, per, value, low, high in self.table().itertuples(index=False)
        ]

    def section(self, title: str) -> Section:
        rows = [
            [term, per, shown(value, self.measure), between(low, high, self.measure)]
            for term, per, value, low, high in self.table().itertuples(index=False)
        ]
        header = ["term", "per", self.measure, f"{level(self.alpha)} interval"]
        return Section(title, header, rows, [False, False, True, True])

    def _column(self, name: str) -> tuple[int, float]:
        """With the column's change for one unit of ``name``, which I(mass / 10) may rescale."""
        found = [(j, 1.0) for j in find_columns(name, self.names, self.terms)]
        for j, match in enumerate(map(_RESCALED.fullmatch, self.names)):
            if match and match["name"] == name and not found:
                found = [(j, float(match["by"]) ** (1 if match["sign"] == "*" else -1))]
        if len(found) != 1 or not self.per[found[0][0]]:
            hint = suggest(name, self.names[self.first :])
            raise InputError(f"`per` must name one column of the effects, not {show(name)}. {hint}")
        return found[0]


def effects_of_test(record: Record) -> Effects:
    """The ledger works per SD, or per step between two values; ``glm`` works per unit."""
    pool, codebook, verdict = record.sample.pool, record.sample.codebook, record.verdict
    if (units := pool.units) is None:
        if record.options.ranked:
            raise NotAvailable(
                "This test has no effects. A slope needs `spending`, which cannot be chosen "
                "afterwards; or use `ast_estimate()`."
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
        found = [verdict.interval(j, alpha) for j in range(len(units))]
        return np.asarray(found / units[:, None])

    names = codebook.tested, codebook.terms
    return Effects(
        "odds ratio" if record.options.odds_ratios else "difference",
        record.options.alpha,
        *names,
        per,
        units,
        verdict.estimate() / units,
        ends,
    )


def effects_of_estimate(record: Record, plates: int | None = None) -> Effects:
    model, codebook, found = (
        record.plates.model,
        record.sample.codebook,
        record.plates.estimate(plates),
    )
    per = [
        per_sd(unit) if words == "SD" and unit == unit else words
        for words, unit in zip(codebook.per, found.units.tolist(), strict=True)
    ]
    first = int(model.intercept and len(model.names) > 1)
    names = model.names, codebook.model_terms
    return Effects(
        model.measure,
        record.options.alpha,
        *names,
        per,
        found.units,
        found.coefficients,
        found.ends,
        first,
    )


def what_per(term: str, per: str) -> str:
    if not per:
        return ""
    if per == "contrast":
        return f"for the contrast {term}"
    if per.startswith("level vs"):  # Format 2 did not store the reference.
        return f"for {term} vs its reference"
    if " vs " not in per:
        return f"per {per.partition(' = ')[0]} of {term}"
    value = per.partition(" vs ")[0]
    if re.fullmatch(r"[-\d.e+]+", value) and not term.endswith(("]", f"){value}")):
        return f"for {term} = {per}"
    return f"for {term.removesuffix(f'[T.{value}]').removesuffix(value) or term} = {per}"


def level(alpha: float) -> str:
    return f"{100 * (1 - alpha):.6g}%"
