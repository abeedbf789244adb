# %% [markdown]
# # A first test
#
# A Wilms tumour is read twice: by the local hospital, and at some cost by a central
# laboratory. Do a child's age, stage and relapse tell anything about the central reading?
# All 4,028 readings are known, so we can replay the study as if we had to buy each one.

# %%
import matplotlib.pyplot as plt
from sklearn.naive_bayes import GaussianNB

import astats

wilms = astats.datasets.load_wilms()
result = astats.ast_test("histol ~ age + stage + rel", wilms, budget=200, id="seqno", rng=1)
print(result.summary())

# %% [markdown]
# The evidence is an e-value: what a gambler would hold who started with 1 and bet against
# the null. Reaching 20 rejects at level 0.05, however often we looked on the way.

# %%
result.plot()
plt.show()
print(result.trajectory.tail())

# %% [markdown]
# The terms are tested jointly, so relapse alone could make this test reject. To ask whether
# age and stage tell anything *beyond* relapse, make relapse a stratum.

# %%
print(astats.ast_test("histol ~ age + stage | rel", wilms, budget=400, id="seqno", rng=1))

# %% [markdown]
# ## Buying labels
#
# With real labels to buy, leave the column out and give an oracle. If it fails, the error
# carries the labels bought, and the test goes on from them.

# %%
pool = wilms.drop(columns="histol")
calls = []


def laboratory(rows):
    calls.append(len(rows))
    if len(calls) == 3:
        raise ConnectionError("the laboratory is closed")
    return wilms.loc[rows.index, "histol"]


options = {"budget": 200, "oracle": laboratory, "levels": [1, 2], "rng": 1}
try:
    astats.ast_test("histol ~ age + stage + rel", pool, **options)
except astats.OracleError as error:
    print(error)
    print(astats.ast_test("histol ~ age + stage + rel", pool, resume=error.result, **options))

# %% [markdown]
# ## A learner of your own
#
# Any classifier can choose the rows, and the p-value stays valid. One that is overconfident on
# few labels should get a random start-up.

# %%
own = {"learner": GaussianNB(), "n_init": 60, "rng": 1}
print(astats.ast_test("histol ~ age + stage + rel", wilms, budget=200, **own))
