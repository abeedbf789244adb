# %% [markdown]
# # Planning a test
#
# We have five cognitive scores for 5,000 people, of whom about 30% are amyloid positive. We hope
# that one score has an AUC of 0.62. The clinic scans four people a week. How many scans must the
# grant pay for? (Use 1000 runs or more for a real plan.)

# %%
import matplotlib.pyplot as plt

import astats
from astats.scenarios import GaussianShift, Pilot, Pool

hope = GaussianShift(auc=0.62, prevalence=0.3, n_features=5, pool_size=5000)
budgets = [40, 80, 120, 160, 240]
plan = astats.simulate_power(hope, budgets, learner="mixture", batch_size=4, n_sim=100, rng=1)
print(plan)
plan.plot()
plt.show()

# %% [markdown]
# ## One term, on your own rows
#
# If you have the features, plan on them: real ones have ties and skew. Does the central histology
# of a Wilms tumour go with age, given the stage? We hope for an odds ratio of 2 per SD, and allow
# for one reading in twenty to fail. The plan compares the designs, and says which is cheapest.
# `planned` is the test with planned looks.

# %%
wilms = astats.datasets.load_wilms()
own = Pool(wilms, formula="~ age", adjust="stage", odds_ratio={"age": 2}, prevalence=0.11)
print(astats.simulate_power(own, [60, 120, 240], failure_rate=0.05, n_sim=60, rng=1))

# %% [markdown]
# ## From a pilot
#
# A small pilot cannot tell a weak effect from none. Its scenario says so: the result is
# assurance, the power averaged over what the pilot leaves possible.

# %%
pilot = Pilot("histol ~ age + stage + rel", wilms.sample(100, random_state=1))
print(astats.simulate_power(pilot, [50, 200], methods=["adaptive"], n_sim=50, rng=1))
