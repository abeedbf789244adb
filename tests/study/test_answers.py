"""Workbooks as other programs write them, and answers that must not pass in silence."""

import datetime
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook, load_workbook

from astats import AstatsWarning, InputError, Study
from astats._inputs.files.files import read_table
from astats._inputs.files.wanted import Wanted


@pytest.fixture
def study(tmp_path):
    pool = pd.DataFrame({"pid": [f"_x004{k}_" for k in range(10)], "age": np.arange(10)})
    options = {"id": "pid", "budget": 10, "costly": "crp", "label_type": "numeric"}
    return Study.create(tmp_path / "s", "crp ~ age", pool, **options)


def workbook(path, value, number_format="General", change=lambda part: part):
    book = Workbook()
    book.active.append(["id", "x"])
    book.active.append([1, value])
    book.active["B2"].number_format = number_format
    book.save(content := io.BytesIO())
    with zipfile.ZipFile(content) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return read_table(path, Wanted(["id", "x"], measured=["x"]))["x"].item()


def test_cells_are_read_as_the_workbook_means_them(tmp_path):
    path = tmp_path / "a.xlsx"
    assert workbook(path, datetime.timedelta(hours=36), "[h]:mm") == 1.5
    assert workbook(path, 7.1, "0.00_%") == 7.1
    assert workbook(path, "_x005F_x0041_") == "_x0041_"

    def strict(part):
        for kind in (b"spreadsheetml", b"officeDocument"):
            part = part.replace(
                b"schemas.openxmlformats.org/%s/2006" % kind, b"purl.oclc.org/ooxml/" + kind
            )
        return part

    assert workbook(path, 2.5, change=strict) == 2.5


def test_an_error_cell_is_named_and_ids_survive_the_sheet(study, tmp_path):
    study.ask(file=(path := tmp_path / "plate.xlsx"))
    book = load_workbook(path)
    for row in range(2, 12):
        book.active.cell(row, 2).value = "#N/A" if row == 4 else row
    book.save(path)
    with pytest.warns(AstatsWarning, match="line 4 .* #N/A"):
        study.tell(path)
    (left,) = study.ask().index
    with pytest.warns(AstatsWarning, match=f"{left}.* #N/A"):
        study.tell({left: "#N/A"})


def test_a_second_column_of_results_is_named(study):
    table = pd.DataFrame({"pid": study.ask().index, "crp": np.arange(10), "crp.1": 2.5})
    with pytest.warns(AstatsWarning, match="not 'crp.1'"):
        study.tell(table)


def test_a_wrong_answer_is_refused_for_its_real_cause(study):
    first = study.ask().index[0]
    with pytest.raises(InputError, match="must be below"):
        study.tell({first: 1e160})
    with pytest.raises(InputError, match="has a result, and is also given as failed"):
        study.tell({first: 1.5}, failed=[first])
