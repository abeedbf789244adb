"""The other uses of an estimate's labels, which a result and a study both offer."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from astats._base.errors import InputError
from astats._base.wording import show
from astats._inputs.estimate_table import split_estimate
from astats._inputs.files.frames import as_frame
from astats._inputs.formula import syntax
from astats._inputs.formula.functions import caller_names
from astats._inputs.new_rows import NewRows
from astats._inputs.reanalysis.call import Call
from astats._results.estimate.refit import refitted
from astats._results.estimate.refit_words import words_for
from astats._results.estimate.tables.accuracy import Accuracy, accuracy_of
from astats._results.estimate.tables.describe import description
from astats._results.estimate.tables.survival import survival_of
from astats._results.estimate.tables.table import PlottedTable, Table
from astats._results.estimate.words import EstimateWords

_Estimate = TypeVar("_Estimate")


class Reanalyses(ABC, Generic[_Estimate]):
    @abstractmethod
    def _first_words(self) -> EstimateWords:
        """Of the model that chose the rows."""

    @abstractmethod
    def _estimate_of(self, words: EstimateWords, coder: NewRows) -> _Estimate: ...

    def refit(
        self,
        formula: str,
        data: Any,
        *,
        costly: str | Sequence[str] | None = None,
        auxiliary: Any = None,
        family: str | None = None,
        subset: Any = None,
    ) -> _Estimate:
        """Fit any other model to the labels already bought. Nothing more is bought.

        Parameters
        ----------
        formula : str
            As for :func:`ast_estimate`, with any function of a costly variable: ``cut``,
            ``qcut``, ``ns``, ``bs``, or a ratio. Knots and quantiles are the cohort's, as the
            weighted labels estimate them.
        data : DataFrame, dict or path
            The whole cohort, with the ids that it had. The first costly variable is never read
            from it. Rows with a gap in a cheap variable are left out.
        costly : str or list of str, optional
            Further columns that were measured on the bought rows. They are read there only, and
            a gap there counts as a failed measurement.
        auxiliary : str, optional
            More cheap predictors. The first model's variables always serve.
        family : {"binomial", "gaussian", "poisson", "cox"}, optional
            By default that of the first model if the outcome is the same; else it goes by the
            outcome.
        subset : mask or str, optional
            A part of the cohort, such as ``data.age > 60`` or, as in pandas'
            ``query``, ``"age > 60"``. It must not depend
            on a costly variable. Knots and quantiles are then the subset's.

        Returns
        -------
        EstimateResult

        Examples
        --------
        >>> quartiles = fit.refit("death ~ qcut(kappa, 4) + age", cohort)
        >>> len(quartiles.params)
        5
        """
        first, parts = self._first_words(), split_estimate(formula, None)[0]
        cohort, coded, coder = _call(first, data, costly, auxiliary, subset).model(parts)
        analysis = refitted(first, cohort, coded, parts.text, str(parts.label), family)
        return self._estimate_of(words_for(first.record, analysis), coder)

    def describe(
        self,
        variables: str | Sequence[str],
        data: Any,
        by: str | Sequence[str] | None = None,
        *,
        costly: str | Sequence[str] | None = None,
        auxiliary: Any = None,
        subset: Any = None,
    ) -> Table:
        """Table 1: means, quartiles and shares in the cohort, for everyone and by group.

        Parameters
        ----------
        variables : list of str
            Columns, or terms such as ``"log(kappa)"`` and ``"C(stage)"``. A cheap variable in
            cheap groups comes from everyone.
        by : str, optional
            What makes the groups. It may be costly, as in ``"qcut(kappa, 4)"``.
        data, costly, auxiliary, subset
            As in :meth:`refit`.

        Returns
        -------
        Table
            Its ``table`` has a row for each ``variable``, ``level`` and ``group``, the group
            "all" first. The columns are the ``mean`` or a level's share, with its interval from
            ``low`` to ``high``; ``sd``, ``q1``, ``median`` and ``q3``; and ``n`` and ``n_bought``.
            ``summary()`` gives text, HTML and LaTeX, and ``methods_text()`` the methods.

        Examples
        --------
        >>> fit.describe(["age", "sex", "kappa"], cohort, by="death").table.shape
        (12, 12)
        """
        first = self._first_words()
        terms, groups = _terms("variables", variables, data), _terms("by", by, data)
        cohort, values, _ = _call(first, data, costly, auxiliary, subset).table(terms + groups)
        return description(first, cohort, values[: len(terms)], values[len(terms) :])

    def accuracy(
        self,
        formula: str,
        data: Any,
        threshold: float | Mapping[str, Any] | None = None,
        *,
        costly: str | Sequence[str] | None = None,
        auxiliary: Any = None,
        subset: Any = None,
    ) -> Accuracy:
        """How well scores tell a yes/no truth. The truth may be costly, or a score may be.

        Parameters
        ----------
        formula : str
            ``"truth ~ score"``, or with several scores. A higher score stands for the event.
        threshold : float or mapping, optional
            A score at or above it is called positive. A mapping gives one for each score. A
            yes/no score needs none.
        data, costly, auxiliary, subset
            As in :meth:`refit`.

        Returns
        -------
        Table
            Its ``table`` has the ``estimate``, ``low`` and ``high`` of each ``score`` and
            ``measure``: auc, and at a threshold sensitivity, specificity, ppv, npv and accuracy.
            ``differences`` compares the scores in pairs, and ``plot()`` draws the ROC curves.

        Examples
        --------
        >>> fit.accuracy("death ~ kappa + age", cohort).differences["versus"].tolist()
        ['age']
        """
        first, parts = self._first_words(), split_estimate(formula, None)[0]
        terms = [syntax.label_term(parts), *syntax.added_terms(parts)]
        cohort, values, _ = _call(first, data, costly, auxiliary, subset).table(terms)
        return accuracy_of(first, cohort, values, threshold)

    def survival(
        self,
        formula: str,
        data: Any,
        times: Any = None,
        *,
        costly: str | Sequence[str] | None = None,
        auxiliary: Any = None,
        subset: Any = None,
    ) -> PlottedTable:
        """Kaplan and Meier's curves in the cohort, by cheap or costly groups.

        Parameters
        ----------
        formula : str
            ``"Surv(time, status) ~ group"``, or ``~ 1`` for everyone. Several terms are crossed.
        times : list of float, optional
            Where to give the values; by default at a few round times.
        data, costly, auxiliary, subset
            As in :meth:`refit`.

        Returns
        -------
        Table
            Its ``table`` has the ``survival``, ``low`` and ``high`` of each ``group`` and
            ``time``. ``plot()`` draws the curves, with pointwise bands.

        Examples
        --------
        >>> fit.survival("Surv(futime, death) ~ I(kappa > 1.5)", cohort, [1826]).table.shape
        (2, 5)
        """
        first, parts = self._first_words(), split_estimate(formula, None)[0]
        call = _call(first, data, costly, auxiliary, subset)
        return survival_of(first, *call.table(syntax.added_terms(parts), parts), times)


def _call(first: EstimateWords, data: Any, costly: Any, auxiliary: Any, subset: Any) -> Call:
    sample = first.record.sample
    return Call(sample, first.ledger, data, costly, auxiliary, subset, caller_names(2))


def _terms(argument: str, given: Any, data: Any) -> list[str]:
    """A column's name needs no backticks here."""
    if given is None:
        return []
    terms = []
    for term in np.ravel(np.array(given, object)):
        if not isinstance(term, str):
            raise InputError(f"`{argument}` must be names in quotes, not {show(given)}.")
        if not set(term) & set("(+~`<>=") or term in as_frame(data).columns:
            terms.append(f"`{term}`")
        elif set(term) & set("+~"):
            terms += syntax.added_terms(syntax.split(term, need_label=False))
        else:
            terms.append(term)
    return terms
