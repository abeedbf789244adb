"""What a pool's features tell about its labels, where the truth is known or assumed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.types import Floats, Ints
from astats._base.wording import listing
from astats._core.bound import Ranking
from astats._core.measures import BY_CELL, measure
from astats._display import planning_plots
from astats._display.drawing import draw
from astats._display.figure import Figure
from astats._display.printable import Printable
from astats._display.report import Report, table_of
from astats._inputs.values.columns import groups, per_row
from astats._planning.bound import PowerBound, Rows, bound_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEANINGS = {
    "rate": "Event rate in the pool",
    "mi": "Information in a random label",
    "mi_gain": "Gain of the best cell",
    "mi_max": "Most that any query reaches",
    "variance": "Relative entropy variance",
    "variance_max": "Its largest, over cells",
    "kl": "Learner's error, KL(p||q)",
    "kl2_qp": "How far the learner is off: the squared log of p/q, averaged under p",
    "kl2_pq": "The same, averaged under the learner's q",
    "eps1": "Largest kl2_qp of a cell",
    "eps2": "Largest kl2_pq of a cell",
}


@dataclass(frozen=True, eq=False, repr=False)
class Information(Printable):
    """Information measures of a pool, in nats. See :func:`astats.information`."""

    rate: float
    mi: float
    mi_gain: float
    mi_max: float
    variance: float
    variance_max: float
    kl: float
    kl2_qp: float
    kl2_pq: float
    eps1: float
    eps2: float
    by_cell: pd.DataFrame = field(kw_only=True)
    _rows: Rows | None = field(default=None, kw_only=True)  # The oldest pickles lack them.

    def power_bound(
        self, budget: Any = None, power: Any = None, *, alpha: float = 0.05, design: str = "active"
    ) -> PowerBound:
        """Theorem 5.10 with these measures, and ``variance_max`` as its variance.

        ``design`` is "passive", a random sample; "active", the best cell; or "ends", the budget's
        worth of rows, half from each end of the ranking, which is nearest to what astats buys.
        """
        return bound_of(budget, power, alpha, design, self._rows, **self._for_bound)

    @property
    def _for_bound(self) -> dict[str, float]:
        measures = {name: getattr(self, name) for name in ("mi", "mi_gain", "eps1", "eps2")}
        return measures | {"variance": self.variance_max}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The information in a label from each cell, beside the pool's and the most possible."""
        return draw(self._figure(), ax)

    def _figure(self) -> Figure:
        return planning_plots.cell_information(self.by_cell.reset_index(), self.mi, self.mi_max)

    def _report(self) -> Report:
        measures = pd.DataFrame(
            {"meaning": MEANINGS, "value": {name: getattr(self, name) for name in MEANINGS}}
        )
        tables = [table_of("Information in the pool (nats)", measures.reset_index(names="measure"))]
        if len(self.by_cell) > 1:
            tables.append(table_of("By cell", self.by_cell.reset_index()))
        notes = []
        if self.mi_gain < 0:
            notes.append(
                "The gain is negative: most of the information lies between these cells, so "
                "sampling inside any one of them is worse than sampling at random."
            )
        return Report(tables, notes)


def information(p: Any, q: Any = None, cells: Any = None) -> Information:
    """Information measures of a pool whose true probabilities are known or assumed.

    Parameters
    ----------
    p : array
        The true probability of the event, for each row of the pool.
    q : array, optional
        A learner's probabilities for the same rows. By default, ``p``.
    cells : array, optional
        Each row's cell. By default the pool is one cell.

    Returns
    -------
    Information
        ``mi``, ``variance``, ``variance_max``, ``kl``, ``kl2_qp``, ``kl2_pq``, ``eps1``,
        ``eps2``, ``mi_gain``, ``mi_max``, ``rate``, the table ``by_cell``, and
        ``power_bound()``. All are in nats; docs/planning.md defines them.

    Examples
    --------
    >>> round(information([0, 0, 1, 1]).mi, 4)  # log 2
    0.6931
    """
    truth = check.within("p", p, 0, 1)
    if truth.ndim != 1:
        raise InputError("`p` must hold one probability for each row of the pool.")
    if isinstance(p, pd.Series):
        index = p.index
    else:
        index = pd.RangeIndex(len(truth))

    def matched(name: str, values: Any) -> pd.Series:
        positional = isinstance(values, pd.Series) and not isinstance(p, pd.Series)
        if positional:
            return per_row(name, values.array, index)
        return per_row(name, values, index)

    if q is None:
        guess = truth
    else:
        guess = check.within("q", matched("q", q), 0, 1)
    codes: Ints = np.zeros(len(truth), np.intp)
    names = ["all"]
    if cells is not None:
        cells = matched("cells", cells)
        if isinstance(cells.dtype, pd.CategoricalDtype):
            sizes = cells.value_counts()
            if (sizes == 0).any():
                raise InputError(
                    f"`cells` has the empty cell {listing(sizes.index[sizes == 0])}. Drop the "
                    "unused level, or merge it with a neighbour."
                )
        codes, (names,) = groups([cells])
        if (codes < 0).any():
            raise InputError("`cells` has missing values. Give every row a cell.")
    weights = np.ones(len(truth))
    measures = as_fields(*measure(truth, guess, codes, weights), names)
    return Information(**measures, _rows=Rows(Ranking.of(truth, guess, weights)))


def as_fields(
    pool: Mapping[str, Floats], cell: Mapping[str, Floats], names: Sequence[str]
) -> dict[str, Any]:
    by_cell = pd.DataFrame({key: cell[key] for key in BY_CELL}, index=pd.Index(names, name="cell"))
    measures = {f.name: float(pool[f.name]) for f in fields(Information) if f.name in pool}
    return {**measures, "by_cell": by_cell}
