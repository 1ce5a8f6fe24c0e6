"""Random numbers that cost a few nanoseconds inside a kernel."""

import math

import numpy as np

from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct


class Random(Struct):
    """SplitMix64 (Steele, Lea and Flood, 2014)."""

    state: int

    def __init__(self, *seed: int) -> None:
        state = np.random.SeedSequence([abs(part) for part in seed]).generate_state(1, np.uint64)
        super().__init__(state=state.view(np.int64)[0])

    @inline
    def bits(self) -> np.uint64:
        x = np.uint64(self.state) + np.uint64(0x9E3779B97F4A7C15)
        self.state = np.int64(x)  # type: ignore[assignment]
        x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        return x ^ (x >> np.uint64(31))

    @inline
    def below(self, count: int) -> int:
        """One of 0, 1, ..., count - 1; 0 where count is 0."""
        return np.int64(self.bits() >> np.uint64(33)) * count >> 31  # type: ignore[return-value]

    @inline
    def other(self, count: int, taken: int) -> int:
        """Like `below`, but not `taken` unless there is no other."""
        drawn = self.below(count - 1)
        return min(drawn + (drawn >= taken), count - 1)

    @inline
    def unit(self) -> float:
        """Uniform from 0 up to, but not including, 1."""
        return np.int64(self.bits() >> np.uint64(11)) * 2.0**-53

    @hot
    def normal(self) -> float:
        return math.sqrt(-2 * math.log(1 - self.unit())) * math.cos(2 * math.pi * self.unit())
