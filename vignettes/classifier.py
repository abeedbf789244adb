# %% [markdown]
# # Evaluating a classifier with 300 labels
#
# A local hospital has classified 4,028 Wilms tumours (`instit`). The truth is a central
# laboratory's reading (`histol`), and we can pay for 300 of those. Any classifier whose test set
# must be labelled is the same problem. Here the truth is known, so we replay it.

# %%
import matplotlib.pyplot as plt

import astats

wilms = astats.datasets.load_wilms()

# %% [markdown]
# ## Buy the labels
#
# Buy for the prevalence, with the classifier's output as an auxiliary. For real labels, add an
# `oracle`, or make it a study.

# %%
fit = astats.ast_estimate(
    "histol ~ 1", wilms, budget=300, costly="histol", auxiliary="instit", rng=1
)
print(fit.effects().round(3))

# %% [markdown]
# ## Measure its accuracy
#
# The figures are for all 4,028 tumours. The stage serves as a second score, called positive from
# 3 on, and the differences compare the two on the same tumours. With every label, the hospital's
# sensitivity is 0.72, and its specificity 0.98.

# %%
accuracy = fit.accuracy("histol ~ instit + stage", wilms, threshold={"stage": 3})
print(accuracy)
accuracy.plot()
plt.show()

# %% [markdown]
# The sensitivity rests on the few bought rows that have the event, so its interval is wide. No
# design changes that much: for a sensitivity or an AUC, a random test set is about as good.
