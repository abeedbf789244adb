"""The result of an estimate."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError
from astats._display.curve_plots import effect_curve
from astats._display.drawing import draw
from astats._inputs.estimate_table import EstimateCoder
from astats._inputs.files.frames import as_frame
from astats._inputs.new_rows import SHARES, NewRows
from astats._inputs.values.threshold import measured_columns
from astats._results.base import Result
from astats._results.estimate.predictions import on_scale, predictions
from astats._results.estimate.reanalyses import Reanalyses
from astats._results.estimate.reuse import added_roles
from astats._results.estimate.tables.table import Table
from astats._results.estimate.tables.terms import HazardsCheck, hazards_check, wald_tests
from astats._results.estimate.words import EstimateWords
from astats._results.trajectory import with_class_names
from astats._twophase.estimands.plug_in import quantiles

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class EstimateResult(Result, Reanalyses["EstimateResult"]):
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
        Labelled rows or subjects in the fit, those known beforehand too.
    design : "weighted"
    family, focus, alpha, budget, label_type, levels, seed
        As used. With several costly variables, ``label_type`` and ``levels`` are by variable.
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
        if isinstance(coder, EstimateCoder):
            exposures = [own for own in coder.costlies if own.name in coder.model.variables]
            typical = coder.typical.assign(**_typical_labels(words, coder))
            coder = NewRows(coder.model, typical, exposures)
        super().__init__(words, coder)
        if words.codebook.panel:
            books = words.codebook.by_variable.items()
            self.label_type = {name: book.label_type for name, book in books}
            self.levels = {name: tuple(book.levels) for name, book in books}
        model, found = words.model, words.found
        self.family, self.focus = model.family.name, model.names[model.focus]
        self.bse = pd.Series(found.errors, model.names)
        self.pvalues = pd.Series(found.pvalues, model.names)
        self.df = pd.Series(found.df, model.names)
        self.worth, self.nobs = float(found.worth[model.focus]), len(found.raked.weights)

    @cached_property
    def trajectory(self) -> pd.DataFrame:
        """A row for each label, in the order asked, with failed and late ones too.

        ``id``; ``label``, as in a test's trajectory, or ``label_`` and each variable; ``phase``
        (sample, failed or late); ``block`` (from 1); and for limits or under a threshold,
        ``measured`` and ``qualifier``.
        """
        table = with_class_names(self._words.trajectory, self._record.sample.codebook)
        table = table.drop(columns=["prob", "log_evalue", "pvalue"])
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
            By id: ``label``, as it was given, or a column for each of several costly variables; the
            ``probability`` of having one; the raked ``weight``; and its ``plate``, from 1. A label
            known beforehand has no plate, and with a sample that exists, ``new`` says so too. One
            that the estimate does not use, as on an incomplete plate, has weight 0.

        Examples
        --------
        >>> round(float(fit.bought()["weight"].sum()))
        7874
        """
        table = bought_rows(self._words)
        return table.set_axis(self._record.sample.ids_of(table.index))

    def wald_test_terms(self) -> Table:
        """One F test for each term, given the others, so that a factor or a spline has one p-value.

        Returns
        -------
        Table
            Its ``table`` has, by ``term``, the ``statistic``, ``df_constraint``, ``df_denom`` and
            ``pvalue``.

        Examples
        --------
        >>> fit.wald_test_terms().table["df_constraint"].tolist()
        [1, 1]
        """
        return wald_tests(self._words)

    def check_hazards(self) -> HazardsCheck:
        """For a Cox model, a score test that each term's hazard ratio is constant over time.

        Returns
        -------
        Table
            Its ``table`` is as in :meth:`wald_test_terms`, and ``pvalue`` is for all terms
            together. ``plot(term=...)`` shows a term's hazard ratio in four periods.

        Examples
        --------
        >>> cox = fit.refit("Surv(futime, death) ~ log(kappa) + age", cohort)
        >>> cox.check_hazards().table["term"].tolist()
        ['log(kappa)', 'age']
        """
        return hazards_check(self._words)

    def predict(
        self, data: Any, *, reference: Mapping[str, Any] | None = None, alpha: float | None = None
    ) -> pd.DataFrame:
        """The model's probability, mean or rate for new rows, with its confidence interval.

        A Cox model gives the hazard ratio against the cohort's mean of each term.

        Parameters
        ----------
        data : DataFrame, dict or path
            With the model's variables, the costly one too.
        reference : mapping, optional
            Values by variable, such as ``{"kappa": 1}``. Each row is then compared with the same
            row at those values, which gives a ratio or a difference.
        alpha : float, optional
            One less the coverage; by default the result's own level.

        Returns
        -------
        DataFrame
            ``estimate``, ``low`` and ``high``, for each row.

        Examples
        --------
        >>> fit.predict({"kappa": [1, 2], "age": [70, 70]}, reference={"kappa": 1}).loc[0].tolist()
        [1.0, 1.0, 1.0]
        """
        coder, frame = self._new_rows, as_frame(data)
        alpha = check.fraction("alpha", self.alpha if alpha is None else alpha)
        if reference is None:
            offset, against = coder.coder.offset(frame), None
        else:
            offset, against = np.zeros(len(frame)), coder.x(coder.at(frame, reference))
        table, _, measure = predictions(self._words, coder.x(frame), offset, against, alpha)
        return on_scale(table, measure).set_axis(frame.index)

    def plot_curve(
        self, variable: str, reference: float | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """The effect of one numeric variable against a reference value, as for a spline.

        It runs from the 1st to the 99th percentile. In an interaction, the other variables are at
        their medians or commonest levels; :meth:`predict` takes any others.

        Parameters
        ----------
        reference : float, optional
            By default the cohort's median.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> fit.refit("death ~ ns(kappa, 3) + age", cohort).plot_curve("kappa", 1).get_title()
        'Against kappa = 1'
        """
        rows, measure = self._new_rows.along(variable), self._words.model.family.effect
        if reference is None:
            reference = self._new_rows.median(variable)
        found = self.predict(rows, reference={variable: check.number("reference", reference)})
        x = rows[variable].to_numpy()
        return draw(effect_curve(x, found, variable, reference, measure, self.alpha), ax)

    @property
    def _new_rows(self) -> NewRows:
        if not isinstance(self._coder, NewRows):
            raise InputError(
                "This result lacks the coding of its formula. `refit` it with the same formula, or "
                "give `formula` to `Study.open()`."
            )
        return self._coder

    def _first_words(self) -> EstimateWords:
        return EstimateWords(self._record)

    def _model_words(self) -> tuple[EstimateWords, bool]:
        return self._words, self._coder is not None

    def _added_roles(self) -> dict[str, str]:
        return added_roles(self._record, self._words.analysis.account)

    def _estimate_of(self, words: EstimateWords, coder: NewRows) -> "EstimateResult":
        return EstimateResult(words, coder)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The focus and its interval, plate by plate. For a refit, the effects.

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


def _typical_labels(words: EstimateWords, coder: EstimateCoder) -> dict[str, Any]:
    """Of the costly terms: a number's percentiles, and else the commonest label."""
    tried = words.ledger.tried(words.ledger.counted)
    found: dict[str, Any] = {}
    for costly, labels in zip(coder.costlies, tried.labels.T, strict=False):
        known = ~np.isnan(labels)
        labels, weights = labels[known], 1 / tried.sample.probabilities[known]
        if costly.name not in coder.typical or costly.threshold or not known.any():
            continue
        if costly.kind.levels:
            commonest = costly.kind.given(
                int(np.bincount(labels.astype(np.intp), weights).argmax())
            )
            found[costly.name] = pd.Categorical([commonest] * len(SHARES))
        else:
            found[costly.name] = quantiles(labels, weights, SHARES.tolist())
    return found


def bought_rows(words: EstimateWords) -> pd.DataFrame:
    """By the pool's row."""
    books = words.codebook.by_variable
    raked = words.found.raked
    used = words.found.raked.sample.labelled
    answers = {
        row: [answer.of(j) for j in range(len(books))]
        for row, answer in words.ledger.answers().items()
        if any(own.label is not None for own in answer.parts or [answer])
    }
    rows, table = pd.Index(list(answers), dtype=np.intp), {}
    limits: dict[str, Any] = {}
    for j, (name, book) in enumerate(books.items()):
        own, reader, prefix = [parts[j] for parts in answers.values()], book.reader, f"{name}_"
        if not words.codebook.panel:
            name, prefix = "label", ""
        table[name] = [
            None if answer.label is None else reader.given(answer.value) for answer in own
        ]
        measured = measured_columns([answer.measured for answer in own])
        limits |= {prefix + head: values.array for head, values in measured.items()}
    design: dict[str, Any] = {
        "probability": pd.Series(raked.sample.probabilities, used).reindex(rows).array,
        "weight": pd.Series(raked.weights, used).reindex(rows, fill_value=0.0).array,
        "plate": pd.Series(words.ledger.plate_of(), dtype="Int64").reindex(rows).array,
    }
    if words.of_sample.exists:
        design["new"] = ~rows.isin(words.pool.pilots)
    table = {f"label_{name}" if name in design else name: own for name, own in table.items()}
    return pd.DataFrame(table | design | limits, rows)
