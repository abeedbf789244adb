"""The result of a test."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError, NotAvailable
from astats._base.types import Floats
from astats._base.wording import NO_SAMPLE, listing
from astats._core.ledgers import Stop
from astats._display.drawing import draw
from astats._inputs.files.frames import as_frame
from astats._inputs.files.wanted import Wanted
from astats._inputs.formula.matrix import array_frame, numeric_matrix
from astats._inputs.formula.sides import Sides
from astats._inputs.values.columns import expanded
from astats._planning.bound import PowerBound
from astats._results.base import Result
from astats._results.diagnostics import Diagnostics, diagnose
from astats._results.fits import require_binary
from astats._results.testing.words import TestWords
from astats._results.trajectory import with_class_names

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
        With ``spending``: ``labels``, ``z``, ``boundary``, ``alpha_spent`` and
        ``conditional_power``, for the looks to come too. The staged test adds ``stage_pvalue``.
    reject : bool
        Whether the p-value is at most ``alpha``.
    within_margin : bool
        Whether effects as large as the margin are ruled out.
    stop_reason : str
        "rejected", "within margin", "futile", "budget", "pool exhausted" or "still running".
    n_labels : int
        Labels bought, failed ones too.
    stopping_time : int or None
        Labels up to the block that rejected.
    seed : int
        As ``rng``, it reproduces the run under the same version of astats.
    design : {"anytime", "planned", "staged"}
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

    _words: TestWords

    def __init__(self, words: TestWords, coder: Sides | None = None) -> None:
        super().__init__(words, coder)
        options = words.options
        self.evalue, self.statistic = words.evalue, words.statistic
        self.w = 1 / self.evalue
        self.spending, self.method = options.value_of("spending"), options.value_of("method")
        self.reject, self.stopping_time = words.rejected, words.ledger.stopping_time
        self.within_margin = words.record.stop is Stop.MARGIN
        self.effect, self.alternative = options.effect, options.alternative
        self.margin = options.margin

    @cached_property
    def pvalue(self) -> float:
        """Valid however often one looks; with ``spending``, at the planned looks."""
        return self._words.ledger.pvalue

    @cached_property
    def looks(self) -> pd.DataFrame | None:
        """With ``spending``, a row for each look, and for those to come."""
        return self._words.looks()

    @cached_property
    def conditional_power(self) -> float | None:
        """With ``spending``: the chance of rejecting by the end, under the effect for which the
        design has 80% power."""
        return self._words.conditional_power

    @cached_property
    def trajectory(self) -> pd.DataFrame:
        """A row for each label, in the order asked.

        ``id``; ``label`` (0 or 1, a number, a grade from 1, or a class); ``phase`` (init, test,
        failed or late); ``block`` (from 1); ``prob`` (of the event, predicted beforehand);
        ``log_evalue`` and ``pvalue``, which move when a block is complete; and where they apply
        ``rate``, ``pair`` (from 1, in the order of scoring), ``bet`` (that the row is its pair's
        one event), ``stratum``, and under a threshold ``measured``, with a ``qualifier`` such as <
        for a limit.
        """
        table = with_class_names(self._words.trajectory, self._record.sample.codebook)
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
        return diagnose(self._record, self._words.fits, truth, partition)

    def power_bound(
        self, budget: Any = None, power: Any = None, *, design: str | None = None
    ) -> PowerBound:
        """Theorem 5.10 at the estimates of :meth:`diagnostics`, for the learner as it now is.

        Its print adds the figure for a learner without error. ``design`` may be "passive",
        "active" or "ends".

        Returns
        -------
        PowerBound
            As from :func:`power_bound`.

        Examples
        --------
        >>> bound = result.power_bound(budget=200)
        """
        design = design or self._words.bound_design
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
            return self._words.fits.predict_rows(self._coder.apply(as_frame(data, wanted)))
        coded = self._record.sample.codebook.coded
        if isinstance(data, np.ndarray | list | pd.Series):
            frame = array_frame(data)
            if frame.shape[1] != len(coded):
                raise InputError(f"`data` has {frame.shape[1]} columns, and the test {len(coded)}.")
            return self._words.fits.predict_rows(numeric_matrix(frame, list(frame.columns)))
        frame = expanded(as_frame(data, Wanted(coded)).rename(columns=str))
        if absent := [name for name in coded if name not in frame.columns]:
            raise InputError(
                f"`data` has no column {listing(absent)}. If these come from a study's formula, "
                "hand it over again when opening the study, as `formula`."
            )
        return self._words.fits.predict_rows(numeric_matrix(frame, coded))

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
        return draw(self._figure(), ax)

    def __getattr__(self, name: str) -> Any:
        if name in ("refit", "describe", "accuracy", "survival"):
            raise NotAvailable(NO_SAMPLE)
        return super().__getattribute__(name)

    def __repr__(self) -> str:
        return (
            f"SequentialTwoSampleResult(pvalue={self.pvalue:.4g}, reject={self.reject}, "
            f"n_labels={self.n_labels}, stop_reason={self.stop_reason!r})"
        )
