"""The costly variables of a reanalysis, as they were measured on the labelled rows."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.types import Floats, Ints
from astats._base.wording import show
from astats._core.blocks import FAILED
from astats._engine.designs.weighted.ledger import Plates
from astats._inputs.costly import Costly, stored_costly
from astats._inputs.sample import Sample
from astats._inputs.values.columns import as_feature, distinct, is_factor, name_of
from astats._inputs.values.label_types import Binary, Numeric, Ordinal
from astats._inputs.values.labels import is_blank, key_of
from astats._inputs.values.threshold import read_number

_CALL = re.compile(r"[\w.]+\([^()]*\)|\{[^{}]*\}")


class Measured(NamedTuple):
    name: str
    values: Any  # an array or a Categorical, by labelled row, with no gaps

    @property
    def places(self) -> Ints:
        """Of each row's value among the distinct ones, from the lowest."""
        return np.asarray(pd.factorize(self.values, sort=True)[0])

    def at(self, places: Ints) -> Any:
        return pd.factorize(self.values, sort=True)[1].take(places)


def first_costly(sample: Sample, plates: Plates, rows: Ints, text: str, *, in_model: bool) -> Any:
    """From the ledger, in these labelled rows. ``text`` is the formula that uses it."""
    costly, by_row = stored_costly(sample), plates.labels(plates.counted, len(sample.pool.features))
    kind, labels = costly.kind, np.array([by_row[row] for row in rows.tolist()], float)
    if costly.threshold:
        return _behind_threshold(costly, plates, rows, labels, text)
    if isinstance(kind, Binary):
        return _as_levels(kind, labels.astype(np.intp), costly)
    if not isinstance(kind, Ordinal):
        return _beyond_limits(labels, _as_written(plates, rows))
    if in_model and only_plain(costly.name, text):
        return labels
    if in_model and not any(isinstance(level, str) for level in kind.levels):
        return np.array(kind.levels, float)[labels.astype(np.intp) - 1]
    return pd.Categorical.from_codes(labels.astype(np.intp) - 1, _names(kind), ordered=True)


def further_costly(values: pd.Series, ids: pd.Index) -> pd.Series:
    """``values`` are those of the labelled rows."""
    cells = [cell for cell in distinct(values)[1] if not is_blank(key_of(cell))]
    numbers = sum(read_number(cell) is not None for cell in cells)
    if values.dtype.kind in "OUT" and not is_factor(values) and 2 * numbers > len(cells):
        failed = values.astype(str).str.strip().str.lower() == "failed"
        read = Numeric(role="A measurement").read_column(values.mask(failed), ids).values
        return pd.Series(_beyond_limits(read, values.tolist()))
    return as_feature(values, dates=False)


def only_plain(name: str, text: str) -> bool:
    """Whether the variable is in no call. An ordinal label then counts as its level's number."""
    outside = text
    while _CALL.search(outside):
        outside = _CALL.sub("", outside)
    return mentions(name, outside) == mentions(name, text)


def mentions(name: str, text: str) -> int:
    return len(re.findall(rf"(?<![\w.]){re.escape(name)}(?![\w.])", text))


def _names(kind: Binary | Ordinal) -> pd.Index:
    return pd.Index([v if isinstance(v, int) else name_of(v) for v in kind.levels])


def _as_levels(kind: Binary, places: Ints, costly: Costly) -> Any:
    was_factor = costly.as_factor and costly.exposure and "(" not in costly.term
    if all(isinstance(level, bool) for level in kind.levels) or not (
        was_factor or any(isinstance(level, str) for level in kind.levels)
    ):
        return np.array(kind.levels)[places]
    return pd.Categorical.from_codes(places, _names(kind))


def _as_written(plates: Plates, rows: Ints) -> list[str | None]:
    """A limit, or any number under a threshold."""
    answers = {r: a for b in plates.blocks for r, a in zip(b.rows, b.answers, strict=True)}
    return [answers.get(row, FAILED).measured for row in rows.tolist()]


def _beyond_limits(numbers: Floats, cells: list[Any]) -> Floats:
    """A limit such as "<3" lies just beyond its number, so that a comparison with 3 is right."""
    signs = [(read_number(cell) or [""])[0] for cell in cells]
    away = np.select([np.equal(signs, "<"), np.equal(signs, ">")], [-np.inf, np.inf], numbers)
    return np.asarray(np.nextafter(numbers, away))


def _behind_threshold(costly: Costly, plates: Plates, rows: Ints, labels: Floats, text: str) -> Any:
    """The measured numbers."""
    assert costly.threshold is not None
    cells = _as_written(plates, rows)
    if all(found := list(map(read_number, cells))):
        return _beyond_limits(np.array([number for _, number in filter(None, found)]), cells)
    name, comparison, cut = costly.threshold
    as_bought = re.escape(f"{name}{comparison}{cut:g}".replace(" ", "")) + r"(?![\d.])"
    if mentions(name.replace(" ", ""), re.sub(as_bought, "", re.sub(r"[\s`]", "", text))):
        raise InputError(
            f"Some labels were recorded only as {show(True)} or {show(False)}, so their values of "
            f"{show(name)} are not known. Use it as `{costly.term}`. Or put the measured numbers "
            "in a column with another name, and give that as `costly`."
        )
    return np.array(costly.two_values)[labels.astype(np.intp)]
