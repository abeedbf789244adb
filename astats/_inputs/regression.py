"""An estimate's model: its outcome and family, and its columns as the pool keeps them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.names import named, setting
from astats._base.types import Floats
from astats._base.wording import listing, show, suggest
from astats._core.model import Model
from astats._core.regression import FAMILIES, Cox, Gaussian, regress, whitening_of
from astats._core.two_phase import too_few
from astats._engine.options import Options
from astats._inputs.costly import Costly
from astats._inputs.formula.matrix import Matrix, find_columns, per_sd
from astats._inputs.values.columns import distinct
from astats._inputs.values.label_types import Binary, LabelType, Numeric, Ordinal
from astats._inputs.values.labels import find_levels, warn_if_reversed

_FEW_VALUES = 10


class Regression(NamedTuple):
    """What a table for an estimate has besides its columns."""

    costly: Costly
    family: str
    columns: Matrix  # of the model, with no rows
    intercept: bool
    outcome: str
    outcome_levels: list[Any]  # of a known yes/no outcome or status


class Coded(NamedTuple):
    """What either language makes of the data."""

    low: Matrix  # with the costly term at 0; with a costly outcome, simply the design matrix
    high: Floats | None  # with it at 1
    outcome: list[pd.Series]  # none if it is costly; for Cox, the time and the status
    intercept: bool

    def features(self, levels: Sequence[Any], ids: pd.Index) -> Floats:
        """As ``Model`` lays them out."""
        ones = np.ones((len(ids), int(self.intercept and len(self.outcome) < 2)))
        parts = [ones, self.low.matrix] + ([] if self.high is None else [ones, self.high])
        numbers = self.outcome[:-1] if levels else self.outcome
        parts += [Numeric().read_column(values, ids).values[:, None] for values in numbers]
        if levels:
            parts.append(Binary(levels).read_column(self.outcome[-1], ids).values[:, None])
        return np.hstack(parts)


def regression_of(
    coded: Coded, costly: Costly, outcome: str, family: str | None, ids: pd.Index
) -> tuple[Matrix, Regression]:
    family, levels = _family(coded.outcome, costly, outcome, family)
    intercept, low = coded.intercept and family != "cox", coded.low
    names = [named("Intercept")] * intercept + low.columns
    terms = [""] * intercept + low.terms
    if not names:
        raise InputError("The formula has no terms. For a prevalence or a mean, write `y ~ 1`.")
    # Recruits are coded by these terms, in which the costly variable is a constant.
    own = costly.term.replace("`", "")
    cheap = [":".join(part for part in term.split(":") if part != own) for term in terms]
    known = [str(values.name) for values in coded.outcome]
    coding = [*known[:-1], f"C({known[-1]})"] if levels else known
    copies = 1 + costly.exposure
    features = Matrix(coded.features(levels, ids), names * copies + known, cheap * copies + coding)
    columns = Matrix(np.zeros((0, len(names))), names, terms, low.variables, low.compares)
    return features, Regression(costly, family, columns, intercept, outcome, levels)


def _family(
    outcome: list[pd.Series], costly: Costly, name: str, asked: str | None
) -> tuple[str, list[Any]]:
    """With the two values of a known outcome or status, the event last."""
    if (len(outcome) == 2) != (asked == "cox") and asked is not None:
        raise InputError(
            f"{setting('family', 'cox')} and `Surv(time, status)` on the left go together."
        )
    values = len(distinct(outcome[-1].dropna()[:20_000])[1]) if outcome else len(costly.kind.levels)
    if outcome and values < 2 - (len(outcome) == 2):
        raise InputError(f"The outcome {show(name)} has fewer than two values. Check the data.")
    if asked is None and len(outcome) < 2 and 2 < values < _FEW_VALUES:
        raise InputError(
            f"The outcome {show(name)} has {values} values. For a linear model of it, set "
            f"{setting('family', 'gaussian')}; for a logistic one, recode it to two."
        )
    family = "cox" if len(outcome) == 2 else asked or ("binomial" if values == 2 else "gaussian")
    if family != "gaussian" and (values > 2 or not (outcome or isinstance(costly.kind, Binary))):
        what = show(str(outcome[-1].name)) if outcome else show(name)
        raise InputError(
            f"{what} must have two values in a {family} model. Recode it, as with a threshold."
        )
    if family == "gaussian" or not outcome:
        return family, []
    warn_if_reversed(
        str(outcome[-1].name), levels := find_levels(outcome[-1], None), "Make it a factor"
    )
    return family, levels


def model_of(regression: Regression, features: Floats, options: Options) -> tuple[Model, list[str]]:
    """For the pool's rows; with what each effect is per."""
    costly, columns = regression.costly, regression.columns
    names, binary = columns.columns, isinstance(costly.kind, Binary)
    model = Model(regression.family, names, regression.intercept, costly.exposure, binary, 0, [])
    low, high = (model.rows(features, np.full(len(features), v))[0] for v in (0.0, 1.0))
    units, per = [], []
    for j, name in enumerate(names):
        varies = (low[:, j] != high[:, j]).any()
        unit, words = _unit(low[:, j], high[:, j], costly.kind if varies else None)
        units.append(1.0 if name in columns.compares else unit)
        per.append(columns.compares.get(name, words))
    bought = np.flatnonzero((low != high).any(axis=0)).tolist()
    focus, parts = _focus(options.focus, regression, bought), [t.split(":") for t in columns.terms]
    partners = [j for j, own in enumerate(parts) if set(parts[focus]) < set(own)]
    model = model._replace(units=units, focus=focus, partners=partners)
    _check_estimable(model, features, low, high, bought)
    if options.width is not None and model.measure.endswith("ratio") and options.width <= 1:
        raise InputError(
            f"For a ratio, `width` is the interval's upper end over its lower, so it must be above "
            f"1, not {options.width:g}."
        )
    return model, per


