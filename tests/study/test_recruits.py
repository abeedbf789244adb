"""New rows in a study that is under way."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import binom

from astats import AstatsWarning, InputError, Study


@pytest.fixture
def path(tmp_path):
    return tmp_path / "trial.study"


def finish(study, labels):
    while not (rows := study.ask()).empty:
        study.tell(labels[rows.index])
    return study.result()


def coded(study, ids):
    sample = study.result()._record.sample
    rows, pool = sample.find(list(ids)), sample.pool
    return np.hstack([pool.features, *pool.nuisance])[rows]


def test_the_evidence_carries_on_after_the_pool_was_exhausted(path, data, pool):
    first = Study.create(path, "y ~ a", pool[:8], budget=200, columns=["site"], rng=1)
    before = finish(first, data["y"])
    assert before.stop_reason == "pool exhausted"
    Study.open(path).add(pool[8:])
    assert first.ask()["site"].equals(pool["site"][first.ask().index])
    after = finish(first, data["y"])
    assert after.reject
    pd.testing.assert_frame_equal(after.trajectory[:8], before.trajectory)
    assert first.verify().pvalue == after.pvalue
    assert first.ledger().query("event == 'add'")["added"].tolist() == [392]
    assert "392 rows of these" in str(after.summary())


@pytest.mark.parametrize(
    ("formula", "adjust", "again"),
    [
        ("y ~ a * site", None, False),
        ("y ~ a", "b + C(grade) + old", False),
        ("y ~ bs(a, df=4) + scale(b)", None, True),
        ("y ~ scale(a) | I(b > 0)", "cr(curved, df=3)", True),
    ],
)
def test_a_twin_of_an_earlier_row_is_coded_as_that_row(path, pool, formula, adjust, again):
    pool = pool.assign(
        grade=pool.index % 3, old=pool.index % 2 == 0, curved=pool["a"] ** 2 + pool["b"]
    )
    Study.create(path, formula, pool, budget=40, adjust=adjust, rng=1)
    study, twins = Study.open(path), pool[pool["a"] > 1].rename(lambda id: id + 1000)
    if again:
        with pytest.raises(InputError, match="computed"):
            study.add(twins)
    study.add(twins, *[formula, adjust] * again)
    width = len((book := study.result()._record.sample.codebook).kept + book.adjusting)
    new, old = (coded(study, ids)[:, :width] for ids in (twins.index, twins.index - 1000))
    np.testing.assert_allclose(new, old, atol=1e-12)


def test_recruits_follow_the_first_curve_and_change_no_bet(path, tmp_path):
    rng = np.random.default_rng(3)
    w = rng.normal(size=900)
    data = pd.DataFrame({"w": w, "x": w**2 + 0.3 * rng.normal(size=900)})
    labels = pd.Series(rng.integers(2, size=900))
    study = Study.create(path, "y ~ x", data[:600], budget=96, adjust="w", batch_size=24, rng=1)
    plate, per = study.ask().index, study.result().effects()["per"]
    alone = Study.open(shutil.copy(path, tmp_path / "alone"))
    study.add(data[600:])
    for each in (study, alone):
        each.tell(labels[plate])
    pd.testing.assert_frame_equal(study.result().trajectory, alone.result().trajectory)
    assert study.result().effects()["per"].equals(per)
    curve = coded(study, range(900))[:, 2]
    line = np.polynomial.Polynomial.fit(w[:600], curve[:600], 2)
    assert np.median(np.abs(line(w[600:]) - curve[600:])) < 0.1 * curve.std()


def test_recruits_join_their_stratum_or_begin_one(path, data, pool):
    west = pool["site"] == "west"
    study = Study.create(path, "y ~ b | site", pool[~west][:9], budget=60, batch_size=6, rng=1)
    study.add(pool.drop(pool[~west][:9].index))
    trajectory = finish(study, data["y"]).trajectory
    assert trajectory["stratum"].tolist() == pool["site"][trajectory["id"]].tolist()
    assert set(trajectory["stratum"]) == {"north", "south", "west"}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda new: new.rename({300: 5}), "already has the id 5"),
        (lambda new: new.rename(str).rename({"300": "005"}), "already has the id '005'"),
        (lambda new: new.replace("west", "east"), "level 'east'"),
        (lambda new: new.assign(y=[1] + [None] * 99), "rows 300 come with their label"),
        (lambda new: new.assign(sex=1), "'sex' has the level '1'"),
        (lambda new: new.assign(a="high"), "is text here"),
        (lambda new: new.assign(a=np.inf), "infinite"),
        (lambda new: new.drop(columns="b"), "no column 'b'"),
    ],
)
def test_bad_recruits_add_nothing(path, pool, spoil, message):
    pool = pool.assign(sex=0)
    Study.create(path, "y ~ a + site + sex", pool[:300], budget=40, columns=["b"])
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        Study.open(path).add(spoil(pool[300:]))
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "formula", ["y ~ I(a - a.mean())", "y ~ a | pd.qcut(b, 4)", "y ~ a | pd.cut(b, 3)"]
)
def test_terms_of_all_rows_take_no_recruits(path, pool, formula):
    study = Study.create(path, formula, pool[:300], budget=40)
    with pytest.raises(InputError, match="depends on all the rows"):
        study.add(pool[300:], formula)


def test_recruits_with_gaps_are_left_out_and_counted(path, pool, tmp_path):
    pool = pool.assign(pid=[f"{i:04}" for i in pool.index])
    study = Study.create(path, "y ~ a", pool[:300], budget=40, id="pid")
    pool.loc[300:301, "a"] = np.nan
    pool[300:].to_csv(tmp_path / "new.csv", index=False)
    with pytest.warns(AstatsWarning, match="2 new rows with missing values"):
        Study.open(path).add(tmp_path / "new.csv")
    study.withdraw(["0399"])
    assert "2 rows with missing values, 1 row withdrawn" in str(study.result().summary())


def test_a_tie_does_not_fall_to_the_earlier_intake(tmp_path):
    pool, later = pd.DataFrame({"x": [0, 1] * 20}), 0
    for seed in range(60):
        study = Study.create(tmp_path / str(seed), "y ~ x", pool[:20], budget=2, rng=seed)
        study.add(pool[20:])
        later += (study.ask().index >= 20).sum()
    assert 38 < later < 82  # 60 expected, with sd 5.5


def test_type_one_error_with_recruits_from_another_population(tmp_path):
    rejections, runs = 0, 50
    for run in range(runs):
        rng = np.random.default_rng([21, run])
        w = rng.normal(size=400) + np.repeat([0, 1.5], 200)
        data = pd.DataFrame({"w": w, "x": w + rng.normal(size=400)})
        labels = pd.Series(rng.random(400) < expit(w - 1))
        options = {"adjust": "w", "batch_size": 24, "alpha": 0.2, "rng": run}
        study = Study.create(tmp_path / str(run), "y ~ x", data[:200], budget=72, **options)
        plate = study.ask().index
        study.add(data[200:])
        study.tell(labels[plate])
        rejections += finish(study, labels).reject
    assert binom.sf(rejections - 1, runs, 0.2) > 0.01
