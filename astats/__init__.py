"""Active sequential two-sample testing: tests and regressions from few costly labels."""

import importlib
from typing import TYPE_CHECKING, Any

from astats._base.moved import forward
from astats._version import __version__

if TYPE_CHECKING:
    from astats import datasets, r, scenarios
    from astats._api.estimate import ast_estimate
    from astats._api.test import SequentialTwoSampleTest, ast_test
    from astats._base.errors import (
        AstatsWarning,
        InputError,
        OracleError,
        OracleInterrupt,
        StudyError,
    )
    from astats._planning.bound import power_bound
    from astats._planning.information import information
    from astats._planning.precision import plan_estimate
    from astats._planning.simulate import simulate_power
    from astats._results.estimate.result import EstimateResult
    from astats._results.testing.result import SequentialTwoSampleResult
    from astats._study.study import Study

__all__ = [
    "AstatsWarning",
    "EstimateResult",
    "InputError",
    "OracleError",
    "OracleInterrupt",
    "SequentialTwoSampleResult",
    "SequentialTwoSampleTest",
    "Study",
    "StudyError",
    "__version__",
    "ast_estimate",
    "ast_test",
    "datasets",
    "information",
    "plan_estimate",
    "power_bound",
    "r",
    "scenarios",
    "simulate_power",
]

# Each name is imported when first used, so that `import astats` is instant.
_HOMES = {
    "_base.errors": ("AstatsWarning", "InputError", "OracleError", "OracleInterrupt", "StudyError"),
    "_api.test": ("SequentialTwoSampleTest", "ast_test"),
    "_api.estimate": ("ast_estimate",),
    "_planning.precision": ("plan_estimate",),
    "_results.estimate.result": ("EstimateResult",),
    "_planning.bound": ("power_bound",),
    "_planning.information": ("information",),
    "_planning.simulate": ("simulate_power",),
    "_results.testing.result": ("SequentialTwoSampleResult",),
    "_study.study": ("Study",),
}
forward()


def __getattr__(name: str) -> Any:
    if name in ("datasets", "r", "scenarios"):
        return importlib.import_module(f"astats.{name}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"astats.{module}"), name)
    raise AttributeError(f"module 'astats' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
