"""A test's options, checked once and with the defaults filled in."""

from dataclasses import dataclass
from typing import Any

from astats import _checks as check
from astats._errors import InputError, show

METHODS = ("adaptive", "bimodal", "passive", "partition")
LEARNERS = ("mixture", "logistic", "svm", "knn")


@dataclass(frozen=True)
class Options:
    budget: int
    alpha: float
    method: str
    learner: Any
    batch_size: int
    n_init: int
    stop_on_reject: bool

    @property
    def smallest_block(self) -> int:
        """Under the adaptive method a lone row carries no evidence, and is never bought."""
        return 2 if self.method == "adaptive" else 1


def check_options(
    *,
    budget: Any,
    alpha: Any = 0.05,
    method: Any = "adaptive",
    learner: Any = None,
    batch_size: Any = None,
    n_init: Any = None,
    stop_on_reject: Any = True,
) -> Options:
    adaptive = check.choice("method", method, METHODS) == "adaptive"
    if learner is None:
        learner = "mixture" if adaptive else "logistic"
    if batch_size is None:
        batch_size = 2 if adaptive else 1
    if n_init is None:
        n_init = 0 if adaptive else 10
    options = Options(
        budget=check.whole("budget", budget),
        alpha=check.fraction("alpha", alpha),
        method=method,
        learner=_check_learner(learner),
        batch_size=check.whole("batch_size", batch_size),
        n_init=check.whole("n_init", n_init, least=0),
        stop_on_reject=check.flag("stop_on_reject", stop_on_reject),
    )
    if options.batch_size < options.smallest_block:
        raise InputError(
            "The adaptive method compares the rows of a block with each other, so `batch_size` "
            'must be at least 2. To label one row at a time, use `method="bimodal"`.'
        )
    least = options.n_init + options.smallest_block
    if options.budget < least:
        raise InputError(
            f"`budget` is {options.budget}, which leaves nothing to test with after a start-up "
            f"of {options.n_init} (`n_init`). Raise `budget` to at least {least}."
        )
    return options


def _check_learner(learner: Any) -> Any:
    if isinstance(learner, str):
        return check.choice("learner", learner, LEARNERS)
    if isinstance(learner, type):
        raise InputError(f"`learner` must be an instance: write `{learner.__name__}()`.")
    if not (hasattr(learner, "fit") and hasattr(learner, "predict_proba")):
        raise InputError(
            f"`learner` must be one of {', '.join(map(repr, LEARNERS))}, or a classifier with "
            f"`fit` and `predict_proba`, not {show(learner)}. A classifier that only has scores "
            "can be wrapped in `CalibratedClassifierCV`."
        )
    return learner
