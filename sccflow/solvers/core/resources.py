"""Shared resources in whole ticks and units: who holds what, and the two questions about it.

`Load` says where one more holding fits, for a solver that places tasks one by one. `Handovers`
turns the resources into lags, for one that has all its tasks in order.
"""

from collections import Counter
from itertools import accumulate

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints, Ints2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.model.constraints import Constraints
from sccflow.model.ticks import coarsest_scale
from sccflow.solvers.core.radix import Radix

TO_END = 0  # in place of a use's length
ZERO = -1  # in place of an event: time 0
_PARTS = 512  # of a unit: more than can be held at once by uses of nothing


class Resources(Struct):
    """A use is that of one machine here. Machines and tasks are numbered as in `Constraints`."""

    count: int
    capacity: Ints  # [resource]
    first_use: Ints  # [machine], and one more
    resource: Ints  # [use]
    amount: Ints
    after: Ints
    length: Ints
    reach: int  # no holding lies further outside its task
    most_uses: Ints  # [task]: on any of its machines; 0 once it has begun
    first_fixed: Ints  # [resource], and one more: its rows of `fixed`
    fixed: Ints2  # (from, until, amount) that begun tasks hold, disjoint and within the capacity

    def __init__(self, model: Constraints, scale: int) -> None:
        number, resources = {name: m for m, name in enumerate(model.machines)}, model.resources
        units = [coarsest_scale([r.capacity, *(use.amount for use in r.uses)]) for r in resources]
        uses = sorted(
            (number[name], r, use.amount * units[r], use.after * scale, (use.minutes or 0) * scale)
            for r, resource in enumerate(resources)
            for use in resource.uses
            for name in set(use.machines)
        )
        machine, resource, amount, after, length = np.rint(uses).astype(int).reshape(-1, 5).T
        self.machine = machine  # [use]
        capacity = [round(r.capacity * unit) for r, unit in zip(resources, units)]
        if not amount.all():  # a use of nothing must still wait while begun tasks hold too much
            amount = np.maximum(amount * _PARTS, 1)
            capacity = [whole * _PARTS + _PARTS - 1 for whole in capacity]
        per_machine = np.bincount(machine, minlength=len(number))
        most_uses = np.zeros(len(model.tasks), int)
        changes = [Counter[int]() for _ in resources]
        soonest = min((task.earliest for task in model.open_tasks()), default=0) if uses else 0
        since = round(soonest * scale) + after.min(initial=0)
        for t, task in enumerate(model.tasks if uses else ()):
            if not task.begun:
                most_uses[t] = max((per_machine[number[m]] for m in task.durations), default=0)
                continue
            ((name, duration),) = task.durations.items()
            start, time = round(task.earliest * scale), round(duration.standard * scale)
            for use in np.flatnonzero(machine == number[name]):
                begin = start + after[use]
                end = begin + length[use] if length[use] else start + time
                if end > max(begin, since):
                    changes[resource[use]][begin] += amount[use]
                    changes[resource[use]][end] -= amount[use]
        fixed = [_steps(*pair) for pair in zip(changes, capacity)]
        super().__init__(
            count=len(resources) if uses else 0,
            capacity=capacity,
            first_use=np.r_[0, per_machine.cumsum()],
            resource=resource,
            amount=amount,
            after=after,
            length=length,
            reach=np.maximum(-after, (after + length) * (length > 0)).max(initial=0),
            most_uses=most_uses,
            first_fixed=np.cumsum([0, *map(len, fixed)]),
            fixed=np.reshape([step for steps in fixed for step in steps], (-1, 3)),
        )

    @inline
    def uses(self, machine: int) -> range:
        return range(self.first_use[machine], self.first_use[machine + 1])

    @inline
    def span(self, use: int, start: int, end: int) -> tuple[int, int]:
        """What a task with these times holds. It is empty where the task ends too soon."""
        begin = start + self.after[use]
        return begin, end if self.length[use] == TO_END else begin + self.length[use]


def _steps(changes: Counter[int], capacity: int) -> list[tuple[int, int, int]]:
    """Begun tasks may exceed the capacity, which leaves as little as if they had filled it."""
    moments = sorted(moment for moment, change in changes.items() if change)
    loads = accumulate(changes[moment] for moment in moments)
    return [(a, b, min(load, capacity)) for a, b, load in zip(moments, moments[1:], loads) if load]


class Load(Struct):
    """What is held of one resource during one span: `look_at` it, `add` holdings, then ask."""

    resources: Resources
    room: int  # what others may hold beside the use in question
    begin: int
    end: int
    total: int  # of all amounts
    count: int
    held: Ints2  # (from, until, amount)

    def __init__(self, resources: Resources, holdings: int) -> None:
        held = np.zeros((holdings + len(resources.fixed), 3))
        super().__init__(resources=resources, held=held)

    @inline
    def look_at(self, use: int, begin: int, end: int) -> None:
        """Start with what begun tasks hold."""
        resources, resource = self.resources, self.resources.resource[use]
        self.room = resources.capacity[resource] - resources.amount[use]
        self.begin, self.end, self.total, self.count = begin, end, 0, 0
        for row in range(resources.first_fixed[resource], resources.first_fixed[resource + 1]):
            self.add(resources.fixed[row, 0], resources.fixed[row, 1], resources.fixed[row, 2])

    @inline
    def add(self, begin: int, end: int, amount: int) -> None:
        begin, row = max(begin, self.begin), self.count
        if begin < min(end, self.end):
            self.held[row, 0], self.held[row, 1], self.held[row, 2] = begin, end, amount
            self.total, self.count = self.total + amount, row + 1

    @inline
    def first_full(self) -> tuple[int, int]:
        """The first moment without room, and when a holder next lets go. NEVER if there is none."""
        held, first, until = self.held, NEVER, NEVER
        for row in range(self.count if self.total > self.room else 0):
            moment, load, freed = held[row, 0], 0, NEVER
            for other in range(self.count if moment < first else 0):
                if held[other, 0] <= moment < held[other, 1]:
                    load, freed = load + held[other, 2], min(freed, held[other, 1])
            if load > self.room:
                first, until = moment, freed
        return first, until


