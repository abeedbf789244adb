"""Whatever astats parses itself gives the right value or an InputError."""

import contextlib
import csv
import datetime
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from astats import InputError
from astats._inputs.files.files import read_table
from astats._inputs.files.wanted import Wanted
from astats._inputs.values.columns import as_feature
from astats._inputs.values.threshold import Threshold
from astats._storage import wire

pytestmark = pytest.mark.filterwarnings("ignore::astats.AstatsWarning")
FORMS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%d%b%Y",
    "%B %d, %Y",
    "%a %d %b %Y",
    "%y-%m-%d",
]
PIECES = [*",;\t\"'\n\n .-01a", "y", "Total", "[A]", "mg/L", "é", "1,234", "5 Jan 2020", "\r", "NA"]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz") / "table.csv"

    def written(content):
        path.write_bytes(content)
        return read_table(path, Wanted(["a", "y"]))

    return written


@settings(max_examples=400)
@given(
    st.sampled_from([b"", b"a,y\n", b"\xff\xfe", b"PK\x03\x04", b"\x1f\x8b"]),
    st.binary(max_size=40) | st.lists(st.sampled_from(PIECES)).map("".join).map(str.encode),
)
def test_any_bytes_are_a_table_or_an_input_error(read, start, rest):
    with contextlib.suppress(InputError):
        assert isinstance(read(start + rest), pd.DataFrame)


@settings(max_examples=300)
@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=5),
    st.integers(0, 4),
    st.sampled_from([",.,", ",.", ";,.", ";,", ";, ", "\t.", "\t.,", "\t,"]),
)
def test_numbers_are_right_where_the_file_shows_its_mark(read, digits, places, style):
    separator, mark, gap = style[0], style[1], style[2:]
    numbers = [n / 10**places for n in digits]
    cells = [f"{n:_.{places}f}".replace(".", mark).replace("_", gap) for n in numbers]
    rows = [["a", "y"], *([cell, f"0{mark}5"] for cell in cells)]
    csv.writer(file := io.StringIO(), delimiter=separator).writerows(rows)
    assert read(file.getvalue().encode())["a"].tolist() == numbers


@settings(max_examples=300)
@given(
    st.lists(
        st.dates(datetime.date(1900, 1, 1), datetime.date(2100, 1, 1)), min_size=1, max_size=4
    ),
    st.sampled_from(FORMS),
)
def test_dates_are_right_or_stay_text(dates, form):
    read = as_feature(pd.Series([date.strftime(form) for date in dates]))
    if read.dtype == float:
        assert read.tolist() == [(date - datetime.date(1970, 1, 1)).days for date in dates]
    else:
        assert "%y" in form or ("/" in form and max(date.day for date in dates) <= 12)


@given(
    st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["", "<", "<=", ">", ">="])
)
def test_a_measurement_is_on_the_side_of_all_that_it_could_be(number, side):
    found = Threshold("crp", ">", 3).read(f"{side}{number!r}")
    sides = {"": number > 3, "<": False if number <= 3 else None, ">": number >= 3 or None}
    sides |= {"<=": sides["<"], ">=": number > 3 or None}
    assert (found and found[0]) is sides[side]


COLUMNS = st.one_of(
    st.lists(kind | st.none(), min_size=1, max_size=5).map(lambda v, d=dtype: pd.Series(v, dtype=d))
    for kind, dtype in [
        (st.floats(), float),
        (st.integers(-(2**63) + 1, 2**63 - 1), "Int64"),
        (st.booleans(), "boolean"),
        (st.text(), "string"),
        (st.text(), "category"),
    ]
)


@given(COLUMNS, st.floats(allow_nan=False) | st.text() | st.integers() | st.binary())
def test_the_wire_keeps_every_value(values, scalar):
    column, back = wire.decode(wire.encode([values, scalar]))
    assert back == scalar
    np.testing.assert_array_equal(column.isna(), values.isna())
    assert column.dropna().tolist() == values.dropna().tolist()
