"""What a plan fixes on the floor: who follows whom on each machine and in each ladle."""

import numpy as np

from sccflow.engine.moves import fill
from sccflow.jit.arrays import Flags, Ints
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.model.instance import Instance
from sccflow.solvers.core.problem_data import NONE
from sccflow.solvers.core.radix import Radix
from sccflow.solvers.core.solution import Solution

# The turns of tasks at one planned time. A casting settles the end of the one that it runs on from.
_EARLY_TAP, _CASTING, _TAP, _OTHER, _TURNS = range(5)


def _set_by_rules(instance: Instance) -> list[bool]:
    rules = [named for named in instance.rules if named.lengthens]
    return [
        any(any(named.added_range(instance, charge, step.name)) for named in rules)
        for charge in instance.charges
        for step in instance.route(charge)
    ]


class Orders(Struct):
    plan: Solution
    sequence: Ints  # the open tasks, each after all that it may have to wait for
    previous: Ints  # [task]: on its machine, or NONE
    following: Ints  # the open task that it is the previous of, or NONE
    first: Ints  # [machine]: its first open task, or NONE
    gap: Ints  # [task]: the setup after the previous one
    flows: Flags  # whether it is planned to run on from that one
    lead: Ints  # the least time from the end of its charge's previous task
    least: Ints  # of its durations on its machine
    standard: Ints
    most: Ints
    rigid: Flags  # whether a plugin's rule sets its length, which is then no slack
    taps: Flags  # whether it ends by filling a ladle, and is no casting
    holder: Ints  # on a charge's first task: the casting that frees its ladle, or NONE
    key: Ints
    last: Ints  # [machine]
    last_trip: Ints  # [ladle]
    radix: Radix

    def __init__(self, plan: Solution) -> None:
        data = plan.data
        by_task = "previous", "gap", "flows", "lead", "least", "standard", "most", "holder", "key"
        super().__init__(
            plan=plan,
            sequence=np.flatnonzero(~data.begun),
            following=np.zeros(data.tasks),
            taps=np.zeros(data.tasks),
            first=np.zeros(data.machines),
            last=np.zeros(data.machines),
            last_trip=np.zeros(data.ladles),
            radix=Radix(data.tasks),
            rigid=_set_by_rules(data.instance),
            **{name: np.zeros(data.tasks) for name in by_task},
        )

    @hot
    def read(self) -> None:
        """Take them from the plan, which must be valid where breaks and long waits are allowed."""
        plan, data = self.plan, self.plan.data
        self.read_ladles()
        fill(self.last, NONE)
        fill(self.first, NONE)
        for task in range(data.tasks):
            machine, last = plan.machine[task], self.last[plan.machine[task]]
            lane = machine - data.base[task]
            self.least[task], self.most[task] = data.least[task, lane], data.most[task, lane]
            if self.rigid[task]:
                self.least[task] = self.most[task] = plan.end[task] - plan.start[task]
            self.standard[task], self.key[task] = data.time[task, lane], self.turn(task)
            if data.begun[task] and (last == NONE or plan.end[task] >= plan.end[last]):
                self.last[machine] = task
        self.radix.sort(self.sequence, len(self.sequence), self.key)
        for task in self.sequence:
            machine = plan.machine[task]
            before, self.last[machine] = self.last[machine], task
            self.previous[task], self.gap[task], self.flows[task] = before, 0, False
            self.following[task] = NONE
            if self.first[machine] == NONE:
                self.first[machine] = task
            else:
                self.following[before] = task
            if before != NONE and machine >= data.first_caster:
                self.gap[task] = data.gap(data.charge_of[before], data.charge_of[task], machine)
                self.flows[task] = before == data.joint[task] and not plan.breaks(task)
            if data.arrives[task]:
                self.lead[task] = data.lag[task] + data.travel[plan.machine[task - 1], machine]

    @inline
    def read_ladles(self) -> None:
        """A charge that is only cast is in no converter, so nothing holds it for its ladle."""
        plan, data = self.plan, self.plan.data
        fill(self.holder, NONE)
        if data.ladles:
            fill(self.last_trip, NONE)
            plan.ladle_cost()  # for the order of trips
            for place in range(data.charges):
                charge = plan.matching.charge_at(place)
                first, ladle = data.first_task[charge], plan.ladle[charge]
                if first != data.casting(charge):
                    self.holder[first], self.taps[first] = self.last_trip[ladle], True
                self.last_trip[ladle] = data.casting(charge)

    @inline
    def turn(self, task: int) -> int:
        """A task that waits for a ladle is played at its end, when that is known to be back."""
        plan, data = self.plan, self.plan.data
        if self.holder[task] != NONE:
            is_early = plan.freed(data.charge_of[self.holder[task]]) < plan.end[task]
            return _TURNS * plan.end[task] + (_EARLY_TAP if is_early else _TAP)
        turn = _CASTING if plan.machine[task] >= data.first_caster else _OTHER
        if data.arrives[task] and self.key[task - 1] == _TURNS * plan.start[task] + _TAP:
            turn = _OTHER
        return _TURNS * plan.start[task] + turn
