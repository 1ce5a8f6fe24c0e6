"""A stable radix sort by time."""

import numpy as np

from sccflow.engine.moves import fill
from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints
from sccflow.jit.compiler import hot
from sccflow.jit.structs import Struct

_DIGIT = 8  # bits sorted in one pass


class Radix(Struct):
    spare: Ints
    tally: Ints

    def __init__(self, items: int) -> None:
        super().__init__(spare=np.zeros(items), tally=np.zeros(1 << _DIGIT))

    @hot
    def sort(self, order: Ints, count: int, key: Ints) -> None:
        """Sort the first `count` items of `order` by `key[item]`."""
        tally, low, high = self.tally, NEVER, -NEVER
        for i in range(count):
            low, high = min(low, key[order[i]]), max(high, key[order[i]])
        bits = 0
        while count and (high - low) >> bits:
            fill(tally, 0)
            for i in range(count):
                self.spare[i] = order[i]
                tally[(key[order[i]] - low) >> bits & (1 << _DIGIT) - 1] += 1
            total = 0
            for digit in range(len(tally)):
                tally[digit], total = total, total + tally[digit]
            for i in range(count):
                digit = (key[self.spare[i]] - low) >> bits & (1 << _DIGIT) - 1
                order[tally[digit]] = self.spare[i]
                tally[digit] += 1
            bits += _DIGIT
