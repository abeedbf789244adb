"""What the two rules had, and where they differed."""

from typing import NamedTuple


class EstimateRule(NamedTuple):
    binary_ridge: float = 1.0  # in predicting a yes/no label. More ignores useless auxiliaries.
    numeric_ridge: float = 3.0
    clip: float = 4.0  # SDs of a cheap variable. Less keeps an outlier from a sure prediction.
    fitted_rows: int = 1000  # to whose possible labels the user's model is fitted
    even_plates: bool = True
    guards_rare_groups: bool = True
    guards_rare_misses: bool = True
    ties_rounded_times: bool = True


RULES = {
    1: EstimateRule(
        even_plates=False,
        guards_rare_groups=False,
        guards_rare_misses=False,
        ties_rounded_times=False,
    ),
    2: EstimateRule(),
}
