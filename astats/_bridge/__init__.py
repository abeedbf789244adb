"""The one entry point that the R package calls, under reticulate or rpy2.

Only lists of bytes cross, so that neither host converts anything. The engine keeps no
state between calls: an R result carries its own.
"""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

from astats._base.errors import InputError, OracleError, OracleInterrupt, StudyError
from astats._base.names import speaking_r
from astats._bridge import estimates, reanalyses, studies  # noqa: F401  # They register operations.
from astats._bridge.callbacks import Host
from astats._bridge.operations import OPERATIONS
from astats._bridge.replies import result_reply
from astats._bridge.workers import name_python
from astats._storage import wire

# Raised whenever a request or a reply changes; r_wrapper/R/host.R holds the same number.
PROTOCOL = 5

_CLASSES = {
    InputError: "input",
    OracleError: "oracle",
    StudyError: "study",
    KeyboardInterrupt: "interrupt",
}


def call(parts: Sequence[Any], callback: Callable[[list[bytearray]], Any]) -> list[bytearray]:
    name_python()
    reply: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught, speaking_r():
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        try:
            request = wire.decode(parts)
            reply["value"] = OPERATIONS[request.pop("op")](Host(callback), **request)
        except (Exception, KeyboardInterrupt) as error:
            reply["error"] = _describe(error)
    reply["warnings"] = list(dict.fromkeys(str(warning.message) for warning in caught))
    return [bytearray(part) for part in wire.encode(reply)]


def _describe(error: BaseException) -> dict[str, Any]:
    kind = next((name for base, name in _CLASSES.items() if isinstance(error, base)), "engine")
    message = str(error) or "Interrupted."
    if kind == "engine":
        message = f"The engine failed unexpectedly ({type(error).__name__}: {error})."
    partial = None
    if isinstance(error, OracleError | OracleInterrupt):
        partial = error.result
    return {
        "kind": kind,
        "message": message,
        "result": partial and result_reply(partial),
    }
