# %% [markdown]
# # Planning a test of any dependence
#
# We have five cognitive scores for 5,000 people, of whom about 30% are amyloid positive. We
# hope that one score has an AUC of 0.62. The clinic scans four people a week. How many scans
# must the grant pay for? (Use 1000 runs or more for a real plan, with `n_jobs=-1`.)

# %%
import matplotlib.pyplot as plt

import astats
from astats.scenarios import GaussianShift, Pilot, Pool

hope = GaussianShift(auc=0.62, prevalence=0.3, n_features=5, pool_size=5000)
budgets = [40, 80, 120, 160, 240]
plan = astats.simulate_power(hope, budgets, learner="mixture", batch_size=4, n_sim=200, rng=1)
print(plan)
plan.plot()
plt.show()

# %% [markdown]
# ## With data at hand
#
# If the features are at hand, plan on them: real ones have ties and short tails. Here we
# assume an odds ratio of 1.6 per standard deviation of stage.

# %%
wilms = astats.datasets.load_wilms()
own = Pool(wilms, formula="~ age + stage", odds_ratio={"stage": 1.6}, prevalence=0.11)
print(astats.simulate_power(own, [200, 400], methods=["adaptive"], n_sim=50, rng=1))

# %% [markdown]
# A small pilot cannot tell a weak effect from none. Its scenario says so: the result is
# assurance, the power averaged over what the pilot leaves possible.

# %%
pilot = Pilot("histol ~ age + stage + rel", wilms.sample(100, random_state=1))
print(astats.simulate_power(pilot, [50, 200], methods=["adaptive"], n_sim=50, rng=1))

# %% [markdown]
# ## The paper's bound
#
# It needs no simulation, but describes a test that is told the truth. For a
# test on random labels it is the best case.

# %%
print(hope.information().power_bound(power=0.8, design="passive"))
