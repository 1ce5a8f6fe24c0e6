"""Turn a case into a `CasterProblem`, on a grid of time."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from math import floor, inf
from typing import NamedTuple

import numpy as np

from sccflow.solvers.bounds.allowance import Allowance
from sccflow.solvers.bounds.caster_problem import CasterProblem
from sccflow.solvers.bounds.curves import Profile
from sccflow.solvers.bounds.grid import Grid
from sccflow.solvers.bounds.heads_and_tails import MARGIN, Indices, Minutes, fact_of
from sccflow.solvers.bounds.quick import Case

_MOST_COSTS, _MOST_CELLS = 6_000_000, 30_000
_MOST_FAMILIES = 8
_FIRST_HORIZON = 1.2  # times the span that the casts need at least
_STEPS_A_CELL, _PYTHON = 20, 200_000  # the effort for a mode
# A cast has a mode for each of these shares of the time that its pours can be cut short by.
_FINE_CUTS, _COARSE_CUTS = (0, 0.1, 0.2, 0.35, 0.5, 0.75), (0, 0.2, 0.5)
_FEW_CASTS = 14  # up to which the fine cuts are affordable


class Mode(NamedTuple):
    cast: int
    caster: int
    length: float
    price: float  # whenever it starts
    profile: Profile  # and on top, by its start


class Discretisation:
    def __init__(self, case: Case) -> None:
        self.case, self.shop, self.windows = case, case.shop, case.windows
        self.modes = [
            Mode(cast, caster, length, case.costs.flow[cast, caster] + price, profile)
            for cast in range(len(self.shop.members))
            for casters in self.shop.distinct_casters(cast)
            for length, price, profile in self._speeds(cast, casters[0])
            for caster in casters
            if self.windows.starts[cast, caster] < inf
        ]
        self.begin = float(self.windows.starts.min())

    def horizon(self) -> float:
        """A guess at a time that good plans end before."""
        ends = np.full(len(self.shop.members), inf)
        for cast, caster, length, _, profile in self.modes:
            start = self.windows.starts[cast, caster]
            falls = np.flatnonzero(profile.values[1:] < profile.values[:-1])
            if len(falls) or profile.before < 0:
                start = max(start, profile.knots[falls[-1] + 1 if len(falls) else 0])
            ends[cast] = min(ends[cast], start + length)
        # Only where the makespan is free can cheap hours upstream draw a plan far out.
        free = self.case.costs.timed.values() if not self.shop.model.makespan_price else ()
        knots = [cost.curve.knots[-1] for own in free for cost in own]
        span = max(self.case.makespan, ends.max(), *knots) - self.begin
        return self.begin + _FIRST_HORIZON * span + max(mode.length for mode in self.modes) / 2

    def problem(self, horizon: float, allowance: Allowance) -> CasterProblem | None:
        """None if the allowance spans out, or no cast fits before the horizon."""
        windows, (into, out, changes, openings) = self.windows, self._families()
        room = windows.setups.max() + changes.max()  # to look back from the first start
        most = min(_MOST_CELLS, _MOST_COSTS / len(self.modes))
        first = min(head.min() for head in self.shop.layer_heads)
        grid = Grid(self.case.rounding, min(first, self.begin - room), horizon, most)
        # A cast that fills no cell is left off the casters. It might have spared a changeover.
        slight = {mode.cast for mode in self.modes if not grid.fill(mode.length)}
        if slight:
            into = np.zeros_like(into)
        kept = [cast for cast in range(len(into)) if cast not in slight]
        number = {cast: i for i, cast in enumerate(kept)}
        modes: list[tuple[int, ...]] = []
        beyond, costs = np.full(len(into), inf), np.full((len(self.modes), grid.cells), inf)
        for mode in self.modes:
            if not allowance.left:
                return None
            allowance.take(_STEPS_A_CELL * grid.cells + _PYTHON)
            cast, caster, length, price, profile = mode
            last = -1 if cast in slight else max(-1, grid.cells - 2 - grid.fill(length))
            # A start after the cell `last` ends beyond the horizon.
            late = max(windows.starts[cast, caster], grid.edges[last + 1] - grid.slack)
            if late <= (latest := windows.latest[cast, caster]) + MARGIN:
                beyond[cast] = min(beyond[cast], price + profile.lowest(min(late, latest), latest))
            if spans := list(self._spans(mode, grid, last)):
                for low, high in spans:
                    costs[len(modes), low : high + 1] = price + grid.sample(profile, low, high)
                taken = grid.fill(length), grid.fill(windows.setups[cast, caster])
                starts = spans[0][0], spans[-1][1]
                modes.append((number[cast], caster, *taken, into[cast], out[cast], *starts))
        if not modes:
            return None
        ending = beyond[list(slight)].sum() + self.case.makespan_costs(grid.edges[:-1])
        ending[:-1][grid.edges[1:-1] < self.case.makespan - MARGIN] = inf
        return CasterProblem(
            grid=grid,
            casts=kept,
            modes=np.array(modes, np.intp),
            costs=costs[: len(modes)],
            beyond=beyond[kept],
            changes=np.array([list(map(grid.fill, row)) for row in changes]),
            openings=np.array([list(map(grid.cell, row)) for row in openings]),
            makespan_costs=ending,
            orders=[(number[a], number[b]) for a, b in windows.orders if not {a, b} & slight],
        )

    def _spans(self, mode: Mode, grid: Grid, last: int) -> Iterator[tuple[int, int]]:
        """The spans of cells, up to `last`, in which the cast can start."""
        start = self.windows.starts[mode.cast, mode.caster]
        latest = self.windows.latest[mode.cast, mode.caster]
        start = max(start, self.case.rounding.minutes(start - MARGIN))
        blocked = self.shop.model.machines[self.shop.casters[mode.caster]].blocked
        for low, high in (*blocked, (inf, inf)):
            end = min(latest, low - mode.length, grid.edges[-1])
            if start <= end + MARGIN:
                first, final = grid.cell(start), min(grid.cell(end + 2 * grid.slack), last)
                if first <= final:
                    yield first, final
            start = max(start, high)

    def _speeds(self, cast: int, caster: int) -> Iterator[tuple[float, float, Profile]]:
        """Lengths, each with the least price of needing it, and the cost of each start."""
        costs, rounding = self.case.costs, self.case.rounding
        standard, price = costs.standard_length(cast, caster), costs.stretch_price(cast, -1)
        spare, tick = max(0.0, standard - self.shop.lengths[cast, caster]), float(rounding.tick)
        cuts = {spare}
        if spare > MARGIN and price:
            shares = _FINE_CUTS if len(self.shop.members) <= _FEW_CASTS else _COARSE_CUTS
            cuts |= {tick * floor(x * spare / tick) if tick else x * spare for x in shares}
        # A mode stands for every cut beyond the previous one: it is priced at the least of them.
        for previous, cut in pairwise([-tick, *sorted(cuts)]):
            least = max(0.0, min(cut, previous + tick) - rounding.slop)
            yield standard - cut, price * least, costs.profile(cast, [caster], costs.curves, cut)

    def _families(self) -> tuple[Indices, Indices, Minutes, Minutes]:
        """The families that casts change into and out of, then changes and openings in minutes."""
        shop, model = self.shop, self.shop.model
        firsts = [shop.castings[rows.start].family for rows in shop.members]
        lasts = [shop.castings[rows.stop - 1].family for rows in shop.members]
        named = {name for name in firsts + lasts if name is not None and model.changeover}
        # Too many families are lumped together, each lump with its shortest changeovers.
        number = {name: 1 + i % _MOST_FAMILIES for i, name in enumerate(sorted(named))}
        count = 1 + max(number.values(), default=0)
        changes, openings = np.full((count, count), inf), np.full((len(shop.casters), count), inf)
        changes[0] = changes[:, 0] = 0
        openings[:, 0] = -inf

        def change(source: str | None, target: str) -> float:
            return model.changeover.get(source or "", {}).get(target, 0)

        for name, g in number.items():
            for other, f in number.items():
                changes[f, g] = min(changes[f, g], change(other, name))
            for m, caster in enumerate(shop.casters):
                opening = -inf
                if (last := model.machines[caster].last_poured) is not None:
                    opening = fact_of(model.tasks[last])[1] + change(model.tasks[last].family, name)
                openings[m, g] = min(openings[m, g], opening)
        into, out = (np.array([number.get(x or "", 0) for x in side]) for side in (firsts, lasts))
        return into * ~self.windows.flows_on, out, changes, openings
