"""A plan for `ProblemData` as flat arrays, and its objective."""

import numpy as np

from sccflow.engine.moves import copy
from sccflow.jit.arrays import Ints
from sccflow.jit.compiler import hot, inline, separate
from sccflow.jit.structs import Struct
from sccflow.model.schedule import Operation, Schedule
from sccflow.solvers.core.ladle_matching import LadleMatching
from sccflow.solvers.core.problem_data import NONE, ProblemData


class Solution(Struct):
    """What has begun is filled in from the start."""

    data: ProblemData
    start: Ints  # [task]
    end: Ints
    machine: Ints
    ladle: Ints  # [charge]
    draw: Ints
    matching: LadleMatching  # held to `ladle`
    taps: Ints  # [charge]: scratch for it
    frees: Ints
    idle: Ints

    def __init__(self, data: ProblemData) -> None:
        start, matching = np.where(data.begun, data.earliest, 0), LadleMatching(data, fixed=True)
        super().__init__(
            data=data,
            start=start,
            end=start + data.time[:, 0],
            machine=data.base.copy(),
            ladle=matching.ladle,
            draw=data.drawn.clip(0),
            matching=matching,
            **{name: np.zeros(data.charges) for name in ("taps", "frees", "idle")},
        )

    @hot
    def take(self, other: "Solution") -> None:
        """Become that plan. Its data may weigh the terms otherwise."""
        copy(other.start, self.start)
        copy(other.end, self.end)
        copy(other.machine, self.machine)
        copy(other.ladle, self.ladle)
        copy(other.draw, self.draw)

    @inline
    def tap(self, charge: int) -> int:
        return self.end[self.data.first_task[charge]]

    @inline
    def freed(self, charge: int) -> int:
        """When the charge gives up its ladle."""
        casting = self.data.casting(charge)
        return self.end[casting] if self.data.held_to_end else self.start[casting]

    @inline
    def wait(self, task: int) -> int:
        """Before a task that `arrives`."""
        travel = self.data.travel[self.machine[task - 1], self.machine[task]]
        return self.start[task] - self.end[task - 1] - self.data.lag[task] - travel

    @inline
    def breaks(self, task: int) -> bool:
        """Whether the cast breaks before this casting."""
        before = self.data.joint[task]
        if before == NONE:
            return False
        return self.machine[before] != self.machine[task] or self.end[before] != self.start[task]

    @separate
    def cost(self) -> float:
        """The objective of a valid plan."""
        data, cost, makespan = self.data, 0.0, 0
        for task in range(data.tasks):
            start, end = self.start[task], self.end[task]
            cost += data.clock_cost(task, start, end)
            cost += data.run_cost(task, self.machine[task] - data.base[task], end - start)
            if data.arrives[task]:
                wait = self.wait(task)
                cost += data.wait_price[task] * wait
                if wait > data.most_wait[task]:
                    cost += data.excess_price[task] * (wait - data.most_wait[task])
            if self.breaks(task):
                cost += data.break_price[task]
        for charge in range(data.charges):
            makespan = max(makespan, self.end[data.casting(charge)])
        cost += data.makespan_price * makespan
        return cost + self.ladle_cost() if data.ladles_priced else cost

    @hot
    def ladle_cost(self) -> float:
        """It also puts the trips of `matching` in order."""
        data = self.data
        for charge in range(data.charges):
            first, casting = data.first_task[charge], data.casting(charge)
            self.taps[charge], self.frees[charge] = self.tap(charge), self.freed(charge)
            self.idle[charge] = self.start[casting] - self.tap(charge)
            for task in range(first + 1, casting):
                self.idle[charge] -= self.end[task] - self.start[task]
        self.matching.match(self.taps, self.frees, self.idle, self.ladle, self.ladle)
        return self.matching.cost

    def schedule(self) -> Schedule:
        data, instance = self.data, self.data.instance
        names, scale = list(data.model.paths), data.scale
        times = (self.start, self.end) if scale == 1 else (self.start / scale, self.end / scale)
        operations = []
        for task, m, *span in zip(data.model.tasks, *(a.tolist() for a in (self.machine, *times))):
            if fact := task.begun and instance.facts[names[task.charge], task.step]:
                span = [fact.start, fact.end]  # as given, not as rounded to ticks
            operations.append(Operation(names[task.charge], task.step, instance.machines[m], *span))
        return Schedule(
            tuple(operations),
            {n: instance.ladles[x].name for n, x in zip(names, self.ladle)} if data.ladles else {},
            dict(zip(names, self.draw.tolist())) if data.period else {},
        )

    def load(self, schedule: Schedule) -> None:
        """Take over a schedule that holds every operation, its times rounded to ticks."""
        data, instance = self.data, self.data.instance
        names, found = (
            list(data.model.paths),
            {(o.charge, o.stage): o for o in schedule.operations},
        )
        operations = [found[names[task.charge], task.step] for task in data.model.tasks]
        machines = {machine: m for m, machine in enumerate(instance.machines)}
        ladles = {ladle.name: x for x, ladle in enumerate(instance.ladles)}
        self.start[:] = [round(op.start * data.scale) for op in operations]
        self.end[:] = self.start + [round((op.end - op.start) * data.scale) for op in operations]
        self.machine[:] = [machines[op.machine] for op in operations]
        self.ladle[:] = [ladles.get(schedule.ladles.get(name, ""), 0) for name in names]
        self.draw[:] = [schedule.draws.get(name, 0) for name in names]
