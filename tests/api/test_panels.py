"""Several costly variables, and labels of unordered classes."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import softmax
from sklearn import metrics

import astats
from astats import InputError, ast_estimate

FLCHAIN = astats.datasets.load_flchain().query("futime > 0")[::8].rename(columns={"lambda": "lam"})
CHAINS = "death ~ log(kappa) * log(lam) + age"
PLATES = {"budget": 160, "batch_size": 80, "rng": 1}
CLASSES = ["bird", "cat", "dog", "fox"]
NOMINAL = {"costly": "truth", "label_type": "nominal"}


def classified():
    rng = np.random.default_rng(2)
    logits = 2.5 * rng.normal(size=(900, 4)) - [0, 0, 0, 1]
    truth = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
    frame = pd.DataFrame(softmax(logits, axis=1), columns=CLASSES).add_prefix("p_")
    frame["truth"], frame["predicted"] = np.take(CLASSES, [truth, logits.argmax(axis=1)])
    return frame.assign(site=rng.choice(["north", "south"], 900), y=truth + rng.normal(size=900))


PHOTOS = classified()
CHANCES = list(PHOTOS.columns[:4])


def words(shown):
    return " ".join(str(shown).split())


def everyone(formula, data, **options):
    return ast_estimate(formula, data, budget=len(data), batch_size=len(data), rng=1, **options)


@pytest.mark.parametrize("costly", [["kappa", "lam"], ["death", "lam", "age"]])
def test_with_everyone_bought_it_is_the_plain_fit(costly):
    types = {"label_type": {"age": "numeric"}} if "age" in costly else {}
    plain = smf.logit(CHAINS.replace("log", "np.log"), FLCHAIN).fit(disp=0).params
    found = everyone(CHAINS, FLCHAIN, costly=costly, **types).params
    assert sorted(found) == pytest.approx(sorted(plain))


def test_a_costly_surv_is_the_plain_cox_model():
    formula = "Surv(futime, death) ~ log(kappa) + age"
    both, plain = (everyone(formula, FLCHAIN, costly=c) for c in (["futime", "death"], "kappa"))
    np.testing.assert_allclose(both.conf_int(), plain.conf_int())
    with pytest.raises(InputError, match=r"negative|below 0"):
        everyone(formula, FLCHAIN.assign(futime=FLCHAIN["futime"] - 99), costly=["futime", "death"])


def test_neither_the_order_of_costly_nor_an_oracle_changes_anything():
    first = ast_estimate(CHAINS, FLCHAIN, costly=["kappa", "lam"], **PLATES)
    second = ast_estimate(
        CHAINS, FLCHAIN.drop(columns=["kappa", "lam"]), costly=["lam", "kappa"], **PLATES,
        oracle=lambda rows: FLCHAIN.loc[rows.index, ["lam", "kappa"]],
    )  # fmt: skip
    assert first.cov_params().equals(second.cov_params())
    assert first.bought()["lam"].equals(FLCHAIN["lam"][first.bought().index])
    again = first.refit("death ~ age + log(kappa) * log(lam)", FLCHAIN)
    np.testing.assert_allclose(again.bse[first.bse.index], first.bse, atol=1e-8)


def test_one_assay_may_fail_alone():
    results = FLCHAIN[["kappa", "lam"]].assign(lam=FLCHAIN["lam"].mask(FLCHAIN.index % 5 == 0))
    pool = FLCHAIN.drop(columns=["kappa", "lam"])
    fit = ast_estimate(
        CHAINS, pool, costly=["kappa", "lam"], oracle=lambda rows: results.loc[rows.index], **PLATES
    )
    assert fit.nobs == results["lam"][fit.bought().index].count() < 160
    assert fit.refit("death ~ log(kappa) + age", pool).nobs == 160


def test_an_oracles_table_that_lacks_a_column_is_not_lost():
    with pytest.raises(astats.OracleError, match="no column 'lam'") as caught:
        ast_estimate(
            CHAINS, FLCHAIN.drop(columns=["kappa", "lam"]), costly=["kappa", "lam"], **PLATES,
            oracle=lambda rows: FLCHAIN.loc[rows.index, ["kappa"]],
        )  # fmt: skip
    assert len(caught.value.answer) == 80


def test_the_shares_of_classes():
    whole = everyone("truth ~ 1", PHOTOS, **NOMINAL).effects()
    shares = PHOTOS["truth"].value_counts(normalize=True)[CLASSES]
    assert whole["prevalence"].tolist() == pytest.approx(shares.tolist())
    some = ast_estimate("truth ~ 1", PHOTOS, proxy=CHANCES, **NOMINAL, **PLATES).effects()
    assert some["prevalence"].sum() == pytest.approx(1)
    assert some["prevalence"].tolist() == pytest.approx(shares.tolist(), abs=0.08)


def test_classes_as_an_exposure():
    found = everyone("y ~ truth * site", PHOTOS, **NOMINAL).params
    plain = smf.ols("y ~ truth * site", PHOTOS).fit().params
    assert found[plain.index].tolist() == pytest.approx(plain.tolist())


def test_with_everyone_bought_the_measures_are_scikit_learns():
    whole = everyone("I(truth == predicted) ~ 1", PHOTOS, **NOMINAL)
    found = whole.accuracy("truth ~ predicted", PHOTOS, by="site")
    for group, rows in [("all", PHOTOS), *PHOTOS.groupby("site")]:
        pair, own = (rows["truth"], rows["predicted"]), found.table[found.table["group"] == group]
        overall = metrics.accuracy_score(*pair), metrics.cohen_kappa_score(*pair)
        ppv, sensitivity, f1, _ = metrics.precision_recall_fscore_support(*pair)
        by_class = np.column_stack([sensitivity, ppv, f1]).ravel()
        assert own["estimate"].tolist() == pytest.approx([*overall, f1.mean(), *by_class])
    right = PHOTOS["truth"] == PHOTOS["predicted"]
    assert whole.effects()["prevalence"].item() == pytest.approx(right.mean())
    gap = found.differences.query("measure == 'accuracy'")["estimate"].item()
    assert abs(gap) == pytest.approx(np.ptp(right.groupby(PHOTOS["site"]).mean()))
    plain = whole.accuracy("truth ~ predicted", PHOTOS)
    expected = metrics.confusion_matrix(PHOTOS["truth"], PHOTOS["predicted"])
    np.testing.assert_allclose(plain.confusion, expected)
    assert [label.get_text() for label in plain.plot().get_xticklabels()] == CLASSES


def test_class_probabilities_steer_towards_doubtful_rows_and_a_rare_class_is_named():
    data = PHOTOS.assign(truth=PHOTOS["truth"].mask(PHOTOS.index < 3, "yak"), p_yak=0.001)
    chances = [*CHANCES, "p_yak"]
    fit = ast_estimate("I(truth == predicted) ~ 1", data, proxy=chances, **NOMINAL, **PLATES)
    sure = PHOTOS[CHANCES].max(axis=1)
    assert sure[fit.bought().index].mean() < sure.mean() - 0.02
    found = fit.accuracy("truth ~ predicted", data)
    assert found.confusion.to_numpy().sum() == pytest.approx(900)
    assert set(found.table["class"][found.table["low"].isna()].dropna()) == {"yak"}
    assert "measures of yak are missing" in words(found)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("truth ~ y", {}, r"I\(truth == '"),
        ("truth ~ 1", {"levels": CLASSES[:3]}, "fox"),
        ("truth ~ 1", {"proxy": [*CHANCES[:3], "y"]}, "'y' matches no class"),
        ("truth ~ 1", {"costly": [f"x{k}" for k in range(11)]}, "10"),
    ],
)
def test_bad_input(formula, options, message):
    with pytest.raises(InputError, match=message):
        ast_estimate(formula, PHOTOS, **NOMINAL | PLATES | options)


def test_the_staged_test_names_the_classes_that_differ():
    options = {"budget": 96, "label_type": "nominal", "rng": 1}
    result = astats.ast_test("truth ~ p_cat + y", PHOTOS, design="staged", **options)
    assert result.reject
    assert "cat" in words(result.summary())
    with pytest.raises(InputError, match="staged"):
        astats.ast_test("truth ~ p_cat + y", PHOTOS, design="anytime", **options)


@pytest.mark.parametrize("classes", [CLASSES, [1, 2, 3, 4]])
def test_a_trajectory_has_the_classes_as_they_were_given(classes):
    photos = PHOTOS.assign(truth=PHOTOS["truth"].map(dict(zip(CLASSES, classes, strict=True))))
    staged = {"budget": 32, "design": "staged", "label_type": "nominal", "rng": 1}
    panel = {"costly": ["truth", "y"], "label_type": {"truth": "nominal"}}
    for result, column in [
        (astats.ast_test("truth ~ y", photos, **staged), "label"),
        (ast_estimate("truth ~ 1", photos, **NOMINAL, **PLATES), "label"),
        (ast_estimate("y ~ C(truth)", photos, **panel, **PLATES), "label_truth"),
    ]:
        trajectory = result.trajectory
        assert list(trajectory[column]) == list(photos["truth"][trajectory["id"]])


def test_with_two_classes_the_staged_test_is_the_yes_no_one():
    options = {"budget": 48, "design": "staged", "stop_on_reject": False, "rng": 1}
    nominal, binary = (
        astats.ast_test("site ~ p_cat + y", PHOTOS, label_type=own, **options)
        for own in ("nominal", "binary")
    )
    assert nominal.looks.equals(binary.looks)


def test_a_plan_replays_a_panel():
    plan = astats.plan_estimate(
        CHAINS, FLCHAIN, [100, 400], costly=["kappa", "lam"], n_sim=4, rng=1
    )
    assert plan.table["width"].is_monotonic_decreasing


def test_the_predicted_class_shows_that_a_table_was_sorted_and_renumbered():
    fit = ast_estimate("I(truth == predicted) ~ 1", PHOTOS, **NOMINAL, **PLATES)
    with pytest.raises(InputError, match="'predicted' in `data` is not what"):
        fit.accuracy("truth ~ predicted", PHOTOS.sort_values("y", ignore_index=True))


def test_the_confusion_matrix_adds_up_to_the_classes_called():
    options = {"budget": 200, "costly": "truth", "label_type": "nominal", "rng": 1}
    fit = astats.ast_estimate("I(truth == predicted) ~ 1", PHOTOS, **options)
    found = fit.accuracy("truth ~ predicted", PHOTOS)
    assert found.confusion.sum().to_dict() == pytest.approx(
        PHOTOS["predicted"].value_counts().to_dict()
    )
    assert np.trace(found.confusion) / len(PHOTOS) == pytest.approx(found.table["estimate"][0])


def test_a_prediction_may_lack_a_class_but_not_spell_it_otherwise():
    formula = "I(truth == predicted) ~ 1"
    data = PHOTOS.assign(predicted=pd.Categorical(PHOTOS["predicted"].replace("fox", "dog")))
    fit, right = everyone(formula, data, **NOMINAL), data["truth"] == data["predicted"].astype(str)
    for own in (fit, fit.refit(formula, data)):
        assert own.params.item() == pytest.approx(np.log(right.sum() / (~right).sum()))
    capitals = PHOTOS.assign(predicted=PHOTOS["predicted"].replace("cat", "Cat"))
    with pytest.raises(InputError, match="'cat' to differ from 'Cat'"):
        everyone(formula, capitals, **NOMINAL)
    with pytest.raises(InputError, match="'cat' to differ from 'Cat'"):
        fit.describe(["I(truth == 'Cat')"], data)


def earlier_panel(share_lost):
    drawn, lost = np.random.default_rng(4).random((2, len(FLCHAIN))) < [[0.25], [share_lost]]
    return FLCHAIN.assign(
        kappa=FLCHAIN["kappa"].where(drawn), lam=FLCHAIN["lam"].where(drawn & ~lost)
    )


def test_gaps_in_an_earlier_panel_are_counted_or_refused():
    options = {"costly": ["kappa", "lam"], "sampling_strata": "1", "budget": 0}
    data = earlier_panel(0.2)
    n = data["kappa"].count() - data["lam"].count()
    with pytest.warns(astats.AstatsWarning, match=f"'lam' is missing in {n} of the earlier"):
        fit = ast_estimate(CHAINS, data, **options)
    assert f"{n} lack a costly variable" in words(fit.summary())
    assert f"In {n} of them a measurement was lacking" in words(fit.methods_text())
    with pytest.raises(InputError, match="too many to pass for failed"):
        ast_estimate(CHAINS, earlier_panel(1), **options)
