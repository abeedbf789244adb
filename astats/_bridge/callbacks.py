"""Calls back into R: for its oracles, learners and scenarios, and to show progress."""

import time
from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.types import Floats, Ints
from astats._inputs.sample import Codebook
from astats._inputs.values.meanings import as_levels
from astats._storage import wire

_BETWEEN_REPORTS = 0.2  # seconds


class OracleFailure(Exception):
    culprit = "an error in the oracle"


class Host:
    def __init__(self, callback: Callable[[list[bytearray]], Any]) -> None:
        self._callback = callback
        self._reported = time.monotonic()

    def ask(self, kind: str, failure: type[Exception], **request: Any) -> Any:
        parts = [bytearray(part) for part in wire.encode({"kind": kind, **request})]
        reply = wire.decode(self._callback(parts))
        if reply.get("interrupt"):
            raise KeyboardInterrupt
        if "error" in reply:
            raise failure(reply["error"])
        return reply.get("value")

    def progress(self, done: int) -> None:
        """This is also when R gets its chance to notice an interrupt."""
        if time.monotonic() - self._reported > _BETWEEN_REPORTS:
            self.ask("progress", RuntimeError, done=done)
            self._reported = time.monotonic()

    def oracle(self, positions: Ints, codebook: Codebook) -> Any:
        columns = {"label": [codebook.answer_column, codebook.label], "id": codebook.id_column}
        answer = self.ask(
            "oracle", OracleFailure, rows=positions + 1, panel=bool(codebook.panel), **columns
        )
        if codebook.panel:
            values = _by_row(answer["values"], answer["meanings"] or {}, codebook)
        else:
            values = as_levels(
                answer["values"].astype(object).tolist(), answer["meanings"] or {}, codebook.levels
            )
        if answer["names"] is None:
            return values
        return pd.Series(values, answer["names"], object)

    def draw(self, rng: np.random.Generator) -> tuple[Any, ...]:
        drawn = self.ask("draw", InputError, seed=int(rng.integers(2**31)))
        return drawn["x"], drawn["y"], drawn["strata"]


def _by_row(table: pd.DataFrame, meanings: dict[str, Any], codebook: Codebook) -> list[Any]:
    names = [name for name in codebook.by_variable if name in table]
    if len(names) < len(codebook.by_variable):  # It is kept whole, since it cannot be read.
        names = list(table.columns)
    columns = {name: table[name].astype(object).tolist() for name in names}
    for name, book in codebook.by_variable.items():
        if name in columns:
            columns[name] = as_levels(columns[name], meanings.get(name, {}), book.levels)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


class RLearner:
    """A pair of R functions, as a classifier. R holds the model last fitted."""

    def __init__(self, host: Host, description: str) -> None:
        self._host, self._description = host, description
        self._seed: int | None = None
        self.columns: list[str] | None = None

    def fit(self, x: Floats, y: Ints) -> None:
        self._host.ask("fit", RuntimeError, x=x, y=y, columns=self.columns, seed=self._seed)

    def predict_proba(self, x: Floats) -> Floats:
        p = self._host.ask("predict", RuntimeError, x=x, columns=self.columns, seed=self._seed)
        return np.column_stack([1 - p, p])

    def __sklearn_clone__(self) -> Self:
        return self

    def get_params(self) -> dict[str, None]:
        return {"random_state": None}

    def set_params(self, random_state: int) -> None:
        self._seed = random_state

    def __repr__(self) -> str:
        return self._description
