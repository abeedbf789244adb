"""Numeric and ordinal labels in the anytime-valid test."""

import numpy as np
import pandas as pd
import pytest

import astats
from astats import InputError


@pytest.fixture
def data(data):
    return data.assign(y=data["a"] + np.random.default_rng(1).normal(size=400))


def run(data, formula="y ~ a + b", **options):
    return astats.ast_test(formula, data, **{"budget": 80, "rng": 1, **options})


def test_only_the_order_of_the_labels_counts(data):
    plain, skewed = run(data), run(data.assign(y=np.exp(3 * data["y"])))
    assert plain.reject
    assert plain.trajectory["id"].tolist() == skewed.trajectory["id"].tolist()
    assert plain.pvalue == skewed.pvalue


def test_grades_are_read_in_their_own_order(data):
    grades = pd.qcut(data["y"], 3, ["mild", "moderate", "bad"])
    result = run(data.assign(y=grades), label_type="ordinal")
    assert (result.label_type, result.reject) == ("ordinal", True)
    assert result.pvalue == run(data.assign(y=grades.cat.codes), label_type="numeric").pvalue
    named = {"label_type": "ordinal", "levels": list(grades.cat.categories)}
    assert result.pvalue == run(data.assign(y=grades.astype(str)), **named).pvalue


def test_the_summary_speaks_of_higher_and_lower(data):
    words = str(run(data).summary()).lower()
    assert "higher" in words
    assert "event" not in words


@pytest.mark.parametrize(
    "options",
    [{"method": "bimodal"}, {"learner": "logistic"}, {"margin": 1.5}, {"effect": "odds_ratio"}],
)
def test_what_needs_a_yes_or_no_says_so(pool, options):
    with pytest.raises(InputError, match="binary"):
        run(pool, "y ~ a", oracle=pytest.fail, label_type="numeric", **options)


def test_the_information_measures_need_a_yes_or_no(data):
    with pytest.raises(InputError, match="binary"):
        run(data).diagnostics()


def test_a_plan_from_a_correlation_has_the_textbook_random_sample():
    """Fisher's z gives 85 rows for a correlation of .3."""
    scenario = astats.scenarios.Correlation(0.3)
    plan = astats.simulate_power(scenario, 130, methods=["fixed_random"], n_sim=300, rng=1)
    assert plan.budget_for(0.8, "fixed_random") == pytest.approx(85, abs=18)
