"""Generalised linear models with their canonical links."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, xlogy

from astats._base.types import Floats
from astats._twophase.families.family import (
    FEWEST_EVENTS,
    Evaluation,
    Family,
    Likelihood,
    events_and_any_majority,
)


class Glm(Family):
    @abstractmethod
    def mean(self, eta: Floats) -> Floats: ...

    @abstractmethod
    def variance(self, eta: Floats) -> Floats: ...

    @abstractmethod
    def log_density(self, outcome: Floats, eta: Floats) -> Floats: ...

    def likelihood(self, y: Floats, weights: Floats) -> Likelihood:
        return _Likelihood(self, y[:, -1], weights)


class Binomial(Glm):
    name, title, link = "binomial", "logistic regression", "logit"
    effect, alone, baseline = "odds ratio", "prevalence", "odds"
    separates_by_events = True

    def mean(self, eta: Floats) -> Floats:
        return expit(eta)

    def variance(self, eta: Floats) -> Floats:
        return np.asarray(0.25 / np.square(np.cosh(eta.clip(-300, 300) / 2)))

    def log_density(self, outcome: Floats, eta: Floats) -> Floats:
        return np.asarray(outcome * eta - np.maximum(eta, 0) - np.log1p(np.exp(-np.abs(eta))))

    def outcome_classes(self, y: Floats, weights: Floats) -> list[str]:
        return ["events", "non-events"]

    def too_few(self, y: Floats) -> str | None:
        if problem := super().too_few(y):
            return problem
        if (y[:, -1] == 0).sum() < FEWEST_EVENTS:
            return f"fewer than {FEWEST_EVENTS} of the labelled rows are without the event"
        return None


class Gaussian(Glm):
    """With a variance of 1, which no coefficient and no sandwich depends on."""

    name, title, link, effect = "gaussian", "linear regression", "identity", "difference"
    has_events, is_linear = False, True

    def for_outcome(self, two_valued: bool) -> Family:
        if two_valued:
            return RiskDifference(self.extras)
        return self

    def mean(self, eta: Floats) -> Floats:
        return eta

    def variance(self, eta: Floats) -> Floats:
        return np.ones_like(eta)

    def log_density(self, outcome: Floats, eta: Floats) -> Floats:
        return -np.square(outcome - eta) / 2

    def outcome_classes(self, y: Floats, weights: Floats) -> list[str]:
        return ["rows"]

    def too_few(self, y: Floats) -> str | None:
        if len(y) > 1 and np.ptp(y[:, -1]) == 0:
            return "every labelled row has the same outcome, which says nothing of its spread"
        return None

    def dispersion(self, x: Floats, y: Floats, coefficients: Floats) -> tuple[float, float]:
        residuals = y[:, -1] - self.extra("offset", y, 0.0) - x @ coefficients
        df = len(x) - x.shape[1]
        return float(residuals @ residuals / df), df


class RiskDifference(Gaussian):
    """Of a yes/no outcome."""

    key, title, effect = "risk difference", "linear probability model", "risk difference"


class Shares(Binomial):
    """The shares of a label's classes. x has their indicators, and a coefficient is a logit."""

    key, title, effect, alone = "shares", "shares of the classes", "prevalence", "prevalence"
    is_regression, has_events = False, False


class Poisson(Glm):
    """The sandwich variance needs no Poisson distribution, only the right mean."""

    name, title, link = "poisson", "Poisson regression", "log"
    effect, alone, baseline = "rate ratio", "rate", "rate"
    takes_counts = True
    most_steps = 60  # From far above, as with an offset, a step lowers the log rate by 1.

    def for_outcome(self, two_valued: bool) -> Family:
        if two_valued and "offset" not in self.extras:
            return Risk(self.extras)
        return self

    def mean(self, eta: Floats) -> Floats:
        return np.asarray(np.exp(eta.clip(-300, 300)))

    def variance(self, eta: Floats) -> Floats:
        return self.mean(eta)

    def log_density(self, outcome: Floats, eta: Floats) -> Floats:
        saturated = xlogy(outcome, np.abs(outcome)) - outcome  # A predicted count may be below 0.
        return np.asarray(outcome * eta - self.mean(eta) - saturated)

    def outcome_classes(self, y: Floats, weights: Floats) -> list[str]:
        return events_and_any_majority(y, weights)

    def too_few(self, y: Floats) -> str | None:
        if (y[:, -1] < 0).any():
            return "a count is below 0"
        return super().too_few(y)


class Risk(Poisson):
    """Of a yes/no outcome with no offset (Zou, 2004)."""

    title, effect, alone, baseline = "modified Poisson regression", "risk ratio", "risk", "risk"
    key, reference = "risk", "This model gives risk ratios (Zou, 2004)."


@dataclass(frozen=True)
class _Likelihood:
    family: Glm
    outcome: Floats
    weights: Floats

    def centre(self, x: Floats) -> Floats:
        return np.zeros(x.shape[1])

    def at(self, x: Floats, eta: Floats) -> Evaluation:
        family, weights = self.family, self.weights
        return _Evaluation(
            family,
            log_likelihood=float(weights @ family.log_density(self.outcome, eta)),
            score=(weights * (self.outcome - family.mean(eta))) @ x,
            information=(x.T * (weights * family.variance(eta))) @ x,
        )


@dataclass(frozen=True)
class _Evaluation:
    family: Glm
    log_likelihood: float
    score: Floats
    information: Floats

    def row_scores(self, x: Floats, y: Floats, eta: Floats, onto: Floats) -> Floats:
        return (y[..., -1] - self.family.mean(eta))[..., None] * x

    def curvature(self, x: Floats, y: Floats, eta: Floats) -> Floats:
        return np.sqrt(self.family.variance(eta))[:, None] * x
