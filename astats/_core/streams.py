"""Independent random streams from one seed."""

from enum import IntEnum
from hashlib import blake2b
from typing import Any

import numpy as np


class Purpose(IntEnum):
    SHUFFLE = 1
    CELLS = 2
    LEARNER = 3
    BLOCKS = 4
    DIAGNOSTICS = 5
    SIMULATION = 6
    PRIORITY = 7
    RECRUITS = 8


def stream(seed: int, purpose: Purpose, *more: int) -> np.random.Generator:
    # The leading key sets these apart from default_rng(seed) and its spawned children,
    # which a user may well have used to simulate the labels.
    key = (0x617374, int(purpose), *more)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


class BlockStreams:
    """A stream for each block, so that a resumed test chooses as an unbroken one does."""

    def __init__(self, seed: int) -> None:
        self._rng = stream(seed, Purpose.BLOCKS)
        self._state: Any = self._rng.bit_generator.state
        self._key = self._rng.bytes(16)

    def at(self, block: int) -> np.random.Generator:
        # Setting the state from a hash is ten times cheaper than seeding a new generator.
        digest = blake2b(block.to_bytes(8), key=self._key, digest_size=16).digest()
        self._state["state"]["state"] = int.from_bytes(digest)
        self._rng.bit_generator.state = self._state
        return self._rng
