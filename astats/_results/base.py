"""What the results of all designs share."""

import importlib
import pickle
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from astats._base.errors import warn
from astats._display import plots
from astats._display.printable import Printable
from astats._results.effects import Effects
from astats._results.methods_text import methods_text
from astats._results.tables import balance, compared, flow_of
from astats._results.trajectory import trajectory_of
from astats._storage import schema
from astats._storage.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Result(Printable):
    def __init__(self, record: Record, coder: Any = None) -> None:
        self._record, self._coder = record, coder
        self.design, self.stop_reason = record.design.name, record.stop.reason
        self.n_labels = record.ledger.bought() + len(record.unread)
        self.seed, self.alpha, self.budget = (
            record.seed,
            record.options.alpha,
            record.options.budget,
        )
        self.label_type = record.sample.codebook.label_type
        self.levels = tuple(record.sample.codebook.levels)
        ids = record.sample.ids_of(list(record.unread))
        self.unread = dict(zip(ids, record.unread.values(), strict=True))

    @property
    def _effects(self) -> Effects:
        raise NotImplementedError

    def _standing(self) -> list[str]:
        """What a printed study says of its result so far."""
        raise NotImplementedError

    def _promise(self) -> str:
        """What a new study will give and will not, while that can still be changed."""
        raise NotImplementedError

    @property
    def params(self) -> pd.Series:
        """The coefficients per unit, as ``glm`` or ``coxph`` gives them; NaN while unknown.

        A test has those of its tested columns alone, with Firth's penalty.
        """
        return self._effects.params

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """Intervals for ``params``. The summary says when they are valid.

        Parameters
        ----------
        alpha : float, optional
            One less the coverage; by default the result's own level.

        Returns
        -------
        DataFrame
            By coefficient, the lower end (column 0) and the upper (1). An end may be infinite.

        Examples
        --------
        >>> bool(result.conf_int().loc["kappa", 0] > 0)
        True
        """
        return self._effects.conf_int(alpha)

    def effects(self, per: Mapping[str, float] | None = None) -> pd.DataFrame:
        """The effects for a report: per standard deviation, or between a column's two values.

        Parameters
        ----------
        per : mapping, optional
            Units of your own, by term, such as ``{"age": 10}``.

        Returns
        -------
        DataFrame
            ``term``; ``per``; the ``odds_ratio``, ``hazard_ratio``, ``difference``,
            ``prevalence`` or ``mean``; and its interval from ``low`` to ``high``.

        Examples
        --------
        >>> result.effects()["per"].tolist()
        ['SD = 0.897']
        """
        return self._effects.table(per)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The summary's tables as data.

        Returns
        -------
        dict of DataFrame
            The ``flow`` of rows; the ``balance`` of the rows bought beside the pool; and for a
            test, what was ``compared`` at the high and the low end.

        Examples
        --------
        >>> list(result.tables())
        ['flow', 'balance', 'compared']
        """
        record, trajectory = self._record, trajectory_of(self._record)
        found = {"flow": flow_of(record, trajectory), "balance": balance(record, trajectory)}
        return found | (
            {} if record.sample.pool.model else {"compared": compared(record, trajectory)}
        )

    def methods_text(self) -> str:
        """A paragraph for the methods section, with its references.

        Before any label is bought it is in the future tense, for a protocol.

        Returns
        -------
        str

        Examples
        --------
        >>> "Firth" in result.methods_text()
        True
        """
        return methods_text(self._record)

    def plot_effects(
        self, ax: "Axes | None" = None, *, per: Mapping[str, float] | None = None
    ) -> "Axes":
        """A forest plot of :meth:`effects`, with its numbers and any margin.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> result.plot_effects().get_xscale()
        'log'
        """
        return plots.forest(self.effects(per), self.alpha, self._record.options.margins, ax)

    def __reduce__(self) -> tuple[Any, ...]:
        restore = importlib.import_module("astats._results.result")._restore  # It imports this.
        parts = [_pickled(part) for part in (self._record.options.learner, self._coder)]
        return restore, (schema.write_record(self._record), *parts)


def record_of(result: Result) -> Record:
    return result._record


def _pickled(part: Any) -> bytes:
    """A learner or a formula that cannot be pickled is left behind, so that the labels are not."""
    try:
        return pickle.dumps(part)
    except (pickle.PicklingError, AttributeError, TypeError):
        return pickle.dumps(None)


def unpickled(part: bytes, what: str) -> Any:
    """An upgrade of another library may cost a part, and says so; it never costs a label."""
    try:
        return pickle.loads(part)
    except (AttributeError, ImportError, TypeError) as error:
        warn(f"The result's {what} could not be restored ({error}). Its labels are all there.")
        return None
