# %% [markdown]
# # Reading the diagnostics
#
# Why did the test take as long as it did? Rejecting at level 0.05 takes log 20, or three nats,
# of evidence. We simulate a pool, so that the estimates can be set beside the truth.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy.special import expit

import astats

rng = np.random.default_rng(1)
x = rng.normal(size=(2000, 4))
truth = expit(0.5 * x[:, 0] - 0.5)
result = astats.SequentialTwoSampleTest(x, budget=300, rng=1).fit(rng.random(2000) < truth)
estimated = result.diagnostics()
print(estimated)

# %% [markdown]
# `mi` is what a random label is worth, so random sampling needs at least 3 / `mi` labels.
# `mi_max` is the worth of a label from the two best rows: the further apart these two are, the
# more there is to gain by choosing. The mean log e-value per label falls short of `mi_max` by the
# cost of learning, and because the best rows run out.

# %%
estimated.plot()
plt.show()

# %% [markdown]
# The intervals are wide, and may reach zero even after a rejection: a test stops as soon as it
# knows *that* there is an effect, long before it knows how large. To learn more, spend the
# budget with `stop_on_reject=False`. Given the truth, the figures are exact.

# %%
exact = result.diagnostics(truth)
print(estimated.table[["value", "low", "high"]].assign(truth=exact.table["value"]).round(3))

# %% [markdown]
# The queried rows are the pool's extremes, so the rate among them is not the pool's.

# %%
print(f"queried {result.trajectory['label'].mean():.2f}, pool {exact.rate:.2f}")
