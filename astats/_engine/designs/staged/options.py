"""The options of the staged test, and the stages that they make."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from astats._base.errors import InputError
from astats._base.names import setting
from astats._engine.designs.spending import MOST_LOOKS, SpendingOptions
from astats._engine.options import LARGE_PLATE, PoolOptions

_STAGES = 4


@dataclass(frozen=True)
class StagedOptions(SpendingOptions):
    design = "staged"

    def settled(self, given: PoolOptions) -> Self:
        modelled = f"{setting('design', 'planned')} or {setting('design', 'anytime')}"
        if given.adjust is not None:
            raise InputError(
                "The staged test cannot take `adjust`: it permutes labels. Put a categorical "
                f"adjuster after a bar, as in `label ~ x | site`; or use {modelled}."
            )
        if self.one_column or self.effect not in (None, "any"):
            raise InputError(
                f"The staged test looks for any dependence, and has no effect to speak of. So it "
                f"cannot take {self.one_column or setting('effect', self.effect)}. Use {modelled}."
            )
        options = super().settled(given)
        if options.batch_size is None:
            options = replace(options, batch_size=options._whole_stage())
        if min(np.diff(options.stage_ends(), prepend=0)) < 2:
            raise InputError(
                f"With a budget of {self.budget}, a stage would have fewer than two labels, and so "
                "nothing to permute. Raise `budget`, or ask for fewer `looks`."
            )
        return options

    @property
    def n_looks(self) -> int:
        return len(self.stage_ends())

    def stage_ends(self) -> list[int]:
        """The labels at each look. Unless those are listed, a stage is of whole plates."""
        if isinstance(self.looks, tuple):
            return self.listed_looks
        plates = max(-(-(self.budget - 1) // self.batch_size), 1)  # A lone label is no plate.
        if self.looks is not None:
            stages = self.looks
        elif self.batch_size >= LARGE_PLATE:
            stages = MOST_LOOKS
        else:
            smallest = -(-LARGE_PLATE // self.batch_size) * self.batch_size
            stages = min(max(self.budget // smallest, 1), _STAGES)
        stages = min(stages, plates)
        return [k * plates // stages * self.batch_size for k in range(1, stages)] + [self.budget]

    def _whole_stage(self) -> int:
        """By default, a stage is handed out at once."""
        if isinstance(self.looks, tuple):
            return int(np.diff(self.listed_looks, prepend=0).max())
        stages = self.looks or min(max(self.budget // LARGE_PLATE, 1), _STAGES)
        return int(-(-self.budget // stages))
