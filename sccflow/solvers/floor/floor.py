"""One day on the floor: when each task really starts and ends, why then, and what the day costs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sccflow.engine.moves import copy
from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints
from sccflow.jit.compiler import hot, inline, separate
from sccflow.jit.structs import Struct
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights
from sccflow.model.rules import SOFT
from sccflow.solvers.core.problem_data import NONE, ProblemData
from sccflow.solvers.core.solution import Solution
from sccflow.solvers.floor.mishaps import Mishaps
from sccflow.solvers.floor.orders import Orders

UNHINDERED, STOP, DOWNTIME = range(3)


def floor_data(instance: Instance, weights: Weights) -> ProblemData:
    """As a played day is priced: rules are soft, and no plan is in force to differ from."""
    return ProblemData(replace(instance, soft=SOFT), replace(weights, shifted=0, reassigned=0))


@hot
def priced(day: Solution, standard: Ints, extra: Ints, held: Ints, hold_price: float) -> float:
    """The cost of played times. Only the chosen part of a length counts as stretch."""
    cost, data = day.cost(), day.data
    for task in range(data.tasks):
        off = day.end[task] - day.start[task] - standard[task]
        cost += data.stretch_price[task] * (abs(off - extra[task] - held[task]) - abs(off))
        cost += hold_price * held[task]
    return cost


def _slowing(data: ProblemData) -> Ints:
    instance, ticks = data.instance, np.zeros(data.tasks, np.int64)
    casting = instance.stages[-1]
    for charge, task in zip(instance.charges, data.first_task[1:] - 1):
        if (fact := instance.facts.get((charge.name, casting.name))) and fact.running:
            longest = charge.standard(casting.name, fact.machine) + charge.leeway(casting)[1]
            ticks[task] = max(0, round((fact.start + longest - fact.end) * data.scale))
    return ticks


class Floor(Struct):
    orders: Orders
    mishaps: Mishaps
    played: Solution
    hold_price: float  # of a tick for which a converter holds its heat
    extra: Ints  # [task]: the part of its length that nobody chose, without `held`
    held: Ints  # for want of its ladle
    source: Ints  # the task whose end it waited for, or NONE
    hindrance: Ints  # what held up its start after that
    # To see what a near miss would have cost: a task that is taken to come too late for its cast,
    # and one that is taken not to fit before its machine's next downtime.
    forced_break: int
    forced_past_downtime: int

    running: Ints  # the begun tasks that may yet run over, or be slowed
    slowing: Ints  # [task]: the most by which one that is being poured can be
    stop: Ints  # [machine]: the first that is not over
    outage: Ints
    clear_until: Ints  # the beginning of the sooner of those two

    def __init__(self, orders: Orders, mishaps: Mishaps) -> None:
        """The plan of `orders` must be on `floor_data`."""
        data, uncertain = orders.plan.data, mishaps.uncertain[:, 0]
        slowing = _slowing(data)
        super().__init__(
            orders=orders,
            mishaps=mishaps,
            played=Solution(data),
            hold_price=data.weights.waiting / data.scale,
            forced_break=NONE,
            forced_past_downtime=NONE,
            running=np.union1d(uncertain[data.begun[uncertain]], np.flatnonzero(slowing)),
            slowing=slowing,
            **{name: np.zeros(data.tasks) for name in ("extra", "held", "hindrance")},
            source=np.full(data.tasks, NONE),
            **{name: np.zeros(data.machines) for name in ("stop", "outage", "clear_until")},
        )

    @hot
    def follow(self) -> None:
        """After `orders.read`."""
        self.played.take(self.orders.plan)

    @separate
    def play(self) -> float:
        """Play the day that `mishaps` holds, and return its cost."""
        orders, plan, played, data = self.orders, self.orders.plan, self.played, self.played.data
        copy(data.first_outage[: data.machines], self.outage)
        for machine in range(data.machines):
            self.stop[machine], self.clear_until[machine] = 0, -NEVER
        for task in self.running:
            self.extra[task] = self.mishaps.deviation[task]
            played.end[task] = plan.end[task] + self.extra[task]
        for task in orders.sequence:
            self.run(task, self.start(task))
        return priced(played, orders.standard, self.extra, self.held, self.hold_price)

    @inline
    def arrival(self, task: int) -> int:
        if self.played.data.arrives[task]:
            return self.played.end[task - 1] + self.orders.lead[task]
        return self.played.data.earliest[task]

    @inline
    def slowest_end(self, casting: int) -> int:
        if self.played.data.begun[casting]:
            return self.orders.plan.end[casting] + self.extra[casting] + self.slowing[casting]
        return self.played.start[casting] + self.extra[casting] + self.orders.most[casting]

    @inline
    def start(self, task: int) -> int:
        orders, played, data = self.orders, self.played, self.played.data
        before, arrival = orders.previous[task], self.arrival(task)
        ready, source, self.hindrance[task] = orders.plan.start[task], NONE, UNHINDERED
        if orders.flows[task]:
            slowest = self.slowest_end(before)
            arrival = slowest + 1 if task == self.forced_break else arrival
            ended = played.end[before] = max(played.end[before], min(arrival, slowest))
            if arrival <= ended:
                start = self.when_up(task, ended)
                if start == ended:
                    self.source[task] = before
                    return start
                ready = max(ready, start)
        if before != NONE and played.end[before] + orders.gap[task] > ready:
            ready, source = played.end[before] + orders.gap[task], before
        if arrival > ready and data.arrives[task]:
            ready, source = arrival, task - 1
        if data.joint[task] != NONE and played.end[data.joint[task]] > ready:
            ready, source = played.end[data.joint[task]], data.joint[task]
        for row in range(data.first_follow[task], data.first_follow[task + 1]):
            leader = data.follows[row, 0]
            if played.end[leader] + data.follows[row, 1] > ready:
                ready, source = played.end[leader] + data.follows[row, 1], leader
        self.source[task] = source
        return self.when_up(task, ready)

    @inline
    def length(self, task: int, start: int) -> int:
        """Before casting, a late task catches up as far as its stretch allows."""
        plan = self.orders.plan
        planned = plan.end[task] - plan.start[task]
        if plan.machine[task] >= plan.data.first_caster:
            return planned
        return min(planned, max(plan.end[task] - start, self.orders.least[task]))

    @inline
    def when_up(self, task: int, ready: int) -> int:
        machine = self.played.machine[task]
        is_clear = ready + self.length(task, ready) <= self.clear_until[machine]
        if is_clear and task != self.forced_past_downtime:
            return ready
        return self.past_stops(task, machine, ready)

    @hot
    def past_stops(self, task: int, machine: int, start: int) -> int:
        """The first start at which the machine is not stopped, and the task meets no downtime."""
        data, mishaps = self.played.data, self.mishaps
        stop, outage, last = (
            self.stop[machine],
            self.outage[machine],
            data.first_outage[machine + 1],
        )
        is_forced = task == self.forced_past_downtime
        while True:
            mishaps.reach(machine, stop)
            down = data.outages[outage, 0] if outage < last else NEVER
            if mishaps.ends[machine, stop] <= start:
                stop += 1
            elif outage < last and data.outages[outage, 1] <= start:
                outage += 1
            elif mishaps.begins[machine, stop] <= start:
                start, self.hindrance[task] = mishaps.ends[machine, stop], STOP
            elif outage < last and (is_forced or start + self.length(task, start) > down):
                start, self.hindrance[task] = data.outages[outage, 1], DOWNTIME
                is_forced, self.forced_past_downtime = False, NONE
            else:
                self.stop[machine], self.outage[machine] = stop, outage
                self.clear_until[machine] = min(mishaps.begins[machine, stop], down)
                return start

    @inline
    def run(self, task: int, start: int) -> None:
        orders, played, data = self.orders, self.played, self.played.data
        length, before, holder = (
            self.length(task, start),
            orders.previous[task],
            orders.holder[task],
        )
        end = start + max(length + self.mishaps.deviation[task], min(length, data.scale))
        if before != NONE:
            end = max(end, played.end[before] + data.rest[played.machine[task]])
        self.extra[task], self.held[task] = end - start - length, 0
        if holder != NONE:
            charge = data.charge_of[holder]
            back = played.freed(charge) + data.return_time[played.ladle[charge]]
            self.held[task] = max(0, back - end)
        played.start[task], played.end[task] = start, end + self.held[task]
