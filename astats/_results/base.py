"""What the results of all designs share."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from astats._display import result_plots
from astats._display.drawing import draw
from astats._display.figure import Figure
from astats._display.printable import Printable
from astats._display.report import Report
from astats._results.methods_text import methods_text
from astats._results.words import Words
from astats._storage.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Result(Printable):
    def __init__(self, words: Words, coder: Any = None) -> None:
        self._words, self._record, self._coder = words, words.record, coder
        record, options = words.record, words.record.options
        self.design, self.stop_reason = options.design, record.stop.reason
        self.n_labels = record.ledger.bought() + len(record.unread)
        self.seed, self.alpha, self.budget = record.seed, options.alpha, options.budget
        self.label_type: Any = record.sample.codebook.label_type
        self.levels: Any = tuple(record.sample.codebook.levels)
        ids = record.sample.ids_of(list(record.unread))
        self.unread = dict(zip(ids, record.unread.values(), strict=True))

    def _report(self) -> Report:
        return self._words.report()

    def _figure(self) -> Figure:
        return self._words.figure()

    @property
    def params(self) -> pd.Series:
        """The coefficients per unit, as ``glm`` or ``coxph`` gives them; NaN while unknown.

        A test has those of its tested columns alone, with Firth's penalty.
        """
        return self._words.effects.params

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
        return self._words.effects.conf_int(alpha)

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
        return self._words.effects.table(per)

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
        return self._words.tables()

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
        return methods_text(self._words, self._words.methods())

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
        return draw(result_plots.forest(self.effects(per), self.alpha, self._words.margins), ax)


def record_of(result: Result) -> Record:
    return result._record
