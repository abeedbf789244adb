"""The options of the anytime-valid test."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

from astats._base import checks as check
from astats._base.errors import InputError, warn
from astats._base.names import setting
from astats._base.wording import show
from astats._engine.designs.anytime.methods import METHODS, Adaptive, Method
from astats._engine.options import PoolOptions, TestOptions, check_pairs_fit, needs_binary, option

LEARNERS = ("mixture", "logistic", "svm", "knn")


def _learner(name: str, learner: Any) -> Any:
    if isinstance(learner, str):
        return check.choice(name, learner, LEARNERS)
    if isinstance(learner, type):
        raise InputError(f"`learner` must be an instance: write `{learner.__name__}()`.")
    if not (hasattr(learner, "fit") and hasattr(learner, "predict_proba")):
        raise InputError(
            f"`learner` must be one of {', '.join(map(repr, LEARNERS))}, or a classifier with "
            f"`fit` and `predict_proba`, not {show(learner)}. A classifier that only has scores "
            "can be wrapped in `CalibratedClassifierCV`."
        )
    return learner


def _designs_with_looks() -> str:
    return (
        f"For those, use {setting('design', 'planned')} for one effect, or "
        f"{setting('design', 'staged')} for any dependence."
    )


@dataclass(frozen=True)
class AnytimeOptions(TestOptions):
    design = "anytime"
    neutral: ClassVar[dict[str, Any]] = {"looks": 10}

    method: str = option(Adaptive.name, partial(check.choice, allowed=METHODS), "fixed")
    learner: Any = option(None, _learner)
    n_init: int = option(None, partial(check.whole, least=0))

    @classmethod
    def refusal(cls, name: str, value: Any) -> InputError:
        if name in ("spending", "looks", "futility"):
            return InputError(f"`{name}` needs planned looks. {_designs_with_looks()}")
        return super().refusal(name, value)

    @property
    def method_type(self) -> type[Method]:
        return METHODS[self.method]

    @property
    def needs_cells(self) -> bool:
        return self.method_type.needs_cells

    @property
    def least(self) -> int:
        """The fewest labels that could give any evidence."""
        return self.n_init + self.method_type.smallest_block

    def settled(self, given: PoolOptions) -> Self:
        if given.asked.get("looks") is not None:  # 10 was once the default, so it is no error.
            warn(f"`looks` is ignored: this test looks after every block. {_designs_with_looks()}")
        unset = [
            name for name in ("learner", "batch_size", "n_init") if getattr(self, name) is None
        ]
        defaults = {name: getattr(self.method_type, name) for name in unset}
        options = replace(super().settled(given), **defaults)
        if options.method == Adaptive.name:
            check_pairs_fit(options)
        elif what := options._modelled_by(given):
            raise InputError(
                f"{what} needs {setting('method', Adaptive.name)}, not {show(options.method)}."
            )
        if options.budget < options.least:
            raise InputError(
                f"`budget` is {options.budget}, which leaves nothing to test with after a start-up "
                f"of {options.n_init} (`n_init`). Raise `budget` to at least {options.least}."
            )
        return options

    def for_label(self, label_type: str, given: PoolOptions) -> Self:
        if label_type != "binary" and self.method != Adaptive.name:
            raise needs_binary(setting("method", self.method), label_type)
        if label_type != "binary" and self.learner != "mixture":
            raise needs_binary("This `learner`", label_type)
        options = super().for_label(label_type, given)
        if options.by_order and (what := options._modelled_by(given)):
            raise InputError(
                f"For a label that is {label_type}, {what} needs planned looks: use "
                f"{setting('design', 'planned')}. Strata after a bar need none."
            )
        return options

    def _modelled_by(self, given: PoolOptions) -> str | None:
        """The option that makes the null a regression model, if any."""
        if given.adjust is not None:
            return "`adjust`"
        if self.estimates:
            return self.one_column or setting("effect", self.effect)
        return None
