"""The result of an estimate."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from astats._core.blocks import answer_of
from astats._core.model import as_measure
from astats._display import plots
from astats._display.report import Report
from astats._inputs.values.threshold import measured_columns
from astats._results import estimate_report
from astats._results.base import Result
from astats._results.effects import Effects, effects_of_estimate, level, what_per
from astats._results.trajectory import trajectory_of
from astats._storage.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PLOTTED = 25  # plates


class EstimateResult(Result):
    """An estimate, finished or not. Until there is one, its figures are NaN.

    Attributes
    ----------
    bse, pvalues : Series
        By coefficient. The p-values are from Student's t, with ``df`` degrees of freedom.
    df : Series
        Satterthwaite's degrees of freedom.
    worth : float
        The size of a random sample that would be as precise for the focus.
    stop_reason : {"narrow enough", "budget", "pool exhausted", "still running"}
    n_labels : int
        Labels bought, failed ones too.
    nobs : int
        Labelled rows in the fit, those known beforehand too.
    design : "weighted"
    family, focus, alpha, budget, label_type, levels, seed
        As used.
    unread : dict
        By id, the oracle's answers that were not understood.

    Examples
    --------
    The examples of the methods use this estimate.

    >>> from astats import ast_estimate, datasets
    >>> cohort = datasets.load_flchain()
    >>> fit = ast_estimate("death ~ log(kappa) + age", cohort, budget=200, costly="kappa", rng=1)
    >>> fit.worth > 200
    True
    """

    def __init__(self, record: Record, coder: Any = None) -> None:
        super().__init__(record, coder)
        model, found = record.plates.model, record.plates.estimate()
        self.family, self.focus = model.family, model.names[model.focus]
        self.bse = pd.Series(found.errors, model.names)
        self.pvalues = pd.Series(found.pvalues, model.names)
        self.df = pd.Series(found.freedom, model.names)
        self.worth, self.nobs = found.worth, len(found.rows)

    @cached_property
    def trajectory(self) -> pd.DataFrame:
        """A row for each label, in the order asked, with failed and late ones too.

        ``id``; ``label``, as the engine counts it; ``phase`` (sample, failed or late); ``block``
        (from 1); and for limits or under a threshold, ``measured`` and ``qualifier``.
        """
        table = trajectory_of(self._record).drop(columns=["prob", "log_evalue", "pvalue"])
        table.insert(0, "id", self._record.sample.ids_of(table.pop("row")))
        return table.replace({"phase": {"test": "sample"}})

    def cov_params(self) -> pd.DataFrame:
        """The covariance of ``params``, from both phases: the cohort, and the sample of it.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> fit.cov_params().shape
        (3, 3)
        """
        plates = self._record.plates
        return pd.DataFrame(plates.estimate().covariance, plates.model.names, plates.model.names)

    def bought(self) -> pd.DataFrame:
        """The labelled rows, for other analyses. Use the weights: these are no plain sample.

        Returns
        -------
        DataFrame
            By id: ``label``, as it was given; the ``probability`` of having one; and the raked
            ``weight``. A label known beforehand has 1 for both. One that the estimate does not
            use, as on a plate that is not complete, has weight 0.

        Examples
        --------
        >>> round(float(fit.bought()["weight"].sum()))
        7874
        """
        table = bought_rows(self._record)
        return table.set_axis(self._record.sample.ids_of(table.index))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The focus and its interval, plate by plate.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> fit.plot().get_xlabel()
        'Labels bought'
        """
        return plots.narrowing(**self._plotted(), ax=ax)

    def _plotted(self) -> dict[str, Any]:
        record, plates = self._record, self._record.plates
        focus, measure, lines = plates.model.focus, plates.model.measure, []
        for k in np.unique(
            np.linspace(1, plates.counted, min(plates.counted, _MOST_PLOTTED)).round()
        ):
            found = plates.estimate(int(k))
            values = np.append(found.coefficients[focus], found.ends(self.alpha)[focus])
            value, *ends = as_measure(values * found.units[focus], measure)
            lines.append([plates.bought(int(k)), value, *sorted(ends)])
        path = pd.DataFrame(lines, columns=["labels", "estimate", "low", "high"], dtype=float)
        what = what_per(self.focus, self._effects.per[focus])
        return {
            "path": path.dropna(),
            "measure": measure,
            "label": f"{measure.capitalize()} ({level(self.alpha)} interval)",
            "title": what[:1].upper() + what[1:] or record.sample.codebook.formula,
        }

    @cached_property
    def _effects(self) -> Effects:
        return effects_of_estimate(self._record)

    def _standing(self) -> list[str]:
        return [estimate_report.headline(self._record, self._effects)]

    def _promise(self) -> str:
        return estimate_report.promised(self._record)

    def _report(self) -> Report:
        return estimate_report.estimate_report(self._record, self._effects)

    def __repr__(self) -> str:
        return (
            f"EstimateResult({self._standing()[0]}, n_labels={self.n_labels}, "
            f"stop_reason={self.stop_reason!r})"
        )


def bought_rows(record: Record) -> pd.DataFrame:
    """By the pool's row."""
    found, reader = record.plates.estimate(), record.sample.codebook.reader
    answers = {row: answer_of(label) for row, label in record.sample.pool.pilots.items()}
    for block in record.ledger.blocks:
        answers |= {
            r: a for r, a in zip(block.rows, block.answers, strict=True) if a.label is not None
        }
    rows = pd.Index(list(answers), dtype=np.intp)
    table = {
        "label": [reader.given(answer.value) for answer in answers.values()],
        "probability": pd.Series(found.probabilities, found.rows).reindex(rows).array,
        "weight": pd.Series(found.weights, found.rows).reindex(rows, fill_value=0.0).array,
    }
    measured = measured_columns([answer.measured for answer in answers.values()])
    return pd.DataFrame(table | {name: values.array for name, values in measured.items()}, rows)
