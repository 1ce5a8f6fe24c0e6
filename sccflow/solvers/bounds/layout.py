"""Lay a case's casts out on a grid of time."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from math import floor, inf
from typing import NamedTuple

import numpy as np

from sccflow.solvers.bounds.allowance import Allowance
from sccflow.solvers.bounds.curves import Profile
from sccflow.solvers.bounds.floor import Case
from sccflow.solvers.bounds.grid import Grid
from sccflow.solvers.bounds.lanes import Lanes
from sccflow.solvers.bounds.reach import MARGIN, Indices, Minutes, fact_of
from sccflow.solvers.bounds.upstream import Upstream

_MOST_COSTS, _MOST_CELLS = 3_000_000, 30_000
_MOST_FAMILIES = 8
# The shares of the time that its pours can save, at which a cast has a way: with few, and many.
_CUTS, _FEW_CUTS, _FEW_CASTS = (0, 0.1, 0.2, 0.35, 0.5, 0.75), (0, 0.2, 0.5), 14


class Way(NamedTuple):
    cast: int
    caster: int
    length: float
    price: float  # whenever it starts
    profile: Profile  # and on top, by its start


class Layout:
    def __init__(self, case: Case) -> None:
        self.case, self.reach, self.pace = case, case.reach, case.pace
        self.ways = [
            Way(cast, caster, length, case.costs.flow[cast, caster] + price, profile)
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
            falls = np.flatnonzero(profile.values[1:] < profile.values[:-1])
            if len(falls) or profile.before < 0:
                start = max(start, profile.knots[falls[-1] + 1 if len(falls) else 0])
            ends[cast] = min(ends[cast], start + length)
        # Only where the makespan is free can cheap hours upstream draw a plan far out.
        free = self.case.costs.timed.values() if not self.reach.model.makespan_price else ()
        knots = [cost.curve.knots[-1] for own in free for cost in own]
        span = max(self.case.makespan, ends.max(), *knots) - self.begin
        return self.begin + 1.2 * span + max(way.length for way in self.ways) / 2

    def lanes(self, horizon: float, allowance: Allowance) -> Lanes | None:
        """None if the allowance runs out, or no cast fits before the horizon."""
        pace, (into, out, changes, openings) = self.pace, self._families()
        room = pace.setups.max() + changes.max()  # to look back from the first start
        most = min(_MOST_CELLS, _MOST_COSTS / len(self.ways))
        timed = self.case.costs.timed
        first = min(head.min() for head in self.reach.layer_heads) if timed else inf
        grid = Grid(self.case.grain, min(first, self.begin - room), horizon, most)
        upstream = cache(Upstream(self.case, grid).extra)
        # A cast that fills no cell is left off the casters. It might have spared a changeover.
        slight = {way.cast for way in self.ways if not grid.fill(way.length)}
        if slight:
            into = np.zeros_like(into)
        kept = [cast for cast in range(len(into)) if cast not in slight]
        number = {cast: i for i, cast in enumerate(kept)}
        ways: list[tuple[int, ...]] = []
        beyond, costs = np.full(len(into), inf), np.full((len(self.ways), grid.cells), inf)
        for way in self.ways:
            if not allowance.left:
                return None
            allowance.take(20 * grid.cells + 200_000)
            cast, caster, length, price, profile = way
            last = -1 if cast in slight else max(-1, grid.cells - 2 - grid.fill(length))
            late = max(pace.starts[cast, caster], grid.edges[last + 1] - grid.slack)
            if late <= (latest := pace.latest[cast, caster]) + MARGIN:
                beyond[cast] = min(beyond[cast], price + profile.lowest(min(late, latest), latest))
            if windows := list(self._windows(way, grid, last)):
                for low, high in windows:
                    costs[len(ways), low : high + 1] = price + grid.sample(profile, low, high)
                if timed:
                    queueing = self.case.costs.queueing(cast, caster)
                    costs[len(ways)] += np.maximum(0, upstream(cast, caster) - queueing)
                taken = grid.fill(length), grid.fill(pace.setups[cast, caster])
                starts = windows[0][0], windows[-1][1]
                ways.append((number[cast], caster, *taken, into[cast], out[cast], *starts))
        if not ways:
            return None
        spans = beyond[list(slight)].sum() + self.case.makespan_costs(grid.edges[:-1])
        spans[:-1][grid.edges[1:-1] < self.case.makespan - MARGIN] = inf
        return Lanes(
            ways=np.array(ways, np.intp),
            costs=costs[: len(ways)],
            beyond=beyond[kept],
            changes=np.array([list(map(grid.fill, row)) for row in changes]),
            openings=np.array([list(map(grid.cell, row)) for row in openings]),
            spans=spans,
            orders=[(number[a], number[b]) for a, b in pace.orders if not {a, b} & slight],
        )

    def _windows(self, way: Way, grid: Grid, last: int) -> Iterator[tuple[int, int]]:
        """The runs of cells, up to `last`, in which the cast can start."""
        start, latest = (t[way.cast, way.caster] for t in (self.pace.starts, self.pace.latest))
        start = max(start, self.case.grain.minutes(start - MARGIN))
        blocked = self.reach.model.machines[self.reach.casters[way.caster]].blocked
        for low, high in (*blocked, (inf, inf)):
            end = min(latest, low - way.length, grid.edges[-1])
            if start <= end + MARGIN:
                first, final = grid.cell(start), min(grid.cell(end + 2 * grid.slack), last)
                if first <= final:
                    yield first, final
            start = max(start, high)

    def _speeds(self, cast: int, caster: int) -> Iterator[tuple[float, float, Profile]]:
        """Lengths, each with the least price of needing it, and the cost of each start."""
        costs, grain = self.case.costs, self.case.grain
        standard, price = costs.standard_length(cast, caster), costs.stretch_price(cast, -1)
        spare, tick = max(0.0, standard - self.reach.lengths[cast, caster]), float(grain.tick)
        cuts = {spare}
        if spare > MARGIN and price:
            shares = _CUTS if len(self.reach.members) <= _FEW_CASTS else _FEW_CUTS
            cuts |= {tick * floor(x * spare / tick) if tick else x * spare for x in shares}
        for fewer, cut in pairwise([-tick, *sorted(cuts)]):
            least = max(0.0, min(cut, fewer + tick) - grain.slop)
            yield standard - cut, price * least, costs.profile(cast, [caster], costs.curves, cut)

    def _families(self) -> tuple[Indices, Indices, Minutes, Minutes]:
        """The families that casts change into and out of, then changes and openings in minutes."""
        reach, model = self.reach, self.reach.model
        firsts = [reach.castings[rows.start].family for rows in reach.members]
        lasts = [reach.castings[rows.stop - 1].family for rows in reach.members]
        named = {name for name in firsts + lasts if name is not None and model.changeover}
        # Too many families are lumped together, each lump with its shortest changeovers.
        number = {name: 1 + i % _MOST_FAMILIES for i, name in enumerate(sorted(named))}
        count = 1 + max(number.values(), default=0)
        changes, openings = np.full((count, count), inf), np.full((len(reach.casters), count), inf)
        changes[0] = changes[:, 0] = 0
        openings[:, 0] = -inf

        def change(source: str | None, target: str) -> float:
            return model.changeover.get(source or "", {}).get(target, 0)

        for name, g in number.items():
            for other, f in number.items():
                changes[f, g] = min(changes[f, g], change(other, name))
            for m, caster in enumerate(reach.casters):
                opening = -inf
                if (last := model.machines[caster].last_poured) is not None:
                    opening = fact_of(model.tasks[last])[1] + change(model.tasks[last].family, name)
                openings[m, g] = min(openings[m, g], opening)
        into, out = (np.array([number.get(x or "", 0) for x in side]) for side in (firsts, lasts))
        return into * ~self.pace.flows_on, out, changes, openings
