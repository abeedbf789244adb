"""Files as people save them."""

import gzip
import sys

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlwt
from openpyxl import load_workbook

import astats
from astats._inputs.files.files import read_table
from astats._inputs.files.wanted import Wanted

FORMULA = "état ~ a + b + site"
SECTIONS = "[Header]\nPlate\tA, B, C\n" + "Key\t1\t2\t3\t4\t5\t6\t7\n" * 80 + "\n[Results]\n"


@pytest.fixture
def clean(data):
    data["site"] = data["site"].replace("north", "Zürich")
    data["y"] = data["y"].map({0: "négatif", 1: "positif"})
    data.insert(0, "pid", [f"{i:05}" for i in data.index])
    return data.rename(columns={"y": "état"}).round(4)


def run(source, formula=FORMULA):
    return astats.ast_test(formula, source, id="pid", budget=30, rng=1)


def csv(frame, **options):
    return frame.to_csv(index=False, **options)


@pytest.mark.parametrize(
    "save",
    [
        *[
            lambda frame, code=code: csv(frame).encode(code)
            for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")
        ],
        lambda frame: csv(frame, sep="\t").encode(),
        lambda frame: csv(frame, sep=";", decimal=",").encode("cp1252"),
        lambda frame: csv(frame, decimal=",").encode(),
        lambda frame: csv(frame, lineterminator="\r").encode(),
        lambda frame: csv(frame).replace("\n", "\r\n,,,,\r\n\r\n").encode(),
        lambda frame: ("Registry export, 2024\n\n" + csv(frame, sep=";")).encode(),
        lambda frame: csv(frame.rename(columns=lambda name: f" {name.upper()} ")).encode(),
        lambda frame: frame.to_csv().encode(),
        lambda frame: gzip.compress(csv(frame).encode()),
        lambda frame: csv(frame).replace("\n", "\n,mg/L,(years),,\n", 1).encode(),
        lambda frame: (csv(frame) + "\nSource: the registry, May 2024\n* provisional\n").encode(),
        lambda frame: (SECTIONS + csv(frame, sep="\t") + "[End]\nChecksum\t12\n").encode(),
        lambda frame: csv(frame).replace("west", "we st").replace("we st", "we\xa0st", 9).encode(),
    ],
)
def test_a_text_file_gives_the_clean_result(clean, tmp_path, save):
    path = tmp_path / "registry.csv"
    path.write_bytes(save(clean))
    result = run(path, "état ~ .")
    pd.testing.assert_frame_equal(result.trajectory, run(clean).trajectory, check_dtype=False)
    assert result.levels == ("négatif", "positif")


def test_strata_are_read_as_written(clean, tmp_path):
    clean["site"] = clean["site"].map({"Zürich": "1.1", "south": "1.10", "west": "2"})
    clean.to_csv(tmp_path / "registry.csv", index=False)
    assert "3 strata" in str(run(tmp_path / "registry.csv", "état ~ a | site").summary())


def test_a_workbook_gives_the_clean_result(clean, tmp_path):
    path = tmp_path / "registry.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Notes": ["exported in May"]}).to_excel(book, sheet_name="notes", index=False)
        clean.to_excel(book, sheet_name="data", index=False, startrow=3, startcol=1)
    pd.testing.assert_frame_equal(run(path).trajectory, run(clean).trajectory, check_dtype=False)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b'pid,a,y,note\n1,2,0,"\n2,3,1,\n3,4,1,"\n', "stray quote"),
        ("pid,a,y\né,1,0\nè,2,1\n".encode() + b"\xe9,3,0\n", "Line 4 .* not in the encoding"),
        (b"\x89PNG\0\0" + b"x" * 100, "not text or Excel"),
        (b"PK\x03\x04broken", "Cannot read the workbook"),
        (b"pid,a,y\n1,2,0\n2,3,5,1\n", "Line 3 .* more cells"),
        (b'pid,a,y\n1,"1,234",0\n2,987,1\n', "numbers as text, such as '1,234'"),
        (b"pid;a;b;y\n1;1,234;0.5;0\n2;1.5;1.5;1\n3;2,5;1;0\n", "numbers as text, such as '1,234'"),
        (b"pid;a;y\n1;1.234;0\n2;987;1\n", "numbers as text, such as '1.234'"),
        (b"pid,a,y\n1,05JAN20,0\n2,06FEB21,1\n", "dates as text"),
        ("pid,a,y\n1,5. März 2020,0\n2,6. Mai 2021,1\n".encode(), "dates as text"),
        (b"$FL2 broken", "Cannot read the file"),
        (b"pid,a,y\n1,01/02/2024,0\n2,03/02/2024,1\n", "dates as text"),
    ],
)
def test_an_ambiguous_or_broken_file_is_refused(tmp_path, content, message):
    path = tmp_path / "registry.csv"
    path.write_bytes(content)
    with pytest.raises(astats.InputError, match=message):
        run(path, "y ~ a")


