"""Subjects with several rows, and clusters. R's tests compare them with sandwich and coxph."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import astats
from astats import InputError, Study, ast_estimate


def visits():
    rng = np.random.default_rng(5)
    gene, own = rng.normal(size=(2, 300))
    people = pd.DataFrame({"patient": [f"p{k}" for k in range(300)], "gene": gene, "own": own})
    people = people.assign(centre=np.arange(300) % 25, guess=gene + rng.normal(size=300) / 2)
    rows = people.loc[people.index.repeat(1 + np.arange(300) % 4)].reset_index(drop=True)
    rows["visit"] = rows.groupby("patient").cumcount()
    noise = rng.normal(size=len(rows))
    return rows.assign(y=rows["gene"] / 2 + rows["visit"] / 4 + rows.pop("own") + noise)


VISITS = visits()
FIRST = VISITS.query("visit == 0")
GENE = FIRST.set_index("patient")["gene"]
FORMULA = "y ~ gene + visit"
OPTIONS = {"costly": "gene", "subject": "patient", "label_type": "numeric", "rng": 1}
PLATES = {"budget": 80, "batch_size": 40, **OPTIONS}


def words(shown):
    return " ".join(str(shown).split())


@pytest.fixture(scope="module")
def fit():
    return ast_estimate(FORMULA, VISITS, cluster="centre", proxy="guess", **PLATES)


@pytest.mark.parametrize("cluster", [None, "centre"])
def test_with_everyone_bought_the_errors_are_the_jackknifes(cluster):
    whole = ast_estimate(FORMULA, VISITS, budget=300, batch_size=300, cluster=cluster, **OPTIONS)
    plain, groups = smf.ols(FORMULA, VISITS).fit(), VISITS[cluster or "patient"]
    x, y = plain.model.exog, plain.model.endog
    without = [np.linalg.lstsq(x[groups != g], y[groups != g])[0] for g in groups.unique()]
    errors = np.sqrt(np.square(without - plain.params.to_numpy()).sum(axis=0))
    assert whole.params.tolist() == pytest.approx(plain.params.tolist())
    assert whole.bse.tolist() == pytest.approx(errors, rel=0.05 if cluster else 1e-4)


def test_subjects_are_what_is_bought(fit):
    asked = []

    def oracle(rows):
        asked.extend(rows["patient"])
        return GENE[rows["patient"]].to_numpy()

    pool = VISITS.drop(columns="gene")
    bought = ast_estimate(FORMULA, pool, oracle=oracle, cluster="centre", proxy="guess", **PLATES)
    assert len(asked) == len(set(asked)) == bought.n_labels == 80
    assert set(bought.bought().index) == set(asked)
    assert bought.bought()["weight"].sum() == pytest.approx(300)
    assert bought.params.equals(fit.params)
    for said in (words(fit.summary()), words(fit.methods_text())):
        assert all(part in said for part in ("750 rows", "300 subjects", "25 clusters"))


def test_a_refit_gives_the_first_fit_from_rows_in_any_order(fit):
    again = fit.refit("y ~ visit + gene + cluster(centre)", VISITS.sample(frac=1, random_state=1))
    order = fit.params.index
    np.testing.assert_allclose(again.params[order], fit.params, atol=1e-8)
    np.testing.assert_allclose(again.conf_int().loc[order], fit.conf_int(), atol=1e-8)


def test_clusters_of_one_row_change_little():
    options = PLATES | {"subject": None}
    plain, alone = (
        ast_estimate("y ~ gene", FIRST, cluster=c, **options) for c in (None, "patient")
    )
    assert alone.params.equals(plain.params)
    assert alone.bse.tolist() == pytest.approx(plain.bse.tolist(), rel=0.1)


def test_a_baseline_sample_serves_a_later_follow_up():
    options = OPTIONS | {"subject": None, "id": "patient", "budget": 300, "batch_size": 300}
    baseline = ast_estimate("y ~ gene", FIRST, **options)
    later = baseline.refit(FORMULA, VISITS.drop(columns="gene"), subject="patient")
    assert later.params.tolist() == pytest.approx(smf.ols(FORMULA, VISITS).fit().params.tolist())


def test_a_refit_hands_on_its_subject_and_its_cluster():
    baseline = ast_estimate("y ~ gene", FIRST, **PLATES | {"subject": None, "id": "patient"})
    roles = {"subject": "patient", "cluster": "centre"}
    later = baseline.refit(FORMULA, VISITS, **roles)
    assert later.refit(FORMULA, VISITS).bse.equals(later.bse)
    told = baseline.describe("gene", VISITS, **roles)
    assert later.describe("gene", VISITS).table.equals(told.table)
    by_patient = later.refit(f"{FORMULA} + cluster(patient)", VISITS)
    assert "300 clusters" in words(by_patient.summary())


def test_table_1_counts_gaps_as_it_counts_the_variable(fit):
    gaps = VISITS["centre"] < 2
    cohort = VISITS.assign(guess=VISITS["guess"].mask(gaps), y=VISITS["y"].mask(gaps))
    assert "missing, n 24 " in words(fit.describe("guess", cohort))
    assert f"missing, n {gaps.sum()} " in words(fit.describe("y", cohort))


def test_a_table_counts_subjects_if_it_can_and_says_which():
    whole = ast_estimate("gene ~ 1", VISITS, budget=300, batch_size=300, **OPTIONS)
    found = whole.describe(["gene", "y"], VISITS)
    assert whole.params.item() == pytest.approx(GENE.mean())
    assert found.table["mean"].tolist() == pytest.approx([GENE.mean(), VISITS["y"].mean()])
    assert "count each row for y, and otherwise each subject once" in words(found)


def test_a_subset_may_keep_some_of_a_subjects_rows():
    whole = ast_estimate(FORMULA, VISITS, budget=300, batch_size=300, **OPTIONS)
    expected = smf.ols(FORMULA, VISITS.query("visit > 0")).fit().params
    assert whole.refit(FORMULA, VISITS, subset="visit > 0").params.tolist() == pytest.approx(
        expected.tolist()
    )


def test_a_further_value_may_be_on_a_row_that_the_subset_leaves_out(fit):
    cohort = VISITS.assign(once=VISITS["guess"].where(VISITS["visit"] == 0), each=VISITS["guess"])
    once, each = (
        fit.refit(f"y ~ {name}", cohort, costly=name, subset="visit > 0")
        for name in ("once", "each")
    )
    assert once.params.tolist() == pytest.approx(each.params.tolist())


def test_a_study_lists_subjects_and_takes_new_ones(tmp_path):
    pool, early = VISITS.drop(columns="gene"), VISITS["patient"].str[1:].astype(int) < 240
    study = Study.create(tmp_path / "s", FORMULA, pool[early], cluster="centre", **PLATES)
    study.ask(file=(sheet := tmp_path / "plate.csv"))
    plate = pd.read_csv(sheet)
    assert (list(plate), plate["patient"].nunique()) == (["patient", "gene"], 40)
    plate.assign(gene=GENE[plate["patient"]].to_numpy()).to_csv(sheet, index=False)
    study.tell(sheet)
    with pytest.raises(InputError, match="already"):
        study.add(pool[:3])
    Study.open(study.path).add(pool[~early])
    study.tell(GENE[study.ask().index])
    result = Study.open(study.path).result()
    assert result.bought()["weight"].sum() == pytest.approx(300)
    assert study.ledger().query("event == 'label'")["id"].nunique() == 80
    np.testing.assert_allclose(study.refit(FORMULA, pool).bse, result.bse, atol=1e-8)
    assert study.verify().ok


@pytest.mark.filterwarnings("ignore:The new labels will have")
def test_all_options_combine():
    old = VISITS["patient"].isin(GENE.sample(60, random_state=1).index)
    known = VISITS.assign(gene=VISITS["gene"].where(old))
    fit = ast_estimate(
        FORMULA, known, sampling_strata="1", cluster="centre", proxy="guess", **PLATES,
        oracle=lambda rows: GENE[rows["patient"]].to_numpy(),
    )  # fmt: skip
    assert (~fit.bought()["new"]).sum() == 60
    assert fit.params["gene"] == pytest.approx(0.5, abs=3 * fit.bse["gene"])
    difference = fit.marginal("gene", known, at=[0, 1]).contrasts.iloc[0]
    assert difference["estimate"] == pytest.approx(fit.params["gene"], abs=0.02)


def test_a_coefficient_that_rests_on_one_cluster_is_missing(fit):
    again = fit.refit(FORMULA + " + I(centre < 2)", VISITS)
    assert again.params.isna().tolist() == [False, False, False, True]
    assert "fewer than 3 clusters" in words(again.summary())


def test_a_plan_counts_subjects():
    plan = astats.plan_estimate(FORMULA, VISITS, [60, 300], cluster="centre", n_sim=4, **OPTIONS)
    whole = ast_estimate(FORMULA, VISITS, budget=300, batch_size=300, cluster="centre", **OPTIONS)
    effect = whole.effects().iloc[0]
    assert plan.table["width"].iloc[-1] == pytest.approx(effect["high"] - effect["low"], rel=0.2)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"gene": VISITS["y"]}, {}, "differs within"),
        ({"centre": VISITS["visit"] + VISITS["centre"]}, {"cluster": "centre"}, "one cluster"),
        ({"patient": VISITS["patient"].mask(VISITS.index == 5)}, {}, "missing"),
        ({"centre": VISITS["centre"].mask(VISITS.index == 0)}, {"cluster": "centre"}, "missing"),
        ({"centre": VISITS["centre"] % 5}, {"cluster": "centre"}, "as a factor"),
        ({}, {"subject": None, "id": "patient"}, "`subject`"),
    ],
)
def test_bad_input(changes, options, message):
    with pytest.raises(InputError, match=message):
        ast_estimate(FORMULA, VISITS.assign(**changes), **PLATES | options)


@pytest.mark.parametrize("option", ["subject", "cluster"])
def test_a_test_takes_neither(option):
    with pytest.raises(InputError, match=r"one row for each subject.*\| centre"):
        astats.ast_test("gene ~ y", VISITS, budget=20, **{option: "patient"})


def test_table_1_counts_rows_in_every_column_if_its_groups_do(data):
    visits = data.loc[data.index.repeat(1 + data["y"])].rename_axis("id").reset_index()
    visits["later"] = visits["id"].duplicated()
    fit = astats.ast_estimate("y ~ a", visits, budget=100, costly="a", subject="id", rng=1)
    table = fit.describe("b", visits, by="later").table
    assert table["n"].tolist() == [len(visits), 400, data["y"].sum()]
    assert table["mean"][0] == pytest.approx(visits["b"].mean())


def test_the_subject_may_be_the_index(fit):
    indexed = VISITS.set_index("patient")
    again = ast_estimate(FORMULA, indexed, cluster="centre", proxy="guess", **PLATES)
    assert again.params.equals(fit.params)
    assert again.refit(FORMULA, indexed).params.tolist() == pytest.approx(fit.params.tolist())
