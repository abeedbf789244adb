"""The test, as a model to fit and as one function."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Self, cast

import pandas as pd

from astats._api.run import as_before, check_oracle, earlier_record, run, source_of
from astats._base.checks import seed_from
from astats._base.errors import InputError
from astats._engine.designs import NAMES, read_options
from astats._engine.options import PoolOptions
from astats._inputs.building import build_sample
from astats._inputs.coded_data import array_table, formula_table, require_label, row_values
from astats._inputs.formula.functions import caller_names
from astats._inputs.formula.sides import Sides
from astats._inputs.values.columns import per_row
from astats._results.testing.result import SequentialTwoSampleResult


class SequentialTwoSampleTest:
    """An active sequential test of whether features tell anything about a label.

    Parameters
    ----------
    exog : array or DataFrame
        Numeric features, a row for each subject.
    budget : int
        The most labels to buy.
    strata : array, optional
        Each row's stratum, to test within strata.
    **options
        Those of :func:`ast_test`, except ``oracle`` and ``resume``, which go to :meth:`fit`.
        Here ``adjust`` is an array or frame with the same rows, or names columns of ``exog``.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(size=(500, 2))
    >>> SequentialTwoSampleTest(x, budget=50, rng=1).fit(x[:, 0] > 0).reject
    True
    """

    def __init__(self, exog: Any, *, budget: int, strata: Any = None, **options: Any) -> None:
        self._options, self._given = _test_options({"budget": budget, **options})
        self._coder: Sides | None = None
        self._table, self._frame = array_table(exog, self._given, strata)

    @classmethod
    def from_formula(cls, formula: str, data: Any, *, budget: int, **options: Any) -> Self:
        """The test of a formula, such as ``"label ~ x1 + C(x2) | site"``; see :func:`ast_test`.

        Returns
        -------
        SequentialTwoSampleTest

        Examples
        --------
        >>> test = SequentialTwoSampleTest.from_formula("death ~ kappa", cohort, budget=100)
        """
        return cls._from_formula(formula, data, caller_names(), {"budget": budget, **options})

    @classmethod
    def _from_formula(
        cls,
        formula: str,
        data: Any,
        names: Mapping[str, Any],
        options: Mapping[str, Any],
        resume: Any = None,
    ) -> Self:
        test = cls.__new__(cls)
        test._options, test._given = _test_options(options)
        by_level = test._options.estimates and not (
            resume and resume._coder and not resume._coder.tested.by_level
        )
        test._table, test._frame, test._coder = formula_table(
            formula, data, names, test._given, by_level=by_level
        )
        return test

    def fit(
        self,
        oracle: Any = None,
        *,
        labels: Any = None,
        resume: SequentialTwoSampleResult | None = None,
    ) -> SequentialTwoSampleResult:
        """Run the test.

        Parameters
        ----------
        oracle : callable or array, optional
            A function from a frame of rows to their labels; or the labels, to replay.
        labels : array, optional
            A label for each row, missing where unknown; by default the formula's label
            column. They are replayed, or with an oracle are pilot labels.
        resume : SequentialTwoSampleResult, optional
            A result to go on from, with its evidence and its seed.

        Returns
        -------
        SequentialTwoSampleResult

        Examples
        --------
        >>> test = SequentialTwoSampleTest(cohort[["kappa"]], budget=100, rng=1)
        >>> test.fit(lambda rows: cohort["death"][rows.index]).reject
        True
        """
        if oracle is not None and not callable(oracle):
            if labels is not None:
                raise InputError("`oracle` must be a function when `labels` are given too.")
            oracle, labels = None, oracle
        table, frame, given = self._table, self._frame, self._given
        if labels is not None:
            table = replace(table, labels=per_row("labels", labels, frame.index))
        elif oracle is None and self._coder is not None:
            require_label(table, frame)
        earlier = earlier_record(resume)
        if earlier is None:
            seed = seed_from(given.rng)
        else:
            seed = earlier.seed
        given = replace(given, cells=row_values("cells", given.cells, frame))
        settled = as_before(self._options, given, earlier)
        sample, options, known = build_sample(table, *settled, seed, replay=oracle is None)
        source = source_of(oracle, frame, sample, known)
        result = run(sample, options, seed, source, earlier=earlier, coder=self._coder)
        return cast(SequentialTwoSampleResult, result)


def _test_options(options: Mapping[str, Any]) -> tuple[Any, PoolOptions]:
    if options.get("costly") is not None:
        raise InputError("`costly` is an option of an estimate. Use `ast_estimate()`.")
    return read_options(**options)


def ast_test(
    formula: str,
    data: Any,
    *,
    budget: int,
    oracle: Callable[[pd.DataFrame], Any] | None = None,
    design: str | None = None,
    adjust: Any = None,
    effect: str | None = None,
    alternative: str = "two-sided",
    margin: float | None = None,
    spending: str | None = None,
    looks: Any = None,
    futility: float | None = None,
    label_type: str | None = None,
    alpha: float = 0.05,
    method: str = "adaptive",
    learner: Any = None,
    batch_size: int | None = None,
    n_init: int | None = None,
    id: str | None = None,
    levels: Any = None,
    missing: str = "drop",
    stop_on_reject: bool = True,
    resume: SequentialTwoSampleResult | None = None,
    cells: Any = None,
    rates: Any = None,
    rng: Any = None,
    subject: None = None,
    cluster: None = None,
) -> SequentialTwoSampleResult:
    """Test whether cheap features tell anything about a costly label, buying few labels.

    The null is that the label does not depend on the tested terms, given any strata and
    adjusters. By default the p-value, and the interval of an odds ratio, are valid however often
    they are looked at. The other designs hold at planned looks, and need fewer labels.

    Parameters
    ----------
    formula : str
        ``"label ~ terms"``, or ``"label ~ terms | strata"``. The terms are tested jointly.
    data : DataFrame, dict or path
        A row for each subject. A file may be CSV, Excel, SPSS, Stata, SAS or Parquet.
    budget : int
        The most labels to buy, start-up and failed ones too.
    oracle : callable, optional
        Takes a frame of rows and returns a label for each, missing where the measurement
        failed. Labels already in ``data`` then only train the learner. Without an oracle
        the label column is replayed: it is revealed only where queried.
    design : {"anytime", "planned", "staged"}, optional
        "anytime" may be looked at and extended at any time. "planned" tests one effect at planned
        looks, and rests on large samples. "staged" tests any dependence at planned looks; it is
        exact, strong even on one plate, and takes strata but no ``adjust``. A design that cannot
        take the other options is refused. By default it is "anytime"; but with ``spending`` it is
        "planned", or "staged" if there are several tested columns or ``effect="any"``.
    adjust : str, optional
        Terms to adjust for, such as ``"age + sex"``. A dot in ``formula`` leaves them out.
    effect : {"any", "odds_ratio", "slope"}, optional
        "any" looks for a dependence of any shape. "odds_ratio" assumes linear log odds, and
        estimates them, for up to ten columns. That is the default in the planned design, and with
        ``adjust``, ``margin`` or a one-sided ``alternative``. "slope" takes its place for a number
        or a grade, in the planned design only.
    alternative : {"two-sided", "greater", "less"}
        The side of 1 on which the odds ratio is sought. One-sided needs one tested column.
    margin : float, optional
        An odds ratio above 1, per SD or between two values. The test also stops once effects
        that large are ruled out. It needs one tested column.
    spending : {"obrien-fleming", "pocock"}, optional
        How the planned and the staged design spend alpha over their looks. O'Brien-Fleming, their
        default, needs the smaller budget; Pocock stops sooner in a large one.
    looks : int or list of int, optional
        At most so many planned looks, evenly spread; or the labels bought at each. By
        default ten for one effect. The staged test has one for each plate of 16 or more, and
        else four, of at least 16 labels each.
    futility : float, optional
        With planned looks: from half the budget on, stop once the conditional power is below this,
        such as 0.1. You may still go on, with ``resume``.
    label_type : {"binary", "ordinal", "numeric", "nominal"}, optional
        By default numeric under ``log`` and its kin, or for a column of ten or more values that
        are not all whole; else binary. Only the staged test takes "nominal", for k groups.
    alpha : float
        The level of the test.
    method : {"adaptive", "bimodal", "passive", "partition"}
        The last three are the paper's; docs/method.md says when to use which.
    learner : {"mixture", "logistic", "svm", "knn"} or classifier, optional
        By default "mixture" for the adaptive method, else "logistic". A scikit-learn
        classifier is cloned and seeded, and given the design matrix as an array.
    batch_size : int, optional
        Rows per block, such as the wells of a plate. The adaptive method needs at least 2,
        its default; the others default to 1. The staged test's default is a whole stage.
    n_init : int, optional
        Random start-up labels: by default 0 for the adaptive method, else 10.
    id : str, optional
        The column of row ids; by default the index.
    levels : list, optional
        The label's two values, the event last; by default a factor's order, or sorted. For an
        ordinal label, its grades, lowest first.
    missing : {"drop", "impute", "raise"}
        What to do about rows with missing features.
    stop_on_reject : bool
        False spends the whole budget, for a smaller p-value and a narrower interval.
    resume : SequentialTwoSampleResult, optional
        A result on the same data to go on from, with its evidence and its seed.
    cells, rates : optional
        For "partition": a column, a cell for each row, or a number of k-means cells; and
        each cell's event rate, only if it is truly known.
    rng : int or Generator, optional
        Fix it in advance: if you try several and report the best, the p-value is not valid.
    subject, cluster
        A test refuses both, and says what to do instead. :func:`ast_estimate` takes them.

    Returns
    -------
    SequentialTwoSampleResult

    Raises
    ------
    InputError
        Before any label is bought.
    OracleError, OracleInterrupt
        With the labels bought so far in ``.result``.

    References
    ----------
    Li et al. (2024), Active Sequential Two-Sample Testing, TMLR.

    Examples
    --------
    >>> from astats.datasets import load_wilms
    >>> ast_test("histol ~ age + stage + rel", load_wilms(), budget=200, rng=1).stop_reason
    'rejected'
    """
    check_oracle(oracle)
    options = {name: value for name, value in locals().items() if name in NAMES}
    test = SequentialTwoSampleTest._from_formula(
        formula, data, caller_names(), options, earlier_record(resume) and resume
    )
    return test.fit(oracle, resume=resume)
