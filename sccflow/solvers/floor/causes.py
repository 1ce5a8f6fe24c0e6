"""Why a played task came late: the largest single delay among all that it waited for."""

from __future__ import annotations

from typing import get_args, get_type_hints

import numpy as np

from sccflow.jit.arrays import Ints
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.model.instance import Instance
from sccflow.model.simulation import Cause
from sccflow.solvers.core.problem_data import NONE
from sccflow.solvers.floor.floor import RESOURCE, STOP, UNHINDERED, Floor

_KINDS = get_args(get_type_hints(Cause)["kind"])
_OVERRUN, _UNDERRUN, _STOP, _DOWNTIME, _LADLE, _RESOURCE = map(
    _KINDS.index, ("overrun", "underrun", "stop", "downtime", "ladle", "resource")
)
_CODES = len(_KINDS)


def cause_of(code: int, instance: Instance) -> Cause:
    place, kind = divmod(code, _CODES)
    if kind == _RESOURCE:
        return Cause("resource", instance.resources[place].name)
    return Cause(_KINDS[kind], "" if kind == _LADLE else instance.machines[place])


class Causes(Struct):
    floor: Floor
    code: Ints  # [task]: of the cause of its end's delay, or NONE
    size: Ints  # that cause's ticks

    def __init__(self, floor: Floor) -> None:
        tasks = floor.played.data.tasks
        super().__init__(floor=floor, code=np.full(tasks, NONE), size=np.zeros(tasks))

    @hot
    def trace(self, of_start: Ints, of_end: Ints) -> None:
        """For each task, the cause of a break or a long wait before it, and that of a late end."""
        floor, orders, day = self.floor, self.floor.orders, self.floor.played
        for task in floor.running:
            self.code[task], self.size[task] = NONE, 0
            self.consider(task, _OVERRUN, task, floor.extra[task])
        for task in orders.sequence:
            before, arrives = orders.previous[task], day.data.arrives[task]
            self.code[task], self.size[task] = NONE, 0
            if orders.flows[task] and arrives and floor.arrival(task) >= day.end[before]:
                self.inherit(before, task - 1)  # it was slowed
                self.inherit(task, task - 1)
                self.consider(task, _UNDERRUN, before, orders.plan.end[before] - day.end[before])
            if floor.source[task] != NONE:
                self.inherit(task, floor.source[task])
            if floor.hindrance[task] != UNHINDERED:
                ready = max(orders.plan.start[task], floor.arrival(task))
                kind = _STOP if floor.hindrance[task] == STOP else _DOWNTIME
                kind = _RESOURCE if floor.hindrance[task] == RESOURCE else kind
                self.consider(task, kind, task, day.start[task] - ready)
            if orders.flows[task] and day.breaks(task):  # all that follows is owed to this
                self.size[task] += day.start[task] - day.end[before]
            of_start[task] = self.code[task]
            if arrives and -floor.extra[task - 1] > self.size[task]:
                of_start[task] = _CODES * day.machine[task - 1] + _UNDERRUN
            self.consider(task, _OVERRUN, task, floor.extra[task])
            self.consider(task, _LADLE, task, floor.held[task])
        for task in range(day.data.tasks):
            of_end[task] = self.code[task]

    @inline
    def consider(self, task: int, kind: int, place: int, ticks: int) -> None:
        if ticks > self.size[task]:
            where = 0 if kind == _LADLE else self.floor.played.machine[place]
            where = self.floor.holdings.lacked[place] if kind == _RESOURCE else where
            self.code[task], self.size[task] = _CODES * where + kind, ticks

    @inline
    def inherit(self, task: int, source: int) -> None:
        if self.size[source] > self.size[task]:
            self.code[task], self.size[task] = self.code[source], self.size[source]
