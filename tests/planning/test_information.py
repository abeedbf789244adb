"""Information measures, the power bound, and their estimates from a test."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import expit, logit
from scipy.stats import norm

import astats
from astats.scenarios import GaussianShift

WORKED = {"mi": 0.02, "variance": 0.04, "mi_gain": 0.05, "eps1": 1e-4, "eps2": 1e-4}


def test_the_worked_gaussian_shift():
    z = norm.ppf((np.arange(200_000) + 0.5) / 200_000)
    x = np.concatenate([z - 0.2, z + 0.2])
    found = astats.information(expit(0.4 * x), expit(0.3 * x))
    measures = [found.mi, found.variance, found.kl, found.kl2_qp, found.kl2_pq]
    assert measures == pytest.approx([0.019610, 0.037719, 0.001177, 0.002318, 0.002435], abs=1e-6)


def test_a_scenarios_information_matches_quadrature():
    def moment(k):
        def integrand(x):
            p = expit(logit(0.2) + 1.1 * x)
            ones = 0.2 * norm.pdf(x - 0.55) * np.log(p / 0.2) ** k
            return ones + 0.8 * norm.pdf(x + 0.55) * np.log((1 - p) / 0.8) ** k

        return quad(integrand, -10, 10)[0]

    found = GaussianShift(effect_size=1.1, prevalence=0.2).information()
    assert [found.mi, found.variance] == pytest.approx([moment(1), moment(2) - moment(1) ** 2])
    assert GaussianShift(auc=norm.cdf(1.1 / np.sqrt(2))).effect_size == pytest.approx(1.1)


def test_cells_by_hand():
    found = astats.information([0, 1, 0.5, 0.5], [0, 1, 0.25, 0.25], cells=list("aabb"))
    log2 = np.log(2)
    assert list(found.by_cell["mi"]) == pytest.approx([log2, 0])
    assert [found.mi, found.mi_gain, found.mi_max] == pytest.approx([log2 / 2, log2 / 2, log2])
    assert found.variance_max == pytest.approx(log2**2 / 4)
    assert found.eps1 == pytest.approx((log2**2 + np.log(1.5) ** 2) / 2)
    assert found.eps2 == pytest.approx(log2**2 / 4 + 3 * np.log(1.5) ** 2 / 4)
    assert "gain is negative" in str(astats.information([0.1, 0.1, 0.9, 0.9], cells=list("aabb")))


@given(st.lists(st.tuples(*[st.sampled_from([0, 1e-9, 0.3, 0.5, 1])] * 2), min_size=1, max_size=5))
def test_certainty_gives_limits_and_never_nan(pairs):
    found = astats.information(*zip(*pairs, strict=True))
    assert not found.by_cell.isna().to_numpy().any()
    assert 0 <= found.mi <= found.mi_max + 1e-12 <= np.log(2) + 2e-12
    assert 0 <= found.power_bound(100).power <= 1


@pytest.mark.parametrize("ends", [(0.1, 0.35), (0, 0.5), (0.6, 0.99)])
def test_the_most_information_is_the_best_mix_of_the_ends(ends):
    mixes = [astats.information(np.repeat(ends, [k, 100 - k])).mi for k in range(35, 66)]
    assert astats.information([*ends, sum(ends) / 2]).mi_max == pytest.approx(max(mixes), rel=2e-4)


@pytest.mark.parametrize(
    ("design", "power", "budget"), [("active", 0.954008, 125), ("passive", 0.368707, 800)]
)
def test_the_worked_bound(design, power, budget):
    bound = astats.power_bound(200, design=design, **WORKED)
    assert bound.power == pytest.approx(power, abs=1e-6)
    assert bound.informative == (design == "active")
    assert astats.power_bound(power=0.8, design=design, **WORKED).budget == budget


@given(st.floats(1e-4, 5), st.floats(0, 2), st.floats(0.5, 0.999))
def test_the_budget_is_the_smallest_that_suffices(mi, variance, power):
    budget = astats.power_bound(power=power, mi=mi, variance=variance).budget
    less, enough = astats.power_bound([max(budget - 1, 1), budget], mi=mi, variance=variance).power
    assert enough >= power
    assert budget == 1 or less < power


def test_where_the_bound_is_no_bound():
    weak = astats.power_bound(200, mi=GaussianShift(effect_size=0.1).information().mi, variance=0.3)
    assert (round(weak.power, 2), weak.informative) == (0.36, False)
    assert "no lower bound" in " ".join(str(weak).split())
    never = astats.power_bound(power=0.8, mi=0.01, variance=0.02, eps1=0.01)
    assert never.budget == np.inf
    assert "unreachable" in never.reason
    assert list(astats.power_bound(power=0.8, mi=[50, 0.5], variance=0).budget) == [1, 6]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: astats.information([0.5, 1.2]), r"`p` must lie in \[0, 1\]"),
        (lambda: astats.information([0.5, 0.2], [0.5]), "`q` has 1 values for 2"),
        (
            lambda: astats.information([0.5], cells=pd.Categorical(["a"], ["a", "b"])),
            "empty cell 'b'",
        ),
        (lambda: astats.power_bound(9, mi=0.1, variance=-1), "`variance` must be at least 0"),
        (lambda: astats.power_bound(mi=0.1, variance=1), "exactly one"),
        (lambda: astats.power_bound(9, 0.8, mi=0.1, variance=1), "exactly one"),
        (lambda: astats.power_bound(power=80, mi=0.1, variance=1), "`power` must lie"),
        (lambda: astats.power_bound([9, 10], mi=[0.1] * 3, variance=1), "one length"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(astats.InputError, match=message):
        call()


def simulated(seed, slope, **options):
    rng = np.random.default_rng([13, seed])
    x = rng.normal(size=(1500, 2))
    truth = expit(-1.5 + slope * x[:, 0])
    test = astats.SequentialTwoSampleTest(x, budget=200, rng=seed, stop_on_reject=False, **options)
    return test.fit(rng.random(1500) < truth), x, truth


def test_diagnostics_given_the_truth_are_exact():
    result, x, truth = simulated(0, 0.8)
    found = result.diagnostics(truth, partition=x[:, 0] > 0)
    expected = astats.information(truth, result.predict(x), x[:, 0] > 0)
    pd.testing.assert_frame_equal(found.by_cell, expected.by_cell)
    assert set(found.table["kind"]) == {"exact"}
    assert found.evidence_per_label == pytest.approx(np.log(result.evalue) / 200)


def test_estimates_are_of_the_pool_and_not_of_the_rows_queried():
    covered, errors = [], []
    for seed in range(20):
        result, _, truth = simulated(seed, 0.8)
        found = result.diagnostics()
        covered.append(
            found.table["low"]["mi"] <= astats.information(truth).mi <= found.table["high"]["mi"]
        )
        errors.append([found.rate - truth.mean(), result.trajectory["label"].mean() - truth.mean()])
    estimate, naive = np.abs(errors).mean(axis=0)
    assert np.mean(covered) >= 0.8
    assert estimate < naive / 2
    assert "estimates" in str(result.power_bound(100))


@pytest.mark.parametrize(
    "options", [{}, {"method": "passive", "batch_size": 20}, {"strata": np.arange(1500) % 5}]
)
def test_under_the_null_no_effect_is_suggested(options):
    lows = [simulated(seed, 0, **options)[0].diagnostics().table["low"]["mi"] for seed in range(15)]
    assert np.mean(np.array(lows) < 1e-9) > 0.85
