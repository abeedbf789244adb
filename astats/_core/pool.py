"""The rows that a test may ask for."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from astats._base.types import Bools, Floats, Ints
from astats._core.streams import Purpose, stream
from astats._twophase.layout import Layout
from astats._twophase.model import Model
from astats._twophase.phase_one import PhaseOne


@dataclass(frozen=True, eq=False)
class UnitPool:
    """A row's number is its place in these arrays, for good: new rows can only be appended.

    Every tie between rows falls to the lower ``priority``, which is random. No label is
    here but the pilots'.
    """

    features: Floats
    source: Ints  # each row's position in the user's data
    priority: Floats
    # Labels by row. With several costly variables each is a list, with None for a gap.
    pilots: dict[int, Any] = field(default_factory=dict)
    strata: Ints | None = None
    cells: Ints | None = None
    rates: Floats | None = None  # the known rate of each cell
    adjusters: Floats | None = None
    # Only where there are odds ratios: what each is per, as a change in its feature.
    units: Floats | None = field(default=None, compare=False)
    # Only with adjusters or odds ratios; matching/sets.py works them out from the fields above.
    curves: Floats | None = field(default=None, compare=False)
    residuals: Floats | None = field(default=None, compare=False)
    sets: Ints | None = field(default=None, compare=False)
    n_initial_rows: int | None = (
        None  # the rows before any recruits: scales are fitted to these alone
    )
    # Rows with a filled adjuster, or for odds ratios a filled tested value. The model does not
    # hold in them, so they are never asked for.
    filled: Bools | None = field(default=None, compare=False)
    # A tested column is made of the adjusters, as x:sex is. A curve or matched sets would take
    # away all that can be learned of it.
    derived: bool = field(default=False, compare=False)
    # The rest are only for an estimate.
    model: Model | None = field(default=None, compare=False)
    layout: Layout | None = field(default=None, compare=False)
    auxiliaries: Floats | None = None
    proxies: Floats | None = None  # with their gaps
    probabilities: Floats | None = None  # of having a label already; NaN where that is not known
    sampling_strata: Ints | None = None  # that those labels were drawn within
    # Each limit among the pilots, and under a threshold each number: its row, variable and text.
    pilots_measured: list[list[Any]] = field(default_factory=list, compare=False)
    clusters: Floats | None = None  # a digest of each one's name
    # With subjects, a row of the pool is a subject, and has the means of its rows in the data.
    # These are those rows: their features and auxiliaries, their subjects, and their positions.
    visits: Floats | None = None
    visit_subjects: Ints | None = None
    visit_source: Ints | None = None

    @property
    def size(self) -> int:
        """The number of rows that can be asked for."""
        return len(self.features) - len(self.pilots)

    @cached_property
    def askable(self) -> Ints:
        """Those rows, by priority."""
        return np.argsort(self.priority, kind="stable")[: self.size]

    @property
    def unpairable(self) -> list[int]:
        if self.filled is None:
            return []
        return list(self.askable[self.filled[self.askable]].tolist())

    @property
    def adjusted(self) -> bool:
        return self.adjusters is not None

    @property
    def estimated(self) -> int:
        """How many effects are estimated; none in a test of any dependence."""
        if self.units is None:
            return 0
        return len(self.units)

    @property
    def modelled(self) -> bool:
        """Whether the null is a regression model, and not plain exchangeability."""
        return self.adjusted or self.estimated > 0

    @property
    def groups(self) -> Ints:
        """Each row's stratum; with no strata, all rows share one."""
        if self.strata is None:
            return np.zeros(len(self.features), np.intp)
        return self.strata

    @property
    def covariates(self) -> Floats:
        """The adjusters or the auxiliaries, as a matrix that may have no columns."""
        if self.auxiliaries is not None:
            return self.auxiliaries
        if self.adjusters is None:
            return self.features[:, :0]
        return self.adjusters

    @property
    def columns(self) -> Floats:
        """The features, then the covariates."""
        return np.hstack([self.features, self.covariates])

    @property
    def nuisance(self) -> list[Floats]:
        """The columns whose coefficients are free under every null."""
        return [values for values in (self.adjusters, self.curves) if values is not None]

    @cached_property
    def within(self) -> "UnitPool":
        """The pool as learners see it: residuals for features, and matched sets for strata."""
        if self.residuals is None:
            return self
        return UnitPool(
            self.residuals,
            self.source,
            self.priority,
            self.pilots,
            self.sets,
            n_initial_rows=self.n_initial_rows,
        )

    @cached_property
    def phase_one(self) -> PhaseOne:
        given = {member.name: getattr(self, member.name) for member in fields(PhaseOne)}
        given["auxiliaries"] = self.covariates
        return PhaseOne(**given)

    def same_as(self, other: "UnitPool") -> bool:
        names = (member.name for member in fields(self) if member.compare)
        return all(_same(getattr(self, name), getattr(other, name)) for name in names)


def _same(first: Any, second: Any) -> bool:
    """Another processor may round a logarithm differently."""
    if isinstance(first, np.ndarray) and np.shape(first) == np.shape(second):
        rounding = 1e-14 * np.nanmax(np.abs(first), initial=0)
        return bool(np.allclose(first, second, rtol=1e-12, atol=rounding, equal_nan=True))
    return bool(np.array_equal(first, second))


def shuffled(rows: Ints, pilots: Ints, seed: int) -> Ints:
    """The order in which rows are numbered. It keeps even rounding from favouring any row."""
    rng = stream(seed, Purpose.SHUFFLE)
    return np.concatenate([rng.permutation(rows), rng.permutation(pilots)])


def priorities(rows: int, pilots: int, seed: int) -> Floats:
    """Uniform draws for rows that are shuffled already, and so sorted; then 1 for each pilot."""
    return np.append(np.sort(stream(seed, Purpose.PRIORITY).random(rows)), np.ones(pilots))


def taken(values: Any, rows: Any) -> Any:
    """These rows of an array that may be None."""
    if values is None:
        return None
    return values[rows]


def units_of(features: Floats) -> Floats:
    """What an odds ratio is per: the step between two values, or else a standard deviation."""
    low, high = np.nanmin(features, axis=0), np.nanmax(features, axis=0)
    two_valued = ~((features > low) & (features < high)).any(axis=0)
    return np.asarray(np.where(two_valued, high - low, np.nanstd(features, axis=0, ddof=1)))


Pool = UnitPool  # Pickles of version 0.1 call it so.
