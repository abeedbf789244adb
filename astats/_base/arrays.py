"""Small operations on arrays, which tests and estimates both need."""

import numpy as np

from astats._base.types import Floats


def standardised(values: Floats, n_initial_rows: int | None = None) -> Floats:
    centre, spread = values[:n_initial_rows].mean(axis=0), values[:n_initial_rows].std(axis=0)
    return np.asarray((values - centre) / np.where(spread > 0, spread, 1))
