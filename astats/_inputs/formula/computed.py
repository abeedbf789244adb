"""A formula's label and strata: columns by name, or computed from columns."""

import ast
import numbers
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.wording import show
from astats._inputs.formula import syntax
from astats._inputs.formula.forms import form_of
from astats._inputs.formula.rowwise import by_all_rows
from astats._inputs.values import text
from astats._inputs.values.columns import column, is_factor, unknown_column
from astats._inputs.values.threshold import Threshold
from astats._twophase.forms import FORMS

_COMPARISONS = {ast.Gt: ">", ast.GtE: ">=", ast.Lt: "<", ast.LtE: "<="}
_MIRRORED = str.maketrans("<>", "><")
_ABOUT_GAPS = re.compile(r"isna|isnull|notna|notnull|fillna")


class Expressions:
    """Looks up a formula's parts in a frame; ``names`` are the caller's."""

    def __init__(self, parts: syntax.Parts, frame: pd.DataFrame, names: Mapping[str, Any]) -> None:
        self._parts, self._frame = parts, frame
        self._spelled = {text.tidy(str(name)): name for name in frame.columns}
        self._names = {
            "np": np,
            "pd": pd,
            **FORMS,
            "exp": np.exp,
            **names,
            "I": lambda x: x,
            "C": lambda x: x,
        }

    def strata(self) -> list[pd.Series]:
        return [self.get(stratum, "a stratum") for stratum in self._parts.strata]

    def strata_by_all_rows(self) -> list[str]:
        def strata(frame: pd.DataFrame) -> pd.DataFrame:
            found = Expressions(self._parts, frame, self._names).strata()
            return pd.DataFrame({values.name: values.array for values in found})

        return by_all_rows(strata, self._frame)

    def label(self) -> tuple[pd.Series | None, Threshold | None]:
        """None if the data lack it. Under a threshold or a log, these are the measurements."""
        label, threshold = self._parts.label, self.threshold()
        label = (threshold or form_of(label or "") or [label])[0]
        known = label is not None and any(n in self._spelled for n in self._parts.names_in(label))
        if known:
            return self.get(str(label), "the label"), threshold
        return None, threshold

    def get(self, part: str, role: str) -> pd.Series:
        if part not in self._parts.computed:
            return column(self._frame, self._spelled.get(part, part), role)
        code, aliases = self._code(part, self._spelled)
        used = {alias: column(self._frame, self._spelled[n], role) for n, alias in aliases.items()}
        if len(used) > 1 and re.search("[=!]=", part):  # Factors are compared by their names.
            used = {
                k: v.astype(object) if is_factor(v) and not v.cat.ordered else v
                for k, v in used.items()
            }
        try:
            values = pd.Series(eval(code, self._names | used), self._frame.index, name=part)
        except NameError as error:
            raise unknown_column(error.name, self._frame.columns, role) from None
        except Exception as error:  # The formula may call any function of the user's.
            raise InputError(f"Cannot evaluate {show(part)} ({role}): {error}") from error
        # In pandas a comparison with a missing value is False.
        gaps = np.any([v.isna() for v in used.values()], axis=0)
        if _ABOUT_GAPS.search(part) or not np.any(gaps):
            return values
        return values.mask(gaps)

    def threshold(self) -> Threshold | None:
        """If the label compares one column, which the data need not have, with a number."""
        label = self._parts.label or ""
        if label not in self._parts.computed:
            return None
        found = self._parts.names_in(label)
        names = [name for name in found if name in self._spelled or not self._is_constant(name)]
        code, aliases = self._code(label, names)
        try:
            node = ast.parse(re.sub(r"^I\((.*)\)$", r"\1", code).strip(), mode="eval").body
        except SyntaxError:
            return None
        if not isinstance(node, ast.Compare) or len(node.ops) > 1 or len(aliases) != 1:
            return None
        ((name, alias),), comparison = aliases.items(), _COMPARISONS.get(type(node.ops[0]))
        left, right = ast.unparse(node.left), ast.unparse(node.comparators[0])
        if comparison and right == alias:
            left, right, comparison = right, left, comparison.translate(_MIRRORED)
        if not comparison or left != alias or alias in right:
            return None
        cut = eval(right, self._names)
        if isinstance(cut, numbers.Real):
            return Threshold(name, comparison, float(cut))
        return None

    def _is_constant(self, name: str) -> bool:
        return isinstance(self._names.get(name), numbers.Real)

    @staticmethod
    def _code(part: str, columns: Any) -> tuple[str, dict[str, str]]:
        """With the alias of each of ``columns`` that it uses."""
        aliases: dict[str, str] = {}

        def alias(name: str) -> str | None:
            if name in columns:
                return aliases.setdefault(name, f"_v{len(aliases)}_")
            return None

        token = syntax.Token(re.sub(r"^\{(.*)\}$", r"I(\1)", part), "python")
        return syntax.rewrite(
            [token], alias, lambda name, in_code: None, lambda name: None
        ), aliases
