"""A laboratory's files: nothing destroyed, and nothing misread."""

import bz2
import datetime
import zipfile

import numpy as np
import openpyxl
import pyreadstat
import pytest

import astats
from astats import AstatsWarning, InputError, Study
from astats._inputs.files.frames import as_frame


@pytest.fixture
def create(tmp_path, pool):
    def made(formula="I(crp > 3) ~ a", data=pool, **options):
        study = Study.create(tmp_path / "s", formula, data, budget=20, rng=1, **options)
        return study, *study.ask().index

    return made


@pytest.fixture
def write(tmp_path):
    def written(content, name="back.csv"):
        (path := tmp_path / name).write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return path

    return written


@pytest.fixture
def workbook(tmp_path):
    def written(rows, change=lambda book: None):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        change(book)
        book.save(path := tmp_path / "back.xlsx")
        return path

    return written


def labels(study):
    return study.result().trajectory.set_index("id")["label"].to_dict()


@pytest.mark.parametrize(
    "change",
    [
        lambda book: book.create_sheet("results").append(["4.1"]),
        lambda book: book.active.cell(2, book.active.max_column, "=1+3"),
        lambda book: book.active.cell(9, 9, "4.1"),
        lambda book: setattr(book.active["A2"], "comment", openpyxl.comments.Comment("4.1", "")),
    ],
)
def test_a_sheet_that_anyone_wrote_in_is_not_overwritten(create, tmp_path, change):
    study, path = create()[0], tmp_path / "plate.xlsx"
    study.ask(file=path)
    study.ask(file=path)
    change(book := openpyxl.load_workbook(path))
    book.save(path)
    content = path.read_bytes()
    with pytest.raises(InputError, match="overwrit"):
        study.ask(file=path)
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    ("value", "shown", "message"),
    [(0.071, "0.0%", "per cent"), ("#DIV/0!", "General", "B2"), ("=1+3", "General", "B2")],
)
def test_a_cell_that_is_not_what_it_shows_is_refused(create, workbook, value, shown, message):
    study, one, two = create()
    rows = [["id", "crp"], [one, value], [two, 4]]
    with pytest.raises(InputError, match=message):
        study.tell(workbook(rows, lambda book: setattr(book.active["B2"], "number_format", shown)))
    assert study.result().n_labels == 0


def test_formulas_stored_as_zero_are_refused(create, workbook, tmp_path):
    study, one, two = create()
    path = workbook([["id", "crp"], [one, "=1+3"], [two, "=2+3"]])
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "zeros.xlsx", "w") as new:
        for name in old.namelist():
            part = old.read(name).replace(b"<v />", b"<v>0</v>").replace(b"<v></v>", b"<v>0</v>")
            new.writestr(name, part)
    with pytest.raises(InputError, match="save"):
        study.tell(tmp_path / "zeros.xlsx")


def test_only_a_column_in_use_needs_its_formulas_values(data, workbook):
    path = workbook([["y", "a", "w"], *([y, a, "=B2*2"] for y, a in data[["y", "a"]].to_numpy())])
    with pytest.raises(InputError, match="C2"):
        astats.ast_test("y ~ a", path, adjust="w", budget=20)
    assert astats.ast_test("y ~ a", path, budget=2).n_labels == 2
    with pytest.raises(InputError, match="w"):
        astats.ast_test("y ~ a", data.assign(w=np.nan), adjust="w", budget=20)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,sign,crp\n{},<,5\n{},,4\n", "<5"),
        ("id,crp,flag\n{},5,<\n{},4,\n", "<5"),
        ("id,crp,note\n{},3,4,\n{},4,\n", "decimal comma"),
        ("id,crp\n{},Undetermined\n{},4\n", "recode"),
        ("id,crp\n{0},2.9\n{0},3.4\n{1},4\n", r"2\.9.*3\.4.*replicates"),
        ("id,crp\n{},4\n{},5\0\n", "Line 3 .* NUL"),
    ],
)
def test_a_doubtful_sheet_records_nothing(create, write, text, message):
    study, *ids = create()
    with pytest.raises(InputError, match=message):
        study.tell(write(text.format(*ids)))
    assert study.result().n_labels == 0


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("id,sign,crp\n{},<,2\n{},,4\n", {}),
        ("id,crp\n{},\uff1c0.5\n{},\uff14.\uff12\n", {}),
        ("id,crp\n-,-\n{},1\n{},4\n", {}),
        ("id,crp\n{},1\n{},Undetermined\n", {"recode": {"Undetermined": ">40"}}),
        ("id,crp\n{0},1\n{1},2.9\n{1},3.4\n", {"replicates": "mean"}),
        ("id,crp\n{0},1\n{0},2\n{0},90\n{1},4\n", {"replicates": "median"}),
        ("id,crp,note\n{},1," + "x" * 140_000 + "\n{},4,\n", {}),
    ],
    ids=range(7),
)
@pytest.mark.filterwarnings("ignore:Only the column .crp. was recorded, and not .note.")
def test_a_clear_sheet_is_read(create, write, text, options):
    study, low, high = create()
    for _ in range(2):
        study.tell(write(text.format(low, high)), **options)
    assert labels(study) == {low: 0, high: 1}
    assert study.verify().ok


