import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.special import expit
from scipy.stats import norm
from sklearn.base import BaseEstimator
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import astats
from astats._engine.learners import prior
from astats._engine.learners.basis import Basis
from astats._engine.learners.posteriors import Models


def run(data, **options):
    options = {"budget": 40, "rng": 1, "stop_on_reject": False, **options}
    return astats.ast_test("y ~ a + b", data, **options)


class Stubborn(BaseEstimator):
    def __init__(self, answer=None):
        self.answer = answer

    def fit(self, x, y):
        if self.answer is None:
            raise ArithmeticError("singular")

    def predict_proba(self, x):
        p = np.where(x[:, 1] > 0, self.answer, 0.0)
        return np.column_stack([1 - p, p])


@pytest.mark.parametrize("learner", ["mixture", "logistic", "svm", "knn"])
def test_named_learners_find_a_strong_effect(data, learner):
    data["a"] += 2 * data["y"]
    result = run(data, learner=learner, budget=60)
    assert result.reject
    assert np.corrcoef(result.predict(data), data["y"])[0, 1] > 0.5


def test_a_pipeline_is_cloned_and_seeded(data):
    pipeline = make_pipeline(StandardScaler(), RandomForestClassifier(3))
    first, second = (run(data, learner=pipeline, budget=20).trajectory for _ in range(2))
    pd.testing.assert_frame_equal(first, second)
    assert pipeline[-1].random_state is None
    assert not hasattr(pipeline[-1], "estimators_")


def test_a_result_pickles_even_if_its_learner_does_not(data):
    pipeline = make_pipeline(FunctionTransformer(lambda x: x), RandomForestClassifier(1))
    result = run(data, learner=pipeline, budget=10)
    assert f"{result.pvalue:.4g}" in str(pickle.loads(pickle.dumps(result)).summary())


@pytest.mark.parametrize("formula", ["y ~ a + b", "y ~ a + b | site"])
def test_certainty_gives_finite_evidence(data, formula):
    result = astats.ast_test(formula, data, budget=40, rng=1, learner=Stubborn(1.0))
    assert {0.005, 0.995} <= set(result.trajectory["prob"].round(9))
    assert np.isfinite(result.trajectory["log_evalue"]).all()


@pytest.mark.parametrize("answer", [None, np.nan, 7.0])
def test_a_failing_learner_warns_and_gives_no_evidence(data, answer):
    with pytest.warns(astats.AstatsWarning, match="learner failed"):
        result = run(data, learner=Stubborn(answer))
    assert result.evalue == pytest.approx(1)


@pytest.mark.parametrize("method", ["adaptive", "bimodal"])
def test_a_single_class_gives_no_evidence(data, method):
    result = run(data.assign(y=0), method=method, learner="logistic")
    assert (result.pvalue, result.n_labels) == (1, 40)


@pytest.mark.parametrize(
    "change", [lambda a: a * 1e-9, lambda a: a * 1e12 + 5e12, lambda a: 32 - 1.8 * a]
)
def test_units_do_not_matter(data, change):
    changed = run(data.assign(a=change(data["a"])))
    pd.testing.assert_frame_equal(changed.trajectory, run(data).trajectory, atol=1e-5)


def test_outliers_do_not_swallow_the_queries(data):
    data.loc[:39, "b"] = 10.0 ** np.arange(3, 43)
    assert (run(data, budget=60).trajectory["id"] < 40).mean() < 0.4


def test_more_features_than_rows():
    x = np.random.default_rng(0).normal(size=(150, 400))
    result = astats.SequentialTwoSampleTest(x, budget=120, rng=1).fit(x[:, 7] > 0)
    assert result.reject
    assert result._words.fits.drivers["term"][0] == "x8"


def spread(rng):
    labels = rng.integers(2, size=1000)
    return rng.normal(size=(1000, 3)) * np.c_[1 + labels, np.ones((1000, 2))], labels


def correlation(rng):
    x = rng.normal(size=(1000, 2))
    return x, rng.random(1000) < expit(0.6 * x[:, 0] * x[:, 1])


def bump(rng):
    x = rng.normal(size=(1000, 2))
    return x, rng.random(1000) < 0.15 + 0.8 * np.exp(-((x - 0.5) ** 2).sum(axis=1))


