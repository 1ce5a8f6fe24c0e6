"""How a plan's expected cost changes with each planned start and end.

This is smoothed perturbation analysis (Gong and Ho, 1987). A played day's cost is passed back along
what each task waited for, and `jumps` adds what that misses.
"""

from __future__ import annotations

import numpy as np

from sccflow.engine.moves import fill
from sccflow.engine.rng import Random
from sccflow.jit.arrays import Reals, Reals2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import NONE
from sccflow.solvers.core.timing.events import end_of, start_of
from sccflow.solvers.floor.floor import DOWNTIME, RESOURCE, Floor
from sccflow.solvers.reserve.clashes import Clashes
from sccflow.solvers.reserve.jumps import BREAK, Jumps

# A task's slacks: since its arrival, its machine's last task, its ladle's return, and time 0.
ARRIVAL, MACHINE, LADLE, CLOCK, SLACKS = range(5)
_CLASH_WIDTH = 2  # of a near miss, against that of a downtime: one clash often brings on others


class Gradient(Struct):
    floor: Floor
    jumps: Jumps
    clashes: Clashes
    played: Reals  # [event]: the day's cost of a tick's delay in it
    slope: Reals  # [event]: the result
    stress: Reals2  # [task, slack]: the cost of a tick's delay, on the days that use the slack up

    def __init__(self, floor: Floor, near: int, rng: Random) -> None:
        tasks = floor.played.data.tasks
        super().__init__(
            floor=floor,
            jumps=Jumps(floor, near, rng),
            clashes=Clashes(floor),
            stress=np.zeros((tasks, SLACKS)),
            **{name: np.zeros(2 * tasks) for name in ("played", "slope")},
        )

    @hot
    def estimate(self, first_day: int, days: int) -> float:
        """Of what the floor adds to the cost on paper. Returns the mean cost of these days."""
        floor = self.floor
        floor.orders.read()
        floor.follow()
        self.jumps.follow()
        self.clashes.follow()
        fill(self.slope, 0.0)
        for task in floor.orders.sequence:
            fill(self.stress[task], 0.0)
        total = 0.0
        for day in range(-1, days):
            if day < 0:
                floor.mishaps.clear()
            else:
                floor.mishaps.draw(first_day + day)
            cost = floor.play()
            self.price_times()
            if day >= 0:
                total += cost
                self.price_jumps(cost, 1 / days)
                self.price_clashes(cost, 1 / days)
            self.pass_back(1 / days if day >= 0 else -1.0)
        return total / days

    @inline
    def price_times(self) -> None:
        """What each played time costs by itself. Ladles' gas is left to the cost on paper."""
        day, data, price = self.floor.played, self.floor.played.data, self.played
        fill(price, 0.0)
        last = data.casting(0)
        for task in range(data.tasks):
            start, end = day.start[task], day.end[task]
            if data.arrives[task]:
                waiting = data.wait_price[task]
                if start - self.floor.arrival(task) > data.most_wait[task]:
                    waiting += data.excess_price[task]
                price[start_of(task)] += waiting
                price[end_of(task - 1)] -= waiting
            for cost in range(data.first_cost[task], data.first_cost[task + 1]):
                at_end, curve = data.cost_at_end[cost], data.cost_curve[cost]
                time = end if at_end else start
                rise = data.curve_at(curve, time + 1) - data.curve_at(curve, time)
                price[start_of(task) + at_end] += data.cost_factor[cost] * rise
            last = task if end > day.end[last] else last
        price[end_of(last)] += data.makespan_price

    @inline
    def price_jumps(self, cost: float, weight: float) -> None:
        orders, self.jumps.may_replay = self.floor.orders, True
        for task in orders.sequence:
            price = self.jumps.downtime_slope(task, cost)
            if price:
                self.played[end_of(task)] += price
                self.stress[task, CLOCK] += weight * abs(price)
            if orders.flows[task] and orders.plan.data.arrives[task]:
                price = self.jumps.break_slope(task, cost)
                self.played[end_of(task - 1)] += price
                self.played[start_of(orders.previous[task])] -= price
                self.stress[task, ARRIVAL] += weight * abs(price)

    @hot
    def price_clashes(self, cost: float, weight: float) -> None:
        clashes, near = self.clashes, _CLASH_WIDTH * self.jumps.near
        for place in range(clashes.count):
            task = clashes.task_at(place)
            if not self.floor.orders.flows[task] or self.floor.played.breaks(task):
                continue
            for other in clashes.neighbours(place):
                margin = clashes.margin(place, other, near)
                if margin < near:
                    price = self.jumps.near_miss_slope(task, BREAK, margin, near, cost)
                    rival, price = clashes.task_at(other), clashes.side * price
                    self.played[start_of(task)] += price
                    if clashes.event == NONE:
                        self.slope[start_of(rival)] -= weight * price
                    else:
                        self.played[clashes.event] -= price
                    self.stress[task, CLOCK] += weight * abs(price)
                    self.stress[rival, CLOCK] += weight * abs(price)

    @inline
    def pass_back(self, weight: float) -> None:
        floor, orders, price = self.floor, self.floor.orders, self.played
        day, data, share = floor.played, floor.played.data, max(weight, 0.0)
        for place in range(len(orders.sequence) - 1, -1, -1):
            task = orders.sequence[place]
            self.pass_end_back(task, weight)
            cost, source = price[start_of(task)], floor.source[task]
            if data.arrives[task] and day.start[task] - floor.arrival(task) > data.most_wait[task]:
                self.stress[task, ARRIVAL] += share * data.excess_price[task]
            if floor.hindrance[task] == DOWNTIME:
                continue
            if floor.hindrance[task] == RESOURCE:  # lost if the rival was planned to come later
                rival = floor.holdings.rival
                price[start_of(rival[task, 0]) + rival[task, 1]] += cost
                self.stress[task, CLOCK] += share * abs(cost)
                continue
            # Stops come at any time, so on average one moves with the start that it holds up.
            if source == NONE:
                self.slope[start_of(task)] += weight * cost
                continue
            price[end_of(source)] += cost
            slack = MACHINE if source == orders.previous[task] else CLOCK
            slack = ARRIVAL if source == task - 1 and data.arrives[task] else slack
            self.stress[task, slack] += share * abs(cost)
            before = orders.previous[task]
            if orders.flows[task] and data.arrives[task] and self.is_slowed(before):
                if day.end[before] == floor.arrival(task):
                    stretch = self.stretch_slope(before)
                    cost, price[end_of(before)] = price[end_of(before)] + stretch, 0.0
                    price[end_of(task - 1)] += cost
                    price[start_of(before)] -= stretch
                    self.stress[task, ARRIVAL] += share * abs(cost)

    @inline
    def pass_end_back(self, task: int, weight: float) -> None:
        floor, price, plan = self.floor, self.played, self.floor.orders.plan
        cost, data = price[end_of(task)], plan.data
        if floor.held[task]:
            if floor.played.end[task] == floor.ladle_back(task):  # and not the end of an outage
                freed = start_of(floor.orders.holder[task]) + data.held_to_end
                price[freed] += cost + floor.hold_price
                self.stress[task, LADLE] += max(weight, 0.0) * abs(cost + floor.hold_price)
            cost = -floor.hold_price
        price[start_of(task)] += cost
        of_length = cost + self.stretch_slope(task)
        if plan.machine[task] >= data.first_caster or floor.played.start[task] == plan.start[task]:
            if not self.is_slowed(task):
                self.slope[end_of(task)] += weight * of_length
                self.slope[start_of(task)] -= weight * of_length
        elif self.chosen_length(task) > floor.orders.least[task]:  # it has caught up
            self.slope[end_of(task)] += weight * of_length
            price[start_of(task)] -= of_length

    @inline
    def chosen_length(self, task: int) -> int:
        day = self.floor.played
        return day.end[task] - day.start[task] - self.floor.extra[task] - self.floor.held[task]

    @inline
    def is_slowed(self, task: int) -> bool:
        plan = self.floor.orders.plan
        return self.chosen_length(task) > plan.end[task] - plan.start[task]

    @inline
    def stretch_slope(self, task: int) -> float:
        price = self.floor.played.data.stretch_price[task]
        return price if self.chosen_length(task) >= self.floor.orders.standard[task] else -price
