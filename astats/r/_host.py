"""This process as the R package's engine, and objects carried between the two languages."""

import atexit
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import pandas as pd

from astats import _bridge
from astats._base.errors import InputError
from astats._base.names import speaking_r
from astats._bridge import replies
from astats._bridge.workers import own_library_first
from astats._inputs.files.rframes import as_array, check_thread, r_function, read_r_frame
from astats._planning.bound import PowerBound
from astats._planning.estimate_plan import EstimatePlan
from astats._planning.information import Information
from astats._planning.plan import PowerSimulation
from astats._results.base import Result
from astats._results.estimate.tables.table import Table
from astats._results.result import result_of
from astats._storage import migrations, wire
from astats._version import __version__
from astats.r._versions import check_versions

_REGISTER = """function(call, python, version, protocol) {
  if (!nzchar(system.file(package = "astats"))) return(FALSE)
  options(astats.host = list(
    name = "rpy2", python = python, version = version, protocol = protocol,
    call = function(request, callback) call(request, callback)
  ))
  # rpy2 makes every R interactive, and shows a progress bar as a flood of warnings.
  options(astats.progress = getOption("astats.progress", FALSE))
  library(astats)
  TRUE
}"""


def _start() -> Any:
    check_thread()
    check_versions()
    with own_library_first():  # Starting R would leave its library path behind.
        from rpy2 import robjects

    return robjects


def _raws(parts: Sequence[Any]) -> Any:
    from rpy2 import rinterface

    vectors = [rinterface.ByteSexpVector.from_memoryview(memoryview(part)) for part in parts]
    return rinterface.ListSexpVector(vectors)


def _parts(raws: Any) -> list[bytes]:
    return [as_array(raw).tobytes() for raw in raws]


@contextmanager
def _interrupts_for_r() -> Iterator[None]:
    """Leave Ctrl-C for R to notice, as under plain R. Raised in rpy2's callbacks, it is lost."""
    from rpy2.rinterface_lib.openrlib import rlib

    if sys.platform == "win32":
        flag = "UserBreak"
    else:
        flag = "R_interrupts_pending"
    previous = signal.signal(signal.SIGINT, lambda *_: setattr(rlib, flag, 1))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous or signal.default_int_handler)


@cache
def _entry_point() -> Any:
    """Cached, since R holds no reference that would keep it alive."""
    from rpy2 import rinterface

    def call(request: Any, callback: Any) -> Any:
        try:
            check_thread()
        except RuntimeError as error:
            return _raws(wire.encode({"error": {"kind": "engine", "message": str(error)}}))
        with _interrupts_for_r():
            return _raws(_bridge.call(_parts(request), lambda p: _parts(callback(_raws(p)))))

    atexit.register(_entry_point.cache_clear)  # Released any later, rpy2 prints a traceback.
    return call, rinterface.rternalize(call)


def connect() -> None:
    """Attach the R package, with this Python process as its engine.

    Raises
    ------
    ImportError
        If R, the R package or a fitting rpy2 is missing. The message says what to install.

    Examples
    --------
    >>> connect()
    """
    _start()
    register = r_function(_REGISTER)
    if not register(_entry_point()[1], sys.executable, __version__, _bridge.PROTOCOL)[0]:
        raise ImportError(
            "The R package astats is not installed. From a clone of its repository, run "
            "`R CMD INSTALL r_wrapper`."
        )


def to_r(value: Any) -> Any:
    """A frame, or a result or a plan, as the R package's own object.

    Returns
    -------
    rpy2 object

    Examples
    --------
    >>> to_r(pd.DataFrame({"age": [50, 60]})).nrow
    2
    """
    robjects = _start()
    connect()
    kinds: dict[type, tuple[str, Callable[[Any], Any]]] = {
        pd.DataFrame: ("frame", replies.frame_reply),
        EstimatePlan: ("plan", replies.plan_reply),
        Result: ("result", replies.result_reply),
        Table: ("table", replies.table_reply),
        Information: ("information", replies.information_reply),
        PowerBound: ("bound", replies.bound_reply),
        PowerSimulation: ("simulation", replies.simulation_reply),
    }
    for python, (kind, reply) in kinds.items():
        if isinstance(value, python):
            with speaking_r():
                request = wire.encode({"kind": kind, "reply": reply(value)})
            made = r_function("astats:::from_python")(_raws(request))
            if kind == "frame":
                return (robjects.DataFrame)(made)
            return (robjects.ListVector)(made)
    raise InputError(f"`to_r` takes a DataFrame or a result, not {type(value).__name__}.")


def from_r(value: Any) -> Any:
    """An R data frame as a pandas one, or an R result as a Python one.

    R's coding of the formula stays behind: the result predicts from design columns.

    Returns
    -------
    DataFrame, SequentialTwoSampleResult or EstimateResult

    Examples
    --------
    >>> from_r(to_r(pd.DataFrame({"age": [50, 60]}))).shape
    (2, 1)
    """
    _start()
    state = r_function(
        'function(x, part) if (inherits(x, c("ast_test", "ast_estimate"))) '
        'as.list(attr(x, "details")[[part]]) else list()'
    )
    if parts := _parts(state(value, "state")):
        return result_of(migrations.decode_record(parts), None, _parts(state(value, "refit")))
    return read_r_frame(value)
