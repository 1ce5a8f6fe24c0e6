"""Casts on casters alone, on a grid of time: the shop upstream is only a lead time and a cost."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np

from sccflow.solvers.bounds.reach import Indices, Minutes

CAST, CASTER, LENGTH, SETUP, INTO, OUT, FIRST, LAST = range(8)  # the columns of `Lanes.ways`


@dataclass(frozen=True)
class Lanes:
    """Every time is rounded down to its cell, so a valid plan is one here too, at no more cost.

    A way is a cast on a caster at one speed. The last cell stands for all later times, and a
    cast that ends there takes no room.
    """

    ways: (
        Indices  # a cast starts from cell FIRST to LAST, and changes over INTO and OUT of families
    )
    costs: Minutes  # ways by cells: of a start there; infinite where it is barred
    beyond: Minutes  # by cast: the least cost of ending in the last cell
    changes: Indices  # families by families; family 0 needs none
    openings: Indices  # casters by families: the first cell in which a first setup may begin
    spans: Minutes  # by cell: what a makespan there costs, with all else that the casts do not
    orders: list[tuple[int, int]]  # a cast, and one that comes after it

    @property
    def cells(self) -> int:
        return len(self.spans)

    @cached_property
    def size(self) -> int:
        """The steps of one pass over all ways."""
        starts = np.maximum(0, self.ways[:, LAST] - self.ways[:, FIRST] + 1).sum()
        return int(starts + self.openings.size * (len(self.changes) + 4) * self.cells)

    @cached_property
    def cheapest(self) -> Minutes:
        """What each cast costs at least."""
        cheapest = self.beyond.copy()
        np.minimum.at(cheapest, self.ways[:, CAST], self.costs.min(1))
        return cheapest

    def coarser(self, factor: int) -> Lanes:
        """With `factor` cells in one. No way may be shorter than that."""
        if factor == 1:
            return self
        ways = self.ways.copy()
        ways[:, [LENGTH, SETUP, FIRST, LAST]] //= factor
        edges = np.arange(0, self.cells - 1, factor)
        costs = np.full((len(ways), len(edges) + 1), inf)
        for shift in range(factor):
            part = self.costs[:, shift : self.cells - 1 : factor]
            np.minimum(costs[:, : part.shape[1]], part, out=costs[:, : part.shape[1]])
        spans = np.append(np.minimum.reduceat(self.spans[:-1], edges), self.spans[-1])
        changes, openings = self.changes // factor, self.openings // factor
        return replace(
            self, ways=ways, costs=costs, changes=changes, openings=openings, spans=spans
        )

    def sketch(self, factor: int) -> Lanes:
        """Like `coarser`, but rounded to the nearest cell: a better likeness, and no bound."""
        lanes = self.coarser(factor)
        ways = lanes.ways.copy()
        taken = np.round((self.ways[:, LENGTH] + self.ways[:, SETUP]) / factor)
        ways[:, LENGTH] = np.maximum(1, taken - ways[:, SETUP])
        ways[:, LAST] = np.minimum(ways[:, LAST], lanes.cells - 2 - ways[:, LENGTH])
        return replace(lanes, ways=ways)
