"""The result of a test."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.types import Floats
from astats._base.wording import listing
from astats._core.evidence import bounded_exp
from astats._core.ledgers import Stop
from astats._core.question import SIDES
from astats._display import plots
from astats._display.report import Report
from astats._inputs.files.frames import as_frame
from astats._inputs.files.wanted import Wanted
from astats._inputs.formula.matrix import array_frame, numeric_matrix
from astats._inputs.formula.sides import Sides
from astats._inputs.values.columns import expanded
from astats._planning.bound import PowerBound
from astats._results import narrative
from astats._results.base import Result
from astats._results.conclusion import promise
from astats._results.diagnostics import Diagnostics, diagnose
from astats._results.effects import Effects
from astats._results.fits import Fits, require_binary
from astats._results.looks import looks_lines, looks_table
from astats._storage.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SequentialTwoSampleResult(Result):
    """The state of a test, finished or not.

    Attributes
    ----------
    pvalue : float
        The running minimum of ``w``, capped at 1. With planned looks, the smallest alpha at which
        a look so far would have rejected.
    evalue, statistic : float
        The e-value at the last complete block. With planned looks there is none, and the
        statistic is the last look's z.
    w : float
        The paper's statistic, the inverse of the e-value.
    looks : DataFrame or None
        With ``spending``: ``labels``, ``z``, ``boundary`` and ``alpha_spent``, for the looks to
        come too.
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
    design : {"anytime", "planned"}
    alpha, method, budget, label_type, effect, alternative, margin, levels
        As used; a binary label's second level is the event.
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
        super().__init__(record, coder)
        ledger, options = record.verdict, record.options
        self.evalue = self.statistic = self.w = math.nan
        if record.looks is None:
            self.evalue = self.statistic = bounded_exp(ledger.log_evalue)
            self.w = bounded_exp(-ledger.log_evalue)
        elif record.looks.looks:
            self.statistic = record.looks.looks[-1].z
        self.spending = options.spending
        self.looks = looks_table(record.looks) if record.looks else None
        self.reject = ledger.rejected_at is not None
        self.within_margin = record.stop is Stop.MARGIN
        self.effect, self.alternative = options.effect, options.alternative
        self.margin, self.method = options.margin, options.method.name
        self.stopping_time = ledger.stopping_time

    @cached_property
    def pvalue(self) -> float:
        """Valid however often one looks; with ``spending``, at the planned looks."""
        return self._record.verdict.pvalue

    @cached_property
    def trajectory(self) -> pd.DataFrame:
        """A row for each label, in the order asked.

        ``id``; ``label`` (0 or 1, a number, or a grade from 1); ``phase`` (init, test, failed or
        late); ``block`` (from 1); ``prob`` (of the event, predicted beforehand); ``log_evalue`` and
        ``pvalue``, which move when a block is complete; and where they apply ``rate``, ``pair``
        (from 1, in the order of scoring), ``bet`` (that the row is its pair's one event),
        ``stratum``, and under a threshold ``measured``, with a ``qualifier`` such as < for a limit.
        """
        table = self._fits.trajectory.copy()
        table.insert(0, "id", self._record.sample.ids_of(table.pop("row")))
        return table

    @property
    def pvalues(self) -> Floats:
        """The p-value after each label."""
        return self.trajectory["pvalue"].to_numpy()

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
        require_binary(self._record, "`predict`")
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

        With planned looks, z between its boundaries.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> result.plot().get_title()
        'death ~ kappa'
        """
        title = self._record.sample.codebook.formula
        if self.looks is not None:
            return plots.looks(self.looks, SIDES[self.alternative], title, ax)
        return plots.evidence(self.trajectory, self.alpha, self.stopping_time, title, ax)

    @cached_property
    def _fits(self) -> Fits:
        return Fits(self._record)

    @property
    def _effects(self) -> Effects:
        return self._fits.effects

    def _standing(self) -> list[str]:
        record, effects = (
            self._record,
            self._effects.phrases() if self._record.options.estimates else [],
        )
        known = [
            f"{self._effects.measure.capitalize()} {e}" for e in effects if not e.startswith("none")
        ]
        looks = looks_lines(record.looks) if record.looks else []
        return [f"p-value {self.pvalue:.4g}, at level {self.alpha:g}", *known, *looks]

    def _promise(self) -> str:
        looks = self._record.looks
        return "\n".join([promise(self._record), *(looks_lines(looks) if looks else [])])

    def _report(self) -> Report:
        diagnostics = (
            None
            if self._record.options.estimates or self._record.options.ranked
            else self.diagnostics()
        )
        return narrative.report(self._record, self._fits, diagnostics)

    def __repr__(self) -> str:
        return (
            f"SequentialTwoSampleResult(pvalue={self.pvalue:.4g}, reject={self.reject}, "
            f"n_labels={self.n_labels}, stop_reason={self.stop_reason!r})"
        )
