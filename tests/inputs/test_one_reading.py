"""Every call reads a column in the same way, so an untidy table gives the tidy one's result."""

import warnings

import numpy as np
import pandas as pd
import pytest

import astats
from astats import AstatsWarning, InputError, ast_estimate


def cohort():
    rng = np.random.default_rng(11)
    x, age, u = rng.normal(size=(3, 400))
    frame = pd.DataFrame({"x": x, "age": 60 + 10 * age, "t": rng.exponential(size=400)})
    frame["st"] = np.where(x + u > 0, "dead", "alive")
    return frame.assign(g=rng.choice(list("abc"), 400), id=[f"{k:04}" for k in range(400)])


TIDY = cohort()
OPTIONS = {"budget": 120, "batch_size": 120, "costly": "x", "id": "id", "rng": 1}
DEAD = "I(st == 'dead')"


def words(shown):
    return " ".join(str(shown).split())


@pytest.fixture(scope="module")
def fit():
    return ast_estimate(f"{DEAD} ~ x", TIDY, **OPTIONS)


@pytest.fixture(scope="module")
def everyone():
    return ast_estimate("x ~ 1", TIDY, **OPTIONS | {"budget": 400, "batch_size": 400})


CALLS = {
    "first fit": lambda fit, d: ast_estimate(f"{DEAD} ~ x + g + age", d, **OPTIONS).conf_int(),
    "auxiliary": lambda fit, d: fit.refit("x ~ 1", d, auxiliary="g + age").conf_int(),
    "refit": lambda fit, d: fit.refit("Surv(t, st == 'dead') ~ x + age + strata(g)", d).conf_int(),
    "subset": lambda fit, d: fit.refit("x ~ age", d, subset="g == 'a'").conf_int(),
    "describe": lambda fit, d: fit.describe(["x", "age", "I(g == 'a')"], d, "st").table,
    "accuracy": lambda fit, d: fit.accuracy(f"{DEAD} ~ x + age", d, by="g").table,
    "survival": lambda fit, d: fit.survival("Surv(t, st == 'dead') ~ I(g == 'a')", d).table,
    "marginal": lambda fit, d: fit.refit(f"{DEAD} ~ x + g + age", d).marginal("g", d).table,
}


def padded(values):
    return values.mask(values.index % 3 == 0, values + " ")


