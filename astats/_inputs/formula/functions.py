"""The names that a formula can use besides the data's: the caller's, and our own functions."""

import sys
from collections import ChainMap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def with_functions(names: Mapping[str, Any]) -> Mapping[str, Any]:
    """The caller's own ``names`` come first."""
    from astats._inputs.formula.splines import ns

    functions = {"sqrt": np.sqrt, "log1p": np.log1p, "ns": ns, "cut": pd.cut, "qcut": pd.qcut}
    return ChainMap(dict(names), {**functions, "np": np, "pd": pd})


def extended_bs() -> Any:
    """B-splines that go on beyond the first data's range, as R's do."""
    from formulaic.transforms import TRANSFORMS
    from formulaic.utils.stateful_transforms import stateful_transform

    def bs(*arguments: Any, _state: Any = None, **options: Any) -> Any:
        spline: Any = TRANSFORMS["bs"]
        return spline(*arguments, _state=_state, **{"extrapolation": "extend", **options})

    return stateful_transform(bs)


def against_reference(data: Any, contrasts: Any = None, **options: Any) -> Any:
    from formulaic.transforms import TRANSFORMS
    from formulaic.transforms.contrasts import TreatmentContrasts

    treatment = isinstance(contrasts, TreatmentContrasts)
    if treatment:
        return TRANSFORMS["C"](data, contrasts, **options)
    return TRANSFORMS["C"](data, None, **options)


def caller_names(depth: int = 1) -> Mapping[str, Any]:
    """The names visible where the calling function was itself called."""
    frame = sys._getframe(depth + 1)
    return ChainMap(dict(frame.f_locals), frame.f_globals)
