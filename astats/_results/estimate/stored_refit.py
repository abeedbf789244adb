"""A refit as bytes, for a pickle or an R result. Its data are gone, so its figures are stored.

Keys may be added to this, and none may be taken away.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from astats._base.types import Floats
from astats._engine.designs.weighted.ledger import Coefficients
from astats._inputs.reanalysis.cohort import Account
from astats._results.estimate.analysis import Analysis
from astats._storage import wire
from astats._twophase.estimands.estimand import Estimate
from astats._twophase.estimands.hazards import Hazards
from astats._twophase.model import Model
from astats._twophase.sample import RakedSample, TwoPhaseSample

_FIGURES = "values", "covariance", "df", "worth"


@dataclass(frozen=True)
class _StoredDetails:
    sigma: float
    centre: Floats
    hazards: Hazards | None


def encode_refit(analysis: Analysis) -> list[bytes] | None:
    """None for the model that chose the rows, which its record gives."""
    if analysis.account is None:
        return None
    found, units = analysis.coefficients
    details, sample = None, found.raked.sample
    if not found.problem:
        details = [analysis.details.sigma, analysis.details.centre, analysis.details.hazards]
    tree = {
        "model": analysis.model._asdict(),
        "words": [analysis.formula, analysis.outcome, analysis.event, analysis.per],
        "account": analysis.account,
        "figures": [getattr(found, name) for name in _FIGURES],
        "units": units,
        "unsound": list(found.unsound.items()),
        "problem": found.problem,
        "sample": [sample.rows, sample.probabilities, sample.n_rows],
        "weights": found.raked.weights,
        "given_up": found.raked.given_up,
        "rows": analysis.rows,
        "details": details,
    }
    return wire.encode(tree)


def decode_refit(parts: Sequence[Any]) -> Analysis:
    tree = wire.decode(parts)
    rows, probabilities, n_rows = tree["sample"]
    sample = TwoPhaseSample(np.array(rows), np.array(probabilities), n_rows)
    weights, columns = np.array(tree["weights"]), np.zeros((len(rows), 0))
    raked = RakedSample(sample, weights, columns, given_up=tree["given_up"])
    values, covariance, df, worth = map(np.array, tree["figures"])
    found = Estimate(raked, values, covariance, df, worth, dict(tree["unsound"]), tree["problem"])
    sigma, centre, hazards = tree["details"] or (np.nan, [], None)
    details = _StoredDetails(sigma, np.array(centre), hazards and Hazards(*map(np.array, hazards)))
    formula, outcome, event, per = tree["words"]
    return Analysis(
        Model(**tree["model"]),
        Coefficients(found, np.array(tree["units"])),
        formula,
        outcome,
        event,
        per,
        np.array(tree["rows"]),
        details,
        Account(**tree["account"]),
    )
