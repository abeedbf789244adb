# %% [markdown]
# # Running a study over weeks
#
# The central laboratory reads eight slides a week. The study lives in one file, and talks to
# the laboratory in spreadsheets. They show the ids and the columns we choose, and nothing of
# what we expect.

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import astats

folder = Path(tempfile.mkdtemp())
path = folder / "wilms.study"
wilms = astats.datasets.load_wilms()
wilms["histol"] = wilms["histol"].map({1: "favourable", 2: "unfavourable"})
wilms.drop(columns="histol").to_csv(folder / "registry.csv", index=False)

study = astats.Study.create(
    path,
    "histol ~ age + stage + rel",
    folder / "registry.csv",
    budget=200,
    id="seqno",
    levels=["favourable", "unfavourable"],
    columns=["study"],
    batch_size=8,
    rng=1,
)
print(study.ask(file=folder / "week-1.xlsx"))

# %% [markdown]
# We stand in for the laboratory. In the first week one slide is unreadable, and one is not
# back yet: a blank cell means just that.

# %%
truth = wilms.set_index("seqno")["histol"]
sheet = pd.read_excel(folder / "week-1.xlsx")
sheet["histol"] = ["failed", None, *truth[sheet["seqno"][2:]]]
sheet.to_excel(folder / "week-1.xlsx", index=False)

study = astats.Study.open(path)
study.tell(folder / "week-1.xlsx")
print(study)

# %% [markdown]
# One slow slide need not stall the study: `more=True` sends out another block meanwhile.
# Then, week by week, we ask and tell until no rows come.

# %%
study.tell(truth[study.ask(more=True).index])
while len(rows := study.ask()):
    study.tell(truth[rows.index])

print(study.result().summary())
study.result().plot()
plt.show()

# %% [markdown]
# For the paper's supplement: check the file, and export its ledger. Had a label been wrong,
# `study.correct(id, label, reason)` would have mended it in the open.

# %%
print(study.verify())
print(study.ledger().tail())
