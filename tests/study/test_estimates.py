"""An estimate through a study's year."""

import pandas as pd
import pytest

import astats
from astats import AstatsWarning, Study

FORMULA = "y ~ a + b"
OPTIONS = {"costly": "a", "label_type": "numeric", "budget": 60, "batch_size": 20, "rng": 1}


@pytest.fixture
def study(tmp_path, data):
    return Study.create(tmp_path / "s", FORMULA, data.drop(columns="a")[:300], **OPTIONS)


def finish(study, data):
    while len(rows := Study.open(study.path).ask().index):
        study.tell(data["a"][rows])
    assert study.verify().ok
    return Study.open(study.path).result()


def test_a_study_by_sheets_equals_the_replay(study, data, tmp_path):
    study.ask(file=(sheet := tmp_path / "plate.csv"))
    plate = pd.read_csv(sheet)
    plate.assign(a=data["a"][plate.iloc[:, 0]].to_numpy()).to_csv(sheet, index=False)
    study.tell(sheet)
    replay = astats.ast_estimate(FORMULA, data[:300], **OPTIONS)
    pd.testing.assert_frame_equal(finish(study, data).cov_params(), replay.cov_params())


def test_failures_leave_the_weights_adding_up(study, data):
    rows = study.ask().index
    study.tell(data["a"][rows[5:]], failed=rows[:5])
    result = finish(study, data)
    assert (result.n_labels, result.nobs) == (60, 55)
    assert result.bought()["weight"].sum() == pytest.approx(300)


def test_a_correction_moves_the_estimate_and_no_probability(study, data):
    before = finish(study, data)
    study.correct(id := before.bought().index[0], 4.5, "a typing error")
    after = study.result()
    assert after.bought()["label"][id] == 4.5
    assert after.bought()["probability"].equals(before.bought()["probability"])
    assert after.params["a"] != before.params["a"]
    assert "a typing error" in str(after.summary())
    assert study.verify().ok


def test_recruits_count_once_they_have_caught_up(study, data):
    before = finish(study, data)
    with pytest.warns(AstatsWarning, match="to catch up"):
        study.add(data.drop(columns="a")[300:])
    assert study.result().params.tolist() == pytest.approx(before.params.tolist())
    study.extend(120)
    bought = finish(study, data).bought()
    assert bought["weight"].sum() == pytest.approx(400)
    assert 15 < (bought.index >= 300).sum() < 45


def test_two_plates_may_be_out_at_once(study, data):
    first, both = study.ask().index, study.ask(more=True).index
    study.tell(data["a"][both.difference(first)])
    assert study.result().params.isna().all()
    assert finish(study, data).nobs == 60
