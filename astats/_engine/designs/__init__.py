"""The designs. Each chooses the next block, says when to stop, and analyses the blocks."""

from astats._engine.designs.anytime import Anytime
from astats._engine.designs.design import Design
from astats._engine.designs.planned import Planned
from astats._engine.designs.weighted import Weighted
from astats._engine.options import Options


def design_of(options: Options) -> Design:
    if options.costly:
        return Weighted(options)
    return Planned(options) if options.spending else Anytime(options)
