"""From a result to a manuscript: the methods paragraph, units, and tables."""

import numpy as np
import pytest

import astats
from astats import InputError, Study

DESIGNS = {
    "anytime": ({"adjust": "b"}, ["conditional logistic", "Firth", "universal inference"]),
    "planned": ({"adjust": "b", "spending": "obrien-fleming"}, ["Lan-DeMets", "O'Brien-Fleming"]),
    "estimate": ({"costly": "y"}, ["raking", "logistic regression"]),
}


@pytest.fixture(params=DESIGNS)
def design(request):
    return DESIGNS[request.param]


def run(data, options, formula="y ~ a"):
    function = astats.ast_estimate if "costly" in options else astats.ast_test
    return function(formula, data, budget=80, rng=1, **options)


def test_the_paragraph_names_the_methods(data, design):
    text = run(data, design[0]).methods_text()
    assert all(name in text for name in [*design[1], astats.__version__])
    assert " will " not in text


def test_a_protocol_is_in_the_future_and_a_report_tells_what_failed(tmp_path, data, pool, design):
    options = {"budget": 80, "batch_size": 20, "levels": [0, 1], "rng": 1, **design[0]}
    study = Study.create(tmp_path / "s", "y ~ a", pool, **options)
    assert " will be " in study.result().methods_text()
    rows = study.ask().index
    study.tell(data["y"][rows[3:]], failed=rows[:3])
    study.correct(rows[3], 1 - data["y"][rows[3]], "a typing error")
    text = study.result().methods_text()
    assert "3 measurements failed" in text
    assert "corrected" in text


def test_effects_in_the_users_own_units(data, design):
    result = run(data, design[0])
    line = result.effects(per={"a": 10}).set_index("term").loc["a"]
    expected = np.exp(10 * np.array([result.params["a"], *result.conf_int().loc["a"]]))
    assert line[["odds_ratio", "low", "high"]].tolist() == pytest.approx(expected, rel=1e-4)
    assert "10" in line["per"]
    for wrong in ({"height": 1}, {"a": 0}):
        with pytest.raises(InputError, match="`per`"):
            result.effects(per=wrong)


def test_a_unit_reaches_through_a_scaled_term(data, design):
    result = run(data, design[0], "y ~ I(a / 10)")
    per_ten = result.effects(per={"a": 10})["odds_ratio"].iloc[-1]
    assert per_ten == pytest.approx(np.exp(result.params.iloc[-1]))


def test_tables_are_data(data, design):
    result = run(data, design[0])
    flow = result.tables()["flow"]
    assert flow.loc[0, ["pool", "asked", "failed"]].tolist() == [400, result.n_labels, 0]


def test_the_forest_prints_its_numbers_and_the_reference(data):
    result = run(data, {"costly": "y"}, "y ~ a + site")
    figure = result.plot_effects(per={"a": 2}).figure
    texts = " ".join(text.get_text() for text in figure.findobj(lambda o: hasattr(o, "get_text")))
    assert f"{result.effects(per={'a': 2}).set_index('term')['odds_ratio']['a']:.3g}" in texts
    assert "north" in texts
