"""The best plan for few casts on casters alone, from each caster's best order of every set.

This is dynamic programming over subsets (Held and Karp, 1962), for each cell of time.
"""

from __future__ import annotations

from heapq import heappop, heappush
from math import inf

import numpy as np

from sccflow.solvers.bounds.allowance import Allowance
from sccflow.solvers.bounds.caster_problem import CAST, CASTER, LENGTH, CasterProblem
from sccflow.solvers.bounds.grid import round_factor
from sccflow.solvers.bounds.heads_and_tails import Floats
from sccflow.solvers.bounds.subset_kernels import add_caster, best_orders

MOST_CASTS, _MOST_CELLS, _MOST_STORED = 18, 4000, 12_000_000
_BATCH = 512  # sets between two looks at the clock
# The effort of the kernels, which work on `_VECTOR` cells at once.
_STEPS_AN_ENTRY, _STEPS_A_MODE, _STEPS_A_SPLIT, _STEPS_A_SET, _VECTOR = 8, 4, 2, 20, 4


def raise_by_subsets(
    problem: CasterProblem, allowance: Allowance, bounds: Floats, upper: float
) -> bool:
    """Raise the bound for each cell of the makespan, in place. Whether the tables fitted."""
    if len(problem.casts) > MOST_CASTS:
        return False
    factor = min(round_factor(problem.cells / _MOST_CELLS), problem.modes[:, LENGTH].min())
    coarse = problem.coarser(factor)
    subsets = Subsets(coarse, allowance)
    if not subsets.order():
        return False
    found = coarse.makespan_costs + coarse.cheapest.sum()
    subsets.raise_bounds(found, upper)
    cells = np.append(np.arange(problem.cells - 1) // factor, coarse.cells - 1)
    np.maximum(bounds, found[cells], out=bounds)
    return True


class Subsets:
    """A set of casts is a bit mask. `best_orders` explains the tables."""

    def __init__(self, problem: CasterProblem, allowance: Allowance) -> None:
        self.problem, self.allowance = problem, allowance
        self.sets = np.arange(1 << len(problem.beyond))
        casters = len(problem.openings)
        self.modes = [np.flatnonzero(problem.modes[:, CASTER] == m) for m in range(casters)]
        self.able = [
            sum({1 << cast for cast in problem.modes[j, CAST].tolist()}) for j in self.modes
        ]
        self.store = np.empty(_MOST_STORED)
        self.places = np.full((casters, len(self.sets)), -1)
        self.lows = np.zeros_like(self.places)

    def order(self) -> bool:
        """Fill each caster's tables. Whether there was the time and the room."""
        problem, used = self.problem, 0
        later = np.zeros(len(problem.beyond), np.intp)
        for earlier, cast in problem.orders:
            later[earlier] |= 1 << cast
        ends = np.full((len(problem.changes), problem.cells), inf)
        for m, own in enumerate(self.modes):
            opened = np.arange(problem.cells) >= problem.openings[m, :, None]
            idle = np.where(opened, 0, inf).ravel()  # the table of the empty set
            if used + len(idle) > len(self.store):
                return False
            self.places[m, 0], self.store[used : used + len(idle)] = used, idle
            used += len(idle)
            sets = self.sets[self.sets & ~self.able[m] == 0][1:]
            given = problem.modes[own], problem.costs[own], problem.changes, later
            for first in range(0, len(sets), _BATCH):
                batch, tables = sets[first : first + _BATCH], (self.places[m], self.lows[m])
                before, used = used, best_orders(*given, batch, *tables, self.store, used, ends)
                if used < 0 or not self.allowance.left:
                    return False
                entry = _STEPS_AN_ENTRY + len(own) / _VECTOR
                self.allowance.take((used - before) * entry + _STEPS_A_MODE * len(batch) * len(own))
        return True

    def raise_bounds(self, bounds: Floats, upper: float) -> None:
        """Halve the range of makespans that has the least bound, until that bound is exact.

        The casts cost no less by an earlier cell, so a range's last cell bounds all of it.
        """
        last = self.problem.cells - 1
        ranges = [(bounds[:last].min(), 0, last - 1, False), (bounds[last], last, last, False)]
        ranges.sort()
        while self.allowance.left:
            bound, low, high, solved = heappop(ranges)
            if bound >= upper or (solved and bounds[high] <= bound):
                return
            if solved:
                middle = (low + high) // 2
                parts = [(low, middle, False), (middle + 1, high, True)]
            else:
                cells = slice(low, high + 1)
                found = self.problem.makespan_costs[cells] + self._cost(high)
                bounds[cells] = np.maximum(bounds[cells], found)
                parts = [(low, high, True)]
            for low, high, solved in parts:
                heappush(ranges, (bounds[low : high + 1].min(), low, high, solved))

    def _cost(self, cell: int) -> float:
        """The least cost of the casts, if the makespan is in `cell` or before."""
        problem, everyone = self.problem, len(self.sets) - 1
        able, owns = [*self.able], [self._own(m, cell) for m in range(len(self.able))]
        if cell == problem.cells - 1:  # ending beyond the horizon is like one more caster
            beyond = np.zeros(1)
            for cost in problem.beyond:
                beyond = np.concatenate([beyond, beyond + cost])
            able, owns = [*able, everyone], [*owns, beyond]
        costs = owns[0]
        for m in range(1, len(owns)):
            before, costs = costs, np.full(len(costs), inf)
            needed = everyone & ~int(np.bitwise_or.reduce([0, *able[m + 1 :]]))
            steps = add_caster(before, owns[m], costs, able[m], needed)
            self.allowance.take(_STEPS_A_SPLIT * steps + _STEPS_A_SET * len(costs))
        return float(costs[-1])

    def _own(self, caster: int, cell: int) -> Floats:
        """By set: the least cost of pouring it on this caster by `cell`."""
        places, lows = self.places[caster], self.lows[caster]
        fits = np.flatnonzero((places >= 0) & (lows <= cell))
        own = np.full(len(places), inf)
        own[fits] = self.store[places[fits] + cell - lows[fits]]
        return own
