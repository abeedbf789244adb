"""The result of an estimate."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from astats._core.blocks import answer_of
from astats._display.drawing import draw
from astats._inputs.values.threshold import measured_columns
from astats._results.base import Result
from astats._results.estimate.words import EstimateWords

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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

    _words: EstimateWords

    def __init__(self, words: EstimateWords, coder: Any = None) -> None:
        super().__init__(words, coder)
        model, found = words.model, words.found
        self.family, self.focus = model.family.name, model.names[model.focus]
        self.bse = pd.Series(found.errors, model.names)
        self.pvalues = pd.Series(found.pvalues, model.names)
        self.df = pd.Series(found.freedom, model.names)
        self.worth, self.nobs = float(found.worth[model.focus]), len(found.raked.weights)

    @cached_property
    def trajectory(self) -> pd.DataFrame:
        """A row for each label, in the order asked, with failed and late ones too.

        ``id``; ``label``, as the engine counts it; ``phase`` (sample, failed or late); ``block``
        (from 1); and for limits or under a threshold, ``measured`` and ``qualifier``.
        """
        table = self._words.trajectory.drop(columns=["prob", "log_evalue", "pvalue"])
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
        names = self._words.model.names
        return pd.DataFrame(self._words.found.covariance, names, names)

    def bought(self) -> pd.DataFrame:
        """The labelled rows, for other analyses. Use the weights: these are no plain sample.

        Returns
        -------
        DataFrame
            By id: ``label``, as it was given; the ``probability`` of having one; the raked
            ``weight``; and its ``plate``, from 1. A label known beforehand has weight 1, and no
            plate. One that the estimate does not use, as on an incomplete plate, has weight 0.

        Examples
        --------
        >>> round(float(fit.bought()["weight"].sum()))
        7874
        """
        table = bought_rows(self._words)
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
        return draw(self._figure(), ax)

    def __repr__(self) -> str:
        return (
            f"EstimateResult({self._words.standing()[0]}, n_labels={self.n_labels}, "
            f"stop_reason={self.stop_reason!r})"
        )


def bought_rows(words: EstimateWords) -> pd.DataFrame:
    """By the pool's row."""
    record, reader, raked = words.record, words.codebook.reader, words.found.raked
    used = words.analysis.rows
    answers = {row: answer_of(label) for row, label in record.sample.pool.pilots.items()}
    for block in record.ledger.blocks:
        answers |= {
            r: a for r, a in zip(block.rows, block.answers, strict=True) if a.label is not None
        }
    rows = pd.Index(list(answers), dtype=np.intp)
    table = {
        "label": [reader.given(answer.value) for answer in answers.values()],
        "probability": pd.Series(raked.sample.probabilities, used).reindex(rows).array,
        "weight": pd.Series(raked.weights, used).reindex(rows, fill_value=0.0).array,
        "plate": pd.Series(words.ledger.plate_of(), dtype="Int64").reindex(rows).array,
    }
    measured = measured_columns([answer.measured for answer in answers.values()])
    return pd.DataFrame(table | {name: values.array for name, values in measured.items()}, rows)
