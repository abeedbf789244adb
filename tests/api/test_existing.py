"""A sample that exists, and its top-up. R's tests compare it with survey."""

import pickle

import numpy as np
import pytest

import astats
from astats import AstatsWarning, InputError, Study, ast_estimate

WILMS = astats.datasets.load_wilms()[::2]
P = np.where(WILMS["rel"] == 1, 0.4, 0.06)
OLD = np.random.default_rng(3).random(len(WILMS)) < P
KNOWN = WILMS.assign(histol=WILMS["histol"].where(OLD), p=P)
FORMULA, OPTIONS = "rel ~ histol + age + stage", {"costly": "histol", "proxy": "instit"}
pytestmark = pytest.mark.filterwarnings("ignore:The new labels will have")


def words(shown):
    return " ".join(str(shown).split())


def oracle(rows):
    assert not KNOWN["histol"][rows.index].notna().any()
    return WILMS["histol"][rows.index].to_numpy()


def never(rows):
    raise AssertionError("A label was bought.")


@pytest.mark.parametrize("design", [{"probability": "p"}, {"sampling_strata": "rel"}])
def test_an_analysis_alone_is_a_full_estimate(design):
    fit = ast_estimate(FORMULA, KNOWN, budget=0, **OPTIONS, **design)
    assert (fit.n_labels, fit.nobs) == (0, OLD.sum())
    assert fit.bought()["weight"].sum() == pytest.approx(len(WILMS))
    again = pickle.loads(pickle.dumps(fit)).refit("rel ~ stage + age + histol", KNOWN)
    assert again.params[fit.params.index].tolist() == pytest.approx(fit.params.tolist(), abs=1e-8)
    table = fit.describe("histol", KNOWN, "rel")
    for own in (fit, again, table):
        said = words(own.summary()) + words(own.methods_text())
        assert not [word for word in ("chose", "plate") if word in said]


def test_the_weights_meet_the_sizes_of_the_strata():
    fit = ast_estimate(FORMULA, KNOWN, budget=0, sampling_strata="rel + instit", **OPTIONS)
    bought, groups = fit.bought().join(WILMS), ["rel", "instit"]
    sizes = WILMS.groupby(groups).size()
    assert bought.groupby(groups)["weight"].sum().tolist() == pytest.approx(sizes.tolist())
    shares = bought.groupby(groups).size() / sizes
    assert bought.groupby(groups)["probability"].first().tolist() == pytest.approx(shares.tolist())


def test_a_top_up_keeps_the_old_labels_and_a_study_gives_the_same(tmp_path):
    options = {"budget": 60, "batch_size": 30, "probability": "p", "rng": 1, **OPTIONS}
    fit = ast_estimate(FORMULA, KNOWN, oracle=oracle, **options)
    bought = fit.bought()
    assert bought["plate"].value_counts().to_dict() == {1: 30, 2: 30}
    assert (~bought["new"]).equals(KNOWN["histol"][bought.index].notna().rename("new"))
    assert (bought["probability"] >= KNOWN["p"][bought.index]).all()
    study = Study.create(tmp_path / "s", FORMULA, KNOWN, **options)
    assert study.result().params.notna().all()
    while len(rows := study.ask().index):
        study.tell(WILMS["histol"][rows])
    assert Study.open(study.path).result().cov_params().equals(fit.cov_params())
    assert study.verify().ok


@pytest.mark.filterwarnings("ignore:There are fewer labels")
def test_a_topped_up_rows_probability_is_its_chance_of_a_label():
    """One over it, summed over the labels, is then unbiased for any group's size."""
    cohort, totals = WILMS[:500].assign(p=P[:500]), []
    for rng in np.random.default_rng(1).spawn(60):
        known = cohort.assign(histol=cohort["histol"].where(rng.random(500) < cohort["p"]))
        fit = ast_estimate(
            "histol ~ 1", known, budget=60, batch_size=30, probability="p", levels=[1, 2],
            oracle=lambda rows: cohort["histol"][rows.index], rng=rng, **OPTIONS,
        )  # fmt: skip
        inverse = 1 / fit.bought()["probability"]
        totals.append(inverse.groupby(cohort["instit"]).sum())
    errors = np.mean(totals, axis=0) - cohort.groupby("instit").size()
    assert (errors.abs() < 3 * np.std(totals, axis=0) / 60**0.5).all()


def test_old_and_new_assays_are_warned_of_and_compared():
    cohort = astats.datasets.load_flchain()[::4]
    old = np.random.default_rng(0).random(len(cohort)) < np.where(cohort["death"], 1, 0.05)
    with pytest.warns(AstatsWarning, match="Measure some old specimens again"):
        fit = ast_estimate(
            "death ~ log(kappa) + age", cohort.assign(kappa=cohort["kappa"].where(old)),
            budget=100, batch_size=100, costly="kappa", sampling_strata="death", rng=1,
            oracle=lambda rows: 2 * cohort["kappa"][rows.index],
        )  # fmt: skip
    assert "Old and new: p =" in words(fit.summary())
    assert fit._words.of_sample.old_against_new["kappa"] < 1e-6


def test_failed_assays_rescale_the_probabilities():
    with pytest.warns(AstatsWarning, match="rescaled"):
        fit = ast_estimate(FORMULA, KNOWN.assign(p=1.5 * P), budget=0, probability="p", **OPTIONS)
    inverse = 1 / fit.bought()["probability"]
    assert inverse.sum() == pytest.approx(len(WILMS))
    assert "rescaled" in words(fit.summary())


