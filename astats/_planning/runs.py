"""Many simulated tests, each with a seed of its own, in this process or in several."""

from collections.abc import Sequence

import numpy as np

from astats._core.blocks import answer_of
from astats._core.pool import Pool, kmeans_cells, priorities, shuffled
from astats._core.streams import Purpose, stream
from astats._data.sample import informative_columns, require_features
from astats._display.progress import Progress
from astats._engine.engine import Engine, check_pool
from astats._engine.options import Options
from astats._errors import InputError
from astats._planning.scenario import Scenario
from astats._types import Floats

_CHUNK = 20


def stopping_times(
    scenario: Scenario,
    tests: Sequence[Options],
    cells: int | None,
    seed: int,
    n_sim: int,
    n_jobs: int | None,
    progress: Progress,
) -> Floats:
    """A row for each run and a column for each test; infinite where it did not reject."""
    from joblib import Parallel, delayed

    # The first run is made here, so that bad input is reported before workers start.
    done = [_runs(scenario, tests, cells, seed, range(1))]
    size = max(1, min(_CHUNK, n_sim // 50))
    chunks = (range(start, min(start + size, n_sim)) for start in range(1, n_sim, size))
    jobs = (delayed(_runs)(scenario, tests, cells, seed, runs) for runs in chunks)
    for times in Parallel(n_jobs=n_jobs, return_as="generator")(jobs):
        done.append(times)
        progress(sum(map(len, done)))
    return np.concatenate(done)


def _runs(
    scenario: Scenario, tests: Sequence[Options], cells: int | None, seed: int, runs: range
) -> Floats:
    return np.array([_run(scenario, tests, cells, seed, run) for run in runs])


def _run(
    scenario: Scenario, tests: Sequence[Options], k: int | None, seed: int, run: int
) -> list[float]:
    """Every test meets the same pool, so that their differences are not the pools'."""
    rng = stream(seed, Purpose.SIMULATION, run)
    seed = int(rng.integers(2**52))
    features, labels, strata = scenario._draw(rng)
    if tests[0].budget > len(labels):
        raise InputError(
            f"`budgets` goes up to {tests[0].budget:,}, beyond the scenario's pool of "
            f"{len(labels):,} rows. Lower it, or enlarge the pool."
        )
    order = shuffled(np.arange(len(labels)), np.arange(0), seed)
    features, labels = features[order], labels[order]
    require_features(kept := informative_columns(features))
    features = np.ascontiguousarray(features[:, kept])
    cells = None if k is None else kmeans_cells(features, k, seed)
    strata = None if strata is None else strata[order]
    pool = Pool(features, order, priorities(len(order), 0, seed), strata=strata, cells=cells)
    for options in tests:
        check_pool(pool, options)
    times = []
    for options in tests:
        engine = Engine(pool, options, seed)
        engine.run(lambda rows: [answer_of(labels.item(row)) for row in rows])
        times.append(engine.ledger.stopping_time or np.inf)
    return times
