"""Checks of what an estimate assumes."""

import numpy as np
from scipy.special import fdtrc, stdtr

from astats._base.types import Bools, Floats
from astats._twophase.regression import whitening_of

FEWEST_IN_A_STRATUM = 20  # labels, in a Cox model; benchmarks/hard_samples.py set it
FEWEST_CLUSTERS = 10  # in a cohort; benchmarks/clusters.py set it
MOST_SKEW = 1.5  # of a linear model's residuals


def groups_pvalue(z: Floats, values: Floats, more: Floats) -> float:
    """The F test that the columns ``more`` explain the values, beyond the columns ``z``."""

    def left_by(x: Floats) -> tuple[float, int]:
        basis = x @ whitening_of(x, np.ones(len(x))) / np.sqrt(len(x))
        return float(np.square(values - basis @ (values @ basis)).sum()), len(x) - basis.shape[1]

    if not len(values) or np.ptp(values) == 0:
        return np.nan
    null, null_df = left_by(z.astype(float))
    full, df = left_by(np.hstack([z, more]).astype(float))
    if not 0 < df < null_df:
        return np.nan
    if full < 1e-12 * values.var():
        return np.nan if null < 1e-12 * values.var() else 0.0
    statistic = (null - full) / (null_df - df) / (full / df)
    return float(fdtrc(null_df - df, df, max(statistic, 0)))


def shift_pvalue(z: Floats, values: Floats, is_new: Bools, chances: Floats) -> float:
    """That the new labels are no higher or lower than the old.

    Given all that is cheap, a labelled unit is new with a known chance. So the test holds whether
    or not the columns ``z`` explain the values well.
    """
    variances = chances * (1 - chances)
    if not variances.any():
        return np.nan
    x, root = np.column_stack([z, chances]).astype(float), np.sqrt(variances)
    residuals = values - x @ np.linalg.lstsq(x * root[:, None], values * root)[0]
    df, variance = np.count_nonzero(variances) - x.shape[1], variances @ residuals**2
    if df <= 0 or variance <= 1e-12 * values.var():
        return np.nan
    return float(2 * stdtr(df, -abs((is_new - chances) @ residuals) / np.sqrt(variance)))


def labels_per_stratum(sizes: Floats, labels: Floats, events: Floats) -> float:
    """How many labels stand behind a typical event's risk set. All three are by stratum.

    A weighted risk set is biased by about one over its labels, unless all its rows were bought.
    """
    if not events.sum():
        return np.inf
    bias = events @ ((1 - labels / sizes).clip(min=0) / np.maximum(labels, 1)) / events.sum()
    return float(1 / max(bias, 1e-300))


def skewness(values: Floats, weights: Floats) -> float:
    gaps = values - np.average(values, weights=weights)
    second, third = (np.average(gaps**power, weights=weights) for power in (2, 3))
    return float(third / max(second, 1e-200) ** 1.5)
