"""Numbered random streams.

An evaluation's stream depends on the seed and its number alone, so the order of evaluation, the
number of workers and a resume change nothing.
"""

from typing import Any

import numpy as np
from numpy.random import PCG64, Generator, SeedSequence
from numpy.random.bit_generator import ISpawnableSeedSequence

FIRST_CONFIRMING = 2**62  # the confirmation sample's streams, which no search reaches
UNKNOWN = -1  # the stream, or the round, of an evaluation that came from elsewhere
_STATES, _CHILDREN, _METHOD, _REDRAWN = range(4)
_BLOCK = 256
_WORDS = 4  # of 64 bits, which seed one PCG64


class Streams:
    def __init__(self, seed: int) -> None:
        self.seed = seed
        self._block: tuple[int, Any] = (-1, None)

    def for_method(self) -> Generator:
        return Generator(PCG64(SeedSequence(self.seed, spawn_key=(_METHOD,))))

    def redrawn(self, times: int) -> "Streams":
        """Independent streams with the same numbers, for a retry that needs new random numbers."""
        if not times:
            return self
        state = SeedSequence(self.seed, spawn_key=(_REDRAWN, times)).generate_state(1, np.uint64)
        return Streams(int(state[0]))

    def generator(self, stream: int) -> Generator:
        """A new generator at the start of the stream."""
        # A SeedSequence costs more than a cheap simulation, so one seeds a block of streams.
        wanted, row = divmod(stream, _BLOCK)
        number, states = self._block
        if number != wanted:
            sequence = SeedSequence(self.seed, spawn_key=(_STATES, wanted))
            states = sequence.generate_state(_BLOCK * _WORDS, np.uint64).reshape(_BLOCK, _WORDS)
            self._block = wanted, states
        seed: Any = _ReadySeed(states[row], self.seed, stream)
        return Generator(PCG64(seed))


def draw_seed(rng: Generator) -> int:
    """A seed that any program accepts: positive, and within 31 bits."""
    return int(rng.integers(1, 2**31 - 1))


class _ReadySeed(ISpawnableSeedSequence):
    """Gives PCG64 a ready state, and otherwise acts as the stream's own SeedSequence."""

    _sequence: SeedSequence | None = None

    def __init__(self, state: Any, seed: int, stream: int) -> None:
        self._parts = state, seed, stream

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        if n_words == _WORDS and dtype is np.uint64:
            return self._parts[0]
        return self._own().generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        return self._own().spawn(n_children)

    def _own(self) -> SeedSequence:
        if self._sequence is None:
            _, seed, stream = self._parts
            self._sequence = SeedSequence(seed, spawn_key=(_CHILDREN, stream))
        return self._sequence
