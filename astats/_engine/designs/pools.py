"""What every test asks of its pool."""

import numpy as np

from astats._base.errors import InputError
from astats._base.names import setting
from astats._base.wording import count
from astats._core.pool import UnitPool
from astats._engine.options import TestOptions

_MOST_ODDS_RATIOS = 10


def check_tested_columns(pool: UnitPool, options: TestOptions) -> None:
    columns = pool.features.shape[1]
    if options.one_column and columns > 1:
        message = (
            f"{options.one_column} needs exactly one tested column, and there are {columns}. "
            "Test one numeric or two-valued term, and move the others to `adjust`."
        )
        if not (options.margin or options.side):
            message += (
                f" Or test them together, with {setting('design', 'anytime')}, or with "
                f"{setting('design', 'staged')} if there is no `adjust`."
            )
        raise InputError(message)
    if options.estimates and columns > _MOST_ODDS_RATIOS:
        raise InputError(
            f"Odds ratios are given for at most {_MOST_ODDS_RATIOS} tested columns, and there "
            f"are {columns}. Test fewer, or use {setting('effect', 'any')}."
        )


def check_some_stratum_has_a_pair(pool: UnitPool) -> None:
    if pool.strata is not None and np.bincount(pool.strata[pool.askable]).max() < 2:
        raise InputError(
            "Every stratum has only one row to label, so there is nothing to compare within "
            "strata. Put a numeric variable, such as age, in `adjust`. Bands would do as "
            "strata, but coarse ones leave confounding within each band."
        )


def check_enough_rows(pool: UnitPool, least: int, n_init: int = 0) -> None:
    size = pool.size - len(pool.unpairable)
    if size >= least:
        return
    rows, needed = count(size, "row"), str(least)
    if pool.unpairable:
        rows += " with no filled value"
    if n_init:
        needed += f", with a start-up of {n_init} (`n_init`)"
    raise InputError(f"The pool has {rows}, and the test needs at least {needed}.")
