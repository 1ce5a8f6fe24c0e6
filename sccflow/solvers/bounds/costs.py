"""The least that each cast costs on each caster, alone in the shop."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from math import inf

import numpy as np

from sccflow.model.constraints import CLOCK, Cost, Task, hinge
from sccflow.solvers.bounds.cast_windows import CastWindows
from sccflow.solvers.bounds.curves import Profile, Reading, least_sum, net, steepest_fall
from sccflow.solvers.bounds.fleet import bakes_of
from sccflow.solvers.bounds.heads_and_tails import Floats, HeadsAndTails, masked, quickest

_MOST_SPEEDS = 8  # casters of different speed that are told apart in a cast's timing cost


class Costs:
    """`flow` does not depend on when a cast starts, and `profile` does.

    Left out are the makespan, breaks, empty ladles and the tasks that have begun.

    Where a task upstream gets ever cheaper the later it starts, as under the term transit, that
    slope is carried to the casting, and every minute on the way there pays for it.
    """

    def __init__(self, shop: HeadsAndTails, windows: CastWindows, slop: float) -> None:
        self.shop, self.windows, self.slop = shop, windows, slop
        count = len(shop.model.tasks)
        self._running = np.zeros(count)  # by task: the price of a minute on its machine
        self._moving = np.zeros(count)  # and of a minute on its way there
        self.waiting = np.full(count, inf)  # and of a minute's wait before it
        self.timed: dict[int, list[Cost]] = {}  # upstream
        self.curves: list[list[Cost]] = []  # by row: the costs on its casting
        for row, route in enumerate(shop.routes):
            self._price(route)
            self.curves[row] += self._anchored(row)
        self._standard = shop.tables(lambda task, m: task.durations[m].standard)
        pours = [tables[shop.casting] for tables in (shop.least, self._standard, shop.most)]
        # From a cast's start to each casting's end: at the least, standard and greatest durations.
        self._ends = np.array([shop.from_cast_start(table) + table for table in pours])
        self._stretching = np.array([task.stretch_price for task in shop.model.tasks], float)

    @cached_property
    def flow(self) -> Floats:
        """Casts by casters: the cheapest routes of the cast's charges."""
        shop = self.shop
        costs = [self._on_machines(layer) for layer in range(len(shop.tasks))]
        for source, target, rows, moves in shop.links:
            prices = self._moving[shop.tasks[target, rows], None]
            costs[target][rows] += quickest(costs[source][rows], moves, prices)
        return masked(np.add.reduceat(costs[shop.casting], shop.firsts), self.windows.starts)

    def excesses(self, task: int) -> list[Profile]:
        """For a task upstream, on each machine: what each start costs beyond the cheapest."""
        found = self._cheapest[task].values() if task in self.timed else ()
        return [profile._replace(values=profile.values - least) for profile, least in found]

    def timing(self, curves: list[list[Cost]]) -> Floats:
        """Casts by casters: the least of `curves`, at the best start."""
        shop, windows = self.shop, self.windows
        least = masked(np.zeros_like(windows.starts), windows.starts)
        for cast in np.unique(shop.cast_of[[bool(own) for own in curves]]).tolist():
            groups = shop.distinct_casters(cast)
            if len(groups) > _MOST_SPEEDS:
                groups = [[m for casters in groups for m in casters]]
            for casters in groups:
                profile = self.profile(cast, casters, curves)
                spans = list(zip(windows.starts[cast, casters], windows.latest[cast, casters]))
                lowest = {span: profile.lowest(*span) for span in set(spans)}
                least[cast, casters] = [lowest[span] for span in spans]
        return least

    def profile(
        self, cast: int, casters: list[int], curves: list[list[Cost]], saved: float = inf
    ) -> Profile:
        """The cost of each start, if the pours are cut short by at most `saved` in all."""
        rows = self.shop.members[cast]
        least, standard, most = self._ends[:, rows][:, :, casters]
        if (most[-1] > standard[-1]).any():
            # Longer pours are of use only if a later end can gain more than it costs.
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
        return float(self._standard[self.shop.casting][self.shop.members[cast], caster].sum())

    def stretch_price(self, cast: int, side: int) -> float:
        """What a minute more (1) or less (-1) of pouring adds to `flow`, at least."""
        tasks = self.shop.tasks[self.shop.casting, self.shop.members[cast]]
        return max(0.0, float((self._stretching[tasks] + side * self._running[tasks]).min()))

    def _price(self, route: range) -> None:
        """Note the prices and the curves of one charge's tasks."""
        model, carried = self.shop.model, 0.0
        cheapest, dearest = bakes_of(model, model.tasks[route[0]].charge)
        for t in route:
            task = model.tasks[t]
            if t != route[0] and task.arrival:
                self._moving[t] = carried + cheapest
                # No baking: a ladle that idles full is spared idling empty, which `fleet` counts.
                self.waiting[t] = carried + task.arrival.price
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
        if anchor := self.windows.anchors.get(row):
            moment, lags = anchor
            if price := min(lag.price for lag in lags):
                yield Cost(hinge(moment, 0, price), False)
            limit = moment + sum(lag.most_wait for lag in lags)
            if limit < inf and (price := min(lag.excess_price for lag in lags)) < inf:
                yield Cost(hinge(limit, 0, price), False)

    @cached_property
    def _fixed(self) -> list[Floats]:
        """For each layer: what a task costs on a machine, whatever it takes there."""
        shop, tasks = self.shop, self.shop.model.tasks
        if any(task.machine_costs for task in tasks):
            tables = shop.tables(lambda task, m: task.machine_costs.get(m, 0))
        else:
            tables = [masked(np.zeros_like(table), table) for table in shop.least]
        for found in self._cheapest.values():
            for (layer, row, m), (_, least) in found.items():
                tables[layer][row, m] += least
        return tables

    @cached_property
    def _cheapest(self) -> dict[int, dict[tuple[int, int, int], tuple[Profile, float]]]:
        """By timed task and place in the tables: the cost of each start, and the least."""
        shop, cheapest = self.shop, {}
        for layer, row in np.argwhere(np.isin(shop.tasks, list(self.timed))).tolist():
            task = shop.model.tasks[t := int(shop.tasks[layer, row])]
            profiles = {
                d: least_sum(
                    Reading(curve, factor, end * d.least - self.slop, end * d.most + self.slop)
                    for curve, end, factor in self.timed[t]
                )
                for d in set(task.durations.values())
            }
            cheapest[t] = {
                (layer, row, m): (profile, profile.lowest(head, task.latest))
                for m, head in enumerate(shop.layer_heads[layer][row].tolist())
                if head < inf
                for profile in [profiles[task.durations[shop.machines[layer][m]]]]
            }
        return cheapest

    def _on_machines(self, layer: int) -> Floats:
        """Rows by machines: what a task of the layer costs there, at its cheapest duration."""
        shop, tasks = self.shop, self.shop.tasks[layer]
        least, standard, most = (
            masked(tables[layer], shop.least[layer], 0)
            for tables in (shop.least, self._standard, shop.most)
        )
        choices = [
            self._running[tasks, None] * time + self._stretching[tasks, None] * abs(time - standard)
            for time in (least, standard, most)
        ]
        return masked(np.min(choices, 0) + self._fixed[layer], shop.least[layer])


def _with_slope(task: Task, slope: float) -> list[Cost]:
    """The task's costs and `slope` times its start, which often cancels one of them."""
    plain = [cost for cost in task.costs if cost.curve is CLOCK and not cost.at_end]
    slope = net([slope, *(cost.factor for cost in plain)])
    others = [cost for cost in task.costs if cost not in plain]
    return [*others, Cost(CLOCK, False, slope)] if slope else others
