"""A design that is asked for by name is used or refused, and no decision hides a lot."""

import numpy as np
import pandas as pd
import pytest

from astats import AstatsWarning, InputError, Study, ast_test

OPTIONS = {"budget": 48, "rng": 1}


@pytest.mark.parametrize("design", ["anytime", "planned", "staged"])
def test_the_design_that_is_named_is_used(data, design, tmp_path):
    study = Study.create(tmp_path / "s", "y ~ a", data[["a"]], design=design, **OPTIONS)
    assert ast_test("y ~ a", data, design=design, **OPTIONS).design == design
    assert Study.open(study.path).result().design == design


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ site", {"design": "planned"}, "staged"),
        ("y ~ a", {"design": "anytime", "spending": "pocock"}, "planned"),
        ("y ~ a", {"design": "staged", "adjust": "b"}, "planned"),
        ("y ~ a", {"design": "stagd"}, "staged"),
    ],
)
def test_it_is_never_switched(data, formula, options, message):
    with pytest.raises(InputError, match=message):
        ast_test(formula, data, **OPTIONS, **options)


def test_looks_without_spending_get_a_warning(data):
    with pytest.warns(AstatsWarning, match="`looks`"):
        ast_test("y ~ a", data, looks=10, **OPTIONS)


def balanced(events):
    rows = np.arange(96)
    return pd.DataFrame({"a": rows % 2, "b": rows // 2 % 2, "y": np.isin(rows, events)})


@pytest.mark.filterwarnings("ignore::astats.AstatsWarning")
def test_a_stage_whose_statistic_cannot_vary_says_nothing():
    options = {"budget": 96, "looks": 1, "design": "staged"}
    assert {ast_test("y ~ a + b", balanced([5]), rng=k, **options).pvalue for k in range(5)} == {1}


@pytest.mark.filterwarnings("ignore::astats.AstatsWarning")
def test_a_decision_that_rests_on_the_lot_says_so():
    """Two events share a cell with a chance of 23 / 95, so the p-value is uniform below that."""
    options = {"budget": 96, "looks": 1, "design": "staged", "alpha": 0.12}
    results = [ast_test("y ~ a + b", balanced([0, 4]), rng=k, **options) for k in range(8)]
    assert {result.reject for result in results} == {False, True}
    for result in results:
        said = " ".join(str(result.summary()).split())
        assert "by the lot that broke ties" in said
        assert "There is evidence" not in said