def _unit(low: Floats, high: Floats, costly: LabelType | None) -> tuple[float, str]:
    """``costly`` is None for a column that does not hold the costly variable."""
    if costly is None:
        two_valued = np.ptp(low) > 0 and not ((low > low.min()) & (low < low.max())).any()
        if two_valued:
            return float(np.ptp(low)), f"{low.max():g} vs {low.min():g}"
        spread = float(low.std(ddof=1))
        return (spread, per_sd(spread)) if spread > 0 else (1.0, "")
    alone = np.ptp(low) == np.ptp(high) == 0
    if isinstance(costly, Binary) and alone:
        return float(high[0] - low[0]), f"{costly.shown(1)} vs {costly.shown(0)}"
    if isinstance(costly, Ordinal) and alone:
        return 1.0, "level"
    if isinstance(costly, Binary) and set(np.unique([low, high])) <= {0, 1}:
        return 1.0, "1 vs 0"
    return math.nan, "SD"


def _focus(asked: str | None, regression: Regression, bought: list[int]) -> int:
    names, terms = regression.columns.columns, regression.columns.terms
    if asked is None:
        return bought[0] if bought else min(int(regression.intercept), len(names) - 1)
    found = find_columns(asked, names, terms) or bought[:1] * (asked == regression.costly.name)
    if len(found) != 1:
        hint = (
            f"Name one of {listing(names[j] for j in found)}." if found else suggest(asked, names)
        )
        raise InputError(f"`focus` must name one coefficient, and {show(asked)} does not. {hint}")
    return found[0]


def _check_estimable(
    model: Model, features: Floats, low: Floats, high: Floats, bought: list[int]
) -> None:
    """What not even measuring everyone could estimate."""
    rows = np.vstack([low, high]) if bought else low
    kind, weights = FAMILIES[model.family], np.ones(len(rows))
    root = np.asarray(np.linalg.qr(rows - rows.mean(axis=0) * (kind is Cox), "r"))
    for j, name in enumerate(model.names):
        if whitening_of(root[:, : j + 1], weights[: len(root)]).shape[1] <= j:
            raise InputError(
                f"The term {show(name)} cannot be estimated: it is constant, or follows from the "
                "terms before it. Take it out of the formula."
            )
    if not model.exposure or kind is Gaussian:
        return
    y = model.rows(features, low[:, 0])[1]
    if problem := too_few(model, y):
        raise InputError(f"Not even every label would give an estimate: {problem}.")
    cheap = np.setdiff1d(np.arange(len(model.names)), bought)
    if (
        len(y) <= 200_000
        and len(cheap)
        and not (fit := regress(kind, low[:, cheap], y, weights[: len(y)])).finite
    ):
        name = model.names[cheap[(fit.covariance.diagonal() * low[:, cheap].var(axis=0)).argmax()]]
        raise InputError(
            f"The term {show(name)} cannot be estimated: in the whole cohort, it separates the "
            "events from the other rows. Merge its rare levels, or take it out of the formula."
        )
