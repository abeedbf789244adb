"""What a laboratory sends back: its own files, measured numbers, and second thoughts."""

import datetime
from pathlib import PurePosixPath, PureWindowsPath

import numpy as np
import pandas as pd
import pytest
from dateutil import tz

import astats
from astats import AstatsWarning, InputError, OracleError, Study
from astats._inputs.values.threshold import Threshold
from astats._study.store import sqlite_uri


@pytest.fixture
def create(tmp_path, pool):
    def made(formula="y ~ a", data=pool, name="trial", **options):
        options = {"budget": 80, "batch_size": 8, "rng": 1, **options}
        return Study.create(tmp_path / name, formula, data, **options)

    return made


@pytest.fixture
def crp(data):
    return (1 + 4 * data["y"] + data["b"].abs() / 5).round(2).rename("crp")


def test_a_voided_label_is_a_failure_and_is_disclosed(create, data):
    study, twin = create(), create(name="twin")
    labels = data["y"][study.ask().index]
    study.tell(labels)
    first = study.result()
    id = first.trajectory.query("pair == 4")["id"].iloc[0]
    study.void(id, "the control failed")
    twin.ask()
    twin.tell(labels.drop(id), failed=[id])
    pd.testing.assert_frame_equal(study.result().trajectory, twin.result().trajectory)
    summary = str(study.result().summary())
    assert f"{first.pvalue:.4g} as first recorded" in summary
    assert "the control failed" in summary
    entries = len(study.ledger())
    study.tell(labels)  # The same sheet once more.
    assert len(study.ledger()) == entries
    with pytest.raises(InputError, match="no label"):
        study.void(study.ask().index[0], "too early")


def test_failed_on_the_wrong_line_is_mended(create, data):
    study, twin = create(), create(name="twin")
    labels = data["y"][study.ask().index]
    twin.ask()
    twin.tell(labels)
    id = twin.result().trajectory.query("pair == 4")["id"].iloc[0]  # No bet follows this pair.
    study.tell(labels.drop(id), failed=[id])
    with pytest.warns(AstatsWarning, match="not evidence.*correct"):
        study.tell(labels)
    study.correct(id, labels[id], "typed on the wrong line")
    pd.testing.assert_frame_equal(study.result().trajectory, twin.result().trajectory)
    assert study.ledger()["event"].iloc[-1] == "correct"


def test_labels_that_a_stop_makes_late_are_named(create, pool):
    study, labels = create(batch_size=40), pool["a"] > 0.4
    first, second = study.ask().index, study.ask(more=True).index
    study.tell(labels[second])
    with pytest.warns(AstatsWarning, match="stopped at an earlier block"):
        study.tell(labels[first])


def test_the_laboratorys_own_workbook(create, tmp_path):
    study = create(batch_size=4, levels=["neg", "pos"])
    ids, file = list(study.ask().index), tmp_path / "run.xlsx"
    table = pd.DataFrame(
        {"Sample": ["NTC", *ids, "Std 1"], "Call": ["neg", "pos", "haemolysed", "neg", None, 2.5]}
    )
    with pd.ExcelWriter(file) as book:
        table[:1].to_excel(book, sheet_name="QC", index=False)
        table.to_excel(book, sheet_name="Plate 1", index=False)
    options = {"id": "Sample", "label": "Call"}
    for more, message in [
        ({}, "several sheets"),
        ({"sheet": "Plate1"}, "Did you mean 'Plate 1'"),
        ({"sheet": 1}, "'NTC', 'Std 1'.*`ignore`"),
        ({"sheet": 1, "ignore": ["NTC", "Std 1"]}, "haemolysed"),
    ]:
        with pytest.raises(InputError, match=message):
            study.tell(file, **options, **more)
    study.tell(file, [ids[1]], **options, sheet="Plate 1", ignore=["ntc", "Std 1"])
    np.testing.assert_array_equal(study.result().trajectory["label"], [1, np.nan, 0])


@pytest.mark.parametrize(
    ("comparison", "value", "event"),
    [
        *[(">", value, False) for value in (3, "3.0", "<0.5", "< 3", "≤3", "2,5", "0,125")],
        *[(">", value, True) for value in (3.01, ">3", ">=4", "1e2")],
        *[(">", value, None) for value in ("<5", ">=3", ">2", "1,234", "5 mg", "high")],
        (">=", "<3", False),
        (">=", "<=3", None),
        ("<", "<0.5", True),
    ],
)
def test_a_limit_counts_only_where_it_leaves_no_doubt(comparison, value, event):
    found = Threshold("crp", comparison, 3).read(value)
    assert (found and found[0]) is event


