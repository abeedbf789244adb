"""The regression that measuring everyone would give."""

from collections.abc import Callable, Sequence
from typing import Any, cast

import pandas as pd

from astats._api.run import as_before, check_oracle, earlier_record, run, source_of
from astats._base import checks as check
from astats._engine.designs import NAMES, read_options
from astats._inputs.building import build_sample
from astats._inputs.coded_data import require_label
from astats._inputs.estimate_table import estimate_table
from astats._inputs.formula.functions import caller_names
from astats._results.estimate.result import EstimateResult


def ast_estimate(
    formula: str,
    data: Any,
    *,
    budget: int,
    costly: str,
    oracle: Callable[[pd.DataFrame], Any] | None = None,
    auxiliary: Any = None,
    family: str | None = None,
    focus: str | Sequence[str] | None = None,
    width: float | None = None,
    label_type: str | None = None,
    alpha: float = 0.05,
    batch_size: int | None = None,
    id: str | None = None,
    levels: Any = None,
    missing: str = "drop",
    resume: EstimateResult | None = None,
    rng: Any = None,
) -> EstimateResult:
    """Estimate a regression, a prevalence or a mean, buying one costly variable for few rows.

    Rows are drawn at random, each as likely as its label is expected to matter. The weighted
    fit estimates what the same model on everyone would give, whether or not that model is true.
    Its intervals rest on large samples, and hold at the end or at a stop for ``width``.

    Parameters
    ----------
    formula : str
        ``"y ~ terms"``; ``"Surv(time, status) ~ terms"`` for a Cox model; or ``"y ~ 1"`` for a
        prevalence or a mean. It may have ``offset()``, and for Cox ``strata()`` and
        ``Surv(start, stop, status)``, with one row for each subject.
    data : DataFrame, dict or path
        A row for each subject.
    budget : int
        The most labels to buy, failed ones too.
    costly : str
        The one variable that must be bought, on either side of the formula. It may be plain,
        under ``log``, ``log2``, ``log10``, ``log1p`` or ``sqrt``, or have a threshold, as in
        ``I(crp > 3)``. Afterwards, :meth:`EstimateResult.refit` takes any form.
    oracle : callable, optional
        Takes a frame of rows and returns the plain variable for each, missing where the
        measurement failed. Values already in ``data`` then stand for themselves. Without an
        oracle the column is replayed: it is revealed only where bought.
    auxiliary : str, optional
        Cheap terms that predict the costly variable and stay out of the model.
    family : {"binomial", "gaussian", "poisson", "cox"}, optional
        By default it goes by the outcome. One with 3 to 9 values needs it. Poisson gives rate
        ratios, or for a yes/no outcome with no offset, risk ratios.
    focus : str or list of str, optional
        The terms to make precise; by default the costly term, or else the first.
    width : float, optional
        Stop once the focus's interval in ``effects()`` is this narrow: its upper end over its
        lower for a ratio, else their difference.
    label_type : {"binary", "ordinal", "numeric"}, optional
        Needed where neither the data, ``levels`` nor the formula tell.
    alpha : float
        One less the intervals' coverage.
    batch_size : int, optional
        Rows per plate; by default an eighth of the budget, and at least 10.
    id, levels, missing, resume, rng
        As in :func:`ast_test`. A gap in an auxiliary is always filled.

    Returns
    -------
    EstimateResult

    Raises
    ------
    InputError
        Before any label is bought.
    OracleError, OracleInterrupt
        With the labels bought so far in ``.result``.

    References
    ----------
    Breslow et al. (2009), Using the whole cohort in the analysis of case-cohort data, American
    Journal of Epidemiology 169, 1398-1405.

    Examples
    --------
    >>> from astats.datasets import load_wilms
    >>> fit = ast_estimate(
    ...     "rel ~ histol + stage + age", load_wilms(), budget=200, costly="histol",
    ...     auxiliary="instit", rng=1,
    ... )
    >>> bool(fit.conf_int().loc["histol", 0] > 0)
    True
    """
    arguments = {name: value for name, value in locals().items() if name in NAMES}
    check_oracle(oracle)
    earlier = earlier_record(resume)
    options, given = as_before(*read_options(**arguments | {"costly": costly or ""}), earlier)
    table, frame, coder = estimate_table(formula, data, caller_names(), options, given)
    if oracle is None:
        require_label(table, frame)
    if earlier is None:
        seed = check.seed_from(rng)
    else:
        seed = earlier.seed
    sample, options, known = build_sample(table, options, given, seed, replay=oracle is None)
    source = source_of(oracle, frame, sample, known)
    return cast(EstimateResult, run(sample, options, seed, source, earlier=earlier, coder=coder))