class Handovers(Struct):
    """Which holder hands its units to which: a resource flow (Artigues, Michelon and Reusser 2003).

    Any times that keep its lags keep the capacities. A task's start is event `2 * task`, and its
    end the next. Use it by `clear`, `add` for each open task, and `hand_over`.
    """

    resources: Resources
    radix: Radix
    count: int
    resource: Ints  # [holding]
    left: Ints  # its units, until it has handed them on
    begin: Ints
    end: Ints
    turn: Ints  # holdings take their units in this order; `add` makes it their begin
    events: Ints2  # it begins this long after one event, and ends this long after another
    order: Ints
    givers: Ints  # the holdings with units left, by end
    lag_count: int
    lags: Ints2  # (first event, second event, least time between them)
    clash_count: int
    clashes: Ints2  # (giver, taker) where the units are late

    def __init__(self, resources: Resources) -> None:
        most = int(resources.most_uses.sum()) + len(resources.fixed)
        names = "resource", "left", "begin", "end", "turn", "order", "givers"
        super().__init__(
            resources=resources,
            radix=Radix(most),
            events=np.zeros((most, 4)),
            lags=np.zeros((3 * most, 3)),
            clashes=np.zeros((2 * most, 2)),
            **{name: np.zeros(most) for name in names},
        )

    @hot
    def clear(self) -> None:
        """Leave only what begun tasks hold."""
        resources, self.count, self.lag_count = self.resources, 0, 0
        for resource in range(resources.count):
            for row in range(resources.first_fixed[resource], resources.first_fixed[resource + 1]):
                begin, end = resources.fixed[row, 0], resources.fixed[row, 1]
                events = self.events[self.hold(resource, resources.fixed[row, 2], begin, end)]
                events[0], events[1], events[2], events[3] = ZERO, begin, ZERO, end

    @hot
    def add(self, task: int, machine: int, start: int, end: int) -> None:
        resources = self.resources
        for use in resources.uses(machine):
            (begin, until), after = resources.span(use, start, end), resources.after[use]
            if until <= begin:  # it holds nothing, and must not come to
                self.lag(2 * task + 1, 2 * task, -after)
                continue
            new = self.hold(resources.resource[use], resources.amount[use], begin, until)
            events = self.events[new]
            events[0], events[1], events[2], events[3] = 2 * task, after, 2 * task, until - start
            if resources.length[use] == TO_END:
                events[2], events[3] = 2 * task + 1, 0
                if after > 0:  # it must not hand on before it has taken
                    self.lag(2 * task, 2 * task + 1, after)

    @inline
    def hold(self, resource: int, amount: int, begin: int, end: int) -> int:
        """Returns the new holding, whose `events` are still to be filled in."""
        new, self.count = self.count, self.count + 1
        self.resource[new], self.left[new], self.order[new] = resource, amount, new
        self.begin[new], self.end[new], self.turn[new] = begin, end, begin
        return new

    @inline
    def lag(self, first: int, second: int, least: int) -> None:
        row, self.lag_count = self.lags[self.lag_count], self.lag_count + 1
        row[0], row[1], row[2] = first, second, least

    @hot
    def hand_over(self) -> int:
        """Each takes the units that fall free first. Returns the ticks by which they are late."""
        events, givers, late, self.clash_count = self.events, self.givers, 0, 0
        self.radix.sort(self.order, self.count, self.turn)
        for resource in range(self.resources.count):
            spare, first, stop = self.resources.capacity[resource], 0, 0
            for taker in self.order[: self.count]:
                if self.resource[taker] != resource:
                    continue
                wanted = max(0, self.left[taker] - spare)
                spare = max(0, spare - self.left[taker])
                while wanted > 0 and first < stop:
                    giver = givers[first]
                    units = min(wanted, self.left[giver])
                    wanted, self.left[giver] = wanted - units, self.left[giver] - units
                    first += self.left[giver] == 0
                    if self.end[giver] > self.begin[taker]:
                        late += self.end[giver] - self.begin[taker]
                        clash, self.clash_count = self.clash_count, self.clash_count + 1
                        self.clashes[clash, 0], self.clashes[clash, 1] = giver, taker
                    self.lag(
                        events[giver, 2], events[taker, 0], events[giver, 3] - events[taker, 1]
                    )
                place, stop = stop, stop + 1
                while place > first and self.end[givers[place - 1]] > self.end[taker]:
                    givers[place], place = givers[place - 1], place - 1
                givers[place] = taker
        return late
