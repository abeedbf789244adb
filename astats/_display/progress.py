"""The progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[int], object]


@contextmanager
def progress_bar(total: int, unit: str) -> Iterator[Progress]:
    """A function to call with the count so far. It draws only at a terminal, after a second."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda done: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=unit, delay=1, leave=False) as bar:
        yield lambda done: bar.update(done - bar.n)
