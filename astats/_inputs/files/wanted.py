"""What the caller knows of a file."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from astats._inputs.values import text


@dataclass(frozen=True)
class Wanted:
    names: Collection[str] = ()  # They locate the header, whatever its case or padding.
    verbatim: Collection[str] = ()  # Ids and strata are kept as written.
    factors: Collection[str] = ()  # So are codes, if numbers would merge any two.
    measured: Collection[str] = ()  # Numbers among limits and remarks get a decimal point.
    sheet: str | int | None = None
    answers: Collection[str] = ()  # In these, a blank means "not back yet", and an error does not.
    outcomes: Collection[str] = ()  # They may be numbers, which must be as clear as measurements.

    def uses(self, name: str) -> bool:
        """A dot stands for every column."""
        return not self.names or "." in self.names or name in self.names

    @cached_property
    def _keys(self) -> set[str]:
        return set(map(text.header_key, self.names))

    def matches(self, row: list[str]) -> int:
        return len(self._keys.intersection(map(text.header_key, filter(None, row))))