def test_many_labels_with_no_design_get_a_warning():
    with pytest.warns(AstatsWarning, match="`sampling_strata` or `probability`"):
        ast_estimate(FORMULA, KNOWN, budget=20, oracle=oracle, rng=1, **OPTIONS)


def test_probabilities_of_the_labelled_rows_alone_serve_an_analysis():
    data = KNOWN.assign(p=KNOWN["p"].where(OLD))
    assert ast_estimate(FORMULA, data, budget=0, probability="p", **OPTIONS).bse.notna().all()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (KNOWN.assign(p=1 / P), {}, "If these are weights"),
        (KNOWN[OLD], {}, "Give the whole cohort"),
        (KNOWN.assign(p=P / 5), {}, "times what their `probability` expects"),
        (KNOWN.assign(p=KNOWN["p"].where(OLD)), {}, "A top-up needs every row's"),
        (KNOWN.assign(p=np.where(OLD | (WILMS["age"] > 3), P, 0)), {"budget": 0}, "Top the sample"),
        (KNOWN, {"sampling_strata": "rel"}, "not both"),
        (KNOWN, {"probability": None, "sampling_strata": "rel + histol"}, "costly"),
        (KNOWN, {"probability": None, "budget": 0}, "`probability`"),
    ],
)
def test_traps(data, options, message):
    options = {"budget": 50, "probability": "p", "oracle": never, **OPTIONS, **options}
    with pytest.raises(InputError, match=message):
        ast_estimate(FORMULA, data, **options)


def test_a_plan_sets_a_top_up_against_more_of_the_old_design():
    plan = astats.plan_estimate(
        FORMULA, KNOWN, [50, 200], probability="p", n_sim=12, rng=1, **OPTIONS
    )
    assert plan.table["width"].is_monotonic_decreasing
    assert (plan.table["width"] < plan.table["random"]).all()
    assert "old design" in words(plan)


def test_strata_that_cannot_explain_the_labels_are_refused():
    wilms = astats.datasets.load_wilms()
    cohort = wilms.assign(histol=wilms["histol"].where(wilms["in.subcohort"] | (wilms["rel"] == 1)))
    for strata in ("in.subcohort", "1", "instit"):
        with pytest.raises(InputError, match="571 with the event"):
            astats.ast_estimate(
                "rel ~ histol", cohort, budget=0, costly="histol", sampling_strata=strata
            )


@pytest.mark.parametrize("costly", [["a"], ["a", "b"]])
def test_old_labels_keep_their_limits_through_a_top_up(data, costly, tmp_path):
    results = data.assign(a=data["a"].astype(object).mask(data["a"] < -1, "<-1"))
    known = data.assign(**results[costly][::2])
    options = {"costly": costly, "sampling_strata": "1", "label_type": "numeric", "rng": 1}
    Study.create(tmp_path / "s", "y ~ a + b", known, budget=200, batch_size=200, **options)
    study = Study.open(tmp_path / "s")
    study.tell(results.loc[study.ask().index, costly])
    fit, below = pickle.loads(pickle.dumps(study.result())), data["a"] < -1
    assert fit.describe("I(a < -1)", known).table["mean"].item() == pytest.approx(below.mean())
    assert f"At a limit: {below.sum()} at" in words(fit.summary())


def test_old_labels_under_a_threshold_keep_their_numbers(data):
    known = data.assign(a=data["a"][::2])
    options = {"budget": 0, "costly": "a", "sampling_strata": "1"}
    cut, plain = (ast_estimate(own, known, **options) for own in ("y ~ I(a > 0)", "y ~ a"))
    assert cut.refit("y ~ a", known).params.tolist() == pytest.approx(plain.params, abs=0.01)
    assert cut.bought()["measured"].sort_index().tolist() == data["a"][::2].tolist()


@pytest.mark.filterwarnings("ignore:The new labels will have")
def test_old_and_new_labels_are_seldom_said_to_differ_if_they_do_not():
    """The new labels are where the proxy is in doubt, which misleads a plain F test."""
    wilms, pvalues = astats.datasets.load_wilms(), []
    options = {"budget": 100, "batch_size": 100, "costly": "histol", "proxy": "instit"}
    for rng in np.random.default_rng(3).spawn(60):
        old = wilms["histol"].where((wilms["rel"] == 1) | (rng.random(len(wilms)) < 0.16))
        fit = astats.ast_estimate(
            "rel ~ histol + age",
            wilms.assign(histol=old),
            sampling_strata="rel",
            rng=rng,
            oracle=lambda rows: wilms["histol"][rows.index],
            **options,
        )
        pvalues.append(fit._words.of_sample.old_against_new["histol"])
    assert np.mean(np.less(pvalues, 0.05)) < 0.12
    assert 0.35 < np.mean(pvalues) < 0.7


def test_an_old_label_is_not_said_to_be_unknown(tmp_path):
    study = Study.create(tmp_path / "s", FORMULA, KNOWN, budget=40, probability="p", **OPTIONS)
    with pytest.raises(InputError, match="known before the study began"):
        study.correct(KNOWN.index[OLD][0], 1, "misread")


def test_one_plate_is_not_said_to_be_several_waves():
    one, two = (
        ast_estimate(FORMULA, WILMS, budget=100, batch_size=size, rng=1, **OPTIONS).methods_text()
        for size in (100, 50)
    )
    for said in ("multi-wave", "earlier measurements", "spread evenly"):
        assert said in words(two) and said not in words(one)
