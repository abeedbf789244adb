"""A cheap reading of the costly variable itself."""

import numpy as np
import pandas as pd
import pytest

import astats
from astats import InputError, ast_estimate

WILMS = astats.datasets.load_wilms()[::2]
PLATE = {"budget": 96, "batch_size": 96, "costly": "histol", "rng": 1}


def words(shown):
    return " ".join(str(shown).split())


def never(rows):
    raise AssertionError("A label was bought.")


def test_a_proxy_steers_the_first_plate_and_an_auxiliary_cannot():
    def favoured(**role):
        bought = ast_estimate("histol ~ 1", WILMS, **PLATE, **role).bought()
        return bought["probability"].groupby(WILMS["instit"]).mean().pipe(lambda p: p[2] / p[1])

    assert favoured(auxiliary="instit") < 1.2
    assert favoured(proxy="instit") > 1.3


def test_the_summary_says_how_well_it_agreed():
    fit = ast_estimate("histol ~ 1", WILMS, proxy="instit", **PLATE)
    bought = fit.bought()
    agrees = WILMS["instit"][bought.index] == bought["label"]
    share = np.average(agrees, weights=1 / bought["probability"])
    assert f"{share:.0%}" in words(fit.summary())
    assert "instit" in fit.methods_text()


def test_classes_are_matched_by_name():
    names = {1: "favourable", 2: "unfavourable"}
    reading = pd.Categorical(WILMS["instit"].map(names), ["unfavourable", "favourable"])
    worded = WILMS.assign(histol=WILMS["histol"].map(names), instit=reading)
    first, second = (
        ast_estimate("histol ~ 1", d, proxy="instit", **PLATE) for d in (WILMS, worded)
    )
    assert first.params.equals(second.params)


@pytest.mark.parametrize(
    "reading",
    [
        WILMS["instit"].mask(WILMS["seqno"] % 3 == 0),
        WILMS["instit"].map({1: -1e-9, 2: 1 + 1e-9}) * np.where(WILMS["stage"] == 1, 1, 0.9),
        3 - WILMS["instit"],
    ],
    ids=["gaps", "rounding", "the wrong way round"],
)
def test_an_imperfect_proxy_leaves_no_row_out(reading):
    fit = ast_estimate("histol ~ 1", WILMS.assign(p=reading), proxy="p", **PLATE)
    assert fit.bought()["weight"].sum() == pytest.approx(len(WILMS))
    assert fit.effects()["prevalence"].item() == pytest.approx(0.114, abs=0.09)


@pytest.mark.parametrize(
    ("proxy", "message"),
    [
        ("stage", "same classes"),
        ("percent", "divide it by 100"),
        ("histol", "cannot be a proxy"),
        ("institt", "Did you mean 'instit'"),
        (["instit", "stage"], "matches no class"),
    ],
)
def test_a_bad_proxy_is_refused_before_any_label(proxy, message):
    pool = WILMS.assign(histol=np.nan, percent=WILMS["age"] / 2)
    with pytest.raises(InputError, match=message):
        ast_estimate("histol ~ 1", pool, proxy=proxy, oracle=never, levels=[1, 2], **PLATE)


def test_a_number_is_read_under_the_same_log():
    cohort = astats.datasets.load_flchain()[::4]
    options = {"budget": 60, "batch_size": 60, "costly": "kappa", "rng": 1}
    plain, read = (
        ast_estimate("log(kappa) ~ 1", cohort, proxy=own, **options) for own in (None, "lambda")
    )
    assert read.bse.item() < 0.8 * plain.bse.item()


def test_a_share_with_few_misses_has_korn_and_graubards_interval():
    data = pd.DataFrame({"right": np.arange(640) % 32 > 0, "x": np.arange(640.0)})
    known = data.assign(right=data["right"][:32])
    fit = ast_estimate("right ~ 1", known, budget=0, costly="right", sampling_strata="1")
    row = fit.describe("right", known).table.iloc[-1]
    assert row["mean"] == pytest.approx(31 / 32)
    assert 0.7 < row["low"] < 0.838  # Clopper and Pearson's ends, for 31 of 32
    assert 0.999 < row["high"] < 1


def test_the_interval_of_a_positive_mean_is_on_the_log_scale():
    data = pd.DataFrame({"x": np.random.default_rng(0).lognormal(0, 2, 500)})
    fit = ast_estimate("x ~ 1", data, budget=20, costly="x", rng=1)
    assert fit.conf_int().iloc[0].prod() == pytest.approx(fit.params.item() ** 2)


def test_a_skewed_outcome_gets_a_warning_in_the_summary():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=900), "y": rng.lognormal(size=900)})
    options = {"budget": 150, "batch_size": 150, "costly": "y", "rng": 1}
    assert "very skewed" in words(ast_estimate("y ~ x", data, **options).summary())
    assert "very skewed" not in words(ast_estimate("log(y) ~ x", data, **options).summary())


@pytest.mark.parametrize("reading", [WILMS["instit"], WILMS["instit"] / 3 + WILMS["seqno"] / 2e4])
def test_a_proxy_shows_that_a_table_was_sorted_and_renumbered(reading):
    data = WILMS.assign(instit=reading).reset_index(drop=True)
    fit = ast_estimate("histol ~ 1", data, proxy="instit", **PLATE)
    assert fit.accuracy("histol ~ instit", data).table["estimate"][0] > 0.7
    with pytest.raises(InputError, match="'instit' in `data` is not what"):
        fit.accuracy("histol ~ instit", data.sort_values("age", ignore_index=True))
