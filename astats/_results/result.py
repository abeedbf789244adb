"""The result that users hold."""

import pickle
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError, warn
from astats._base.types import Floats
from astats._base.wording import listing
from astats._core.evidence import bounded_exp
from astats._core.ledgers import Stop
from astats._display import plots
from astats._display.printable import Printable
from astats._display.report import Report
from astats._inputs.files.frames import as_frame
from astats._inputs.files.wanted import Wanted
from astats._inputs.formula.matrix import array_frame, numeric_matrix
from astats._inputs.formula.sides import Sides
from astats._inputs.values.columns import expanded
from astats._planning.bound import PowerBound
from astats._results import narrative
from astats._results.diagnostics import Diagnostics, diagnose
from astats._results.fits import Fits
from astats._storage import migrations, schema
from astats._storage.record import Record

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

    def __init__(self, record: Record, coder: Sides | None = None) -> None:
        self._record, self._coder = record, coder
        ledger, options = record.verdict, record.options
        self.pvalue = ledger.pvalue
        self.evalue = self.statistic = bounded_exp(ledger.log_evalue)
        self.w = bounded_exp(-ledger.log_evalue)
        self.reject = ledger.rejected_at is not None
        self.stop_reason = record.stop.reason
        self.within_margin = record.stop is Stop.MARGIN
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
        design = design or self._record.options.method.sampling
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
            return self._fits.predict_rows(self._coder.apply(as_frame(data, wanted)))
        coded = self._record.sample.codebook.coded
        if isinstance(data, np.ndarray | list | pd.Series):
            frame = array_frame(data)
            if frame.shape[1] != len(coded):
                raise InputError(f"`data` has {frame.shape[1]} columns, and the test {len(coded)}.")
            return self._fits.predict_rows(numeric_matrix(frame, list(frame.columns)))
        frame = expanded(as_frame(data, Wanted(coded)).rename(columns=str))
        if absent := [name for name in coded if name not in frame.columns]:
            raise InputError(
                f"`data` has no column {listing(absent)}. If these come from a study's formula, "
                "hand it over again when opening the study, as `formula`."
            )
        return self._fits.predict_rows(numeric_matrix(frame, coded))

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
        return narrative.report(self._record, self._fits, diagnostics)

    def __repr__(self) -> str:
        return (
            f"SequentialTwoSampleResult(pvalue={self.pvalue:.4g}, reject={self.reject}, "
            f"n_labels={self.n_labels}, stop_reason={self.stop_reason!r})"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        parts = [_pickled(part) for part in (self._record.options.learner, self._coder)]
        return _restore, (schema.write_record(self._record), *parts)


def record_of(result: SequentialTwoSampleResult) -> Record:
    return result._record


def _pickled(part: Any) -> bytes:
    """A learner or a formula that cannot be pickled is left behind, so that the labels are not."""
    try:
        return pickle.dumps(part)
    except (pickle.PicklingError, AttributeError, TypeError):
        return pickle.dumps(None)


def _unpickled(part: bytes, what: str) -> Any:
    """An upgrade of another library may cost a part, and says so; it never costs a label."""
    try:
        return pickle.loads(part)
    except (AttributeError, ImportError, TypeError) as error:
        warn(f"The result's {what} could not be restored ({error}). Its labels are all there.")
        return None


def _restore(tree: schema.Tree, learner: bytes, coder: bytes) -> SequentialTwoSampleResult:
    """Pickles name this function."""
    record = schema.read_record(migrations.upgraded(tree), _unpickled(learner, "learner"))
    return SequentialTwoSampleResult(record, _unpickled(coder, "formula"))
