"""Files as people save them."""

import pandas as pd
import pytest

import astats

FORMULA = "état ~ a + b + site"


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
        lambda frame: csv(frame, lineterminator="\r\n,,,,\r\n\r\n").encode(),
        lambda frame: ("Registry export, 2024\n\n" + csv(frame, sep=";")).encode(),
        lambda frame: csv(frame.rename(columns=lambda name: f" {name.upper()} ")).encode(),
        lambda frame: frame.to_csv().encode(),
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
        (b"pid;a;b;y\n1;1.234;0,5;0\n2;987;1,5;1\n", "numbers as text, such as '1.234'"),
        (b"pid,a,y\n1,01/02/2024,0\n2,03/02/2024,1\n", "dates as text"),
    ],
)
def test_an_ambiguous_or_broken_file_is_refused(tmp_path, content, message):
    path = tmp_path / "registry.csv"
    path.write_bytes(content)
    with pytest.raises(astats.InputError, match=message):
        run(path, "y ~ a")
