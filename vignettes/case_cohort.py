# %% [markdown]
# # A case-cohort study, and 100 more labels
#
# Years ago, a central laboratory read the tumours of 1,154 of 4,028 children: all who relapsed, and
# a random subcohort. Every child also has the local hospital's reading, `instit`. We want the
# hazard ratio of relapse for unfavourable histology, and there is now money for 100 more readings.
#
# The table must hold the whole cohort, with `histol` blank where it was not read. The cohort is
# real, so we can stand in for the laboratory.

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

import astats

wilms = astats.datasets.load_wilms()
cohort = wilms.assign(histol=wilms["histol"].where(wilms["in.subcohort"] | (wilms["rel"] == 1)))
model = "Surv(edrel, rel) ~ histol + C(stage) + age"
design = {"costly": "histol", "proxy": "instit", "sampling_strata": "rel", "id": "seqno"}

# %% [markdown]
# ## Analyse the labels that you have
#
# Among the children who relapsed, and among the others, the labels are a random sample. So `rel`
# makes the `sampling_strata`. If you know each row's chance of having been measured, give that
# column as `probability` instead. With a budget of 0, nothing is bought.

# %%
old = astats.ast_estimate(model, cohort, budget=0, **design)
print(old.summary())

# %% [markdown]
# ## What would more labels buy?
#
# The budgets count new labels. The plan compares astats' choice with a larger subcohort. (Use 200
# runs or more for a real plan.)
#
# Take its warning seriously. Every new label is from a child who did not relapse. If today's
# pathologists grade differently, that will look like an effect. So send some old slides again with
# each batch.

# %%
plan = astats.plan_estimate(model, cohort, [50, 100, 200], n_sim=10, rng=1, **design)
print(plan)
plan.plot()
plt.show()

# %% [markdown]
# ## Buy 100 more
#
# A study keeps the work in one file. We ask for a batch, and tell it the results, until no rows
# come.

# %%
path = Path(tempfile.mkdtemp(), "top-up.study")
study = astats.Study.create(path, model, cohort, budget=100, batch_size=50, rng=1, **design)
laboratory = wilms.set_index("seqno")["histol"]
while len(batch := study.ask()):
    study.tell(laboratory[batch.index])

# %% [markdown]
# ## Report
#
# The estimate uses the old labels and the new, and `new` tells them apart. Reading all 4,028
# tumours gives a hazard ratio of 4.87.

# %%
fit = study.result()
print(fit.effects().round(2))
print(fit.bought()["new"].value_counts())
print(fit.marginal("histol", cohort, times=[1826]))
print(fit.methods_text())