UNTIDY = {
    "padded": TIDY.assign(st=padded(TIDY["st"]), g=padded(TIDY["g"])),
    "padded factors": TIDY.assign(**{c: padded(TIDY[c]).astype("category") for c in ("st", "g")}),
    "upper-case headers": TIDY.rename(columns=str.upper),
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("kind", UNTIDY)
def test_untidy_gives_the_tidy_result(fit, call, kind, tmp_path):
    untidy = UNTIDY[kind]
    if kind == "upper-case headers":
        UNTIDY[kind].to_csv(untidy := tmp_path / "cohort.csv", index=False)
    pd.testing.assert_frame_equal(CALLS[call](fit, untidy), CALLS[call](fit, TIDY))


@pytest.mark.parametrize("call", [name for name in CALLS if name not in ("survival", "subset")])
def test_a_stray_word_among_numbers_is_named(fit, call, tmp_path):
    ages = TIDY["age"].round().astype(object).mask(TIDY.index == 7, "#DIV/0!")
    TIDY.assign(age=ages).to_csv(path := tmp_path / "cohort.csv", index=False)
    with pytest.raises(InputError, match="#DIV/0!"):
        CALLS[call](fit, path)


def test_ids_that_lost_their_leading_zeros_are_matched(fit):
    spoilt = TIDY.assign(id=TIDY["id"].astype(int))
    assert CALLS["refit"](fit, spoilt).equals(CALLS["refit"](fit, TIDY))


def test_strata_that_differ_in_case_are_kept_apart(everyone):
    with pytest.warns(AstatsWarning, match="case"):
        found = CALLS["refit"](everyone, TIDY.assign(g=TIDY["g"].replace("b", "A")))
    np.testing.assert_allclose(found, CALLS["refit"](everyone, TIDY))


def test_a_coding_is_read_before_the_subset(everyone):
    data = TIDY.assign(status=1 + (TIDY["st"] == "dead"))
    assert everyone.refit("Surv(t, status) ~ x", data, subset="st == 'alive'").params.isna().all()
    curve = everyone.survival("Surv(t, status) ~ 1", data, [1], subset="st == 'alive'")
    assert curve.table["survival"].tolist() == [1]


def test_the_classes_of_a_truth_and_a_score_are_matched_by_name(everyone):
    called = np.where(TIDY["x"] > 0, "dead", "alive")
    data = TIDY.assign(called=pd.Categorical(called, ["dead", "alive"]))
    table = everyone.accuracy("st ~ called", data).table.set_index("measure")
    assert table["estimate"]["accuracy"] == pytest.approx((called == TIDY["st"]).mean())


def test_a_single_precision_score_at_the_threshold_is_positive(everyone):
    score = np.where(TIDY["x"] > 0, 0.7, np.where(TIDY["x"] > -1, 0.2, 0.1))
    table = everyone.accuracy(f"{DEAD} ~ s", TIDY.assign(s=score.astype("float32")), 0.7).table
    assert table["estimate"][1] == pytest.approx((TIDY["x"] > 0)[TIDY["st"] == "dead"].mean())


def test_a_term_that_depends_on_the_order_of_rows_sees_the_tables(everyone):
    found = everyone.refit("x ~ np.cumsum(t) + offset(t) + offset(t)", TIDY).params
    slope, intercept = np.polyfit(TIDY["t"].cumsum(), TIDY["x"] - TIDY["t"], 1)
    assert found.tolist() == pytest.approx([intercept, slope])


def test_a_nested_slope_is_per_sd_of_its_variable(everyone):
    nested = everyone.refit("x ~ g / age", TIDY)
    slope = nested.params["g[a]:age"]
    for per, unit in ((None, TIDY["age"].std()), ({"age": 10}, 10)):
        effects = nested.effects(per=per).set_index("term")
        assert effects["difference"]["g[a]:age"] == pytest.approx(slope * unit, rel=0.002)


def test_an_empty_cell_of_an_interaction_costs_one_coefficient(everyone):
    data = TIDY.assign(g=TIDY["g"].mask((TIDY["g"] == "c") & (TIDY["st"] == "dead"), "a"))
    for found in (everyone.refit("x ~ g * st", data), ast_estimate("x ~ g * st", data, **OPTIONS)):
        assert found.params.isna().tolist() == [False] * 5 + [True]


def test_table_one_leaves_out_a_variable_that_nobody_has(fit):
    found = fit.describe(["age", "empty"], TIDY.assign(empty=np.nan))
    assert found.table["mean"][0] == pytest.approx(TIDY["age"].mean())
    assert "empty" in words(found)


def test_table_one_shows_dates_as_dates(fit):
    days = pd.to_timedelta(TIDY.index % 3, "D")
    data = TIDY.assign(seen=pd.Timestamp("2020-03-01") + days * 10, stay=days)
    said = words(fit.describe(["seen", "stay"], data))
    assert "2020-03-11" in said
    assert "days" in said


def test_a_further_column_may_be_a_category_of_text(fit):
    text = (TIDY["t"] + 0.2).round(1).astype(str).mask(TIDY["t"] < 0.3, "<0.5")
    plain, category = (
        fit.refit("x ~ log(z)", TIDY.assign(z=own), costly="z")
        for own in (text, text.astype("category"))
    )
    assert plain.params.equals(category.params)


def test_small_strata_of_a_cox_model_are_refused(fit):
    data, formula = TIDY.assign(pair=TIDY.index // 2), "Surv(t, st == 'dead') ~ x + strata(pair)"
    with pytest.raises(InputError, match="use `cluster`"):
        ast_estimate(
            formula, data.drop(columns="x"), oracle=pytest.fail, label_type="numeric", **OPTIONS
        )
    with pytest.raises(InputError, match="use `cluster`"):
        fit.refit(formula, data)


def test_failures_that_differ_by_site_name_it():
    fails = np.random.default_rng(1).random(400) < np.where(TIDY["g"] == "a", 0.6, 0.05)
    options = OPTIONS | {
        "label_type": "numeric",
        "oracle": lambda rows: TIDY["x"].mask(fails)[rows.index].to_numpy(),
    }
    with pytest.warns(AstatsWarning, match="'g'.*`auxiliary`"):
        ast_estimate("x ~ 1", TIDY.drop(columns="x"), **options)


def test_after_an_extension_the_methods_text_has_both_budgets(tmp_path):
    options = OPTIONS | {"budget": 40, "batch_size": 20, "label_type": "numeric"}
    study = astats.Study.create(tmp_path / "s", "x ~ age", TIDY.drop(columns="x"), **options)
    for plate in range(4):
        if plate == 2:
            study.extend(80)
        study.tell(TIDY.set_index("id")["x"][study.ask().index])
    said = words(study.result().methods_text())
    assert "80" in said
    assert "evenly" not in said


@pytest.mark.parametrize(
    ("call", "said", "unsaid"),
    [
        (lambda fit: fit.refit("g ~ x", TIDY, family="multinomial"), "I\\(", "Did you mean"),
        (lambda fit: fit.refit("Surv(t, g) ~ x", TIDY), "incidence", "make missing"),
    ],
)
def test_the_advice_is_right(fit, call, said, unsaid):
    with pytest.raises(InputError, match=said) as caught:
        call(fit)
    assert unsaid not in str(caught.value)


def test_a_yes_no_outcomes_difference_is_a_risk_difference(fit):
    assert "isk difference" in words(fit.refit(f"{DEAD} ~ x", TIDY, family="gaussian").summary())


def test_a_subset_cannot_make_a_status_of_three_values_one_of_two(everyone):
    data, formula = TIDY.assign(status=np.arange(400) % 3), "Surv(t, status) ~ 1"
    with pytest.raises(InputError, match="competing events"):
        everyone.survival(formula, data, [1], subset="status > 0")
    with pytest.warns(AstatsWarning, match="3 values before the subset.* taken to be 1"):
        everyone.survival(formula, data, [1], subset="status < 2")


def test_a_table_that_contradicts_the_bought_labels_gets_a_warning():
    fit = ast_estimate("x ~ 1", TIDY, **OPTIONS | {"id": None})
    with pytest.warns(AstatsWarning, match="differs from the label that was bought"):
        fit.refit("x ~ age", TIDY.sort_values("age", ignore_index=True))
    with warnings.catch_warnings(action="error"):
        fit.refit("x ~ age", TIDY.round({"x": 3}).sort_values("age"))


def test_a_cheap_table_needs_no_labels_in_its_subset(fit):
    oldest = TIDY.nlargest(6, "age")
    table = fit.describe(["t"], TIDY, subset=TIDY["age"] >= oldest["age"].min()).table
    assert table["mean"].item() == pytest.approx(oldest["t"].mean())
