"""Time in cells, to which every moment and duration is rounded down."""

from __future__ import annotations

from itertools import count
from math import ceil, floor

import numpy as np

from sccflow.solvers.bounds.curves import Profile
from sccflow.solvers.bounds.heads_and_tails import MARGIN, Floats
from sccflow.solvers.bounds.rounding import Rounding


class Grid:
    """About `most` cells at most, from just before `begin` to `end`."""

    def __init__(self, rounding: Rounding, begin: float, end: float, most: float) -> None:
        self.tick = float(rounding.tick)
        self.slack = 0.0 if self.tick else MARGIN + rounding.slop
        unit = self.tick or 1 / 64
        self.width = unit * round_factor((end - begin) / most / unit)
        self.exact = self.width == self.tick
        self.origin = (floor((begin - self.slack) / self.width) - 2) * self.width
        self.cells = self.cell(end) + 2
        self.edges = self.origin + self.width * np.arange(self.cells + 1)

    def fill(self, minutes: float) -> int:
        """The cells that so many minutes are sure to fill."""
        return floor(max(0, minutes - self.slack + self.tick / 4) / self.width)

    def cell(self, moment: float) -> int:
        return self.fill(moment - self.origin)

    def apart(self, least: float, most: float) -> tuple[int, int]:
        """How many cells apart two moments can be, if so many minutes lie between them."""
        if self.exact:
            return self.fill(least), self.fill(most)
        return self.fill(least), ceil((most + self.slack) / self.width) + 1

    def sample(self, profile: Profile, low: int, high: int) -> Floats:
        """The least value in each of these cells."""
        if self.exact:
            return profile.at(self.edges[low : high + 1])
        return profile.lowest_between(self.edges[low : high + 2])


def round_factor(least: float) -> int:
    """The first of 1, 2, 5, 10, 20, ... from `least` on: such cells round few times down."""
    return next(f for power in count() for i in (1, 2, 5) if (f := i * 10**power) >= least)
