"""By how little a casting escaped finding its shared resource taken, which breaks its cast."""

from __future__ import annotations

import numpy as np

from sccflow.jit.arrays import Ints
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import NONE
from sccflow.solvers.core.radix import Radix
from sccflow.solvers.core.resources import TO_END, Resources
from sccflow.solvers.core.timing.events import end_of, start_of
from sccflow.solvers.floor.floor import RESOURCE, Floor

_NEIGHBOURS = 5  # the holdings before and after a casting's, in the plan, that it may meet
_PER_RESOURCE = 1 << 40  # more ticks than any plan takes


class Clashes(Struct):
    """A place is that of a holding in `order`."""

    floor: Floor
    resources: Resources
    radix: Radix
    count: int
    task: Ints  # [holding]
    use: Ints
    key: Ints
    order: Ints  # by resource, and then by their beginnings in the plan
    # Of the last miss that `margin` found.
    side: int  # 1 if the casting came just soon enough, and -1 if just late enough
    event: int  # that set the other's time; NONE for its planned start

    def __init__(self, floor: Floor) -> None:
        most = len(floor.holdings.held)
        super().__init__(
            floor=floor,
            resources=floor.played.data.resources,
            radix=Radix(most),
            **{name: np.zeros(most) for name in ("task", "use", "key", "order")},
        )

    @hot
    def follow(self) -> None:
        plan, resources, self.count = self.floor.orders.plan, self.resources, 0
        for task in range(plan.data.tasks):
            for use in resources.uses(plan.machine[task]):
                new, self.count = self.count, self.count + 1
                self.task[new], self.use[new], self.order[new] = task, use, new
                begin = plan.start[task] + resources.after[use]
                self.key[new] = _PER_RESOURCE * resources.resource[use] + begin
        self.radix.sort(self.order, self.count, self.key)

    @inline
    def task_at(self, place: int) -> int:
        return self.task[self.order[place]]

    @inline
    def neighbours(self, place: int) -> range:
        return range(max(0, place - _NEIGHBOURS), min(self.count, place + _NEIGHBOURS + 1))

    @inline
    def margin(self, place: int, other: int, near: int) -> int:
        """The ticks by which the casting at `place` missed the other's holding; at most `near`.

        They clash if the holdings overlap and the other task has started first.
        """
        played, task, rival = self.floor.played, self.task_at(place), self.task_at(other)
        if not self.is_shared(place, other) or played.machine[task] == played.machine[rival]:
            return near
        (begin, end), (taken, freed) = self.span(place), self.span(other)
        waited = self.waited(rival) if played.start[rival] > played.start[task] else 0
        taken, freed = taken - waited, freed - waited
        # At one time, the first machine comes first.
        lead = played.start[rival] - waited - played.start[task]
        lead -= played.machine[rival] < played.machine[task]
        # They would clash if the casting were later by more than `least`, and less than `most`.
        least, most = max(taken - end, lead), freed - begin
        if least >= most or least < 0 < most or max(least, -most) >= near:
            return near
        if not self.is_full(place, other, begin if most <= 0 else max(begin + least, taken)):
            return near
        self.side = 1 if most > 0 else -1
        self.event = start_of(rival)
        if waited:
            source = self.floor.source[rival]
            self.event = NONE if source == NONE else end_of(source)
        elif most <= 0 and self.resources.length[self.use[self.order[other]]] == TO_END:
            self.event = end_of(rival)
        return max(least, -most)

    @inline
    def waited(self, task: int) -> int:
        """For a resource. It would have started so much sooner, had it come first."""
        floor, source = self.floor, self.floor.source[task]
        if floor.hindrance[task] != RESOURCE or floor.orders.flows[task]:
            return 0
        ready = floor.orders.plan.start[task]
        if source != NONE:
            is_ahead = source == floor.orders.previous[task]
            ready = floor.played.end[source] + is_ahead * floor.orders.gap[task]
        return floor.played.start[task] - max(ready, floor.arrival(task))

    @inline
    def is_shared(self, place: int, other: int) -> bool:
        resource, use, order = self.resources.resource, self.use, self.order
        return bool(resource[use[order[place]]] == resource[use[order[other]]])

    @inline
    def span(self, place: int) -> tuple[int, int]:
        played, task = self.floor.played, self.task_at(place)
        return self.resources.span(
            self.use[self.order[place]], played.start[task], played.end[task]
        )

    @hot
    def is_full(self, place: int, other: int, moment: int) -> bool:
        """Whether the two would not fit beside what else is held at this moment."""
        resources, load = self.resources, 0
        for each in self.neighbours(place):
            begin, end = self.span(each)
            if self.is_shared(place, each) and (each in (place, other) or begin <= moment < end):
                load += resources.amount[self.use[self.order[each]]]
        return bool(load > resources.capacity[resources.resource[self.use[self.order[place]]]])
