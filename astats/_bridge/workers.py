"""Worker processes for a Python that R has embedded."""

import gc
import multiprocessing
import os
import sys
import sysconfig
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from contextvars import copy_context
from pathlib import Path
from typing import TypeVar

from astats._display.progress import Progress

_Result = TypeVar("_Result")


def name_python() -> None:
    """Workers are started by sys.executable, which here may be R. joblib reads it on import."""
    if not Path(sys.executable or "").name.lower().startswith("python"):
        prefix = Path(sys.prefix)
        places = [prefix / "bin/python3", prefix / "Scripts/python.exe", prefix / "python.exe"]
        sys.executable = str(next((place for place in places if place.exists()), places[0]))
        multiprocessing.set_executable(sys.executable)


@contextmanager
def _environment(name: str, value: str | None) -> Iterator[None]:
    """The variable is put back on leaving, whoever changed it meanwhile."""
    previous = os.environ.get(name)
    if value:
        os.environ[name] = value
    try:
        yield
    finally:
        os.environ.pop(name, None)
        if previous is not None:
            os.environ[name] = previous


def own_library_first() -> AbstractContextManager[None]:
    """R's library path could make a child of this Python load another Python's libpython."""
    path, own = os.environ.get("LD_LIBRARY_PATH"), sysconfig.get_config_var("LIBDIR")
    return _environment("LD_LIBRARY_PATH", path and own and os.pathsep.join([own, path]))


def with_workers(work: Callable[[Progress], _Result], progress: Progress) -> _Result:
    """R notices an interrupt only when it is called. So it is called from here, again and again,
    while another thread waits for the workers."""
    from joblib.externals.loky import get_reusable_executor

    done, cancelled = 0, False

    def report(count: int) -> None:
        nonlocal done
        done = count
        if cancelled:
            raise KeyboardInterrupt

    # The variable keeps workers from importing anything from R's working directory.
    with own_library_first(), _environment("PYTHONSAFEPATH", "1"), ThreadPoolExecutor(1) as thread:
        future = thread.submit(copy_context().run, work, report)
        try:
            while not wait([future], timeout=0.1).done:
                progress(done)
            return future.result()
        finally:
            cancelled = True
            # R exits without Python's clean-up, and the idle workers would then report leaks.
            executor = get_reusable_executor(reuse=True)
            getattr(executor, "terminate", executor.shutdown)(kill_workers=True)
            del executor
            gc.collect()
