"""What the tasks begun on a played day hold of the shared resources."""

from __future__ import annotations

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints, Ints2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import NONE
from sccflow.solvers.core.resources import TO_END, Resources
from sccflow.solvers.core.solution import Solution

_TASK, _USE, _BEGIN, _END = range(4)  # the columns of `held`


class Holdings(Struct):
    played: Solution
    resources: Resources
    lead: int  # the most by which a use begins before its task

    held: Ints2
    count: int  # of its rows
    own_end: Ints  # [task]: unless it is held for its ladle, or slowed
    # What a task last had to wait for: the resource, and the event that lets go of it.
    lacked: Ints  # [task]
    rival: Ints2  # [task]: (the other task, 1 if its end counts and 0 if its start)

    def __init__(self, played: Solution) -> None:
        data = played.data
        most_uses = np.diff(data.resources.first_use).max()
        super().__init__(
            played=played,
            resources=data.resources,
            lead=-int(data.resources.after.min(initial=0)),
            held=np.zeros((data.tasks * most_uses, 4)),
            rival=np.zeros((data.tasks, 2)),
            **{name: np.zeros(data.tasks) for name in ("own_end", "lacked")},
        )

    @hot
    def add(self, task: int, start: int, end: int) -> None:
        held, self.own_end[task] = self.held, end
        for use in self.resources.uses(self.played.machine[task]):
            row, self.count = self.count, self.count + 1
            held[row, _TASK], held[row, _USE] = task, use
            held[row, _BEGIN], held[row, _END] = self.resources.span(use, start, end)

    @hot
    def take(self, task: int, now: int, end: int) -> int:
        """Add the task and return `now` if it fits; or else a time before which it cannot."""
        machine, held = self.played.machine[task], self.held
        if not len(self.resources.uses(machine)):
            return now
        self.advance(now)
        others = self.count
        self.add(task, now, end)
        for own in range(others, self.count):
            resource = self.resource(own)
            for row in range(self.count):
                if self.covers(own, self.resource(row), held[row, _BEGIN]):
                    wait = self.least_wait(task, others, resource, held[row, _BEGIN])
                    if wait:
                        self.count = others
                        return now + wait
        return now

    @inline
    def advance(self, now: int) -> None:
        """Drop what is over. That a task will be held or slowed beyond now is not yet known."""
        held, kept = self.held, 0
        for row in range(self.count):
            task, last = held[row, _TASK], held[row, _END]
            if self.lasts_to_end(row):
                last = self.played.end[task]
                held[row, _END] = min(last, max(self.own_end[task], now))
            if last + self.lead > now:
                for column in range(held.shape[1]):
                    held[kept, column] = held[row, column]
                kept += 1
        self.count = kept

    @inline
    def resource(self, row: int) -> int:
        return self.resources.resource[self.held[row, _USE]]

    @inline
    def lasts_to_end(self, row: int) -> bool:
        return bool(self.resources.length[self.held[row, _USE]] == TO_END)

    @inline
    def covers(self, row: int, resource: int, moment: int) -> bool:
        is_same = self.resource(row) == resource
        return bool(is_same and self.held[row, _BEGIN] <= moment < self.held[row, _END])

    @inline
    def least_wait(self, task: int, others: int, resource: int, moment: int) -> int:
        """0 if the load at this moment fits. The rows from `others` on are the task's own."""
        held, load, since, until, rival = self.held, 0, -NEVER, NEVER, NONE
        for row in range(self.count):
            if self.covers(row, resource, moment):
                load += self.resources.amount[held[row, _USE]]
                until = min(until, held[row, _END])
                if row >= others:
                    since = max(since, held[row, _BEGIN])
                elif rival == NONE or held[row, _END] < held[rival, _END]:
                    rival = row
        if rival == NONE or load <= self.resources.capacity[resource]:
            return 0
        self.lacked[task], self.rival[task, 0] = resource, held[rival, _TASK]
        self.rival[task, 1] = self.lasts_to_end(rival)
        return until - since
