"""For a plan's machines and orders, the valid times that are nearest to the published ones."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from sccflow.model.schedule import Schedule
from sccflow.solvers.core.problem_data import NONE, ProblemData
from sccflow.solvers.core.solution import Solution
from sccflow.solvers.core.timing import Retimer
from sccflow.solvers.core.timing.added import AddedCosts
from sccflow.solvers.core.timing.events import end_of, start_of

# The price of moving a start or an end, as a multiple of the dearest ordinary minute.
_LATER, _EARLIER = 10, 20


class Nearest:
    """Unlike a push, it also shortens operations. No cast breaks where the plan has it whole."""

    def __init__(self, data: ProblemData) -> None:
        self.data, names = data, list(data.model.paths)
        self.keys = [(names[task.charge], task.step) for task in data.model.tasks]
        prices = data.wait_price.max(), data.stretch_price.max(), data.makespan_price
        unit = max(*prices, 1 / data.scale)
        added = AddedCosts(data.tasks, 4 * data.tasks, _EARLIER * unit)
        published = {(op.charge, op.stage): op for op in data.instance.published}
        arcs, price = list[tuple[int, int, int]](), list[float]()
        for task in np.flatnonzero(~data.begun).tolist():
            if op := published.get(self.keys[task]):
                for event, time in (start_of(task), op.start), (end_of(task), op.end):
                    ticks = round(time * data.scale)
                    arcs += (NONE, event, ticks), (event, NONE, -ticks)
                    price += _EARLIER * unit, _LATER * unit
        added.count = len(arcs)
        added.arcs[: len(arcs)], added.price[: len(arcs)] = np.reshape(arcs, (-1, 3)), price
        self.retimer, self.facts = Retimer(Solution(data), added), Solution(data)
        self.plan, self.joined = Solution(data), list[int]()

    def follow(self, schedule: Schedule) -> bool:
        """Take its orders. False if it lacks an operation, or has one on a machine not allowed."""
        data, plan = self.data, self.plan
        machines = {(op.charge, op.stage): op.machine for op in schedule.operations}
        if any(machines.get(k) not in t.durations for k, t in zip(self.keys, data.model.tasks)):
            return False
        plan.load(schedule)
        is_whole = (plan.start == plan.end[data.joint]) & (plan.machine == plan.machine[data.joint])
        self.joined = np.flatnonzero(is_whole & (data.joint != NONE)).tolist()
        plan.start[data.begun] = self.facts.start[data.begun]
        plan.end[data.begun] = self.facts.end[data.begun]
        return True

    def fits(self, slower: Mapping[str, int]) -> bool:
        """Whether there are times, if these heats' begun castings take so many ticks longer."""
        data, plan = self.data, self.retimer.solution
        for name in "start", "end", "machine", "ladle", "draw":
            getattr(plan, name)[:] = getattr(self.plan, name)
        for heat, ticks in slower.items():
            plan.end[data.model.paths[heat][-1]] += ticks
        for task in self.joined:
            shift = plan.end[data.joint[task]] - plan.start[task]
            plan.start[task] += shift
            plan.end[task] += shift
        return self.retimer.retime() < np.inf

    def schedule(self) -> Schedule:
        """After `fits`. What has begun is as the instance has it, so not slowed."""
        return self.retimer.solution.schedule()
