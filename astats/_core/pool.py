"""The rows that a test may ask for."""

from dataclasses import dataclass, fields

import numpy as np

from astats._core.options import Options
from astats._core.streams import Purpose, stream
from astats._errors import InputError, count
from astats._types import Floats, Ints


@dataclass(frozen=True, eq=False)
class Pool:
    """Rows in random order, with the pilot rows last. No other row's label is here.

    The rows are shuffled once, physically. Whatever breaks a tie downstream, be it
    argmax or the rounding in a matrix product, then breaks it at random.
    """

    features: Floats
    source: Ints  # each row's position in the user's data
    pilot_labels: Ints
    strata: Ints | None = None
    cells: Ints | None = None
    rates: Floats | None = None  # the known rate of each cell

    @property
    def size(self) -> int:
        """The number of rows that can be asked for."""
        return len(self.features) - len(self.pilot_labels)

    def same_as(self, other: "Pool") -> bool:
        return all(
            np.array_equal(getattr(self, field.name), getattr(other, field.name))
            for field in fields(self)
        )


def shuffled(rows: Ints, pilots: Ints, seed: int) -> Ints:
    rng = stream(seed, Purpose.SHUFFLE)
    return np.concatenate([rng.permutation(rows), rng.permutation(pilots)])


def kmeans_cells(features: Floats, k: int, seed: int) -> Ints:
    from sklearn.cluster import KMeans

    spread = features.std(axis=0)
    scaled = (features - features.mean(axis=0)) / np.where(spread > 0, spread, 1)
    sample = scaled[:50_000]
    distinct = len(np.unique(sample, axis=0))
    if distinct < k:
        raise InputError(
            f"Cannot make {k} cells from {count(distinct, 'distinct row')}. Ask for fewer."
        )
    state = int(stream(seed, Purpose.CELLS).integers(2**31))
    cells: Ints = KMeans(k, n_init=1, random_state=state).fit(sample).predict(scaled)
    return cells


def check_pool(pool: Pool, options: Options) -> None:
    """Refuse a pool on which these options could never gather evidence."""
    if pool.strata is not None:
        if options.method != "adaptive":
            raise InputError(
                f'`method="{options.method}"` assumes one rate for all rows, and cannot adjust '
                'for strata. Use `method="adaptive"`, or drop the strata.'
            )
        if np.bincount(pool.strata[: pool.size]).max() < 2:
            raise InputError(
                "Every stratum has only one row to label, so there is nothing to compare within "
                "strata. Use coarser strata, such as age bands in place of age."
            )
    least = options.n_init + options.smallest_block
    if pool.size < least:
        raise InputError(
            f"The pool has {count(pool.size, 'row')}, and the test needs at least {least}, "
            f"with a start-up of {options.n_init} (`n_init`)."
        )
