# %% [markdown]
# # Visits, centres and panels
#
# A marker is measured once for each person, but the table has several rows for each. Here the
# follow-up of 2,000 people in `flchain` is cut into periods of four years, with the age reached in
# each. We can pay for 200 assays.

# %%
import matplotlib.pyplot as plt
import pandas as pd

import astats

people = astats.datasets.load_flchain().query("futime > 0").rename_axis("id").reset_index()
people = people.sample(2000, random_state=1).rename(columns={"lambda": "lam"})
visits = people.merge(pd.DataFrame({"start": [0, 1461, 2922, 4383]}), how="cross")
visits = visits.query("start < futime").copy()
visits["stop"] = visits["futime"].clip(upper=visits["start"] + 1461)
visits["died"] = visits["death"].where(visits["stop"] == visits["futime"], 0)
visits["age"] += visits["start"] // 365

# %% [markdown]
# ## One label for each subject
#
# `subject` names the column whose rows share a label. The budget then counts subjects, and an
# oracle gets one row for each. It returns that subject's value. A study takes the same options, and
# its sheets list subjects.
#
# The coefficients are those of the model on all rows, and the errors allow for each subject's rows
# being alike, as in GEE.

# %%
fit = astats.ast_estimate(
    "Surv(start, stop, died) ~ log2(kappa) + age + sex",
    visits.drop(columns="kappa"),
    budget=200,
    costly="kappa",
    subject="id",
    oracle=lambda rows: people.set_index("id")["kappa"][rows["id"]].to_numpy(),
    rng=1,
)
print(fit.summary())
fit.plot_effects()
plt.show()

# %% [markdown]
# ## Another table of the same subjects
#
# A refit or a table may bring more rows of these subjects, or fewer. Here each has one.

# %%
print(fit.describe(["age", "kappa"], people, by="sex"))

# %% [markdown]
# ## Centres and other clusters
#
# If each row has its own label, but rows come in centres, schools or pairs of eyes, name that
# column as `cluster`. It needs at least ten clusters, and can be added in a refit. These data have
# no centres, so we cluster on the year of birth.

# %%
people["born"] = people["sample.yr"] - people["age"]
clustered = astats.ast_estimate(
    "death ~ log2(kappa) + sex", people, budget=200, costly="kappa", cluster="born", rng=1
)
print(clustered.effects().round(2))

# %% [markdown]
# ## A panel of markers
#
# One specimen may give several markers. Name them all in `costly`. An oracle then returns a table,
# and a sheet has a column for each. A refit can use any function of them.

# %%
panel = astats.ast_estimate(
    "death ~ log2(kappa) + log2(lam) + age", people, budget=300, costly=["kappa", "lam"], rng=1
)
print(panel.effects().round(2))
print(panel.refit("death ~ log2(kappa + lam) + age", people).effects().round(2))