@pytest.mark.parametrize("label", ["I(crp > 3)", "I(cut < crp)", "{`crp` >= 2 * 1.5}"])
def test_a_threshold_works_in_a_replay_with_an_oracle_and_in_a_study(
    data, pool, crp, create, label
):
    options, formula, cut = {"budget": 80, "batch_size": 8, "rng": 1}, f"{label} ~ a + b", 3
    expected = astats.ast_test("y ~ a + b", data, **options).trajectory
    reported = crp.astype(object).mask(crp < 1.1, f"<{cut - 1.9:.1f}")
    table = pool.drop(columns="site").assign(crp=reported)
    replay = astats.ast_test(f"{label} ~ .", table, **options)
    bought = astats.ast_test(formula, pool, oracle=lambda rows: reported[rows.index], **options)
    study = create(formula.replace("cut", "3"))
    while not (rows := study.ask()).empty:
        assert list(rows.columns) == ["crp"]
        Study.open(study.path).tell(rows.assign(crp=reported))
    for result in (replay, bought, study.result()):
        pd.testing.assert_frame_equal(result.trajectory[expected.columns], expected)
    for kept in (bought.trajectory, study.ledger().query("event == 'label'")):
        assert kept["measured"].tolist() == crp[kept["id"]].clip(1.1).tolist()
        assert kept["qualifier"].notna().tolist() == (crp[kept["id"]] < 1.1).tolist()


def test_a_number_for_a_plain_label_points_to_the_threshold(pool, crp, create):
    options = {"budget": 20, "oracle": lambda rows: crp[rows.index], "rng": 1}
    with pytest.raises(OracleError, match=r"I\(crp > 3\)") as caught:
        astats.ast_test("crp ~ a", pool, **options)
    result = astats.ast_test("I(crp > 3) ~ a", pool, resume=caught.value.result, **options)
    assert result.trajectory["measured"][:2].tolist() == list(caught.value.result.unread.values())
    with pytest.raises(InputError, match="threshold cannot change"):
        astats.ast_test("I(crp > 2) ~ a", pool, resume=result, **options)
    with pytest.raises(InputError, match=r"I\(crp > 3\)"):
        astats.ast_test("crp ~ a", pool.join(crp), budget=20, label_type="binary")
    study = create()
    with pytest.raises(InputError, match=r"I\(crp > 3\)"):
        study.tell(crp[study.ask().index])


def test_labels_given_for_numbers_are_noticed(data, pool, oracle):
    with pytest.warns(AstatsWarning, match="so far is 0 or 1"):
        astats.ast_test("I(crp > 3) ~ a", pool, budget=20, oracle=oracle, rng=1)


def test_a_shares_server_is_part_of_the_path():
    assert (
        sqlite_uri(PureWindowsPath(r"\\server\share\a b.study"))
        == "file:////server/share/a%20b.study"
    )
    assert sqlite_uri(PureWindowsPath(r"C:\data\a.study")) == "file:///C:/data/a.study"
    assert sqlite_uri(PurePosixPath("/data/50%?.study")) == "file:///data/50%25%3F.study"


@pytest.mark.parametrize(
    "zone",
    [
        "Europe/Berlin",
        tz.gettz("Europe/Berlin"),
        tz.tzoffset("IST", 19800),
        tz.tzutc(),
        datetime.timezone(datetime.timedelta(hours=-4), "EDT"),
    ],
)
def test_times_keep_their_zone_on_the_sheet(create, pool, tmp_path, zone):
    drawn = pd.Series(pd.date_range("2024-03-01", periods=len(pool), tz="UTC")).dt.tz_convert(zone)
    study = Study.open(create(data=pool.assign(drawn=drawn), columns=["drawn"]).path)
    rows = study.ask(file=tmp_path / "out.xlsx")
    assert list(map(str, rows["drawn"])) == list(map(str, drawn[rows.index]))
    assert pd.read_excel(tmp_path / "out.xlsx", engine="openpyxl")["drawn"].dt.hour.tolist() == [
        time.hour for time in drawn[rows.index]
    ]


def test_names_that_look_like_formulas(create, pool, tmp_path):
    data = pool.assign(**{"=id": pool.index + 7, "=1+1": pool["a"]})
    study, file = create("y ~ `=1+1`", data, id="=id", effect="odds_ratio"), tmp_path / "out.csv"
    study.ask(file=file)
    study.ask(file=file)
    header, *lines = file.read_text().splitlines()
    file.write_text("\n".join([header, *(f"{line}{i % 2}" for i, line in enumerate(lines))]))
    study.tell(file)
    assert study.result().n_labels == 8
    assert "\n'=1+1," in (text := study.result().summary().as_csv())
    assert "\n=" not in text
