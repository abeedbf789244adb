"""A model's predictions for new rows."""

import numpy as np
import pandas as pd

from astats._base.types import Floats
from astats._results.estimate.words import EstimateWords
from astats._twophase.scales import as_measure


def predictions(
    words: EstimateWords, x: Floats, offset: Floats, reference: Floats | None, alpha: float
) -> tuple[pd.DataFrame, Floats, str]:
    """The linear predictors with their intervals; their standard errors; and their measure.

    They are less those of any ``reference`` rows. A Cox model's are less the cohort's mean.
    """
    words.require_estimate()
    family, measure = words.model.family, words.model.family.alone
    if reference is not None:
        x, offset, measure = x - reference, np.zeros(len(x)), family.effect
    elif not family.has_intercept:
        x = x - words.analysis.details.centre
    found = words.found.contrasts(x)
    low, high = found.ends(alpha).T
    table = pd.DataFrame({"estimate": found.values, "low": low, "high": high})
    return table.add(offset, axis=0), found.errors, measure


def on_scale(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    return pd.DataFrame(as_measure(table.to_numpy(np.float64), measure), columns=table.columns)
