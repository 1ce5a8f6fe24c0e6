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
from sccflow.solvers.floor.holdings import Holdings
from sccflow.solvers.floor.mishaps import Mishaps
from sccflow.solvers.floor.orders import Orders

UNHINDERED, STOP, DOWNTIME, RESOURCE = range(4)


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
    holdings: Holdings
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

    # For `play_by_the_clock`, by machine.
    current: Ints  # the last open task that has started, or NONE
    next: Ints  # the first that has not, or NONE
    barred_until: Ints  # what a stop, a downtime or a resource is known to ask of that one
    soonest: Ints  # of its start

    def __init__(self, orders: Orders, mishaps: Mishaps) -> None:
        """The plan of `orders` must be on `floor_data`."""
        data, uncertain = orders.plan.data, mishaps.uncertain[:, 0]
        slowing, played = _slowing(data), Solution(data)
        by_machine = "stop", "outage", "clear_until", "current", "next", "barred_until", "soonest"
        super().__init__(
            orders=orders,
            mishaps=mishaps,
            played=played,
            holdings=Holdings(played),
            hold_price=data.weights.waiting / data.scale,
            forced_break=NONE,
            forced_past_downtime=NONE,
            running=np.union1d(uncertain[data.begun[uncertain]], np.flatnonzero(slowing)),
            slowing=slowing,
            **{name: np.zeros(data.tasks) for name in ("extra", "held", "hindrance")},
            source=np.full(data.tasks, NONE),
            **{name: np.zeros(data.machines) for name in by_machine},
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
        if data.resources.count:
            self.play_by_the_clock()
        else:
            for task in orders.sequence:
                self.run(task, self.start(task))
        return priced(played, orders.standard, self.extra, self.held, self.hold_price)

    @hot
    def play_by_the_clock(self) -> None:
        """A resource goes to the task that starts first, so the plan's sequence will not do.

        What has not started is taken to start NEVER. So a time that depends on it is too late, and
        is right once the clock reaches it. At one time, the first machine comes first.
        """
        orders, played, holdings = self.orders, self.played, self.holdings
        holdings.count = 0
        for task in range(played.data.tasks):
            if played.data.begun[task]:
                holdings.add(task, played.start[task], self.own_end(task))
            else:
                played.start[task], played.end[task] = NEVER, NEVER
                self.hindrance[task] = UNHINDERED
        for machine in range(len(self.next)):
            self.current[machine], self.next[machine] = NONE, orders.first[machine]
            self.barred_until[machine] = -NEVER
        left = len(orders.sequence)
        while left:
            machine = self.first_ready()
            task, now = self.next[machine], self.soonest[machine]
            start = self.when_up(task, now)
            if start == now:
                start = holdings.take(task, now, now + self.length(task, now))
                self.hindrance[task] = self.hindrance[task] if start == now else RESOURCE
            self.barred_until[machine] = start
            if start == now:
                self.run(task, now)
                holdings.own_end[task] = self.own_end(task)
                self.current[machine], self.next[machine] = task, orders.following[task]
                left -= 1

    @inline
    def first_ready(self) -> int:
        """The machine whose next task can start first, after all ends are brought up to date."""
        played, changed = self.played, True
        while changed:
            changed = False
            for machine in range(len(self.next) - 1, -1, -1):
                task, following = self.current[machine], self.next[machine]
                if following != NONE and self.orders.flows[following]:
                    task = self.orders.previous[following]
                    end, played.end[task] = played.end[task], self.own_end(task)
                    self.slow_for(following)
                    changed |= played.end[task] != end
                elif task != NONE and self.orders.taps[task]:
                    end = played.end[task]
                    self.tap(task, end - self.held[task])
                    changed |= played.end[task] != end
        first = 0
        for machine in range(len(self.next)):
            task = self.next[machine]
            ready = 4 * NEVER if task == NONE else self.ready(task, self.barred_until[machine])
            self.soonest[machine] = ready
            first = machine if ready < self.soonest[first] else first
        return first

    @inline
    def own_end(self, task: int) -> int:
        """Of a task that has started, before it is held or slowed."""
        start = self.played.start[task]
        return start + self.length(task, start) + self.extra[task]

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
    def slow_for(self, task: int) -> int:
        """Slow the casting that this one runs on from. Returns when this one is taken to arrive."""
        before = self.orders.previous[task]
        slowest = self.slowest_end(before)
        arrival = slowest + 1 if task == self.forced_break else self.arrival(task)
        self.played.end[before] = max(self.played.end[before], min(arrival, slowest))
        return arrival

    @inline
    def start(self, task: int) -> int:
        start, self.hindrance[task] = -NEVER, UNHINDERED
        while True:
            ready = self.ready(task, start)
            start = self.when_up(task, ready)
            # A casting that is kept from running on needs a setup too.
            if start == ready or not self.orders.flows[task]:
                return start

    @inline
    def ready(self, task: int, barred_until: int) -> int:
        """When the task could start, for all that it follows."""
        orders, played, data = self.orders, self.played, self.played.data
        before, arrival = orders.previous[task], self.arrival(task)
        ready, source = orders.plan.start[task], NONE
        if orders.flows[task]:
            arrival = self.slow_for(task)
            if arrival <= played.end[before]:
                if barred_until <= played.end[before]:
                    self.source[task] = before
                    return played.end[before]
                ready = max(ready, barred_until)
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
        return max(ready, barred_until)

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
        length, before = self.length(task, start), orders.previous[task]
        end = start + max(length + self.mishaps.deviation[task], min(length, data.scale))
        if before != NONE:
            end = max(end, played.end[before] + data.rest[played.machine[task]])
        self.extra[task], self.held[task] = end - start - length, 0
        played.start[task], played.end[task] = start, end
        if orders.taps[task]:
            self.tap(task, end)

    @inline
    def ladle_back(self, task: int) -> int:
        played, holder = self.played, self.orders.holder[task]
        if holder == NONE:
            return -NEVER
        charge = played.data.charge_of[holder]
        return played.freed(charge) + played.data.return_time[played.ladle[charge]]

    @inline
    def tap(self, task: int, done: int) -> None:
        """The converter holds its heat until the ladle is back, and in service."""
        data = self.played.data
        ladle = self.played.ladle[data.charge_of[task]]
        end = data.next_tap(ladle, max(done, self.ladle_back(task)))
        self.held[task], self.played.end[task] = end - done, end
