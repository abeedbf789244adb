"""A refit as bytes, for a pickle or an R result. Its data are gone, so its figures are stored.

Whatever a release has written here must stay readable.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from astats._base.types import Floats
from astats._inputs.reanalysis.account import Account
from astats._results.estimate.analysis import Analysis
from astats._storage import wire
from astats._twophase.estimands.coefficients import Coefficients
from astats._twophase.estimands.estimand import Estimate
from astats._twophase.estimands.hazards import Hazards
from astats._twophase.model import Model
from astats._twophase.raking import RakedSample
from astats._twophase.sample import TwoPhaseSample

_FIGURES = "values", "covariance", "df", "worth"
_RENAMED = {"exposure": "outcome_known"}  # since version 0.4


@dataclass(frozen=True)
class _StoredDetails:
    sigma: float
    centre: Floats
    hazards: Hazards | None
    skew: float = np.nan


def encode_refit(analysis: Analysis) -> list[bytes] | None:
    """None for the model that chose the rows, which its record gives."""
    if analysis.account is None:
        return None
    found, units = analysis.coefficients
    details, sample = None, found.raked.sample
    if not found.problem:
        own = analysis.details
        details = [own.sigma, own.centre, own.hazards, own.skew]
    tree = {
        "model": analysis.model._asdict(),
        "words": [analysis.formula, analysis.outcome, analysis.event, analysis.per],
        "account": analysis.account,
        "figures": [getattr(found, name) for name in _FIGURES],
        "units": units,
        "unsound": list(found.unsound.items()),
        "problem": found.problem,
        "sample": [sample.labelled, sample.probabilities, len(sample.cohort)],
        "weights": found.raked.weights,
        "given_up": found.raked.given_up,
        "positive": found.positive,
        "details": details,
    }
    return wire.encode(tree)


def decode_refit(parts: Sequence[Any]) -> Analysis:
    tree = wire.decode(parts)
    labelled, probabilities, n_units = tree["sample"]
    labelled = tree.get("rows", labelled)  # Version 0.4 had the pool's numbers there.
    sample = TwoPhaseSample(np.arange(n_units), np.array(labelled), np.array(probabilities))
    raked = RakedSample(sample, np.array(tree["weights"]), tree["given_up"])
    values, covariance, df, worth = map(np.array, tree["figures"])
    unsound, positive = dict(tree["unsound"]), tree.get("positive", False)
    found = Estimate(raked, values, covariance, df, worth, unsound, tree["problem"], positive)
    sigma, centre, hazards, *skew = tree["details"] or (np.nan, [], None)
    details = _StoredDetails(
        sigma, np.array(centre), hazards and Hazards(*map(np.array, hazards)), *skew
    )
    formula, outcome, event, per = tree["words"]
    return Analysis(
        Model(**{_RENAMED.get(name, name): value for name, value in tree["model"].items()}),
        Coefficients(found, np.array(tree["units"])),
        formula,
        outcome,
        event,
        per,
        details,
        Account(**tree["account"]),
    )