def read(tmp_path, content, **wanted):
    (path := tmp_path / "table.csv").write_bytes(content)
    return read_table(path, Wanted(**wanted))


def to_xls(frame, path):
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for i, row in enumerate([frame.columns, *frame.to_numpy().tolist()]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(path)


@pytest.mark.parametrize(
    ("suffix", "save"),
    [
        ("sav", pyreadstat.write_sav),
        ("dta", pyreadstat.write_dta),
        ("xpt", pyreadstat.write_xport),
        ("parquet", pd.DataFrame.to_parquet),
        ("feather", pd.DataFrame.to_feather),
        ("csv.zip", lambda frame, path: frame.to_csv(path, index=False)),
        ("ods", lambda frame, path: frame.to_excel(path, index=False)),
        ("xls", to_xls),
    ],
)
def test_other_formats_give_the_clean_result(clean, tmp_path, suffix, save):
    clean, formula = clean.rename(columns={"état": "y"}), "y ~ a + b + site"
    save(clean, path := tmp_path / f"registry.{suffix}")
    expected = run(clean, formula).trajectory
    pd.testing.assert_frame_equal(run(path, formula).trajectory, expected, check_dtype=False)


def test_a_library_that_is_absent_names_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(astats.InputError, match="pyreadstat, from astats' extra `files`"):
        read(tmp_path, b"$FL2")


def test_value_labels_and_missing_codes(data, tmp_path):
    coded = data.assign(y=2 - data["y"], site=data["site"].factorize(sort=True)[0])
    coded.loc[:9, "a"] = 999
    labels = {"y": {1: "Yes", 2: "No"}, "site": dict(enumerate(["north", "south", "west"]))}
    options = {"variable_value_labels": labels, "missing_ranges": {"a": [999]}}
    pyreadstat.write_sav(coded, path := tmp_path / "registry.sav", **options)
    result = astats.ast_test("y ~ a | site", path, budget=30, levels=["No", "Yes"], rng=1)
    expected = astats.ast_test("y ~ a | site", data[10:], budget=30, rng=1)
    pd.testing.assert_frame_equal(result.trajectory, expected.trajectory)
    with pytest.warns(astats.AstatsWarning, match="y = 'No', which looks like an absence"):
        assert astats.ast_test("y ~ a", path, budget=4).levels == ("Yes", "No")
    with pytest.warns(astats.AstatsWarning, match="'site' is a code with a value label"):
        astats.ast_test("y ~ site", path, budget=4, levels=[2, 1])


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_a_merged_range_has_its_value(tmp_path, suffix):
    table = pd.DataFrame({"site": list("aaabb"), "pid": range(5), "x": np.arange(5.0)})
    table.set_index(["site", "pid"]).to_excel(path := tmp_path / f"merged.{suffix}")
    pd.testing.assert_frame_equal(read_table(path, Wanted(["x"])), table, check_dtype=False)


def test_a_title_and_a_note_across_the_table_stay_out(clean, tmp_path):
    clean.to_excel(path := tmp_path / "registry.xlsx", index=False, startrow=1)
    sheet = (book := load_workbook(path)).active
    for row, words in [(1, "The registry"), (403, "Exported in May")]:
        sheet.cell(row, 1, words)
        sheet.merge_cells(f"A{row}:E{row}")
    book.save(path)
    assert read_table(path, Wanted()).shape == clean.shape


@pytest.mark.parametrize(
    "last",
    [
        "Total,6,1",
        "Total (n=3),6,1\nSD,1,\nN,3,3",
        "TOTAL:,6,\nMean,2,",
        "Grand total,6,1\n\nSee the codebook",
    ],
)
def test_a_total_is_left_out(tmp_path, last):
    with pytest.warns(astats.AstatsWarning, match="(?i)line 5: (grand )?total"):
        table = read(tmp_path, f"id,a,y\np1,1,0\np2,2,1\np3,3,0\n{last}".encode())
    assert table["a"].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    "content",
    [
        "surgery,a\nsubtotal,1\ntotal,2\ntotal,3\n",
        "name,a,y\nrat one,1,0\nrat two,2,1\nrat three,,\n",
        "id,y\np1,not done\np2,1\np3,0\n",
        "id,a,y\np1,<0.5,pos\np2,1,neg\np3,,\n",
        "site,y\nBoston,no event\nBoston,no event\nNew York,had event\n",
        "id,y,note,by,date\nS1,1,,,\nS2,0,,,\nPT 12,1,,,\n",
        "id,y\nPT 1,detected\nPT 2,detected\n\nPT 7,not detected\n",
        "id,y\n[Plate 1]\np1,0\n[Plate 2]\np2,1\n[Plate 3]\nid,y\np3,1\n",
        "id,y,ct1,ct2\nS1,neg,Undetermined,Undetermined\nS2,pos,23.1,24\nS3,pos,22,21\n",
        "name,a\nAda,1\nBen,2\nMax,3\n",
        "id,crp\n,mg/L\nS1,<0.5\nS2,4.5\nS3,haemolysed\n",
        "id,a,note\np1,1\np2,2,late\np3,3\n\nOperator:,JS\nEND\n",
    ],
)
def test_rows_that_only_resemble_totals_notes_or_units_stay(tmp_path, content):
    assert len(read(tmp_path, content.encode())) == 3


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('a,b\n"38,343",0.77\n987,1\n', [38343, 987]),
        ("a;b\n1.234;0,5\n987;1\n", [1234, 987]),
        ('a,b\n"1,234,567",1\n"1,234",1\n', [1234567, 1234]),
        ("a;b\n1 234,5;1\n7;1\n", [1234.5, 7]),
        ("a,b\n1 Aug 2024,1\n05JAN2020,1\n", pd.to_datetime(["2024-08-01", "2020-01-05"])),
        (
            'a,b\n"Jan 05, 2020",1\n"Monday, May 3rd 2021",1\n',
            pd.to_datetime(["2020-01-05", "2021-05-03"]),
        ),
        (
            "a,b\n1/19/2024,1\n2/3/2024 1:30 PM,1\n",
            pd.to_datetime(["2024-01-19 00:00", "2024-02-03 13:30"]),
        ),
    ],
)
def test_numbers_and_dates_with_one_reading(tmp_path, content, expected):
    assert read(tmp_path, content.encode())["a"].tolist() == list(expected)


