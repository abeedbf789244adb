"""The result that users hold."""

import pickle
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from astats import _checks as check
from astats._core.evidence import bounded_exp
from astats._core.ledger import Stop
from astats._display import plots
from astats._display.printable import Printable
from astats._display.report import Report
from astats._engine.engine import Engine
from astats._errors import InputError, listing
from astats._formula.coding import Coding
from astats._formula.design import array_frame, numeric_matrix
from astats._planning.bound import PowerBound
from astats._results import narrative
from astats._results.diagnostics import Diagnostics, diagnose
from astats._results.fits import Fits
from astats._storage import migrations, schema
from astats._storage.record import Record
from astats._tables.frames import as_frame
from astats._tables.wanted import Wanted
from astats._types import Floats
from astats._values.columns import expanded

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SequentialTwoSampleResult(Printable):
    """The state of a test, finished or not.

    Attributes
    ----------
    pvalue : float
        Anytime-valid: the running minimum of ``w``, capped at 1.
    evalue, statistic : float
        The e-value at the last complete block.
    w : float
        The paper's statistic, the inverse of the e-value.
    reject : bool
        Whether the p-value is at most ``alpha``.
    within_margin : bool
        Whether effects as large as the margin are ruled out.
    stop_reason : {"rejected", "within margin", "budget", "pool exhausted", "still running"}
    n_labels : int
        Labels bought, failed ones too.
    stopping_time : int or None
        Labels up to the block that rejected.
    seed : int
        As ``rng``, it reproduces the run under the same version of astats.
    alpha, method, budget, effect, alternative, margin, levels
        As used; the second level is the event.
    unread : dict
        By id, the oracle's answers that were not understood.

    Examples
    --------
    The examples of the methods use this result.

    >>> from astats import ast_test, datasets
    >>> cohort = datasets.load_flchain()
    >>> result = ast_test("death ~ kappa", cohort, budget=200, adjust="age + sex", rng=1)
    >>> result.reject
    True
    """

    def __init__(self, record: Record, coder: Coding | None = None) -> None:
        self._record, self._coder = record, coder
        ledger, options = record.ledger, record.options
        self.pvalue = ledger.pvalue
        self.evalue = self.statistic = bounded_exp(ledger.log_evalue)
        self.w = bounded_exp(-ledger.log_evalue)
        self.reject = ledger.rejected_at is not None
        self._stop = Engine(record.sample.pool, options, record.seed, ledger).stop
        self.stop_reason = self._stop.reason
        self.within_margin = self._stop is Stop.MARGIN
        self.effect, self.alternative = options.effect, options.alternative
        self.margin = options.margin
        self.n_labels = ledger.bought() + len(record.unread)
        self.stopping_time = ledger.stopping_time
        self.seed = record.seed
        self.alpha, self.method, self.budget = options.alpha, options.method.name, options.budget
        self.levels = tuple(record.sample.codebook.levels)
        ids = record.sample.ids_of(list(record.unread))
        self.unread = dict(zip(ids, record.unread.values(), strict=True))

    @cached_property
    def trajectory(self) -> pd.DataFrame:
        """A row for each label, in the order asked.

        ``id``; ``label`` (0 or 1); ``phase`` (init, test, failed or late); ``block`` (from
        1); ``prob`` (of the event, predicted beforehand); ``log_evalue`` and ``pvalue``,
        which move when a block is complete; and where they apply ``rate``, ``pair`` (from 1,
        in the order of scoring), ``bet`` (that the row is its pair's one event), ``stratum``,
        and under a threshold ``measured``, with a ``qualifier`` such as < for a limit.
        """
        table = self._fits.trajectory.copy()
        table.insert(0, "id", self._record.sample.ids_of(table.pop("row")))
        return table

    @property
    def pvalues(self) -> Floats:
        """The p-value after each label."""
        return self.trajectory["pvalue"].to_numpy()

    @property
    def params(self) -> pd.Series:
        """Log odds ratios per unit, by tested column, as a logistic regression gives them.

        They are Firth's penalised estimates, and NaN where the pairs cannot tell yet.
        """
        return self._fits.effects.params

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """Intervals for ``params``, valid at any time and for all columns at once.

        Parameters
        ----------
        alpha : float, optional
            One less the coverage; by default the test's own level.

        Returns
        -------
        DataFrame
            By tested column, the lower end (column 0) and the upper (1). An end may be infinite.

        Examples
        --------
        >>> bool(result.conf_int().loc["kappa", 0] > 0)
        True
        """
        return self._fits.effects.conf_int(
            None if alpha is None else check.fraction("alpha", alpha)
        )

    def effects(self) -> pd.DataFrame:
        """The odds ratios for a report: per standard deviation, or between a column's two values.

        Returns
        -------
        DataFrame
            ``term``, ``per``, ``odds_ratio``, and the interval from ``low`` to ``high``.

        Examples
        --------
        >>> result.effects()["per"].tolist()
        ['SD = 0.897']
        """
        return self._fits.effects.table

    def plot_effects(self, ax: "Axes | None" = None) -> "Axes":
        """A forest plot of :meth:`effects` on a log axis, with the margin.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> result.plot_effects().get_xscale()
        'log'
        """
        return plots.forest(self.effects(), self.alpha, self._record.options.margins, ax)

    def diagnostics(self, truth: Any = None, partition: Any = None) -> Diagnostics:
        """Why the test took as long as it did: the information in the pool, and how it was used.

        Parameters
        ----------
        truth : array, optional
            The true probability of the event for each row of the data, as in a simulation.
            With it the figures are exact; without, they are estimates with intervals.
        partition : array or int, optional
            A cell for each row of the data, or a number of k-means cells. By default the
            test's own cells, or else the tenth of the pool that the learner finds most
            extreme against the rest.

        Returns
        -------
        Diagnostics
            Print or plot it; its ``table`` has each measure with its interval.

        Examples
        --------
        >>> result.diagnostics().exact
        False
        """
        return diagnose(self._record, self._fits, truth, partition)

    def power_bound(
        self, budget: Any = None, power: Any = None, *, design: str | None = None
    ) -> PowerBound:
        """Theorem 5.10 at the estimates of :meth:`diagnostics`, for the learner as it now is.

        Returns
        -------
        PowerBound
            As from :func:`power_bound`.

        Examples
        --------
        >>> bound = result.power_bound(budget=200)
        """
        design = design or self._record.options.method.design
        return self.diagnostics().power_bound(budget, power, alpha=self.alpha, design=design)

    def predict(self, data: Any) -> Floats:
        """The final learner's probability of the event, for each row of ``data``.

        Rows with missing features get NaN, unless the test imputed. The learner is built to
        choose rows, from few and extreme labels: it is no validated risk model.

        Returns
        -------
        ndarray
            One probability per row.

        Examples
        --------
        >>> result.predict(cohort.head(3)).shape
        (3,)
        """
        if self._coder is not None:
            wanted = Wanted(list(map(str, self._coder.variables)), self._coder.factors)
            return self._predict_matrix(self._coder.apply(as_frame(data, wanted)))
        coded = self._record.sample.codebook.coded
        if isinstance(data, np.ndarray | list | pd.Series):
            frame = array_frame(data)
            if frame.shape[1] != len(coded):
                raise InputError(f"`data` has {frame.shape[1]} columns, and the test {len(coded)}.")
            return self._predict_matrix(numeric_matrix(frame, list(frame.columns)))
        frame = expanded(as_frame(data, Wanted(coded)).rename(columns=str))
        if absent := [name for name in coded if name not in frame.columns]:
            raise InputError(
                f"`data` has no column {listing(absent)}. If these come from a study's formula, "
                "hand it over again when opening the study, as `formula`."
            )
        return self._predict_matrix(numeric_matrix(frame, coded))

    def _predict_matrix(self, matrix: Floats) -> Floats:
        features = self._record.sample.features_of(matrix)
        usable = np.isfinite(features).all(axis=1)
        probs = np.full(len(features), np.nan)
        if usable.any():
            probs[usable] = self._fits.predict(features[usable])
        return probs

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The evidence against the labels bought, with the threshold and the stopping time.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> result.plot().get_title()
        'death ~ kappa'
        """
        title = self._record.sample.codebook.formula
        return plots.evidence(self.trajectory, self.alpha, self.stopping_time, title, ax)

    @cached_property
    def _fits(self) -> Fits:
        return Fits(self._record)

    def _report(self) -> Report:
        diagnostics = None if self._record.options.odds_ratios else self.diagnostics()
        return narrative.report(self._record, self._stop, self._fits, diagnostics)

    def __repr__(self) -> str:
        return (
            f"SequentialTwoSampleResult(pvalue={self.pvalue:.4g}, reject={self.reject}, "
            f"n_labels={self.n_labels}, stop_reason={self.stop_reason!r})"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        parts = [_pickled(part) for part in (self._record.options.learner, self._coder)]
        return _restore, (schema.write_record(self._record), *parts)


def _pickled(part: Any) -> bytes:
    """A learner or a formula that cannot be pickled is left behind, so that the labels are not."""
    try:
        return pickle.dumps(part)
    except (pickle.PicklingError, AttributeError, TypeError):
        return pickle.dumps(None)


def _restore(tree: schema.Tree, *parts: bytes) -> SequentialTwoSampleResult:
    """Pickles name this function. An upgrade of another library may cost a part, never a label."""
    learner = coder = None
    with suppress(Exception):
        learner = pickle.loads(parts[0])
    with suppress(Exception):
        coder = pickle.loads(parts[1])
    return SequentialTwoSampleResult(schema.read_record(migrations.upgraded(tree), learner), coder)
