"""What the stages upstream add to the cost of each start of casting.

Each charge takes its cheapest path through time. It pays for waiting, for costs by the clock
such as a tariff, and a multiplier for each cell in which it holds a machine of a stage. A machine
runs one task at a time, so all charges pay no more than all open machine time would. With that
taken off, the bound holds for any multipliers that are not negative.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache, cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from sccflow.solvers.bounds.allowance import Allowance
from sccflow.solvers.bounds.caster_problem import CAST, CASTER, CasterProblem
from sccflow.solvers.bounds.curves import Profile
from sccflow.solvers.bounds.heads_and_tails import MARGIN, Floats, Indices
from sccflow.solvers.bounds.quick import Case
from sccflow.solvers.bounds.route_kernels import delay

_STEPS_A_CELL, _PYTHON = 8, 30_000  # the effort for a task


class Step(NamedTuple):
    """A task upstream, in minutes."""

    task: int
    stage: int
    head: float
    duration: float  # the least
    shortest: float  # from its start to the next task's, without a wait
    longest: float
    patience: float  # the longest wait after it
    waiting: float  # the price of a minute of that
    tail: float  # from its end to the end of its casting


class Upstream:
    def __init__(self, case: Case, problem: CasterProblem, allowance: Allowance) -> None:
        self.case, self.problem, self.grid, self.allowance = case, problem, problem.grid, allowance
        self._scratch = np.empty((2, problem.cells))

    @cached_property
    def routes(self) -> list[list[Step]]:
        """By row."""
        shop = self.case.shop
        layers = {t: layer for layer, tasks in enumerate(shop.tasks.tolist()) for t in tasks}
        heads = [table.min(1) for table in shop.layer_heads]
        tails = shop.layer_lags + shop.shortest[-1]
        return [
            [self._step(row, t, heads[layers[t]][row], tails[layers[t], row]) for t in route[:-1]]
            for row, route in enumerate(shop.routes)
        ]

    @cached_property
    def capacity(self) -> Floats:
        """Stages by cells: the machines that are open."""
        shop, grid = self.case.shop, self.grid
        stages = 1 + max((step.stage for route in self.routes for step in route), default=-1)
        capacity = np.zeros((stages, grid.cells))
        for machine in shop.model.machines.values():
            if machine.stage < stages:
                since = np.maximum(grid.edges, machine.opens)
                blocked = sum(np.clip(since, low, high) - low for low, high in machine.blocked)
                capacity[machine.stage] += np.diff(since - blocked) / grid.width
        return capacity

    @cached_property
    def usable(self) -> Indices:
        """Stages by cells of the makespan: how many cells the stage can have worked in."""
        tails, cells = np.full(len(self.capacity), self.grid.cells), self.grid.cells
        for step in (step for route in self.routes for step in route):
            tails[step.stage] = min(tails[step.stage], self.grid.fill(step.tail))
        rounded = 0 if self.grid.exact else 2  # the makespan's own cell, and one for the slack
        usable = np.clip(np.arange(cells) + rounded - tails[:, None], 0, cells)
        usable[:, -1] = cells
        return usable

    def priced(self, multipliers: Floats) -> CasterProblem | None:
        """The problem with these multipliers, stages by cells. None if the allowance runs out."""
        problem, shop = self.problem, self.case.shop
        accrued = accrue(multipliers)
        usage = cache(lambda stage, duration: self._usage(accrued[stage], duration))
        costs, beyond = problem.costs.copy(), problem.beyond.copy()
        for i, cast in enumerate(problem.casts):
            if not self.allowance.left:
                return None
            arrivals = {}  # by row: the least cost of each start of its casting
            for row in range(shop.members[cast].start, shop.members[cast].stop):
                arrivals[row] = np.zeros(problem.cells)
                for step in self.routes[row]:
                    own = self.clock_costs(step) + usage(step.stage, step.duration)
                    beyond[i] += min(own.min(), self.later_cost(step))
                    arrivals[row] += own
                    self._delay(arrivals[row], step)
            modes = problem.modes[:, CAST] == i
            for caster in np.unique(problem.modes[modes, CASTER]).tolist():
                there = modes & (problem.modes[:, CASTER] == caster)
                costs[there] += self._by_cast_start(arrivals, caster)
        worth = accrue(multipliers * self.capacity)
        rebates = np.take_along_axis(worth, self.usable, 1).sum(0)
        # A margin for the rounding in these sums.
        rebates += self.case.rounding.share * len(shop.model.machines) * accrued[:, -1].sum()
        makespan_costs = problem.makespan_costs - rebates
        return replace(problem, costs=costs, beyond=beyond, makespan_costs=makespan_costs)

    def clock_costs(self, step: Step) -> Floats:
        """What a start in each cell costs beyond the cheapest, which `Costs.flow` has."""
        grid, costs = self.grid, np.zeros(self.grid.cells)
        if excesses := self.case.costs.excesses(step.task):
            sampled = [grid.sample(profile, 0, grid.cells - 1) for profile in excesses]
            costs = np.maximum(0, np.min(sampled, 0))
        costs[: grid.cell(step.head - MARGIN)] = inf
        return costs

    def later_cost(self, step: Step) -> float:
        """The same for a start in the last cell, or after it."""
        excesses = self.case.costs.excesses(step.task)
        return max(0, min((profile.lowest(self.grid.edges[-2]) for profile in excesses), default=0))

    def _step(self, row: int, t: int, head: float, tail: float) -> Step:
        model = self.case.shop.model
        task, onward = model.tasks[t], model.tasks[t + 1]
        assert (lag := onward.arrival) is not None
        spans = [
            time + lag.least + model.trip(source, target)
            for source, duration in task.durations.items()
            for target in onward.durations
            for time in (duration.least, duration.most)
        ]
        return Step(
            task=t,
            stage=model.machines[next(iter(task.durations))].stage,
            head=head,
            duration=min(duration.least for duration in task.durations.values()),
            shortest=min(spans),
            longest=max(spans),
            patience=lag.most_wait if lag.excess_price == inf else inf,
            # An anchored charge's waiting is in its cast's profile.
            waiting=0 if row in self.case.windows.anchors else self.case.costs.waiting[t + 1],
            tail=tail,
        )

    def _usage(self, accrued: Floats, duration: float) -> Floats:
        """The least multipliers that a task pays if it starts in each cell."""
        grid = self.grid
        duration = max(0, duration - 2 * self.case.rounding.slop)
        knots = np.union1d(grid.edges, grid.edges - duration)
        paid = np.interp(knots + duration, grid.edges, accrued)
        paid -= np.interp(knots, grid.edges, accrued)
        return grid.sample(Profile(knots, paid, 0, 0), 0, grid.cells - 1)

    def _by_cast_start(self, arrivals: dict[int, Floats], caster: int) -> Floats:
        shop, total = self.case.shop, np.zeros(self.grid.cells)
        for row, costs in arrivals.items():
            first, last = self.grid.apart(
                shop.offsets[row, caster], shop.longest_offsets[row, caster]
            )
            least = costs.copy()
            delay(least, 0, last - first, 0, 0.0, self._scratch)
            total[: max(0, len(total) - last)] += least[last:]
        return total

    def _delay(self, costs: Floats, step: Step) -> None:
        grid = self.grid
        first, last = grid.apart(step.shortest, step.longest)
        patience = grid.apart(0, min(step.patience, grid.cells * grid.width))[1]
        delay(costs, first, last - first, patience, step.waiting * grid.width, self._scratch)
        self.allowance.take(_STEPS_A_CELL * grid.cells + _PYTHON)


def accrue(rates: Floats) -> Floats:
    """The sum of each row before each cell, and after the last."""
    return np.hstack([np.zeros((len(rates), 1)), rates.cumsum(1)])
