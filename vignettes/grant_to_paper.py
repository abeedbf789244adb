# %% [markdown]
# # From the grant to the paper
#
# A cohort has a blood marker, kappa, with age and sex. Whether a person has died is costly to
# find out, and the answers come back in plates of 24. We want the odds ratio of death per SD of
# kappa, adjusted for age and sex. So far 5,000 people have been recruited. The cohort is real, so
# we can stand in for the laboratory.

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import astats

cohort = astats.datasets.load_flchain().sample(frac=1, random_state=1)
cohort = cohort.rename_axis("pid").reset_index()
pool = cohort[["pid", "kappa", "age", "sex"]]
first, later = pool[:5000], pool[5000:]

# %% [markdown]
# ## Plan
#
# We plan on our own rows. We hope for an odds ratio of 1.5, expect age to matter a great deal,
# and allow for one assay in twenty to fail. The margin says that an odds ratio below 1.5 would
# not interest us. The last sentence printed is for the grant. (Use 1000 runs or more for a real
# plan.)

# %%
design = {"margin": 1.5, "batch_size": 24}
terms = {"formula": "~ kappa", "adjust": "age + sex", "prevalence": 0.28}
runs = {"failure_rate": 0.05, "n_sim": 100, "rng": 1}
hope = astats.scenarios.Pool(first, odds_ratio={"kappa": 1.5, "age": 4}, **terms)
plan = astats.simulate_power(hope, [192, 384], **design, **runs)
print(plan)
plan.plot()
plt.show()

# %% [markdown]
# If kappa has no effect, how many labels does it take to rule out the margin? We ask for enough
# to reach a conclusion in either case.

# %%
nothing = astats.scenarios.Pool(first, odds_ratio={"age": 4}, **terms)
null_plan = astats.simulate_power(nothing, 480, **design, **runs)
budget = max(plan.budget_for(0.8), null_plan.budget_for(0.8, decision="within margin"))
print(budget)

# %% [markdown]
# ## Send out the first plate
#
# The study lives in one file. Its sheet shows the ids, and nothing of what we expect, so that the
# laboratory stays blind.

# %%
folder = Path(tempfile.mkdtemp())
path = folder / "kappa.study"
study = astats.Study.create(
    path, "death ~ kappa", first, budget=budget, adjust="age + sex", id="pid", rng=1, **design
)
plate = study.ask(file=folder / "plate-1.xlsx")
print(study)

# %% [markdown]
# ## Record what comes back
#
# Weeks later the laboratory sends a file of its own. It has its own column names, a control well,
# and one sample that failed.

# %%
truth = cohort.set_index("pid")["death"]
results = ["haemolysed", *truth[plate.index[1:]], 0]
report = pd.DataFrame({"Sample": [*plate.index, "Control"], "Result": results})
report.to_csv(folder / "report.csv", index=False)

study = astats.Study.open(path)
study.tell(
    folder / "report.csv", id="Sample", label="Result", ignore="Control", failed=plate.index[:1]
)
print(study)

# %% [markdown]
# ## Add recruits, and go on
#
# New people join the pool, and the evidence carries on. We ask and tell, plate by plate, until no
# rows come.


# %%
def finish():
    while len(plate := study.ask()):
        study.tell(truth[plate.index])
    print(study)


study.add(later)
finish()

# %% [markdown]
# The study stopped at the first evidence, so its interval is wide. Spending the rest of the
# budget narrows it, and keeps it valid.

# %%
study.extend(budget, stop_on_reject=False)
finish()

# %% [markdown]
# ## Write the paper
#
# The summary has the odds ratio, the flow of rows, and the sentence with its assumptions.
# `as_latex()` and `as_html()` give the same tables.

# %%
result = study.result()
print(result.summary())
result.plot_effects()
plt.show()

# %% [markdown]
# For the supplement, check the file and export its ledger.

# %%
print(study.verify().ok)
study.ledger().to_csv(folder / "ledger.csv", index=False)
