"""Worker processes for a Python that R has embedded."""

import gc
import multiprocessing
import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def name_python() -> None:
    """Workers are started by sys.executable, which here may be R. joblib reads it on import."""
    if not Path(sys.executable or "").name.lower().startswith("python"):
        prefix = Path(sys.prefix)
        places = [prefix / "bin/python3", prefix / "Scripts/python.exe", prefix / "python.exe"]
        sys.executable = str(next((place for place in places if place.exists()), places[0]))
        multiprocessing.set_executable(sys.executable)


@contextmanager
def own_library_first() -> Iterator[None]:
    """R's library path could make a child of this Python load another Python's libpython.

    The path is put back on leaving, whoever changed it meanwhile.
    """
    name, own = "LD_LIBRARY_PATH", sysconfig.get_config_var("LIBDIR")
    previous = os.environ.get(name)
    if previous and own:
        os.environ[name] = os.pathsep.join([own, previous])
    try:
        yield
    finally:
        os.environ.pop(name, None)
        if previous is not None:
            os.environ[name] = previous


@contextmanager
def workers_under_r(n_jobs: object) -> Iterator[None]:
    if n_jobs is None:
        yield
        return
    from joblib.externals.loky import get_reusable_executor

    try:
        with own_library_first():
            yield
    finally:
        # R exits without Python's clean-up, and the idle workers would then report leaks.
        executor = get_reusable_executor(reuse=True)
        getattr(executor, "terminate", executor.shutdown)()
        del executor
        gc.collect()