def test_codes_under_c_are_read_as_written(clean, tmp_path):
    clean["site"] = clean["site"].map({"Zürich": "1.1", "south": "1.10", "west": "2"})
    clean.to_csv(path := tmp_path / "registry.csv", index=False)
    assert "2 features" in str(run(path, "état ~ C(site)").summary())


@pytest.mark.parametrize(
    ("town", "page"),
    [
        ("Plzeň", "cp1250"),
        ("Győr", "cp1250"),
        ("Łódź", "cp1250"),
        ("České Budějovice", "cp1250"),
        ("Muğla", "cp1254"),
    ],
)
def test_another_code_page_is_never_silent(tmp_path, town, page):
    with pytest.warns(astats.AstatsWarning, match="not UTF-8"):
        read(tmp_path, f"town,a\n{town},1\n".encode(page))


def test_na_in_a_file_is_missing_and_its_loss_is_named(clean, tmp_path):
    clean.replace("west", "NA").to_csv(path := tmp_path / "registry.csv", index=False)
    for formula in ("état ~ a + site", "état ~ a | site"):
        with pytest.warns(astats.AstatsWarning, match="'site' lacks"):
            run(path, formula)


def test_measurements_among_limits_take_the_files_decimal_mark(tmp_path):
    table = read(tmp_path, b"id;crp\na;<0,5\nb;1.250\nc;4,512\nd;clotted\n", measured=["crp"])
    assert table["crp"].tolist() == ["<0.5", "1250.0", "4.512", "clotted"]
    unclear = read(tmp_path, b"id;crp\na;<1\nb;1.250\n", measured=["crp"])
    assert "thousands?" in unclear["crp"][1]
