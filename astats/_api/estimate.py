"""The regression that measuring everyone would give."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, cast

import pandas as pd

from astats._api.run import as_before, check_oracle, earlier_record, run, source_of
from astats._base import checks as check
from astats._engine.designs import NAMES, read_options
from astats._inputs.estimate_pool import estimate_sample
from astats._inputs.estimate_table import estimate_data
from astats._inputs.formula.functions import caller_names
from astats._inputs.reanalysis.failures import warn_of_failures
from astats._results.estimate.result import EstimateResult


def ast_estimate(
    formula: str,
    data: Any,
    *,
    budget: int,
    costly: str | Sequence[str],
    oracle: Callable[[pd.DataFrame], Any] | None = None,
    auxiliary: Any = None,
    proxy: Any = None,
    probability: str | None = None,
    sampling_strata: str | None = None,
    subject: str | None = None,
    cluster: str | None = None,
    family: str | None = None,
    focus: str | Sequence[str] | None = None,
    width: float | None = None,
    label_type: str | Mapping[str, str] | None = None,
    alpha: float = 0.05,
    batch_size: int | None = None,
    id: str | None = None,
    levels: Any = None,
    missing: str = "drop",
    resume: EstimateResult | None = None,
    rng: Any = None,
) -> EstimateResult:
    """Estimate a regression, a prevalence or a mean, buying what is costly for few rows.

    Rows are drawn at random, each as likely as its label is expected to matter. The weighted
    fit estimates what the same model on everyone would give, whether or not that model is true.
    Its intervals rest on large samples, and hold at the end or at a stop for ``width``.

    Parameters
    ----------
    formula : str
        ``"y ~ terms"``; ``"Surv(time, status) ~ terms"`` for a Cox model; or ``"y ~ 1"`` for a
        prevalence, a mean or the shares of classes. It may have ``offset()`` and ``cluster()``,
        and for Cox ``strata()`` and ``Surv(start, stop, status)``.
    data : DataFrame, dict or path
        The whole cohort.
    budget : int
        The most labels to buy, failed ones too. With 0, a sample that exists is analysed as it is.
    costly : str or list of str
        Up to ten variables that are bought together, on either side of the formula. A number may
        be plain, under ``log``, ``log2``, ``log10``, ``log1p`` or ``sqrt``, or have a threshold, as
        in ``I(crp > 3)``. Classes may be in any form. :meth:`EstimateResult.refit` takes any form.
    oracle : callable, optional
        Takes a frame of rows and returns the plain variable for each, missing where the
        measurement failed; for several variables, a table. Without an oracle the column is
        replayed: it is revealed only where bought.
    auxiliary : str, optional
        Cheap terms that predict the costly variable and stay out of the model.
    proxy : str, list of str or mapping, optional
        The column of a cheap reading of the costly variable itself: the same classes, the event's
        probability, a number on the same scale, or a list with a probability for each class. It
        steers from the first plate on. A wrong proxy costs precision only.
    probability : str, optional
        For labels that exist already: the column of each row's chance of having been measured.
    sampling_strata : str, optional
        Or else the groups that those labels were drawn within, at random: ``"rel"`` for a
        case-cohort study, ``"1"`` for a simple random sample. With neither option, labels that
        exist stand for themselves alone.
    subject : str, optional
        The column whose rows share one label, such as a patient's visits. Subjects are then what
        is bought and counted, and an oracle gets the first row of each.
    cluster : str, optional
        The column whose rows, or subjects, are not independent, such as the centre.
    family : {"binomial", "gaussian", "poisson", "cox"}, optional
        By default it goes by the outcome. One with 3 to 9 values needs it. Poisson gives rate
        ratios, or for a yes/no outcome with no offset, risk ratios.
    focus : str or list of str, optional
        The terms to make precise; by default the costly term, or else the first.
    width : float, optional
        Stop once the focus's interval in ``effects()`` is this narrow: its upper end over its
        lower for a ratio, else their difference.
    label_type : {"binary", "ordinal", "numeric", "nominal"}, optional
        Needed where neither the data, ``levels`` nor the formula tell. With several costly
        variables, this, ``levels`` and ``proxy`` are mappings by variable.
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
    ...     proxy="instit", rng=1,
    ... )
    >>> bool(fit.conf_int().loc["histol", 0] > 0)
    True
    """
    arguments = {name: value for name, value in locals().items() if name in NAMES}
    check_oracle(oracle)
    earlier = earlier_record(resume)
    options, given = as_before(*read_options(**arguments | {"costly": costly or ""}), earlier)
    if rng is None and not options.budget:  # Nothing is drawn, so the analysis should repeat.
        rng = 0
    seed, begun = check.seed_from(rng), None
    if earlier is not None:
        seed, begun = earlier.seed, earlier.sample
    table, coder = estimate_data(formula, data, caller_names(), options, given, earlier=begun)
    sample, options, known = estimate_sample(table, options, given, seed, replay=oracle is None)
    source = source_of(oracle, table.subjects.one_row_each(table.frame), sample, known)
    result = cast(EstimateResult, run(sample, options, seed, source, earlier=earlier, coder=coder))
    with suppress(Exception):  # The labels must reach the user, whatever else the table holds.
        warn_of_failures(table.frame, sample, result._words.ledger, [], None)
    return result
