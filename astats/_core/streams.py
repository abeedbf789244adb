"""Independent random streams from one seed."""

from enum import IntEnum

import numpy as np


class Purpose(IntEnum):
    SHUFFLE = 1
    CELLS = 2
    LEARNER = 3
    BLOCKS = 4
    DIAGNOSTICS = 5
    SIMULATION = 6


def stream(seed: int, purpose: Purpose, *more: int) -> np.random.Generator:
    # The leading key sets these apart from default_rng(seed) and its spawned children,
    # which a user may well have used to simulate the labels.
    key = (0x617374, int(purpose), *more)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


class BlockStreams:
    """A stream for each block, so that a resumed test chooses as an unbroken one does."""

    def __init__(self, seed: int) -> None:
        self._rng = stream(seed, Purpose.BLOCKS)
        self._start = self._rng.bit_generator.state

    def at(self, block: int) -> np.random.Generator:
        # Jumping is ten times cheaper than seeding anew. The stride is odd, since
        # PCG's streams are related at distances that are large powers of two.
        bits = self._rng.bit_generator
        assert isinstance(bits, np.random.PCG64)
        bits.state = self._start  # type: ignore[assignment]
        bits.advance(block * 0x9E3779B97F4A7C15F39CC0605CEDC835 % 2**128)
        return self._rng