def matched(rng):
    labels = np.tile([0, 1], 500)
    shared = np.repeat(rng.normal(size=(500, 3)), 2, axis=0)
    return (
        shared + rng.normal(size=(1000, 3)) + np.outer(labels, [0.7, 0, 0]),
        labels,
        np.arange(1000) // 2,
    )


@pytest.mark.parametrize(
    "scenario",
    [
        spread,
        correlation,
        bump,
        matched,
        astats.scenarios.GaussianShift(effect_size=0.8, n_features=20),
    ],
)
def test_the_default_has_power_beyond_a_shift_in_two_features(scenario):
    simulation = astats.simulate_power(scenario, 150, methods=["adaptive"], n_sim=30, rng=2)
    assert simulation.table["power"][0] > 0.8


@pytest.mark.parametrize("label", [0, 1])
def test_one_update_matches_quadrature(label):
    """A single model with a slope alone, against its exact posterior."""
    basis = Basis(np.random.default_rng(0).normal(size=(100, 1)))
    models = Models(prior.any_effect(basis), intercept=False, prior_effect=1)
    models.weights[:] = np.eye(len(models.weights))[0]
    row = np.zeros(basis.size)
    row[:2] = 1, 2.0
    _, mean, sd = prior.ALONE["linear"]

    def moment(k):
        return quad(lambda b: b**k * norm.pdf(b, mean, sd) * expit((4 * label - 2) * b), -4, 5)[0]

    sign = models.predictive(row[None])[0][0, 0]
    assert (1 + (2 * label - 1) * sign) / 2 == pytest.approx(moment(0), abs=0.005)
    models.update(row, label)
    models.normalise()
    rng = np.random.default_rng(1)
    draws = [models.draw(rng)[1] for _ in range(5000)]
    assert models.mean()[1] == pytest.approx(moment(1) / moment(0), abs=0.01)
    assert np.var(draws) == pytest.approx(
        moment(2) / moment(0) - (moment(1) / moment(0)) ** 2, rel=0.07
    )


def plain_update(mean, covariance, x, label):
    """The equations of models.py for one model, in logits: E y, and the new moments."""
    y, shrink = 2 * label - 1, 1 / np.sqrt(1 + np.pi / 8 * x @ covariance @ x)
    chance = expit(y * shrink * x @ mean)
    g, h = y * shrink * (1 - chance), shrink**2 * chance * (1 - chance)
    moved = covariance @ x
    return chance, mean + g * moved, covariance - h * np.outer(moved, moved)


def test_the_kernels_match_a_plain_version():
    rng = np.random.default_rng(3)
    features = rng.normal(size=(200, 3))
    basis = Basis(features)
    _, singles, joints = priors = prior.any_effect(basis)
    models = Models(priors, intercept=True, prior_effect=1)
    plain = [
        ([0, column], np.array([0, mean]), np.diag([prior.INTERCEPT_VARIANCE, sd**2]))
        for column, _, mean, sd in zip(*singles, strict=True)
    ]
    shared = [0, *basis.columns["component"]]
    plain += [
        (shared, np.zeros(len(shared)), np.diag([prior.INTERCEPT_VARIANCE, *variances]))
        for variances in joints.variances
    ]
    weights = models.weights.copy()
    for row, label in zip(basis.expand(features[:12]).astype(float), [0, 1, 1] * 4, strict=True):
        moved = [plain_update(mean, cov, row[columns], label) for columns, mean, cov in plain]
        chances = np.array([chance for chance, _, _ in moved])
        signs = models.predictive(row[None])[0][0]
        assert (1 + (2 * label - 1) * signs) / 2 == pytest.approx(chances)
        models.update(row, label)
        models.normalise()
        weights *= chances / (weights @ chances)
        plain = [(old[0], *new[1:]) for old, new in zip(plain, moved, strict=True)]
    slopes = np.zeros(basis.size)
    for weight, (columns, mean, _) in zip(weights, plain, strict=True):
        slopes[columns[1:]] += weight * mean[1:]
    assert models.weights == pytest.approx(weights)
    assert models.mean()[1:] == pytest.approx(slopes[1:])
