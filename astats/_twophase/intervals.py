"""Intervals for values that lie between 0 and 1."""

import numpy as np
from scipy.special import betaincinv, expit, logit, stdtrit

from astats._base.types import Bools, Floats
from astats._twophase.estimands.estimand import Estimate

FEW_ON_THE_RARER_SIDE = 10  # labelled rows


def effective_sizes(members: Floats, weights: Floats) -> Floats:
    """Kish's, for each column of ``members``."""
    return np.asarray(np.square(weights @ members) / np.maximum(weights**2 @ members**2, 1e-300))


def share_ends(found: Estimate, sizes: Floats, rarer: Floats, alpha: float) -> Floats:
    """On the logit scale; but with few labelled rows on the ``rarer`` side, Korn and Graubard's.

    ``sizes`` are the effective ones. They serve where a share of 0 or 1 shows no variance.
    """
    shares = found.values.clip(1e-12, 1 - 1e-12)
    half = stdtrit(found.df, 1 - alpha / 2) * found.errors / (shares * (1 - shares))
    ends = expit(logit(shares)[:, None] + half[:, None] * [-1, 1])
    shown = shares * (1 - shares) / np.maximum(found.errors**2, 1e-300)
    sizes = np.where(_is_certain(found.values), sizes, shown)
    few = (rarer < FEW_ON_THE_RARER_SIDE) | _is_certain(found.values)
    return np.where(few[:, None], korn_graubard(found.values, sizes, alpha), ends)


def incidence_ends(found: Estimate, sizes: Floats, events: Floats, alpha: float) -> Floats:
    """On the log-log scale of one less the incidence; with few labelled ``events``, as for a
    share."""
    free = 1 - found.values.clip(1e-12, 1 - 1e-12)
    half = stdtrit(found.df, 1 - alpha / 2) * found.errors / -(free * np.log(free))
    ends = 1 - free[:, None] ** np.exp(half.clip(max=50)[:, None] * [-1, 1])
    few = (events < FEW_ON_THE_RARER_SIDE) | _is_certain(found.values)
    return np.where(few[:, None], share_ends(found, sizes, np.zeros(len(free)), alpha), ends)


def korn_graubard(shares: Floats, sizes: Floats, alpha: float) -> Floats:
    """Clopper and Pearson's interval, for the effective sizes (Korn and Graubard, 1998)."""
    sizes = sizes.clip(1e-9, 1e12)
    hits, misses = sizes * shares.clip(0, 1), sizes * (1 - shares.clip(0, 1))
    low = betaincinv(np.maximum(hits, 1e-300), misses + 1, alpha / 2)
    high = betaincinv(hits + 1, np.maximum(misses, 1e-300), 1 - alpha / 2)
    return np.column_stack(
        [np.where(shares < 1e-12, 0, low), np.where(shares > 1 - 1e-12, 1, high)]
    )


def _is_certain(shares: Floats) -> Bools:
    return np.asarray((shares < 1e-12) | (shares > 1 - 1e-12))
