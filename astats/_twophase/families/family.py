"""What every family of regression provides.

Shapes: x is (rows, columns). y is (rows, parts): any ``extras``, then for a Cox model the time,
and last the outcome or the status. Where a row is given several possible labels, these run along
a leading axis.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from astats._base.types import Bools, Floats

FEWEST_EVENTS = 5


class Evaluation(Protocol):
    """A likelihood at one set of coefficients."""

    @property
    def log_likelihood(self) -> float: ...

    @property
    def score(self) -> Floats: ...

    @property
    def information(self) -> Floats: ...

    def row_scores(self, x: Floats, y: Floats, eta: Floats, onto: Floats) -> Floats:
        """Any rows' own parts of the score, times ``onto``. ``x`` is times that already."""

    def curvature(self, x: Floats, y: Floats, eta: Floats) -> Floats:
        """For any rows. Those fitted give rows whose weighted cross-products are the
        information."""


class Likelihood(Protocol):
    """Of some outcomes with their weights."""

    def centre(self, x: Floats) -> Floats:
        """What may be taken from every row without changing the likelihood."""

    def at(self, x: Floats, eta: Floats) -> Evaluation:
        """``eta`` holds the linear predictors, with any offset."""


@dataclass(frozen=True)
class Family(ABC):
    name: ClassVar[str]
    title: ClassVar[str]  # such as "logistic regression"
    link: ClassVar[str]
    effect: ClassVar[str]  # what a coefficient is read as, such as "odds ratio"
    alone: ClassVar[str] = "mean"  # what an intercept with no other term is read as
    baseline: ClassVar[str] = "mean"  # what the intercept of one group is read as
    is_regression: ClassVar[bool] = True
    has_intercept: ClassVar[bool] = True
    has_time: ClassVar[bool] = False
    has_events: ClassVar[bool] = True  # The outcome, or the status, is yes or no,
    takes_counts: ClassVar[bool] = False  # or with this, a count.
    most_steps: ClassVar[int] = 25  # Under separation Newton's never shrink; else seven will do.
    separates_by_events: ClassVar[bool] = False  # A group with only events has no finite effect.
    is_linear: ClassVar[bool] = False  # One Newton step reaches the maximum.
    fitting_words: ClassVar[str] = ""  # for a methods section,
    reference: ClassVar[str] = ""  # and a sentence of its own there

    extras: tuple[str, ...] = ()  # y's first columns, from "offset", "stratum" and "entry"

    @property
    def key(self) -> str:
        """As a model stores it."""
        return self.name

    def for_outcome(self, two_valued: bool) -> "Family":
        """One family may be read in two ways."""
        return self

    @abstractmethod
    def likelihood(self, y: Floats, weights: Floats) -> Likelihood: ...

    @abstractmethod
    def outcome_classes(self, y: Floats, weights: Floats) -> list[str]:
        """Of which every group needs a few labelled rows; from ``OUTCOME_CLASSES``."""

    def too_few(self, y: Floats) -> str | None:
        """Why these outcomes can give no estimate, if they cannot."""
        if (y[:, -1] > 0).sum() < FEWEST_EVENTS:
            return f"fewer than {FEWEST_EVENTS} of the labelled rows have the event"
        return None

    def tidied(self, y: Floats) -> Floats:
        """The outcomes, as the usual software takes them."""
        return y

    def dispersion(self, x: Floats, y: Floats, coefficients: Floats) -> tuple[float, float]:
        """What the usual software multiplies the covariance by, with its degrees of freedom."""
        return 1.0, np.inf

    def extra(self, name: str, y: Floats, default: float) -> Floats:
        """One of y's first columns; ``default`` in every row if the model has none such."""
        if name in self.extras:
            return y[..., self.extras.index(name)]
        return np.broadcast_to(default, y.shape[:-1])


def in_class(name: str, y: Floats) -> Bools:
    """Which rows belong to one of the ``OUTCOME_CLASSES``."""
    if name == "events":
        return y[..., -1] > 0
    if name == "non-events":
        return y[..., -1] <= 0
    return np.ones(y.shape[:-1], bool)


def events_and_any_majority(y: Floats, weights: Floats) -> list[str]:
    """In a model of rates, rows without the event matter where they are most of the cohort."""
    if 2 * weights[in_class("non-events", y)].sum() > weights.sum():
        return ["events", "non-events"]
    return ["events"]


OUTCOME_CLASSES = {"events": " with the event", "non-events": " without the event", "rows": ""}
