"""The tuned numbers of an estimate. Figures are stored, so a change here moves no stored result.

Each says what it trades. To try another, run benchmarks/estimates.py --parts tuning, and
benchmarks/proxies.py, with a seed of your own.
"""

# The working model's priors. Its predictors are standardised.
CLASS_VARIANCE = 1.0  # of a log odds ratio. Less ignores useless auxiliaries, and learns slowly.
NUMBER_VARIANCE = 1 / 3  # the same for a number's slope
USEFUL_PREDICTORS = 5  # With more predictors than this, they share that many's prior variance.
BESIDE_A_PROXY = 0.25  # of those variances. Less leans on the proxy alone.
INTERCEPT_VARIANCE = 4.0
CLIP = 4.0  # SDs of a predictor. Less keeps an outlier from a sure prediction.

PROXY_SLOPE = 0.8  # of the label on its proxy. More trusts the proxy's confidence.
PROXY_SLOPE_SD = 0.2  # for a logit. More lets few labels overrule it, and flattens the first plate.
PROXY_NUMBER_SD = 1.0  # the same for a number
PROXY_GUESSES = 0.15  # the share of units in which a proxy's class is taken to be a guess
PROXY_SUREST = 0.002  # A probability is kept this far from 0 and 1.

# The possible rows that the model is fitted to, to predict influences. More is slower; with fewer,
# a skewed term's outliers are missed.
RAKING_ROWS = 40_000
STEERING_ROWS = 4_000
WORTH_RAKING = 0.01  # of an influence's variance, that a new raking column must predict

PRIOR_DF = 5  # the weight of the expected variance. More steadies it, and trusts the working model.
