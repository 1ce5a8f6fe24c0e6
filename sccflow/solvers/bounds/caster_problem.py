"""Casts on casters alone, on a grid of time: the shop upstream is only a lead time and a cost."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np

from sccflow.solvers.bounds.grid import Grid
from sccflow.solvers.bounds.heads_and_tails import Floats, Indices

CAST, CASTER, LENGTH, SETUP, INTO, OUT, FIRST, LAST = range(8)  # the columns of `modes`
_STEPS_A_CALL = 12  # of the loop over a mode's starts, which `best_sequences` makes in rounds


@dataclass(frozen=True)
class CasterProblem:
    """Every time is rounded down to its cell, so a valid plan is one here too, at no more cost.

    A mode is a cast on a caster at one speed. The last cell stands for all later times, and a
    cast that ends there takes no room.
    """

    grid: Grid  # before any coarsening
    casts: list[int]  # their numbers in the shop
    modes: Indices  # each starts from cell FIRST to LAST, and changes INTO and OUT of families
    costs: Floats  # modes by cells: of a start there; infinite where it is barred
    beyond: Floats  # by cast: the least cost of ending in the last cell
    changes: Indices  # families by families; family 0 needs none
    openings: Indices  # casters by families: the first cell in which a first setup may begin
    makespan_costs: Floats  # by cell: of a makespan there, with all else that no cast pays
    orders: list[tuple[int, int]]  # a cast, and one that comes after it

    @property
    def cells(self) -> int:
        return len(self.makespan_costs)

    @cached_property
    def size(self) -> int:
        """The steps of one pass over all modes."""
        starts = np.maximum(0, self.modes[:, LAST] - self.modes[:, FIRST] + 1).sum()
        rounds = self.cells / (self.modes[:, LENGTH] + self.modes[:, SETUP]).min()
        starts += _STEPS_A_CALL * len(self.modes) * rounds
        return int(starts + self.openings.size * (len(self.changes) + 4) * self.cells)

    @cached_property
    def cheapest(self) -> Floats:
        """What each cast costs at least."""
        cheapest = self.beyond.copy()
        np.minimum.at(cheapest, self.modes[:, CAST], self.costs.min(1))
        return cheapest

    def coarser(self, factor: int) -> CasterProblem:
        """With `factor` cells in one. No mode may be shorter than that."""
        if factor == 1:
            return self
        modes = self.modes.copy()
        modes[:, [LENGTH, SETUP, FIRST, LAST]] //= factor
        edges = np.arange(0, self.cells - 1, factor)
        costs = np.full((len(modes), len(edges) + 1), inf)
        for shift in range(factor):
            part = self.costs[:, shift : self.cells - 1 : factor]
            np.minimum(costs[:, : part.shape[1]], part, out=costs[:, : part.shape[1]])
        return replace(
            self,
            modes=modes,
            costs=costs,
            changes=self.changes // factor,
            openings=self.openings // factor,
            makespan_costs=np.minimum.reduceat(self.makespan_costs, [*edges, self.cells - 1]),
        )

    def approximate(self, factor: int) -> CasterProblem:
        """Like `coarser`, but rounded to the nearest cell: a better likeness, and no bound."""
        problem = self.coarser(factor)
        modes = problem.modes.copy()
        taken = np.round((self.modes[:, LENGTH] + self.modes[:, SETUP]) / factor)
        modes[:, LENGTH] = np.maximum(1, taken - modes[:, SETUP])
        modes[:, LAST] = np.minimum(modes[:, LAST], problem.cells - 2 - modes[:, LENGTH])
        return replace(problem, modes=modes)
