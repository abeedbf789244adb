"""Natural cubic splines in a formula, with the basis of R's ``splines::ns``."""

from typing import Any

import numpy as np
from formulaic.utils.stateful_transforms import stateful_transform
from scipy.interpolate import BSpline

from astats._base.types import Floats


@stateful_transform  # type: ignore[untyped-decorator]
def ns(x: Any, df: int | None = None, knots: Any = None, _state: Any = None) -> dict[int, Floats]:
    """They are straight beyond the first data's range."""
    x = np.asarray(x, float)
    if "knots" not in _state:
        if knots is None:
            knots = np.nanquantile(x, np.linspace(0, 1, (df or 1) + 1)[1:-1])
        _state["knots"] = np.sort([*[np.nanmin(x), np.nanmax(x)] * 4, *np.atleast_1d(knots)])
    knots = _state["knots"]
    cubics = BSpline(knots, np.eye(len(knots) - 4)[:, 1:], 3)
    straight_at_ends = np.linalg.qr(cubics(knots[[0, -1]], 2).T, "complete")[0][:, 2:]
    basis = BSpline(knots, cubics.c @ straight_at_ends, 3)
    within = x.clip(knots[0], knots[-1])
    values, beyond = basis(within), x != within
    values[beyond] += (x - within)[beyond, None] * basis(within[beyond], 1)
    return dict(enumerate(values.T, start=1))
