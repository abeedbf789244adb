"""Many runs, in this process or in several."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.wording import show
from astats._display.progress import Progress

_JOB = 0.3  # seconds of work that are sent to a worker at a time
_Run = TypeVar("_Run")


def check_budgets(budgets: Any) -> list[int]:
    return sorted({check.whole("budgets", b) for b in check.within("budgets", budgets).flat})


def run_all(
    runs: Callable[..., list[_Run]], n_sim: int, n_jobs: Any, progress: Progress
) -> list[_Run]:
    """``runs`` takes a range of their numbers, and a function to call as a chance to be stopped."""
    from joblib import Parallel, delayed, effective_n_jobs
    from joblib.parallel import get_active_backend

    if n_jobs is not None and (check.number("n_jobs", n_jobs) % 1 or n_jobs == 0):
        raise InputError(f"`n_jobs` must be a number of workers, or -1, not {show(n_jobs)}.")
    if n_jobs is not None:
        n_jobs = int(n_jobs)
    # The first run is always made here, so that bad input is reported before workers start.
    done: list[_Run] = []
    began = time.monotonic()
    for number in range(n_sim if effective_n_jobs(n_jobs) == 1 else 1):
        done += runs(range(number, number + 1), partial(progress, number))
    if len(done) < n_sim:
        size = max(1, min(int(_JOB / (time.monotonic() - began + 1e-3)), n_sim // 50))
        chunks = (range(start, min(start + size, n_sim)) for start in range(1, n_sim, size))
        streams = getattr(get_active_backend()[0], "supports_return_generator", False)
        if streams:
            workers = Parallel(n_jobs, return_as="generator")
        else:
            workers = Parallel(n_jobs, return_as="list")
        for part in workers(map(delayed(runs), chunks)):
            done += part
            progress(len(done))
    return done
