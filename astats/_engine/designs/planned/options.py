"""The options of the test with planned looks."""

from dataclasses import dataclass, replace
from typing import Self

from astats._base.errors import InputError
from astats._base.names import setting
from astats._engine.designs.spending import SpendingOptions
from astats._engine.options import PoolOptions, check_pairs_fit

_LOOKS = 10


@dataclass(frozen=True)
class PlannedOptions(SpendingOptions):
    design = "planned"

    @property
    def one_column(self) -> str | None:
        return super().one_column or "The test with planned looks"

    def settled(self, given: PoolOptions) -> Self:
        if self.effect == "any":
            raise InputError(
                f"{setting('design', self.design)} tests one effect, and cannot take "
                f"{setting('effect', 'any')}. Use {setting('design', 'staged')}, or with `adjust` "
                f"{setting('design', 'anytime')}."
            )
        options = super().settled(given)
        options = replace(options, batch_size=self.batch_size or 2, looks=self.looks or _LOOKS)
        check_pairs_fit(options)
        return options

    def for_label(self, label_type: str, given: PoolOptions) -> Self:
        options = super().for_label(label_type, given)
        if options.by_order:
            return replace(options, effect="slope")
        return options

    def block_after(self, spent: int) -> int:
        """The size of the next block. One ends at each look that is listed."""
        room = [labels - spent for labels in self.listed_looks if labels - spent >= 2]
        return min([self.batch_size, *room])