def test_wells_that_agree_are_both_kept(create, write):
    study, one, two = create()
    study.tell(write(f"id,crp\n{one},4.1\n{one},4.4\n{two},1\n"))
    assert labels(study) == {one: 1, two: 0}
    assert all(value in study.ledger().to_csv() for value in ("4.1", "4.4"))


def test_replicates_of_a_number_are_combined_on_request(create, write):
    study, one, two = create("crp ~ a", label_type="numeric")
    sheet = write(f"id,crp\n{one},4.1\n{one},4.4\n{two},1\n")
    with pytest.raises(InputError, match="replicates"):
        study.tell(sheet)
    study.tell(sheet, replicates="mean")
    assert labels(study) == pytest.approx({one: 4.25, two: 1})


def test_a_sheet_without_answers_says_so(create, write):
    with pytest.warns(AstatsWarning, match="no label was recorded"):
        create()[0].tell(write("id,crp\n"))


def test_a_hidden_sheet_is_passed_over(create, workbook):
    def hide(book):
        book.copy_worksheet(book.active).sheet_state = "hidden"

    study, low, high = create()
    study.tell(workbook([["id", "crp"], [low, 1], [high, 4]], hide))
    assert labels(study) == {low: 0, high: 1}


def test_an_id_as_r_writes_it(create, pool, write):
    study, low, high = create(data=pool[:8].set_axis(100_000 * np.arange(1, 9)))
    study.tell(write(f"id,crp\n{low:.0e},1\n{high:.0e},4\n"))
    assert labels(study) == {low: 0, high: 1}


def test_a_long_integer_reaches_the_sheet_whole(create, pool, tmp_path):
    study = create(data=pool.assign(tube=12345678901234567), columns=["tube"])[0]
    study.ask(file=tmp_path / "plate.xlsx")
    assert (
        "12345678901234567"
        in list(openpyxl.load_workbook(tmp_path / "plate.xlsx").active.values)[1]
    )


@pytest.mark.parametrize("twin", ["north.", "\uff4e\uff4f\uff52\uff54\uff48"])
def test_a_level_spelt_otherwise_gets_a_warning(data, twin):
    data.loc[:5, "site"] = twin
    with pytest.warns(AstatsWarning, match="north"):
        astats.ast_test("y ~ site", data, budget=2)


def test_cells_are_as_excel_shows_them(workbook):
    def leap(book):
        book.active["B2"].number_format = "yyyy-mm-dd"

    rows = [["note", "born"], ["a_x000D_b", 60], ["c", datetime.date(1950, 1, 1)]]
    table = as_frame(workbook(rows, leap))
    assert "_x000D_" not in table["note"][0]
    assert table["born"].isna().tolist() == [True, False]


@pytest.mark.parametrize("pack", [lambda b: b, lambda b: bz2.compress(b, 1)])
def test_an_old_code_page(write, pack):
    with pytest.warns(AstatsWarning, match="cp850"):
        assert as_frame(write(pack("town,n\nZürich,1\n".encode("cp850"))))["town"][0] == "Zürich"


def test_an_empty_sheet_is_called_one(workbook):
    with pytest.raises(InputError, match="sheet"):
        as_frame(workbook([]))


@pytest.mark.parametrize("seconds", [2.6e11, 9e12])
def test_a_far_date_does_not_block_a_file(data, tmp_path, seconds):
    table, path = data.assign(seen=np.r_[seconds, [1.3e10] * 399]), str(tmp_path / "cohort.sav")
    pyreadstat.write_sav(table, path, variable_format={"seen": "DATE11"})
    assert astats.ast_test("y ~ a", path, budget=2).n_labels == 2
