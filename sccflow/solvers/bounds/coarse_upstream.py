"""A quick likeness of `Upstream` on a coarse grid, to look for multipliers with. It is no bound."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from sccflow.solvers.bounds.caster_problem import CAST, CASTER
from sccflow.solvers.bounds.heads_and_tails import Floats, Indices
from sccflow.solvers.bounds.lagrangian import Relaxation
from sccflow.solvers.bounds.route_kernels import Routes, add_loads, price_modes
from sccflow.solvers.bounds.upstream import Step, Upstream, accrue

_LENIENCE = 0.25  # cells; multipliers that count on the rounding of times would fail in the bound
_STEPS_A_CELL, _PYTHON = 6, 60_000  # the effort of a step's costs, and of a pass outside kernels


class CoarseUpstream:
    """The charges of a cast that visit the same stages share one route, with their mean times."""

    def __init__(self, upstream: Upstream, factor: int) -> None:
        self.upstream, self._width = upstream, factor * upstream.grid.width
        case, problem = upstream.case, upstream.problem.approximate(factor)
        firsts = np.minimum(factor * np.arange(problem.cells), upstream.grid.cells - 1)
        self.firsts = firsts  # the first fine cell of each coarse one
        self.capacity = np.add.reduceat(upstream.capacity, firsts, axis=1) / factor
        self._usable = upstream.usable[:, firsts] // factor
        self._routes = self._mean_routes(firsts)
        self._overhang = int(self._routes.durations.max()) + 1  # cells past the last that are read
        self._base = problem.costs
        later = [sum(map(upstream.later_cost, route)) for route in upstream.routes]
        beyond = problem.beyond + np.bincount(case.shop.cast_of, later)[problem.casts]
        problem = replace(problem, costs=self._base.copy(), beyond=beyond)
        self._relaxation = Relaxation(problem, upstream.allowance)

    def evaluate(self, point: Floats) -> tuple[float, Floats]:
        """The value and a subgradient at prices followed by multipliers; those below 0 are 0."""
        problem, (prices, multipliers) = self._relaxation.problem, self.split(point)
        padded = np.hstack([multipliers, np.zeros((len(multipliers), self._overhang))])
        np.copyto(problem.costs, self._base)
        price_modes(self._routes, accrue(padded), problem.costs)
        self.upstream.allowance.take(_STEPS_A_CELL * self._routes.starts.size + _PYTHON)
        rebates = np.take_along_axis(accrue(multipliers * self.capacity), self._usable, 1).sum(0)
        values = self._relaxation.solve(prices) - rebates
        cell = int(values.argmin())
        missing, poured = self._relaxation.trace(prices, cell)
        loads = np.zeros_like(padded)
        add_loads(self._routes, poured, loads)
        usable = np.arange(problem.cells) < self._usable[:, cell, None]
        excess = loads[:, : problem.cells] - self.capacity * usable
        excess[(multipliers == 0) & (excess < 0)] = 0
        return float(values[cell]), np.append(missing, excess)

    def split(self, point: Floats) -> tuple[Floats, Floats]:
        casts = len(point) - self.capacity.size
        return point[:casts], np.maximum(0, point[casts:]).reshape(self.capacity.shape)

    def _mean_routes(self, firsts: Indices) -> Routes:
        upstream, cells, alike = self.upstream, len(firsts), defaultdict(list)
        for row, route in enumerate(upstream.routes):
            alike[upstream.case.shop.cast_of[row], *(step.stage for step in route)].append(row)
        routes = [self._mean_route(rows) for rows in alike.values()]
        steps = [step for route in routes for step in route]
        return Routes(
            np.cumsum([0, *map(len, routes)]),
            np.array([self._in_cells(step, cells) for step in steps], np.intp),
            np.array([step.duration / self._width for step in steps]),
            np.array([step.waiting * self._width for step in steps]),
            np.array([np.minimum.reduceat(upstream.clock_costs(step), firsts) for step in steps]),
            *self._charges_of_modes(list(alike.values())),
            starts=np.empty((len(steps), cells)),
            arrivals=np.empty((len(routes), cells)),
            scratch=np.empty((2, cells)),
        )

    def _mean_route(self, rows: list[int]) -> list[Step]:
        route, shop = [], self.upstream.case.shop
        for steps in zip(*(self.upstream.routes[row] for row in rows)):
            mean = Step(*np.mean(steps, 0))
            route.append(mean._replace(task=steps[0].task, stage=steps[0].stage))
        if route:  # where pours may stretch, a charge may be cast sooner than its longest offset
            leeway = (shop.longest_offsets[rows] - shop.offsets[rows]).max(1).mean()
            route[-1] = route[-1]._replace(longest=route[-1].longest + leeway)
        return route

    def _in_cells(self, step: Step, cells: int) -> tuple[int, int, int, int]:
        first = round(step.shortest / self._width - _LENIENCE)
        last = round(step.longest / self._width + _LENIENCE)
        return step.stage, first, last - first, round(min(step.patience / self._width, cells))

    def _charges_of_modes(self, groups: list[list[int]]) -> tuple[Indices, Indices]:
        problem, shop = self.upstream.problem, self.upstream.case.shop
        route_of = {row: route for route, rows in enumerate(groups) for row in rows}
        offsets = np.round(shop.longest_offsets / self._width)
        firsts, charges = [0], []
        for cast, caster in problem.modes[:, [CAST, CASTER]].tolist():
            rows = shop.members[problem.casts[cast]]
            charges += [(route_of[r], offsets[r, caster]) for r in range(rows.start, rows.stop)]
            firsts.append(len(charges))
        return np.array(firsts), np.array(charges, np.intp)
