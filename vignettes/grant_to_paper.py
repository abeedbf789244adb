# %% [markdown]
# # From the grant to the paper
#
# A cohort has been followed for years, and has serum in the freezer. Age, sex, creatinine and the
# date of death are known. The assay for kappa, a free light chain, is costly, and is run on
# plates of 40. We want the hazard ratio of death per doubling of kappa, adjusted for age and sex.
# The cohort is real, so we can stand in for the laboratory.

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import astats

cohort = astats.datasets.load_flchain().rename_axis("pid").reset_index()
pool = cohort[["pid", "futime", "death", "age", "sex", "creatinine"]]
model = "Surv(futime, death) ~ log2(kappa) + age + sex"
design = {
    "costly": "kappa",
    "auxiliary": "log(creatinine)",
    "batch_size": 40,
    "id": "pid",
    "rng": 1,
}

# %% [markdown]
# ## Plan
#
# We plan on our own rows, before any assay. We expect kappa to have a mean of 1.4 and an SD of 0.9,
# and creatinine to explain a fifth of its variance. Such a predictor is an *auxiliary*: it guides
# the sample, and stays out of the model. We want 80% power for a hazard ratio of 1.5 per doubling.
# The last sentence printed is for the grant. (Use 200 runs or more for a real plan.)

# %%
assumed = {"mean": 1.4, "sd": 0.9, "r_squared": 0.2, "effect_size": 1.5, "per": 1}
plan = astats.plan_estimate(model, pool, [120, 240, 360], n_sim=40, **assumed, **design)
print(plan)
plan.plot()
plt.show()

# %% [markdown]
# ## Protocol
#
# The grant pays for six plates. The study lives in one file. Until a label is bought, its methods
# paragraph is in the future tense.

# %%
folder = Path(tempfile.mkdtemp())
study = astats.Study.create(folder / "kappa.study", model, pool, budget=240, **design)
print(study.result().methods_text())

# %% [markdown]
# ## Plates
#
# The sheet shows the ids, and nothing of the outcome, so that the laboratory stays blind. Weeks
# later it sends back a file of its own. That has its own column names, a control well, and one
# sample that failed.

# %%
plate = study.ask(file=folder / "plate-1.xlsx")

assay = cohort.set_index("pid")["kappa"]
results = ["haemolysed", *assay[plate.index[1:]], 1]
report = pd.DataFrame({"Sample": [*plate.index, "Control"], "Result": results})
report.to_csv(folder / "report.csv", index=False)

study = astats.Study.open(folder / "kappa.study")
study.tell(
    folder / "report.csv", id="Sample", label="Result", ignore="Control", failed=plate.index[:1]
)
print(study)

# %% [markdown]
# We ask and tell, plate by plate, until no rows come. Each plate is chosen with what the earlier
# ones have shown.

# %%
while len(plate := study.ask()):
    study.tell(assay[plate.index])
study.result().plot()
plt.show()

# %% [markdown]
# ## The main model
#
# The summary says how large a random sample these labels are worth, and whether the plates differ.

# %%
fit = study.result()
print(fit.summary())

# %% [markdown]
# For the paper we choose the units: a doubling of kappa, and ten years of age. Measuring all 7,874
# people gives a hazard ratio of 1.61 per doubling.

# %%
per = {"log2(kappa)": 1, "age": 10}
print(fit.effects(per=per).round(2))
fit.plot_effects(per=per)
plt.show()

# %% [markdown]
# ## Table 1
#
# From here on, nothing more is bought. What is cheap comes from everyone, and kappa is estimated
# for the whole cohort.

# %%
table_1 = fit.describe(["age", "sex", "creatinine", "kappa"], pool, by="death")
print(table_1)

# %% [markdown]
# ## Crude and adjusted models
#
# A refit takes any formula. The second model leaves out the people with no creatinine, and warns of
# that.

# %%
for terms in ("log2(kappa)", "log2(kappa) + age + sex + log(creatinine)"):
    again = fit.refit(f"Surv(futime, death) ~ {terms}", pool)
    print(again.effects(per={"log2(kappa)": 1}).head(1).round(2))

# %% [markdown]
# ## Adjusting for the plate
#
# If the plates differ, the hazard ratio is too near 1. Then add the plate to the model. It is known
# only for the rows bought, so it counts as `costly`. These plates do not differ, and little
# changes.

# %%
with_plates = pool.join(fit.bought()["plate"], on="pid")
by_plate = fit.refit(f"{model} + C(plate)", with_plates, costly="plate")
print(by_plate.effects(per={"log2(kappa)": 1}).head(1).round(2))

# %% [markdown]
# ## Quartiles and a spline
#
# The quartiles and the knots are the cohort's, and not those of the rows bought. A Wald test gives
# each term one p-value.

# %%
quartiles = fit.refit("Surv(futime, death) ~ qcut(kappa, 4) + age + sex", pool)
print(quartiles.effects().round(2).to_string())
print(quartiles.wald_test_terms())

spline = fit.refit("Surv(futime, death) ~ ns(log(kappa), 2) + age + sex", pool)
spline.plot_curve("kappa", reference=1)
plt.show()

# %% [markdown]
# ## Are the hazards proportional?
#
# The usual check is not valid on a weighted sample. This one is.

# %%
check = fit.check_hazards()
print(check)
check.plot(term="age")
plt.show()

# %% [markdown]
# ## Survival curves
#
# The groups are by the costly variable, and the curves are the cohort's.

# %%
curves = fit.survival("Surv(futime, death) ~ I(kappa > 1.5)", pool, times=[1826, 3652])
print(curves)
curves.plot()
plt.show()

# %% [markdown]
# ## Absolute risks
#
# This is the risk of death in ten years if everyone had a kappa of 1, or of 2.

# %%
print(fit.marginal("kappa", pool, at=[1, 2], times=[3652]))

# %% [markdown]
# For one cause of death, the other causes compete, and one minus survival would overstate the risk.
# Use the cumulative incidence. The first level of `cause` stands for censoring.

# %%
cause = cohort["chapter"].where(cohort["chapter"] == "Neoplasms", "other")
cause = pd.Categorical(cause.where(cohort["death"] == 1, "alive"), ["alive", "Neoplasms", "other"])
risks = fit.incidence("Surv(futime, cause) ~ I(kappa > 1.5)", pool.assign(cause=cause), [3652])
print(risks)
risks.plot()
plt.show()

# %% [markdown]
# ## The methods paragraph
#
# It now says what happened, and each refit and table has its own. For the supplement, check the
# file and export its ledger.

# %%
print(fit.methods_text())
print(check.methods_text())
print(study.verify().ok)
study.ledger().to_csv(folder / "ledger.csv", index=False)
