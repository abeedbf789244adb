"""Another model on an estimate's sample. The rows and their probabilities stay."""

import math
import warnings
from dataclasses import replace

import numpy as np

from astats._base.errors import InputError, warn
from astats._base.types import Bools, Floats, Ints
from astats._base.wording import count
from astats._engine.designs.weighted.ledger import coefficients_of
from astats._inputs.formula.matrix import Matrix
from astats._inputs.outcome import family_of, levels_of, outcome_matrix
from astats._inputs.reanalysis.cohort import FEWEST_LABELS, Cohort
from astats._inputs.regression import Coded, bare_model, cheap_unit, check_full_rank, with_units
from astats._results.estimate.analysis import Analysis, ComputedDetails
from astats._results.estimate.words import EstimateWords
from astats._twophase.estimands.completion import CopiedCompletion
from astats._twophase.estimands.regression import Regression
from astats._twophase.families import Family
from astats._twophase.model import Model

# More is slower. Fewer predict the influence of a skewed term's outliers worse.
_FITTED_ROWS = 8000


def refitted(
    first: EstimateWords,
    cohort: Cohort,
    coded: list[Coded],
    formula: str,
    outcome: str,
    asked_family: str | None,
) -> Analysis:
    """``coded`` has the model's rows in the completed cohort, and then in each copy."""
    completed, columns = coded[0], coded[0].named_columns()
    same_outcome = _bare(outcome) == _bare(first.analysis.outcome)
    if asked_family is None and same_outcome:
        asked_family = first.model.family.name
    family = family_of(completed.outcome, completed.extras, None, outcome, asked_family)
    with warnings.catch_warnings():
        if outcome == first.codebook.answer_column:  # Its levels were settled when it was bought.
            warnings.simplefilter("ignore")
        levels = levels_of(completed.outcome, family)
    x, y = _designs(coded), outcomes(coded, levels, cohort)
    kept = _complete_rows(cohort, x, y, columns, outcome)
    if not kept.all():
        x, y = x[:, kept], y[:, kept]
    costly_columns, y = (x != x[0]).any(axis=(0, 1)), family.tidied(y)
    if (y == y[0]).all():
        y = y[:1]
    costly = bool(costly_columns.any()) or len(y) > 1
    part, account = cohort.part(kept, costly=costly), cohort.account_of(kept)
    if not costly:
        x, account = x[:1], replace(account, costly=[])
    elif account.n_labelled < FEWEST_LABELS:
        raise InputError(
            f"Only {account.n_labelled} of the bought rows have every variable of this model. It "
            f"needs at least {FEWEST_LABELS}."
        )
    model, per = _model(family, columns, completed.has_constant, x[0], costly_columns)
    outcome_known = len(y) == 1
    model, rows = model._replace(exposure=outcome_known), part.sample.rows
    check_full_rank(model, x[0], y[0])
    labelled, pool_rows = (x[0, rows], y[0, rows]), cohort.rows[kept][rows]
    as_first = same_outcome and not (account.subset or account.auxiliary)
    if as_first and _is_first(first, model, cohort.rows[kept], x, y, rows):
        return first.analysis
    if account.n_incomplete:
        warn(f"This model leaves out {count(account.n_incomplete, 'row')} with missing values.")
    copies, events = slice(-len(part.chances), None), np.zeros(x.shape[1], bool)
    if outcome_known and family.has_events:
        events = y[0, :, -1] > 0
    completion = CopiedCompletion(
        labelled,
        x[copies],
        y[copies],
        part.chances,
        rows,
        part.with_own_label,
        events,
        part.discrete,
    )
    regression = Regression(model, completion, part.sample, _FITTED_ROWS)
    found, event = coefficients_of(part.sample, regression), None
    if levels and completed.outcome[-1].name:
        event = f"{completed.outcome[-1].name} = {levels[1]}"
    details = ComputedDetails(lambda: regression, found.estimate.raked)
    return Analysis(model, found, formula, outcome, event, per, pool_rows, details, account)


def outcomes(coded: list[Coded], levels: list[object], cohort: Cohort) -> Floats:
    """By frame, row and part."""
    found = [outcome_matrix(coded[0].outcome, coded[0].extras, levels, cohort.ids)]
    with warnings.catch_warnings(action="ignore"):  # The copies would repeat any.
        found += [outcome_matrix(own.outcome, own.extras, levels, cohort.ids) for own in coded[1:]]
    return np.array(found)


def _designs(coded: list[Coded]) -> Floats:
    """By frame, row and column."""
    shape, constant = coded[0].low.matrix.shape, int(coded[0].has_constant)
    if any(own.low.matrix.shape != shape for own in coded):
        raise InputError(
            "A term has other levels at other values of the costly variable. Give it fixed levels, "
            "as by cutting it at numbers."
        )
    x = np.ones((len(coded), shape[0], constant + shape[1]))
    for k, own in enumerate(coded):
        x[k, :, constant:] = own.low.matrix
    return x


def _complete_rows(cohort: Cohort, x: Floats, y: Floats, columns: Matrix, outcome: str) -> Bools:
    known = [cohort.known(x[..., j], term) for j, term in enumerate(columns.terms)]
    kept: Bools = np.logical_and.reduce([*known, cohort.known(y.sum(axis=-1), outcome)])
    if not kept.any():
        raise InputError("Every row has a missing value in some variable of this model.")
    return kept


def _model(
    family: Family, columns: Matrix, intercept: bool, x: Floats, costly: Bools
) -> tuple[Model, list[str]]:
    """With what each effect is per. The focus is the first costly term."""
    units = [cheap_unit(values) for values in x.T]
    for j in np.flatnonzero(costly).tolist():
        if units[j][1].startswith("SD"):
            units[j] = math.nan, "SD"
    model, per = with_units(bare_model(family, columns, intercept), columns, units, x[:2000])
    return model._replace(focus=[*np.flatnonzero(costly).tolist(), *model.effects][0]), per


def _is_first(
    first: EstimateWords, model: Model, rows: Ints, x: Floats, y: Floats, labelled: Ints
) -> bool:
    """Whether it is the model that chose the rows, but for any gaps which that one filled.

    ``x`` and ``y`` are by frame, for these ``rows`` of the pool.
    """
    own, sample = first.model, first.found.raked.sample
    if (model.family, list(model.names)) != (own.family, list(own.names)):
        return False
    shared = np.isin(sample.rows, rows)
    whole = len(rows) == sample.cohort_size or first.codebook.n_imputed
    if not whole or shared.sum() != len(labelled):
        return False
    labels = np.zeros(len(rows))
    labels[labelled] = first.ledger.values(first.ledger.counted, sample.n_rows)[shared]
    for ours, theirs in zip((x, y), own.rows(first.pool.features[rows], labels), strict=True):
        cheap, same = (ours == ours[0]).all(axis=(0, 1)), np.isclose(ours[0], theirs)
        if not (same[labelled].all() and same[:, cheap].all()):
            return False
    return True


def _bare(text: str) -> str:
    return "".join(text.split())
