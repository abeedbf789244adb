"""A study of three variables that come back on different days."""

import pandas as pd
import pytest

import astats
from astats import AstatsWarning, InputError, Study

pytestmark = pytest.mark.filterwarnings("ignore:The table has no column")
FORMULA = "y ~ a + b + site"
COSTLY = ["a", "b", "site"]
OPTIONS = {
    "costly": COSTLY,
    "label_type": {"a": "numeric", "b": "numeric", "site": "nominal"},
    "levels": {"site": ["north", "south", "west"]},
    "budget": 80,
    "batch_size": 40,
    "rng": 1,
}


@pytest.fixture
def study(tmp_path, data):
    return Study.create(tmp_path / "s", FORMULA, data[["y"]], **OPTIONS)


def finish(study, data):
    while len(rows := study.ask().index):
        for name in COSTLY:
            Study.open(study.path).tell(data.loc[rows, [name]])
    assert study.verify().ok
    return Study.open(study.path).result()


def test_told_apart_it_equals_the_replay(study, data):
    replay = astats.ast_estimate(FORMULA, data, **OPTIONS)
    pd.testing.assert_frame_equal(finish(study, data).cov_params(), replay.cov_params())


def test_a_sheet_that_lacks_a_column_leaves_it_waiting(study, data, tmp_path):
    rows = study.ask(file=(sheet := tmp_path / "plate.csv")).index
    plate = pd.read_csv(sheet, index_col=0)
    assert list(plate) == COSTLY
    data.loc[rows, ["a", "site"]].rename_axis(plate.index.name).to_csv(sheet)
    with pytest.warns(AstatsWarning, match="no column 'b'.* still out"):
        study.tell(sheet)
    again = Study.open(study.path).ask()
    assert set(again.index) == set(rows)
    assert study.ledger().query("event == 'label'")["variable"].value_counts().tolist() == [40, 40]
    assert "still out: 40 of b." in repr(study)
    study.tell(data.loc[rows, ["b"]])
    assert study.result().nobs == 40


def test_failures_limits_and_words_go_by_variable(study, data):
    rows = study.ask().index
    table = data.loc[rows, COSTLY].astype(object)
    table.iloc[0] = ["<-3", None, "N"]
    table.iloc[1] = ["low", 0.5, "failed"]
    study.tell(table, {"b": rows[:1]}, recode={"a": {"low": "<-3"}, "site": {"N": "north"}})
    bought = study.result().bought().loc[rows[:2]]
    assert bought[COSTLY].isna().to_numpy().tolist() == [[False, True, False], [False, False, True]]
    assert bought["site"].iloc[0] == "north"
    assert study.result().nobs == 38


def test_a_class_that_is_no_level_records_nothing(study, data):
    table = data.loc[study.ask().index, COSTLY]
    table.iloc[3, 2] = "east"
    with pytest.raises(InputError, match="east"):
        study.tell(table)
    assert "label" not in set(study.ledger()["event"])


def test_corrections_go_by_variable(study, data):
    first, second, third = finish(study, data).bought().index[:3]
    with pytest.raises(InputError, match="which `variable`"):
        study.correct(first, 2.5, "a typing error")
    study.correct(first, 2.5, "a typing error", variable="b")
    study.void(second, "the control failed", variable="a")
    study.void(third, "the wrong specimen")
    bought = Study.open(study.path).result().bought()
    assert bought.loc[first, ["a", "b"]].tolist() == [data["a"][first], 2.5]
    assert bought.loc[second, COSTLY].isna().tolist() == [True, False, False]
    assert study.result().nobs == 78
    with pytest.warns(AstatsWarning, match="'b' in `data` differs from the label .* for 1 id"):
        assert study.refit("y ~ b", data).nobs == 79
    assert study.verify().ok


def test_no_plate_waits_for_a_variable_that_is_in_no_model(tmp_path, data):
    study = Study.create(tmp_path / "s", "y ~ a", data[["y"]], **OPTIONS)
    while len(rows := study.ask().index):
        study.tell(data.loc[rows, ["a"]])
    before = study.result()
    assert "no plate waits for them: 80 of b, 80 of site." in repr(study)
    study.tell(data.loc[before.bought().index, ["b"]])
    assert study.result().params.equals(before.params)
    assert Study.open(study.path).refit("y ~ a + b", data[["y"]]).nobs == 80


def test_a_further_column_of_measurements_is_named(tmp_path, data):
    options = {"costly": "a", "label_type": "numeric", "budget": 40, "rng": 1}
    study = Study.create(tmp_path / "s", "y ~ a", data[["y"]], **options)
    with pytest.warns(AstatsWarning, match="was recorded, and not 'b'"):
        study.tell(data.loc[study.ask().index, ["a", "b"]])


def test_a_negative_time_is_refused(tmp_path, data):
    options = {"costly": ["t", "y"], "budget": 40, "rng": 1}
    study = Study.create(tmp_path / "s", "Surv(t, y) ~ a", data[["a"]], **options)
    with pytest.raises(InputError, match="-2"):
        study.tell(pd.DataFrame({"t": -2.0, "y": 1}, study.ask().index))


def test_the_ledger_names_the_classes(study, data):
    study.tell(data.loc[rows := study.ask().index, COSTLY])
    told = study.ledger().dropna(subset="class").set_index("id")
    assert told["class"].to_dict() == data["site"][rows].to_dict()
