"""Casts on casters alone, on a grid of time: the shop upstream is only a lead time and a cost."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import floor, inf

import numpy as np

from sccflow.solvers.bounds.curves import Profile
from sccflow.solvers.bounds.floor import Case
from sccflow.solvers.bounds.reach import MARGIN, Indices, Minutes, fact_of

CAST, CASTER, LENGTH, SETUP, INTO, OUT, FIRST, LAST = range(8)  # the columns of `Lanes.ways`

_MOST_COSTS, _MOST_CELLS = 3_000_000, 30_000
_MOST_FAMILIES = 8
_SPEEDS = 3  # besides the standard one, where pours may be cut short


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


def count_ways(case: Case) -> int:
    return int(np.isfinite(case.pace.starts).sum())


def round_factor(least: float) -> int:
    """1, 2, 5, 10, 20, ...: cells of such a width round few times down."""
    return next(
        f for power in range(99) for f in np.array([1, 2, 5], object) * 10**power if f >= least
    )


class Builder:
    """Lays a case's casts out up to some horizon."""

    def __init__(self, case: Case) -> None:
        self.case, self.reach, self.pace = case, case.reach, case.pace
        self.tick = float(case.grain.tick)
        self.slack = 0.0 if self.tick else MARGIN + case.grain.slop
        self._families()
        self.ways = [
            (cast, caster, length, case.costs.flow[cast, caster] + price, profile)
            for cast in range(len(self.reach.members))
            for casters in self.reach.distinct_casters(cast)
            for length, price, profile in self._speeds(cast, casters[0])
            for caster in casters
            if self.pace.starts[cast, caster] < inf
        ]
        self.begin = float(self.pace.starts.min())

    def horizon(self) -> float:
        """A guess at a time that good plans end before."""
        ends = np.full(len(self.reach.members), inf)
        for cast, caster, length, _, profile in self.ways:
            start = self.pace.starts[cast, caster]
            if len(falls := np.flatnonzero(np.diff(profile.values) < 0)) or profile.before < 0:
                start = max(start, profile.knots[falls[-1] + 1 if len(falls) else 0])
            ends[cast] = min(ends[cast], start + length)
        end = max(self.case.makespan, ends.max())
        return self.begin + 1.2 * (end - self.begin) + max(way[2] for way in self.ways) / 2

    def lanes(self, horizon: float) -> Lanes:
        room = self.pace.setups.max() + self.changes.max()  # for looking back from any start
        most = min(_MOST_CELLS, _MOST_COSTS / len(self.ways))
        unit = self.tick or 1 / 64
        self.width = unit * round_factor((horizon - self.begin + room) / most / unit)
        self.origin = (floor((self.begin - room - self.slack) / self.width) - 2) * self.width
        cells = self._cells(horizon - self.origin) + 2
        self.edges = self.origin + self.width * np.arange(cells + 1)
        # A cast that fills no cell is left off the casters, and is no more than its least cost.
        slight = {cast for cast, _, length, *_ in self.ways if self._cells(length) < 1}
        ways, beyond = [], np.full(len(self.reach.members), inf)
        costs = np.full((len(self.ways), cells), inf)
        for cast, caster, length, price, profile in self.ways:
            latest, span = self.pace.latest[cast, caster], self._cells(length)
            last = -1 if cast in slight else cells - 2 - span
            late = max(self.pace.starts[cast, caster], self.edges[max(last + 1, 0)] - self.slack)
            if late <= latest + MARGIN:
                beyond[cast] = min(beyond[cast], price + profile.lowest(late, latest))
            windows = list(self._windows(cast, caster, length, last))
            for low, high in windows:
                costs[len(ways), low : high + 1] = price + self._sample(profile, low, high)
            if windows:
                setup = self._cells(self.pace.setups[cast, caster])
                families = self.into[cast], self.out[cast]
                ways.append((cast, caster, span, setup, *families, windows[0][0], windows[-1][1]))
        rest = beyond[list(slight)].sum()
        kept = np.setdiff1d(np.arange(len(beyond)), list(slight))
        table = np.array(ways, np.intp).reshape(-1, 8)
        table[:, CAST] = np.searchsorted(kept, table[:, CAST])
        self.kept = kept
        changes = np.vectorize(self._cells)(self.changes)
        openings = np.vectorize(self._cells)(np.maximum(self.openings - self.origin, 0))
        spans = rest + self.case.makespan_costs(self.edges[:-1])
        spans[:-1][self.edges[1:-1] < self.case.makespan - MARGIN] = inf
        return Lanes(table, costs[: len(ways)], beyond[kept], changes, openings, spans)

    def orders(self) -> list[tuple[int, int]]:
        """The pairs of the last lanes' casts of which the second comes after the first."""
        number = {cast: i for i, cast in enumerate(self.kept.tolist())}
        return [(number[a], number[b]) for a, b in self.pace.orders if {a, b} <= number.keys()]

    def _cells(self, minutes: float) -> int:
        return max(0, floor((minutes - self.slack) / self.width + 1e-7))

    def _sample(self, profile: Profile, low: int, high: int) -> Minutes:
        if self.width == self.tick:
            return profile.at(self.edges[low : high + 1])
        return profile.lowest_between(self.edges[low : high + 2])

    def _windows(
        self, cast: int, caster: int, length: float, last: int
    ) -> Iterator[tuple[int, int]]:
        """The runs of cells in which the cast can start."""
        start, latest = self.pace.starts[cast, caster], self.pace.latest[cast, caster]
        start = max(start, self.case.grain.minutes(start - MARGIN))
        blocked = self.reach.model.machines[self.reach.casters[caster]].blocked
        for low, high in (*blocked, (self.edges[-1] + length, inf)):
            end = min(latest, low - length)
            if start <= end + MARGIN:
                cells = (
                    self._cells(start - self.origin),
                    self._cells(end + 2 * self.slack - self.origin),
                )
                if cells[0] <= min(cells[1], last):
                    yield cells[0], min(cells[1], last)
            start = max(start, high)

    def _speeds(self, cast: int, caster: int) -> Iterator[tuple[float, float, Profile]]:
        """Lengths, each with the least price of needing it, and the cost of each start."""
        costs = self.case.costs
        standard, price = costs.standard_length(cast, caster), costs.stretch_price(cast, -1)
        spare = standard - self.reach.lengths[cast, caster]
        cuts = {max(spare, 0.0)}
        if spare > MARGIN and price:
            unit = self.tick or spare / _SPEEDS
            cuts |= {unit * floor(i * spare / _SPEEDS / unit + 1e-7) for i in range(_SPEEDS)}
        for fewer, cut in pairwise([-self.tick, *sorted(cuts)]):
            least = max(0.0, min(cut, fewer + self.tick) - self.case.grain.slop)
            yield standard - cut, price * least, costs.profile(cast, [caster], costs.curves, cut)

    def _families(self) -> None:
        reach, model = self.reach, self.reach.model
        firsts = [reach.castings[rows.start] for rows in reach.members]
        lasts = [reach.castings[rows.stop - 1] for rows in reach.members]
        named = {task.family for task in firsts + lasts if task.family is not None}
        # Too many families are lumped together, each lump with its shortest changeovers.
        number = {name: 1 + i % _MOST_FAMILIES for i, name in enumerate(sorted(named))}
        number = number if any(model.changeover.values()) else {}
        self.into = [number.get(task.family or "", 0) for task in firsts] * ~self.pace.flows_on
        self.out = [number.get(task.family or "", 0) for task in lasts]
        count = 1 + max(number.values(), default=0)
        self.changes = np.full((count, count), inf)
        self.changes[0] = self.changes[:, 0] = 0
        self.openings = np.full((len(reach.casters), count), inf)
        self.openings[:, 0] = -inf
        for name, g in number.items():
            for other, f in number.items():
                minutes = model.changeover.get(other, {}).get(name, 0)
                self.changes[f, g] = min(self.changes[f, g], minutes)
            for m, caster in enumerate(reach.casters):
                opening = -inf
                if (last := model.machines[caster].last_poured) is not None:
                    task = model.tasks[last]
                    opening = fact_of(task)[1] + model.changeover.get(task.family or "", {}).get(
                        name, 0
                    )
                self.openings[m, g] = min(self.openings[m, g], opening)
