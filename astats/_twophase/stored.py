"""An estimate's figures as plain values. Keys may be added to these, and none may be taken away."""

import hashlib
from typing import Any

import numpy as np

from astats._twophase.estimands.coefficients import Coefficients
from astats._twophase.estimands.estimand import Estimate
from astats._twophase.layout import Layout
from astats._twophase.model import Model
from astats._twophase.raking import RakedSample
from astats._twophase.sample import Tried, TwoPhaseSample


def digest(tried: Tried, model: Model, layout: Layout) -> str:
    """Of all that can change in a study and bears on its figures. Stored studies rest on it."""
    sample, labels = tried.sample, tried.labels[:, : len(layout.kinds)]
    left = np.flatnonzero(np.bincount(sample.cohort) == 0)
    parts = [[len(sample.cohort)], left, sample.labelled, sample.probabilities, np.isnan(labels)]
    found = hashlib.sha256(" ".join([model.family_name, *(k.type for k in layout.kinds)]).encode())
    for part in (*parts, np.nan_to_num(labels)):
        found.update(np.asarray(part, "<f8").tobytes())
    return found.hexdigest()[:16]


def figures_of(coefficients: Coefficients) -> dict[str, Any]:
    found, units = coefficients
    return {
        "figures": [
            own.tolist() for own in (found.values, found.covariance, found.df, found.worth)
        ],
        "units": units.tolist(),
        "unsound": [list(pair) for pair in found.unsound.items()],
        "problem": found.problem,
        "positive": found.positive,
        "weights": found.raked.weights.tolist(),
        "given_up": found.raked.given_up,
    }


def coefficients_from(tree: dict[str, Any], sample: TwoPhaseSample) -> Coefficients:
    raked = RakedSample(sample, np.array(tree["weights"], float), tree["given_up"])
    values, covariance, df, worth = (np.array(own, float) for own in tree["figures"])
    unsound, positive = dict(tree["unsound"]), tree.get("positive", False)
    found = Estimate(raked, values, covariance, df, worth, unsound, tree["problem"], positive)
    return Coefficients(found, np.array(tree["units"], float))
