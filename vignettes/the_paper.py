# %% [markdown]
# # The paper, and what we do differently
#
# Li et al. (TMLR 2024) shift one of two normal features by ±delta. At delta = 0.5 they print
# a mean of 19.7 labels for their Algorithm 1 (`bimodal`) and 63.9 for random labels
# (`passive`). `benchmarks/paper.py` reproduces their Tables 1 to 3 in full.

# %%
import matplotlib.pyplot as plt

import astats
from astats.scenarios import GaussianShift

methods = ["adaptive", "bimodal", "passive"]
shift = GaussianShift(effect_size=2 * 0.5)
plan = astats.simulate_power(shift, [14, 20, 30, 60, 100, 200], methods=methods, n_sim=50, rng=1)
print(plan.table.query("budget == 200"))
plan.plot()
plt.show()

# %% [markdown]
# Our default, `adaptive`, changes two things. It asks for a high and a low row together and
# compares them with each other, so it pays nothing for the unknown rate and needs no start-up.
# And its learner averages many small Bayesian models, so it bets modestly while it knows
# little, and explores. That matters most with many features.

# %%
many = GaussianShift(effect_size=0.6, n_features=20)
print(astats.simulate_power(many, 150, methods=methods[:2], n_sim=20, rng=1).table)

# %% [markdown]
# It also finds what no linear model can, such as groups that differ only in correlation.


# %%
def correlation(rng):
    labels = rng.integers(2, size=2000)
    x = rng.normal(size=(2000, 2))
    x[:, 1] = 0.25 * (2 * labels - 1) * x[:, 0] + (1 - 0.25**2) ** 0.5 * x[:, 1]
    return x, labels


print(astats.simulate_power(correlation, 100, methods=methods[:2], n_sim=20, rng=1).table)
