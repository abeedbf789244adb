"""Frames and formulas: the clean data's result, or a message that names the cause."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import astats

EVIDENCE = ["label", "block", "prob", "log_evalue"]


def run(formula, data, **options):
    return astats.ast_test(formula, data, **{"budget": 30, "rng": 1, **options})


def assert_same(first, second):
    pd.testing.assert_frame_equal(
        first.trajectory[EVIDENCE], second.trajectory[EVIDENCE], atol=1e-5
    )


def text_of(result):
    return " ".join(str(result.summary()).split())


@pytest.mark.parametrize(
    ("recode", "event"),
    [
        (lambda y: y + 1, 2),
        (lambda y: 2.0 * y - 1, 1),
        (lambda y: y == 1, True),
        (lambda y: y.astype("boolean"), True),
        (lambda y: y.astype("int64[pyarrow]"), 1),
        (lambda y: y.map({0: "9", 1: "10"}), "10"),
        (lambda y: np.where(y, np.resize(["Yes", "Yes", "yes ", "YES"], len(y)), " no"), "Yes"),
        (
            lambda y: pd.Categorical(np.where(y, "case", "control"), ["x", "control", "case"]),
            "case",
        ),
    ],
)
def test_label_codings(data, recode, event):
    result = run("y ~ a", data.assign(y=recode(data["y"])))
    assert_same(result, run("y ~ a", data))
    assert result.levels[1] == event
    assert f"Event: y = {event} (reference" in text_of(result)


def test_blank_labels_are_left_out_with_a_warning(data):
    text = data["y"].map({0: "none", 1: "some"})
    text[:3] = ["", "NA", None]
    with pytest.warns(astats.AstatsWarning, match="3 rows with no label"):
        result = run("y ~ a", data.assign(y=text))
    assert_same(result, run("y ~ a", data[3:]))
    assert "3 rows with no label" in text_of(result)


@pytest.mark.parametrize(
    "index",
    [
        np.random.default_rng(0).permutation(400),
        [f"p{i}" for i in range(400)],
        pd.MultiIndex.from_product([range(200), ["a", "b"]]),
        [1, 2] * 200,
    ],
)
def test_labels_ids_and_strata_stay_with_their_rows(data, index):
    data.loc[::27, "a"] = np.nan
    expected = run("y ~ a | site", data.dropna())
    indexed = data.set_axis(index)
    result = run("y ~ a | site", indexed)
    assert_same(result, expected)
    ids = indexed.index if indexed.index.is_unique else data.index
    assert list(result.trajectory["id"]) == list(ids[expected.trajectory["id"]])


@pytest.mark.parametrize(
    ("name", "term"),
    [
        ("my score", "`my score`"),
        ("my score", "Q('my score')"),
        ("Sepal.Length", "Sepal.Length"),
        ("a\u0302ge", "âge"),
        ("lambda", "lambda"),
        ("class", "I(class * 2)"),
        ("C", "C"),
        ("I", "I(I + 1)"),
        ("a~b|c", "`a~b|c`"),
    ],
)
def test_awkward_names(data, name, term):
    renamed = data.rename(columns={"a": name, "y": "the label"})
    assert_same(run(f"`the label` ~ {term} + C(site)", renamed), run("y ~ a + site", data))


def test_the_dot_leaves_out_ids_strata_and_what_is_subtracted(data):
    more = data.assign(pid=[f"p{i}" for i in range(400)], junk=np.nan)
    result = run("y ~ . - junk | site", more, id="pid")
    assert_same(result, run("y ~ a + b | site", data))
    assert result.trajectory["id"].str.startswith("p").all()


def test_the_callers_function_and_a_power(data):
    def shifted(x, by):
        return x + by

    amount = 3
    result = astats.ast_test("y ~ shifted(a, by=amount) + I(b^2)", data, budget=30, rng=1)
    assert_same(
        result, run("y ~ a + b", data.assign(a=shifted(data["a"], amount), b=data["b"] ** 2))
    )


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
        lambda frame: frame.astype(object),
        lambda frame: frame.to_dict("list"),
        pl.from_pandas,
        lambda frame: frame.assign(b=pd.Timestamp("2020") + pd.to_timedelta(frame["b"], "D")),
        lambda frame: frame.assign(site=frame["site"] + np.resize(["", " "], 400)),
        lambda frame: frame.assign(constant=3, word="same", copy=frame["a"]),
    ],
)
def test_other_kinds_of_table(data, convert):
    data.loc[5, "a"], data.loc[9, "site"] = np.nan, None
    before = data.copy()
    assert_same(run("y ~ .", convert(data)), run("y ~ a + b + site", data.dropna()))
    pd.testing.assert_frame_equal(data, before)


def test_a_categorical_keeps_its_values_and_order(data):
    data["k"] = data.index % 4
    typed = data.astype({"k": "category", "site": pd.CategoricalDtype(ordered=True)})
    formula = "y ~ I(k == 3) + I(site > 'north') + C(k, Treatment(2))"
    expected = run(formula.replace(">", "!="), data)
    assert_same(run(formula, typed), expected)
    assert run(formula, typed).predict(typed.head(3)) == pytest.approx(
        expected.predict(data.head(3))
    )


def test_an_empty_column_costs_no_rows(data):
    with pytest.warns(astats.AstatsWarning, match="missing in every row: 'gone'"):
        assert_same(run("y ~ .", data.assign(gone=None)), run("y ~ .", data))


def test_missing_values(data):
    data.loc[:9, "a"] = np.nan
    assert "10 rows with missing values" in text_of(run("y ~ bs(a, df=4)", data))
    assert_same(run("y ~ bs(a, df=4)", data), run("y ~ bs(a, df=4)", data.dropna()))
    imputed = run("y ~ a + site", data, missing="impute")
    assert_same(imputed, run("y ~ a + site", data.fillna({"a": data["a"].median()})))
    assert "missing features in 10 rows" in text_of(imputed)
    assert np.isfinite(imputed.predict(data.assign(site=None))).all()
    with pytest.raises(astats.InputError, match=r"'a' is missing in 10 rows \(0, 1,"):
        run("y ~ a + site", data, missing="raise")


@pytest.mark.parametrize("formula", ["y ~ a + b", "y ~ scale(a) * site + C(k)"])
def test_predict_codes_new_data_alike(data, formula):
    data["k"] = data.index % 3
    result = run(formula, data)
    assert result.predict(data.iloc[[8], ::-1]) == pytest.approx(result.predict(data)[8])
    assert np.isnan(result.predict(data.head(2).assign(a=[np.nan, 1]))).tolist() == [True, False]


def test_predict_names_an_unseen_level(data):
    data["k"] = data.index % 3
    result = run("y ~ a + site + C(k)", data)
    with pytest.raises(astats.InputError, match="'site' has the level 'east'"):
        result.predict(data.assign(site="east"))
    with pytest.raises(astats.InputError, match="77"):
        result.predict(data.assign(k=77))


def put(name, value, rows=(3, 4)):
    return lambda d: d.assign(**{name: d[name].astype(object).mask(d.index.isin(rows), value)})


@pytest.mark.parametrize(
    ("formula", "change", "options", "message"),
    [
        ("y ~ a + sitte", None, {}, "no column 'sitte'.*Did you mean 'site'"),
        ("y ~ np.log(aa)", None, {}, "no column 'aa'"),
        ("y ~ a | sight", None, {}, "no column 'sight'"),
        ("Y ~ .", None, {}, "no column 'Y'.*Did you mean 'y'"),
        ("y ~ a", put("y", 9), {}, r"9 in 2 rows \(3, 4\)"),
        ("y ~ a", put("y", "unknown"), {}, "'unknown' in 2 rows"),
        ("b ~ a", None, {"label_type": "binary"}, "two values"),
        ("y ~ a", lambda d: d.assign(y="no"), {}, "only the value 'no'"),
        ("y ~ 1", None, {}, "no features"),
        ("y ~ a", lambda d: d.assign(a=1), {}, "no features"),
        ("y ~ a + I(y * 2)", None, {}, "also among the features"),
        ("y ~ a | y", None, {}, "cannot also be a stratum"),
        ("y ~ a", lambda d: d[:0], {}, "pool is empty"),
        ("y ~ a", put("a", np.inf), {}, r"'a' is infinite in 2 rows \(3, 4\)"),
        *[("y ~ a", put("a", v), {}, "numbers as text") for v in ("1,5", "<0.1", "n/a")],
        ("y ~ a", lambda d: d.assign(a="01/02/2024"), {}, "dates as text"),
        (
            "y ~ .",
            lambda d: d.assign(name=[f"p{i}" for i in d.index]),
            {},
            "'name' has 400 different",
        ),
        ("y ~ C(b)", None, {}, "400 different"),
        ("y ~ a", lambda d: d.rename(columns={"b": "a"}), {}, "2 columns named 'a'"),
        ("y ~ a", None, {"id": "site"}, "one row per subject"),
        ("y ~ a + b", None, {"id": "b"}, "never a feature"),
        ("y ~ a +", None, {}, "Cannot read"),
        ("y + a", None, {}, "needs a label"),
        ("y ~ a | b", None, {}, "only one row"),
        ("y ~ a | site", None, {"method": "bimodal"}, "cannot adjust for strata"),
        ("y ~ a", None, {"budget": 10, "method": "bimodal"}, "nothing to test with"),
        ("y ~ a", None, {"budget": 20.5}, "whole number"),
        ("y ~ a", None, {"alpha": 1}, "between 0 and 1"),
        ("y ~ a", None, {"method": "bimodel"}, "Did you mean 'bimodal'"),
        ("y ~ a", None, {"learner": "forest"}, "`learner` must be one of"),
        ("y ~ a", None, {"learner": object()}, "predict_proba"),
        ("y ~ a", None, {"batch_size": 1}, "at least 2"),
        ("y ~ a", None, {"levels": {0, 1}}, "in order"),
        ("y ~ a", None, {"cells": 3}, "apply only"),
        ("y ~ a", None, {"method": "partition"}, "needs `cells`"),
        (
            "y ~ a",
            None,
            {"method": "partition", "cells": "site", "rates": {"north": 0.5}},
            "'south'",
        ),
        ("y ~ a", None, {"rng": -1}, "`rng`"),
    ],
)
def test_bad_input_is_refused_before_any_label_is_bought(
    data, oracle, formula, change, options, message
):
    data["y"] = data["y"].where(data.index < 100)
    with pytest.raises(astats.InputError, match=message):
        run(formula, change(data) if change else data, oracle=oracle, **options)
    assert oracle.asked == []


def test_a_design_beyond_the_limit_names_its_term():
    rows = np.arange(20_000)
    frame = pd.DataFrame({"y": rows % 2, "f": rows % 701, "g": rows % 599, "x": rows})
    with pytest.raises(astats.InputError, match=r"widest term is 'C\(f\):C\(g\)'"):
        run("y ~ x + C(f):C(g)", frame)
