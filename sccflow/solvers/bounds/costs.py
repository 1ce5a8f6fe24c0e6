"""The least that each cast costs on each caster, alone in the shop."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from math import inf

import numpy as np

from sccflow.model.constraints import CLOCK, Cost, Task, hinge
from sccflow.solvers.bounds.curves import Profile, Reading, least_sum, net, steepest_fall
from sccflow.solvers.bounds.fleet import bakes_of
from sccflow.solvers.bounds.pace import Pace
from sccflow.solvers.bounds.reach import Minutes, Reach, masked, quickest

_MOST_PACES = 8  # casters of different pace that are told apart in a cast's timing cost


class Costs:
    """`flow` does not depend on when a cast starts, and `profile` does.

    Left out are the makespan, breaks, empty ladles and the tasks that have begun.

    Where a task upstream gets ever cheaper the later it starts, as under the term transit, that
    slope is carried to the casting, and every minute on the way there pays for it.
    """

    def __init__(self, reach: Reach, pace: Pace, slop: float) -> None:
        self.reach, self.pace, self.slop = reach, pace, slop
        count = len(reach.model.tasks)
        self._running = np.zeros(count)  # by task: the price of a minute on its machine
        self._moving = np.zeros(count)  # and of a minute on its way there
        self.waiting = np.full(count, inf)  # and of a minute's wait before it
        self.timed: dict[int, list[Cost]] = {}  # upstream
        self.curves: list[list[Cost]] = []  # by row: the costs on its casting
        for row, route in enumerate(reach.routes):
            self._price(route)
            self.curves[row] += self._anchored(row)
        self._standard = reach.tables(lambda task, m: task.durations[m].standard)
        pours = [tables[reach.casting] for tables in (reach.least, self._standard, reach.most)]
        self._ends = np.array([reach.from_cast_start(table) + table for table in pours])
        self._stretching = np.array([task.stretch_price for task in reach.model.tasks], float)

    @cached_property
    def flow(self) -> Minutes:
        """Casts by casters: the cheapest routes, and the waiting that queues add."""
        reach, alone = self.reach, self._alone
        flow = np.add.reduceat(alone, reach.firsts)
        total, price = flow.copy(), float(self.waiting.min(initial=inf))
        rebated: dict[int, Minutes] = {}
        for cast, casters, queue in self.pace.queues if 0 < price < inf else ():
            s, rows = queue.stage, queue.charges
            if self.pace.anchors.keys() & rows.tolist():  # their waiting is in the profile
                continue
            if s not in rebated:
                rebated[s] = self._routes(s, price)
            leads = queue.turns.sum() + reach.offsets[rows, casters[0]].sum()
            leads -= len(rows) * self.slop
            for m in casters:
                if flow[cast, m] < inf:
                    extra = price * leads + (rebated[s][rows, m] - alone[rows, m]).sum()
                    if extra > 1e-9 * price * leads:
                        total[cast, m] = max(total[cast, m], flow[cast, m] + extra)
        return masked(total, self.pace.starts)

    def queueing(self, cast: int, caster: int) -> float:
        """The part of `flow` that is waiting."""
        return float(self.flow[cast, caster] - self._alone[self.reach.members[cast], caster].sum())

    def excesses(self, task: int) -> list[Profile]:
        """For a task upstream, on each machine: what each start costs beyond the cheapest."""
        found = self._cheapest[task].values() if task in self.timed else ()
        return [profile._replace(values=profile.values - least) for profile, least in found]

    def timing(self, curves: list[list[Cost]]) -> Minutes:
        """Casts by casters: the least of `curves`, at the best start."""
        reach, pace = self.reach, self.pace
        least = masked(np.zeros_like(pace.starts), pace.starts)
        for cast in np.unique(reach.cast_of[[bool(own) for own in curves]]).tolist():
            groups = reach.distinct_casters(cast)
            if len(groups) > _MOST_PACES:
                groups = [[m for casters in groups for m in casters]]
            for casters in groups:
                profile = self.profile(cast, casters, curves)
                windows = list(zip(pace.starts[cast, casters], pace.latest[cast, casters]))
                lowest = {window: profile.lowest(*window) for window in set(windows)}
                least[cast, casters] = [lowest[window] for window in windows]
        return least

    def profile(
        self, cast: int, casters: list[int], curves: list[list[Cost]], saved: float = inf
    ) -> Profile:
        """The cost of each start, if the pours are cut short by at most `saved` in all."""
        rows = self.reach.members[cast]
        least, standard, most = self._ends[:, rows][:, :, casters]
        if (most[-1] > standard[-1]).any():
            gain = sum(steepest_fall(c.curve, c.factor) for own in curves[rows] for c in own)
            most = standard if gain <= self.stretch_price(cast, 1) else most
        soonest = [-self.slop, *(np.maximum(least, standard - saved).min(1) - self.slop).tolist()]
        latest = [self.slop, *(most.max(1) + self.slop).tolist()]
        return least_sum(
            Reading(curve, factor, soonest[i + at_end], latest[i + at_end])
            for i, own in enumerate(curves[rows])
            for curve, at_end, factor in own
        )

    def standard_length(self, cast: int, caster: int) -> float:
        return float(self._ends[1, self.reach.members[cast].stop - 1, caster])

    def stretch_price(self, cast: int, side: int) -> float:
        """What a minute more (1) or less (-1) of pouring adds to `flow`, at least."""
        tasks = self.reach.tasks[self.reach.casting, self.reach.members[cast]]
        return max(0.0, float((self._stretching[tasks] + side * self._running[tasks]).min()))

    def _price(self, route: range) -> None:
        model, carried = self.reach.model, 0.0
        cheapest, dearest = bakes_of(model, model.tasks[route[0]].charge)
        for t in route:
            task = model.tasks[t]
            if t != route[0] and task.arrival:
                self._moving[t] = carried + cheapest
                self.waiting[t] = carried + cheapest + task.arrival.price
            self._running[t] = task.minute_price
            if t == route[-1]:
                self.curves.append(_with_slope(task, -carried))
            else:
                fall = max(0.0, -net([c.factor * c.curve.after for c in task.costs]))
                carried += fall
                self._running[t] += carried
                if task.costs and (costs := _with_slope(task, fall)):
                    self.timed[t] = costs
        if len(route) == 1 and task.arrival is None:
            self._running[route[0]] -= dearest  # it is tapped as its casting ends

    def _anchored(self, row: int) -> Iterator[Cost]:
        if anchor := self.pace.anchors.get(row):
            moment, lags = anchor
            if price := min(lag.price for lag in lags):
                yield Cost(hinge(moment, 0, price), False)
            limit = moment + sum(lag.most_wait for lag in lags)
            if limit < inf and (price := min(lag.excess_price for lag in lags)) < inf:
                yield Cost(hinge(limit, 0, price), False)

    @cached_property
    def _fixed(self) -> list[Minutes]:
        """For each layer: what a task costs on a machine, whatever it takes there."""
        reach, tasks = self.reach, self.reach.model.tasks
        if any(task.machine_costs for task in tasks):
            tables = reach.tables(lambda task, m: task.machine_costs.get(m, 0))
        else:
            tables = [masked(np.zeros_like(table), table) for table in reach.least]
        for found in self._cheapest.values():
            for (layer, row, m), (_, least) in found.items():
                tables[layer][row, m] += least
        return tables

    @cached_property
    def _cheapest(self) -> dict[int, dict[tuple[int, int, int], tuple[Profile, float]]]:
        """By timed task and place in the tables: the cost of each start, and the least."""
        reach, cheapest = self.reach, {}
        for layer, row in np.argwhere(np.isin(reach.tasks, list(self.timed))).tolist():
            task = reach.model.tasks[t := int(reach.tasks[layer, row])]
            profiles = {
                d: least_sum(
                    Reading(curve, factor, end * d.least - self.slop, end * d.most + self.slop)
                    for curve, end, factor in self.timed[t]
                )
                for d in set(task.durations.values())
            }
            cheapest[t] = {
                (layer, row, m): (profile, profile.lowest(head, task.latest))
                for m, head in enumerate(reach.layer_heads[layer][row].tolist())
                if head < inf
                for profile in [profiles[task.durations[reach.machines[layer][m]]]]
            }
        return cheapest

    @cached_property
    def _alone(self) -> Minutes:
        return self._routes()

    def _routes(self, stage: int = 0, rebate: float = 0) -> Minutes:
        """Rows by casters: the cheapest route, less `rebate` a minute from `stage` to casting."""
        reach, costs = self.reach, []
        rebates = rebate * (reach.tasks > reach.tasks[stage])
        for layer, tasks in enumerate(reach.tasks):
            running = self._running[tasks] - (rebates[layer] if layer != reach.casting else 0)
            least, standard, most = (
                masked(tables[layer], reach.least[layer], 0)
                for tables in (reach.least, self._standard, reach.most)
            )
            choices = [
                running[:, None] * time + self._stretching[tasks, None] * abs(time - standard)
                for time in (least, standard, most)
            ]
            costs.append(masked(np.min(choices, 0) + self._fixed[layer], reach.least[layer]))
        for source, target, rows, moves in reach.links:
            prices = self._moving[reach.tasks[target, rows]] - rebates[target, rows]
            costs[target][rows] += quickest(costs[source][rows], moves, prices[:, None])
        return costs[reach.casting]


def _with_slope(task: Task, slope: float) -> list[Cost]:
    """The task's costs and `slope` times its start, which often cancels one of them."""
    plain = [cost for cost in task.costs if cost.curve is CLOCK and not cost.at_end]
    slope = net([slope, *(cost.factor for cost in plain)])
    others = [cost for cost in task.costs if cost not in plain]
    return [*others, Cost(CLOCK, False, slope)] if slope else others
