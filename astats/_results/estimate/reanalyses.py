"""The other uses of an estimate's labels, which a result and a study both offer."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np

from astats._base.errors import InputError
from astats._base.wording import show
from astats._inputs.estimate_table import split_estimate
from astats._inputs.files.frames import as_frame
from astats._inputs.formula import syntax
from astats._inputs.formula.functions import caller_names
from astats._inputs.formula.harmless import check_harmless
from astats._inputs.new_rows import NewRows
from astats._inputs.reanalysis.call import Call
from astats._results.estimate.refit import refitted
from astats._results.estimate.refit_words import words_for
from astats._results.estimate.tables.accuracy import Accuracy, accuracy_of
from astats._results.estimate.tables.describe import description
from astats._results.estimate.tables.marginal import Standardised, costly_as_in_model, marginal_of
from astats._results.estimate.tables.survival import incidence_of, survival_of
from astats._results.estimate.tables.table import PlottedTable, Table
from astats._results.estimate.words import EstimateWords

_Estimate = TypeVar("_Estimate")


class Reanalyses(ABC, Generic[_Estimate]):
    @abstractmethod
    def _first_words(self) -> EstimateWords:
        """Of the model that chose the rows."""

    @abstractmethod
    def _model_words(self) -> tuple[EstimateWords, bool]:
        """Of its own model; and whether the user wrote that formula, and no file."""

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
        subject: str | None = None,
        cluster: str | None = None,
    ) -> _Estimate:
        """Fit any other model to the labels already bought. Nothing more is bought.

        Parameters
        ----------
        formula : str
            As for :func:`ast_estimate`, with any function of a costly variable: ``cut``,
            ``qcut``, ``ns``, ``bs``, or a ratio. Knots and quantiles are the cohort's, as the
            weighted labels estimate them.
        data : DataFrame, dict or path
            The whole cohort, with the ids that it had. What was bought is never read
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
        subject, cluster : str, optional
            By default this estimate's. With ``subject``, ``data`` may be another table of the
            same subjects, such as their later visits. Its values are the first table's ids.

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
        own = self._call(first, data, costly, auxiliary, subset, subject, cluster).model(parts)
        analysis = refitted(first, own.cohort, own.coded, parts.text, str(parts.label), family)
        return self._estimate_of(words_for(first.record, analysis), own.new_rows)

    def describe(
        self,
        variables: str | Sequence[str],
        data: Any,
        by: str | Sequence[str] | None = None,
        *,
        costly: str | Sequence[str] | None = None,
        auxiliary: Any = None,
        subset: Any = None,
        subject: str | None = None,
        cluster: str | None = None,
    ) -> Table:
        """Table 1: means, quartiles and shares in the cohort, for everyone and by group.

        Parameters
        ----------
        variables : list of str
            Columns, or terms such as ``"log(kappa)"`` and ``"C(stage)"``. A cheap variable in
            cheap groups comes from everyone.
        by : str, optional
            What makes the groups. It may be costly, as in ``"qcut(kappa, 4)"``.
        data, costly, auxiliary, subset, subject, cluster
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
        call = self._call(first, data, costly, auxiliary, subset, subject, cluster)
        cohort, values, _ = call.table(terms + groups)
        return description(first, cohort, values[: len(terms)], values[len(terms) :])

    def accuracy(
        self,
        formula: str,
        data: Any,
        threshold: float | Mapping[str, Any] | None = None,
        *,
        by: str | Sequence[str] | None = None,
        costly: str | Sequence[str] | None = None,
        auxiliary: Any = None,
        subset: Any = None,
        subject: str | None = None,
        cluster: str | None = None,
    ) -> Accuracy:
        """How well scores tell a truth of two or more classes. Either may be costly.

        Parameters
        ----------
        formula : str
            ``"truth ~ score"``, or with several scores. A higher score stands for the event.
            With more than two classes, a score is the class that it calls, matched by name.
        threshold : float or mapping, optional
            A score at or above it is called positive. A mapping gives one for each score. A
            yes/no score needs none.
        by : str, optional
            What makes subgroups, as in :meth:`describe`.
        data, costly, auxiliary, subset, subject, cluster
            As in :meth:`refit`.

        Returns
        -------
        Table
            Its ``table`` has the ``estimate``, ``low`` and ``high`` of each ``score`` and
            ``measure``: auc, and at a threshold sensitivity, specificity, ppv, npv, accuracy, f1
            and kappa. More than two classes have accuracy, kappa and the macro f1, and by
            ``class`` sensitivity, ppv and f1. With ``by`` there is a ``group``, "all" first.
            ``differences`` compares the scores in pairs, and the groups. ``confusion`` has the
            cohort's estimated counts. ``plot()`` draws the ROC curves, or for more than two
            classes the confusion matrix, as ``plot_confusion()`` does.

        Examples
        --------
        >>> fit.accuracy("death ~ kappa + age", cohort).differences["versus"].tolist()
        ['age']
        """
        first, parts = self._first_words(), split_estimate(formula, None)[0]
        terms = [syntax.label_term(parts), *syntax.added_terms(parts)]
        call = self._call(first, data, costly, auxiliary, subset, subject, cluster)
        cohort, values, _ = call.table(terms + _terms("by", by, data))
        return accuracy_of(first, cohort, values[: len(terms)], values[len(terms) :], threshold)

    def survival(
        self,
        formula: str,
        data: Any,
        times: Any = None,
        *,
        costly: str | Sequence[str] | None = None,
        auxiliary: Any = None,
        subset: Any = None,
        subject: str | None = None,
        cluster: str | None = None,
    ) -> PlottedTable:
        """Kaplan and Meier's curves in the cohort, by cheap or costly groups.

        Parameters
        ----------
        formula : str
            ``"Surv(time, status) ~ group"``, or ``~ 1`` for everyone. Several terms are crossed.
        times : list of float, optional
            Where to give the values; by default at a few round times.
        data, costly, auxiliary, subset, subject, cluster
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
        call = self._call(first, data, costly, auxiliary, subset, subject, cluster)
        cohort, groups, coded = call.table(syntax.added_terms(parts), parts)
        assert coded is not None
        return survival_of(first, cohort, groups, coded, times)

    def incidence(
        self,
        formula: str,
        data: Any,
        times: Any = None,
        *,
        costly: str | Sequence[str] | None = None,
        auxiliary: Any = None,
        subset: Any = None,
        subject: str | None = None,
        cluster: str | None = None,
    ) -> PlottedTable:
        """The cumulative incidence of each of several competing events, by cheap or costly groups.

        Parameters
        ----------
        formula : str
            ``"Surv(time, event) ~ group"``, or ``~ 1``. ``event`` is a factor whose first level is
            censoring, or whole numbers with 0 for censoring.
        times, data, costly, auxiliary, subset, subject, cluster
            As in :meth:`survival`.

        Returns
        -------
        Table
            Its ``table`` has Aalen and Johansen's ``incidence``, with ``low`` and ``high``, for
            each ``group``, ``cause`` and ``time``. ``plot()`` draws the curves, with pointwise
            bands.

        Examples
        --------
        >>> causes = cohort.assign(event=cohort["death"] * (1 + (cohort["age"] > 80)))
        >>> fit.incidence("Surv(futime, event) ~ I(kappa > 1.5)", causes, [1826]).table.shape
        (4, 6)
        """
        first, parts = self._first_words(), split_estimate(formula, None)[0]
        call = self._call(first, data, costly, auxiliary, subset, subject, cluster)
        cohort, groups, coded = call.table(syntax.added_terms(parts), parts)
        assert coded is not None
        return incidence_of(first, cohort, groups, coded, times)

    def marginal(
        self,
        variable: str,
        data: Any,
        at: Any = None,
        times: Any = None,
        *,
        costly: str | Sequence[str] | None = None,
        auxiliary: Any = None,
        subset: Any = None,
        subject: str | None = None,
        cluster: str | None = None,
    ) -> Standardised:
        """The cohort's mean risk, rate or mean from this model, with everyone at each value.

        If a Cox model's status picks one of several events, as ``event == "relapse"`` does, the
        others compete, and the risks are cumulative incidences.

        Parameters
        ----------
        variable : str
            A variable of the model's terms, cheap or costly.
        at : list, optional
            Its values; by default its levels, or a number's quartiles.
        times : list of float, optional
            For a Cox model, by when the risks are; by default at a few round times.
        data, costly, auxiliary, subset, subject, cluster
            As in :meth:`refit`. With a subset, the model is fitted within it.

        Returns
        -------
        Table
            Its ``table`` has the ``estimate``, ``low`` and ``high`` of each ``value``, and for Cox
            of each ``time``. ``contrasts`` has each value against the first, with the ``measure``
            "difference" or "ratio". For Cox, ``plot()`` draws the adjusted curves.

        Examples
        --------
        >>> fit.marginal("kappa", cohort, at=[1, 2]).contrasts["measure"].tolist()
        ['difference', 'ratio']
        """
        first, (words, is_own) = self._first_words(), self._model_words()
        costly = costly_as_in_model(words, costly, subset)
        call = self._call(first, data, costly, auxiliary, subset, subject, cluster)
        if not is_own:
            check_harmless(words.analysis.formula)
            call = replace(call, names={})
        own = call.model(split_estimate(words.analysis.formula, None)[0], (variable, at))
        assert own.setting is not None
        return marginal_of(first, words, own.cohort, own.coded, own.setting, times)

    def _added_roles(self) -> dict[str, str]:
        return {}

    def _call(self, first: EstimateWords, data: Any, *options: Any) -> Call:
        costly, auxiliary, subset, subject, cluster = options
        added, names = self._added_roles(), caller_names(2)
        given = data, costly, auxiliary, subset, subject or added.get("subject"), cluster
        return Call(first.record.sample, first.ledger, *given, names, added.get("cluster"))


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
