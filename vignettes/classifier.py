# %% [markdown]
# # Evaluating a classifier with 300 labels
#
# A model's judgements are cheap, and people's are costly. The model may be a classifier of images,
# or a language model that grades answers. Its judgement is then a `proxy`: it tells astats which
# cases people should check.
#
# Here a model predicts how central pathologists will read a Wilms tumour. It is trained on one
# trial, and evaluated on the 2,171 children of the next. We can pay for 300 readings. They are all
# known, so we replay them. For real labels, add an `oracle`, or make it a study.

# %%
import matplotlib.pyplot as plt
from sklearn.linear_model import LogisticRegression

import astats

wilms, features = astats.datasets.load_wilms(), ["instit", "stage", "age", "rel"]
earlier, cohort = wilms.query("study == 3"), wilms.query("study == 4").copy()
model = LogisticRegression(C=100, max_iter=500).fit(earlier[features], earlier["histol"])
cohort["score"] = model.predict_proba(cohort[features])[:, 1]

# %% [markdown]
# ## What would people have said?
#
# Buy for the share of unfavourable readings, with the model's probability as the proxy. The
# estimate is of the pathologists' share, even if the model is biased.

# %%
fit = astats.ast_estimate("histol ~ 1", cohort, budget=300, costly="histol", proxy="score", rng=1)
print(fit.summary())

# %% [markdown]
# ## How accurate is the model?
#
# The same labels give its accuracy in all 2,171 children. The hospital's own reading serves as a
# rival, and the differences compare the two. Add `by` to compare subgroups.
#
# The sensitivity rests on the few bought rows that have the event, so its interval is wide. For a
# sensitivity or an AUC, a random test set is about as good.

# %%
accuracy = fit.accuracy("histol ~ score + instit", cohort, threshold={"score": 0.5})
print(accuracy)
accuracy.plot()
plt.show()

# %% [markdown]
# ## More than two classes
#
# A weak model guesses the cause of 2,169 deaths, and people have coded the true one. The proxy is
# now a column of probabilities for each class, named after it. We buy for the accuracy.

# %%
deaths = astats.datasets.load_flchain().query("death == 1").copy()
causes = ["Circulatory", "Neoplasms", "Other"]
deaths["cause"] = deaths["chapter"].where(deaths["chapter"].isin(causes), "Other")
known = deaths[["age", "kappa"]]
guesser = LogisticRegression(max_iter=500).fit(known, deaths["cause"])
deaths[causes], deaths["guess"] = guesser.predict_proba(known), guesser.predict(known)

options = {"budget": 300, "costly": "cause", "label_type": "nominal", "proxy": causes, "rng": 1}
fit = astats.ast_estimate("I(cause == guess) ~ 1", deaths, **options)
by_class = fit.accuracy("cause ~ guess", deaths)
print(by_class)
by_class.plot()
plt.show()
