"""The tuned numbers. They choose rows and bets, and none bears on a proof or on a stored result.

Each says what it trades, and which benchmark set it. The priors of the learners are in
learners/prior.py. Those of an estimate's working model are in _twophase/tuning.py.
"""

# benchmarks/labels.py
EXPLORE = 0.25  # of a posterior draw, in a ranking. More finds a hidden column; less earns sooner.
SHORTLIST = 12  # rows from each end, among which the best pair is sought. More takes longer.
PLATE_SHORTLIST = 128  # A plate's pairs are chosen before any of its labels, and need more choice.
LARGE_STRATUM = 20  # rows. From there on, rows teach one by one, and not by their contrasts.
RANK_NOISE = 1.2  # The variance of a gap in normal scores, beyond the model. Less bets more boldly.

# benchmarks/odds_ratios.py
TYPICAL = 0.25  # A squared log odds ratio per SD: more favours wide gaps over matched adjusters.
RIVAL_SHORTLIST = 6  # More undoes the null's chance fit better, at narrower gaps.
WIDE_SHORTLIST = 64  # Without matched sets, the very ends may be where labels hardly vary.
RIVAL_RIDGE = 0.1  # More steadies the null's fit over the first pairs, and follows it later.
SET_COST = 0.01  # of a set's worth, for each label taken. More spreads labels to poorer sets.
OUTLYING = 3  # SDs. A row further out gives more evidence, but of a slope where few rows are.
HEAVY = 3.5  # A column with less kurtosis has no outliers, only its natural tails.

# benchmarks/validity.py --parts curved
# A set's worth is times (1 + DISTRUST v) ** -SHARPLY, with v the variance of the curve in it. More
# costs labels, and less lets the curve's errors pass for an effect.
DISTRUST, SHARPLY = 50, 5

# benchmarks/estimates.py --parts tuning
FLOOR = 0.2  # of the mean score, for every row. More bounds the weights, and steers less.
CELL_LABELS = 12  # expected in each cell of a factor. More saves rare groups, and costs the focus.
CELL_SHARE = 1 / 3  # of the budget, at most, for all such cells together

# benchmarks/looks.py
PLANNED_SET_COST = 0.03  # As SET_COST. Spreading the labels also keeps any one set's curve small.

# benchmarks/staged.py --parts tuning
STAGE_DIMINISHING = 0.3  # More spreads a stage over all directions; less stakes it on one.
STAGE_TEMPERING = 1.0  # of the evidence for each model. Less keeps more models in play.
STAGE_TILT = 1.0  # of the fitted logit, in a label's variance. More seeks the rarer label.
STAGE_SHRINK = 8  # labels' worth of the pool's rate, in a stratum's own. Less leaves one sooner.
STAGE_SHORTLIST = 200  # rows, beyond twice the stage, among which it is chosen. More takes longer.
