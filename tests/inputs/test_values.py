"""Frames and formulas that could be taken for something else."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import astats
from astats import AstatsWarning, InputError


def run(formula, data, **options):
    return astats.ast_test(formula, data, **{"budget": 30, "rng": 1, **options})


def assert_same(result, expected):
    columns = ["id", "label", "log_evalue"]
    pd.testing.assert_frame_equal(result.trajectory[columns], expected.trajectory[columns])


@pytest.mark.parametrize(
    "levels",
    [
        ("case", "control"),
        ("Detected", "Not detected"),
        ("Ja", "Nein"),
        ("affected", "unaffected"),
        ("mutant", "WT"),
    ],
)
def test_an_event_that_looks_like_an_absence(data, levels):
    named = data.assign(y=data["y"].map(dict(enumerate(levels))).str.lower())
    with pytest.warns(AstatsWarning, match=f"{levels[1].lower()}.*`levels`"):
        run("y ~ a", named)
    run("y ~ a", named, levels=levels)


@pytest.mark.parametrize("levels", [("no", "yes"), ("favourable", "unfavourable"), ("neg", "pos")])
def test_an_ordinary_event_is_quiet(data, levels):
    assert run("y ~ a", data.assign(y=data["y"].map(dict(enumerate(levels))))).levels == levels


def test_visits_under_a_named_index(data):
    visits = data.assign(subject=data.index // 5, visit=data.index % 5)
    for index in ("subject", ["subject", "visit"]):
        with pytest.warns(AstatsWarning, match="'subject' repeats"):
            run("y ~ a", visits.set_index(index))


def test_na_is_a_category_in_memory(data):
    assert_same(run("y ~ a | site", data.replace("north", "NA")), run("y ~ a | site", data))
    assert_same(run("y ~ site", data.replace("north", "NA")), run("y ~ site", data))


def test_dates_as_text_are_dates(data):
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta((100 * data["a"]).round(), "D")
    expected = run("y ~ day", data.assign(day=days))
    for form in ("%d%b%Y", "%b %d, %Y", "%m/%d/%Y", "%Y-%m-%d"):
        written = data.assign(day=days.dt.strftime(form))
        assert_same(result := run("y ~ day", written), expected)
        np.testing.assert_allclose(result.predict(written), expected.predict(data.assign(day=days)))


def test_an_embedding_is_expanded(data, tmp_path):
    expected, vectors = run("y ~ a + b", data), data[["a", "b"]].to_numpy()
    table = pl.DataFrame({"e": vectors, "y": data["y"].to_numpy()})
    lists = pd.DataFrame({"e": vectors.tolist(), "y": data["y"]})
    lists.to_parquet(tmp_path / "e.parquet")
    for source in (lists, table, table.lazy(), tmp_path / "e.parquet"):
        for formula in ("y ~ e", "y ~ ."):
            assert_same(result := run(formula, source), expected)
    np.testing.assert_allclose(result.predict(lists), expected.predict(data))
    astats.Study.create(tmp_path / "s", "y ~ e", lists[["e"]][:200], budget=9)
    astats.Study.open(tmp_path / "s").add(lists[["e"]][200:], "y ~ e")


def test_computed_labels_and_strata(data):
    expected = run("y ~ a | band", data.assign(band=pd.qcut(data["b"], 4)))
    assert_same(run("I(y > 0) ~ a | pd.qcut(b, 4)", data), expected)
    words = data.assign(y=data["y"].map({0: "low", 1: "high"}))
    assert_same(run("I(y == 'high') ~ a | pd.qcut(b, 4)", words), expected)
    words.loc[:2, "y"] = None
    with pytest.warns(AstatsWarning, match="3 rows with no label"):
        assert "'y'" not in str(run("I(y == 'high') ~ .", words).summary())


def test_a_threshold_on_single_precision_and_a_label_that_never_varies(data):
    single = data.assign(crp=(0.3 + data["y"]).astype("float32"))
    assert_same(run("I(crp > 0.3) ~ a", single), run("y ~ a", data))
    with pytest.warns(AstatsWarning, match="same in every row"):
        run("I(y == 'Yes') ~ a", data)


def test_a_power_of_one_term(data):
    with pytest.warns(AstatsWarning, match=r"I\(a\^2\)"):
        run("y ~ a + a^2", data)
    run("y ~ (a + b)^2 + I(a^2)", data)


def test_scale_of_a_constant_costs_no_rows(data):
    data.loc[0, "a"] = np.nan
    with pytest.warns(AstatsWarning, match="makes a constant missing"):
        assert_same(run("y ~ a + scale(k)", data.assign(k=1.0)), run("y ~ a", data))


def test_a_spline_goes_on_beyond_its_range(data):
    result = run("y ~ bs(a, df=4)", data)
    edge, beyond = result.predict({"a": data["a"].max() + np.array([0, 1e-6])})
    assert beyond == pytest.approx(edge, abs=1e-4)


def test_a_budget_from_arithmetic(data):
    assert run("y ~ a", data, budget=100 * 1.1).budget == 110


@pytest.mark.parametrize(
    ("formula", "spoil", "message"),
    [
        ("y ~ a + cluster(site)", lambda d: d, "no correction for clusters"),
        ("y ~ HLA-DRB1", lambda d: d.assign(**{"HLA-DRB1": d["a"]}), "`HLA-DRB1`"),
        ("y ~ a + IL-6", lambda d: d.assign(**{"IL-6": d["a"]}), "`IL-6`"),
        ("y ~ a", lambda d: d.groupby("site"), "is grouped"),
        ("y ~ a", lambda d: d.rename({399: "Total"}), "last row is 'Total'"),
        ("I(y > 0) ~ a + y", lambda d: d, "also among the features"),
        ("y ~ .**2", lambda d: d.join(pd.DataFrame(np.eye(400, 2000))), "about 2,005,00"),
    ],
)
def test_what_is_refused(data, formula, spoil, message):
    with pytest.raises(InputError, match=message):
        run(formula, spoil(data))


def test_data_in_the_formulas_place(data):
    with pytest.raises(InputError, match="formula comes first"):
        data.pipe(astats.ast_test, "y ~ a", budget=20)
